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
def carry_over(line: np.ndarray, steps: int, past: np.ndarray) -> None:
    """Move a delay line on by ``steps``: its newest bits become the ``past``."""
    for row in range(len(past)):
        for word in range(past.shape[1]):
            past[row, word] = word_at(line, row, steps + 64 * word)


@kernel
def list_spikes(line: np.ndarray, origin: int) -> tuple[np.ndarray, np.ndarray]:
    """Row ``i`` fired in ``times[starts[i] : starts[i + 1]]``, counted from bit ``origin``."""
    starts = np.zeros(len(line) + 1, dtype=np.int64)
    for row in range(len(line)):
        total = 0
        for word in range(line.shape[1]):
            total += count_ones(line[row, word])
        starts[row + 1] = starts[row] + total
    times, n = np.empty(starts[-1], dtype=np.int32), 0
    for row in range(len(line)):
        for word in range(line.shape[1]):
            if n == starts[row + 1]:
                break
            bits = line[row, word]
            while bits:
                times[n] = 64 * word + lowest_one(bits) - origin
                bits &= bits - ONE
                n += 1
    return starts, times


@kernel
def count_windows(
    raster: np.ndarray, ends: np.ndarray, running: np.ndarray, counts: np.ndarray, first: int
) -> None:
    """Count the spikes up to each of ``ends``; what comes after the last is left ``running``."""
    before = np.zeros(raster.shape[1] + 1, dtype=np.int64)
    for row in range(len(raster)):
        neuron, total = np.uint64(first + row), 0
        for word in range(raster.shape[1]):
            before[word] = total
            total += count_ones(raster[row, word])
        counted = -running[neuron]
        for window in range(len(ends)):
            last = np.uint64(ends[window] - 1)
            index, spare = last >> np.uint64(6), ~last & np.uint64(63)
            so_far = before[index] + count_ones(raster[row, index] << spare)
            counts[window, neuron] = so_far - counted
            counted = so_far
        running[neuron] = total - counted
