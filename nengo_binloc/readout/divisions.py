"""Telling several sources apart, by the lateral angle that each scrap of sound fits best.

Talkers are rarely equally loud at the same moment and in the same band.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.bearings import APART


class Division(NamedTuple):
    """Scraps of sound, shared out between sources."""

    owners: np.ndarray  # the number of each scrap's source, or -1 if it fits none
    gain: float  # what the newest source adds to the fit, as a share of the fit before


def divisions(fits: np.ndarray, laterals: np.ndarray, least: float) -> Iterator[Division]:
    """Two sources, then three, and so on while each one's gain is more than the ``least``.

    ``fits`` is (..., angles): how well each scrap fits each of the ``laterals``. A scrap goes to
    the source that it fits best, and a new source is where it adds most.
    """
    scraps = fits.reshape(-1, len(laterals))
    chosen = [int(scraps.sum(axis=0).argmax())]
    while True:
        best = scraps[:, chosen].max(axis=1, keepdims=True)
        gains = np.maximum(scraps - best, 0).sum(axis=0) / (np.abs(best).sum() + 1e-30)
        gains[np.abs(laterals[:, None] - laterals[chosen]).min(axis=1) < APART] = 0
        if gains.max() <= least:
            return
        chosen.append(int(gains.argmax()))
        own = fits[..., chosen]
        yield Division(np.where(own.max(axis=-1) > 0, own.argmax(axis=-1), -1), float(gains.max()))
