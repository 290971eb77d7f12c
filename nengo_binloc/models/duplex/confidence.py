"""Whether anything was heard, and how far the answer can be trusted: from the cues alone."""

from typing import NamedTuple

import numpy as np

from nengo_binloc.localizer.confidence import chance_right, rivals
from nengo_binloc.models.duplex.cues import Cues

# A tone fills up to about 4 independent channels, all with the same two numbers. Those fit many
# directions of any head, so nothing would show that the head is the wrong one.
_FEWEST_CHANNELS = 4.5

# Unrelated noise gives each channel's squared locking a mean near its ``chance``, and an
# exponential tail. What passes _NOTABLE is summed over independent channels, and must pass _HEARD.
_NOTABLE, _HEARD = 2.0, 7.5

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


def significance(cues: Cues, share: float) -> np.ndarray:
    """How far the ears are locked beyond chance, in units of what it takes to count as heard."""
    return share * np.maximum(cues.locked - _NOTABLE, 0).sum(axis=-1) / _HEARD


def heard(cues: Cues, agreement: np.ndarray, share: float) -> bool:
    """Whether the ears heard something in common, over time or across the channels."""
    spread = np.sqrt(len(agreement) / (2 * share))
    needed = _AGREED_IF_MASKED if cues.masked.any() else _AGREED
    return bool(significance(cues, share) >= 1 or agreement.sum() > needed * spread)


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
    def of(cls, cues: Cues, share: float, misfits: np.ndarray, vectors: np.ndarray) -> "Predictors":
        """``misfits`` is 1 less the cosine between the cues and each direction's template."""
        best = int(misfits.argmin())
        groups = slice(None), *rivals(vectors, best)
        least = np.log([misfits[among].min(initial=1) + 1e-3 for among in groups])
        margins = np.log(least[1:] - least[0] + 0.01)
        weights = cues.influence.astype(float)
        return cls(
            1.0,
            least[0],
            min(misfits[best], 0.5),
            margins[0],
            margins[1],
            np.log(1 + share * weights.sum() ** 2 / (weights @ weights)),
            float(np.log(np.clip(significance(cues, share), 0.1, 1000))),
            np.log(1.01 - np.average(cues.coherence, weights=weights)),
            vectors[best, 1] ** 2,
        )

    def confidence(self, lateral_only: bool) -> tuple[float, bool]:
        """The chance that the answer is right, and whether it is ambiguous."""
        narrow = self.channels < np.log(_FEWEST_CHANNELS)
        faint = self.strength < np.log(_BARELY_HEARD)
        return chance_right(_WEIGHTS, self, lateral_only or narrow or faint)
