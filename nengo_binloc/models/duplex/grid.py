"""Directions between the measured ones."""

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel

# An interpolated template is a guess, so it wins only if its misfit is this many times smaller.
INTERPOLATION_PENALTY = 1.2
# Within a gap the time difference still changes by up to a step, which turns the phase of the
# high channels. So the best few templates are also tried with these shifts either way, in steps.
_SHIFTS, SHIFTED = np.array([0.25, 0.5, 0.75, 1]), 150
_HUMAN_LEAD = 30  # steps; on a smaller head the time difference changes less
_FINEST = np.radians(7.6)  # gaps up to this are bridged by `refine` alone
_WIDEST = np.radians(46.0)  # gaps beyond this are holes in the set
_MIXED_WITHIN = 1.5 * _FINEST  # reaches the diagonal neighbours of a filled grid
_LEAST_MISFIT = 1e-4  # about what rounding spikes to whole steps leaves of a perfect fit
_NEIGHBOURS = 8
_MOST_INTRUSION = 0.05  # lets both diagonals of a nearly square cell count as neighbours
_DENSE = 3000  # a set with more directions has no gaps worth filling


def misfit(fit: float) -> float:
    """From a cosine, with a floor for what spike counts cannot resolve."""
    return max(1 - fit, 0) + _LEAST_MISFIT


compiled_misfit = inline(misfit)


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


@inline
def _neighbours(best: int, vectors: np.ndarray, near: np.ndarray, closeness: np.ndarray) -> int:
    """Fill ``near`` with the nearest to ``best``, itself included, and return how many they are."""
    count, least = 0, np.cos(_MIXED_WITHIN)
    x, y, z = vectors[best, 0], vectors[best, 1], vectors[best, 2]
    for i in range(len(vectors)):
        own = x * vectors[i, 0] + y * vectors[i, 1] + z * vectors[i, 2]
        if own > least:
            near[count], closeness[count], count = i, own, count + 1
    kept = 0
    for k in range(count):
        closer = 0
        for other in range(count):
            closer += closeness[other] > closeness[k] + 1e-9
        if closer <= _NEIGHBOURS:
            near[kept], kept = near[k], kept + 1
    return kept


@inline
def _product(a: np.ndarray, b: np.ndarray, weights: np.ndarray) -> float:
    x = y = z = 0.0
    for c in range(len(weights)):
        x, y = x + weights[c] * a[0, c] * b[0, c], y + weights[c] * a[1, c] * b[1, c]
        z += weights[c] * a[2, c] * b[2, c]
    return x + y + z


@inline
def _blend(mixture: np.ndarray, kept: float, other: np.ndarray, added: float) -> None:
    for row in range(len(mixture)):
        for c in range(mixture.shape[1]):
            mixture[row, c] = kept * mixture[row, c] + added * other[row, c]


@kernel
def refine(
    best: int, vectors: np.ndarray, fits: np.ndarray, templates: np.ndarray, influence: np.ndarray
) -> tuple[float, float, float]:
    """The direction of the mixture of ``best`` and its neighbours that fits the cues best.

    ``fits`` are the templates' cosines with the cues, under the channels' ``influence``.
    """
    near, closeness = np.empty(len(vectors), np.int64), np.empty(len(vectors))
    count = _neighbours(best, vectors, near, closeness)
    weights = np.empty(len(influence))
    total = 0.0
    for own in influence:
        total += own
    for c in range(len(weights)):
        weights[c] = influence[c] / total
    mixture, vector, fit = np.zeros(templates.shape[1:]), np.zeros((1, 3)), np.float64(fits[best])
    _blend(mixture, 0.0, templates[best], 1.0)
    _blend(vector, 0.0, vectors[best:], 1.0)
    for _ in range(2):  # once for each of the sphere's dimensions
        gain, other, alike = 0.0, -1, 0.0
        for i in near[:count]:
            # For two unit vectors, the best non-negative mixture has a closed form.
            overlap = _product(templates[i], mixture, weights)
            own = max(fits[i] - overlap * fit, 0) ** 2 / (1 - overlap**2 + 1e-5)
            if own > gain:
                gain, other, alike = own, i, overlap
        if other < 0:
            break
        added = fits[other] - alike * fit
        kept = max(fit - alike * fits[other], added)
        length = np.sqrt(kept**2 + 2 * kept * added * alike + added**2)
        _blend(mixture, kept / length, templates[other], added / length)
        _blend(vector, kept / length, vectors[other:], added / length)
        fit = (kept * fit + added * fits[other]) / length
    if INTERPOLATION_PENALTY * compiled_misfit(fit) < compiled_misfit(fits[best]):
        return vector[0, 0], vector[0, 1], vector[0, 2]
    return vectors[best, 0], vectors[best, 1], vectors[best, 2]
