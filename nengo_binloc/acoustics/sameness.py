"""Noticing that a recording's two channels carry one signal, as mono saved in stereo does."""

import numpy as np

MESSAGE = (
    "both channels carry the same signal, so it can only seem to be straight ahead. "
    "If it was not, record in stereo and do not mix the channels down."
)
_SAME = 1e-5  # of the slopes' power; two microphones' own noise alone differs by more
_ENOUGH = 0.5  # s of sound, before a stream that goes on is judged


class Sameness:
    """Compares the channels' slopes, in which a low hum that both share counts for little."""

    def __init__(self, rate: float) -> None:
        self._enough, self._last = _ENOUGH * rate, np.empty((0, 2))
        self._apart = self._together = self._sounding = 0.0

    def add(self, block: np.ndarray) -> None:
        """Take the next (samples, 2)."""
        left, right = np.diff(np.concatenate([self._last, block]).T)
        self._last = block[-1:] if len(block) else self._last
        self._apart += np.sum((left - right) ** 2)
        self._together += np.sum((left + right) ** 2)
        self._sounding += np.count_nonzero(left)

    def faults(self, ended: bool) -> dict[str, str]:
        """The message, by its kind, if the channels have been the same."""
        same = (ended or self._sounding >= self._enough) and self._apart < _SAME * self._together
        return {"same": MESSAGE} if same else {}
