"""From one frame's spike counts to what each channel heard in it, by fixed linear decoders."""

from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import (
    LANES,
    across,
    fused,
    lane_bits,
    lanes,
    load,
    lowest_one,
    padded,
    to_floats,
)
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.models.duplex.network import time_reach
from nengo_binloc.spiking.circuits import EARS
from nengo_binloc.spiking.detectors import LEVELS, levels_at
from nengo_binloc.spiking.hearing import RATE

# High channels are coherent only near the true time difference, so the phase is read around
# several ITDs, this many of the network's steps apart.
_CENTRE_SPACING = 10
_NEPERS = np.log(10) / 20  # in a decibel

# A frame's rows. The first two are of the frame before: the ears' mean level and the left's
# excess, in nepers; the level is SILENT unless both heard something. Then come the mean number of
# cycles, how many of them both ears took for an onset, and the greatest power of a mean phasor.
# From PHASORS on are the mean phasors of all cycles around each centre, and then those of the
# onsets, as (real, imaginary).
LEVEL, DIFFERENCE, CYCLES, ONSETS, LOCKED, PHASORS = range(6)
SILENT = np.float32(LEVELS.floor * _NEPERS)


def _phasors(frequency: float, reach: int, centres: np.ndarray, rate: int) -> np.ndarray:
    """Each ITD's phasor, under a window one period long that slides around each centre."""
    period, itd_samples = rate / frequency, np.arange(-reach, reach + 1)[:, None]
    slide = np.arange(1 - _CENTRE_SPACING, _CENTRE_SPACING)
    room = reach + 0.5 - period / 2
    middles = np.clip(centres[:, None] + slide, -room, room)
    covered = np.clip(period / 2 + 0.5 - np.abs(itd_samples[:, :, None] - middles), 0, 1)
    window = covered @ (_CENTRE_SPACING - np.abs(slide)) / _CENTRE_SPACING**2
    # Rounding both spikes to whole steps costs this much of the phase locking.
    rounding = np.sinc(1 / period) ** 2
    return window * np.exp(2j * np.pi * itd_samples / period) / rounding


class _Decoders(NamedTuple):
    bands: np.ndarray  # (channels, centres, 3): the first detector, its first tap, and their number
    taps: np.ndarray  # (2, taps): real and imaginary, in whole vectors
    floor: float  # nepers
    step: float  # the same, of level
    reach: int  # of the level detectors, in those steps


class FrameDecoder:
    """Turns the duplex network's counts into (frames, rows, channels), for whole vectors of those.

    Its ``centres`` are the ITDs around which the phase is read. Like all ITDs in the readout,
    they are in samples at `RATE`, whatever the network's own ``rate``.
    """

    def __init__(self, frequencies: np.ndarray, max_itd: float, rate: int = RATE) -> None:
        most = max(np.ceil(max_itd * rate / _CENTRE_SPACING - 0.5), 1)
        centres = _CENTRE_SPACING * np.arange(-most, most + 1)
        reaches = time_reach(frequencies, max_itd, rate)
        bands, taps, detector, tap = [], [], 0, 0
        for frequency, reach in zip(frequencies, reaches.tolist(), strict=True):
            for column in _phasors(frequency, reach, centres, rate).T:
                first, last = np.flatnonzero(column)[[0, -1]].tolist()
                taps.append(np.zeros(padded(last + 1 - first), complex))
                taps[-1][: last + 1 - first] = column[first : last + 1]
                bands.append((detector + first, tap, len(taps[-1])))
                tap += len(taps[-1])
            detector += 2 * reach + 1
        joined, (scale, level_reach) = np.concatenate(taps), levels_at(rate)
        self.centres, self._channels = centres * (RATE / rate), len(frequencies)
        self._decoders = _Decoders(
            np.reshape(bands, (len(frequencies), -1, 3)),
            np.array([joined.real, joined.imag], np.float32),
            scale.floor * _NEPERS,
            scale.step * _NEPERS,
            level_reach,
        )

    def __call__(self, counts: Counts, channels: int) -> np.ndarray:
        """For two ears. Channels past the first ``channels`` are left silent."""
        return self.of_pairs(counts, channels, _EARS)[0]

    def of_pairs(self, counts: Counts, channels: int, pairs: np.ndarray) -> np.ndarray:
        """The same for each of the (pairs, 2) of microphones, along a first axis."""
        arrays = [np.ascontiguousarray(counts.get(name, _NONE), np.float32) for name in _COUNTERS]
        shape = len(arrays[0]), PHASORS + 4 * len(self.centres), padded(self._channels)
        frames = np.zeros((len(pairs), *shape), dtype=np.float32)
        _decode(self._decoders, *arrays, channels, pairs, frames)
        return frames


