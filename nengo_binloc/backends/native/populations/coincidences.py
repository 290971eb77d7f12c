"""Detectors with two synapses and no memory: each fires exactly when both inputs arrive at once."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import count_ones, lowest_one
from nengo_binloc._kernels.threads import spans
from nengo_binloc.backends.native.populations.event_driven import (
    rests_between_spikes,
    voltage_jumps,
)
from nengo_binloc.backends.native.runtime.blocks import Blocks
from nengo_binloc.backends.native.runtime.inputs import DelayBuffer, Synapses
from nengo_binloc.backends.native.runtime.raster import ALL, ONE, word_at
from nengo_binloc.backends.native.runtime.stage import Context, Population
from nengo_binloc.circuit.projections import Projection

_WORDS = 7  # of a piece of a window, which is held in registers; a frame of 10 ms is one piece
_SHORTEST = 4  # detectors along the mean line, below which lines are no help
_SPARSE = 5  # detectors for each spike of a piece, from which the spikes are looked at one by one


def coincidence_population(
    ensemble: Any, projections: Sequence[Projection], context: Context
) -> Population | None:
    """None unless each neuron has two synapses, which pass its threshold only together."""
    neuron = ensemble.neuron_type
    if not (
        rests_between_spikes(ensemble, projections, context)
        and neuron.tau == neuron.noise == neuron.per_step(context.dt)[3] == 0
    ):
        return None
    buffer = voltage_jumps(ensemble, projections, context.dt)
    if np.any(np.diff(buffer.synapses.starts) != 2):
        return None
    pairs = buffer.synapses.weights.reshape(-1, 2)
    if not pairs.max() <= neuron.threshold < pairs.sum(axis=1).min():
        return None
    make = functools.partial(_CoincidencePopulation, ensemble, buffer, delay_lines(buffer.synapses))
    context.factories[ensemble] = make
    return make(context)


class _CoincidencePopulation(Population):
    method = "the AND of two rows of bits"

    def __init__(
        self, ensemble: Any, buffer: DelayBuffer, lines: np.ndarray | None, context: Context
    ) -> None:
        super().__init__(ensemble, context)
        self._buffer, self._synapses, self._lines = buffer.cleared(), buffer.synapses, lines
        self.parts = spans(self.size, context.threads, most=2048)
        self.work_per_step = self.size / 32

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        self._history = self._buffer.advance(blocks, steps)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        _both_arrive(self._history, self._buffer.origin, self._synapses, start, steps, raster)

    def count(self, steps: int, phase: int, window: int, counts: np.ndarray) -> None:
        if self._lines is None:
            super().count(steps, phase, window, counts)
        else:
            _count_lines(
                self._lines, self._history, self._buffer.origin, steps, phase, window, counts
            )


def delay_lines(synapses: Synapses) -> np.ndarray | None:
    """Runs of neighbours that share one input, and take the other a step later or sooner each.

    The columns are the shared row and its delay; the other row and its longest delay; the neuron
    that has that, the direction to the next, and their number. It is None if the runs are short.
    """
    rows, delays = synapses.rows.reshape(-1, 2), synapses.delays.reshape(-1, 2)
    change = np.diff(delays, axis=0)
    joined = ~np.diff(rows, axis=0).any(axis=1) & (np.abs(change).sum(axis=1) == 1)
    kinds = joined * (change @ [1, 2])  # which synapse's delay changes, signed
    onward, back = np.append(kinds, 0), np.append(0, kinds)
    firsts = np.flatnonzero((back == 0) | ((onward != 0) & (onward != back)))
    if _SHORTEST * len(firsts) > len(rows):
        return None
    lengths, kind = np.diff(firsts, append=len(rows)), onward[firsts]
    moving, direction = (np.abs(kind) == 2).astype(int), np.where(kind > 0, -1, 1)
    ends = np.where(kind > 0, firsts + lengths - 1, firsts)
    inputs = [table[ends, side] for side in (1 - moving, moving) for table in (rows, delays)]
    return np.column_stack([*inputs, ends, direction, lengths])


@kernel
def _both_arrive(
    history: np.ndarray, origin: int, synapses: Synapses, first: int, steps: int, raster: np.ndarray
) -> None:
    """The AND of two delayed rows, 64 steps at once."""
    top, words = np.uint64(63), np.uint64(raster.shape[1])
    for row in range(len(raster)):
        s = 2 * (first + row)
        a, b = np.uint64(synapses.rows[s]), np.uint64(synapses.rows[s + 1])
        p, q = np.uint64(origin - synapses.delays[s]), np.uint64(origin - synapses.delays[s + 1])
        i, j, m, n = p >> np.uint64(6), q >> np.uint64(6), p & top, q & top
        for word in range(words):
            w = np.uint64(word)
            left = history[a, i + w] >> m | history[a, i + w + ONE] << ONE << (top - m)
            right = history[b, j + w] >> n | history[b, j + w + ONE] << ONE << (top - n)
            raster[row, w] = left & right
        raster[row, words - ONE] &= ALL >> np.uint64(-steps & 63)


@inline
def _read(history: np.ndarray, row: int, position: int, length: int, words: np.ndarray) -> int:
    """Copy so many bits of a row into ``words``, with zeros after them, and count the ones."""
    ones = 0
    for word in range(_WORDS + 1):
        bits, left = np.uint64(0), length - 64 * word
        if left > 0:
            bits = word_at(history, row, position + 64 * word) & ALL >> np.uint64(max(64 - left, 0))
        words[word], ones = bits, ones + count_ones(bits)
    return ones


@inline
def _by_spike(
    shared: np.ndarray, history: np.ndarray, row: int, position: int, n: int, tally: np.ndarray
) -> None:
    """Each spike meets those of the other row that are on their way to ``n`` detectors."""
    for word in range(_WORDS):
        spikes = shared[word]
        while spikes:
            at = position + 64 * word + lowest_one(spikes)
            met, spikes = (
                word_at(history, row, at) & ALL >> np.uint64(64 - n),
                spikes & (spikes - ONE),
            )
            while met:
                tally[np.uint64(lowest_one(met))] += 1
                met &= met - ONE


@inline
def _by_detector(shared: np.ndarray, other: np.ndarray, n: int, tally: np.ndarray) -> None:
    for detector in range(n):
        shift, total = np.uint64(detector), 0
        for word in range(_WORDS):
            bits = other[word] >> shift | other[word + 1] << ONE << (np.uint64(63) - shift)
            total += count_ones(shared[word] & bits)
        tally[shift] = total


@kernel
def _count_lines(
    lines: np.ndarray,
    history: np.ndarray,
    origin: int,
    steps: int,
    phase: int,
    window: int,
    counts: np.ndarray,
) -> None:
    """What `_both_arrive` and then `count_windows` give, 64 detectors of a line at a time."""
    shared, other = np.empty(_WORDS + 1, np.uint64), np.empty(_WORDS + 1, np.uint64)
    tally, start = np.zeros(64, np.int32), 0
    while start < steps:
        index, within = divmod(phase + start, window)
        length = min(window - within, steps - start, 64 * _WORDS)
        for k in range(len(lines)):
            spikes = _read(history, lines[k, 0], origin + start - lines[k, 1], length, shared)
            row, neuron, direction, total = lines[k, 2], lines[k, 4], lines[k, 5], lines[k, 6]
            for done in range(0, total if spikes else 0, 64):
                n, position = min(total - done, 64), origin + start - lines[k, 3] + done
                if _SPARSE * spikes < n:
                    _by_spike(shared, history, row, position, n, tally)
                else:
                    _read(history, row, position, length + n - 1, other)
                    _by_detector(shared, other, n, tally)
                _add_to_counts(tally, n, counts, index, neuron + direction * done, direction)
        start += length


@inline
def _add_to_counts(
    tally: np.ndarray, n: int, counts: np.ndarray, row: int, at: int, direction: int
) -> None:
    if direction > 0:  # each direction has a loop of its own, to be vector code
        for k in range(n):
            counts[row, np.uint64(at + k)] += np.float32(tally[k])
    else:
        for k in range(n):
            counts[row, np.uint64(at - k)] += np.float32(tally[k])
    for k in range(64):
        tally[k] = 0
