"""Changing the sample rate of a stream without waiting for later samples.

soxr works in blocks of up to 80 ms, and any symmetric filter must look ahead. A minimum-phase one
need not. It shifts both ears' phases alike, and delays the sound by a few of its samples.
"""

import functools
import math
from fractions import Fraction

import numpy as np

from nengo_binloc._kernels.jit import kernel

_TAPS = 72  # at the lower rate: flat to 0.45 of it, and about 100 dB down from 0.55
_KAISER = 11.0
_PHASES = 2048  # for each sample at the lower rate; more exact ones than that are rounded
_FINE = 4  # times the lower rate, at which the filter is designed


@functools.cache
def _spectrum() -> np.ndarray:
    """The minimum-phase low-pass, from the folded cepstrum of a windowed sinc."""
    times, size = np.arange(-_TAPS * _FINE // 2, _TAPS * _FINE // 2 + 1) / _FINE, 2**15
    gain = np.abs(np.fft.rfft(np.sinc(times) * np.kaiser(len(times), _KAISER), size))
    cepstrum = np.fft.irfft(np.log(gain + 1e-7))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return np.fft.rfft(np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[: len(times)], 512)


@functools.lru_cache(maxsize=8)
def _taps(ratio: Fraction) -> np.ndarray:
    """(phases, taps), oldest sample first, for ``ratio`` samples in for each that goes out."""
    slower, finer = max(float(ratio), 1.0), 256
    phases = min(ratio.denominator, math.ceil(_PHASES / slower))
    ages = np.arange(4 * math.ceil(_TAPS * slower / 4))[::-1] + np.arange(phases)[:, None] / phases
    response = np.fft.irfft(_spectrum(), 512 * finer)
    taps = np.interp(ages / slower * _FINE * finer, np.arange(len(response)), response)
    return taps / taps.sum(axis=1, keepdims=True)


class PromptResampler:
    """A `Resampler` that gives each sample as soon as its time has come."""

    def __init__(self, rate_in: float, rate_out: float, channels: int = 2) -> None:
        self._channels = channels
        self._ratio = Fraction(rate_in / rate_out).limit_denominator(2**20)
        self._taps = None if self._ratio == 1 else _taps(self._ratio)
        self._past: np.ndarray | None = None
        self._position = 0  # of the next output within the next block, in 1 / denominator samples

    def process(self, block: np.ndarray, last: bool = False) -> np.ndarray:
        """The output up to the end of ``block``. There is never any left to flush."""
        if self._taps is None or not len(block):
            return block
        if self._past is None:  # so that an offset makes no click
            self._past = np.tile(block[0], (self._taps.shape[1] - 1, 1))
        (step, unit), x = self._ratio.as_integer_ratio(), np.concatenate([self._past, block])
        out = np.empty((max(-((self._position - len(block) * unit) // step), 0), self._channels))
        _filter(self._taps, x.ravel(), self._position, step, unit, out)
        self._past = x[len(block) :]
        self._position += len(out) * step - len(block) * unit
        return out


@kernel
def _filter(
    taps: np.ndarray, x: np.ndarray, position: int, step: int, unit: int, out: np.ndarray
) -> None:
    width = out.shape[1]
    for n in range(len(out)):
        sample, part = divmod(position + n * step, unit)
        row = part * len(taps) // unit
        for first in range(0, width, 2):  # two channels at once; an odd last one is taken twice
            second = min(first + 1, width - 1)
            left = right = other_left = other_right = 0.0
            # Two sums for each, which do not wait for each other.
            for k in range(0, taps.shape[1], 2):
                at = width * (sample + k)
                a = taps[row, np.uint64(k)]
                b = taps[row, np.uint64(k + 1)]
                left += a * x[np.uint64(at + first)]
                right += a * x[np.uint64(at + second)]
                other_left += b * x[np.uint64(at + width + first)]
                other_right += b * x[np.uint64(at + width + second)]
            out[n, first], out[n, second] = left + other_left, right + other_right