_COUNTERS = ("time", "onset time", "level", "cycles", "onsets", "loudness")
_NONE, _EARS = np.zeros((0, 0), np.float32), np.array(EARS)


@inline
def _project(
    decoders: _Decoders,
    counts: np.ndarray,
    start: int,
    f: int,
    c: int,
    n: float,
    row: int,
    out: np.ndarray,
) -> np.float32:
    """Write the mean phasors of ``n`` cycles from ``row`` on, and return the greatest power.

    The pair's detectors begin at ``start``.
    """
    bands, taps, greatest = decoders.bands, decoders.taps, np.float32(0)
    for centre in range(bands.shape[1]):
        first = start + bands[c, centre, 0]
        tap = bands[c, centre, 1]
        real = to_floats(0)
        imaginary = to_floats(0)
        for i in range(0, bands[c, centre, 2], LANES):
            fired = load(counts, f, first + i, counts.shape[1] - first - i)
            real = fused(fired, taps[0, lanes(tap + i)], real)
            imaginary = fused(fired, taps[1, lanes(tap + i)], imaginary)
        a, b = across(real) / n, across(imaginary) / n
        out[f, row + 2 * centre, c], out[f, row + 2 * centre + 1, c] = a, b
        greatest = max(greatest, a * a + b * b)
    return greatest


@inline
def _level_difference(level: np.ndarray, f: int, c: int, reach: int) -> int:
    """The level detector that fired, in steps from the middle one; at most one does in a frame."""
    cells = 2 * reach + 1
    for i in range(0, cells, LANES):
        fired = lane_bits(load(level, f, c * cells + i, cells - i) > 0.0)
        if fired:
            return i + lowest_one(fired) - reach
    return cells


@kernel
def _decode(
    decoders: _Decoders,
    time: np.ndarray,
    onset_time: np.ndarray,
    level: np.ndarray,
    cycles: np.ndarray,
    onsets: np.ndarray,
    loudness: np.ndarray,
    channels: int,
    pairs: np.ndarray,
    decoded: np.ndarray,
) -> None:
    each, width = len(decoders.bands), 2 * decoders.bands.shape[1]
    for pair in range(len(pairs)):
        frames, start = decoded[pair], pair * (time.shape[1] // len(pairs))
        for f in range(len(frames)):
            for c in range(frames.shape[2]):
                frames[f, LEVEL, c] = SILENT
            for c in range(channels):
                left, right = pairs[pair, 0] * each + c, pairs[pair, 1] * each + c
                if loudness[f, left] and loudness[f, right]:
                    steps = int(loudness[f, left] - loudness[f, right])
                    if len(level):
                        steps = _level_difference(level, f, c, decoders.reach)
                    if abs(steps) <= decoders.reach:
                        mean = (loudness[f, left] + loudness[f, right]) / 2
                        frames[f, LEVEL, c] = decoders.floor + decoders.step * mean
                        frames[f, DIFFERENCE, c] = decoders.step * steps
                n = frames[f, CYCLES, c] = (cycles[f, left] + cycles[f, right]) * np.float32(0.5)
                if n:
                    power = _project(decoders, time, start, f, c, n, PHASORS, frames)
                    frames[f, LOCKED, c] = min(power, 1)
                n = frames[f, ONSETS, c] = min(onsets[f, left], onsets[f, right])
                if n:
                    _project(decoders, onset_time, start, f, c, n, PHASORS + width, frames)
