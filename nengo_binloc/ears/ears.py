"""A localizer for ordinary Nengo models: the audio-rate network runs inside one Node."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from numbers import Real
from typing import Any

import nengo
import numpy as np
from nengo.params import Parameter

from nengo_binloc._gui import mend_gui
from nengo_binloc.acoustics.directions import one_vector, to_vectors
from nengo_binloc.backends.protocol import Backend, Counts, Session
from nengo_binloc.diagnosis.claim import Claim
from nengo_binloc.ears.advice import FOR_EARS, reworded
from nengo_binloc.ears.feeds import Feed, is_rendered, open_feed
from nengo_binloc.ears.scene import Scene
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.card import SoundCard
from nengo_binloc.localizer.localizer import Audio, Localizer, claim_in
from nengo_binloc.localizer.results import Result
from nengo_binloc.localizer.tracker import Tracker, check_window
from nengo_binloc.pipeline.listener import Listener, SecondStages
from nengo_binloc.pipeline.windows import Watch
from nengo_binloc.readout.array.array_model import channels_of
from nengo_binloc.readout.model import Model
from nengo_binloc.readout.request import Ignored, Request
from nengo_binloc.spiking.hearing import FRAME, RATE, HearingNetwork

_TYPICAL_RATE = 300.0  # Hz; a cosine of this height has about the spikes that speech gives a map


class Ears(nengo.Network):
    """A Nengo network that hears a sound and puts out its direction, at any time step.

    The localizing networks take one step for each audio sample, so they cannot be part of a model
    with Nengo's usual ``dt`` of 1 ms. This network runs one of them inside a single Node, under
    either simulator.

    It follows one source. Its answer changes once a hop, and is smoothed as that of
    `Localizer.track` is. The answer is 0 until one window has passed, and whenever no source is
    heard. A reset of the simulator starts the sound again, unless that is an iterator or a sound
    card.

    Parameters
    ----------
    sound
        What the ears hear: a file, a `Sound` or an array of shape (samples, 2), which silence
        follows; a `Scene`; a `SoundCard`; or an iterator of blocks of shape (samples, 2). If the
        ``localizer`` is for a microphone array, the sound has that array's channels.
    rate
        The sample rate of an array or an iterator, in Hz.
    localizer
        The localizer whose model and back end are used. By default it is the duplex model, tuned to
        the scene's head, or else to KEMAR.
    window
        The length of sound behind each answer, in seconds.
    hop
        The time between two answers, in seconds.
    loop
        Whether to repeat a file or an array.
    pair
        The left and the right channel of a file or an array that has more than two.
    counts
        The names of the model's spike counters that are to be outputs too. The duplex model has the
        coincidence detectors ``"time"``, ``"onset time"`` and ``"level"``, and the encoders
        ``"cycles"``, ``"onsets"`` and ``"loudness"``.
    timeout
        How long a step waits for live sound before it raises `InputError`, in seconds.
    voice
        Whether to report only speech. Only the duplex models can.
    label
        The network's name, as for any `nengo.Network`.
    seed
        The seed of the noise of the neurons and the scene. Without one, that noise follows the
        simulator's seed, as that of any `nengo.Process` does. The localizer's seed is not used.
    add_to_container
        Whether to join the enclosing network, as for any `nengo.Network`.
    ignore
        Directions from which nothing is reported, as for `Localizer.locate`.

    Attributes
    ----------
    output
        A Node with the unit vector toward the source: x is ahead, y left and z up.
    confidence
        A Node with the confidence, from 0 to 1, as in `Source`.
    ambiguous
        A Node that is 1 while front and back, or up and down, are in doubt, and else 0. Only the y
        of ``output`` can then be trusted, and its x too with a flat array.
    activation
        A Node with the evidence for each of ``directions``, scaled from 0 (least) to 1 (most).
    counts
        A Node for each requested counter, by name, with each neuron's spikes in the last 10 ms.
    map
        With a map model only, an Ensemble whose neurons repeat the map's spikes 10 ms later. It
        decodes to a population vector toward the source, which is longer for a clearer sound.
    input
        With a `Scene` only, a Node that takes the source's azimuth and elevation in degrees. It is
        read every 10 ms.
    directions
        The model's directions, of shape (directions, 2): azimuth and elevation in degrees.
    model
        The localizer's `Model`.

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> with nengo.Network(seed=0) as network:
    ...     ears = binloc.Ears(binloc.Scene(head="mics:0.15"))
    ...     _ = nengo.Connection(nengo.Node([30, 0]), ears.input, synapse=None)
    ...     probe = nengo.Probe(ears.output)
    >>> with nengo.Simulator(network, progress_bar=False) as sim:
    ...     sim.run(0.2)
    >>> sim.data[probe][-1].round(1).tolist()  # 30 degrees to the left
    [0.9, 0.5, 0.0]
    """

    @reworded(FOR_EARS)
    def __init__(
        self,
        sound: Audio | Scene | SoundCard | Iterator[Any],
        rate: float | None = None,
        *,
        localizer: Localizer | None = None,
        window: float = 0.1,
        hop: float = 0.02,
        loop: bool = False,
        pair: Sequence[int] | None = None,
        counts: Sequence[str] = (),
        timeout: float = 5.0,
        voice: bool = False,
        label: str | None = "ears",
        seed: int | None = None,
        add_to_container: bool | None = None,
        ignore: Ignored = (),
    ) -> None:
        # All checks come first: a refused network must not be left in the user's model.
        if not isinstance(localizer, Localizer | None):
            raise InputError(f"{localizer!r} is not a Localizer. Give Localizer(head, model).")
        for name, seconds in {"window": window, "hop": hop, "timeout": timeout}.items():
            if not isinstance(seconds, Real | np.ndarray):
                raise InputError(f"{name}={seconds!r} is not a number. Give it in seconds.")
        localizer = localizer or Localizer(sound.head if isinstance(sound, Scene) else "kemar")
        feed = open_feed(sound, rate, pair, loop, timeout, channels_of(localizer.model))
        names: list[Any] = (
            [counts] if isinstance(counts, str) or not np.iterable(counts) else [*counts]
        )
        places = localizer.model.places
        counted = _counter_sizes(localizer, names if places is None else [*names, "map"])
        request = Request(voice=voice, ignore=ignore)
        setup = _Setup(
            feed,
            localizer.model,
            localizer.backend,
            window,
            hop,
            request,
            counted,
            claim_in(localizer),
        )
        check_window(window, hop, localizer.network)
        setup.listener(0)  # which refuses a rate that is too low, and a voice that it cannot tell

        if sys.modules.get("nengo_loihi"):  # the model may be meant for it
            import_module("nengo_binloc.backends.loihi.compat")
        mend_gui()
        super().__init__(label, seed, add_to_container)
        self.sound_name, self.directions, self.model = feed.name, localizer.directions, setup.model
        with self:
            hearing = nengo.Node(_Hearing(setup, seed), label="audio-rate network")
            if isinstance(feed, Scene):
                self.input = nengo.Node(size_in=2, label="input")
                nengo.Connection(self.input, hearing, synapse=None)
            outputs, start = {}, 0
            for name, size in setup.sizes.items():
                outputs[name] = nengo.Node(size_in=size, label=name)
                nengo.Connection(hearing[start : start + size], outputs[name], synapse=None)
                start += size
            if places is not None:
                self.map = _repeating(outputs["map counts"], places)
        self.output, self.confidence, self.ambiguous, self.activation, *rest = outputs.values()
        self.counts = dict(zip(counted, rest, strict=True))


def _repeating(counts: nengo.Node, places: np.ndarray) -> nengo.Ensemble:
    """Neurons that fire as often as ``counts`` says.

    Decoders are solved from cosine tuning, and so come out as a population vector.
    """
    vectors, size = to_vectors(*places.T), len(places)
    cells = nengo.Ensemble(
        size,
        3,
        neuron_type=nengo.SpikingRectifiedLinear(),
        encoders=vectors,
        eval_points=vectors,
        gain=np.full(size, _TYPICAL_RATE),
        bias=np.zeros(size),
        noise=None,
        label="map",
    )
    rates = RATE / FRAME / _TYPICAL_RATE
    nengo.Connection(counts[:size], cells.neurons, transform=rates, synapse=None)
    return cells


def _counter_sizes(localizer: Localizer, names: Sequence[str]) -> dict[str, int]:
    counters = localizer.network.counters
    for name in names:
        if name not in counters:
            raise InputError(
                f"The {localizer.model.name} model has no spike counter {name!r}. "
                f"Choose from {', '.join(counters)}."
            )
    return {name: counters[name].size_out for name in names}


@dataclass(frozen=True, eq=False)
class _Setup:
    feed: Feed
    model: Model
    backend: Backend
    window: float
    hop: float
    request: Request
    counted: dict[str, int]
    claim: Claim

    @property
    def sizes(self) -> dict[str, int]:
        """The parts of the inner Node's output, in order."""
        answer = {
            "output": 3,
            "confidence": 1,
            "ambiguous": 1,
            "activation": len(self.model.azimuth),
        }
        return answer | {f"{name} counts": size for name, size in self.counted.items()}

    def listener(self, seed: int) -> Listener:
        start = SecondStages(self.backend, seed).start
        return Listener(
            self.model, start, self.feed.rate, self.request, is_rendered(self.feed), self.claim
        )

    def tracker(self, network: HearingNetwork, session: Session, watch: Watch | None) -> Tracker:
        """A tracker for the feed's sound once it is resampled."""
        return Tracker(
            network,
            session,
            self.listener(network.seed),
            network.rate,
            self.window,
            self.hop,
            watch=watch,
            repeats=False,
        )


