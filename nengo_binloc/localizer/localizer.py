"""The localizer: a model, tuned to a head or trained, on a back end."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.checks import check_rate
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.backends.protocol import Backend
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.recording import Recording, open_recording
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.io.ros.bag import NO_TOPIC
from nengo_binloc.io.spin import lessons_in
from nengo_binloc.io.tables.yaw import Yaw, YawLog, open_yaw
from nengo_binloc.localizer import registry, saved, tuning
from nengo_binloc.localizer.batch_runner import BatchRunner, ProgressOf
from nengo_binloc.localizer.evidence import Request, Sources
from nengo_binloc.localizer.model import Model
from nengo_binloc.localizer.readout import Readout, SecondStages
from nengo_binloc.localizer.results import Result
from nengo_binloc.localizer.spikes import Spikes, record_spikes
from nengo_binloc.localizer.tracker import EventTracker, Tracker
from nengo_binloc.spiking.hearing import HearingNetwork

Audio = PathLike | ArrayLike | Sound | Recording


class Localizer:
    """Finds the direction of sounds in two-channel recordings.

    Parameters
    ----------
    head
        A `Head`, or anything that `load_head` takes; or a list of them, and each source then names
        the head that fitted.
    model
        ``"duplex"``, ``"duplex-light"``, ``"spacemap"``, ``"spacemap-small"``,
        ``"spacemap-tiny"``, ``"synchrony"``, ``"synchrony-ideal"`` or
        ``"midbrain"``; a model's parameters, such as `SynchronyParams`; a saved model's path,
        which needs no head; or a `Model` of your own: its class, its parameters,
        ``"package.module:Class"`` or the name of its entry point.
    backend
        ``"native"``, ``"nengo"``, ``"nengo-dl"``, ``"loihi"``, or a `Backend`.
    seed
        Of the neurons' noise.
    channels
        Cochlear channels, if not the model's own number.
    gate
        The file of a gate that ``binloc train-gate`` has written, in place of the built-in one. It
        becomes part of the model, and is saved with it.

    Attributes
    ----------
    network
        The model's `nengo.Network`. Connect a sound to ``network.ears`` and simulate it with
        ``dt=network.dt``. It is a copy for you to use: changing it does not affect `locate`.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("kemar")
    >>> sound = binloc.render(binloc.white_noise(0.2, 44100), head, azimuth=40)
    >>> round(binloc.Localizer(head).locate(sound).sources[0].azimuth)
    40
    """

    def __init__(
        self,
        head: PathLike | Head | Sequence[PathLike | Head] = "kemar",
        model: Any = "duplex",
        backend: str | Backend = "native",
        seed: int = 0,
        channels: int | None = None,
        *,
        gate: PathLike | None = None,
    ) -> None:
        self.backend, self.seed = get_backend(backend), _checked(seed)
        self._heads: saved.HeadSizes = []
        if isinstance(model, Model):
            self.model = model
        elif registry.names_a_file(model):
            self.model, self._heads, _ = saved.load_model(model)
            if channels not in (None, len(self.model.frequencies)):
                raise InputError(f"{model} has its channels already. Leave out --channels.")
        else:
            kind, params = tuning.choose(model, channels)
            several = isinstance(head, list | tuple) and len(head) > 0
            heads = [load_head(each) for each in (head if several else [head])]  # type: ignore[arg-type,union-attr]
            self.model = tuning.tune(kind, params, heads)
            self._heads = [(each.name, len(each)) for each in heads]
        if gate is not None:
            self.model = self.model.with_gate(gate)
        self._stages = SecondStages(self.model, self.backend, self.seed)
        self._runner = BatchRunner(self.model, self.backend, self.seed)
        self._copy: HearingNetwork | None = None

    @classmethod
    def train(
        cls,
        labels: tuning.Labels | Sound | Recording,
        model: Any = "duplex",
        backend: str | Backend = "native",
        seed: int = 0,
        channels: int | None = None,
        *,
        pair: Sequence[int] | None = None,
        progress: tuning.Progress | None = None,
        yaw: Yaw | None = None,
        source_azimuth: float = 0.0,
        yaw_start: float | None = None,
    ) -> Self:
        """Learn directions from labelled recordings; no head is needed.

        ``labels`` is a table with the columns ``file``, ``azimuth`` and optionally ``elevation``,
        or such rows themselves, each with a path or a `Sound`. Broadband sounds teach best.

        With ``yaw`` and ``yaw_start``, as for `locate`, ``labels`` is instead one file or `Sound`:
        a slow turn before a loudspeaker at the world azimuth ``source_azimuth``.
        """
        kind, params = tuning.choose(model, channels)
        runner, rows = get_backend(backend), cast(Any, labels)
        if log := _log(yaw, yaw_start):
            spin = open_recording(rows, pair=pair, yaw_topic=NO_TOPIC)
            rows, pair = lessons_in(spin, log, source_azimuth), None
        elif source_azimuth or isinstance(labels, Sound | Recording):
            raise InputError("Learning from one recording needs the head's heading. Give the yaw.")
        examples = tuning.read_examples(rows, pair)
        learned = tuning.learn(kind, params, examples, runner, _checked(seed), progress)
        return cls(model=learned, backend=runner, seed=seed)

    @classmethod
    def load(cls, path: PathLike, backend: str | Backend = "native", *, model: Any = None) -> Self:
        """Open a model that `save` wrote, with its seed.

        The file never makes anything be imported or run. If it holds a `Model` of your own that is
        neither defined already nor an entry point, give its class as ``model``.
        """
        given = isinstance(model, type) and registry.checked(model, model.__name__)
        kind = given or (None if model is None else tuning.choose(model, None)[0])
        return cls._restored(*saved.load_model(path, kind), backend)

    @classmethod
    def _restored(
        cls, model: Model, heads: saved.HeadSizes, seed: int, backend: str | Backend
    ) -> Self:
        localizer = cls(model=model, backend=backend, seed=seed)
        localizer._heads = heads
        return localizer

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or a copy leaves out the simulators, which are built again when needed."""
        return self._restored, (self.model, self._heads, self.seed, self.backend)

    def save(self, path: PathLike) -> None:
        """Write the model to one file, atomically."""
        saved.save_model(path, self.model, self._heads, self.seed)

    def export(
        self,
        folder: PathLike,
        to: str,
        *,
        window: float | None = None,
        hop: float | None = None,
        dt: float | None = None,
    ) -> None:
        """Write a map model for other hardware, with ``export.json`` to describe it.

        Parameters
        ----------
        folder
            It is made if it is missing. Only the files of an earlier export are replaced.
        to
            ``"c"`` for a C99 library, or ``"nir"`` for a NIR graph, which needs the extra nir.
        window, hop
            For C: the seconds behind each answer (0.2), and between two (half of that).
        dt
            For NIR: the step in seconds that the importing tool takes for each sample, if that
            cannot be the sample's own length. snnTorch needs 1e-4.
        """
        from nengo_binloc.localizer import exporting

        exporting.export(self.model, self.seed, folder, to, window, hop, dt)

    def nir_input(
        self, sound: Audio, rate: float | None = None, *, pair: Sequence[int] | None = None
    ) -> np.ndarray:
        """The spikes that the exported NIR graph takes for a sound: (steps, inputs), 0 or 1.

        The arguments are as for `locate`. There is one step for each sample at the model's rate.
        """
        from nengo_binloc.localizer import exporting

        return exporting.nir_input(self.model, self.seed, open_recording(sound, rate, pair))

    @property
    def network(self) -> HearingNetwork:
        if self._copy is None:
            self._copy = self.model.network(self.seed)
        return self._copy

    @property
    def directions(self) -> np.ndarray:
        """The azimuth and elevation of each direction that it knows: (directions, 2), degrees."""
        return self.model.directions.copy()

    @property
    def names_heads(self) -> bool:
        """Whether it has several heads, so that each source names one."""
        return len(self._heads) > 1

    @property
    def placement(self) -> dict[str, str]:
        """Where the back end runs each population."""
        stage = self._stages.start(len(self.model.frequencies))
        return self._runner.session.placement | (stage.placement if stage else {})

    def locate(
        self,
        samples: Audio,
        rate: float | None = None,
        *,
        sources: Sources = 1,
        pair: Sequence[int] | None = None,
        progress: tuning.Progress | None = None,
        yaw: Yaw | None = None,
        voice: bool = False,
        as_recorded: bool = False,
        yaw_start: float | None = None,
        audio_topic: str | None = None,
        yaw_topic: str | None = None,
    ) -> Result:
        """Find up to ``sources`` sources in a file, a `Sound`, or (samples, 2) at ``rate`` Hz.

        With ``sources="auto"``, as many are reported as are heard.

        ``pair`` picks the left and right channel from more than two. ``progress`` is called with
        the share that is done. Memory does not grow with the length of a file.

        ``yaw`` is the heading of a head that turns: a table with the columns ``time`` (s) and
        ``yaw`` (degrees to the left), or such rows. The sources are taken to stand still.
        ``yaw_start`` is the table's time at which the sound starts.

        A ROS bag is read from its only topics of sound and of yaw, or from ``audio_topic`` and
        ``yaw_topic``. A ``yaw_topic`` of ``"none"`` leaves head turns out.

        With ``voice``, only speech is reported. With ``as_recorded``, a microphone that seems weak
        or reversed is neither compensated nor warned of.
        """
        recording = _opened(samples, rate, pair, _log(yaw, yaw_start), audio_topic, yaw_topic)
        readout = self._readout(recording, Request(sources, voice, as_recorded))
        return self._runner.locate(recording, readout, progress)

    def locate_many(
        self,
        recordings: Iterable[Audio],
        *,
        sources: Sources = 1,
        progress: tuning.Progress | None = None,
        voice: bool = False,
        as_recorded: bool = False,
    ) -> list[Result]:
        """`locate` each file or `Sound`. Short ones run side by side: on the native back end one on
        each core, and on NengoDL as a minibatch."""
        opened = [open_recording(each) for each in recordings]
        results, request = [], Request(sources, voice, as_recorded)
        for found in locate_each(self, opened, request, lambda _: nullcontext(progress)):
            if isinstance(found, InputError):
                raise found
            results.append(found)
        return results

    def features(self, samples: Audio, rate: float | None = None) -> np.ndarray:
        """The summed (channels, features) that the answer comes from. Their layout may change."""
        recording = open_recording(samples, rate)
        tally = self._runner.tally(recording, self._readout(recording, Request()), None)
        return tally.features().astype(float)

    def spikes(
        self, sound: Audio, rate: float | None = None, *, pair: Sequence[int] | None = None
    ) -> dict[str, Spikes]:
        """Each population's `Spikes` for a sound, by its label. The arguments are as for `locate`.

        Memory grows with the number of spikes, by about 12 bytes for each.

        Examples
        --------
        >>> import nengo_binloc as binloc
        >>> sound = binloc.render(binloc.white_noise(0.05, 44100), binloc.load_head("kemar"), 40)
        >>> encoders = binloc.Localizer(channels=8).spikes(sound)["time encoders"]
        >>> encoders.size, len(encoders.times) == len(encoders.neurons) > 0
        (16, True)
        """
        recording = open_recording(sound, rate, pair)
        channels = self._readout(recording, Request()).channels
        return record_spikes(self.model, self.backend, self.seed, recording, channels)

    def tracker(
        self,
        rate: float,
        window: float = 0.2,
        hop: float | None = None,
        *,
        sources: Sources = 1,
        yaw: Yaw | None = None,
        voice: bool = False,
        as_recorded: bool = False,
        smoothing: bool = True,
        events: bool = False,
        yaw_start: float | None = None,
    ) -> Tracker:
        """A `Tracker` for sound at ``rate`` Hz; ``hop`` is half the ``window`` (s) by default.

        Without ``smoothing``, each window is answered from its own sound alone. With ``events``,
        it gives an `Event` for each stretch in which a source sounds, in place of the windows.

        The rest is as for `locate`. A heading that is not known ahead is given to `Tracker.feed`.
        """
        log, request = _log(yaw, yaw_start), Request(sources, voice, as_recorded, smoothing)
        readout = self._readout_at(check_rate(rate, "The stream"), request)
        return self._tracker(readout, rate, window, hop, log, events)

    def track(
        self,
        samples: Audio,
        rate: float | None = None,
        window: float = 0.2,
        hop: float | None = None,
        *,
        sources: Sources = 1,
        pair: Sequence[int] | None = None,
        yaw: Yaw | None = None,
        voice: bool = False,
        as_recorded: bool = False,
        smoothing: bool = True,
        events: bool = False,
        yaw_start: float | None = None,
        audio_topic: str | None = None,
        yaw_topic: str | None = None,
    ) -> Iterator[Any]:
        """Yield a `Result` for each window of a recording, or else its ``events``.

        The keywords are as for `locate` and `tracker`.
        """
        recording = _opened(samples, rate, pair, _log(yaw, yaw_start), audio_topic, yaw_topic)
        if recording.yaw:
            recording.yaw.check_covers(recording.name, recording.duration)
        readout = self._readout(recording, Request(sources, voice, as_recorded, smoothing))
        tracker = self._tracker(readout, recording.rate, window, hop, recording.yaw, events)
        for block in recording.blocks():
            yield from tracker.feed(block)
        yield from tracker.finish()

    def _tracker(
        self,
        readout: Readout,
        rate: float,
        window: float,
        hop: float | None,
        log: YawLog | None,
        events: bool,
    ) -> Tracker:
        network, hop = self._runner.network, window / 2 if hop is None else hop
        session = self.backend.open(network, self.seed)
        return (EventTracker if events else Tracker)(
            network, session, readout, rate, window, hop, log
        )

    def _readout(self, recording: Recording, request: Request) -> Readout:
        return self._readout_at(recording.rate, request, recording.rendered)

    def _readout_at(self, rate: float, request: Request, rendered: bool = False) -> Readout:
        several = self._heads if self.names_heads else []
        names = [name for name, size in several for _ in range(size)]
        return Readout(self._stages, rate, request, names, rendered)


