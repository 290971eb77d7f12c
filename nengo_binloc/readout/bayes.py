"""The default decision rule: from each direction's log-likelihood to a source, by Bayes's rule."""

import math
from collections.abc import Callable

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle, tells_front_from_back, to_vectors
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.errors import InputError
from nengo_binloc.readout.confidence import NEAR, NEAR_LATERAL, SURE
from nengo_binloc.tracking.estimate import Estimate, Posterior

PRIOR_ODDS = -5.0  # of a source, as a logarithm; a true likelihood invents under 1% with these
_FRONT = 1e-6  # added to a log-likelihood, so that a tie goes to the front


class BayesRule:
    """A `DecisionRule` for the `Model.evidence` of the model with this ``name``.

    All the (directions, 2) are equally likely beforehand.
    """

    def __init__(
        self,
        directions: np.ndarray,
        lateral_only: bool,
        evidence: Callable[[Counts], np.ndarray],
        name: str,
    ) -> None:
        self.directions, self._lateral_only = directions, lateral_only
        self._evidence, self._name = evidence, name
        self._vectors, self._laterals = to_vectors(*directions.T), lateral_angle(*directions.T)

    def features(self, counts: Counts, channels: int) -> np.ndarray:
        """The evidence, as one channel."""
        evidence = np.asarray(self._evidence(counts), float)
        shape = len(next(iter(counts.values()))), len(self.directions)
        if evidence.shape != shape:
            raise InputError(
                f"The evidence of the {self._name} model has the shape {evidence.shape}. "
                f"Return (frames, directions), which is {shape}."
            )
        if not np.isfinite(evidence).all():
            raise InputError(
                f"The evidence of the {self._name} model holds NaN or infinite values. "
                "Check what it gives for a frame without spikes."
            )
        return evidence[:, None]

    def activation(self, features: np.ndarray) -> np.ndarray:
        return features[..., 0, :]

    def estimate(self, features: np.ndarray) -> Estimate | None:
        """None if no source is likelier than some source, or if no direction stands out."""
        evidence = self.activation(features)
        chances = np.exp(evidence - evidence.max())
        log_odds = PRIOR_ODDS + evidence.max() + math.log(chances.mean())
        if log_odds <= 0 or np.ptp(evidence) < _FRONT < len(evidence) - 1:
            return None
        chances, real = chances / chances.sum(), 1 / (1 + math.exp(-log_odds))
        best = int((evidence + _FRONT * self._vectors[:, 0]).argmax())
        aside = np.abs(self._laterals - self._laterals[best]) <= NEAR_LATERAL
        whole = chances[self._vectors @ self._vectors[best] >= math.cos(math.radians(NEAR))].sum()
        ambiguous = self._lateral_only or whole < SURE or not tells_front_from_back(self._vectors)
        azimuth, elevation = self.directions[best].tolist()
        if self._lateral_only:
            azimuth, elevation = float(np.average(self._laterals[aside], weights=chances[aside])), 0
        confidence = real * float(chances[aside].sum() if ambiguous else whole)
        posterior = Posterior(self._vectors, chances)
        return Estimate(best, azimuth, elevation, confidence, bool(ambiguous), posterior=posterior)
