"""All that the cues are compared with: a model's directions, those between, and longer delays."""

from functools import cached_property

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle, to_vectors
from nengo_binloc.frontend.interaural import SIDEWAYS, SLACK
from nengo_binloc.localizer.model import tells_front_from_back
from nengo_binloc.models.duplex import grid
from nengo_binloc.models.duplex.cues import Cues
from nengo_binloc.models.duplex.templates import Templates
from nengo_binloc.spiking.hearing import RATE

_FARTHEST = 3.0  # times the longest delay are tried too: the stated spacing may be wrong
_LONGER_PENALTY = 1.5  # on the misfit of such a delay, which is less likely than a side lobe
_FRONT_BIAS = 1e-5  # of misfit, above float32's rounding: a tie goes to the front
_MOST_LONGER = 150  # templates on each side


class Candidates:
    """``templates`` and their unit ``vectors``: the measured ones, those ``between``, the longer.

    Each has two measured ``parents``. ``stretch`` is its delay over the longest on its side, for
    those that are longer, and else 0.
    """

    def __init__(
        self,
        measured: Templates,
        directions: np.ndarray,
        frequencies: np.ndarray,
        centres: np.ndarray,
    ) -> None:
        self.measured, self.centres, vectors = measured, centres, to_vectors(*directions.T)
        self.front_and_back = tells_front_from_back(vectors)
        a, b, share = grid.gaps(vectors)
        between = (1 - share[:, None]) * vectors[a] + share[:, None] * vectors[b]
        between /= np.linalg.norm(between, axis=1, keepdims=True)
        parts = [measured, measured.mixed(a, b, share, frequencies)]
        ends, self.stretch = [], np.zeros(len(vectors) + len(a))
        self.between = slice(len(vectors), len(self.stretch))
        lateral, longest = lateral_angle(*directions.T), np.abs(measured.leads).max()
        for end in {int(lateral.argmin()), int(lateral.argmax())}:
            side = np.sign(measured.leads[end])
            if abs(lateral[end]) >= SIDEWAYS and side:
                leads = _longer_leads(abs(measured.leads[end]), longest, centres[-1])
                parts.append(measured.delayed(end, side * leads, frequencies))
                ends += [end] * len(leads)
                self.stretch = np.append(self.stretch, leads / longest)
        self.longest = longest
        self.templates = Templates.joined(parts)
        self.vectors = np.concatenate([vectors, between, vectors[ends]])
        own = np.arange(len(vectors))
        self.parents = np.column_stack([np.r_[own, a, ends], np.r_[own, b, ends]]).astype(int)
        self._penalty = np.where(self.stretch > SLACK, _LONGER_PENALTY, grid.INTERPOLATION_PENALTY)
        self._penalty[own] = 1
        shifts = grid.shifts(measured.leads)
        self._turns = np.exp(2j * np.pi * np.outer(frequencies, shifts) / RATE).astype(np.complex64)

    def compare(self, cues: Cues) -> tuple[np.ndarray, np.ndarray]:
        """Each candidate's cosine with the cues, and its misfit: the lowest is the answer."""
        perfect = cues.influence.sum() + 1e-30
        fits = self.templates.match(cues, self.centres) / perfect
        misfits = grid.misfit(fits) * self._penalty
        if self.front_and_back:  # else no direction has rivals with the same time difference
            stop = self.between.stop
            top = np.argpartition(-fits[:stop], min(grid.SHIFTED, stop) - 1)[: grid.SHIFTED]
            shifted = self.templates.match_shifted(top, cues, self.centres, self._turns).max(axis=1)
            freed = grid.INTERPOLATION_PENALTY * grid.misfit(shifted / perfect)
            misfits[top] = np.minimum(misfits[top], freed)
        return fits, misfits - _FRONT_BIAS * self.vectors[:, 0]

    def match_phases(self, phasors: np.ndarray) -> np.ndarray:
        """Each candidate's product with (channels, centres), as if it had no level differences."""
        parts = np.stack([phasors.real, phasors.imag, 0 * phasors.real], dtype=np.float32)
        return self._phases.project(parts, self.centres)

    @cached_property
    def _phases(self) -> Templates:
        real, imaginary, level = self.templates.cues.swapaxes(0, 1)
        return Templates.of(real + 1j * imaginary, 0 * level, self.templates.leads)


def _longer_leads(own: float, longest: float, reach: float) -> np.ndarray:
    """From just past ``own``: half a step apart within the slack, and further apart beyond it."""
    near = np.arange(own + 0.5, SLACK * longest, 0.5)
    farthest = max(_FARTHEST * longest, reach)
    count = min(round(farthest - SLACK * longest), _MOST_LONGER)
    return np.concatenate([near, np.linspace(SLACK * longest, farthest, max(count, 2))])
