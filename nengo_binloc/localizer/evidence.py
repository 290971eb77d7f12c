"""How a model's frames become sources: each is weighed, and then they are added up."""

from abc import ABC, abstractmethod
from typing import Literal, NamedTuple, Self

import numpy as np

from nengo_binloc.tracking.estimate import Estimate

_MOST_SOURCES = 5  # that are sought when their number is left open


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
