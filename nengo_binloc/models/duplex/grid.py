"""Directions between the measured ones."""

import numpy as np

# An interpolated template is a guess, so it wins only if its misfit is this many times smaller.
INTERPOLATION_PENALTY = 1.2
# Within a gap the time difference still changes by up to a step, which turns the phase of the
# high channels. So the best few templates are also tried with these shifts, in steps.
_SHIFTS, SHIFTED = np.array([-1, -0.75, -0.5, -0.25, 0.25, 0.5, 0.75, 1]), 150
_HUMAN_LEAD = 30  # steps; on a smaller head the time difference changes less
_FINEST = np.radians(7.6)  # gaps up to this are bridged by `refine` alone
_WIDEST = np.radians(46.0)  # gaps beyond this are holes in the set
_MIXED_WITHIN = 1.5 * _FINEST  # reaches the diagonal neighbours of a filled grid
_LEAST_MISFIT = 1e-4  # about what rounding spikes to whole steps leaves of a perfect fit
_NEIGHBOURS = 8
_MOST_INTRUSION = 0.05  # lets both diagonals of a nearly square cell count as neighbours
_DENSE = 3000  # a set with more directions has no gaps worth filling


def misfit(fit: np.ndarray) -> np.ndarray:
    """From a cosine, with a floor for what spike counts cannot resolve."""
    return np.maximum(1 - fit, 0) + _LEAST_MISFIT


def shifts(leads: np.ndarray) -> np.ndarray:
    """The shifts to try, in steps, for a head whose directions have these ``leads``."""
    return _SHIFTS * min(np.abs(leads).max() / _HUMAN_LEAD, 1)


def gaps(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points that fill the gaps between neighbours: ``share`` of the way from ``a`` to ``b``."""
    if len(vectors) > _DENSE:
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0)
    most = min(_NEIGHBOURS, len(vectors) - 1)
    closeness = vectors @ vectors.T
    near = closeness >= np.partition(closeness, -most - 1)[:, -most - 1, None] - 1e-9
    angles = np.arccos(np.minimum(closeness, 1), where=near, out=np.zeros_like(closeness))
    a, b = np.nonzero(np.triu(np.maximum(angles, angles.T) > _FINEST))
    angle, middle = np.arccos(closeness[a, b]), vectors[a] + vectors[b]
    # Neighbours are pairs with no other direction nearer to their midpoint.
    intrusion = (middle @ vectors.T).max(axis=1, initial=0) - (1 + closeness[a, b])
    keep = (intrusion < _MOST_INTRUSION * angle**2) & (angle < _WIDEST)
    parts = np.ceil(angle[keep] / _FINEST).astype(int)
    pair, step = np.nonzero(np.arange(1, parts.max(initial=1)) < parts[:, None])
    return a[keep][pair], b[keep][pair], (step + 1) / parts[pair]


def refine(
    best: int, vectors: np.ndarray, fits: np.ndarray, templates: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The direction of the mixture of ``best`` and its neighbours that fits the cues best.

    ``fits`` are the templates' products with the cues, under the channels' ``weights``.
    """
    closeness = vectors @ vectors[best]
    near = np.flatnonzero(closeness > np.cos(_MIXED_WITHIN))
    near = near[closeness[near] >= np.sort(closeness[near])[-_NEIGHBOURS - 1 :][0] - 1e-9]
    scaled = (templates[near] * np.sqrt(weights / weights.sum())).reshape(len(near), -1)
    overlap, mixture = scaled @ scaled.T, (near == best).astype(float)
    for _ in range(2):  # once for each of the sphere's dimensions
        fit, alike = mixture @ fits[near], overlap @ mixture
        # For two unit vectors, the best non-negative mixture has a closed form.
        unexplained = np.maximum(fits[near] - alike * fit, 0)
        other = int((unexplained**2 / (1 - alike**2 + 1e-5)).argmax())
        if unexplained[other] == 0:
            break
        mixture *= max(fit - alike[other] * fits[near[other]], unexplained[other])
        mixture[other] += unexplained[other]
        mixture /= np.sqrt(mixture @ overlap @ mixture)
    worth_it = INTERPOLATION_PENALTY * misfit(mixture @ fits[near]) < misfit(fits[best])
    return mixture @ vectors[near] if worth_it else vectors[best]
