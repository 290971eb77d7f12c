"""The kernel that steps a frame network, by working through a table of operations.

An operation is a row (code, target, source, constants, m, k, n). ``target`` and ``source`` are
positions in ``memory``, and ``constants`` is one in ``weights``. Each of those arrays is a single
row. Whatever is in it starts at a whole vector and is padded to one; a matrix is stored row by row,
with no gaps.
"""

from typing import Any

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import (
    LANES,
    fused,
    lanes,
    magnitude,
    maximum,
    store,
    to_floats,
    to_words,
    where,
)

CLEAR = 0  # target[n] = 0
SCALE = 1  # target[n] += constants[n] * source[n]
LEFT = 2  # target[m, n] += constants[m, k] @ source[k, n]
RIGHT = 3  # target[m, n] += source[m, k] @ constants[k, n]
LOWPASS = 4  # target[n] = decay * target[n] + share * source[n]; constants are (decay, share)
FIRE = 5  # target is (spikes[n], voltages[n]); constants are (gains[n], biases[n], spike height)

_NEGLIGIBLE = 1e-20  # a filter drops it, long before it or its products become slow denormals
_WHOLE = 2.0**23  # a float32 above this has no fraction


@inline
def _at(array: Any, position: int) -> Any:
    return array[0, np.uintp(position)]  # unsigned, which saves the test for a negative index


@inline
def _eight_rows(memory: Any, to: int, a: Any, i: int, b: Any, j: int, k: int, n: int) -> None:
    """Add (8, k) from ``a[i]`` times (k, n) from ``b[j]`` to (8, n) from ``memory[to]``."""
    for column in range(0, n, LANES):
        at, count = to + column, n - column
        s0, s1 = memory[0, lanes(at)], memory[0, lanes(at + n)]
        s2, s3 = memory[0, lanes(at + 2 * n)], memory[0, lanes(at + 3 * n)]
        s4, s5 = memory[0, lanes(at + 4 * n)], memory[0, lanes(at + 5 * n)]
        s6, s7 = memory[0, lanes(at + 6 * n)], memory[0, lanes(at + 7 * n)]
        for term in range(k):
            x, p = b[0, lanes(j + term * n + column)], i + term
            s0, s1 = fused(_at(a, p), x, s0), fused(_at(a, p + k), x, s1)
            s2, s3 = fused(_at(a, p + 2 * k), x, s2), fused(_at(a, p + 3 * k), x, s3)
            s4, s5 = fused(_at(a, p + 4 * k), x, s4), fused(_at(a, p + 5 * k), x, s5)
            s6, s7 = fused(_at(a, p + 6 * k), x, s6), fused(_at(a, p + 7 * k), x, s7)
        store(memory, 0, at, count, s0)
        store(memory, 0, at + n, count, s1)
        store(memory, 0, at + 2 * n, count, s2)
        store(memory, 0, at + 3 * n, count, s3)
        store(memory, 0, at + 4 * n, count, s4)
        store(memory, 0, at + 5 * n, count, s5)
        store(memory, 0, at + 6 * n, count, s6)
        store(memory, 0, at + 7 * n, count, s7)


@inline
def _one_row(
    memory: Any, to: int, a: Any, i: int, b: Any, j: int, k: int, n: int, active: Any
) -> None:
    """The same for one row, whose zeros are skipped: about half of all neurons are silent."""
    terms = 0
    for term in range(k):  # without a branch, which could not be predicted
        active[np.uintp(terms)] = term
        terms += _at(a, i + term) != 0
    wide = n - n % (4 * LANES)
    for column in range(0, wide, 4 * LANES):
        at = to + column
        s0, s1 = memory[0, lanes(at)], memory[0, lanes(at + LANES)]
        s2, s3 = memory[0, lanes(at + 2 * LANES)], memory[0, lanes(at + 3 * LANES)]
        for number in range(terms):
            x, p = _at(a, i + active[number]), j + active[number] * n + column
            s0 = fused(x, b[0, lanes(p)], s0)
            s1 = fused(x, b[0, lanes(p + LANES)], s1)
            s2 = fused(x, b[0, lanes(p + 2 * LANES)], s2)
            s3 = fused(x, b[0, lanes(p + 3 * LANES)], s3)
        memory[0, lanes(at)], memory[0, lanes(at + LANES)] = s0, s1
        memory[0, lanes(at + 2 * LANES)], memory[0, lanes(at + 3 * LANES)] = s2, s3
    for column in range(wide, n, LANES):
        total = memory[0, lanes(to + column)]
        for number in range(terms):
            term = active[number]
            total = fused(_at(a, i + term), b[0, lanes(j + term * n + column)], total)
        store(memory, 0, to + column, n - column, total)


