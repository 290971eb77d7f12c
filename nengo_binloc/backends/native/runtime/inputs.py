"""Gathering what arrives at a target: as delayed spikes, or as a value in every step."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import kernel
from nengo_binloc.backends.native.runtime.blocks import Blocks, values, words_for
from nengo_binloc.backends.native.runtime.filters import make_filter
from nengo_binloc.backends.native.runtime.raster import append_history, list_spikes
from nengo_binloc.circuit.projections import Projection, emits_spikes


class Synapses(NamedTuple):
    """Target ``i`` has the synapses ``starts[i]`` up to ``starts[i + 1]``."""

    starts: np.ndarray
    rows: np.ndarray  # of the `DelayBuffer`
    delays: np.ndarray
    weights: np.ndarray


class DelayBuffer:
    """The recent spikes of several projections' sources, and their synapses sorted by target.

    ``targets`` and ``weights`` are given for each projection, synapse by synapse. ``lookback`` is
    how many steps the reader needs beyond the longest delay.
    """

    def __init__(
        self,
        projections: Sequence[Projection],
        size: int,
        targets: Sequence[np.ndarray],
        weights: Sequence[np.ndarray],
        lookback: int = 0,
    ) -> None:
        self._first_rows: dict[object, int] = {}
        n_rows = 0
        for projection in projections:
            if projection.source not in self._first_rows:
                self._first_rows[projection.source] = n_rows
                n_rows += projection.source_size
        post = np.concatenate(targets)
        self.order = np.argsort(post, kind="stable")
        self.synapses = Synapses(
            np.searchsorted(post[self.order], np.arange(size + 1)),
            np.concatenate(
                [projection.pre + self._first_rows[projection.source] for projection in projections]
            )[self.order],
            np.concatenate([projection.delays for projection in projections])[self.order],
            np.concatenate(weights)[self.order],
        )
        depth = words_for(int(self.synapses.delays.max(initial=0)) + lookback)
        self._past = np.zeros((n_rows, depth), dtype=np.uint64)
        self.origin = 64 * depth  # the bit of a history that is the block's first step

    @classmethod
    def into_neurons(
        cls, projections: Sequence[Projection], size: int, factor: float, lookback: int = 0
    ) -> "DelayBuffer":
        """One whose weights include the neurons' gains and ``factor``."""
        targets = [projection.targets[projection.post] for projection in projections]
        weights = [
            projection.weights * projection.gains[projection.post] * factor
            for projection in projections
        ]
        return cls(projections, size, targets, weights, lookback)

    def cleared(self) -> "DelayBuffer":
        """A copy with no spikes on their way, and without the tables of synapses."""
        buffer = copy.copy(self)
        buffer.order, buffer._past = np.empty(0, np.int64), np.zeros_like(self._past)
        buffer.synapses = Synapses(*[buffer.order] * 4)
        return buffer

    def advance(self, blocks: Blocks, steps: int) -> np.ndarray:
        """The history: a raster of the past and then the block, with a spare word at the end."""
        rows, depth = self._past.shape
        history = np.empty((rows, depth + words_for(steps) + 1), dtype=np.uint64)
        rasters = [blocks[source].raster for source in self._first_rows]
        append_history(
            self._past, np.vstack(rasters) if rasters[1:] else rasters[0], steps, history
        )
        return history


class _ProjectionOutput:
    """One projection's output, after its synapse: (steps, targets)."""

    def __init__(self, projection: Projection, dt: float) -> None:
        self.projection, self._size = projection, len(projection.targets)
        self._filter = make_filter(projection.synapse, self._size, dt)
        self._buffer = None
        if emits_spikes(projection.source):
            self._buffer = DelayBuffer(
                [projection], self._size, [projection.post], [projection.weights / dt]
            )
        else:
            self._past = np.zeros(
                (projection.delays.max(initial=0), projection.source_size), np.float32
            )

    def __call__(self, blocks: Blocks, steps: int) -> np.ndarray:
        projection, out = self.projection, np.zeros((steps, self._size))
        if self._buffer is not None:
            starts, times = list_spikes(self._buffer.advance(blocks, steps), self._buffer.origin)
            _add_spikes(starts, times, self._buffer.synapses, out)
        else:
            x = values(blocks[projection.source])
            if len(self._past):
                x = np.vstack([self._past, x])
                self._past = x[steps:]
            _add_values(
                np.ascontiguousarray(x),
                projection.pre,
                projection.post,
                projection.delays,
                projection.weights,
                out,
            )
        return self._filter(out)


class InputSum:
    """Everything that arrives at a target of ``size``, as (steps, size) values."""

    def __init__(self, projections: Sequence[Projection], size: int, dt: float) -> None:
        self._size = size
        self._direct = (
            projections[0].source if len(projections) == 1 and projections[0].is_identity else None
        )
        self._projections = [
            _ProjectionOutput(projection, dt) for projection in projections if self._direct is None
        ]
        self.bytes_per_step = 24 * size if self._direct is None else 0

    def __call__(self, blocks: Blocks, steps: int) -> np.ndarray:
        if self._direct is not None:
            return values(blocks[self._direct])
        total = np.zeros((steps, self._size))
        for part in self._projections:
            _add_columns(part(blocks, steps), part.projection.targets, part.projection.gains, total)
        return total


@kernel
def _add_spikes(starts: np.ndarray, times: np.ndarray, synapses: Synapses, out: np.ndarray) -> None:
    for target in range(out.shape[1]):
        for s in range(synapses.starts[target], synapses.starts[target + 1]):
            row = synapses.rows[s]
            for spike in range(starts[row], starts[row + 1]):
                t = times[spike] + synapses.delays[s]
                if 0 <= t < len(out):
                    out[t, target] += synapses.weights[s]


@kernel
def _add_values(
    x: np.ndarray,
    pre: np.ndarray,
    post: np.ndarray,
    delays: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    past = len(x) - len(out)
    for t in range(len(out)):
        for s in range(len(pre)):
            out[t, post[s]] += weights[s] * x[past + t - delays[s], pre[s]]


@kernel
def _add_columns(x: np.ndarray, columns: np.ndarray, gains: np.ndarray, out: np.ndarray) -> None:
    for t in range(len(out)):
        for i in range(len(columns)):
            out[t, columns[i]] += gains[i] * x[t, i]
