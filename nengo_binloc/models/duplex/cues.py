"""From one frame's spike counts to the cues of each channel, weighted by how sure they are.

A channel's cue is a vector that has unit length when one source is all that it hears. With
``x`` the level difference in nepers and ``phi`` the phase difference, it is
``(sech(x) cos(phi), sech(x) sin(phi), tanh(x))``. Noise that is unrelated in the two ears shortens
the mean of such vectors without turning it, so they can be added up, and length is coherence.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import kernel
from nengo_binloc._kernels.simd import LANES, load, store, to_floats
from nengo_binloc._kernels.threads import share, spans, thread_count
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.models.duplex.network import (
    DECIBELS_PER_SPIKE,
    LEVEL_REACH,
    LEVELS,
    time_reach,
)
from nengo_binloc.spiking.hearing import FRAME, RATE

# High channels are coherent only near the true time difference, so the phase is read around
# several leads, this many steps apart.
CENTRE_SPACING = 10
TINY = 1e-36  # stands in for the weight of a silent channel
# These three were chosen for the least error on the tuning half of the benchmarks' trials.
_COHERENCE_POWER = 1.5  # of a channel's coherence, in its vote
_HALF_CERTAIN = 4.0  # locking, in units of chance, at which a channel is half trusted
_TUNING_WIDTH = 0.3  # bandwidths off its own frequency at which a channel's weight is halved
_IDENTICAL = 5e-5  # misfit to equal ears; a measured head's median plane has more


def centres_for(max_itd: float) -> np.ndarray:
    """The leads, in steps, around which the phase is read."""
    most = max(np.ceil(max_itd * RATE / CENTRE_SPACING - 0.5), 1)
    return CENTRE_SPACING * np.arange(-most, most + 1)


@dataclass(frozen=True)
class Cues:
    """The parts of a features array: (..., channels), and (..., channels, centres) if complex."""

    phase: np.ndarray  # the first two components of the weighted cues, as one complex number
    level: np.ndarray  # the third
    weight: np.ndarray
    locking: np.ndarray  # the phase again, weighted without regard to coherence ...
    chance: np.ndarray  # ... and the variance that unrelated noise would give it

    @classmethod
    def of(cls, features: np.ndarray) -> "Cues":
        pairs = np.ascontiguousarray(features[..., 3:], dtype=np.float32).view(np.complex64)
        phase, locking = np.split(pairs, 2, axis=-1)
        return cls(phase, features[..., 0], features[..., 1], locking, features[..., 2])

    @cached_property
    def length(self) -> np.ndarray:
        """Each channel's length, around the lead at which that is greatest."""
        return np.hypot(np.abs(self.phase).max(axis=-1), self.level)

    @property
    def coherence(self) -> np.ndarray:
        """0 for noise, 1 for one source alone."""
        return np.minimum(self.length / (self.weight + TINY), 1)

    @cached_property
    def locked(self) -> np.ndarray:
        """The power of each channel's locking over that of chance: about 1 for unrelated noise."""
        return np.abs(self.locking).max(axis=-1).astype(float) ** 2 / (self.chance + TINY)

    @cached_property
    def vote(self) -> np.ndarray:
        """The factor on each channel: it favours the coherent and certain, and tempers the loud."""
        certainty = self.locked / (self.locked + _HALF_CERTAIN)
        return self.coherence**_COHERENCE_POWER * certainty**2 / np.sqrt(self.weight + TINY)

    @property
    def influence(self) -> np.ndarray:
        """What each channel adds to a direction that fits it perfectly."""
        return self.vote * self.length

    @property
    def identical(self) -> bool:
        """Whether both ears heard the same: no difference in level, nor in phase at lead 0."""
        central = self.phase[:, self.phase.shape[1] // 2]
        whole = self.vote @ np.hypot(np.abs(central), self.level)
        return bool(self.vote @ central.real > (1 - _IDENTICAL) * whole)


class _Decoders(NamedTuple):
    starts: np.ndarray  # each channel's first time detector
    phasors: np.ndarray  # (time detectors, 2 * centres)
    levels: np.ndarray  # (level detectors of one channel, 3): 1, tanh and sech
    amplitudes: np.ndarray  # by a loudness neuron's count
    cycles: np.ndarray  # of each channel's centre frequency in a frame
    looks: np.ndarray  # its bandwidth times a frame: the number of independent looks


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


class CueReader:
    """Turns the duplex network's counts into features that `Cues.of` takes apart."""

    def __init__(self, frequencies: np.ndarray, max_itd: float) -> None:
        self.centres, reach = centres_for(max_itd), time_reach(frequencies, max_itd)
        phasors = [_phasors(*each, self.centres) for each in zip(frequencies, reach, strict=True)]
        nepers = np.arange(-LEVEL_REACH, LEVEL_REACH + 1) * LEVELS.step * np.log(10) / 20
        self._decoders = _Decoders(
            np.cumsum([0, *(2 * reach + 1)]),
            np.concatenate(phasors).astype(np.complex64).view(np.float32),
            np.stack([nepers**0, np.tanh(nepers), 1 / np.cosh(nepers)], 1, dtype=np.float32),
            10 ** ((LEVELS.floor + DECIBELS_PER_SPIKE * np.arange(FRAME + 1)) / 20),
            frequencies * FRAME / RATE,
            erb(frequencies) * FRAME / RATE,
        )

    def read(self, counts: Counts, channels: int) -> np.ndarray:
        """(frames, channels, features), from the first ``channels`` channels."""
        names = ("time", "level", "cycles", "loudness")
        arrays = [np.array(counts[name], dtype=np.float32, order="C", copy=None) for name in names]
        # Another package's back end may read the counters alone. The limits suit float32.
        gains = counts["gain"][:, 0] if "gain" in counts else np.ones(len(arrays[0]))
        arrays.append(np.clip(gains, 1e-7, 1e7))
        shape = len(arrays[0]), len(self._decoders.cycles), 3 + 4 * len(self.centres)
        features = np.zeros(shape, dtype=np.float32)

        def job(start: int, stop: int) -> None:
            _read(self._decoders, *arrays, start, stop, features)

        threads = thread_count(None)
        share(job, spans(channels, 2 * threads), threads, 4 * arrays[0].size)
        return features


@kernel
def _project(counts: np.ndarray, decoders: np.ndarray, out: np.ndarray) -> None:
    """``out[0] = counts @ decoders``, in an order that no library or batch size changes."""
    for at in range(0, decoders.shape[1], LANES):
        n, even, odd = decoders.shape[1] - at, to_floats(0), to_floats(0)
        for i in range(0, len(counts) - 1, 2):
            even = even + load(decoders, i, at, n) * counts[i]
            odd = odd + load(decoders, i + 1, at, n) * counts[i + 1]
        last = len(counts) - 1  # a delay line has an odd number of detectors
        store(out, 0, at, n, even + odd + load(decoders, last, at, n) * counts[last])


@kernel
def _read(
    decoders: _Decoders,
    time: np.ndarray,
    level: np.ndarray,
    cycles: np.ndarray,
    loudness: np.ndarray,
    gains: np.ndarray,
    low: int,
    high: int,
    features: np.ndarray,
) -> None:
    n_channels, n_levels, width = features.shape[1], len(decoders.levels), decoders.phasors.shape[1]
    phase, sums = np.empty((1, width), np.float32), np.empty((1, 3), np.float32)
    for c in range(low, high):
        first, stop, looks = decoders.starts[c], decoders.starts[c + 1], decoders.looks[c]
        for f in range(len(features)):
            _project(level[f, c * n_levels : (c + 1) * n_levels], decoders.levels, sums)
            n = (cycles[f, c] + cycles[f, n_channels + c]) / 2
            if sums[0, 0] == 0 or n == 0:
                continue
            _project(time[f, first:stop], decoders.phasors[first:stop], phase)
            tanh, sech, locked = sums[0, 1] / sums[0, 0], sums[0, 2] / sums[0, 0], 0.0
            for k in range(0, width, 2):
                locked = max(locked, min((phase[0, k] ** 2 + phase[0, k + 1] ** 2) / n**2, 1.0))
            # Phase alone shows as little as pi / 4 of a weak correlation.
            sech *= 1 + (4 / np.pi - 1) * (1 - locked)
            coherence = min(sech**2 * locked + tanh**2, 1.0)  # squared
            # A channel that fires off its own frequency only hears its neighbour's sound.
            detuning = max(abs(n - decoders.cycles[c]) - 0.5, 0.0) / (_TUNING_WIDTH * looks)
            tuned = 1 / (1 + detuning**2)
            left, right = int(loudness[f, c]), int(loudness[f, n_channels + c])
            amplitude = np.hypot(decoders.amplitudes[left], decoders.amplitudes[right]) / gains[f]
            weight = amplitude * tuned * coherence**2 * looks**2
            features[f, c, 0], features[f, c, 1] = weight * tanh, weight
            features[f, c, 2] = amplitude**2 / looks
            for k in range(width):
                features[f, c, 3 + k] = phase[0, k] * (weight * sech / n)
                features[f, c, 3 + width + k] = phase[0, k] * (amplitude * np.sqrt(tuned) / n)
