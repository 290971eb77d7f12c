"""Gathering what arrives at a target: as delayed spikes, or as a value in every step."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import kernel
from nengo_binloc.backends.native.blocks import Blocks, values, words_for
from nengo_binloc.backends.native.filters import make_filter
from nengo_binloc.backends.native.links import Link, emits_spikes
from nengo_binloc.backends.native.raster import delay_line, list_spikes


class Synapses(NamedTuple):
    """Target ``i`` has the synapses ``starts[i]`` up to ``starts[i + 1]``."""

    starts: np.ndarray
    rows: np.ndarray  # of the delay line
    delays: np.ndarray
    weights: np.ndarray


class SpikeLines:
    """The recent spikes of several links' sources, and their synapses sorted by target.

    ``targets`` and ``weights`` are given for each link, synapse by synapse. ``lookback`` is how
    many steps the reader needs beyond the longest delay.
    """

    def __init__(
        self,
        links: Sequence[Link],
        size: int,
        targets: Sequence[np.ndarray],
        weights: Sequence[np.ndarray],
        lookback: int = 0,
    ) -> None:
        self._first_rows: dict[object, int] = {}
        n_rows = 0
        for link in links:
            if link.source not in self._first_rows:
                self._first_rows[link.source] = n_rows
                n_rows += link.source_size
        post = np.concatenate(targets)
        self.order = np.argsort(post, kind="stable")
        self.synapses = Synapses(
            np.searchsorted(post[self.order], np.arange(size + 1)),
            np.concatenate([link.pre + self._first_rows[link.source] for link in links])[
                self.order
            ],
            np.concatenate([link.delays for link in links])[self.order],
            np.concatenate(weights)[self.order],
        )
        depth = words_for(int(self.synapses.delays.max(initial=0)) + lookback)
        self._past = np.zeros((n_rows, depth), dtype=np.uint64)
        self.origin = 64 * depth  # the bit of a line that is the block's first step

    @classmethod
    def into_neurons(
        cls, links: Sequence[Link], size: int, factor: float, lookback: int = 0
    ) -> "SpikeLines":
        """Lines whose weights include the neurons' gains and ``factor``."""
        targets = [link.targets[link.post] for link in links]
        weights = [link.weights * link.gains[link.post] * factor for link in links]
        return cls(links, size, targets, weights, lookback)

    def emptied(self) -> "SpikeLines":
        """A copy with no spikes on their way, and without the tables of synapses."""
        lines = copy.copy(self)
        lines.order, lines._past = np.empty(0, np.int64), np.zeros_like(self._past)
        lines.synapses = Synapses(*[lines.order] * 4)
        return lines

    def advance(self, blocks: Blocks, steps: int) -> np.ndarray:
        """A raster of the past and then the block, with a spare word at the end."""
        rows, depth = self._past.shape
        line = np.empty((rows, depth + words_for(steps) + 1), dtype=np.uint64)
        rasters = [blocks[source].raster for source in self._first_rows]
        delay_line(self._past, np.vstack(rasters) if rasters[1:] else rasters[0], steps, line)
        return line


class _LinkValues:
    """One link's output, after its synapse: (steps, len(link.targets))."""

    def __init__(self, link: Link, dt: float) -> None:
        self.link, self._size = link, len(link.targets)
        self._filter = make_filter(link.synapse, self._size, dt)
        self._lines = None
        if emits_spikes(link.source):
            self._lines = SpikeLines([link], self._size, [link.post], [link.weights / dt])
        else:
            self._past = np.zeros((link.delays.max(initial=0), link.source_size), np.float32)

    def __call__(self, blocks: Blocks, steps: int) -> np.ndarray:
        link, out = self.link, np.zeros((steps, self._size))
        if self._lines is not None:
            starts, times = list_spikes(self._lines.advance(blocks, steps), self._lines.origin)
            _add_spikes(starts, times, self._lines.synapses, out)
        else:
            x = values(blocks[link.source])
            if len(self._past):
                x = np.vstack([self._past, x])
                self._past = x[steps:]
            _add_values(
                np.ascontiguousarray(x), link.pre, link.post, link.delays, link.weights, out
            )
        return self._filter(out)


class InputSum:
    """Everything that arrives at a target of ``size``, as (steps, size) values."""

    def __init__(self, links: Sequence[Link], size: int, dt: float) -> None:
        self._size = size
        self._direct = links[0].source if len(links) == 1 and links[0].is_identity else None
        self._links = [_LinkValues(link, dt) for link in links if self._direct is None]
        self.bytes_per_step = 24 * size if self._direct is None else 0

    def __call__(self, blocks: Blocks, steps: int) -> np.ndarray:
        if self._direct is not None:
            return values(blocks[self._direct])
        total = np.zeros((steps, self._size))
        for part in self._links:
            _add_columns(part(blocks, steps), part.link.targets, part.link.gains, total)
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
