"""Noticing that a recording's two channels carry one signal, as mono saved in stereo does."""

import numpy as np

from nengo_binloc._kernels.jit import kernel
from nengo_binloc.diagnosis.findings import Finding, SameSignal

_SAME = 1e-5  # of the slopes' power; two microphones' own noise alone differs by more
_ENOUGH = 0.5  # s of sound, by which a stream that goes on is judged


class MonoDetector:
    """Compares the channels' slopes, in which a low hum that both share counts for little."""

    def __init__(self, rate: float) -> None:
        # The last sample; the power of the slopes' difference and sum; how many were not 0.
        self._enough, self._state = _ENOUGH * rate, np.array([np.nan, np.nan, 0, 0, 0])
        self._same: bool | None = None

    def add(self, block: np.ndarray) -> None:
        """Take the next (samples, 2)."""
        _compare(np.ascontiguousarray(block, dtype=float), self._state)

    def findings(self, ended: bool) -> list[Finding]:
        """A finding if the channels have been the same.

        A stream that goes on is judged by its latest stretch, so that a change is noticed.
        """
        *_, apart, together, sounding = self._state.tolist()
        if sounding >= self._enough or (ended and self._same is None):
            self._same, self._state[2:] = apart < _SAME * together, 0
        return [SameSignal()] if self._same else []


@kernel
def _compare(x: np.ndarray, state: np.ndarray) -> None:
    if len(x) and np.isnan(state[0]):
        state[0], state[1] = x[0, 0], x[0, 1]
    last_left, last_right, apart, together, sounding = state
    for t in range(len(x)):
        left, right = x[t, 0] - last_left, x[t, 1] - last_right
        apart, together = apart + (left - right) ** 2, together + (left + right) ** 2
        last_left, last_right, sounding = x[t, 0], x[t, 1], sounding + (left != 0)
    for index, value in enumerate((last_left, last_right, apart, together, sounding)):
        state[index] = value
