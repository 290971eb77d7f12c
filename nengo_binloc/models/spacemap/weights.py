"""The synapses of the band neurons and of the map.

A weight is the number of spikes that one spike would cause, if the neuron did not leak. The band
neurons are numbered row by row: a row for each band, then the onset row, and then the new row.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage.limits import SYNAPSES
from nengo_binloc.models.spacemap.params import SpaceMapParams
from nengo_binloc.models.spacemap.places import Places
from nengo_binloc.spiking.detectors import LEVEL_REACH, LEVELS
from nengo_binloc.spiking.hearing import FRAME, RATE

ONSET_ROW, NEW_ROW = -2, -1
ROW_GAIN = 10.0  # spikes a frame of a band at 1 kHz, for a sound that fits it perfectly
MAP_GAIN = 5.0  # those that such a band causes in the map
NEW_GAIN = 10.0  # and in the map of what is new
# Exponents of the frequency in kHz. Higher bands have more independent samples in a frame, so they
# need less coherence and count for more.
_RATE_POWER, _COHERENCE_POWER, _VOTE_POWER, _TRANSIENT_POWER = 0.3, -0.35, 0.5, 0.5
_LEVEL_WIDTH, _LEVEL_SPREAD = 3.5, 0.2  # dB, and the share of the level difference that it grows by
_SHADOWED = 1000.0  # Hz; below this, time is the better cue and level inhibits less and less
ONSET_WIDTH, NEW_WIDTH = 0.13, 0.36  # periods, from a bell's peak to its foot
_NARROWEST = 1.5  # steps, likewise
_LONGEST_TAIL = 40  # steps of delay line beyond the largest ITD; low channels do without the rest
_TRANSIENT_BANDS = 12  # the onset and new rows get as much as from so many bands


class Table(NamedTuple):
    """A row for each synapse."""

    pre: np.ndarray
    post: np.ndarray
    weight: np.ndarray

    @classmethod
    def joined(cls, blocks: Iterable[Iterable[ArrayLike]]) -> "Table":
        """From (pre, post, weight) that broadcast together. Weights of 0 are left out."""
        parts = []
        for block in blocks:
            columns = np.broadcast_arrays(*block)
            parts.append([column[columns[2] != 0] for column in columns])
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def reach_for(longest: float, frequencies: np.ndarray) -> np.ndarray:
    """Each channel's delay line in steps, if the broadband time difference is up to ``longest``."""
    return np.ceil(longest + np.minimum(RATE / frequencies / 2, _LONGEST_TAIL)).astype(int)


def bell(x: np.ndarray) -> np.ndarray:
    return np.where(np.abs(x) < 1, 0.5 + 0.5 * np.cos(np.pi * x), 0)


