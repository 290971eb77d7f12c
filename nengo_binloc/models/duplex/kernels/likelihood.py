"""`likelihood.log_likelihoods` for many directions at once, and the posterior that follows."""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import LANES, across, exp, fused, lanes, maximum, padded, to_floats
from nengo_binloc.models.duplex.likelihood import HYPOTHESES, SUMS, Observation, phases_and_levels
from nengo_binloc.models.duplex.templates import Templates, between_centres

_IMPOSSIBLE = -1e30  # a logarithm
_FLOOR = -60.0  # that of the least chance that is told apart, beside the greatest
assert SUMS == [0, 0, 1, 1]  # the kernel spells the hypotheses out, to keep their sums in registers


class Marginals(NamedTuple):
    """For each observation. The first two are logarithms, and the others add up to 1."""

    of_phases: np.ndarray  # the likelihood of the phases alone, over all that is unknown
    of_all: np.ndarray  # that of the phases and the levels
    hypotheses: np.ndarray  # each one's posterior chance
    chances: np.ndarray  # and each template's


class TemplateTable(NamedTuple):
    """Templates in blocks of one vector. Those of a block lie between the same two centres."""

    blocks: np.ndarray  # (blocks, channels, 4, lanes), as from `phases_and_levels`
    below: np.ndarray  # each block's lower centre
    share: np.ndarray  # (blocks, lanes) of the way to the next
    log_prior: np.ndarray  # the same shape; the lanes that fill a block up are impossible
    places: np.ndarray  # of each template, among all lanes

    @classmethod
    def of(
        cls, templates: Templates, log_prior: np.ndarray, centres: np.ndarray, channels: int
    ) -> "TemplateTable":
        below, share = between_centres(templates.itd_samples, centres)
        groups = [np.flatnonzero(below == centre) for centre in np.unique(below)]
        order = np.concatenate([np.resize(each, padded(len(each))) for each in groups])
        values = phases_and_levels(templates)[:, :channels, order].reshape(4, channels, -1, LANES)
        blocks, places = values.transpose(2, 1, 0, 3).copy(), np.unique(order, True)[1]
        prior = np.full(len(order), _IMPOSSIBLE, np.float32)
        prior[places] = log_prior
        by_block = share[order].reshape(-1, LANES), prior.reshape(-1, LANES)
        return cls(blocks, below[order[::LANES]], *by_block, places)

    def marginals(self, seen: Observation) -> Marginals:
        """For observations with one axis before their own."""
        shapes = (), (), (HYPOTHESES,), (len(self.places),)
        out = Marginals(*(np.empty((len(seen.level), *shape), np.float32) for shape in shapes))
        _marginals(self, Observation(*(np.ascontiguousarray(x, np.float32) for x in seen)), out)
        return out


@inline
def _fit(phasors: np.ndarray, c: int, share: Any, templates: np.ndarray) -> Any:
    real = fused(share, phasors[2, c] - phasors[0, c], phasors[0, c])
    imaginary = fused(share, phasors[3, c] - phasors[1, c], phasors[1, c])
    return fused(real, templates[0, lanes(0)], imaginary * templates[1, lanes(0)])


@inline
def _add(seen: Observation, n: int, h: int, c: int, fit: Any, level: Any, sums: Any) -> Any:
    error = seen.level[n, h, c] - level
    return (
        fused(fit, seen.phase_weight[n, h, c], sums[0]),
        fused(error * error, seen.level_weight[n, h, c], sums[1]),
        fused(error, seen.gain_weight[n, h, c], sums[2]),
    )


@inline
def _match_block(table: TemplateTable, block: int, seen: Observation, n: int, out: Any) -> None:
    own, row, at = table.blocks[block], 2 * table.below[block], lanes(0)
    free_field, room = seen.phasors[n, 0, row:], seen.phasors[n, 1, row:]
    share = table.share[block, at]
    first = second = third = fourth = to_floats(0), to_floats(0), to_floats(0)
    for c in range(len(own)):
        fit, level = _fit(free_field, c, share, own[c]), own[c, 2, at]
        first = _add(seen, n, 0, c, fit, level, first)
        second = _add(seen, n, 1, c, fit, level, second)
        fit, level = _fit(room, c, share, own[c]), own[c, 3, at]
        third = _add(seen, n, 2, c, fit, level, third)
        fourth = _add(seen, n, 3, c, fit, level, fourth)
    for h, (phase, squares, gain) in enumerate((first, second, third, fourth)):
        phase = phase + seen.phase_offset[n, h, 0] + table.log_prior[block, at]
        out[0, h, lanes(block * LANES)] = phase
        out[1, h, lanes(block * LANES)] = phase + gain * gain - squares + seen.level_offset[n, h, 0]


@inline
def _exponentiate(logs: np.ndarray, sums: np.ndarray, scratch: np.ndarray) -> float:
    """Turn (hypotheses, lanes) into ratios to their largest, sum each row, and return that one."""
    top = to_floats(0) + _IMPOSSIBLE
    for h in range(len(logs)):
        for i in range(0, logs.shape[1], LANES):
            top = maximum(top, logs[h, lanes(i)])
    scratch[lanes(0)], largest = top, _IMPOSSIBLE
    for value in scratch:
        largest = max(largest, value)
    for h in range(len(logs)):
        total = to_floats(0)
        for i in range(0, logs.shape[1], LANES):
            ratio = logs[h, lanes(i)] = exp(maximum(logs[h, lanes(i)] - largest, _FLOOR))
            total = total + ratio
        sums[h] = across(total)
    return largest


@kernel
def _marginals(table: TemplateTable, seen: Observation, out: Marginals) -> None:
    logs = np.empty((len(seen.level), 2, HYPOTHESES, table.share.size), np.float32)
    for block in range(len(table.blocks)):  # outermost, as the table is larger than the cache
        for n in range(len(logs)):
            _match_block(table, block, seen, n, logs[n])
    scratch = np.empty(LANES, np.float32)
    for n in range(len(logs)):
        sums, ratios = out.hypotheses[n], logs[n, 1]
        out.of_phases[n] = _exponentiate(logs[n, 0], sums, scratch) + np.log(sums.sum())
        out.of_all[n] = _exponentiate(ratios, sums, scratch) + np.log(sums.sum())
        each = 1 / sums.sum()
        sums *= each
        for template, at in enumerate(table.places):
            total = ratios[0, at] + ratios[1, at] + ratios[2, at] + ratios[3, at]
            out.chances[n, template] = total * each
