"""From one frame's spike counts to what each channel heard in it, by fixed linear decoders."""

from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import LANES, load, store, to_floats
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.models.duplex.network import time_reach
from nengo_binloc.spiking.detectors import LEVEL_REACH, LEVELS
from nengo_binloc.spiking.hearing import RATE

# High channels are coherent only near the true time difference, so the phase is read around
# several leads, this many steps apart.
CENTRE_SPACING = 10
NEPERS_PER_STEP = LEVELS.step * np.log(10) / 20

# A channel's columns. The first two are of the frame before: the ears' mean level and the left's
# excess, in nepers; the level is SILENT unless both heard something. Then come the mean number of
# cycles, and how many of them both ears took for an onset. From PHASORS on are the sums of the
# phasors of all cycles around each centre, and then those of the onsets, as (real, imaginary).
LEVEL, DIFFERENCE, CYCLES, ONSETS, PHASORS = range(5)
SILENT = np.float32(LEVELS.floor * np.log(10) / 20)


def centres_for(max_itd: float) -> np.ndarray:
    """The leads, in steps, around which the phase is read."""
    most = max(np.ceil(max_itd * RATE / CENTRE_SPACING - 0.5), 1)
    return CENTRE_SPACING * np.arange(-most, most + 1)


def _phasors(frequency: float, reach: int, centres: np.ndarray) -> np.ndarray:
    """Each lead's phasor, under a window one period long that slides around each centre."""
    period, leads = RATE / frequency, np.arange(-reach, reach + 1)[:, None]
    slide = np.arange(1 - CENTRE_SPACING, CENTRE_SPACING)
    room = reach + 0.5 - period / 2
    middles = np.clip(centres[:, None] + slide, -room, room)
    covered = np.clip(period / 2 + 0.5 - np.abs(leads[:, :, None] - middles), 0, 1)
    window = covered @ (CENTRE_SPACING - np.abs(slide)) / CENTRE_SPACING**2
    # Rounding both spikes to whole steps costs this much of the phase locking.
    rounding = np.sinc(1 / period) ** 2
    return window * np.exp(2j * np.pi * leads / period) / rounding


class _Decoders(NamedTuple):
    starts: np.ndarray  # each channel's first time detector
    phasors: np.ndarray  # (time detectors, 2 * centres)


class FrameDecoder:
    """Turns the duplex network's counts into (frames, channels, columns)."""

    def __init__(self, frequencies: np.ndarray, max_itd: float) -> None:
        self.centres, reach = centres_for(max_itd), time_reach(frequencies, max_itd)
        phasors = [_phasors(*each, self.centres) for each in zip(frequencies, reach, strict=True)]
        self._decoders = _Decoders(
            np.cumsum([0, *(2 * reach + 1)]),
            np.concatenate(phasors).astype(np.complex64).view(np.float32),
        )

    def __call__(self, counts: Counts, channels: int) -> np.ndarray:
        """Channels past the first ``channels`` are left silent."""
        names = ("time", "onset time", "level", "cycles", "onsets", "loudness")
        arrays = [np.array(counts[name], dtype=np.float32, order="C", copy=None) for name in names]
        shape = len(arrays[0]), len(self._decoders.starts) - 1, PHASORS + 4 * len(self.centres)
        frames = np.zeros(shape, dtype=np.float32)
        frames[..., LEVEL] = SILENT
        _decode(self._decoders, *arrays, channels, frames)
        return frames


@inline
def _project(
    counts: np.ndarray, first: int, stop: int, decoders: np.ndarray, out: np.ndarray, at: int
) -> None:
    """``counts[first:stop] @ decoders[first:stop]``, in an order that no batch size changes."""
    for column in range(0, decoders.shape[1], LANES):
        n, total = decoders.shape[1] - column, to_floats(0)
        for i in range(first, stop):
            if counts[i]:
                total = total + load(decoders, i, column, n) * counts[i]
        store(out, 0, at + column, n, total)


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
    frames: np.ndarray,
) -> None:
    right, width, cells = frames.shape[1], decoders.phasors.shape[1], 2 * LEVEL_REACH + 1
    for c in range(channels):
        first, stop = decoders.starts[c], decoders.starts[c + 1]
        for f in range(len(frames)):
            row = frames[f, c : c + 1]
            for cell in range(cells):
                if level[f, c * cells + cell]:  # at most one fires in a frame
                    steps = (loudness[f, c] + loudness[f, right + c]) / 2
                    row[0, LEVEL] += NEPERS_PER_STEP * steps
                    row[0, DIFFERENCE] = NEPERS_PER_STEP * (cell - LEVEL_REACH)
                    break
            row[0, CYCLES] = (cycles[f, c] + cycles[f, right + c]) / 2
            row[0, ONSETS] = min(onsets[f, c], onsets[f, right + c])
            if row[0, CYCLES]:
                _project(time[f], first, stop, decoders.phasors, row, PHASORS)
            if row[0, ONSETS]:
                _project(onset_time[f], first, stop, decoders.phasors, row, PHASORS + width)
