"""A bank of finite impulse responses, whose output does not depend on the block size."""

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._kernels.jit import kernel
from nengo_binloc._kernels.simd import LANES, load, store, to_floats
from nengo_binloc._kernels.threads import share, spans, thread_count


class FirBank:
    """Filters input ``i`` through every response in ``responses[i]``: (inputs, filters, taps)."""

    def __init__(self, responses: ArrayLike, threads: int | None = None) -> None:
        taps = np.asarray(responses, dtype=np.float32)
        self._inputs, self._filters, length = taps.shape
        self._taps = np.ascontiguousarray(taps[:, :, ::-1].reshape(-1, length))
        self._past = np.zeros((self._inputs, length - 1), dtype=np.float32)
        self._threads = thread_count(threads)

    def process(self, block: ArrayLike) -> np.ndarray:
        """Filter the next (samples, inputs) into (samples, inputs * filters)."""
        new = np.asarray(block, dtype=np.float32).T
        steps = new.shape[1]
        slack = np.zeros((self._inputs, 4 * LANES), dtype=np.float32)
        x = np.ascontiguousarray(np.hstack([self._past, new, slack]))
        out = np.empty((len(self._taps), steps), dtype=np.float32)

        def job(start: int, stop: int) -> None:
            _convolve(x, self._taps, self._filters, out, start, stop)

        share(job, spans(len(out), self._threads), self._threads, steps * self._taps.size // 8)
        self._past = x[:, steps : steps + self._past.shape[1]]
        return np.ascontiguousarray(out.T)


@kernel
def _convolve(
    x: np.ndarray, taps: np.ndarray, filters: int, out: np.ndarray, start: int, stop: int
) -> None:
    steps = out.shape[1]
    for row in range(start, stop):
        signal = row // filters
        for t in range(0, steps, 4 * LANES):
            a = b = c = d = to_floats(0)
            for k in range(taps.shape[1]):
                a = a + load(x, signal, t + k, LANES) * taps[row, k]
                b = b + load(x, signal, t + k + LANES, LANES) * taps[row, k]
                c = c + load(x, signal, t + k + 2 * LANES, LANES) * taps[row, k]
                d = d + load(x, signal, t + k + 3 * LANES, LANES) * taps[row, k]
            for part, total in enumerate((a, b, c, d)):
                store(out, row, t + part * LANES, steps - t - part * LANES, total)
