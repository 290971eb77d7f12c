"""Where one source may be: a chance for each direction in the world, and for each speed.

A lateral angle puts a source on a cone around the axis through the ears. The cones of several
headings meet at its azimuth, even if the head's cues are not quite the model's, since a head that
is too small or too large looks like an elevation. Cones cannot tell above from below, so the grid
is the upper half of the sphere. Until the head turns, its lowest ring is enough, as it always is
for an array that hears the azimuth itself.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc.acoustics.bearings import LATERAL, Bearings, Cones
from nengo_binloc.acoustics.directions import lateral_angle, wrap_azimuth

_STEP = 2  # degrees
AZIMUTHS = np.arange(0.0, 360, _STEP)
_ELEVATIONS = np.degrees(np.arccos(np.linspace(1, 0.23, 15)))
_LEVEL = np.exp(-0.8 * (_ELEVATIONS / 30) ** 2 - 0.7 * (_ELEVATIONS > 0))[:, None]  # their prior
_LEVEL = (_LEVEL / _LEVEL.sum()).astype(np.float32)
# The index of the bearing of each elevation and each whole degree of azimuth, twice around.
_CONES = np.rint(lateral_angle(np.arange(720.0), _ELEVATIONS[:, None]) + 90).astype(np.intp)
_RING = (np.arange(720)[None] + 180) % 360
_TURN = 5.0  # degrees of yaw from which the elevation matters
_TILTED = 0.1  # the cones of an axis that rises by this much do not meet as the grid has them

# The motion model. A source is carried by the head, stands, or goes round at one of these speeds,
# in degrees a second. An array may well stand in the middle of a table, which people pass closely.
_CARRIED, _FORWARD, _ALL_AROUND = 0, (4, 8, 12, 17, 24, 36), (6, 12, 19, 27, 36, 48, 62, 80)
_AT_FIRST_CARRIED, _AT_FIRST_STANDING, _AT_FIRST_MOVING = 0.08, 0.62, 0.3
_STARTING, _CHANGING = 0.04, 0.1  # times a second that standing and moving ones change speed
_WANDERING = 1.0  # degrees squared that the azimuth's variance gains in a second
_CLIMBING = 0.3  # how often a second a source goes to the next elevation
_TICK = 0.1  # s between predictions
_FLOOR = np.float32(1e-11)  # the least chance of a cell, so that a wrong belief can be given up


class _Motion(NamedTuple):
    at_first: np.ndarray  # the chance of each speed
    speeds: np.ndarray  # one tick's (to, from)
    elevations: np.ndarray  # the same
    azimuths: Any  # sparse, with a block of (to, from) for each speed


@functools.cache
def _motion(forward: tuple[int, ...]) -> _Motion:
    from scipy.linalg import expm
    from scipy.sparse import block_diag, csr_array

    speeds = np.r_[0, np.negative(forward[::-1]), 0, forward]
    at_first = np.where(speeds, _AT_FIRST_MOVING / 2 / len(forward), _AT_FIRST_STANDING)
    at_first[_CARRIED] = _AT_FIRST_CARRIED

    def walk(rates: np.ndarray) -> np.ndarray:
        return expm(_TICK * (rates - np.diag(rates.sum(axis=0)))).astype(np.float32)

    changes = (1 - np.eye(len(speeds))) * (np.arange(len(speeds)) != _CARRIED)[:, None]
    changes *= np.where(speeds == 0, _STARTING, _CHANGING) / changes.sum(axis=0)
    climbs = np.eye(len(_LEVEL), k=1) + np.eye(len(_LEVEL), k=-1)
    climbs *= _CLIMBING / 2 * np.sqrt(_LEVEL / _LEVEL.T)
    gaps = wrap_azimuth(AZIMUTHS - AZIMUTHS[:, None])
    wander = walk((np.abs(gaps) == _STEP) * _WANDERING / 2 / _STEP**2)
    shifts = np.maximum(1 - np.abs(gaps - _TICK * speeds[:, None, None]) / _STEP, 0)
    moves = shifts @ wander
    blocks = [csr_array(each.T * (each.T > 1e-6), dtype=np.float32) for each in moves]
    return _Motion(
        at_first.astype(np.float32), walk(changes), walk(climbs), block_diag(blocks, "csr")
    )


class Belief:
    """It starts at ``time``, for a head at ``yaw``, with every direction as likely as any other.

    Attributes
    ----------
    turned
        Whether the head has turned since.
    """

    def __init__(self, time: float, yaw: float, bearings: Bearings = LATERAL) -> None:
        self._time, self._first_yaw, self.turned = time, yaw, False
        self._bearings, self._table, self._broadside = bearings, _RING, 0.0
        self._is_level = True
        if isinstance(bearings, Cones):
            x, y, z = bearings.axis
            self._is_level = abs(z) < _TILTED
            self._table, self._broadside = _CONES, math.degrees(math.atan2(-x, y))
        self._motion = _motion(_ALL_AROUND if bearings.all_around else _FORWARD)
        at_first = self._motion.at_first[:, None, None] / len(AZIMUTHS)
        self._chances = np.tile(at_first, (1, 1, len(AZIMUTHS)))
        self._cells: np.ndarray = np.empty(0, np.intp)
        self._heading = math.nan  # for which those are

    def predict(self, time: float) -> None:
        """Let the source move until then."""
        for _ in range(round((time - self._time) / _TICK)):
            _, speeds, elevations, azimuths = self._motion
            columns = self._chances.swapaxes(1, 2)
            moved = azimuths @ columns.reshape(-1, columns.shape[2])
            moved = moved.reshape(columns.shape).swapaxes(1, 2)
            moved = elevations @ moved if moved.shape[1] > 1 else moved
            self._chances = (speeds @ moved.reshape(len(moved), -1)).reshape(moved.shape)
            self._time += _TICK

    def expected(self, yaw: float) -> np.ndarray:
        """The chance of each whole bearing, for a head at this heading."""
        cells, size = self._seen_from(yaw), len(self._bearings.degrees)
        return np.bincount(cells.ravel(), self._chances.ravel(), size).astype(np.float32)

    def update(self, likelihood: np.ndarray, yaw: float) -> None:
        """Bayes's rule, with the ``likelihood`` of each whole bearing."""
        cells = self._seen_from(yaw)
        self._chances *= likelihood.take(cells)
        self._chances /= self._chances.sum()
        self._chances += _FLOOR

    @property
    def carried(self) -> bool:
        """Whether it seems to turn with the head."""
        return bool(self._chances[_CARRIED].sum() > 0.5)

    def direction(self, preference: np.ndarray, near: float) -> tuple[float, float, float]:
        """The azimuth, the size of the elevation, and the chance of an azimuth so ``near``.

        The ``preference`` for each of `AZIMUTHS` decides what the turn has left open.
        """
        chances = self._chances[_CARRIED + 1 :].sum(axis=0)
        around = chances.sum(axis=0)
        best = AZIMUTHS[(around * preference).argmax()]
        gaps = (AZIMUTHS - best + 180) % 360 - 180
        close = np.abs(gaps) <= near / 2
        azimuth = best + np.average(gaps[close], weights=around[close])
        elevation = _ELEVATIONS[chances[:, close].sum(axis=1).argmax()]
        return float(azimuth), float(elevation), float(around[np.abs(gaps) <= near].sum())

    def _seen_from(self, yaw: float) -> np.ndarray:
        """Each cell's index among the whole bearings."""
        if yaw != self._heading:
            turn = abs(math.remainder(yaw - self._first_yaw, 360))
            if not self.turned and turn > _TURN and self._is_level:
                self.turned = True
                if not self._bearings.all_around:
                    self._add_elevations()
            rows, self._heading = self._chances.shape[1], yaw
            self._cells = np.empty(self._chances.shape, np.intp)
            self._cells[:] = self._indices(yaw)[:rows]
            self._cells[_CARRIED] = self._indices(self._first_yaw)[:rows]
        return self._cells

    def _add_elevations(self) -> None:
        """Each cell gets the chance of the lowest ring's cell on the same cone and side."""
        lateral = self._bearings.degrees[self._indices(self._first_yaw)]
        facing = self._first_yaw + self._broadside
        ahead = np.cos(np.radians(AZIMUTHS - facing)) >= 0
        place = (np.where(ahead, lateral, 180 - lateral) + facing) / _STEP
        below, share, ring = np.floor(place).astype(int), np.float32(place % 1), self._chances[:, 0]
        lower, upper = (ring.take(below + n, axis=1, mode="wrap") for n in (0, 1))
        self._chances = _LEVEL * (lower + share * (upper - lower))
        self._chances /= self._chances.sum()

    def _indices(self, yaw: float) -> np.ndarray:
        first = -round(yaw + self._broadside) % 360
        return self._table[:, first : first + 360 : _STEP]
