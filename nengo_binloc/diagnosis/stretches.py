"""Cutting sound into stretches, and sorting each one's spectra into direct sound and echoes.

Where the level at some frequency leaps, the first wavefront has arrived, and the phase between two
microphones is that of the source's direction. Where it falls, a room's echoes are dying away, and
those come from all around.
"""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

SECONDS = 0.5  # of a stretch, roughly
BAND = (100.0, 7000.0)  # Hz
_FRAME = 0.032  # s; frames overlap by half
_BEFORE = 3  # frames that a frame's level is compared with
_FEWEST = 6  # frames of a last, short stretch
_FEWEST_BINS = 16  # a spectrum that ends lower shows no delay
_LEAP, _ONSET_ABOVE, _TAIL_ABOVE = 6.0, 11.0, 5.0  # dB: over the frames before, and over the floor
# A tail holds less direct sound the further it is below a recent peak, which falls by so many dB a
# frame. It counts in full from so many dB on, and for at least so much.
_PEAK_DECAY, _DEEP, _SHALLOW = 0.8, 10.0, 0.1
_FLOORS = 6  # stretches, the quietest of which gives the noise floor
_STEADY = 0.003  # the weight of any frame beside an onset's, so that a steady source counts too


class Spectra(NamedTuple):
    """Sums over frames. The phasors have unit length, and an angle by which a pair's first leads.

    The pairs are those of `pairs_of`, and the last axis is the frequency.
    """

    direct: np.ndarray  # (pairs, bins): the phasors, mostly at onsets
    weights: np.ndarray  # of those
    squares: np.ndarray  # of the weights
    levelled: np.ndarray  # (bins,): the first pair's, each times its level difference in dB
    tails: np.ndarray  # (pairs, bins): the phasors in decaying sound
    counts: np.ndarray  # of those

    def plus(self, other: "Spectra | None") -> "Spectra":
        return Spectra(*map(np.add, self, other)) if other else self

    def of_pair(self, number: int) -> "Spectra":
        """With the phasors of that pair alone."""
        return self._replace(direct=self.direct[number], tails=self.tails[number])

    @property
    def mean_direct(self) -> np.ndarray:
        """The mean phasors, shortened where few frames have added to them."""
        return self.direct / (self.weights + 3)


class Stretch(NamedTuple):
    """Half a second of sound that is not all silent."""

    end: float  # s
    samples: np.ndarray  # (samples, microphones), scaled to a peak of 1
    amplitude: float  # within the `BAND`, before that scaling
    loudness: np.ndarray  # (frames, microphones): dB
    spectra: Spectra


def pairs_of(count: int) -> np.ndarray:
    """All (pairs, 2) of so many microphones."""
    return np.array(list(itertools.combinations(range(count), 2)))


