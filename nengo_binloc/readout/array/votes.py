"""Telling an array's sources apart: each frame votes for the direction that it fits best.

Talkers are rarely equally loud in the same 20 ms, so the votes gather at their bearings.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.bearings import APART
from nengo_binloc.readout.array.pair_evidence import PairEvidence
from nengo_binloc.readout.array.steering import Steering
from nengo_binloc.readout.readout import WeightedFrames

# A frame has a row for each layer: the bin that it votes for, the vote's weight, and the cues.
_BIN, _WEIGHT, _CUES = range(3)
_BIN_WIDTH = 5  # degrees of bearing
_SMOOTHING = 5.0  # degrees: the standard deviation by which votes are spread, to find their peaks
_SHARPEST = 5.0  # the greatest standard deviation of a frame's log-likelihoods, however loud it is
_LOWEST_PEAK = 0.03  # of a layer's highest; no lower one is looked at
_WAITING = 100  # frames whose cues are kept as they are, before those of one bin are added up


class Voter:
    """Gives each frame of one recording or stream a vote in each layer.

    Attributes
    ----------
    gaps
        (bins, bins): the degrees between the bins' bearings.
    neighbours
        (2, bins): the bin on either side, or the bin itself at the end of a line's bearings.
    spread
        The matrix that smooths votes over the bins.
    """

    def __init__(self, evidence: PairEvidence, steering: Steering) -> None:
        self._evidence, self._steering = evidence, steering
        bearings = steering.geometry.bearings
        centres = bearings.degrees[::_BIN_WIDTH]
        self._bin_of = bearings.gaps(steering.coarse_bearings[:, None], centres).argmin(axis=1)
        self.gaps = bearings.gaps(centres[:, None], centres)
        beside = np.arange(len(centres)) + np.array([[-1], [1]])
        self.neighbours = np.take(
            np.arange(len(centres)), beside, mode="wrap" if bearings.all_around else "clip"
        )
        self.spread = np.exp(-((self.gaps / _SMOOTHING) ** 2) / 2)
        self._last: np.ndarray | None = None  # the fits of the frame before
        self._shape: tuple[int, ...] = ()  # of one layer's cues

    def frames(self, cues: np.ndarray) -> np.ndarray:
        """The next frames' cues with their votes. A frame votes together with the one before."""
        own = self._evidence.fits(cues)
        fits = own + np.concatenate([0 * own[:1] if self._last is None else self._last, own[:-1]])
        self._last, self._shape = own[-1:], cues.shape[2:]
        deviation = fits.std(axis=-1).mean(axis=-1)
        fits *= (1 / (1 + deviation / _SHARPEST))[..., None, None]
        best, agreement = self._steering.best_directions(fits)
        frames = np.empty((*cues.shape[:2], _CUES + cues[0, 0].size), np.float32)
        frames[..., _BIN] = self._bin_of[best]
        frames[..., _WEIGHT] = np.maximum(agreement, 0) * np.sqrt(deviation)
        self.cues_in(frames)[:] = cues
        return frames

    def cues_in(self, rows: np.ndarray) -> np.ndarray:
        """A view of the (..., pairs, ...) cues in some frames' rows, or in a sum of those."""
        return rows[..., _CUES:].reshape(*rows.shape[:-1], *self._shape)


class Peak(NamedTuple):
    """Where a layer's votes gather, and the ``cues`` of the frames that voted near there."""

    cues: np.ndarray
    height: float  # as a share of the layer's highest peak
    background: float  # the median height of all bearings, as a share of its own
    weight: float  # of those frames' votes


class VoteSum:
    """The votes of a recording or a window, and its cues by the bin that they voted for."""

    def __init__(self, voter: Voter) -> None:
        self._voter, self.frames = voter, 0
        self._total: np.ndarray = np.zeros((), np.float32)
        self._weights = np.zeros(())  # (layers, bins)
        self._waiting: list[np.ndarray] = []
        self._cells: np.ndarray | None = None  # (layers, bins, row): the earlier frames

    def add(self, frames: WeightedFrames) -> None:
        """Take some of `Voter.frames`."""
        rows, layers, bins = frames.frames, frames.frames.shape[1], len(self._voter.gaps)
        cells = (rows[..., _BIN].astype(int) + bins * np.arange(layers)).ravel()
        weights = np.bincount(cells, rows[..., _WEIGHT].ravel(), layers * bins)
        self._weights = self._weights + weights.reshape(layers, bins)
        self._total = self._total + frames.total
        self.frames += len(rows)
        self._waiting.append(rows)
        if sum(map(len, self._waiting)) > _WAITING:
            self._sort()

    def _sort(self) -> None:
        layers, size = self._total.shape
        if self._cells is None:
            self._cells = np.zeros((layers, len(self._voter.gaps), size), np.float32)
        for frame in (frame for rows in self._waiting for frame in rows):
            for layer, row in enumerate(frame):
                self._cells[layer, int(row[_BIN])] += row
        self._waiting = []

    @property
    def totals(self) -> np.ndarray:
        """The (layers, pairs, ...) sums of all cues."""
        return self._voter.cues_in(self._total)

    @property
    def weights(self) -> np.ndarray:
        """That of each layer's votes."""
        return self._total[:, _WEIGHT]

    def peaks(self, layer: int, most: int) -> Iterator[Peak]:
        """Up to so many, from the highest on."""
        gaps, weights = self._voter.gaps, self._weights[layer]
        heights = self._voter.spread @ weights
        is_peak = heights >= heights[self._voter.neighbours].max(axis=0)
        order = np.flatnonzero(is_peak & (heights > _LOWEST_PEAK * heights.max()))
        tops: list[int] = []
        for top in order[np.argsort(-heights[order])].tolist():
            tops += [top] if all(gaps[top, other] >= APART for other in tops) else []
        background = np.sort(heights)[len(heights) // 2]
        for number, top in enumerate(tops[:most]):
            owned = (gaps[tops].argmin(axis=0) == number) & (gaps[top] <= APART)
            yield Peak(
                cues=self._cues(layer, owned),
                height=heights[top] / heights[tops[0]],
                background=background / heights[top],
                weight=weights @ owned,
            )

    def _cues(self, layer: int, owned: np.ndarray) -> np.ndarray:
        total = 0 * self._total[layer] if self._cells is None else self._cells[layer, owned].sum(0)
        for rows in self._waiting:
            total += rows[owned[rows[:, layer, _BIN].astype(int)], layer].sum(axis=0)
        return self._voter.cues_in(total)
