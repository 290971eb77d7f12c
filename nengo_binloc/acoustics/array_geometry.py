"""When sound from each direction reaches an array's microphones, and what that can tell."""

import functools
import itertools
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from nengo_binloc.acoustics.bearings import AZIMUTH, Bearings, Cones
from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.errors import InputError

CLOSEST, WIDEST = 0.005, 2.0  # m between two microphones, as for a pair
_THIN = 0.06  # of an array's length; an extent below this tells nothing in a room
_UNVARIED = 0.05  # a component of the measured directions with a smaller deviation is not fitted
_OUTLIER = 0.05  # of the longest delay: measured times that miss the fit by more count for less
_MOST_RESIDUAL = 0.25  # of the longest delay, by which a mount may change a time
_FITTING = 0.7  # the share of the measured directions that must be within that


class Shape(Enum):
    """What an array cannot tell."""

    LINE = auto()  # anything but the angle to its axis
    FLAT = auto()  # above from below
    UPRIGHT = auto()  # in front of its plane from behind it
    SOLID = auto()  # it tells every direction


@dataclass(frozen=True, eq=False)
class ArrayGeometry:
    """Microphones at (microphones, 3) ``positions``, whose channels are late by ``skews``, in s.

    A measured array also has the ``residuals``, (directions, microphones), by which sound from the
    unit vectors ``measured`` arrives later than a plane wave would, as it goes round the mount.
    """

    positions: np.ndarray
    skews: np.ndarray
    channels: ChannelMap
    measured: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    residuals: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def fitted(
        cls, vectors: np.ndarray, arrivals: np.ndarray, channels: ChannelMap, name: str
    ) -> "ArrayGeometry":
        """From the (directions, microphones) times at which sound from unit vectors arrives."""
        arrivals = arrivals - arrivals.mean(axis=1, keepdims=True)
        centre = vectors.mean(axis=0)
        _, deviations, axes = np.linalg.svd(vectors - centre, full_matrices=False)
        axes = axes[deviations > _UNVARIED * np.sqrt(len(vectors))]
        design = np.c_[(vectors - centre) @ axes.T, np.ones(len(vectors))]
        longest, weights = np.median(np.ptp(arrivals, axis=1)) + 1e-9, np.ones((len(vectors), 1))
        for _ in range(10):  # iteratively reweighted least squares
            fit = np.linalg.lstsq(weights * design, weights * arrivals)[0]
            residuals = arrivals - design @ fit
            misses = np.abs(residuals).max(axis=1, keepdims=True) / (_OUTLIER * longest)
            weights = 1 / np.sqrt(1 + misses**2)
        positions = -SPEED_OF_SOUND * fit[:-1].T @ axes
        skews = fit[-1] + positions @ centre / SPEED_OF_SOUND
        kept = np.abs(residuals).max(axis=1) <= _MOST_RESIDUAL * longest
        geometry = cls(positions, skews, channels, vectors[kept], residuals[kept])
        if geometry.aperture < CLOSEST:
            raise InputError(
                f"{name}: sound reaches the microphones at the same times from every direction, "
                "as it does coincident ones (Ambisonics). Use microphones that are apart."
            )
        if kept.mean() < _FITTING or geometry.aperture > WIDEST:
            raise InputError(
                f"{name}: the delays between the microphones do not follow the directions. "
                "Check that those are right, and that all channels share one clock."
            )
        return geometry

    def arrivals(self, vectors: np.ndarray) -> np.ndarray:
        """The (directions, microphones) times at which sound from unit vectors arrives, in s."""
        times = self.skews - vectors @ self.positions.T / SPEED_OF_SOUND
        if len(self.measured) < 2:
            return times
        from scipy.spatial import KDTree

        tree = KDTree(self.measured)
        spacing = np.median(tree.query(self.measured, [2])[0]) + 1e-3
        gaps, nearest = tree.query(vectors, list(range(1, min(len(self.measured), 6) + 1)))
        weights = np.exp(-2 * (gaps / spacing) ** 2)
        weights /= weights.sum(axis=1, keepdims=True) + 0.02  # far from all, there is no residual
        return times + np.einsum("dn,dnm->dm", weights, self.residuals[nearest])

    @functools.cached_property
    def aperture(self) -> float:
        """The greatest distance between two microphones, in metres."""
        return float(np.linalg.norm(self.positions[:, None] - self.positions, axis=2).max())

    @property
    def widest_pair(self) -> tuple[int, int]:
        """The microphones that are furthest apart, the more leftward one first."""
        offsets = self.positions[:, None] - self.positions
        merits = np.linalg.norm(offsets, axis=2) + 0.05 * offsets[..., 1]
        left, right = np.unravel_index(merits.argmax(), merits.shape)
        return int(left), int(right)

    @functools.cached_property
    def pairs(self) -> np.ndarray:
        """(pairs, 2) of microphones that are compared: as many as there are microphones.

        Each microphone is in about two, so that one may fail. Within that, each next pair is the
        one that adds most to the determinant of the Fisher information about the direction.
        """
        rest = list(itertools.combinations(range(len(self.positions)), 2))
        chosen: list[tuple[int, int]] = []
        uses, information = np.zeros(len(self.positions)), 1e-4 * np.eye(3)

        def gained(pair: tuple[int, int]) -> np.ndarray:
            baseline = (self.positions[pair[0]] - self.positions[pair[1]]) / self.aperture
            return information + np.outer(baseline, baseline)

        def merit(pair: tuple[int, int]) -> tuple[float, float]:
            return -uses[list(pair)].sum(), round(np.linalg.slogdet(gained(pair))[1], 6)

        while len(chosen) < len(self.positions):
            rest.remove(pair := max(rest, key=merit))
            chosen.append(pair)
            information = gained(pair)
            uses[list(pair)] += 1
        return np.array(sorted(chosen))

    @functools.cached_property
    def _principal_axes(self) -> tuple[int, np.ndarray]:
        """In how many dimensions the array extends, and three unit vectors, the longest first."""
        _, extents, axes = np.linalg.svd(self.positions - self.positions.mean(axis=0))
        return int(np.sum(extents > _THIN * extents[0])), axes

    @functools.cached_property
    def shape(self) -> Shape:
        dimensions, axes = self._principal_axes
        if dimensions == 2:
            return Shape.FLAT if abs(axes[2, 2]) > np.sqrt(0.5) else Shape.UPRIGHT
        return Shape.LINE if dimensions == 1 else Shape.SOLID

    @functools.cached_property
    def normal(self) -> np.ndarray:
        """The unit vector across its plane, to the side on which sources are reported."""
        return _pointing(
            self._principal_axes[1][2], [2, 0, 1] if self.shape is Shape.FLAT else [0, 1]
        )

    @functools.cached_property
    def bearings(self) -> Bearings:
        if self.shape in (Shape.FLAT, Shape.SOLID):
            return AZIMUTH
        is_line = self.shape is Shape.LINE
        axis = self._principal_axes[1][0] if is_line else np.cross([0, 0, 1], self.normal)
        x, y, z = _pointing(axis / np.linalg.norm(axis), [1, 0, 2]).tolist()
        return Cones((x, y, z))

    def grid(self, step: float, elevation_step: float) -> np.ndarray:
        """Unit vectors about so many degrees apart: one of those that it cannot tell apart."""
        bearings = self.bearings
        if self.shape is Shape.LINE and isinstance(bearings, Cones):
            angles = np.linspace(-90, 90, round(360 / step) + 1)
            return np.array([bearings.toward(angle, bearings.broadside) for angle in angles])
        heights = np.arange(elevation_step, 90, elevation_step)
        azimuths = np.arange(180, -180, -step)[::-1]
        vectors = to_vectors(azimuths, np.r_[-heights[::-1], 0, heights][:, None]).reshape(-1, 3)
        return vectors if self.shape is Shape.SOLID else vectors[vectors @ self.normal > -0.02]


def _pointing(vector: np.ndarray, order: list[int]) -> np.ndarray:
    """The vector or its opposite: the first of these components that is not small is positive."""
    first = next(vector[n] for n in order if abs(vector[n]) > 0.1)
    return np.round(vector * np.sign(first), 12) + 0.0
