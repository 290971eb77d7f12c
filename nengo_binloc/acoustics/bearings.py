"""Bearings: the one angle of a direction that a set of microphones measures best.

Sources are told apart, scored and followed by their bearing. For two ears, or any microphones in
a line, it is the lateral angle. For an array that hears all around, it is the azimuth.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.directions import one_vector

APART = 15.0  # degrees of bearing between two sources, at least
NEAR = 10  # degrees within which a bearing counts as right


class Bearings(ABC):
    """A way to reduce directions to bearings, which are in degrees."""

    degrees: ClassVar[np.ndarray]  # every whole bearing, ascending
    all_around: ClassVar[bool]  # whether the last of those is followed by the first

    @abstractmethod
    def of(self, vectors: np.ndarray) -> np.ndarray:
        """The bearings of unit vectors, of shape (..., 3)."""

    @abstractmethod
    def toward(self, bearing: float, vector: np.ndarray) -> np.ndarray:
        """The unit vector that has this bearing, and is in all else like another vector."""

    @abstractmethod
    def of_one(self, azimuth: float, elevation: float) -> float:
        """The bearing of one direction."""

    def gaps(self, a: ArrayLike, b: ArrayLike) -> np.ndarray:
        """How far bearings are apart."""
        gaps = np.abs(np.subtract(a, b))
        return np.minimum(gaps, 360 - gaps) if self.all_around else gaps


@dataclass(frozen=True)
class Cones(Bearings):
    """The angle from the plane across an ``axis``, positive toward it.

    All the directions with one such bearing lie on a cone of confusion around the axis.
    """

    axis: tuple[float, float, float]
    degrees = np.arange(-90.0, 91)
    all_around = False

    def of(self, vectors: np.ndarray) -> np.ndarray:
        return np.degrees(np.arcsin(np.clip(vectors @ self.axis, -1, 1)))

    def of_one(self, azimuth: float, elevation: float) -> float:
        x, y, z = one_vector(azimuth, elevation)
        sine = x * self.axis[0] + y * self.axis[1] + z * self.axis[2]
        return math.degrees(math.asin(min(max(sine, -1), 1)))

    def toward(self, bearing: float, vector: np.ndarray) -> np.ndarray:
        axis = np.array(self.axis)
        across = vector - (vector @ axis) * axis
        length = math.sqrt(across @ across)
        across = across / length if length else self.broadside
        return math.cos(math.radians(bearing)) * across + math.sin(math.radians(bearing)) * axis

    @property
    def broadside(self) -> np.ndarray:
        """The horizontal direction with a bearing of 0: ahead if it can be, and else leftward."""
        x, y, _ = self.axis
        across = np.array([y, -x, 0]) if math.hypot(x, y) > 1e-9 else np.array([1.0, 0, 0])
        sign = np.sign(across[0]) if abs(across[0]) > 1e-9 else np.sign(across[1])
        return sign * across / np.linalg.norm(across)


@dataclass(frozen=True)
class Azimuths(Bearings):
    """The azimuth."""

    degrees = np.arange(-180.0, 180)
    all_around = True

    def of(self, vectors: np.ndarray) -> np.ndarray:
        return np.degrees(np.arctan2(vectors[..., 1], vectors[..., 0]))

    def of_one(self, azimuth: float, elevation: float) -> float:
        return math.remainder(azimuth, 360)

    def toward(self, bearing: float, vector: np.ndarray) -> np.ndarray:
        x, y, z = vector.tolist()
        return np.array(one_vector(bearing, math.degrees(math.atan2(z, math.hypot(x, y)))))


LATERAL = Cones((0.0, 1.0, 0.0))
AZIMUTH = Azimuths()
