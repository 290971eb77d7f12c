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
# Hz. A head casts next to no shadow below the first. In the band it casts one from the front and
# from behind alike, whereas the pinnae undo that of a source behind at higher frequencies.
_LOW, _SHADED = 600.0, (1000.0, 4500.0)
# A source fills a band if its phasors' sum is so many standard deviations of chance, and that share
# of the longest sum besides.
_FILLED, _SHARE = 1.5, 0.1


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
    bands. Level differences count by how well their phase fits it, so another source's cancel.
    """
    turn, shadows = np.exp(-2j * np.pi * frequencies * delay), []
    for low, high in (0, _LOW), _SHADED:
        band = (frequencies > low) & (frequencies < high)
        direct, levelled = (np.real(x * turn) @ band for x in (spectra.direct[0], spectra.levelled))
        chance, longest = np.sqrt(spectra.squares @ band), spectra.weights @ band
        if abs(direct) <= _FILLED * chance + _SHARE * longest:
            return None
        shadows.append(levelled / direct)
    return float(shadows[1] - shadows[0])
