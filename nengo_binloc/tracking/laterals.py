"""Curves over the lateral angle, which is what two ears hear best: a value for each degree."""

import math

import numpy as np

from nengo_binloc.tracking.estimate import Estimate

LATERALS = np.arange(-90.0, 91)
NEAR = 10  # degrees within which a lateral angle counts as right


def _blur(*parts: tuple[float, float]) -> np.ndarray:
    """A mixture of normal errors, each with a share and a deviation in degrees; rows add up to 1.

    They are even on the scale of a sphere's time differences, and so twice as wide at the sides.
    """
    angles = np.radians(LATERALS)
    scale = np.degrees(angles + np.sin(angles)) / 2
    gaps = scale[:, None] - scale
    rows = sum(share / width * np.exp(-((gaps / width) ** 2) / 2) for share, width in parts)
    return (np.maximum(rows, 1e-9) / np.sum(rows, axis=1, keepdims=True)).astype(np.float32)


# From the angle that is heard to the true one. Another head or an echo moves it a little.
ERRORS = _blur((0.85, 2.5), (0.15, 7.0))
_ROUNDING = _blur((1.0, 2.0))  # for a model that gives its best angle alone


def heard_laterals(estimate: Estimate) -> np.ndarray:
    """The chance of each of `LATERALS`, by one window alone."""
    if estimate.posterior is None:
        return _ROUNDING[round(estimate.lateral) + 90]
    angles, chances = estimate.posterior
    below = np.minimum(angles + 90, 179.999)
    index = below.astype(int)
    upper = chances * (below - index)
    curve = np.bincount(index, chances - upper, len(LATERALS))
    curve[1:] += np.bincount(index, upper, len(LATERALS) - 1)
    return curve.astype(np.float32)


def peak(curve: np.ndarray) -> tuple[float, float]:
    """The mean angle around the curve's peak, and the share of the curve that is `NEAR` it."""
    top = int((curve @ _ROUNDING).argmax())
    near = slice(max(top - NEAR, 0), top + NEAR + 1)
    mass = float(curve[near].sum())
    return float(curve[near] @ LATERALS[near]) / mass, min(mass / float(curve.sum()), 1.0)


def on_cone(lateral: float, toward: np.ndarray) -> np.ndarray:
    """The unit vector with this lateral angle that is nearest to another vector."""
    ahead, _, up = toward.tolist()
    polar, side = math.atan2(up, ahead), math.radians(lateral)
    across = math.cos(side)
    return np.array([across * math.cos(polar), math.sin(side), across * math.sin(polar)])
