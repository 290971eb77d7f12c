"""Guarding the cochlea from an offset and from absurd levels, while leaving onsets as they are."""

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._kernels.jit import kernel

LOUDEST = 2.0**16  # 16-bit integers that are passed as floats stay below it
_CORNER = 20.0  # Hz
_RELIEF = 2.0**-16  # by which the gain drops when a sample passes `LOUDEST`


class MiddleEarFilter:
    """A high-pass at 20 Hz. Its gain is 1, and drops for good if a sample passes `LOUDEST`."""

    def __init__(self, rate: float) -> None:
        self.drift = -np.expm1(-2 * np.pi * _CORNER / rate)
        self._state = np.array([np.nan, np.nan, 1.0])  # each ear's mean, and the gain

    def process(self, block: ArrayLike) -> np.ndarray:
        """Filter the next (samples, 2)."""
        x = np.ascontiguousarray(block, dtype=np.float64)
        out = np.empty(x.shape, dtype=np.float32)
        if len(x):
            _high_pass(x, self.drift, self._state, out)
        return out


@kernel
def _high_pass(x: np.ndarray, drift: float, state: np.ndarray, out: np.ndarray) -> None:
    if np.isnan(state[0]):
        state[0], state[1] = x[0, 0], x[0, 1]  # assigning a slice takes 2 s to compile
    left_mean, right_mean, gain = state
    for t in range(len(x)):
        left, right = x[t, 0] - left_mean, x[t, 1] - right_mean
        size = abs(left) + abs(right)
        # Rounding stalls the mean just short of a constant input; the rest is not sound.
        if size < 1e-12 * (abs(left_mean) + abs(right_mean)) + 1e-30:
            left, right = 0.0, 0.0
        while gain * size > 2 * LOUDEST:
            gain *= _RELIEF
        left_mean += drift * left
        right_mean += drift * right
        out[t, 0], out[t, 1] = gain * left, gain * right
    state[0], state[1], state[2] = left_mean, right_mean, gain
