"""The default decision rule: from each direction's log-likelihood to a source, by Bayes's rule."""

import math

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle, tells_front_from_back, to_vectors
from nengo_binloc.localizer.confidence import NEAR, NEAR_LATERAL, SURE
from nengo_binloc.tracking.estimate import Estimate

_PRIOR_ODDS = -5.0  # of a source, as a logarithm; a true likelihood invents under 1% with these
_FRONT = 1e-6  # added to a log-likelihood, so that a tie goes to the front


class BayesRule:
    """All the (directions, 2) are equally likely beforehand."""

    def __init__(self, directions: np.ndarray, lateral_only: bool) -> None:
        self._directions, self._lateral_only = directions, lateral_only
        self._vectors, self._laterals = to_vectors(*directions.T), lateral_angle(*directions.T)

    def estimate(self, evidence: np.ndarray) -> Estimate | None:
        """None if no source is likelier than some source, or if no direction stands out."""
        chances = np.exp(evidence - evidence.max())
        log_odds = _PRIOR_ODDS + evidence.max() + math.log(chances.mean())
        if log_odds <= 0 or np.ptp(evidence) < _FRONT < len(evidence) - 1:
            return None
        chances, real = chances / chances.sum(), 1 / (1 + math.exp(-log_odds))
        best = int((evidence + _FRONT * self._vectors[:, 0]).argmax())
        aside = np.abs(self._laterals - self._laterals[best]) <= NEAR_LATERAL
        whole = chances[self._vectors @ self._vectors[best] >= math.cos(math.radians(NEAR))].sum()
        ambiguous = self._lateral_only or whole < SURE or not tells_front_from_back(self._vectors)
        azimuth, elevation = self._directions[best].tolist()
        if self._lateral_only:
            azimuth, elevation = float(np.average(self._laterals[aside], weights=chances[aside])), 0
        confidence = real * float(chances[aside].sum() if ambiguous else whole)
        posterior = self._laterals, chances
        return Estimate(best, azimuth, elevation, confidence, bool(ambiguous), posterior=posterior)