class Stretcher:
    """Takes blocks of any length at ``rate`` Hz, and gives the same stretches whatever they are.

    Attributes
    ----------
    frequencies
        Those of the spectra's bins, in Hz, which are multiples of a common step.
    """

    def __init__(self, rate: float) -> None:
        self._rate, self._hop = rate, fft.next_fast_len(round(_FRAME * rate / 2), real=True)
        bins = fft.rfftfreq(2 * self._hop, 1 / rate)
        self._band = slice(*np.searchsorted(bins, [BAND[0], min(BAND[1], 0.45 * rate)]))
        self.frequencies = bins[self._band]
        self._window = np.hanning(2 * self._hop).astype(np.float32)
        self._step = round(SECONDS * rate / self._hop) * self._hop
        self._overlap = (_BEFORE + 1) * self._hop
        self._waiting, self._count, self._done = list[np.ndarray](), 0, 0
        self._peaks = np.array(-np.inf)
        self._floors = deque[np.ndarray](maxlen=_FLOORS)

    def add(self, block: np.ndarray) -> Iterator[Stretch]:
        """Take the next (samples, microphones), and yield the stretches that they complete."""
        self._waiting.append(np.array(block, float))
        self._count += len(block)
        if self._count < (length := self._step + self._overlap):
            return
        samples = np.concatenate(self._waiting)
        while len(samples) >= length:
            yield from self._analysed(samples[:length])
            samples, self._done = samples[self._step :], self._done + self._step
        self._waiting, self._count = [samples.copy()], len(samples)

    def finish(self) -> Iterator[Stretch]:
        """Yield what is left, if it is long enough."""
        waiting, count, self._waiting, self._count = self._waiting, self._count, [], 0
        if count >= self._overlap + _FEWEST * self._hop:
            yield from self._analysed(np.concatenate(waiting))

    def _analysed(self, samples: np.ndarray) -> Iterator[Stretch]:
        channels = np.ascontiguousarray(samples.T)
        channels = (
            channels - np.clip(channels.mean(axis=1), channels.min(1), channels.max(1))[:, None]
        )
        if not (peak := np.abs(channels).max()) or len(self.frequencies) < _FEWEST_BINS:
            return
        channels = (channels / peak).astype(np.float32)
        frames = np.lib.stride_tricks.sliding_window_view(channels, len(self._window), axis=1)
        spectra = fft.rfft(frames[:, :: self._hop] * self._window)[..., self._band]
        powers = spectra.real**2 + spectra.imag**2 + np.float32(1e-20)
        onsets, tails = self._sorted(powers, 20 * np.log10(peak))
        spectra, powers = spectra[:, _BEFORE:], powers[:, _BEFORE:]
        weights, units = onsets + np.float32(_STEADY), (spectra / np.sqrt(powers)).T
        first, second = pairs_of(len(channels)).T

        def summed(shares: np.ndarray) -> np.ndarray:
            products = (units * shares.T[..., None]).swapaxes(1, 2) @ units.conj()
            return products[:, first, second].T

        differences = 10 * np.log10(powers[0] / powers[1]) * weights
        levelled = (differences.T * units[..., 0] * units[..., 1].conj()).sum(axis=1)
        sums = summed(weights), weights.sum(0), (weights**2).sum(0), levelled, summed(tails)
        yield Stretch(
            (self._done + len(samples)) / self._rate,
            channels.T,
            float(peak) * float(np.sqrt(powers.mean())),
            10 * np.log10(powers.sum(axis=2)).T,
            Spectra(*sums, tails.sum(axis=0)),
        )

    def _sorted(self, powers: np.ndarray, gain: float) -> tuple[np.ndarray, np.ndarray]:
        """Which (frames, bins) are onsets, and how much each is a tail, after the first few."""
        # Among several microphones, neither a dead one nor a loud one decides.
        typical = powers.mean(axis=0) if len(powers) == 2 else np.sort(powers, 0)[1:-1].mean(0)
        smooth = typical.copy()
        smooth[:, 1:-1] = (typical[:, :-2] + typical[:, 1:-1] + typical[:, 2:]) / 3
        level, sounding = 10 * np.log10(smooth) + gain, smooth.max(axis=1) > 1e-12
        heard = np.sort(level[sounding] if sounding.any() else level, axis=0)
        self._floors.append(heard[len(heard) // 4])
        now, floor = level[_BEFORE:], np.min(self._floors, axis=0)
        onsets = (now > np.maximum(level[:-3], level[1:-2]) + _LEAP) & (now > floor + _ONSET_ABOVE)
        tails = (now < np.maximum(level[1:-2], level[2:-1])) & (now > floor + _TAIL_ABOVE)
        fallen = _PEAK_DECAY * np.arange(len(level))[:, None]
        peaks = np.maximum(np.maximum.accumulate(level + fallen), self._peaks) - fallen
        self._peaks = peaks[-_BEFORE]
        depths = np.clip((peaks[_BEFORE:] - now) / _DEEP, _SHALLOW, 1)
        return onsets, (tails * depths).astype(np.float32)
