"""What a map's spikes are worth: a smooth version of how they are read, in each window."""

import functools

import numpy as np
from scipy.special import expit, softmax

from nengo_binloc.models.spacemap.gated.design import READINGS, SHARPNESS
from nengo_binloc.scenes.truth import SEGMENT, WINDOW_MATRIX

_FLOOR = 0.01  # of a window's worth, so that hopeless ones do not take all the gradient
_SILENCE = {"map": 3.0, "voice map": 0.25}  # the loss for the square root of a stray count
_SEGMENTS = WINDOW_MATRIX.sum(axis=1)
_SHARES = {1: 0.04, 2: 0.33, 6: 0.25, 24: 0.38}  # of the loss, by a window's segments
_WEIGHTS = np.array([_SHARES[n] / np.sum(n == _SEGMENTS) for n in _SEGMENTS])[:, None]


@functools.cache
def _windows(periods: int) -> np.ndarray:
    return WINDOW_MATRIX.repeat(periods // WINDOW_MATRIX.shape[1], axis=1)


def loss(name: str, spikes: np.ndarray, worth: np.ndarray) -> tuple[float, np.ndarray]:
    """Minus the logarithm of the answers' expected worth, and its gradient for the ``spikes``."""
    reading, windows = READINGS[name], _windows(spikes.shape[1])
    counts = windows @ spikes
    roots, mean = np.sqrt(counts + 1), counts.mean(axis=0)
    spread = np.sqrt(mean + reading["burst"] + reading["stray"] * SEGMENT * _SEGMENTS[:, None])
    least = np.sqrt(reading["uneven"] * mean + reading["deviations"] * spread + 1)
    chosen = softmax(SHARPNESS * roots, axis=0)
    heard = expit(2 * SHARPNESS * ((top := np.sum(chosen * roots, axis=0)) - least))
    found = np.sum(chosen * worth[:-1], axis=0)
    value = heard * found + (1 - heard) * worth[-1] + _FLOOR
    of_margin = 2 * SHARPNESS * heard * (1 - heard) * (found - worth[-1])
    # A map that is not yet heard still learns where its peak should be.
    of_roots = chosen * (SHARPNESS * np.maximum(heard, 0.1) * (worth[:-1] - found) + of_margin)
    of_mean = (reading["uneven"] + reading["deviations"] / spread / 2) / least / 2
    of_counts = of_roots / roots / 2 - of_margin * of_mean / len(counts)
    # With nothing to hear, a map should be silent, or a longer sound would be heard after all.
    silence = _SILENCE[name] * (worth[:-1, -1].max(axis=0) < 0.01)
    weights = _WEIGHTS / spikes.shape[2]
    of_counts = weights * (silence * (counts > 0) * chosen / roots / 2 - of_counts / value)
    total = np.sum(weights * (silence * (top - 1) - np.log(value)))
    return float(total), windows.T @ of_counts.astype(np.float32)
