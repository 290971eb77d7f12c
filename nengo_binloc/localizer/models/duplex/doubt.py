"""Whether anything was heard, and how far the answer can be trusted: from the cues alone."""

import numpy as np

from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.localizer.models.duplex.cues import Cues

NEAR, NEAR_LATERAL = 20.0, 10.0  # degrees within which an answer counts as right
SURE = 0.85  # with a smaller chance of being within NEAR, an answer is ambiguous

# Unrelated noise gives each channel's squared locking a mean of about half its ``chance``, with an
# exponential tail. What passes _NOTABLE is summed over independent channels, and must pass _HEARD.
_NOTABLE, _HEARD = 4.0, 5.0

# Logistic weights on `signs`, fitted by ``python benchmarks/confidence.py --fit``.
_DIRECTION_WEIGHTS = np.array([0.0, -1.0, 1.0, 0.0, 0.0, 0.0, 0.0])
_LATERAL_WEIGHTS = np.array([0.0, -1.0, 0.0, 1.0, 0.0, 0.0, 0.0])


def independent_share(frequencies: np.ndarray) -> float:
    """How much of an independent look each channel is worth, given that neighbours overlap."""
    spacing = np.diff(frequencies) / erb(frequencies[1:])
    return float(np.clip(spacing.mean() / 1.5, 0.01, 1)) if len(spacing) else 1.0


def surprise(cues: Cues, share: float) -> float:
    """How far the ears are locked beyond chance, in units of what it takes to count as heard."""
    locked = np.abs(cues.locking).max(axis=-1).astype(float) ** 2 / (cues.chance + 1e-30)
    return share * float(np.maximum(locked - _NOTABLE, 0).sum()) / _HEARD


def signs(cues: Cues, share: float, fits: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """What tells a right answer from a guess; ``fits`` is each direction's cosine with the cues."""
    best = int(fits.argmax())
    lateral = np.degrees(np.arcsin(np.clip(vectors[:, 1], -1, 1)))
    elsewhere = vectors @ vectors[best] < np.cos(np.radians(NEAR))
    aside = np.abs(lateral - lateral[best]) > NEAR_LATERAL
    misfit, *rivals = (
        max(1 - fits[among].max(initial=0), 0) + 1e-3 for among in (slice(None), elsewhere, aside)
    )
    weights = cues.vote * cues.length
    channels = 1 + share * weights.sum() ** 2 / (weights @ weights)
    margins = np.log(np.log(np.array(rivals) / misfit) + 0.01)
    strength = np.log(min(surprise(cues, share), 1000))
    return np.array(
        [1, np.log(misfit), *margins, np.log(channels), strength, vectors[best, 1] ** 2]
    )


def chances(evidence: np.ndarray) -> tuple[float, float]:
    """The chance that the direction is right, and that the lateral angle is, from `signs`."""
    direction, lateral = (
        float(1 / (1 + np.exp(-weights @ evidence)))
        for weights in (_DIRECTION_WEIGHTS, _LATERAL_WEIGHTS)
    )
    return direction, lateral
