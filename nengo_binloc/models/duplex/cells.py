"""Telling several sources of one kind apart.

The cues are added up in cells: by the lateral angle that their frame fits best, and by band.
Talkers rarely fill the same cells, and neither do steady noises with different spectra.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nengo_binloc.localizer.model import APART
from nengo_binloc.models.duplex.cues import EVENT, LOUDNESS, PHASE, ROOM, STEADY
from nengo_binloc.models.duplex.posterior import HOPELESS, Inference, Posterior, logit

_BANDS = 3
_LEAST_GAIN = 0.06  # of the fit so far, which a new source must add; echoes add less


class Split(NamedTuple):
    """A kind's cues as several sources, and what the chance that the newest is real comes from."""

    posteriors: list[Posterior]
    predictors: list[float]


def by_angle(frames: np.ndarray, inference: Inference) -> np.ndarray:
    """From (frames, kinds, 2, rows, channels) to sums with the kinds and then the angles first."""
    frames, (angles, phasors) = frames.swapaxes(0, 1), inference.horizon
    best = np.tensordot(frames[:, :, ROOM, PHASE:], phasors).argmax(axis=-1)
    members = (best[:, None] == np.arange(len(angles))[:, None]).astype(np.float32)
    sums = members @ frames.reshape(*best.shape, -1)
    return sums.reshape(*members.shape[:2], *frames.shape[2:])


def splits(cells: np.ndarray, kind: int, inference: Inference) -> Iterator[Split]:
    """One kind's sums `by_angle` as two sources, then as three, and so on.

    Each cell goes to the source that it fits best, and a new source is where it adds most.
    """
    cells, (angles, phasors) = cells[cells[:, ROOM, LOUDNESS].any(axis=1)], inference.horizon
    band = np.arange(cells.shape[-1]) * _BANDS // cells.shape[-1]
    fits = np.matmul(cells[:, ROOM, PHASE:].transpose(2, 0, 1), phasors.swapaxes(0, 1))
    fits = np.array([fits[band == n].sum(axis=0) for n in range(_BANDS)])
    chosen = [int(fits.sum(axis=(0, 1)).argmax())]
    while True:
        best = fits[..., chosen].max(axis=-1, keepdims=True)
        gains = np.maximum(fits - best, 0).sum(axis=(0, 1))
        gains[np.abs(angles[:, None] - angles[chosen]).min(axis=1) < APART] = 0
        if gains.max() <= _LEAST_GAIN * np.abs(best).sum():
            return
        chosen.append(int(gains.argmax()))
        owner = fits[..., chosen].argmax(axis=-1)[band].T[:, None, None]
        sums = np.array([(cells * (owner == n)).sum(axis=0) for n in range(len(chosen))])
        found = inference.posteriors(sums)
        if min(each.presence for each in found) <= HOPELESS:
            return
        laterals = list(map(inference.lateral, found))
        if np.diff(sorted(laterals)).min() < APART:
            return
        predictors = [
            1.0,
            math.log(gains.max() / (np.abs(best).sum() + gains.max())),
            math.asinh(min(each.presence for each in found)),
            math.log(found[-1].loudness / sum(each.loudness for each in found) + 1e-3),
            logit(min(map(inference.mass_near, found, laterals))),
            float(kind == EVENT),
            float(kind == STEADY),
        ]
        yield Split(found, predictors)
