"""Reading sources while the head turns: frames are added up by heading."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nengo_binloc.localizer.evidence import Tally, Weighed
from nengo_binloc.localizer.readout import Readout
from nengo_binloc.tracking.estimate import Estimate
from nengo_binloc.tracking.filter import Filter
from nengo_binloc.tracking.track import Tracked

# Cues that are summed over more degrees of a turn fit no direction, and pass for a wiring fault.
BLURRED = 15.0
_STEP = 5.0  # degrees of yaw whose frames are added up
_FULL, _FULL_SECONDS = 20, 0.2  # frames, and seconds, that the filter takes as a window


class Heard(NamedTuple):
    """What so many ``frames`` at one ``yaw`` held."""

    estimates: list[Estimate]
    activation: np.ndarray
    yaw: float
    frames: int


def frames_in_focus(yaws: np.ndarray) -> int:
    """How many frames, from the first on, are within `BLURRED` of each other."""
    return int(np.sum(np.maximum.accumulate(yaws) - np.minimum.accumulate(yaws) <= BLURRED))


@dataclass
class _Heading:
    tally: Tally
    frames: int = 0
    offsets: float = 0.0  # their sum


class Headings:
    """The frames of a recording or a window, at whose end the head is at ``yaw``."""

    def __init__(self, tally: Callable[[], Tally], yaw: float) -> None:
        self._yaw = yaw
        self._headings: dict[int, _Heading] = defaultdict(lambda: _Heading(tally()))

    def add(self, frames: Weighed, yaws: np.ndarray, usable: np.ndarray | bool = True) -> None:
        """Take the ``usable`` frames, with the heading in each frame."""
        offsets = (yaws - self._yaw + _STEP / 2) % 360 - _STEP / 2
        steps = np.floor(offsets / _STEP + 0.5).astype(int)
        for step in dict.fromkeys(steps.tolist()):
            if len(own := np.flatnonzero((steps == step) & usable)):
                heading = self._headings[step]
                heading.tally.add(frames, own)
                heading.frames += len(own)
                heading.offsets += float(offsets[own].sum())

    def heard(self) -> list[Heard]:
        """At each heading, in the order in which they were reached."""
        return [
            Heard(*each.tally.sources(), self._yaw + each.offsets / each.frames, each.frames)
            for each in self._headings.values()
        ]


def last_activation(heard: Sequence[Heard], yaw: float) -> np.ndarray:
    """That at the heading nearest to ``yaw`` that has a source."""
    return min(
        heard, key=lambda h: (not h.estimates, abs((h.yaw - yaw + 180) % 360 - 180))
    ).activation


def standing(heard: Sequence[Heard], readout: Readout, yaw: float) -> tuple[list[Tracked], bool]:
    """The sources at ``yaw``, if they stood still; and whether one contradicts the yaw's sign."""
    most = readout.request.most
    if len(heard) == 1:
        turn, estimates = heard[0].yaw - yaw, heard[0].estimates[:most]
        moved = (replace(each, azimuth=each.azimuth + turn) for each in estimates)
        return [Tracked(each, not each.ambiguous) for each in moved], False
    sources = Filter(_FULL_SECONDS, readout.tells_front_from_back, moving=False)
    for each in heard:
        sources.update(each.estimates, each.yaw, each.frames / _FULL)
    return sources.sources(most, yaw), sources.contradicted
