"""Guarding the cochlea from an offset and from absurd levels, while leaving onsets as they are."""

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._kernels.jit import kernel

LOUDEST = 2.0**16  # 16-bit integers that are passed as floats stay below it
_CORNER = 20.0  # Hz
_RELIEF = 2.0**-16  # by which the gain drops when a sample passes `LOUDEST`


class MiddleEarFilter:
    """A high-pass at 20 Hz. Its gain is 1, and drops for good if a sample passes `LOUDEST`."""

    def __init__(self, rate: float, inputs: int = 2) -> None:
        self.drift = -np.expm1(-2 * np.pi * _CORNER / rate)
        self._state = np.append(np.full(inputs, np.nan), 1.0)  # each input's mean, and the gain

    def process(self, block: ArrayLike) -> np.ndarray:
        """Filter the next (samples, inputs)."""
        x = np.ascontiguousarray(block, dtype=np.float64)
        out = np.empty(x.shape, dtype=np.float32)
        if len(x):
            _high_pass(x, self.drift, self._state, out)
        return out


@kernel
def _high_pass(x: np.ndarray, drift: float, state: np.ndarray, out: np.ndarray) -> None:
    inputs = x.shape[1]
    if np.isnan(state[0]):
        for c in range(inputs):
            state[c] = x[0, c]
    gain = state[inputs]
    for t in range(len(x)):
        size = offset = 0.0
        for c in range(inputs):
            size += abs(x[t, c] - state[c])
            offset += abs(state[c])
        # Rounding stalls the mean just short of a constant input; the rest is not sound.
        stalled = size < 1e-12 * offset + 1e-30
        while gain * size > inputs * LOUDEST:
            gain *= _RELIEF
        for c in range(inputs):
            change = 0.0 if stalled else x[t, c] - state[c]
            state[c] += drift * change
            out[t, c] = gain * change
    state[inputs] = gain