def locate_each(
    localizer: Localizer, recordings: Iterable[Recording], request: Request, progress_of: ProgressOf
) -> Iterator[Result | InputError]:
    """`Localizer.locate_many`, one at a time, and with errors in the place of their results."""
    readouts = functools.partial(localizer._readout, request=request)
    return localizer._runner.each(recordings, readouts, progress_of)


def _log(yaw: Yaw | None, start: float | None) -> YawLog | None:
    if yaw is None and start is not None:
        raise InputError("yaw_start is a time in a yaw log. Give the yaw too.")
    return None if yaw is None else open_yaw(yaw, start)


def _opened(
    samples: Audio,
    rate: float | None,
    pair: Sequence[int] | None,
    log: YawLog | None,
    audio_topic: str | None,
    yaw_topic: str | None,
) -> Recording:
    """A recording with its yaw, which is the ``log`` if there is one."""
    if log is None:
        return open_recording(samples, rate, pair, audio_topic, yaw_topic)
    if yaw_topic not in (None, NO_TOPIC):
        raise InputError("The heading comes from yaw or from yaw_topic. Give one of them.")
    return replace(open_recording(samples, rate, pair, audio_topic, NO_TOPIC), yaw=log)


def _checked(seed: int) -> int:
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**31 - 1:
        raise InputError(f"The seed must be a whole number from 0 to {2**31 - 2}, not {seed!r}.")
    return int(seed)
