"""Noticing that samples come faster or slower than their supposed format allows."""

import numpy as np

from nengo_binloc.errors import InputError, warn

_FEWEST, _MOST = 4, 2000  # steps from one message to the next that are judged
_STAMPED, _ARRIVING = 0.15, 1.0  # s over which they are; times of arrival are less even
_CLOSE = 0.04  # the share by which two paces may differ, and be the same
# The ratios of one format's pace to another's.
_MISTAKES = np.array([1 / 6, 1 / 4, 1 / 3, 1 / 2, 3 / 2, 2, 3, 4, 6, 8])


class Pace:
    """Judges the first messages on a topic that does not state its format."""

    def __init__(self, name: str, supposed: str) -> None:
        self._name, self._supposed = name, supposed
        self._times, self._lengths, self._judged = list[float](), list[float](), False

    def add(self, time: float, seconds: float, stamped: bool) -> None:
        """Take a message's time, and how long its sound would last."""
        if self._judged or not time:
            return
        self._times.append(time)
        self._lengths.append(seconds)
        count, passed = len(self._times), time - self._times[0]
        if count > _MOST or (count > _FEWEST and passed >= (_STAMPED if stamped else _ARRIVING)):
            self._judged = True
            self._judge(np.diff(self._times), np.array(self._lengths[:-1]), stamped)

    def _judge(self, steps: np.ndarray, lengths: np.ndarray, stamped: bool) -> None:
        """A pause changes the mean step, and a burst the median. A wrong format changes both."""
        mean, median = steps.sum() / lengths.sum(), np.median(steps / lengths)
        if median <= 0 or abs(mean / median - 1) > _CLOSE or abs(mean - 1) < 1.5 * _CLOSE:
            return
        message = (
            f"{self._name} brings {1 / mean:.2g} s of sound each second if it is {self._supposed}, "
            "so that is probably not its format. Give its rate, encoding and number of input "
            "channels; locating a sound needs at least 2."
        )
        # A bag that is played fast, or a simulation, also sends more than the clock allows.
        if np.abs(_MISTAKES * mean - 1).min() < _CLOSE and (stamped or mean > 1):
            raise InputError(message)
        warn(message)
