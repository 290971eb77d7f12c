"""All that cues are compared with: a model's directions, those between, and longer delays."""

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle, tells_front_from_back, to_vectors
from nengo_binloc.frontend.interaural import SIDEWAYS, SLACK
from nengo_binloc.models.duplex.templates import Templates
from nengo_binloc.spiking.hearing import RATE

# Gaps up to these are left as they are: on the sphere, and in a set that lies in one plane.
_FINEST, _FINEST_IN_A_PLANE = np.radians([7.6, 1.3])
_WIDEST = np.radians(46.0)  # gaps beyond this are holes in the set
_NEIGHBOURS = 8
_MOST_INTRUSION = 0.05  # lets both diagonals of a nearly square cell count as neighbours
_DENSE = 3000  # a set with more directions has no gaps worth filling
_FARTHEST = 3.0  # times the longest delay are tried too: the stated spacing may be wrong
_MOST_LONGER = 150  # templates on each side
# The prior chance of a delay beyond the head's longest: within `SLACK` of it, and further.
_SLIGHTLY_LONGER, _MUCH_LONGER = 0.03, 1e-3
_NO_SHADOW = 0.02  # a level cue, in any template, below which the microphones are bare


class Candidates:
    """``templates`` and their unit ``vectors``: the measured ones, those between, the longer.

    Attributes
    ----------
    parents
        The measured direction that is nearest to each.
    stretch
        Its delay over the head's ``longest``, for those that are longer, and else 0.
    log_prior
        Every lateral angle is equally likely, however many directions were measured there.
    bare
        Whether there is no head between the microphones.
    bare_itd
        Their longest ITD in seconds if there is none, and else None.
    """

    def __init__(
        self,
        measured: Templates,
        directions: np.ndarray,
        frequencies: np.ndarray,
        centres: np.ndarray,
    ) -> None:
        vectors = to_vectors(*directions.T)
        self.centres, self.measured = centres, len(vectors)
        self.front_and_back = tells_front_from_back(vectors)
        self.bare = bool(np.abs(measured.cues[:, 2]).max() < _NO_SHADOW)
        a, b, share = _gaps(vectors)
        between = (1 - share[:, None]) * vectors[a] + share[:, None] * vectors[b]
        between /= np.linalg.norm(between, axis=1, keepdims=True)
        parts = [measured, measured.mixed(a, b, share, frequencies)]
        ends, self.stretch = [], np.zeros(len(vectors) + len(a))
        lateral, self.longest = lateral_angle(*directions.T), np.abs(measured.itd_samples).max()
        self.bare_itd = max(self.longest, 0.5) / RATE if self.bare else None
        for end in sorted({int(lateral.argmin()), int(lateral.argmax())}):
            side = np.sign(measured.itd_samples[end])
            if abs(lateral[end]) >= SIDEWAYS and side:
                itd_samples = _longer_itds(
                    abs(measured.itd_samples[end]), self.longest, centres[-1]
                )
                near, far = np.split(
                    side * itd_samples, [np.sum(itd_samples < SLACK * self.longest)]
                )
                # So long a delay is that of bare microphones, whatever the head.
                turns = np.exp(2j * np.pi / RATE * np.outer(far, frequencies))
                parts += [
                    measured.delayed(end, near, frequencies),
                    Templates.of(turns, 0 * turns.real, far),
                ]
                ends += [end] * len(itd_samples)
                self.stretch = np.append(self.stretch, itd_samples / self.longest)
        self.templates = Templates.joined(parts)
        self.vectors = np.concatenate([vectors, between, vectors[ends]])
        self.front_bias = 0.01 * self.vectors[:, 0]  # on a log-likelihood: a tie goes to the front
        self.lateral = np.degrees(np.arcsin(self.vectors[:, 1].clip(-1, 1)))
        self.parents = np.r_[np.arange(len(vectors)), np.where(share <= 0.5, a, b), ends].astype(
            int
        )
        self.log_prior = np.log(_prior(self.lateral, self.stretch, len(vectors))).astype(np.float32)


def _prior(lateral: np.ndarray, stretch: np.ndarray, measured: int) -> np.ndarray:
    from scipy.ndimage import gaussian_filter1d

    degrees, within = np.rint(lateral + 90).astype(int), stretch == 0
    # An interpolated template is a guess, so all of them together count for half of the measured.
    prior = within * min(measured / max(within.sum() - measured, 1) / 2, 1.0)
    prior[:measured] = 1
    crowding = gaussian_filter1d(np.bincount(degrees, prior, 181), 3.0, mode="mirror")
    prior = prior / np.maximum(crowding[degrees], 1e-9)
    prior /= prior.sum()
    far = stretch >= SLACK
    for longer, chance in [(~within & ~far, _SLIGHTLY_LONGER), (far, _MUCH_LONGER)]:
        prior[longer] = chance / max(longer.sum(), 1)
    return prior / prior.sum()


def _gaps(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points that fill the gaps between neighbours: ``share`` of the way from ``a`` to ``b``."""
    if len(vectors) > _DENSE:
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0)
    finest = _FINEST if np.linalg.matrix_rank(vectors, 1e-3) == 3 else _FINEST_IN_A_PLANE
    most = min(_NEIGHBOURS, len(vectors) - 1)
    closeness = vectors @ vectors.T
    near = closeness >= np.partition(closeness, -most - 1)[:, -most - 1, None] - 1e-9
    angles = np.arccos(np.minimum(closeness, 1), where=near, out=np.zeros_like(closeness))
    a, b = np.nonzero(np.triu(np.maximum(angles, angles.T) > finest))
    angle, middle = np.arccos(closeness[a, b]), vectors[a] + vectors[b]
    # Neighbours are pairs with no other direction nearer to their midpoint.
    intrusion = (middle @ vectors.T).max(axis=1, initial=0) - (1 + closeness[a, b])
    keep = (intrusion < _MOST_INTRUSION * angle**2) & (angle < _WIDEST)
    parts = np.ceil(angle[keep] / finest).astype(int)
    pair, step = np.nonzero(np.arange(1, parts.max(initial=1)) < parts[:, None])
    return a[keep][pair], b[keep][pair], (step + 1) / parts[pair]


def _longer_itds(own: float, longest: float, reach: float) -> np.ndarray:
    """From just past ``own``: half a step apart within the slack, and further apart beyond it."""
    near = np.arange(own + 0.5, SLACK * longest, 0.5)
    farthest = max(_FARTHEST * longest, reach)
    count = min(round(farthest - SLACK * longest), _MOST_LONGER)
    return np.concatenate([near, np.linspace(SLACK * longest, farthest, max(count, 2))])
