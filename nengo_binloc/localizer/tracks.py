"""Telling which source in a window is which of those that were heard before.

A source is expected at the lateral angle where it was, moved by the head's turn since, and by
anything up to its own last speed. Angles are `spread` degrees.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc.localizer.bearing import Bearing, Look, strongest
from nengo_binloc.localizer.results import Source

# Chosen on the tuning half of ``benchmarks/robot.py``.
_GATE, _WIDENING, _PAUSE = 12.0, 4.0, 2.5  # degrees; more each second, for so many seconds
_UNLIKELY = 0.15  # gates for each unit of a `Bearing`'s cost
_STOPPING = 0.25  # gates, at most, for not having kept its speed
_YOUNG, _GROWN = 0.5, 1.0  # gates that a new track yields to one with so many seconds of sound
# The further the head has turned since a track was heard, the more places it fits by chance.
_UNSEEN, _FAR = 0.15, 45.0  # gates that it yields after so many degrees
# A source that fits no track may be an echo. It goes by the nearest free track's id until its
# confidence, summed over windows of the usual length and hop, reaches _PROOF.
_PROOF, _USUAL_WINDOW = 0.95, 0.2
_LAST = 7  # windows from which its place is judged, so that a stray does not drag it away
_RECENT, _SHORTEST = 1.5, 0.35  # s from which a speed is judged, at most and at least
_LIFE, _LONGEST_LIFE = 3.0, 60.0  # s of silence that end a track; ten more for each of sound
_MOST_TRACKS, _MOST_POINTS = 16, 30
_NO_TURN = np.zeros(1)


class _Track:
    def __init__(self, number: int, bearing: Bearing, look: Look, time: float) -> None:
        self.id, self.bearing, self.time, self.heard = number, bearing, time, 0.0
        self.yaw, self._speed = look.yaw, 0.0
        self._turned = 0.0  # what turns have added to its angle so far
        self._angles = look.angle, look.angle  # without that: smoothed, and the last
        self._path, self._length = np.empty((_MOST_POINTS, 2)), 0  # of times and angles

    def distance(self, look: Look, time: float) -> tuple[float, float]:
        """How many gates a look is from where it is expected, and the likeliest turn's share."""
        pause, shifts, costs = min(time - self.time, _PAUSE), _NO_TURN, _NO_TURN
        if look.yaw != self.yaw:
            shifts, costs = self.bearing.shifts(self.yaw, look.yaw)
        moved = tuple(look.angle - angle - self._turned for angle in self._angles)
        onward, gate = self._speed * pause, _GATE + _WIDENING * pause
        return _nearest(moved, onward, gate, np.asarray(shifts, float), np.asarray(costs, float))

    def update(self, look: Look, time: float, seconds: float) -> None:
        if look.yaw != self.yaw:
            self._turned += self.distance(look, time)[1]
        angle = look.angle - self._turned
        self._length = _extend(self._path, self._length, time, angle)
        self._speed, smoothed = _course(self._path[: self._length], self._speed)
        self._angles = smoothed, angle
        self.time, self.heard, self.yaw = time, self.heard + seconds, look.yaw

    def lives(self, time: float) -> bool:
        return time - self.time <= min(_LIFE + 10 * self.heard, _LONGEST_LIFE)


@kernel
def _nearest(
    moved: tuple[float, float], onward: float, gate: float, shifts: np.ndarray, costs: np.ndarray
) -> tuple[float, float]:
    least, best = np.inf, 0.0
    for k in range(len(shifts)):
        outside = np.inf
        for angle in moved:
            rest = angle - shifts[k]
            outside = min(outside, max(min(onward, 0) - rest, rest - max(onward, 0), 0) / gate)
        slowed = _STOPPING * min(abs(moved[0] - shifts[k] - onward) / gate, 1)
        distance = outside + slowed + _UNLIKELY * costs[k]
        if distance < least:
            least, best = distance, shifts[k]
    return least, best


@kernel
def _extend(path: np.ndarray, length: int, time: float, angle: float) -> int:
    """Add a point, drop those that are too old, and return how many there are."""
    dropped = int(length == len(path))
    while length + 1 - dropped > _LAST and path[dropped, 0] < time - _RECENT:
        dropped += 1
    for k in range(length - dropped):
        path[k, 0], path[k, 1] = path[k + dropped, 0], path[k + dropped, 1]
    path[length - dropped, 0], path[length - dropped, 1] = time, angle
    return length - dropped + 1


