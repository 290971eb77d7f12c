"""Populations that are stepped together, one step at a time, since they feed each other.

All their neurons stand in one row of columns. A ring holds what will arrive at each column in
each of the next steps; after the neurons' own columns come those of each synapse filter.
"""

from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import (
    LANES,
    lane_bits,
    lanes,
    load,
    lowest_one,
    magnitude,
)
from nengo_binloc.backends.native.populations.converging_kernels import Axons
from nengo_binloc.backends.native.populations.stepper_kernels import SHARED, Neurons, fire
from nengo_binloc.backends.native.runtime.raster import ONE, mark

PASSTHROUGH = -1  # the kind of a passthrough Node
INPUT = -1  # the row of state that stands for a member's input
LOWPASS, PULSE, TSODYKS_MARKRAM = range(3)


class Members(NamedTuple):
    """The populations in running order, and the fields of their `Neurons` side by side."""

    table: np.ndarray  # (members, 3): kind, first column, size
    constants: np.ndarray  # (members, constants)
    state: np.ndarray
    generators: np.ndarray
    bias: np.ndarray


class Filters(NamedTuple):
    """Synapse filters. What is sent to one arrives with its step of delay."""

    table: np.ndarray  # (filters, 4): kind, member, first column, number of constants
    constants: np.ndarray
    levels: np.ndarray  # for each column of the ring; in float32 a slow one would drift
    resources: np.ndarray  # (4, columns): u, y, z and the neuron's gain


class ExternalInputs(NamedTuple):
    """Values from outside, read by tiles of neurons."""

    table: np.ndarray  # (tiles, 4): first column, count, mode, first input
    weights: np.ndarray  # (tiles, lanes)


class RingBuffer(NamedTuple):
    """Sender ``i`` has the axons from ``firsts[i]`` on: first the columns, then those outside."""

    firsts: np.ndarray
    axons: Axons
    ring: np.ndarray  # (a power of two, columns)


@inline
def _send(buffer: RingBuffer, sender: int, now: int, amount: float) -> None:
    firsts, axons, ring = buffer
    for axon in range(firsts[sender], firsts[sender + 1]):
        slot = (now + axons.delays[np.uint64(axon)]) & (len(ring) - 1)
        for patch in range(axons.starts[np.uint64(axon)], axons.starts[np.uint64(axon + 1)]):
            at = lanes(axons.tiles[np.uint64(patch)] * LANES)
            ring[slot, at] = ring[slot, at] + axons.weights[patch, lanes(0)] * amount


@inline
def _add_external(
    external: ExternalInputs, x: np.ndarray, t: int, ring: np.ndarray, slot: int
) -> None:
    table, weights = external
    for tile in range(len(table)):
        at, source = lanes(table[tile, 0]), np.uint64(table[tile, 3])
        if table[tile, 2] == SHARED:
            ring[slot, at] = ring[slot, at] + weights[tile, lanes(0)] * x[t, source]
        else:
            given = load(x, t, source, table[tile, 1])
            ring[slot, at] = ring[slot, at] + weights[tile, lanes(0)] * given


@inline
def _filter(filters: Filters, k: int, ring: np.ndarray, slot: int, first: int, size: int) -> None:
    """Take what has arrived at filter ``k``, and add its output to the columns from ``first``."""
    kind, own, c = filters.table[k, 0], filters.table[k, 2], filters.constants[k]
    if kind == LOWPASS:
        decay, levels = c[0], filters.levels[own:]
        buffered, out = ring[slot, own:], ring[slot, first:]
        for i in range(size):
            level = levels[i] * decay + buffered[i]
            level = level if abs(level) > 1e-30 else 0.0  # no denormals
            levels[i], buffered[i], out[i] = level, 0, out[i] + np.float32(level)
    elif kind == PULSE:
        for i in range(0, size, LANES):
            arrived, to = ring[slot, lanes(own + i)], lanes(first + i)
            for tap in range(filters.table[k, 3] if lane_bits(magnitude(arrived) > 0.0) else 0):
                later = (slot + tap) & (len(ring) - 1)
                ring[later, to] = ring[later, to] + arrived * c[tap]
            ring[slot, lanes(own + i)] = 0.0
    else:
        state = filters.resources
        keep_u, keep_y, keep_z, joining, unused, strength = c[0], c[1], c[2], c[3], c[4], c[5]
        for i in range(own, own + size):
            z = keep_z * state[2, i] + joining * state[1, i]
            u, y = keep_u * state[0, i] + 1e-200, keep_y * state[1, i] + 1e-200
            spikes = ring[slot, i]
            if spikes > 0:
                u = 1 - (1 - u) * unused**spikes
                y += (1 - y - z) * (1 - (1 - u) ** spikes)
            state[0, i], state[1, i], state[2, i], ring[slot, i] = u, y, z, 0
            ring[slot, first + i - own] += state[3, i] * strength * y if y > 1e-30 else 0.0


