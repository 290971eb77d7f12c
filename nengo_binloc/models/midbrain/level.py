"""The level pathway's readout: from the level map to a rough angle.

The paper has one curve from level difference to angle. On a human head that curve differs from
one frequency to the next, and falls again towards the side. So each channel has its own.
"""

import numpy as np

from nengo_binloc.models.midbrain.network import level_differences
from nengo_binloc.spiking.hearing import FRAME, RATE

ANGLES = np.arange(-90.0, 91.0)  # degrees: the rows of a table

_MATCH = 1.5  # dB by which a spike may miss the table; 1 and 2 did as well on three heads


def by_firing_rate(level: np.ndarray, cycles: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Move each frame's row of the level map to the channel whose frequency it fired at.

    The filters are broad, so a channel often follows a louder sound far from its centre, and has
    the level difference of that sound's frequency. ``level`` is (frames, channels, cells), and
    ``cycles`` (frames, channels) the phase-locked spikes of one ear.
    """
    edges = np.sqrt(frequencies[1:] * frequencies[:-1])
    heard = np.searchsorted(edges, cycles * RATE / FRAME)
    moved = np.zeros_like(level)
    np.add.at(moved, (np.arange(len(level))[:, None], heard), level)
    return moved


def level_table(angles: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Each channel's mean level difference at `ANGLES`, dB, from the maps heard at ``angles``."""
    order = np.argsort(angles)
    angles, level = angles[order], level[order]
    totals = level.sum(axis=-1)
    means = level @ level_differences() / np.maximum(totals, 1)
    # A row that no spike was moved to takes its neighbours' value.
    rows = np.arange(level.shape[1])
    for mean, filled in zip(means, totals > 0, strict=True):
        if filled.any():
            mean[:] = np.interp(rows, rows[filled], mean[filled])
    return np.column_stack([np.interp(ANGLES, angles, mean) for mean in means.T])


def level_templates(table: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(channels, cells, angles): how much a level cell's spike speaks for each of `ANGLES`."""
    miss = level_differences()[:, None] - table.T[:, None, :]
    return weights[:, None, None] * np.exp(-0.5 * (miss / _MATCH) ** 2)
