"""Whether anything was heard, and how far the answer can be trusted: from the cues alone."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nengo_binloc.localizer.confidence import Rivals, chance_right
from nengo_binloc.models.duplex.cues import Totals

# A tone fills up to about 4 independent channels, all with the same two numbers. Those fit many
# directions of any head, so nothing would show that the head is the wrong one.
_FEWEST_CHANNELS = 4.5

_HEARD = 7.5  # what the notable locking of independent channels must add up to

# A click gives each channel one look, too few for that test. It counts as heard if the channels'
# phases agree with the best direction's by this many standard deviations of chance.
_AGREED = 4.3
# What rises above a loud background does so in few channels and frames. Its level has shown that
# it is there, and the background would be the answer otherwise, so less will do.
_AGREED_IF_MASKED = 1.5
_BARELY_HEARD = 2.5  # with less `significance`, there is too little sound to tell front from back

# Logistic weights on `Predictors`, for the direction and for the lateral angle.
# Fitted by ``python benchmarks/confidence.py --fit``.
_WEIGHTS = [
    [4.89, -0.25, -1.2, 0.88, 0.28, -0.21, -0.16, 0.72, 0.84],
    [-0.6, -0.38, 0.72, -0.21, 0.69, 0.62, -0.12, -0.17, 0.41],
]


def significance(totals: Totals, share: float) -> float:
    """How far the ears are locked beyond chance, in units of what it takes to count as heard."""
    return share * totals.notable / _HEARD


def heard(totals: Totals, agreement: Callable[[], np.ndarray], share: float) -> bool:
    """Whether the ears heard something in common, over time or across the channels."""
    if significance(totals, share) >= 1:
        return True
    cosines, needed = agreement(), _AGREED_IF_MASKED if totals.masked else _AGREED
    return bool(cosines.sum() > needed * math.sqrt(len(cosines) / (2 * share)))


class Predictors(NamedTuple):
    """What tells a right answer from a guess, on the scales that the weights apply to."""

    one: float
    misfit: float  # of the best direction
    mismatch: float  # the same, not on a log scale: large for the wrong head
    margin: float  # over the best direction more than NEAR away
    lateral_margin: float  # over the best one more than NEAR_LATERAL to the side
    channels: float  # the number of independent ones that carry weight
    strength: float
    incoherence: float
    sideways: float

    @classmethod
    def of(cls, totals: Totals, share: float, misfits: np.ndarray, rivals: Rivals) -> "Predictors":
        """``misfits`` is 1 less the cosine between the cues and each direction's template."""
        best = int(misfits.argmin())
        own = misfits.item(best)
        least, *others = (
            math.log(min(m, 1) + 1e-3) for m in (own, *rivals.least(misfits, best, 1))
        )
        margin, lateral_margin = (math.log(other - least + 0.01) for other in others)
        return cls(
            1.0,
            least,
            min(own, 0.5),
            margin,
            lateral_margin,
            math.log(1 + share * totals.influence**2 / totals.influence_squared),
            math.log(min(max(significance(totals, share), 0.1), 1000)),
            math.log(1.01 - totals.coherent_influence / totals.influence),
            rivals.vectors.item(best, 1) ** 2,
        )

    def confidence(self, lateral_only: bool) -> tuple[float, bool]:
        """The chance that the answer is right, and whether it is ambiguous."""
        narrow = self.channels < math.log(_FEWEST_CHANNELS)
        faint = self.strength < math.log(_BARELY_HEARD)
        return chance_right(_WEIGHTS, self, lateral_only or narrow or faint)