@inline
def _step(
    members: Members,
    m: int,
    buffer: RingBuffer,
    now: int,
    t: int,
    drive: np.ndarray,
    raster: np.ndarray,
) -> None:
    """Step a member, whose input has all arrived, and send on what it puts out."""
    kind, first, size = members.table[m, 0], members.table[m, 1], members.table[m, 2]
    neurons = Neurons(kind, members.constants[m], members.state, members.generators, members.bias)
    ring, slot = buffer.ring, now & (len(buffer.ring) - 1)
    for at in range(first, first + size, LANES):
        drive[0, lanes(0)], ring[slot, lanes(at)] = ring[slot, lanes(at)], 0.0
        if kind == PASSTHROUGH:
            active = lane_bits(magnitude(drive[0, lanes(0)]) > 0.0)
        else:
            active = lane_bits(fire(neurons, drive, 1, at, LANES) > 0)
        while active:
            lane, active = lowest_one(active), active & (active - ONE)
            mark(raster, at + lane, t)
            _send(buffer, at + lane, now, drive[0, lane] if kind == PASSTHROUGH else np.float32(1))


@inline
def _record(
    members: Members, monitor: np.ndarray, row: int, values: np.ndarray, t: int, traces: np.ndarray
) -> None:
    first = members.table[monitor[0], 1] + monitor[2]
    for i in range(0, monitor[3] - monitor[2], LANES):
        value = values[row, lanes(first + i)]
        if monitor[1] == INPUT:
            value = value + members.bias[0, lanes(first + i)]
        traces[t, lanes(monitor[4] + i)] = value


@inline
def _one_step(
    members: Members,
    filters: Filters,
    buffer: RingBuffer,
    monitors: np.ndarray,
    now: int,
    t: int,
    drive: np.ndarray,
    raster: np.ndarray,
    traces: np.ndarray,
) -> None:
    slot = now & (len(buffer.ring) - 1)
    for k in range(len(filters.table)):
        m = filters.table[k, 1]
        _filter(filters, k, buffer.ring, slot, members.table[m, 1], members.table[m, 2])
    for m in range(len(members.table)):
        for w in range(len(monitors)):
            if monitors[w, 0] == m and monitors[w, 1] == INPUT:
                _record(members, monitors[w], slot, buffer.ring, t, traces)
        _step(members, m, buffer, now, t, drive, raster)
    for w in range(len(monitors)):
        if monitors[w, 1] != INPUT:
            _record(members, monitors[w], monitors[w, 1], members.state, t, traces)


@kernel
def by_step(starts: np.ndarray, times: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """From `list_spikes`: the rows that fired in step ``t`` are ``rows[ends[t] : ends[t + 1]]``."""
    ends, rows = np.zeros(steps + 2, np.int64), np.empty(len(times), np.int64)
    for time in times:
        ends[time + 2] += 1
    for t in range(steps):
        ends[t + 2] += ends[t + 1]
    for row in range(len(starts) - 1):
        for spike in range(starts[row], starts[row + 1]):
            rows[ends[times[spike] + 1]] = row
            ends[times[spike] + 1] += 1
    return ends, rows


@kernel
def step_recurrent(
    members: Members,
    filters: Filters,
    external: ExternalInputs,
    buffer: RingBuffer,
    monitors: np.ndarray,
    x: np.ndarray,
    spikes: tuple[np.ndarray, np.ndarray],
    start: int,
    raster: np.ndarray,
    traces: np.ndarray,
) -> None:
    """Run a step for each row of ``traces``, with the values ``x`` and the ``spikes`` from outside.

    Each of the ``monitors`` is a member, a row of its state, the start and stop of some of its
    neurons, and their first column in ``traces``.
    """
    drive, (ends, senders) = np.empty((1, LANES), np.float32), spikes
    for t in range(len(traces)):
        now = start + t
        for spike in range(ends[t], ends[t + 1]):
            _send(buffer, len(raster) + senders[spike], now, np.float32(1))
        _add_external(external, x, t, buffer.ring, now & (len(buffer.ring) - 1))
        _one_step(members, filters, buffer, monitors, now, t, drive, raster, traces)
