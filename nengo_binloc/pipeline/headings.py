"""Frames are added up by the head's heading. A head that stands still has only one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nengo_binloc.pipeline.listener import Listener
from nengo_binloc.readout.readout import Correction, EvidenceSum, Readout, WeightedFrames
from nengo_binloc.tracking.estimate import Estimate
from nengo_binloc.tracking.filter import Filter
from nengo_binloc.tracking.track import Tracked

# Cues that are summed over more degrees of a turn fit no direction, and pass for a wiring fault.
BLURRED = 15.0
_STEP = 5.0  # degrees of yaw whose frames are added up
_FULL, _FULL_SECONDS = 20, 0.2  # frames, and seconds, that the filter takes as a window


class Stretch(NamedTuple):
    """Consecutive ``frames``; the heading in each, if the head turns; and which are usable."""

    frames: WeightedFrames
    yaws: np.ndarray | None = None
    usable: np.ndarray | None = None  # None if all are, and the head stands still


class Heard(NamedTuple):
    """What so many ``frames`` at one ``yaw`` held."""

    estimates: list[Estimate]
    activation: np.ndarray
    yaw: float
    frames: int


class Answer(NamedTuple):
    """The sources of a recording, or of the window whose centre is at ``time``."""

    sources: list[Tracked]
    activation: np.ndarray
    yaw: float | None  # the head's at the end, if it is known
    time: float | None = None


@dataclass
class _Heading:
    evidence: EvidenceSum
    frames: int = 0
    offsets: float = 0.0  # their sum


class HeadingSums:
    """The frames of a recording or a window, at whose end the head is at ``yaw``."""

    def __init__(self, readout: Readout, yaw: float) -> None:
        self._yaw = yaw
        self._headings: dict[int, _Heading] = defaultdict(lambda: _Heading(readout.new_sum()))

    def add(self, stretch: Stretch) -> None:
        """Take its usable frames."""
        frames, yaws, usable = stretch
        if usable is None:
            self._add(0, frames, 0.0)
            return
        turned = np.zeros(len(frames)) if yaws is None else yaws - self._yaw
        offsets = (turned + _STEP / 2) % 360 - _STEP / 2
        steps = np.floor(offsets / _STEP + 0.5).astype(int)
        for step in dict.fromkeys(steps.tolist()):
            if len(own := np.flatnonzero((steps == step) & usable)):
                self._add(step, frames.subset(own), float(offsets[own].sum()))

    def _add(self, step: int, frames: WeightedFrames, offsets: float) -> None:
        heading = self._headings[step]
        heading.evidence.add(frames)
        heading.frames += len(frames)
        heading.offsets += offsets

    def heard(self, correction: Correction) -> list[Heard]:
        """At each heading, in the order in which they were reached."""
        return [
            Heard(
                *each.evidence.sources(correction),
                self._yaw + each.offsets / each.frames,
                each.frames,
            )
            for each in self._headings.values()
        ]

    def features(self, correction: Correction) -> np.ndarray:
        """Those of a head that stood still."""
        return self._headings[0].evidence.features(correction)


def frames_in_focus(yaws: np.ndarray) -> int:
    """How many frames, from the first on, are within `BLURRED` of each other."""
    return int(np.sum(np.maximum.accumulate(yaws) - np.minimum.accumulate(yaws) <= BLURRED))


def last_activation(heard: Sequence[Heard], yaw: float) -> np.ndarray:
    """That at the heading nearest to ``yaw`` that has a source."""
    return min(
        heard, key=lambda h: (not h.estimates, abs((h.yaw - yaw + 180) % 360 - 180))
    ).activation


def standing(heard: Sequence[Heard], listener: Listener, yaw: float) -> tuple[list[Tracked], bool]:
    """The sources at ``yaw``, if they stood still; and whether one contradicts the yaw's sign."""
    readout = listener.readout
    most = readout.task.request.most
    if len(heard) == 1:
        turn, estimates = heard[0].yaw - yaw, heard[0].estimates[:most]
        moved = (replace(each, azimuth=each.azimuth + turn) for each in estimates)
        return [Tracked(each, each.front_back_known) for each in moved], False
    sources = Filter(_FULL_SECONDS, listener.tells_front_from_back, False, readout.bearings)
    for each in heard:
        sources.update(each.estimates, each.yaw, each.frames / _FULL)
    return sources.sources(most, yaw), sources.contradicted
