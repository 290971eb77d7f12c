"""Kernels on rasters: rows of 64-bit words, with one bit per step."""

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import count_ones, lowest_one

ONE = np.uint64(1)
ALL = ~np.uint64(0)


@inline
def word_at(raster: np.ndarray, row: int, position: int) -> np.uint64:
    """The 64 bits of a row from bit ``position`` on."""
    index, shift = np.uint64(position >> 6), np.uint64(position & 63)
    low, high = raster[np.uint64(row), index], raster[np.uint64(row), index + ONE]
    return low >> shift | high << ONE << (np.uint64(63) - shift)


@inline
def mark(raster: np.ndarray, row: int, step: int) -> None:
    raster[row, step >> 6] |= ONE << np.uint64(step & 63)


@kernel
def mark_periods(rows: np.ndarray, period: int, phase: int, raster: np.ndarray) -> None:
    """Put (periods, neurons) of 0 and 1 into the periods' last steps. One began ``phase`` ago."""
    for n in range(len(rows)):
        step = np.uint64((n + 1) * period - 1 - phase)
        word, bit = step >> np.uint64(6), step & np.uint64(63)
        for neuron in range(len(raster)):
            raster[neuron, word] |= np.uint64(rows[n, neuron] > 0) << bit


@kernel
def append_history(past: np.ndarray, raster: np.ndarray, steps: int, history: np.ndarray) -> None:
    """Fill ``history`` with the ``past``, a block and a spare word; then move the past on."""
    depth = past.shape[1]
    for row in range(len(past)):
        for word in range(depth):
            history[row, word] = past[row, word]
        for word in range(raster.shape[1]):
            history[row, depth + word] = raster[row, word]
        history[row, -1] = 0
        for word in range(depth):
            past[row, word] = word_at(history, row, steps + 64 * word)


@kernel
def list_spikes(history: np.ndarray, origin: int) -> tuple[np.ndarray, np.ndarray]:
    """Row ``i`` fired in ``times[starts[i] : starts[i + 1]]``, counted from bit ``origin``."""
    starts = np.zeros(len(history) + 1, dtype=np.int64)
    for row in range(len(history)):
        total = 0
        for word in range(history.shape[1]):
            total += count_ones(history[row, word])
        starts[row + 1] = starts[row] + total
    times, n = np.empty(starts[-1], dtype=np.int32), 0
    for row in range(len(history)):
        for word in range(history.shape[1]):
            if n == starts[row + 1]:
                break
            bits = history[row, word]
            while bits:
                times[n] = 64 * word + lowest_one(bits) - origin
                bits &= bits - ONE
                n += 1
    return starts, times


@kernel
def count_windows(
    raster: np.ndarray, steps: int, phase: int, window: int, counts: np.ndarray, first: int
) -> None:
    """Add the spikes to (windows, neurons) from ``first`` on; a window began ``phase`` ago."""
    before = np.zeros(raster.shape[1] + 1, dtype=np.int64)
    for row in range(len(raster)):
        neuron, total, counted = np.uint64(first + row), 0, 0
        for word in range(raster.shape[1]):
            before[word] = total
            total += count_ones(raster[row, word])
        for index in range(len(counts) if total else 0):
            last = np.uint64(min((index + 1) * window - phase, steps) - 1)
            at, spare = last >> np.uint64(6), ~last & np.uint64(63)
            so_far = before[at] + count_ones(raster[row, at] << spare)
            counts[index, neuron] += so_far - counted
            counted = so_far
