"""What the `Localizer` needs from a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc._storage.limits import DIRECTIONS
from nengo_binloc.acoustics.head import Head
from nengo_binloc.backends.protocol import Counts, FrameSession
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.spiking.frame_network import FrameNetwork
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.tracking.estimate import Estimate

# Runs a recording through a network from the start, and yields its counts a few frames at a time.
Listen = Callable[[HearingNetwork, Recording], Iterator[Counts]]
USABLE_BAND = 0.45  # of a sample rate; above it, resampling has left little
_MOST_SOURCES = 5  # that are sought when their number is left open
_OFF_AXIS = 0.2  # a direction is in front or behind if it is this far (12 degrees) from the side


def tells_front_from_back(vectors: np.ndarray, off_axis: float = _OFF_AXIS) -> bool:
    """Whether some of these directions are in front, and some behind."""
    return bool(vectors[:, 0].min() < -off_axis < off_axis < vectors[:, 0].max())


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


class Span(NamedTuple):
    """The frames ``start`` to ``stop`` of some that are given with their context."""

    start: int
    stop: int
    opening: bool = True  # the given frames begin with the recording's first
    fresh: bool = True  # it overlaps no earlier span that was fresh
    alone: bool = True  # it is answered by itself, or the head may turn before the next


Sources = int | Literal["auto"]


class Request(NamedTuple):
    """What a user asks of one recording or stream."""

    sources: Sources = 1  # at most, or as many as are heard
    voice: bool = False  # speech alone
    as_recorded: bool = False  # no microphone fault is compensated
    smoothing: bool = True  # a stream's earlier windows count in each answer

    @property
    def most(self) -> int:
        return _MOST_SOURCES if self.sources == "auto" else self.sources


class Weighed:
    """A span's ``frames`` as they count: (frames, layers, channels, features)."""

    def __init__(self, frames: np.ndarray) -> None:
        self.frames = frames

    def __len__(self) -> int:
        return len(self.frames)

    def of(self, chosen: np.ndarray | None) -> np.ndarray:
        """The ``chosen`` frames, or all."""
        return self.frames if chosen is None else self.frames[chosen]

    def resembles(self, other: Self) -> bool:
        """Whether both add up to so nearly the same that they hold the same sources."""
        return False


class Attention:
    """How one recording or stream is listened to. By default every frame counts as it is."""

    context = 0  # frames to either side of a span that `weigh` would like to see
    span = 0  # frames of a recording that it takes at once, if that matters

    def hear(self, features: np.ndarray) -> np.ndarray:
        """Take each frame's `Model.features` once, in order, and return what `weigh` is to get."""
        return features

    def weigh(self, frames: np.ndarray, span: Span) -> Weighed:
        """A ``span`` of the frames, as it counts."""
        return Weighed(frames[span.start : span.stop, None])

    def faults(self, ended: bool) -> dict[str, str]:
        """A message for each kind of fault that is sure by now, or now that the sound has ended."""
        return {}


class Tally(ABC):
    """Adds up the frames of a recording or a window, in bounded memory, and finds their sources."""

    @abstractmethod
    def add(self, frames: Weighed, chosen: np.ndarray | None = None) -> None:
        """Add the ``frames``, or the ``chosen`` ones."""

    @abstractmethod
    def sources(self) -> tuple[list[Estimate], np.ndarray]:
        """The sources in order, perhaps more than were asked for, and each direction's evidence."""

    @abstractmethod
    def features(self) -> np.ndarray:
        """The summed (channels, features) that the first source comes from."""


class Model(ABC):
    """A network, tuned to a set of directions, and the readout of its spike counts.

    ``params`` (a frozen dataclass of plain values, with a ``channels`` field) and ``tuning``
    (numeric arrays) are all that it consists of, and all that is saved.
    """

    name: ClassVar[str]
    params_type: ClassVar[type]
    tells_voice: ClassVar[bool] = False  # whether it knows speech from other sounds
    neurons_per_pair: ClassVar[int] = 0  # of a channel and a direction, at least
    # If the first neurons of its counter "map" each stand for a direction: (neurons, 2), degrees.
    places: np.ndarray | None = None
    # The axes of each array in ``tuning``: a length, or a name for lengths that must agree.
    shapes: ClassVar[Mapping[str, tuple[str | int, ...]]] = {
        "azimuth": ("directions",),
        "elevation": ("directions",),
        "frequencies": ("channels",),  # ascending
    }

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

    @classmethod
    @abstractmethod
    def from_head(cls, params: Any, head: Head, highest: float) -> Self:
        """Tune it to a head at the network's rate, whose responses reach up to ``highest`` Hz."""

    @classmethod
    def from_examples(cls, params: Any, examples: Sequence[Example], listen: Listen) -> Self:
        """Tune it to labelled recordings, without a head."""
        raise InputError(
            f"The {cls.name} model cannot be trained. Train duplex, spacemap or synchrony."
        )

    @abstractmethod
    def network(self, seed: int) -> HearingNetwork:
        """A new copy of its network."""

    @abstractmethod
    def features(self, counts: Counts, channels: int) -> np.ndarray:
        """Turn counts into (frames, channels, features), each frame from its own counts alone.

        Only the first ``channels`` channels hold sound, and the others must add nothing. A model
        with an `Attention` of its own may give each frame any shape that this takes.
        """

    def second_stage(self, channels: int) -> FrameNetwork | None:
        """A network that its `Attention` runs once a frame, for sound in so many channels."""
        return None

    def attention(self, channels: int, request: Request, stage: FrameSession | None) -> Attention:
        """A new `Attention`, given its `second_stage` at the start."""
        return Attention()

    @abstractmethod
    def tallies(self, channels: int, request: Request) -> Callable[[], Tally]:
        """What makes the `Tally` of one recording, or that of each window of one stream."""

    def with_gate(self, path: PathLike) -> Self:
        """The same model with a gate that `binloc train-gate` has written."""
        raise SettingsError(f"The {self.name} model has no gate. Use duplex or duplex-light.")
