"""Keeping a corrupt sample of a stream from deafening the gain control for minutes."""

import numpy as np

from nengo_binloc._kernels.jit import kernel

_HEADROOM = 8.0  # times full scale, or times the stream's own peak if that is greater
_GROWTH = 900.0  # nepers a second by which that peak may rise, so that any unit will do
_ABSURD, _SETTLED = 1e3, 0.1  # times the limit, after so many seconds of sound


class Limiter:
    """Scales all channels of a sample alike, if one is far beyond all that came before."""

    def __init__(self, rate: float) -> None:
        self._growth, self._settled = np.exp(_GROWTH / rate), _SETTLED * rate
        self._state = np.array([1.0, 0, 0])  # the peak, samples of sound, and absurd samples

    def process(self, block: np.ndarray) -> np.ndarray:
        """The next (samples, channels), as new doubles."""
        return _limit(np.array(block, float, order="C"), self._growth, self._settled, self._state)

    @property
    def has_limited(self) -> bool:
        """Whether there has been a sample that was absurdly large."""
        return bool(self._state[2])


@kernel
def _limit(x: np.ndarray, growth: float, settled: float, state: np.ndarray) -> np.ndarray:
    peak, sounding = state[0], state[1]
    for t in range(len(x)):
        size = 0.0
        for c in range(x.shape[1]):
            size = max(size, abs(x[t, c]))
        if size > peak:
            excess = max(size / (_HEADROOM * peak), 1.0)
            for c in range(x.shape[1]):
                x[t, c] /= excess
            peak = min(size, growth * peak)
            state[2] += excess > _ABSURD and sounding > settled
        sounding += size > 0
    state[0], state[1] = peak, sounding
    return x
