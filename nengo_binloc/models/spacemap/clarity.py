"""How clear the peak of a map's spike counts is, from which its confidence follows."""

from typing import NamedTuple

import numpy as np

from nengo_binloc.readout.confidence import Rivals

# Each model's logistic weights on `Clarity`, for the direction and for the lateral angle.
# Fitted by ``python benchmarks/spacemap.py --fit``.
WEIGHTS = {
    "spacemap": [[3.24, -0.57, 0.63, 0.3, 0.99, 1.88], [3.64, -0.31, -0.07, -0.36, 0.91, 0.08]],
    "spacemap-small": [[-0.67, 0.23, 0.04, 0.03, 0.82, 2.61], [2.69, 0, -0.42, -0.24, 1.23, 0.74]],
    "spacemap-tiny": [[0.0] * 6, [4.91, -0.88, 0.38, 0.83, 0.27, 0.65]],  # always ambiguous
}


class Clarity(NamedTuple):
    """What tells a right answer from a guess, on the scales that the weights apply to."""

    one: float
    spikes: float  # of the peak
    rate: float  # the same, in a frame
    margin: float  # over the highest count more than NEAR away
    lateral_margin: float  # over the highest more than NEAR_LATERAL to the side
    sideways: float

    @classmethod
    def of(cls, counts: np.ndarray, frames: float, rivals: Rivals) -> "Clarity":
        best = int(counts.argmax())
        margin, lateral_margin = np.log(
            1.02 + np.array(rivals.least(-counts, best, 0)) / counts[best]
        )
        spikes, rate = np.log(min(counts[best], 2000)), np.log(counts[best] / frames)
        return cls(1.0, spikes, rate, margin, lateral_margin, rivals.vectors[best, 1] ** 2)