class _Hearing(nengo.Process):
    """Runs each frame of sound in the step in which it ends. Nengo starts it anew on a reset."""

    setup = Parameter("setup")

    def __init__(self, setup: _Setup, seed: int | None) -> None:
        super().__init__(2 * isinstance(setup.feed, Scene), sum(setup.sizes.values()), seed=seed)
        self.setup = setup

    def make_step(
        self, shape_in: Any, shape_out: Any, dt: float, rng: Any, state: Any
    ) -> Callable[..., np.ndarray]:
        setup, (network_seed, sound_seed) = self.setup, rng.randint(2**31 - 1, size=2).tolist()
        network = setup.model.network(network_seed)
        play, out, frames = setup.feed.player(network.rate, sound_seed), np.zeros(shape_out), 0
        parts = np.split(out, np.cumsum(list(setup.sizes.values()))[:-1])

        def show(counts: Counts) -> None:
            for name, part in zip(setup.counted, parts[4:], strict=True):
                part[:] = counts[name][-1]

        session = setup.backend.open(network, network_seed)
        tracker = setup.tracker(network, session, show if setup.counted else None)

        def step_ears(t: float, direction: Any = None) -> np.ndarray:
            nonlocal frames
            # The margin keeps a step that ends on a sample from falling just short of it.
            samples = math.floor(round(t / dt) * dt * network.rate + 1e-3)
            while frames < samples // network.frame:
                with reworded(FOR_EARS):
                    for result in tracker.feed(play(network.frame, direction)):
                        _write(result, *parts[:4])
                frames += 1
            return out

        return step_ears


def _write(
    result: Result,
    vector: np.ndarray,
    confidence: np.ndarray,
    ambiguous: np.ndarray,
    activation: np.ndarray,
) -> None:
    vector[:] = confidence[:] = ambiguous[:] = activation[:] = 0
    for source in result.sources:
        vector[:], confidence[:] = one_vector(source.azimuth, source.elevation), source.confidence
        ambiguous[:] = source.ambiguous
        evidence = result.activation - result.activation.min()
        activation[:] = evidence / evidence.max() if evidence.any() else 1