class Wiring:
    """The synapses onto the band neurons."""

    def __init__(self, params: SpaceMapParams, frequencies: np.ndarray, places: Places) -> None:
        self.params, self.frequencies, self.places = params, frequencies, places
        self.size, self._band = len(places.direction), np.arange(len(frequencies)) // params.band
        self.rows = int(self._band[-1]) + 3
        self.reach = reach_for(np.abs(np.median(places.itd_samples, axis=1)).max(), frequencies)
        self._period, self._cycles = RATE / frequencies, frequencies * FRAME / RATE
        windows = 3 * np.minimum(self._period, 2 * self.reach) + 2 * LEVEL_REACH
        SYNAPSES.check(self.size * windows.sum(), "The spacemap model")
        members = np.bincount(self._band)
        self._khz = np.exp(np.bincount(self._band, np.log(frequencies / 1000)) / members)
        self._share = ROW_GAIN / members[self._band]
        # A cycle that fits adds one to this; unrelated ones add nothing, on average.
        self._cycle = self._share * self._khz[self._band] ** _RATE_POWER / self._cycles
        # Rounding both spikes to whole steps costs this much of the phase locking.
        self._locking = np.sinc(1 / self._period) ** 2

    def row(self, row: int) -> np.ndarray:
        """The numbers of its neurons."""
        return row % self.rows * self.size + np.arange(self.size)

    def from_time_detectors(self) -> Table:
        """A cosine, one period long, around each place's ITD.

        Its mean is 0, so neither unrelated noise nor a tone that leaks in from afar adds anything.
        """
        gains = self._cycle / self._locking
        return Table.joined(
            (pre, self.row(self._band[c])[:, None], gains[c] * cosine)
            for c, (pre, cosine) in enumerate(map(self._cosine, range(len(gains))))
        )

    def from_time_encoders(self) -> Table:
        """Each cycle takes away the threshold of coherence."""
        needed = self.params.coherence * (self.frequencies / 1000) ** _COHERENCE_POWER
        weights, channels = -self._cycle * needed / 2, len(self._band)
        return Table.joined(
            (
                np.array([[c], [channels + c]]),
                self.row(band),
                weights[c] * self._cosine(c)[1].max(1),
            )
            for c, band in enumerate(self._band.tolist())
        )

    def _cosine(self, channel: int) -> tuple[np.ndarray, np.ndarray]:
        """(places, detectors): their numbers and weights. A short delay line cuts it off."""
        (pre, off, exists), period = self._window(channel), self._period[channel]
        inside, raised = (
            exists * np.clip(period / 2 + 0.5 - np.abs(off), 0, 1),
            bell(2 * off / period),
        )
        mean = (raised * exists).sum(axis=1, keepdims=True) / (
            inside.sum(axis=1, keepdims=True) + 1e-9
        )
        return pre, 2 * (raised * exists - mean * inside)

    def from_level_detectors(self) -> Table:
        """All inhibit, but for those near the place's own level difference."""
        steps = np.arange(-LEVEL_REACH, LEVEL_REACH + 1)
        levels = np.clip(self.places.levels, -LEVEL_REACH * LEVELS.step, LEVEL_REACH * LEVELS.step)
        return Table.joined(
            (
                c * len(steps) + LEVEL_REACH + steps,
                self.row(self._band[c])[:, None],
                self.params.level_inhibition
                * self._share[c]
                * min(self.frequencies[c] / _SHADOWED, 1) ** 3
                * (
                    bell((LEVELS.step * steps - own) / (_LEVEL_WIDTH + _LEVEL_SPREAD * abs(own)))
                    - 1
                ),
            )
            for c, own in enumerate(levels.T[..., None])
        )

    def from_transient_detectors(self, row: int, width: float) -> Table:
        """All channels converge: a narrow bell excites, and the rest of the period inhibits."""
        gains = (self.frequencies / 1000) ** _TRANSIENT_POWER / self._cycles
        gains *= ROW_GAIN * _TRANSIENT_BANDS / len(gains)
        blocks = []
        for c, period in enumerate(self._period):
            pre, off, exists = self._window(c)
            foot = min(max(width * period, _NARROWEST), period / 2)
            chance, inside = foot / period, np.clip(period / 2 + 0.5 - np.abs(off), 0, 1)
            weights = gains[c] * (bell(off / foot) - chance * inside) / (1 - chance)
            blocks.append((pre, self.row(row)[:, None], weights * exists))
        return Table.joined(blocks)

    def onto_the_map(self) -> Table:
        """Each place adds up its own rows. The map of what is new follows that of all sound."""
        votes = self._khz**_VOTE_POWER * _TRANSIENT_BANDS / len(self._khz)
        weights = MAP_GAIN / ROW_GAIN * np.r_[votes, self.params.onset_gain, 1]
        own = np.arange(self.size)
        blocks = [(self.row(row), own, weight) for row, weight in enumerate(weights)]
        return Table.joined([*blocks, (self.row(NEW_ROW), self.size + own, NEW_GAIN / ROW_GAIN)])

    def _window(self, channel: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(places, detectors) around each ITD: its number, its distance, and if there is one."""
        own, reach = self.places.itd_samples[:, channel, None], self.reach[channel]
        half = min(int(self._period[channel] / 2) + 1, 2 * reach)
        itds = np.rint(own).astype(int) + np.arange(-half, half + 1)
        first = np.sum(2 * self.reach[:channel] + 1)
        return first + reach + itds, itds - own, np.abs(itds) <= reach
