"""The gain-delay encoder: undoes each direction's cues, so that the ears agree for that one."""

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.errors import InputError
from nengo_binloc.frontend.cues import Cues


def ear_delays(delay: ArrayLike) -> np.ndarray:
    """The (left, right) delays, (2, ...), that hold back whichever ear leads by ``delay``."""
    return np.maximum(np.array([delay, np.negative(delay)]), 0)


def ear_gains(gain: ArrayLike, split: bool = True) -> np.ndarray:
    """The (left, right) factors, (2, ...), that cancel a level difference of ``gain`` dB.

    With ``split`` each ear takes half of it; otherwise the louder ear is turned down by all of it.
    """
    decibels = np.array([np.negative(gain), gain])
    return 10 ** ((decibels / 2 if split else np.minimum(decibels, 0)) / 20)


class GainDelayEncoder:
    """Applies every direction's gains and delays to the output of a two-eared filterbank.

    The networks get the same spikes more cheaply, by folding both into their connections.

    Parameters
    ----------
    cues
        From `cues.best_cues`. Delays are rounded to whole samples.
    rate
        Sample rate, Hz.
    split
        As for `ear_gains`.
    """

    def __init__(self, cues: Cues, rate: float, split: bool = True) -> None:
        channels = cues.delay.shape[1]
        self._gains = ear_gains(cues.gain, split).astype(np.float32)
        self._lags = np.floor(ear_delays(cues.delay) * rate + 0.5).astype(int)
        self._columns = np.arange(2 * channels).reshape(2, 1, channels)
        self._past = np.zeros((self._lags.max(), 2 * channels), dtype=np.float32)

    def process(self, block: ArrayLike) -> np.ndarray:
        """From the next (samples, 2 * channels) to (samples, 2, directions, channels)."""
        new = np.asarray(block, dtype=np.float32)
        if new.shape[1:] != self._past.shape[1:]:
            raise InputError(
                f"The gain-delay encoder takes (samples, {self._past.shape[1]}), not {new.shape}."
            )
        line = np.vstack([self._past, new])
        now = np.arange(len(self._past), len(line)).reshape(-1, 1, 1, 1)
        self._past = line[len(new) :]
        return self._gains * line[now - self._lags, self._columns]
