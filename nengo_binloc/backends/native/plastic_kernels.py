"""Neurons whose synapses learn. A synapse is touched only when a spike concerns it."""

from typing import NamedTuple

import numpy as np

from nengo_binloc._simd import inline, kernel
from nengo_binloc.backends.native.detector_kernels import draw_normal
from nengo_binloc.backends.native.inputs import Synapses
from nengo_binloc.backends.native.raster import mark
from nengo_binloc.spiking.learning import PairTerms


class Learners(NamedTuple):
    state: np.ndarray  # (neurons, 4): voltage, refractory steps, synaptic current, post trace
    generators: np.ndarray
    gains: np.ndarray
    bias: np.ndarray
    signal_columns: np.ndarray  # where each neuron finds the rule's input
    constants: tuple[float, ...]  # decay, factor, jitter, pause, threshold, reset, 1 / dt
    synapse_decay: float  # negative without a synapse filter
    normals: np.ndarray


class Traces(NamedTuple):
    """Each synapse's presynaptic trace as of its last arrival, and the decay over short gaps."""

    values: np.ndarray
    steps: np.ndarray
    decays: np.ndarray


@inline
def _trace(traces: Traces, s: int, now: int) -> float:
    gap = now - traces.steps[s]
    left = traces.decays[gap] if gap < len(traces.decays) else traces.decays[1] ** np.float64(gap)
    return traces.values[s] * left


@inline
def _sort_arrivals(
    synapses: Synapses, starts: np.ndarray, times: np.ndarray, i: int, latest: np.ndarray
) -> np.ndarray:
    """Chain neuron ``i``'s arrivals by step: rows of (synapse, next row), from ``latest[t]``."""
    most = 0
    for s in range(synapses.starts[i], synapses.starts[i + 1]):
        most += starts[synapses.rows[s] + 1] - starts[synapses.rows[s]]
    chain, n = np.empty((most, 2), dtype=np.int32), 0
    latest[:] = -1
    for s in range(synapses.starts[i], synapses.starts[i + 1]):
        for spike in range(starts[synapses.rows[s]], starts[synapses.rows[s] + 1]):
            t = times[spike] + synapses.delays[s]
            if 0 <= t < len(latest):
                chain[n, 0], chain[n, 1], latest[t] = s, latest[t], n
                n += 1
    return chain


@kernel
def learn(
    cells: Learners,
    synapses: Synapses,
    traces: Traces,
    rule: PairTerms,
    spikes: tuple[np.ndarray, np.ndarray],
    drive: np.ndarray,
    signal: np.ndarray,
    first: int,
    start: int,
    steps: int,
    raster: np.ndarray,
) -> None:
    """``drive`` and ``signal`` are the other input and the rule's; either may have no rows."""
    decay, factor, jitter, pause, threshold, reset, per_second = cells.constants
    weights, latest = synapses.weights, np.empty(steps, dtype=np.int32)
    raster[:] = 0
    for row in range(len(raster)):
        i = first + row
        chain = _sort_arrivals(synapses, spikes[0], spikes[1], i, latest)
        v, waiting, current, post_trace = cells.state[i]
        generator = cells.generators[i]
        for t in range(steps):
            arriving, link = 0.0, latest[t]
            while link >= 0:
                arriving, link = arriving + weights[chain[link, 0]], chain[link, 1]
            arriving *= per_second
            if cells.synapse_decay >= 0:
                fresh = (1 - cells.synapse_decay) * arriving + 1e-200
                arriving, current = current, cells.synapse_decay * current + fresh
            total = cells.gains[i] * arriving + cells.bias[i] + (drive[t, i] if len(drive) else 0)
            generator, xi = draw_normal(generator, cells.normals)
            v = decay * v + (factor * total + jitter * xi - 1e-200)
            fired = waiting <= 0 and v > threshold
            if fired or waiting > 0:
                v, waiting = reset, pause if fired else waiting - 1
            given = signal[t, cells.signal_columns[i]] if len(signal) else 0.0
            gate = 1 + rule.gating * given
            teaching = gate * (rule.on_post * fired + rule.on_signal * given)
            post_trace = post_trace * rule.post_decay + 1e-200
            link = latest[t]
            while link >= 0:
                s, link = chain[link, 0], chain[link, 1]
                traces.values[s], traces.steps[s] = _trace(traces, s, start + t) + 1, start + t
                weights[s] -= gate * rule.on_pre * post_trace
                if teaching == 0:
                    weights[s] = min(max(weights[s], rule.low), rule.high)
            if teaching != 0:
                for s in range(synapses.starts[i], synapses.starts[i + 1]):
                    moved = weights[s] + teaching * (rule.offset + _trace(traces, s, start + t))
                    weights[s] = min(max(moved, rule.low), rule.high)
            if fired:
                mark(raster, row, t)
                post_trace += 1
        cells.state[i] = v, waiting, current, post_trace
        cells.generators[i] = generator
