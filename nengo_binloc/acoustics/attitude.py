"""The turn about the true vertical, from an inertial sensor that is mounted any way up.

The conventions are those of REP 103 and REP 145: all frames are right-handed, an accelerometer at
rest reads +g upwards, and the names of frames that are not x ahead, y left and z up say so.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nengo_binloc.errors import warn

_X, _Y, _Z = _AXES = np.eye(3)
_GRAVITY = (7.0, 13.0)  # m/s²; any other force is mostly something else
_SETTLING = 1.0  # s over which the sensor's own movements average out of that force
_ALIGNED = math.cos(math.radians(30))  # a direction that is this near to an axis is that axis
_LONGEST_STEP = 1.0  # s for which a rate of turn holds
_NOTICEABLE = 10.0  # degrees of turn about a vertical that is only assumed, before a warning
_TOPPLED = math.cos(math.radians(45))
_Z_DOWN = re.compile(r"(?<![a-z])(ned|frd)(?![a-z])", re.I)


class Reading(NamedTuple):
    """What one message holds; None where it holds nothing."""

    orientation: Sequence[float] | None  # x, y, z, w: from the sensor's frame to the world's
    rates: Sequence[float] | None = None  # about the sensor's axes, rad/s
    force: Sequence[float] | None = None  # along them, m/s²
    frame: str = ""
    world: str = ""


class Attitude:
    """Turns one sensor's readings, in order of time, into degrees to the left."""

    def __init__(self, name: str) -> None:
        self._name, self._warned, self._count = name, False, 0
        self._time, self._rate, self._turned = math.nan, math.nan, 0.0
        self._force, self._world_force = np.zeros(3), np.zeros(3)
        self._first: np.ndarray | None = None  # the first orientation, as a matrix
        self._ahead: np.ndarray | None = None  # the sensor's axis whose bearing is the yaw
        self._oriented = False  # whether the orientation has ever changed

    def yaw(self, time: float, reading: Reading) -> float | None:
        """The yaw at a time in seconds; None if the reading tells nothing of it.

        The gyroscope is added up for as long as there is no orientation that changes.
        """
        rotation, self._count = _matrix(reading.orientation), self._count + 1
        # A sensor that never has an orientation sends zeros too, which the second reading shows.
        broken = rotation is None and reading.orientation is not None and self._count == 1
        if rotation is None and self._first is not None:
            return None
        step, self._time = min(time - self._time, _LONGEST_STEP), time
        if reading.force is not None and _GRAVITY[0] < math.hypot(*reading.force) < _GRAVITY[1]:
            kept = math.exp(-step / _SETTLING) if step >= 0 else 0.0
            self._force = kept * self._force + reading.force
            if rotation is not None:
                self._world_force = self._world_force + rotation @ reading.force
        if rotation is not None:
            self._first = rotation if self._first is None else self._first
            self._oriented = self._oriented or not np.array_equal(rotation, self._first)
        if self._oriented:
            return None if rotation is None else self._bearing(rotation, reading)
        start = None if rotation is None else self._bearing(rotation, reading)
        if reading.rates is None or not math.isfinite(sum(reading.rates)):
            return start
        rate = math.degrees(self._sensor_up(reading) @ reading.rates)
        if math.isfinite(change := (self._rate + rate) / 2 * step):
            self._turned += change
        self._rate = rate
        if (
            abs(self._turned) > _NOTICEABLE
            or math.hypot(*reading.rates[:2]) > abs(reading.rates[2]) + 0.2
        ):
            self._doubt(reading)
        return None if broken else (start or 0.0) + self._turned

    def _sensor_up(self, reading: Reading) -> np.ndarray:
        if self._force.any():
            return self._force / math.hypot(*self._force)
        return _named_up(reading.frame)

    def _world_up(self, reading: Reading) -> np.ndarray:
        """The world is level, or else it is the sensor's own frame as it was switched on."""
        assert self._first is not None
        if self._world_force.any():
            up = self._world_force / math.hypot(*self._world_force)
        elif _is_named(reading.world):
            return _named_up(reading.world)
        elif "optical" in reading.frame:
            up = self._first @ -_Y
        else:
            return _Z if reading.world else _named_up(reading.frame)
        axis = int(np.abs(up).argmax())
        return math.copysign(1, up[axis]) * _AXES[axis] if abs(up[axis]) > _ALIGNED else up

    def _bearing(self, rotation: np.ndarray, reading: Reading) -> float:
        """The angle about the vertical from the world's first level axis to the sensor's."""
        assert self._first is not None
        up, axes = self._world_up(reading), (_Z, _X) if "optical" in reading.frame else (_X, _Z)
        if self._ahead is None:
            self._ahead = next(axis for axis in axes if abs(up @ rotation @ axis) < _ALIGNED)
        if (up @ rotation) @ (up @ self._first) < _TOPPLED:
            self._doubt(reading)
        zero = next(axis for axis in axes if abs(up @ axis) < _ALIGNED)
        (a, b, c), (x, y, z), ahead = up.tolist(), zero.tolist(), rotation @ self._ahead
        left = np.array([b * z - c * y, c * x - a * z, a * y - b * x])
        return math.degrees(math.atan2(left @ ahead, (zero - (zero @ up) * up) @ ahead))

    def _doubt(self, reading: Reading) -> None:
        """Warn, once, if nothing has told which way is up."""
        if not (self._warned or self._force.any() or reading.world or _is_named(reading.frame)):
            self._warned = True
            warn(
                f"{self._name} has no gravity in its acceleration, and no frame whose name tells "
                "which way is up, so its z axis is taken to point up. If it does not, the turn "
                "is mirrored or missed."
            )


def _named_up(frame: str) -> np.ndarray:
    return -_Y if "optical" in frame else -_Z if _Z_DOWN.search(frame) else _Z


def _is_named(frame: str) -> bool:
    return _named_up(frame) is not _Z


def _matrix(quaternion: Sequence[float] | None) -> np.ndarray | None:
    if quaternion is None or not 0 < (norm := math.hypot(*quaternion)) < math.inf:
        return None
    x, y, z, w = (part / norm for part in quaternion)
    return 2 * np.array(
        [
            [w * w + x * x - 0.5, x * y - w * z, x * z + w * y],
            [x * y + w * z, w * w + y * y - 0.5, y * z - w * x],
            [x * z - w * y, y * z + w * x, w * w + z * z - 0.5],
        ]
    )
