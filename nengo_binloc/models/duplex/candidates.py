"""All that the cues are compared with: a model's directions, those between, and longer delays."""

from functools import cached_property

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc.acoustics.directions import lateral_angle, to_vectors
from nengo_binloc.frontend.interaural import SIDEWAYS, SLACK
from nengo_binloc.localizer.confidence import Rivals
from nengo_binloc.localizer.model import tells_front_from_back
from nengo_binloc.models.duplex import grid
from nengo_binloc.models.duplex.cues import Cues
from nengo_binloc.models.duplex.matching import Table, best_shifted, match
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
        self.rivals, self._front = Rivals(self.vectors), _FRONT_BIAS * self.vectors[:, 0]
        self._table = Table.of(self.templates, centres, len(vectors))
        filled = np.resize(frequencies, self._table.rows.shape[2])
        turns = 2 * np.pi * np.outer(grid.shifts(measured.leads), filled) / RATE
        self._turns = np.stack([np.cos(turns), np.sin(turns)], axis=1, dtype=np.float32)

    def match(self, cues: Cues) -> np.ndarray:
        """The voted sum over channels of template times cue, for the measured directions."""
        voted = cues.voted if cues.voted.ndim == 4 else cues.voted[None]
        out = np.empty((len(voted), self.between.start), np.float32)
        match(self._table, 0, self.between.start, voted, out)
        return out if cues.voted.ndim == 4 else out[0]

    def compare(
        self, cues: Cues, matched: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each candidate's cosine with the cues, and its misfit: the lowest is the answer.

        It saves time to give what `match` has ``matched``.
        """
        products, start = np.empty((1, len(self.vectors)), np.float32), self.between.start
        products[0, :start] = self.match(cues) if matched is None else matched
        match(self._table, start, len(self.vectors), cues.voted[None], products)
        # Without a front and a back, no direction has rivals with the same time difference.
        shiftable = self.between.stop if self.front_and_back else 0
        fits, misfits = products[0], np.empty(len(self.vectors))
        known = self._table, self._turns, self._penalty, self._front, shiftable
        _judge(*known, cues.voted, cues.totals.influence + 1e-30, fits, misfits)
        return fits, misfits

    def match_phases(self, phasors: np.ndarray) -> np.ndarray:
        """Each candidate's product with (channels, centres), as if it had no level differences."""
        parts = np.zeros((1, len(self.centres), *self._table.rows.shape[1:]), np.float32)
        parts[0, :, 0, : len(phasors)] = phasors.real.T
        parts[0, :, 1, : len(phasors)] = phasors.imag.T
        out = np.empty((1, len(self.vectors)), np.float32)
        match(self._phases, 0, len(self.vectors), parts, out)
        return out[0]

    @cached_property
    def _phases(self) -> Table:
        real, imaginary, level = self.templates.cues.swapaxes(0, 1)
        phases = Templates.of(real + 1j * imaginary, 0 * level, self.templates.leads)
        return Table.of(phases, self.centres, 0)


@inline
def _bar(fits: np.ndarray, count: int) -> np.float32:
    """A cosine that the best ``count`` reach, and no others unless they tie."""
    low, high = np.float32(-2), np.float32(2)
    for _ in range(24):
        middle, above = (low + high) * np.float32(0.5), 0
        for i in range(len(fits)):
            above += fits[i] >= middle
        if above == count:
            return middle
        low, high = (middle, high) if above > count else (low, middle)
    return low


@kernel
def _judge(
    table: Table,
    turns: np.ndarray,
    penalty: np.ndarray,
    front: np.ndarray,
    shiftable: int,
    voted: np.ndarray,
    perfect: float,
    fits: np.ndarray,
    misfits: np.ndarray,
) -> None:
    """Turn products into ``fits``, and fill in the ``misfits``."""
    for i in range(len(fits)):
        fits[i] *= 1 / perfect
        misfits[i] = grid.compiled_misfit(fits[i]) * penalty[i] - front[i]
    bar = _bar(fits[:shiftable], grid.SHIFTED)
    for i in range(shiftable):
        if fits[i] >= bar:
            freed = grid.compiled_misfit(best_shifted(table, i, voted, turns) / perfect)
            misfits[i] = min(misfits[i], grid.INTERPOLATION_PENALTY * freed - front[i])


def _longer_leads(own: float, longest: float, reach: float) -> np.ndarray:
    """From just past ``own``: half a step apart within the slack, and further apart beyond it."""
    near = np.arange(own + 0.5, SLACK * longest, 0.5)
    farthest = max(_FARTHEST * longest, reach)
    count = min(round(farthest - SLACK * longest), _MOST_LONGER)
    return np.concatenate([near, np.linspace(SLACK * longest, farthest, max(count, 2))])
