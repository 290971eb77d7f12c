"""Directions in degrees, as in SOFA: azimuth 0 ahead and +90 left, elevation +90 above.

Every function broadcasts over its arguments, but for those that begin with ``one``: they take plain
numbers, in a twentieth of the time.
"""

import math

import numpy as np
from numpy.typing import ArrayLike


def wrap_azimuth(azimuth: ArrayLike) -> np.ndarray:
    """The same azimuth in (-180, 180]."""
    azimuth = np.asarray(azimuth, dtype=float)
    # Subtracting whole turns leaves an azimuth that is already in range exactly as it was.
    wrapped = azimuth - 360.0 * np.round(azimuth / 360.0)
    return wrapped + 360.0 * (wrapped <= -180.0)


def to_vectors(azimuth: ArrayLike, elevation: ArrayLike) -> np.ndarray:
    """Unit vectors, shape (..., 3): x ahead, y left, z up."""
    az, el = np.broadcast_arrays(np.radians(azimuth), np.radians(elevation))
    return np.stack([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)], axis=-1)


def from_vectors(vectors: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Azimuth and elevation of vectors of any length, shape (..., 3)."""
    x, y, z = np.moveaxis(np.asarray(vectors, dtype=float), -1, 0)
    return wrap_azimuth(np.degrees(np.arctan2(y, x))), np.degrees(np.arctan2(z, np.hypot(x, y)))


def lateral_angle(azimuth: ArrayLike, elevation: ArrayLike) -> np.ndarray:
    """The angle from the median plane, in [-90, 90], positive to the left."""
    x, y, z = np.moveaxis(to_vectors(azimuth, elevation), -1, 0)
    return np.degrees(np.arctan2(y, np.hypot(x, z)))


def polar_angle(azimuth: ArrayLike, elevation: ArrayLike) -> np.ndarray:
    """The angle around the axis through the ears, in [-90, 270): 0 ahead, 90 above, 180 behind."""
    x, _, z = np.moveaxis(to_vectors(azimuth, elevation), -1, 0)
    angle = np.degrees(np.arctan2(z, x))
    return angle + 360.0 * (angle < -90.0)


def great_circle(
    azimuth1: ArrayLike, elevation1: ArrayLike, azimuth2: ArrayLike, elevation2: ArrayLike
) -> np.ndarray:
    """The angle between two directions, in [0, 180]."""
    a, b = to_vectors(azimuth1, elevation1), to_vectors(azimuth2, elevation2)
    # Unlike the arc cosine of the dot product, this keeps its precision near 0 and 180.
    return 2 * np.degrees(
        np.arctan2(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1))
    )


def one_from_vector(x: float, y: float, z: float) -> tuple[float, float]:
    """`from_vectors`, with the azimuth in [-180, 180]."""
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))


def one_vector(azimuth: float, elevation: float) -> tuple[float, float, float]:
    """`to_vectors`."""
    az, el = math.radians(azimuth), math.radians(elevation)
    return math.cos(el) * math.cos(az), math.cos(el) * math.sin(az), math.sin(el)


def one_lateral_angle(azimuth: float, elevation: float) -> float:
    """`lateral_angle`."""
    x, y, z = one_vector(azimuth, elevation)
    return math.degrees(math.atan2(y, math.hypot(x, z)))


def tells_front_from_back(vectors: np.ndarray, off_axis: float = 0.2) -> bool:
    """Whether some of these directions are in front, and some behind.

    They must be ``off_axis`` from the plane through the ears; 0.2 is 12 degrees.
    """
    return bool(vectors[:, 0].min() < -off_axis < off_axis < vectors[:, 0].max())
