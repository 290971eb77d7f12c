"""Which time on ROS's clock a place in the sound has."""

_DRIFT = 1e-3  # the share by which a sound card's clock may be slower than ROS's
_LONGEST_GAP = 120.0  # s; beyond it the clock was set, or the sound has started anew


class SoundClock:
    """Follows the times at which blocks at ``rate`` Hz were stamped, or arrived.

    Blocks can be late but never early, so the earliest tell the time best.
    """

    def __init__(self, rate: float) -> None:
        self._rate, self._origin = rate, float("inf")
        self.position = 0  # samples so far, with those that were lost

    def add(self, samples: int, start: float, slack: float = float("inf")) -> int:
        """The position of the next block. If it is over ``slack`` s late, sound was lost."""
        if (late := start - self.time(self.position / self._rate)) > slack:
            self.position += round(min(late, _LONGEST_GAP) * self._rate)
        origin = start - self.position / self._rate
        self._origin = (
            origin if late > slack else min(origin, self._origin + _DRIFT * samples / self._rate)
        )
        self.position += samples
        return self.position - samples

    def time(self, seconds: float) -> float:
        """The time at so many ``seconds`` into the sound."""
        return self._origin + seconds
