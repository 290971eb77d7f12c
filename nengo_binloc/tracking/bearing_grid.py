"""Curves over the bearing: a chance or a likelihood for each whole degree."""

import functools
import math

import numpy as np

from nengo_binloc.acoustics.bearings import NEAR, Bearings
from nengo_binloc.tracking.estimate import Estimate

# Mixtures of normal errors, each with a share and a deviation in degrees.
_ERRORS = (0.85, 2.5), (0.15, 7.0)  # another head or an echo moves a bearing a little
_ROUNDING = ((1.0, 2.0),)  # for a model that gives its best direction alone


@functools.cache
def _blur(kind: type[Bearings], parts: tuple[tuple[float, float], ...]) -> np.ndarray:
    """(from, to), with rows that add up to 1.

    Errors on cones are even on the scale of a sphere's time differences, and so twice as wide at
    the sides.
    """
    if kind.all_around:
        gaps = (kind.degrees[:, None] - kind.degrees + 180) % 360 - 180
    else:
        angles = np.radians(kind.degrees)
        scale = np.degrees(angles + np.sin(angles)) / 2
        gaps = scale[:, None] - scale
    rows = sum(share / width * np.exp(-((gaps / width) ** 2) / 2) for share, width in parts)
    return (np.maximum(rows, 1e-9) / np.sum(rows, axis=1, keepdims=True)).astype(np.float32)


class BearingGrid:
    """Makes and reads curves over ``bearings.degrees``.

    Attributes
    ----------
    errors
        The matrix that takes a curve from the bearing that is heard to the true one.
    """

    def __init__(self, bearings: Bearings) -> None:
        self.bearings, self.size = bearings, len(bearings.degrees)
        self.errors = _blur(type(bearings), _ERRORS)
        self._rounding = _blur(type(bearings), _ROUNDING)
        # The last posterior's directions, which seldom change, and their places on the grid.
        self._vectors = self._below = self._above = self._share = np.empty(0)

    def heard(self, estimate: Estimate) -> np.ndarray:
        """The chance of each bearing, by one window alone."""
        first = self.bearings.degrees[0]
        if estimate.posterior is None:
            bearing = self.bearings.of_one(estimate.azimuth, estimate.elevation)
            return self._rounding[int(round(bearing) - first) % self.size]
        vectors, chances = estimate.posterior
        if vectors is not self._vectors:
            last = self.size - (not self.bearings.all_around)
            place = np.minimum(self.bearings.of(vectors) - first, last - 0.001)
            self._vectors, self._below = vectors, place.astype(int)
            self._above, self._share = (self._below + 1) % self.size, place - self._below
        upper = chances * self._share
        curve = np.bincount(self._below, chances - upper, self.size)
        return (curve + np.bincount(self._above, upper, self.size)).astype(np.float32)

    def peak(self, curve: np.ndarray) -> tuple[float, float]:
        """The mean bearing around the curve's peak, and the share of the curve that is `NEAR`."""
        top = int((curve @ self._rounding).argmax())
        if self.bearings.all_around:
            near = np.arange(top - NEAR, top + NEAR + 1)
        else:
            near = np.arange(max(top - NEAR, 0), min(top + NEAR + 1, self.size))
        chances = curve.take(near, mode="wrap")
        mass = float(chances.sum())
        mean = float(chances @ (near + self.bearings.degrees[0])) / mass
        return math.remainder(mean, 360), min(mass / float(curve.sum()), 1.0)
