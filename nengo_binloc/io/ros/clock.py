"""Which time on ROS's clock a place in the sound has."""

import math
from typing import Any

from nengo_binloc.errors import warn

_DRIFT = 1e-3  # the share by which a sound card's clock may be slower than ROS's
_LONGEST_BURST = 2.0  # s of sound that may be held back, and then sent at once
_PROOF = 3  # messages in a row that show a jump in their stamps to be real
_FORGETTING = 0.01  # s less of a burst that are expected after each second of sound


def stamp_of(message: Any) -> float:
    """The time in a message's header, in seconds; 0 if it has none."""
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return 0.0 if stamp is None else stamp.sec + 1e-9 * stamp.nanosec


class Stamps:
    """Doubts a topic's stamp that jumps by over ``slack`` s, unless its arrival or the next agree.

    After each message, ``was_set`` says whether its clock has been set, so that no time has passed.
    """

    def __init__(self, name: str, slack: float) -> None:
        self._name, self._slack, self._due = name, slack, (math.nan, math.nan)
        self._believed = self._doubted = 0
        self.was_set = self._unsteady = self._warned = False

    def believes(self, stamp: float, arrival: float, seconds: float = 0) -> bool:
        """Take the next message, which lasts so many ``seconds``."""
        jump, waited = stamp - self._due[0], arrival - self._due[1]
        doubtful = abs(jump) > self._slack and abs(jump - waited) > abs(jump) / 2 and arrival > 0
        if not self._warned and ((self._doubted and not doubtful) or self.was_set):
            self._warned = True
            warn(f"{self._name} has stamps that jump to and fro. Those jumps are ignored.")
        self._doubted = self._doubted + 1 if doubtful else 0
        if 0 < self._doubted < _PROOF:
            self._due, self.was_set = (self._due[0] + seconds, self._due[1] + seconds), False
            return False
        self._unsteady |= doubtful and jump < 0
        self.was_set = doubtful and (self._unsteady or self._believed < _PROOF)
        self._due, self._doubted = (stamp + seconds, arrival + seconds), 0
        self._believed += 1
        return True


class SoundClock:
    """Follows the times at which blocks at ``rate`` Hz were stamped, or arrived.

    Blocks can be late but never early, so the earliest tell the time best. After a gap of over
    ``longest`` seconds the clock was set, or the sound has started anew, and no more is counted.
    """

    def __init__(self, rate: float, longest: float = 120.0) -> None:
        self._rate, self._longest, self._origin = rate, longest, math.inf
        self.position = 0  # samples so far, with those that were lost
        # The last block's own origin; how far blocks have caught up since; the most that they have.
        self._last, self._caught_up, self._burst = -math.inf, 0.0, 0.0

    def add(
        self, samples: int, start: float | None, slack: float = math.inf, anew: bool = False
    ) -> int:
        """The position of the next block. If it is over ``slack`` s late, sound was lost.

        Blocks that have come in bursts before may be later by the length of such a burst. If the
        clock has been set ``anew``, nothing was lost.
        """
        if anew:
            self._origin, self._last = math.inf, -math.inf
        if start is not None:
            seconds, origin = samples / self._rate, start - self.position / self._rate
            caught_up = self._caught_up + min(self._last - origin, seconds)
            self._caught_up = min(max(caught_up, 0), _LONGEST_BURST)
            self._burst = max(self._caught_up, self._burst - _FORGETTING * seconds)
            if (late := origin - self._origin) > slack + self._burst:
                self.position += round(min(late, self._longest) * self._rate)
                self._origin = math.inf
            self._last = start - self.position / self._rate
            self._origin = min(self._last, self._origin + _DRIFT * seconds)
        self.position += samples
        return self.position - samples

    def time(self, seconds: float) -> float:
        """The time at so many ``seconds`` into the sound; 0 until the clock has started."""
        return self._origin + seconds if self._origin < math.inf else 0.0
