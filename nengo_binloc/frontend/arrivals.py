"""Measuring an array: when a known source's sound reaches each microphone. It does not spike.

The method is the generalised cross-correlation with the phase transform (Knapp and Carter, 1976).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nengo_binloc.acoustics.array_geometry import WIDEST, ArrayGeometry
from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.microphone_array import stated_geometry

_BAND = 200.0, 6000.0  # Hz: that of the cues which count most
_CORNER = 2000.0  # Hz, above which frequencies count for less
_FINE_RATE = 192_000  # Hz, at which a correlation's peak is sought
_SEGMENT = 0.032  # s
_DIRECT = 0.012  # s from a response's onset that are kept; a room's echoes are mostly later
_RISE = 2.0  # times the power of the segment before; such cells hold more of the direct sound


class Arrivals(NamedTuple):
    """For each microphone."""

    times: np.ndarray  # s, after some instant
    strengths: (
        np.ndarray
    )  # the height of its correlation's peak, in standard deviations of the rest


def geometry_of(head: Head) -> ArrayGeometry:
    """That of a head with more than two receivers: as it was stated, or fitted to its responses."""
    if (stated := stated_geometry(head)) is not None:
        return stated
    times = np.array([_in_responses(each, head.rate).times for each in head.responses])
    channels = ChannelMap.plain(head.responses.shape[1])
    return ArrayGeometry.fitted(
        to_vectors(head.azimuth, head.elevation), times, channels, head.name
    )


def _in_responses(responses: np.ndarray, rate: float) -> Arrivals:
    """From (microphones, taps), against the loudest."""
    peaks, length = np.abs(responses).max(axis=0), round(_DIRECT * rate)
    start = max(int(np.argmax(peaks >= 0.3 * peaks.max())) - length // 8, 0)
    spectra = np.fft.rfft(responses[:, start : start + length], 2 * length)
    loudest = spectra[np.linalg.norm(spectra, axis=1).argmax()]
    return _peaks(_unit(spectra * loudest.conj()), rate / (2 * length), rate)


def in_recording(blocks: Iterable[np.ndarray], rate: float) -> Arrivals:
    """From blocks of (samples, microphones), against the one most like the others."""
    size = 2 * round(_SEGMENT * rate / 2)
    total, rest, before = np.zeros(()), None, np.inf
    for block in blocks:
        rest = block if rest is None else np.concatenate([rest, block])
        if len(rest) < size:
            continue
        segments = sliding_window_view(rest, size, axis=0)[:: size // 2]
        rest = rest[len(segments) * size // 2 :]
        for spectra in np.fft.rfft(segments * np.hanning(size)):
            power = np.sum(np.abs(spectra) ** 2, axis=0)
            phases = _unit(spectra) * power**0.25 * np.where(power > _RISE * before, 1, 0.2)
            total, before = total + phases[None] * phases[:, None].conj(), power
    if not total.any():
        return Arrivals(np.zeros(0), np.zeros(0))
    total = total / (np.abs(total).max(axis=(0, 1)) + 1e-30)
    each = [_peaks(row, rate / size, rate) for row in total]
    return max(each, key=lambda arrivals: np.median(np.sort(arrivals.strengths)[:-1]))


def _peaks(cross: np.ndarray, step: float, rate: float) -> Arrivals:
    """From (microphones, bins) of whitened cross-spectra, with bins ``step`` Hz apart."""
    frequencies = step * np.arange(cross.shape[1])
    used = (frequencies >= _BAND[0]) & (frequencies <= min(_BAND[1], 0.45 * rate))
    weights, size = used / (1 + frequencies / _CORNER), round(_FINE_RATE / step)
    reach = round(WIDEST / SPEED_OF_SOUND * size * step)
    lags = np.arange(-reach, reach + 1)
    whole = np.fft.irfft(cross * weights, size)
    correlation = whole[:, lags] / (1.48 * np.median(np.abs(whole), axis=1)[:, None] + 1e-30)
    best = correlation[:, 1:-1].argmax(axis=1) + 1
    below, top, above = np.take_along_axis(correlation, best[:, None] + [-1, 0, 1], axis=1).T
    between = (above - below) / (2 * (2 * top - below - above) + 1e-30)
    return Arrivals((lags[best] + between.clip(-1, 1)) / (size * step), top)


def _unit(values: np.ndarray) -> np.ndarray:
    return values / (np.abs(values) + 1e-300)
