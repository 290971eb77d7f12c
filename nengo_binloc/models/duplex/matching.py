"""The products of cues with thousands of templates, each at its own lead."""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import LANES, across, fused, lanes, padded, to_floats
from nengo_binloc.models.duplex.templates import Templates, between_centres

# Reading the templates is what takes the time, so they are kept in 16 bits. That moves a cosine by
# a few millionths, far less than spike counts resolve.
_SCALE = 32767


class Table(NamedTuple):
    """Templates in the order of their leads, so that neighbours share the cue that they meet."""

    rows: np.ndarray  # (templates, 3, channels)
    below: np.ndarray  # the centre below each one's lead
    share: np.ndarray  # of the way to the next
    order: np.ndarray  # each row's template
    places: np.ndarray  # each template's row

    @classmethod
    def of(cls, templates: Templates, centres: np.ndarray, first: int) -> "Table":
        """The ``first`` so many stay before the others."""
        count, _, channels = templates.cues.shape
        order = np.lexsort([templates.leads, np.arange(count) >= first])
        rows = np.zeros((count, 3, padded(channels)), np.int16)
        rows[..., :channels] = np.rint(_SCALE * templates.cues[order].clip(-1, 1))
        return cls(rows, *between_centres(templates.leads[order], centres), order, order.argsort())


@inline
def _mix(table: Table, row: int, voted: np.ndarray, out: np.ndarray) -> None:
    """The (3, channels) of ``voted`` at a row's lead."""
    below, share = table.below[row], table.share[row]
    for part in range(3):
        for c in range(0, out.shape[1], LANES):
            near, far = voted[below, part, lanes(c)], voted[below + 1, part, lanes(c)]
            out[part, lanes(c)] = fused(far - near, share, near)


@inline
def _dot(rows: np.ndarray, row: int, mixed: np.ndarray) -> float:
    a = b = z = to_floats(0)
    for c in range(0, rows.shape[2], LANES):
        at = lanes(c)
        a = fused(rows[row, 0, at], mixed[0, 0, at], a)
        b = fused(rows[row, 1, at], mixed[0, 1, at], b)
        z = fused(rows[row, 2, at], mixed[0, 2, at], z)
    return across(a + b + z)


@inline
def _four_dots(rows: np.ndarray, row: int, mixed: np.ndarray) -> tuple[float, ...]:
    a = b = c = d = to_floats(0)
    for part in range(3):
        for column in range(0, rows.shape[2], LANES):
            at = lanes(column)
            own = rows[row, part, at]
            a, b = fused(own, mixed[0, part, at], a), fused(own, mixed[1, part, at], b)
            c, d = fused(own, mixed[2, part, at], c), fused(own, mixed[3, part, at], d)
    return across(a), across(b), across(c), across(d)


@inline
def _match_some(
    table: Table, start: int, stop: int, voted: np.ndarray, mixed: np.ndarray, out: np.ndarray
) -> None:
    for row in range(start, stop):
        moved = table.below[row] != table.below[row - 1] or table.share[row] != table.share[row - 1]
        for n in range(len(voted) if moved or row == start else 0):
            _mix(table, row, voted[n], mixed[n])
        if len(voted) == 1:
            out[0, table.order[row]] = _dot(table.rows, row, mixed) * (1 / _SCALE)
        else:
            for n, total in enumerate(_four_dots(table.rows, row, mixed)):
                if n < len(voted):
                    out[n, table.order[row]] = total * (1 / _SCALE)


@kernel
def match(table: Table, start: int, stop: int, voted: np.ndarray, out: np.ndarray) -> None:
    """From (cues, centres, 3, channels) into (cues, templates), for some of the table's rows."""
    mixed = np.zeros((4, 3, voted.shape[3]), np.float32)
    for n in range(0, len(voted), len(mixed)):
        _match_some(table, start, stop, voted[n : n + len(mixed)], mixed, out[n:])


@inline
def best_shifted(table: Table, template: int, voted: np.ndarray, turns: np.ndarray) -> float:
    """A template's best product, with its phases turned either way by each of four ``turns``.

    Those are (4, 2, channels): cosines and sines.
    """
    rows, row = table.rows, table.places[template]
    below, share = table.below[row], table.share[row]
    level = a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = to_floats(0)
    for c in range(0, rows.shape[2], LANES):
        at = lanes(c)
        x, y = _between(voted, below, share, 0, at), _between(voted, below, share, 1, at)
        a = x * rows[row, 0, at] + y * rows[row, 1, at]
        b = y * rows[row, 0, at] - x * rows[row, 1, at]
        a0, b0 = fused(a, turns[0, 0, at], a0), fused(b, turns[0, 1, at], b0)
        a1, b1 = fused(a, turns[1, 0, at], a1), fused(b, turns[1, 1, at], b1)
        a2, b2 = fused(a, turns[2, 0, at], a2), fused(b, turns[2, 1, at], b2)
        a3, b3 = fused(a, turns[3, 0, at], a3), fused(b, turns[3, 1, at], b3)
        level = level + voted[0, 2, at] * rows[row, 2, at]
    best = -np.inf
    for along, aside in ((a0, b0), (a1, b1), (a2, b2), (a3, b3)):
        best = max(best, across(along + level) + abs(across(aside)))
    return best / _SCALE


@inline
def _between(voted: np.ndarray, below: int, share: float, part: int, at: Any) -> Any:
    return voted[below, part, at] + (voted[below + 1, part, at] - voted[below, part, at]) * share
