"""The head's heading over time: degrees, positive to the left."""

import bisect
import math

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.errors import InputError

_SLACK = 0.1  # s by which any log may fall short of either end of the sound
SLOWEST_ROWS = 1.0  # s; a slow log may fall short by one of its steps, up to this
_WHOLE_TURN = 2.0  # s; a step of exactly 360 degrees that takes longer is a turn, not a wrap
_FRESH = 0.06  # s from the nearest row of a partial log, within which its yaw holds
_WIDEST = 1.1  # s between two such rows, up to which the head is taken to turn evenly
_FAR_TOO_LONG = 100  # times the sound's duration, for a log whose times have no unit


class YawLog:
    """Headings at rising ``times``, without wraps. Between two, the head turns evenly.

    A ``partial`` log, such as a topic's, need not cover the sound: it `knows` some times only.
    """

    def __init__(self, name: str = "The yaw log", partial: bool = False) -> None:
        self.name, self.partial = name, partial
        self.times: list[float] = []
        self._yaws: list[float] = []
        self._coarse = False  # whether its steps are whole numbers of a unit that is not named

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
        near = self._near(times)
        return np.interp(times, self.times[near], self._yaws[near])

    def knows(self, times: ArrayLike) -> np.ndarray:
        """At which of these times the heading is known."""
        times = np.asarray(times, dtype=float)
        if not self.partial:
            return np.ones(times.shape, bool)
        rows = np.array([-np.inf, *self.times[self._near(times)], np.inf])
        after = np.searchsorted(rows, times)
        since, until = times - rows[after - 1], rows[after] - times
        return (np.minimum(since, until) <= _FRESH) | (since + until <= _WIDEST)

    def _near(self, times: np.ndarray) -> slice:
        first = max(bisect.bisect(self.times, times.min()) - 1, 0)
        return slice(first, bisect.bisect(self.times, times.max()) + 1)

    def forget(self, before: float) -> None:
        """Keep only what later times need."""
        old = slice(max(bisect.bisect(self.times, before) - 1, 0))
        del self.times[old], self._yaws[old]

    def check_covers(self, sound: str, duration: float, ongoing: bool = False) -> None:
        """Refuse a log that leaves out the start or end of a sound, which may be ``ongoing``."""
        if self.partial:
            return
        first, last = self.times[0], self.times[-1]
        if (
            self._coarse
            and last - first > _FAR_TOO_LONG * max(duration, 2)
            and not (ongoing and len(self.times) < 10)
        ):
            raise InputError(self._unit_advice(last - first))
        step = (last - first) / max(len(self.times) - 1, 4)
        slack = min(max(step, _SLACK), SLOWEST_ROWS)
        if first > slack or last < duration - slack:
            raise InputError(
                f"{self.name} does not cover the sound: its times run from {first:.2f} to "
                f"{last:.2f} s, and {sound} from 0 to {duration:.2f} s. Log until the sound's "
                "end, and count seconds from its start, or give the log's time at its start as "
                "--yaw-start."
            )

    def _unit_advice(self, span: float) -> str:
        step = span / (len(self.times) - 1)
        units = [
            (1e3, "milliseconds", "ms"),
            (1e6, "microseconds", "us"),
            (np.inf, "nanoseconds", "ns"),
        ]
        word, unit = next(
            (word, unit) for most, word, unit in units if step < most or span < 100 * most
        )
        return (
            f"{self.name} has times that run over {span:g} with no unit, which is far longer than "
            f"the sound if they are seconds. They are probably {word}: name the column "
            f"time_{unit}, or else time_s."
        )
