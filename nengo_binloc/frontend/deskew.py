"""Bringing two channels back into step."""

import numpy as np

_HALF = 24  # taps on each side of an interpolating filter's centre, by which both channels are late


class Deskew:
    """Delays the first of two channels by ``samples``, or the second if that is negative.

    Each takes half of a fraction of a sample, so that both keep the same spectrum.
    """

    def __init__(self, samples: float) -> None:
        whole, times = round(samples), np.arange(-_HALF, _HALF + 1)
        shifts = np.array([[1], [-1]]) * (samples - whole) / 2
        self._taps = (
            np.sinc(times - shifts) * np.cos(np.pi * (times - shifts) / (2 * _HALF + 1)) ** 2
        )
        self._past = [np.zeros(2 * _HALF + max(sign * whole, 0)) for sign in (1, -1)]

    def process(self, block: np.ndarray) -> np.ndarray:
        """The next (samples, 2)."""
        out = np.empty((len(block), 2))
        for channel, taps in enumerate(self._taps if len(block) else ()):
            joined = np.concatenate([self._past[channel], block[:, channel]])
            out[:, channel] = np.convolve(joined[: len(block) + 2 * _HALF], taps, "valid")
            self._past[channel] = joined[len(block) :]
        return out
