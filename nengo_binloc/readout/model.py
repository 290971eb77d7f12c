"""`Model`: what the `Localizer` needs from a model, and the defaults for a user's own."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc._storage.limits import DIRECTIONS
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.acoustics.head import Head
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.frontend.interaural import LONGEST_ITD
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.readout import curves
from nengo_binloc.readout.array.copies import CopiedEvidence, joined
from nengo_binloc.readout.array.pair_evidence import PairEvidence
from nengo_binloc.readout.bayes import BayesRule
from nengo_binloc.readout.readout import Readout, Task
from nengo_binloc.readout.summing import SummingReadout
from nengo_binloc.spiking.direction_map import DirectionMap
from nengo_binloc.spiking.hearing import HearingNetwork

# Runs a recording through a network from the start, and yields its counts a few frames at a time.
Listen = Callable[[HearingNetwork, Recording], Iterator[Counts]]
USABLE_BAND = 0.45  # of a sample rate; above it, resampling has left little
DEFINED: "list[type[Model]]" = []  # every subclass so far
# What sets the frequencies of a model whose parameters lack these.
_COCHLEA: dict[str, Any] = {"low": 150.0, "high": 5000.0, "channels": 32}


@dataclass(frozen=True)
class Example:
    """The recordings that were made with the source in one direction."""

    azimuth: float
    elevation: float
    recordings: Sequence[Recording]

    def unheard(self) -> InputError:
        """The error for one that teaches nothing."""
        return InputError(
            f"{self.recordings[0].name} holds no sound that both ears heard, so it cannot teach "
            f"azimuth {self.azimuth:g}. Record it again, or drop its row."
        )


def highest_in(examples: Sequence[Example]) -> float:
    """The highest frequency that all their recordings hold, Hz."""
    return USABLE_BAND * min(r.rate for example in examples for r in example.recordings)


@dataclass(frozen=True)
class NoParams:
    """For a model that has no parameters."""


class Model(ABC):
    """The base class of localization models: a spiking network, and what its spikes mean.

    To write your own, subclass it, define `network` and `evidence`, and give the class to a
    `Localizer`, which makes the instance and tunes it. Tracking, training, saving and evaluation
    then work as for the built-in models. A subclass may set ``name``, ``params_type``,
    ``lateral_only``, ``tuning_seconds`` and ``places``. Only these, the other attributes below,
    `network`, `evidence` and `from_head` are public.

    Parameters
    ----------
    params
        An instance of ``params_type``. It is kept as the attribute ``params``.
    tuning
        All the model's numeric arrays, by name, including ``"azimuth"``, ``"elevation"`` and
        ``"frequencies"``. It is kept as the attribute ``tuning``. A saved model holds these arrays
        and the parameters, and no code.

    Attributes
    ----------
    name
        What saved files and tables call the model; by default the name of the class.
    params_type
        A frozen dataclass of plain values, each with a default. Its fields ``channels``, ``low``
        and ``high`` (Hz) set the ``frequencies``. Without them there are 32 channels, from 150 to
        5000 Hz.
    lateral_only
        Whether the network tells only the lateral angle. Its answers are then ambiguous, and lie in
        the frontal half of the horizontal plane.
    tuning_seconds
        The length of the noise from each direction that measures the ``tuning_curves``, in seconds.
        With 0, they are not measured.
    places
        For a model with a map of direction neurons, the azimuth and elevation in degrees that each
        stands for, of shape (neurons, 2). They are the first neurons of the counter ``"map"``. A
        model that sets this can be exported.
    directions
        The directions that the model chooses from, of shape (directions, 2): azimuth and elevation
        in degrees.
    frequencies
        The centre frequencies for the model's cochlea, in Hz, evenly spaced on the ERB scale.
    tuning_curves
        For each of the network's counters, an array of shape (directions, neurons). It holds the
        mean spike count in a frame, for white noise through the head or for the training
        recordings.
    baseline
        For each counter, an array of shape (neurons,): the mean spike count in a frame for noise
        that is uncorrelated between the ears.

    Examples
    --------
    >>> import nengo
    >>> import numpy as np
    >>> import nengo_binloc as binloc

    This model uses the interaural level difference. In each channel, one neuron is excited by
    the left ear and inhibited by the right, and another neuron the other way round.

    >>> class LevelModel(binloc.Model):
    ...     lateral_only = True
    ...
    ...     def network(self, seed):
    ...         size = 2 * len(self.frequencies)
    ...         weights = 0.2 * np.kron([[1, -1], [-1, 1]], np.eye(size // 2))
    ...         filters = binloc.Cochlea(self.frequencies, 44100, compress=True)
    ...         with binloc.HearingNetwork("levels", seed) as network:
    ...             cochlea = nengo.Node(filters)
    ...             cells = binloc.population(size, binloc.NoisyLIF(tau=5e-3, refractory=0))
    ...             nengo.Connection(network.ears, cochlea)
    ...             nengo.Connection(cochlea, cells.neurons, transform=weights)
    ...             network.count("cells", cells)
    ...         return network
    ...
    ...     def evidence(self, counts):  # for Poisson counts
    ...         tuned, chance = self.tuning_curves["cells"] + 0.1, self.baseline["cells"] + 0.1
    ...         return counts["cells"] @ np.log(tuned / chance).T - (tuned - chance).sum(axis=1)
    >>> kemar = binloc.load_head("kemar")
    >>> head = kemar.subset([kemar.nearest(azimuth) for azimuth in (-60, -30, 0, 30, 60)])
    >>> ears = binloc.render(binloc.white_noise(0.2, 44100, seed=1), head, azimuth=30)
    >>> round(binloc.Localizer(head, LevelModel).locate(ears).sources[0].lateral, -1)
    30.0
    """

    name: ClassVar[str]
    params_type: ClassVar[type] = NoParams
    lateral_only: ClassVar[bool] = False
    tuning_seconds: ClassVar[float] = 0.2
    tells_voice: ClassVar[bool] = False  # whether it knows speech from other sounds
    hears_arrays: ClassVar[bool] = True  # which takes `evidence`, or its own `open_pair_evidence`
    neurons_per_pair: ClassVar[int] = 0  # of a channel and a direction, at least
    longest_itd: float = LONGEST_ITD  # s, among its directions, if it knows
    format_version: int = 1  # the earliest of a saved file that holds its arrays
    credits: ClassVar[str] = ""  # for the data that its numbers come from, which go with an export
    places: np.ndarray | None = None
    # The axes of each array in ``tuning``: a length, or a name for lengths that must agree.
    shapes: ClassVar[Mapping[str, tuple[str | int, ...]]] = {
        "azimuth": ("directions",),
        "elevation": ("directions",),
        "frequencies": ("channels",),  # ascending
    }

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.name = vars(cls).get("name", cls.__name__)
        DEFINED.append(cls)

    def __init__(self, params: Any, tuning: Mapping[str, np.ndarray]) -> None:
        lengths: dict[str | int, int] = {}
        for key, axes in self.shapes.items():
            for axis, length in zip(axes, tuning[key].shape, strict=True):
                expected = axis if isinstance(axis, int) else lengths.setdefault(axis, length)
                if not 0 < length == expected:
                    raise InputError(f"The array {key!r} has the wrong shape for {self.name}.")
        DIRECTIONS.check(lengths["directions"], "The model")
        self.params, self.tuning = params, dict(tuning)
        self.azimuth, self.elevation = tuning["azimuth"], tuning["elevation"]
        self.directions = np.column_stack([self.azimuth, self.elevation])
        self.frequencies = tuning["frequencies"]
        self.tuning_curves, self.baseline = curves.stored_in(tuning)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.params, self.tuning)

    @abstractmethod
    def network(self, seed: int) -> HearingNetwork:
        """Build a new copy of the model's network.

        It may use the ``params`` and the ``frequencies``, but not the ``tuning_curves``, which are
        measured by running it.

        Parameters
        ----------
        seed
            The seed of the neurons' noise, to be passed on to the `HearingNetwork`.

        Returns
        -------
        network :
            A network with a counter for each population that `evidence` reads.
        """

    def evidence(self, counts: Counts) -> np.ndarray:
        """Turn spike counts into the evidence for each direction, frame by frame.

        Parameters
        ----------
        counts
            For each counter by name, the spike counts in frames of 10 ms, of shape
            (frames, neurons).

        Returns
        -------
        evidence :
            An array of shape (frames, directions). Each value is the log-likelihood ratio of a
            source in that direction against no source, from that frame's counts alone. A source is
            reported only where the sum over the frames is well above 0.
        """
        raise InputError(f"The {self.name} model has no evidence(counts) method. Write one.")

    @classmethod
    def from_head(cls, params: Any, head: Head, highest: float) -> Self:
        """Make a model that is tuned to a head.

        By default this measures the ``tuning_curves`` and the ``baseline``. Override it to add
        arrays of your own to the ``tuning``, and return ``cls(params, tuning)``.

        Parameters
        ----------
        params
            An instance of ``params_type``.
        head
            The head, resampled to 44.1 kHz.
        highest
            The highest frequency that the head's responses hold, in Hz.

        Returns
        -------
        model :
            The tuned model.
        """
        model = cls._untuned(params, head.azimuth, head.elevation, highest)
        if not cls.tuning_seconds:
            return model
        measured = curves.through_head(checked_network(model, 0), head, cls.tuning_seconds)
        return cls(params, model.tuning | measured)

    # The rest is not public.

    @classmethod
    def from_examples(cls, params: Any, examples: Sequence[Example], listen: Listen) -> Self:
        """Tune it to labelled recordings, without a head."""
        if not cls.tuning_seconds:
            raise InputError(
                f"The {cls.name} model cannot be trained. Train duplex, spacemap or synchrony."
            )
        angles = np.array([(example.azimuth, example.elevation) for example in examples]).T
        model = cls._untuned(params, angles[0], angles[1], highest_in(examples))
        heard = functools.partial(listen, checked_network(model, 0))
        return cls(params, model.tuning | curves.measure(heard, (e.recordings for e in examples)))

    @classmethod
    def shipped_arrays(cls) -> list[np.ndarray]:
        """The package's trained weights, if `from_head` puts them into the tuning."""
        return []

    @classmethod
    def _untuned(
        cls, params: Any, azimuth: np.ndarray, elevation: np.ndarray, highest: float
    ) -> Self:
        low, high, count = (getattr(params, *each) for each in _COCHLEA.items())
        frequencies = erb_space(low, min(high, highest), count)
        return cls(params, {"azimuth": azimuth, "elevation": elevation, "frequencies": frequencies})

    def open_readout(self, task: Task) -> Readout:
        """The way from this model's spike counts to sources, for one recording or stream.

        By default it adds up the `evidence`, and applies Bayes's rule.
        """
        return SummingReadout(task, self._bayes_rule)

    def network_for_pairs(self, seed: int, pairs: np.ndarray, spacing: float) -> HearingNetwork:
        """For the (pairs, 2) of an array, if it is tuned to microphones ``spacing`` metres apart.

        By default each pair has a copy of its `network`.
        """
        copies = [checked_network(self, (seed + n) % (2**31 - 1)) for n in range(len(pairs))]
        return joined(copies, pairs)

    def open_pair_evidence(self, task: Task, pairs: np.ndarray, spacing: float) -> PairEvidence:
        """What reads the counts of the `network_for_pairs`, for one recording or stream."""
        evidence = functools.partial(self._bayes_rule.features, channels=task.channels)
        delays = spacing / SPEED_OF_SOUND * np.sin(np.radians(self.azimuth))
        return CopiedEvidence(evidence, delays, len(pairs))

    @functools.cached_property
    def _bayes_rule(self) -> BayesRule:
        return BayesRule(self.directions, self.lateral_only, self.evidence, self.name)

    def direction_map(self, voice: bool = False) -> DirectionMap:
        """Which counter is its map, for any sound or a ``voice``, and how that is to be read."""
        if self.places is None:
            raise SettingsError(
                f"The {self.name} model has no map of direction neurons, so it cannot be exported. "
                "Use spacemap-gated or another map, or set `places` in a model of your own."
            )
        return DirectionMap(np.asarray(self.places, float))

    def with_gate(self, path: PathLike) -> Self:
        """The same model with a gate that `binloc train-gate` has written."""
        raise SettingsError(
            f"The {self.name} model has no gate. Use duplex, duplex-light or spacemap-gated."
        )


def checked_network(model: Model, seed: int) -> HearingNetwork:
    """A new copy of a model's network, if it is one that can be listened to."""
    network: Any = model.network(seed)
    if not isinstance(network, HearingNetwork):
        raise InputError(
            f"The network() of the {model.name} model gave a {type(network).__name__}. "
            "Return a HearingNetwork."
        )
    if not network.counters:
        raise InputError(
            f"The network of the {model.name} model counts no spikes. "
            "Call its count(name, population)."
        )
    return network
