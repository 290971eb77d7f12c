"""Joining a recording's tracked windows into one path for each source."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from nengo_binloc.acoustics.bearings import Bearings
from nengo_binloc.acoustics.directions import one_vector
from nengo_binloc.localizer.events import Stretch
from nengo_binloc.localizer.results import Result, Source

# Degrees within which a new id continues a known source, and beyond which it leaves that again.
_SAME_PLACE, _PARTED = 15.0, 25.0
_ENOUGH, _OF_THE_MOST = 1.5, 0.25  # confident seconds, or else that share of the strongest source's
_NEARBY, _ABSENT = 0.3, 3.0  # s around a block: that give a source's place, and that keep it there
_LONGEST, _MOVED = 6.0, 8.0  # s of a block, and the degrees that a source may move in one


class Talker:
    """The windows of one source, which are ``hop`` seconds apart."""

    def __init__(self, source: Source, time: float, hop: float, bearings: Bearings) -> None:
        self.id, self.seconds, self._hop, self._bearings = source.id, 0.0, hop, bearings
        self.summary = Stretch(time, bearings)
        self._rows: list[tuple[float, ...]] = []

    def add(self, source: Source, time: float) -> None:
        self.summary.add(source, time)
        self.seconds += source.confidence**2 * self._hop
        self.bearing = self._bearings.of_one(source.azimuth, source.elevation)
        self._rows.append((time, source.confidence, *one_vector(source.azimuth, source.elevation)))

    def close(self) -> None:
        """There are no more windows."""
        self._table, self._rows = np.array(self._rows), []

    def place(self, start: float, end: float) -> np.ndarray | None:
        """Its unit vector between these times, or when it was last heard; None if that is long."""
        for margin in (_NEARBY, _ABSENT):
            first, last = np.searchsorted(self._table[:, 0], [start - margin, end + margin])
            if len(rows := self._table[first:last]):
                weights, vectors = rows[:, 1] + 1e-3, rows[:, 2:]
                mean = weights @ vectors / weights.sum()
                if self._bearings.all_around:
                    return mean / (np.linalg.norm(mean) or 1)
                return self._bearings.toward(
                    weights @ self._bearings.of(vectors) / weights.sum(), mean
                )
        return None


def talkers_in(results: Iterable[Result], hop: float, bearings: Bearings) -> list[Talker]:
    """Those that were heard for long enough, the longest first, and steady sources last."""
    by_id: dict[int | None, Talker] = {}
    for result in results:
        time, heard = result.time or 0.0, set[Talker]()
        for source in sorted(result.sources, key=lambda each: each.id or 0):
            bearing = bearings.of_one(source.azimuth, source.elevation)
            gaps = {x: float(bearings.gaps(x.bearing, bearing)) for x in by_id.values()}
            own = by_id.get(source.id)
            if own is None or (own in heard and gaps[own] > _PARTED):
                near = [x for x in gaps if gaps[x] <= _SAME_PLACE]
                new = Talker(source, time, hop, bearings)
                own = by_id[source.id] = min(near, key=gaps.__getitem__, default=new)
            if own not in heard:  # the tracker can follow one source with two ids
                own.add(source, time)
                heard.add(own)
    found = list(dict.fromkeys(by_id.values()))
    least = min(_ENOUGH, _OF_THE_MOST * max((each.seconds for each in found), default=0))
    found = [each for each in found if each.seconds > least]
    for each in found:
        each.close()
    return sorted(found, key=lambda each: (each.summary.event(hop).steady, -each.seconds))


def cuts(
    talkers: Sequence[Talker], duration: float, step: float, bearings: Bearings
) -> Iterator[float]:
    """The ends of blocks in which no talker moves far, in multiples of ``step`` seconds."""
    start, places = 0.0, dict[Talker, float]()
    for time in itertools.takewhile(duration.__gt__, itertools.count(step, step)):
        vectors = {each: each.place(time - step, time) for each in talkers}
        now = {each: float(bearings.of(v)) for each, v in vectors.items() if v is not None}
        places = now | places
        moved = any(bearings.gaps(now[each], places[each]) > _MOVED for each in now)
        if moved or time - start >= _LONGEST:
            yield (start := time)
            places = now