@inline
def _multiply(memory: Any, weights: Any, operation: Any, active: Any) -> None:
    code, target, source, constants, m, k, n = operation
    a, i = (weights, constants) if code == LEFT else (memory, source)
    b, j = (memory, source) if code == LEFT else (weights, constants)
    for row in range(0, m - m % 8, 8):
        _eight_rows(memory, target + row * n, a, i + row * k, b, j, k, n)
    for row in range(m - m % 8, m):
        _one_row(memory, target + row * n, a, i + row * k, b, j, k, n, active)


@inline
def _fire(memory: Any, weights: Any, target: int, source: int, constants: int, n: int) -> None:
    height = _at(weights, constants + 2 * n)
    for i in range(0, n, LANES):
        gain, bias = weights[0, lanes(constants + i)], weights[0, lanes(constants + n + i)]
        charge = maximum(fused(gain, memory[0, lanes(source + i)], bias), 0.0)
        voltage = memory[0, lanes(target + n + i)] + charge
        spikes = where(magnitude(voltage) > _WHOLE, voltage, to_floats(to_words(voltage)))
        spikes = where(spikes > voltage, spikes - 1.0, spikes)  # rounded down, not towards 0
        memory[0, lanes(target + i)] = spikes * height
        memory[0, lanes(target + n + i)] = voltage - spikes


@inline
def _step(table: Any, weights: Any, memory: Any, active: Any) -> None:
    for row in range(len(table)):
        code, target, source, constants = table[row, 0], table[row, 1], table[row, 2], table[row, 3]
        m, k, n = table[row, 4], table[row, 5], table[row, 6]
        if code == CLEAR:
            for i in range(0, n, LANES):
                memory[0, lanes(target + i)] = 0.0
        elif code == SCALE:
            for i in range(0, n, LANES):
                x, total = memory[0, lanes(source + i)], memory[0, lanes(target + i)]
                memory[0, lanes(target + i)] = fused(weights[0, lanes(constants + i)], x, total)
        elif code == LOWPASS:
            decay, share = _at(weights, constants), _at(weights, constants + 1)
            for i in range(0, n, LANES):
                y = fused(decay, memory[0, lanes(target + i)], memory[0, lanes(source + i)] * share)
                memory[0, lanes(target + i)] = where(magnitude(y) <= _NEGLIGIBLE, 0.0, y)
        elif code == FIRE:
            _fire(memory, weights, target, source, constants, n)
        else:
            _multiply(memory, weights, (code, target, source, constants, m, k, n), active)


@kernel
def run_frames(
    table: np.ndarray,
    weights: np.ndarray,
    memory: np.ndarray,
    active: np.ndarray,
    inputs: np.ndarray,
    input_at: int,
    outputs: np.ndarray,
    output_at: int,
) -> None:
    """Take a step for each row of ``inputs``. ``active`` is room for the largest k indices."""
    for frame in range(len(inputs)):
        for i in range(inputs.shape[1]):
            memory[0, np.uintp(input_at + i)] = inputs[frame, i]
        _step(table, weights, memory, active)
        for i in range(outputs.shape[1]):
            outputs[frame, i] = _at(memory, output_at + i)
