"""Reading sources while the head turns: frames are added up by heading, and judged in the world."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from nengo_binloc.acoustics.directions import great_circle
from nengo_binloc.localizer.bearing import Bearing, Look, group
from nengo_binloc.localizer.model import Tally, Weighed
from nengo_binloc.localizer.readout import Readout
from nengo_binloc.localizer.results import Result, Source

# Cues that are summed over more degrees of a turn fit no direction, and pass for a wiring fault.
BLURRED = 15.0
CONTRADICTION = (
    "the sign of the yaw contradicts what is heard: the turn puts in front what sounds behind, or "
    "the reverse. Yaw must grow as the head turns to the left; negate it if it does not."
)
_STEP = 5.0  # degrees of yaw whose frames are added up
_FULL = 20  # frames; the errors of more at one heading are the same errors again
_LEAST_SHARE = 0.15  # of the heaviest source's weight; strays have less
_EVENT = 0.5  # the weight that puts a source before a steady one, however long that lasts
_APART = 15.0  # degrees


def frames_in_focus(yaws: np.ndarray) -> int:
    """How many frames, from the first on, are within `BLURRED` of each other."""
    return int(np.sum(np.maximum.accumulate(yaws) - np.minimum.accumulate(yaws) <= BLURRED))


def looks_in(result: Result, yaw: float, frames: int) -> list[Look]:
    """The sources that so many frames at one heading gave."""
    return [Look(s, yaw, min(frames / _FULL, 1) * (s.confidence + 1e-3)) for s in result.sources]


@dataclass
class _Heading:
    tally: Tally
    frames: int = 0
    offsets: float = 0.0  # their sum


class Turn:
    """The frames of a recording or a window, at whose end the head is at ``yaw``.

    Of the sources that the ``readout`` finds at each heading, ``most`` are reported.
    """

    def __init__(self, readout: Readout, yaw: float, most: int) -> None:
        self._readout, self._yaw, self._most = readout, yaw, most
        self._headings: dict[int, _Heading] = defaultdict(lambda: _Heading(readout.tally()))

    def add(
        self,
        frames: Weighed,
        yaws: np.ndarray,
        usable: np.ndarray | bool = True,
        last: bool = False,
    ) -> None:
        """Take the ``usable`` frames as `Tally.add` does, with the heading in each frame."""
        offsets = (yaws - self._yaw + _STEP / 2) % 360 - _STEP / 2
        steps = np.floor(offsets / _STEP + 0.5).astype(int)
        for step in np.unique(steps).tolist():
            if len(own := np.flatnonzero((steps == step) & usable)):
                heading = self._headings[step]
                heading.tally.add(frames, own, last)
                heading.frames += len(own)
                heading.offsets += float(offsets[own].sum())

    def looks(self, name: str, time: float | None = None) -> tuple[Result, list[list[Look]]]:
        """The result at the heading nearest to the last that has one, and each source's looks."""
        results, looks, most = [], [], self._most
        for heading in self._headings.values():
            result = self._readout.result(heading.tally, name, time)
            offset = heading.offsets / heading.frames
            results.append((not result.sources, min(abs(offset), 360 - offset), result))
            looks.append(looks_in(result, self._yaw + offset, heading.frames))
        groups = group(looks, most + 1)
        if len(looks) > 1:
            groups = _in_order(groups)
        return min(results, key=lambda each: each[:2])[2], groups[:most]

    def result(self, name: str) -> tuple[Result, bool]:
        """The sources, if they stood still; and whether one contradicts the yaw's sign."""
        result, groups = self.looks(name)
        sources, contradicted = list[Source](), False
        for looks in groups:
            bearing = Bearing(self._readout.tells_front_from_back)
            bearing.add(looks)
            source = bearing.source(looks, self._yaw)
            if all(_between(source, other) >= _APART for other in sources):
                sources.append(source)
                contradicted |= bearing.contradicts
        return replace(result, sources=sources), contradicted


def _in_order(groups: list[list[Look]]) -> list[list[Look]]:
    """Those that are not steady first, each kind heaviest first; without strays."""
    weights = [sum(look.weight for look in looks) for looks in groups]
    kinds = [
        2 * sum(look.weight for look in looks if look.source.steady) > weight
        for looks, weight in zip(groups, weights, strict=True)
    ]
    ranked = sorted(zip(kinds, weights, groups, strict=True), key=lambda g: (g[0], -g[1]))
    return [
        looks
        for steady, weight, looks in ranked
        if weight >= min(_EVENT, max(weights) / 2)
        and weight >= _LEAST_SHARE * max(w for kind, w, _ in ranked if kind == steady)
    ]


def _between(a: Source, b: Source) -> float:
    return float(great_circle(a.azimuth, a.elevation, b.azimuth, b.elevation))