@inline
def _insert(ordered: np.ndarray, count: int, value: float) -> None:
    while count and ordered[count - 1] > value:
        ordered[count], count = ordered[count - 1], count - 1
    ordered[count] = value


@inline
def _quantile(ordered: np.ndarray, count: int, share: float) -> float:
    below, rest = divmod(share * (count - 1), 1)
    low, high = ordered[int(below)], ordered[min(int(below) + 1, count - 1)]
    return low + rest * (high - low)


@kernel
def _course(path: np.ndarray, speed: float) -> tuple[float, float]:
    """The speed along a path, if it is long enough to tell a new one, and where it now is."""
    values, count = np.empty(len(path) ** 2), 0
    for later in range(len(path)):
        for earlier in range(later):
            span = path[later, 0] - path[earlier, 0]
            if span >= _SHORTEST:
                _insert(values, count, (path[later, 1] - path[earlier, 1]) / span)
                count += 1
    if count >= 3:
        # The median slope between pairs; a source stands still unless most of them agree.
        agreed = _quantile(values, count, 0.25) * _quantile(values, count, 0.75) > 0
        speed = _quantile(values, count, 0.5) if agreed else 0.0
    count = min(len(path), _LAST)
    for k in range(count):
        _insert(values, k, path[-1 - k, 1] + speed * (path[-1, 0] - path[-1 - k, 0]))
    return speed, _quantile(values, count, 0.5)


class Tracks:
    """Gives ids to the sources of windows that are ``window`` s long and ``hop`` s apart."""

    def __init__(self, front_from_back: bool, window: float, hop: float) -> None:
        self._front_from_back, self._hop, self._share = front_from_back, hop, min(hop / window, 1)
        self._tracks: list[_Track] = []
        self._window = window
        self._strays: list[tuple[float, float]] = []  # the last window's: angle and proof
        self._numbers = itertools.count()

    @property
    def contradicted(self) -> bool:
        """Whether a source contradicts the yaw's sign."""
        return any(track.bearing.contradicts for track in self._tracks)

    def follow(self, groups: Sequence[list[Look]], time: float, yaw: float | None) -> list[Source]:
        """The source that each group of looks is, at the window's ``time`` and last ``yaw``."""
        living = [track for track in self._tracks if track.lives(time - self._hop)]
        self._tracks = sorted(living, key=lambda track: -track.time)[:_MOST_TRACKS]
        mains, sources = [strongest(looks) for looks in groups], []
        for looks, main, (track, own) in zip(groups, mains, self._match(mains, time), strict=True):
            source = main.source if yaw is None else main.at(yaw)
            if own:
                track.update(main, time, self._hop)
            if own and yaw is not None:
                track.bearing.add(looks, self._share)
                source = track.bearing.source(looks, yaw)
            sources.append(replace(source, id=track.id))
        return sources

    def _match(self, looks: Sequence[Look], time: float) -> list[tuple[_Track, bool]]:
        """Each look's track, nearest pairs first, and whether it is more than a stray of it."""
        pairs = []
        for (n, look), track in itertools.product(enumerate(looks), self._tracks):
            distance = track.distance(look, time)[0]
            youth = _YOUNG * max(1 - track.heard / _GROWN, 0)
            unseen = _UNSEEN * min(abs(math.remainder(look.yaw - track.yaw, 360)) / _FAR, 1)
            pairs.append((distance > 1 + _STOPPING, distance + youth + unseen, n, track))
        proofs, found = list(map(self._proof, looks)), dict[int, tuple[_Track, bool]]()
        for stray, _, n, track in sorted(pairs, key=lambda pair: pair[:3]):
            free = n not in found and all(track is not taken for taken, _ in found.values())
            if free and not (stray and proofs[n] >= _PROOF):
                found[n] = track, not stray
        strays = [n for n, (_, own) in found.items() if not own]
        self._strays = [(looks[n].angle, proofs[n]) for n in strays]
        return [found.get(n) or (self._start(look, time), True) for n, look in enumerate(looks)]

    def _proof(self, look: Look) -> float:
        own = look.source.confidence * self._window / _USUAL_WINDOW
        before = [proof for where, proof in self._strays if abs(where - look.angle) < _GATE]
        return max(before) + 2 * self._share * own if before else own

    def _start(self, look: Look, time: float) -> _Track:
        bearing = Bearing(self._front_from_back, moving=True)
        self._tracks.append(_Track(next(self._numbers), bearing, look, time))
        return self._tracks[-1]
