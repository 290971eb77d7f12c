"""From each pair's evidence over its delay to the evidence for each direction.

Real microphones are not quite where their drawing says, and near sources make curved wavefronts.
So each pair's likelihood is blurred over its delay before the logarithms are added. It also has a
floor, which keeps a pair that hears something else, or nothing, from vetoing a direction.
"""

from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.array_geometry import ArrayGeometry, Shape
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.readout.array.pair_evidence import working

# Degrees of azimuth and of elevation between directions: those of answers, and those of votes.
FINE, _COARSE = (2.0, 5.0), (5.0, 17.0)
# Standard deviations of a pair's path difference, as shares of the aperture: if the drawing is
# right, and if a microphone is misplaced. Each is at least `_PRECISION`, in metres.
_TOLERANCES, _PRECISION = (0.03, 0.12), 0.001
_MISPLACED = 0.3  # the prior chance of that
_FLOOR = 0.02  # of a pair's likelihood, over that of a delay that is unknown
_INDEPENDENT = 4  # pairs; further ones hear the same echoes, and add no certainty
_USUAL_ELEVATION = 40.0  # degrees; the standard deviation of its prior


class _Grid:
    """Unit ``vectors``, and how to read curves over the ``delays`` at the delays that they give."""

    def __init__(
        self, geometry: ArrayGeometry, steps: tuple[float, float], delays: np.ndarray, points: int
    ) -> None:
        self.vectors = geometry.grid(*steps)
        self.bearings = geometry.bearings.of(self.vectors)
        arrivals = geometry.arrivals(self.vectors).T
        self.leads = arrivals[geometry.pairs[:, 1]] - arrivals[geometry.pairs[:, 0]]
        self._delays, self._aperture = delays, geometry.aperture
        self._points = np.linspace(self.leads.min(), self.leads.max(), points)
        places = (self.leads - self._points[0]) / (self._points[1] - self._points[0])
        self._places = np.rint(places).astype(int) + points * np.arange(len(places))[:, None]
        elevation = np.degrees(np.arcsin(self.vectors[:, 2].clip(-1, 1)))
        elevation *= geometry.shape is not Shape.LINE
        self.log_prior = (-((elevation / _USUAL_ELEVATION) ** 2) / 2).astype(np.float32)

    def blur(self, tolerance: float) -> np.ndarray:
        """The (delays, points) matrix that averages a likelihood over a path's error."""
        deviation = (_PRECISION + tolerance * self._aperture) / SPEED_OF_SOUND
        kernel = np.exp(-(((self._delays[:, None] - self._points) / deviation) ** 2) / 2) + 1e-12
        kernel *= np.gradient(self._delays)[:, None]
        return (kernel / kernel.sum(axis=0)).astype(np.float32)

    def mean_over_pairs(self, logs: np.ndarray) -> np.ndarray:
        """From (..., pairs, points) to (..., directions)."""
        flat = logs.reshape(*logs.shape[:-2], -1)
        return flat.take(self._places, axis=-1).sum(axis=-2) / len(self._places)


class Directions(NamedTuple):
    """A source's posterior."""

    chances: np.ndarray  # of each of the `Steering.vectors`
    likelihoods: np.ndarray  # the same without the prior, on a scale of their own
    agreement: float  # the pairs' mean log-likelihood at the best of them


class Steering:
    """For an array's ``geometry``, and a model's evidence over these ``delays``.

    Attributes
    ----------
    vectors, bearings
        The directions of a posterior.
    coarse_bearings
        Those of the directions that a frame votes for.
    """

    def __init__(self, geometry: ArrayGeometry, delays: np.ndarray) -> None:
        self.geometry, self._delays = geometry, delays
        self._fine = _Grid(geometry, FINE, delays, 257)
        self._coarse = _Grid(geometry, _COARSE, delays, 65)
        self.vectors, self.bearings = self._fine.vectors, self._fine.bearings
        self.coarse_bearings = self._coarse.bearings
        self._blurs = np.array([self._fine.blur(tolerance) for tolerance in _TOLERANCES])
        self._coarse_blur = self._coarse.blur(_TOLERANCES[0])
        widths = np.gradient(delays)
        self._prior = (widths / widths.sum()).astype(np.float32)
        self._hypotheses = np.log([[1 - _MISPLACED], [_MISPLACED]], dtype=np.float32)
        self._counted = min(len(geometry.pairs), _INDEPENDENT)

    def best_directions(self, log_likelihoods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For (..., pairs, delays): the best coarse direction, and the pairs' agreement there."""
        ratios = np.exp(log_likelihoods - log_likelihoods.max(axis=-1, keepdims=True))
        ratios /= ratios @ self._prior[:, None]
        scores = self._coarse.mean_over_pairs(np.log(ratios @ self._coarse_blur + _FLOOR))
        scores += self._coarse.log_prior / self._counted
        best = scores.argmax(axis=-1)
        return best, np.take_along_axis(scores, best[..., None], axis=-1)[..., 0]

    def directions(self, presence: np.ndarray, chances: np.ndarray) -> Directions:
        """From one source's `DelayPosteriors`."""
        present = (0.5 + 0.5 * np.tanh(working(presence) / 2))[:, None].astype(np.float32)
        ratios = (chances / self._prior).astype(np.float32) @ self._blurs
        means = self._fine.mean_over_pairs(np.log(present * ratios + (1 + _FLOOR - present)))
        logs = self._counted * means + self._hypotheses
        likelihoods = np.exp(logs - logs.max()).sum(axis=0)
        posterior = likelihoods * np.exp(self._fine.log_prior)
        return Directions(posterior / posterior.sum(), likelihoods, float(means.max()))
