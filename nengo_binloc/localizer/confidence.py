"""What a calibrated confidence means: the chance that an answer is near enough to the truth."""

import numpy as np
from numpy.typing import ArrayLike

NEAR, NEAR_LATERAL = 20.0, 10.0  # degrees within which an answer counts as right
_SURE = 0.87  # with a smaller chance of being within NEAR, an answer is ambiguous


def rivals(vectors: np.ndarray, best: int) -> tuple[np.ndarray, np.ndarray]:
    """Which directions are more than `NEAR` from the ``best``, and which `NEAR_LATERAL` aside."""
    lateral = np.degrees(np.arcsin(np.clip(vectors[:, 1], -1, 1)))
    elsewhere = vectors @ vectors[best] < np.cos(np.radians(NEAR))
    return elsewhere, np.abs(lateral - lateral[best]) > NEAR_LATERAL


def chance_right(weights: ArrayLike, signs: ArrayLike, lateral_only: bool) -> tuple[float, bool]:
    """The confidence, and whether the answer is ambiguous.

    ``weights`` are two logistic fits to the ``signs``: for the direction, and the lateral angle.
    """
    direction, lateral = 1 / (1 + np.exp(-np.dot(weights, signs)))
    ambiguous = bool(lateral_only or direction < _SURE)
    return float(lateral if ambiguous else direction), ambiguous
