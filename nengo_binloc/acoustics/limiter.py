"""Keeping a corrupt sample of a stream from deafening the gain control for minutes."""

import numpy as np

from nengo_binloc._kernels.jit import kernel

_HEADROOM = 8.0  # times full scale, or times the stream's own peak if that is greater
_GROWTH = 900.0  # nepers a second by which that peak may rise, so that any unit will do
_ABSURD, _SETTLED = 1e3, 0.1  # times the limit, after so many seconds of sound
_MESSAGE = "a sample was far too large to be sound, and was limited. Check what writes the stream."


class Limiter:
    """Scales both channels of a sample alike, if one is far beyond all that came before."""

    def __init__(self, rate: float) -> None:
        self._growth, self._settled = np.exp(_GROWTH / rate), _SETTLED * rate
        self._state = np.array([1.0, 0, 0])  # the peak, samples of sound, and absurd samples

    def process(self, block: np.ndarray) -> np.ndarray:
        """The next (samples, 2), as new doubles."""
        return _limit(np.array(block, float, order="C"), self._growth, self._settled, self._state)

    def faults(self) -> dict[str, str]:
        """The message, by its kind, if there has been a corrupt sample."""
        return {"corrupt": _MESSAGE} if self._state[2] else {}


@kernel
def _limit(x: np.ndarray, growth: float, settled: float, state: np.ndarray) -> np.ndarray:
    peak, sounding = state[0], state[1]
    for t in range(len(x)):
        size = max(abs(x[t, 0]), abs(x[t, 1]))
        if size > peak:
            excess = max(size / (_HEADROOM * peak), 1.0)
            x[t, 0], x[t, 1], peak = x[t, 0] / excess, x[t, 1] / excess, min(size, growth * peak)
            state[2] += excess > _ABSURD and sounding > settled
        sounding += size > 0
    state[0], state[1] = peak, sounding
    return x
