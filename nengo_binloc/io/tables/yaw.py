"""The head's heading over time: degrees, positive to the left."""

import bisect
import math
import os
import warnings

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.checks import as_numbers
from nengo_binloc.errors import BinlocWarning, InputError
from nengo_binloc.io.tables.reader import DEGREES, Column, read_table

_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "\N{GREEK SMALL LETTER MU}s", "usec", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanoseconds"], 1e-9),
}
TIME = Column("time", ["t", "timestamp", "stamp"], _SECONDS)
_COLUMNS = [TIME, Column("yaw", ["yaw angle", "yaw_angle"], DEGREES)]
_SLACK = 0.1  # s by which any log may fall short of either end of the sound
_SLOWEST_ROWS = 1.0  # s; a slow log may fall short by one of its steps, up to this
_WHOLE_TURN = 2.0  # s; a step of exactly 360 degrees that takes longer is a turn, not a wrap
_RADIAN_TURN = 0.5  # a smaller change is as likely the drift of a head that stands still


class YawLog:
    """Headings at rising ``times``, without wraps. Between two, the head turns evenly."""

    def __init__(self, name: str = "The yaw log") -> None:
        self.name = name
        self.times: list[float] = []
        self._yaws: list[float] = []

    def add(self, time: float, yaw: float) -> None:
        """Append a heading, which is reached the shorter way round, or correct the last one."""
        if not (math.isfinite(time) and math.isfinite(yaw)):
            raise InputError(f"{self.name} holds {yaw:g} degrees at {time:g} s. Give numbers.")
        if self.times:
            step = yaw - self._yaws[-1]
            if abs(step) != 360 or time - self.times[-1] < _WHOLE_TURN:
                yaw = self._yaws[-1] + math.remainder(step, 360)
            if time <= self.times[-1]:
                self._yaws[-1] = yaw
                return
        self.times.append(time)
        self._yaws.append(yaw)

    def at(self, times: ArrayLike) -> np.ndarray:
        """The heading at these times; outside the log, that at its nearer end."""
        times = np.asarray(times, dtype=float)
        first = max(bisect.bisect(self.times, times.min()) - 1, 0)
        near = slice(first, bisect.bisect(self.times, times.max()) + 1)
        return np.interp(times, self.times[near], self._yaws[near])

    def forget(self, before: float) -> None:
        """Keep only what later times need."""
        old = slice(max(bisect.bisect(self.times, before) - 1, 0))
        del self.times[old], self._yaws[old]

    def check_covers(self, sound: str, duration: float) -> None:
        """Refuse a log that leaves out the start or the end of a sound."""
        first, last = self.times[0], self.times[-1]
        step = (last - first) / max(len(self.times) - 1, 4)
        slack = min(max(step, _SLACK), _SLOWEST_ROWS)
        if first > slack or last < duration - slack:
            raise InputError(
                f"{self.name} does not cover the sound: its times run from {first:.2f} to "
                f"{last:.2f} s, and {sound} from 0 to {duration:.2f} s. Count the time in seconds "
                "from the start of the recording, and log until its end."
            )


Yaw = PathLike | ArrayLike | YawLog


def open_yaw(yaw: Yaw) -> YawLog:
    """A log from a table with the columns ``time`` and ``yaw``, or from such rows in any order."""
    if isinstance(yaw, YawLog):
        return yaw
    if isinstance(yaw, str | os.PathLike):
        log, rows = YawLog(str(yaw)), _read(yaw)
    else:
        log = YawLog()
        rows = as_numbers(yaw, log.name).astype(float)
        rows = rows.T if rows.ndim == 2 and len(rows) == 2 != rows.shape[1] else rows
        if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows):
            raise InputError(f"The yaw has shape {rows.shape}; give rows of (time, degrees).")
    for time, angle in rows[np.argsort(rows[:, 0], kind="stable")].tolist():
        log.add(time, angle)
    return log


def _read(path: PathLike) -> np.ndarray:
    rows = np.array([(row.number("time"), row.number("yaw")) for row in read_table(path, _COLUMNS)])
    yaws = rows[:, 1]
    if np.abs(yaws).max() <= 2 * np.pi + 0.01 and np.ptp(yaws) > _RADIAN_TURN:
        warnings.warn(
            f"{path} turns by only {np.ptp(yaws):.1f} degrees. If it holds radians, name the "
            "column yaw_rad.",
            BinlocWarning,
            stacklevel=3,
        )
    return rows
