"""What a model itself says of one source's front, back and elevation.

These are averaged over windows, and not multiplied, since a head's errors in them repeat.
"""

import math

import numpy as np

from nengo_binloc.acoustics.directions import one_vector
from nengo_binloc.tracking.belief import AZIMUTHS
from nengo_binloc.tracking.estimate import Estimate

AGREEING = math.cos(math.radians(12))  # between two directions that count as the same
_HESITANT = 0.15  # what an ambiguous estimate counts for
_OPPOSED, _WITNESSES = 0.8, 0.6  # the share and weight of estimates that contradict a turn
_RING = np.array([np.cos(np.radians(AZIMUTHS)), np.sin(np.radians(AZIMUTHS))])


class FrontBack:
    """The mean of estimates with a total weight of about ``memory``. Vectors are in the world."""

    def __init__(self, memory: float) -> None:
        self._memory, self.toward = memory, np.zeros(3)
        self._sure, self._sure_weight = np.zeros(3), 0.0  # the same of the unambiguous ones
        self._votes = np.zeros((2, len(AZIMUTHS)))  # for and against each azimuth's side

    def add(self, estimate: Estimate, yaw: float, weight: float, fading: float, vote: bool) -> None:
        """Earlier ones count for ``fading`` as much. Only those that ``vote`` can oppose a turn."""
        sure, azimuth = not estimate.ambiguous, estimate.azimuth
        weight *= 1 if sure else _HESITANT
        vector = weight * np.array(one_vector(azimuth + yaw, estimate.elevation))
        kept = fading * math.exp(-weight / self._memory)
        self.toward, self._sure = kept * self.toward + vector, kept * self._sure + sure * vector
        self._sure_weight = kept * self._sure_weight + sure * weight
        if vote:
            # Within 30 degrees of the axis through the ears, front and back differ less and less.
            own = min(max(2 * math.cos(math.radians(azimuth)), -1), 1)
            agreement = weight * own * (2 * np.cos(np.radians(AZIMUTHS - yaw))).clip(-1, 1)
            self._votes = fading * self._votes + np.maximum([agreement, -agreement], 0)

    def preference(self) -> np.ndarray:
        """A mild one, for each of `AZIMUTHS`."""
        return np.exp(self.toward[:2] / (np.linalg.norm(self.toward) + 1e-9) @ _RING)

    def confirmed(self, vector: np.ndarray) -> np.ndarray | None:
        """Halfway from a unit vector to the unambiguous estimates, if those agree with it."""
        agree = self._sure @ vector > AGREEING * self._sure_weight
        return self._sure + self._sure_weight * vector if agree else None

    def oppose(self, azimuth: float) -> bool:
        """Whether the source was nearly always heard on the other side of the ears' axis."""
        agreeing, opposing = self._votes[:, round(azimuth / AZIMUTHS[1]) % len(AZIMUTHS)]
        return bool(opposing > max(_WITNESSES, _OPPOSED * (agreeing + opposing)))
