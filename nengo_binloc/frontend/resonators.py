"""A cochlea for small processors: all-pole filters, at half a gammatone's arithmetic."""

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._kernels.jit import kernel
from nengo_binloc._kernels.simd import LANES, fused, load, store
from nengo_binloc.frontend.gammatone import erb

_DECAY_IN_ERBS = 1.3 * 1.019  # which makes a filter 1.3 ERB wide
STAGES = 4


class ResonatorBank:
    """A first difference, and then four equal two-pole resonators in series for each channel.

    The difference makes up for the shallow lower flank of an all-pole filter. Each resonator takes
    the output of the one before from two steps ago, so that a processor can add to that value in
    place. The gain is 1 at a channel's centre frequency.

    Attributes
    ----------
    coefficients
        (3, channels): the factors on a resonator's last two outputs, and that on the difference.
    """

    def __init__(self, frequencies: np.ndarray, rate: float, inputs: int = 2) -> None:
        turn = np.exp(2j * np.pi * frequencies / rate)
        radius = np.exp(-2 * np.pi * _DECAY_IN_ERBS * erb(frequencies) / rate)
        last, earlier = 2 * radius * turn.real, -(radius**2)
        gain = np.abs(1 - last / turn - earlier / turn**2) ** STAGES / np.abs(1 - 1 / turn)
        self.coefficients = np.array([last, earlier, gain], np.float32)
        self._previous = np.zeros((1, inputs), np.float32)
        self._state = np.zeros((2 * STAGES, inputs * len(frequencies)), np.float32)

    def process(self, block: ArrayLike) -> np.ndarray:
        """From the next (samples, inputs) to (samples, inputs * channels)."""
        x = np.concatenate([self._previous, block], dtype=np.float32)
        self._previous, out = x[-1:], np.empty((len(x) - 1, self._state.shape[1]), np.float32)
        # The offset keeps a ringing filter, and its square, out of the slow, denormal floats.
        _resonate(self.coefficients, self._state, x[1:] - x[:-1] + np.float32(1e-14), out)
        return out


@kernel
def _resonate(coefficients: np.ndarray, state: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    channels = coefficients.shape[1]
    for signal in range(x.shape[1]):
        for first in range(0, channels, LANES):
            n, at = channels - first, signal * channels + first
            p, q = load(coefficients, 0, first, n), load(coefficients, 1, first, n)
            gain = load(coefficients, 2, first, n)
            a1, a2 = load(state, 0, at, n), load(state, 1, at, n)
            b1, b2 = load(state, 2, at, n), load(state, 3, at, n)
            c1, c2 = load(state, 4, at, n), load(state, 5, at, n)
            d1, d2 = load(state, 6, at, n), load(state, 7, at, n)
            for t in range(len(x)):
                d1, d2 = fused(p, d1, fused(q, d2, c2)), d1
                c1, c2 = fused(p, c1, fused(q, c2, b2)), c1
                b1, b2 = fused(p, b1, fused(q, b2, a2)), b1
                a1, a2 = fused(p, a1, fused(q, a2, gain * x[t, signal])), a1
                store(out, t, at, n, d1)
            for row, value in enumerate((a1, a2, b1, b2, c1, c2, d1, d2)):
                store(state, row, at, n, value)
