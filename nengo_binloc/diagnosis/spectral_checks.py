"""Noticing sound that holds no direction: that of coincident microphones, and ultrasound."""

import functools
import math

import numpy as np

from nengo_binloc.diagnosis.findings import CoincidentMicrophones, Finding, Ultrasound

_FRAME, _FRAMES = 0.011, 16  # s; so many frames are judged at once, before a window of 0.2 s ends
_BAND = (200.0, 6000.0)  # Hz, in which the channels are compared
_FLOOR = 1e-5  # of the strongest frequency's power; weaker ones hold little but its leakage
_CLEAR = 0.25  # the mean coherence at one delay that only a broadband source reaches
_DELAYS = np.arange(-200, 201) * 5e-6  # s; a head's longest is under 1 ms
_NO_DELAY = 16e-6  # s; sound travels 5 mm in it
# The dB between the channels that are too many for a source straight ahead. Two microphones differ
# a little in gain, but never so alike at every frequency as two copies of one signal do.
_UNEQUAL, _UNEQUAL_COPIES, _ALIKE = 3.0, 1.0, 0.3
_SETTLED = 3  # more stretches with a delay than without one prove that the microphones are apart
_SKIRT, _ABOVE = 1.2, 100.0  # times the highest channel's frequency; times the power below that


class SpectralChecks:
    """Judges sound at ``rate`` Hz for a model whose channels reach up to ``highest`` Hz.

    It stops, and costs nothing more, once the sound has shown a time difference. Without
    ``microphones``, those are not judged.
    """

    def __init__(self, rate: float, highest: float, microphones: bool = True) -> None:
        self._rate, self._highest, self._microphones = rate, highest, microphones
        self._size = round(_FRAME * rate)
        self._frequencies = np.fft.rfftfreq(self._size, 1 / rate)
        self._band = (_BAND[0] < self._frequencies) & (
            self._frequencies < min(_BAND[1], 0.45 * rate)
        )
        self._waiting, self._count, self._judged = list[np.ndarray](), 0, 0
        self._power, self._balance = np.zeros(len(self._frequencies)), 0
        self._coincident = [math.inf, math.inf]  # from and until, in seconds of sound

    def add(self, block: np.ndarray) -> None:
        """Take the next (samples, 2)."""
        if self._balance >= _SETTLED:
            return
        self._waiting.append(np.array(block, float))
        self._count += len(block)
        if self._count >= (length := _FRAMES * self._size):
            samples = np.concatenate(self._waiting)
            while len(samples) >= length and self._balance < _SETTLED:
                self._judge(samples[:length])
                samples = samples[length:]
            self._waiting, self._count = [samples.copy()], len(samples)

    def coincident(self, time: float = math.inf) -> bool:
        """Whether the microphones seemed so after so many seconds of sound; by default, now."""
        return self._coincident[0] <= min(time, self._judged / self._rate) < self._coincident[1]

    def findings(self, ended: bool) -> list[Finding]:
        """What is wrong now."""
        if ended and not self._judged and self._count >= _FRAMES // 4 * self._size:
            self._judge(np.concatenate(self._waiting))
        found: list[Finding] = [CoincidentMicrophones()] if self.coincident() else []
        above = self._frequencies > _SKIRT * self._highest
        # The first two frequencies hold an offset or a rumble, which hides nothing.
        if self._power[above].max(initial=0) > _ABOVE * self._power[~above][2:].max(initial=0) > 0:
            peak = self._frequencies[above][self._power[above].argmax()]
            found.append(Ultrasound(float(peak), self._highest))
        return found

    def _judge(self, samples: np.ndarray) -> None:
        self._judged += len(samples)
        if not (peak := np.abs(samples).max()):
            return
        frames = samples[: len(samples) // self._size * self._size].T.reshape(2, -1, self._size)
        frames = (frames - frames.mean(axis=2, keepdims=True)) / peak
        spectra = np.fft.rfft(frames * np.hanning(self._size))
        powers = np.sum(spectra.real**2 + spectra.imag**2, axis=1)
        self._power += powers.sum(axis=0) * min(peak, 1e100) ** 2
        if not powers.max(axis=1).all():
            return
        left, right = (powers + _FLOOR * powers.max(axis=1, keepdims=True))[:, self._band]
        cross = np.sum(spectra[0][:, self._band] * spectra[1][:, self._band].conj(), axis=0)
        coherence = cross / np.sqrt(left) / np.sqrt(right)
        fits = (_steering(tuple(self._frequencies[self._band])) @ coherence).real / len(coherence)
        best = np.abs(fits).argmax()
        if abs(fits[best]) < max(_CLEAR, 4 / math.sqrt(2 * frames.shape[1] * len(coherence))):
            return
        delayed, now = abs(_DELAYS[best]) > _NO_DELAY, self._judged / self._rate
        self._balance = max(self._balance + (1 if delayed else -1), -_SETTLED)
        if self._balance >= _SETTLED:
            self._coincident[1] = now
        elif self._microphones and not delayed and self._balance < 0:
            levels, weights = 10 * np.log10(left / right), np.abs(coherence) ** 4
            level = np.average(levels, weights=weights)
            copies = np.average((levels - level) ** 2, weights=weights) < _ALIKE**2
            if fits[best] < 0 or abs(level) > (_UNEQUAL_COPIES if copies else _UNEQUAL):
                self._coincident[0] = min(self._coincident[0], now)


@functools.lru_cache(8)
def _steering(frequencies: tuple[float, ...]) -> np.ndarray:
    """(delays, frequencies): what undoes each of the `_DELAYS`."""
    return np.exp(2j * np.pi * np.outer(_DELAYS, frequencies))
