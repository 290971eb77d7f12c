"""Silencing corrupt samples, which would deafen the filters and the gain control for good."""

import itertools

import numpy as np

from nengo_binloc._kernels.jit import kernel

_NO_UNIT = 2.0**33  # beyond the floats of any stream, even those that count as 32-bit integers
# Times the peak so far: for a stream that keeps near full scale, and for one in another unit.
_BEYOND_FULL_SCALE, _ABSURD, _NEAR_FULL_SCALE = 32.0, 8e3, 4.0
_GROWTH = 900.0  # nepers a second by which that peak may rise
_SETTLED = 0.1  # s of sound in which a stream shows its unit
_HELD = 0.002  # s that are silenced after a huge sample, since its neighbours are corrupt too
_LASTING = 0.5  # s of huge samples, after which they are the stream's new unit
_APART, _FAR_APART = 8, 20  # bits between a file's sound and its corrupt frames


class Limiter:
    """Silences all channels of a sample that is not finite, or is far beyond all before it."""

    def __init__(self, rate: float) -> None:
        self._rate = float(rate)
        self._state = np.array([1.0, 0, 0, 0, 0, -1])

    def process(self, block: np.ndarray) -> np.ndarray:
        """The next (samples, channels), as new doubles."""
        return _limit(np.array(block, float, order="C"), self._rate, self._state)

    @property
    def first_corrupt(self) -> float | None:
        """The time of the first sample that was silenced, s."""
        return None if self._state[5] < 0 else self._state[5] / self._rate

    @property
    def has_limited(self) -> bool:
        """Whether any was."""
        return self.first_corrupt is not None


@kernel
def _limit(x: np.ndarray, rate: float, state: np.ndarray) -> np.ndarray:
    peak, sounding, held, excess, count, first = state
    growth = np.exp(_GROWTH / rate)
    for t in range(len(x)):
        size, finite = 0.0, True
        for c in range(x.shape[1]):
            size, finite = max(size, abs(x[t, c])), finite and abs(x[t, c]) < np.inf
        most = peak * (_BEYOND_FULL_SCALE if peak < _NEAR_FULL_SCALE else _ABSURD)
        if finite and (size > _NO_UNIT or (size > most and sounding > _SETTLED * rate)):
            held, excess = _HELD * rate, excess + (size <= _NO_UNIT)
            if excess > _LASTING * rate:
                peak, held, excess = size, 0.0, 0.0
        if held > 0 or not finite:
            x[t] = 0
            held, first = held - 1, count + t if first < 0 else first
        else:
            peak = max(peak, min(size, growth * peak))
            sounding, excess = sounding + (size > 0), max(excess - 0.1, 0.0)
    state[:] = peak, sounding, held, excess, count + len(x), first
    return x


def ceiling_of(frames: np.ndarray) -> float:
    """The size from which a file's samples are corrupt; infinite if none is.

    ``frames`` counts its short frames by the binary exponent of their peaks, from 0 for those
    under 1. Corrupt ones are a minority, with a wide gap between them and the sound.
    """
    used = np.flatnonzero(frames)
    for top, beyond in itertools.pairwise(used):
        apart = beyond - top > (_APART if 2.0**top <= _NEAR_FULL_SCALE else _FAR_APART)
        if apart and 2 * frames[: top + 1].sum() > frames.sum():
            return 2.0**top
    return np.inf
