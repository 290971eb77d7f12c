"""Telling several sources of one kind apart.

The cues are added up in cells: by the lateral angle that their frame fits best, and by band.
Talkers rarely fill the same cells, and neither do steady noises with different spectra.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.bearings import APART
from nengo_binloc.models.duplex.cues import PHASE, ROOM, corrected
from nengo_binloc.models.duplex.posterior import HOPELESS, CuePosterior, Inference
from nengo_binloc.models.duplex.regressions import Separation
from nengo_binloc.readout.character import EVENT, STEADY
from nengo_binloc.readout.confidence import log_odds
from nengo_binloc.readout.divisions import divisions
from nengo_binloc.readout.readout import Correction

_BANDS = 6
_LEAST_GAIN = 0.04  # for `divisions`; from there on, the calibration judges
_FAINT = 1.0  # a frame that fits more clearly than this counts by the root of its weight
_WAITING = 100  # frames that are kept as they are, since most kinds are never divided


class Split(NamedTuple):
    """A kind's cues as several sources, and what the chance that the newest is real comes from."""

    posteriors: list[CuePosterior]
    predictors: Separation


class Cells:
    """The cues of one ``kind``."""

    def __init__(self, inference: Inference, kind: int) -> None:
        self._inference, self._kind, self._frames = inference, kind, 0
        count = len(inference.frequencies)
        self._band = np.arange(count) * _BANDS // count
        self._waiting, self._sums = list[np.ndarray](), dict[int, np.ndarray]()
        self._fits = np.zeros(())  # (cells' angles, bands, angles)

    def add(self, frames: np.ndarray) -> None:
        """Take (frames, 2, rows, channels)."""
        self._waiting.append(frames)
        self._frames += len(frames)
        if sum(map(len, self._waiting)) > _WAITING:
            self._sort()

    def _sort(self) -> None:
        angles, phasors = self._inference.horizon
        bands = (self._band == np.arange(_BANDS)[:, None]).astype(np.float32)
        for frames in self._waiting:
            fits = frames[:, ROOM, PHASE:].transpose(2, 0, 1) @ phasors.swapaxes(0, 1)
            fits = np.tensordot(bands, fits, 1).swapaxes(0, 1)
            whole = fits.sum(axis=1)
            best, clarity = whole.argmax(axis=1), whole.max(axis=1) - whole.mean(axis=1)
            members = (best == np.arange(len(angles))[:, None]) / np.sqrt(_FAINT + clarity.clip(0))
            self._fits = self._fits + np.tensordot(members, fits, 1)
            for angle in set(best.tolist()):
                self._sums[angle] = frames[best == angle].sum(axis=0) + self._sums.get(angle, 0)
        self._waiting = []

    def splits(self, correction: Correction) -> Iterator[Split]:
        """As two sources, then as three, and so on."""
        self._sort()
        inference, used = self._inference, list(self._sums)
        fits = correction.polarity * self._fits[used]
        # Low bands tell angles apart less, and would otherwise never get a source of their own.
        contrast = (fits.max(axis=2) - fits.mean(axis=2)).sum(axis=0)
        fits /= np.sqrt(contrast + 0.1 * contrast.mean() + 1e-30)[:, None]
        for count, division in enumerate(divisions(fits, inference.horizon[0], _LEAST_GAIN), 2):
            owned = division.owners[:, self._band] == np.arange(count)[:, None, None]
            cells = np.array(list(self._sums.values()))
            sums = np.einsum("sac,a...c->s...c", owned.astype(np.float32), cells)
            found = inference.posteriors(corrected(sums, correction))
            if min(each.presence for each in found) <= HOPELESS:
                return
            gap = np.diff(sorted(map(inference.lateral, found))).min()
            if gap < APART:
                return
            gain, length = math.log(division.gain), math.log(min(self._frames, 200) / 200)
            loudness = [each.loudness for each in found]
            predictors = Separation(
                log_gain=gain,
                log_length=length,
                log_gain_by_length=gain * length,
                least_presence=math.asinh(min(each.presence for each in found)),
                log_loudness_share=math.log(loudness[-1] / sum(loudness) + 1e-3),
                least_lateral_log_odds=log_odds(min(map(inference.chance_of_lateral, found))),
                log_least_gap=math.log(gap),
                is_third_or_later=count > 2,
                is_event=self._kind == EVENT,
                is_steady=self._kind == STEADY,
            )
            yield Split(found, predictors)
