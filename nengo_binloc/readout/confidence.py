"""What a calibrated confidence means: the chance that an answer is near enough to the truth."""

import math
import operator
from collections.abc import Iterable, Sequence

import numpy as np

from nengo_binloc._kernels.jit import kernel

NEAR, NEAR_LATERAL = 20.0, 10.0  # degrees within which an answer counts as right
TIE = 0.01  # degrees more, so that rounding does not decide for a direction at just that angle
SURE = 0.87  # with a smaller chance of being within NEAR, an answer is ambiguous


class Rivals:
    """Tells which of some directions, (directions, 3), would make another answer wrong."""

    def __init__(self, vectors: np.ndarray) -> None:
        lateral = np.degrees(np.arcsin(np.clip(vectors[:, 1], -1, 1)))
        self.vectors, self._table = vectors, np.array([*vectors.T, lateral], order="C")

    def least(self, values: np.ndarray, best: int, most: float) -> tuple[float, float]:
        """The least value more than `NEAR` from the ``best``, and `NEAR_LATERAL` aside."""
        return _least(self._table, np.asarray(values, dtype=float), best, float(most))


@kernel
def _least(table: np.ndarray, values: np.ndarray, best: int, most: float) -> tuple[float, float]:
    (x, y, z, lateral), near = table[:, best], np.cos(np.radians(NEAR + TIE))
    elsewhere = aside = most
    for i in range(len(values)):
        if values[i] < elsewhere and x * table[0, i] + y * table[1, i] + z * table[2, i] < near:
            elsewhere = values[i]
        if values[i] < aside and abs(table[3, i] - lateral) > NEAR_LATERAL + TIE:
            aside = values[i]
    return elsewhere, aside


def log_odds(share: float, least: float = 1e-3) -> float:
    """Those of a share, kept finite by adding the ``least`` to it and to the rest."""
    return math.log((share + least) / (max(1 - share, 0) + least))


def logistic(weights: Iterable[float], predictors: Sequence[float]) -> float:
    """The chance that a logistic regression gives."""
    return 0.5 + 0.5 * math.tanh(sum(map(operator.mul, weights, predictors)) / 2)


def chance_right(
    weights: Sequence[Sequence[float]],
    signs: Sequence[float],
    lateral_only: bool,
    sure: float = SURE,
) -> tuple[float, bool]:
    """The confidence, and whether the answer is ambiguous.

    ``weights`` are two logistic fits to the ``signs``: for the direction, and the lateral angle.
    """
    direction, lateral = (logistic(row, signs) for row in weights)
    ambiguous = bool(lateral_only or direction < sure)
    return float(lateral if ambiguous else direction), ambiguous
