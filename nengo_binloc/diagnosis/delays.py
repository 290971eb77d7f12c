"""The delay between two channels, by generalised cross-correlation (Knapp and Carter, 1976)."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from nengo_binloc.diagnosis.stretches import BAND, Spectra, Stretch

LONGEST = 0.25  # s; no longer delay is sought
CLEAR = 6.5  # standard deviations; the peak of unrelated sounds is near 3.5, and a tone's below 5
CERTAIN = 8.0  # and that of unrelated sounds that start abruptly together stays below this
_SHORT = 6e-3  # s, up to which the frames of a stretch overlap enough to show a delay
_LAGS = 2048  # in a frame's length
_TAPER = 0.02  # s; an abrupt edge would be a click that both channels share
_STANDS_OUT = 2.0  # times the peak at shorter delays
_LOW, _HIGH = 600.0, 2500.0  # Hz; a head casts no shadow below the first, and does above the second
_POOLED = 6  # bins
# The pools' squared coherence: its sum in a band that a source fills, and its mean in noise.
_FILLED, _BY_CHANCE = 0.4, 0.02


class Delay(NamedTuple):
    """The ``seconds`` by which a second channel is late; arrays of these for several pairs."""

    seconds: np.ndarray
    clarity: np.ndarray  # the peak, in standard deviations of what unrelated sounds give
    sign: np.ndarray  # of the peak, which is negative if one polarity is reversed


def _peak(correlation: np.ndarray, step: float, reach: float) -> Delay:
    """Of circular correlations whose lags are ``step`` seconds apart, between those lags."""
    count = correlation.shape[-1]
    lags = np.arange(-(most := min(round(reach / step), count // 2 - 1)), most + 1)
    best = lags[np.abs(correlation[..., lags]).argmax(axis=-1)][..., None]
    before, own, after = np.take_along_axis(correlation, best + np.arange(-1, 2), -1).T
    bend = np.where(own, 2 * own - before - after, 1)
    offset = np.clip((after - before) / (2 * bend + 1e-30), -0.5, 0.5)
    deviation = np.sqrt(np.mean(correlation**2, axis=-1)) + 1e-30
    return Delay((best[..., 0] + offset) * step, np.abs(own) / deviation, np.sign(own))


def short_delay(phasors: np.ndarray, frequencies: np.ndarray, usual: float = _SHORT) -> Delay:
    """From the mean phasors of one pair or of several, at the frequencies of a `Stretcher`.

    A delay beyond the ``usual`` seconds must stand out, since an ear that is turned away from the
    source may hear an echo best.
    """
    step = frequencies[1] - frequencies[0]
    spectrum = np.zeros((*phasors.shape[:-1], _LAGS // 2 + 1), np.complex64)
    spectrum[..., np.rint(frequencies / step).astype(int)] = phasors.conj()
    correlation = fft.irfft(spectrum)
    far, near = (_peak(correlation, 1 / (step * _LAGS), x) for x in (_SHORT, min(usual, _SHORT)))
    return Delay(*np.where(far.clarity > _STANDS_OUT * near.clarity, far, near))


def long_delay(
    stretch: Stretch, pair: tuple[int, int], rate: float, rival: float = 0.0
) -> float | None:
    """The delay of a pair's second channel in seconds, if it is clear and too long for a frame.

    It is none if the first wavefronts have a `short_delay` of the ``rival`` clarity beyond doubt.
    """
    if rival > CERTAIN:
        return None
    times = np.arange(len(stretch.samples), dtype=np.float32) / np.float32(rate * _TAPER)
    taper = np.minimum(np.minimum(times, times[::-1]), 1)
    size = fft.next_fast_len(len(taper) + round(LONGEST * rate), real=True)
    first, second = fft.rfft(stretch.samples.T[list(pair)] * taper, size)
    low, high = (round(min(each, 0.45 * rate) * size / rate) for each in BAND)
    cross = second[:high] * first[:high].conj()
    cross /= np.abs(cross) + 1e-20
    cross[:low] = 0
    correlation = fft.irfft(cross, fft.next_fast_len(3 * high, real=True))
    far, near = (_peak(correlation, size / rate / len(correlation), x) for x in (LONGEST, _SHORT))
    is_clear = far.clarity > max(CERTAIN, _STANDS_OUT * float(near.clarity))
    return float(far.seconds) if is_clear else None


def shadow(spectra: Spectra, frequencies: np.ndarray, delay: float) -> float | None:
    """The dB by which the first of two channels gains on the second, from low frequencies to high.

    No microphone's gain changes that. It is None unless the source with this ``delay`` fills both
    bands.
    """
    starts = np.arange(0, len(frequencies), _POOLED)
    aligned = spectra.direct[0] * np.exp(-2j * np.pi * frequencies * delay)
    rows = aligned, spectra.squares, spectra.weights, spectra.levels[0] - spectra.levels[1]
    direct, squares, weights, differences = (np.add.reduceat(row, starts) for row in rows)
    coherent = np.maximum(np.abs(direct) ** 2 - 2 * squares, 0) / weights**2
    bands = [coherent * (frequencies[starts] < _LOW), coherent * (frequencies[starts] > _HIGH)]
    if bands[0].sum() < _FILLED or bands[1].sum() < _FILLED + _BY_CHANCE * len(starts):
        return None
    low, high = (each @ differences / (each @ weights) for each in bands)
    return float(high - low)
