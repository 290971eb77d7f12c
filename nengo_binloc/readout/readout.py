"""The one way from a model's spike counts to sources.

::

    counts - decode - frames - weigh - weighted frames -+- EvidenceSum - sources
                                                        '- CueCheck - correction -'

A model's `Readout` implements the steps, and `pipeline.FrameStream` takes them in this order.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.bearings import LATERAL, Bearings
from nengo_binloc.backends.protocol import Counts, FrameSession
from nengo_binloc.diagnosis.findings import Finding
from nengo_binloc.readout.request import Request
from nengo_binloc.spiking.frame_network import FrameNetwork
from nengo_binloc.tracking.estimate import Estimate


class Task(NamedTuple):
    """What a readout is opened for."""

    channels: int  # of the cochlea, from the lowest on, that the sound's rate lets it fill
    request: Request
    start: Callable[[FrameNetwork], FrameSession]  # runs a second network, such as a gate


class Span(NamedTuple):
    """The frames ``start`` to ``stop`` of some that are given with their context."""

    start: int
    stop: int
    opening: bool = True  # the given frames begin with the recording's first


class WeightedFrames:
    """A span's ``frames`` as they count, along the first axis. Any of them can be added up."""

    def __init__(self, frames: np.ndarray) -> None:
        self.frames = frames

    def __len__(self) -> int:
        return len(self.frames)

    @functools.cached_property
    def total(self) -> np.ndarray:
        return self.frames.sum(axis=0)

    def subset(self, chosen: np.ndarray) -> "WeightedFrames":
        return WeightedFrames(self.frames[chosen])


class Correction(NamedTuple):
    """What undoes a fault of two microphones."""

    polarity: float = 1.0
    gain: float = 0.0  # dB by which the left one is too sensitive


class EvidenceSum(ABC):
    """Adds up the frames of a recording or a window, in bounded memory, and finds their sources."""

    @abstractmethod
    def add(self, frames: WeightedFrames) -> None:
        """Add more frames."""

    @abstractmethod
    def sources(self, correction: Correction) -> tuple[list[Estimate], np.ndarray]:
        """The sources in order, perhaps more than were asked for, and each direction's evidence."""

    @abstractmethod
    def features(self, correction: Correction) -> np.ndarray:
        """The summed (channels, features) that the first source comes from."""


class CueCheck:
    """Looks for faults of the microphones in a model's own frames. This one finds none."""

    correction = Correction()

    def add(self, frames: WeightedFrames, answered: bool) -> None:
        """Take frames that it has not had yet. They may be ``answered`` before any more come."""

    def findings(self, ended: bool) -> list[Finding]:
        """What is sure by now, or now that the sound has ``ended``."""
        return []


class Readout(ABC):
    """Reads the spike counts of one recording or stream, for a ``task``."""

    bearings: Bearings = LATERAL
    context = 0  # frames to either side of a span that `weigh` would like to see
    span = 0  # frames of a recording that it takes at once, if that matters

    def __init__(self, task: Task) -> None:
        self.task = task

    @abstractmethod
    def decode(self, counts: Counts) -> np.ndarray:
        """Take each frame's counts once, in order, and return a row for each frame."""

    def weigh(self, frames: np.ndarray, span: Span) -> WeightedFrames:
        """A ``span`` of decoded frames, as it counts. By default each frame counts as it is."""
        return WeightedFrames(frames[span.start : span.stop])

    @abstractmethod
    def new_sum(self) -> EvidenceSum:
        """An empty sum: for the recording, or for one window or heading."""

    def new_check(self) -> CueCheck:
        """The one check of this recording or stream."""
        return CueCheck()

    def alike(self, a: WeightedFrames, b: WeightedFrames) -> bool:
        """Whether both add up to so nearly the same that they hold the same sources."""
        return False
