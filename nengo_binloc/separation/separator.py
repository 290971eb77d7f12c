"""From the microphones' samples to each source's, a block at a time."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from scipy import fft, signal

from nengo_binloc.separation.mixture import Mixture
from nengo_binloc.separation.mount import Mount

_HOP, _HOPS = 0.024, 4  # s, and their number in a frame
_HIGHEST = 8000.0  # Hz; above it, one microphone is passed with the gain of the octave below
_FULL, _RELEASE = 0.99, 0.2  # the limiter's ceiling, and the seconds in which it recovers by e


class Separator:
    """Filters sound at ``rate`` Hz, with so many ``steps`` of the `Mixture` for each block.

    Attributes
    ----------
    hop
        Each block must be a whole number of so many samples.
    delay
        The samples by which the output is late.
    """

    def __init__(self, mount: Mount, rate: float, steps: int) -> None:
        self._rate, self.hop = rate, fft.next_fast_len(round(_HOP * rate), real=True)
        self.delay, window = (_HOPS - 1) * self.hop, signal.windows.hann(_HOPS * self.hop, False)
        self._stft = signal.ShortTimeFFT(window, self.hop, rate, phase_shift=None)
        self._bins = int(np.searchsorted(self._stft.f, _HIGHEST, "right"))
        self._mixture = Mixture(mount, self._stft.f[: self._bins], steps)
        self._before = np.zeros((mount.microphones, self.delay))
        self._tails: dict[Hashable, np.ndarray] = {}

    def process(
        self, block: np.ndarray, vectors: Mapping[Any, np.ndarray]
    ) -> dict[Hashable, np.ndarray]:
        """The next samples of the sources at these unit ``vectors``, and of those that fade out."""
        samples, length = np.hstack([self._before, block.T]), len(block)
        self._before, waves = samples[:, -self.delay :], {}
        if vectors:
            first, frames = _HOPS // 2, length // self.hop
            spectra = self._stft.stft(samples, p0=first, p1=first + frames).transpose(1, 2, 0)
            parts = self._parts(np.ascontiguousarray(spectra), vectors, length / self._rate)
            padded = np.pad(parts, [(0, 0), (0, 0), (_HOPS - 1, _HOPS - 1)])
            waves = dict(zip(vectors, self._stft.istft(padded, k1=samples.shape[1]), strict=True))
        for name, tail in self._tails.items():
            waves.setdefault(name, np.zeros(samples.shape[1]))[: self.delay] += tail
        self._tails = {name: wave[length:] for name, wave in waves.items() if wave[length:].any()}
        return {name: wave[:length] for name, wave in waves.items()}

    def _parts(
        self, spectra: np.ndarray, vectors: Mapping[Any, np.ndarray], seconds: float
    ) -> np.ndarray:
        low, high = spectra[: self._bins], spectra[self._bins :]
        parts, octave = self._mixture.part(low, vectors, seconds), slice(self._bins // 2, None)
        passed = np.sum(np.abs(parts[:, octave]) ** 2, axis=1, keepdims=True)
        gains = passed / (np.sum(np.abs(low[octave]) ** 2, axis=0).mean(axis=1) + 1e-30)
        loudest = np.abs(low[octave]).sum(axis=(0, 1)).argmax()
        return np.concatenate([parts, np.sqrt(gains.clip(max=1)) * high[..., loudest]], axis=1)


class PeakLimiter:
    """Turns one sound at ``rate`` Hz down wherever it would clip."""

    def __init__(self, rate: float) -> None:
        self._fall, self._excess = 1 / (_RELEASE * rate), 0.0  # nepers

    def process(self, wave: np.ndarray) -> np.ndarray:
        fallen = self._fall * np.arange(1, len(wave) + 1)
        excess = np.log(np.maximum(np.abs(wave) / _FULL, 1)) + fallen
        excess = np.maximum(np.maximum.accumulate(excess), self._excess) - fallen
        self._excess = excess[-1] if len(wave) else self._excess
        return wave * np.exp(-excess)
