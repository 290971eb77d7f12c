"""Neurons that only need attention when a spike arrives."""

from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import lowest_one
from nengo_binloc.backends.native.runtime.inputs import Synapses
from nengo_binloc.backends.native.runtime.raster import ONE, mark

MAX_STEPS = 64 * 64  # one word marks which of a block's 64 words hold an arrival
NORMAL_BITS = 12


class Membranes(NamedTuple):
    """Leaky integrate-and-fire neurons, each as it was in the step when it was ``updated``."""

    voltage: np.ndarray
    updated: np.ndarray
    generators: np.ndarray
    threshold: float
    reset: float
    refractory: int
    quiet_below: float  # below this voltage, noise alone will not reach the threshold
    propagators: np.ndarray  # (steps, 2): the decay and the noise's spread over so many steps
    normals: np.ndarray  # 2 ** NORMAL_BITS equally likely values


@inline
def draw_normal(generator: np.uint64, normals: np.ndarray) -> tuple[np.uint64, float]:
    """Advance a multiplicative generator (Steele and Vigna, 2021); its top bits pick a value."""
    generator = generator * np.uint64(0xF1357AEA2E62A9C5)
    return generator, normals[generator >> np.uint64(64 - NORMAL_BITS)]


@kernel
def step_events(
    cells: Membranes,
    synapses: Synapses,
    starts: np.ndarray,
    times: np.ndarray,
    first: int,
    steps: int,
    raster: np.ndarray,
) -> None:
    """The free membrane is an Ornstein-Uhlenbeck process, so any gap is sampled exactly."""
    propagators, normals, longest = cells.propagators, cells.normals, len(cells.propagators) - 1
    input_at, pending = np.zeros(steps), np.zeros(65, dtype=np.uint64)
    raster[:] = 0
    for row in range(len(raster)):
        i, busy = first + row, np.uint64(0)
        for s in range(synapses.starts[i], synapses.starts[i + 1]):
            source, delay, weight = synapses.rows[s], synapses.delays[s], synapses.weights[s]
            for spike in range(starts[source], starts[source + 1]):
                at = np.uint64(times[np.uint64(spike)] + delay)
                if at < np.uint64(steps):
                    input_at[at] += weight
                    pending[at >> np.uint64(6)] |= ONE << (at & np.uint64(63))
                    busy |= ONE << (at >> np.uint64(6))
        v, updated, generator = cells.voltage[i], cells.updated[i], cells.generators[i]
        while True:
            word = np.uint64(lowest_one(busy))
            bits = pending[word]
            arrival = min(64 * np.int64(word) + lowest_one(bits), steps)
            while v > cells.quiet_below and updated + 1 < arrival:
                generator, xi = draw_normal(generator, normals)
                v, updated = v * propagators[1, 0] + propagators[1, 1] * xi, updated + 1
                if v > cells.threshold:
                    mark(raster, row, updated)
                    v, updated = cells.reset, updated + cells.refractory
            if arrival == steps:
                break
            bits &= bits - ONE
            pending[word] = bits
            busy ^= np.uint64(bits == 0) << word
            jump, input_at[np.uint64(arrival)] = input_at[np.uint64(arrival)], 0.0
            if arrival > updated:
                gap = np.uint64(min(arrival - updated, longest))
                generator, xi = draw_normal(generator, normals)
                v, updated = v * propagators[gap, 0] + (propagators[gap, 1] * xi + jump), arrival
                if v > cells.threshold:
                    mark(raster, row, updated)
                    v, updated = cells.reset, updated + cells.refractory
        cells.voltage[i], cells.updated[i], cells.generators[i] = v, updated - steps, generator
