"""Neurons whose synapses learn. A synapse is touched only when a spike concerns it.

A weight holds still until its synapse gets a spike, or its neuron has a postsynaptic event: a spike
of its own, or a teaching signal. So time is cut into intervals in which no synapse is used twice
and such an event comes last, if at all. Within one, the input, the membrane and the weights each
get a plain loop, with the same result as step by step.
"""

from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc.backends.native.populations.event_driven_kernels import draw_normal
from nengo_binloc.backends.native.runtime.inputs import Synapses
from nengo_binloc.backends.native.runtime.raster import mark
from nengo_binloc.spiking.learning import PairTerms

_LONGEST_INTERVAL = 128  # steps; what was added up beyond a neuron's spike is wasted


class PlasticNeurons(NamedTuple):
    state: np.ndarray  # (neurons, 4): voltage, refractory steps, synaptic current, post trace
    generators: np.ndarray
    gains: np.ndarray
    bias: np.ndarray
    signal_columns: np.ndarray  # where each neuron finds the rule's input
    constants: tuple[float, ...]  # the neuron's `per_step`, threshold, reset, 1 / dt
    synapse_decay: float  # negative without a synapse filter
    normals: np.ndarray


class Traces(NamedTuple):
    """Each synapse's presynaptic trace as of its last arrival, and the decay over short gaps."""

    values: np.ndarray
    steps: np.ndarray
    decays: np.ndarray


class Arrivals(NamedTuple):
    """One neuron's arrivals in order of time; those of step ``t`` begin at ``firsts[t]``."""

    firsts: np.ndarray
    synapses: np.ndarray
    steps: np.ndarray


@inline
def _decay_over(decays: np.ndarray, gap: int) -> float:
    return decays[np.uint64(gap)] if gap < len(decays) else decays[1] ** np.float64(gap)


@kernel
def _sort_arrivals(
    synapses: Synapses, starts: np.ndarray, times: np.ndarray, i: int, steps: int
) -> Arrivals:
    own, rows = range(synapses.starts[i], synapses.starts[i + 1]), synapses.rows
    most = 0
    for s in own:
        most += starts[rows[s] + 1] - starts[rows[s]]
    found, n = np.empty((most, 2), dtype=np.uint32), np.uint64(0)
    for s in own:
        delay = synapses.delays[s]
        for spike in range(starts[rows[s]], starts[rows[s] + 1]):
            t = np.uint64(times[np.uint64(spike)] + delay)
            found[n, 0], found[n, 1] = s, t
            n += np.uint64(t < np.uint64(steps))
    firsts = np.zeros(steps + 1, dtype=np.uint32)
    for k in range(n):
        firsts[found[k, 1]] += 1
    total = 0
    for step in range(steps + 1):
        total += firsts[step]
        firsts[step] = total
    which, when = np.empty(n, dtype=np.uint32), np.empty(n, dtype=np.uint32)
    for k in range(n):
        t = found[k, 1]
        firsts[t] -= 1
        which[firsts[t]], when[firsts[t]] = found[k, 0], t
    return Arrivals(firsts, which, when)


@inline
def _sum_arrivals(
    arrivals: Arrivals, weights: np.ndarray, begin: int, end: int, used: np.ndarray, out: np.ndarray
) -> int:
    """Sum the weights that arrive in each step of an interval, and return where it must end."""
    firsts, which, when = arrivals
    for t in range(begin, end):
        out[np.uint64(t)] = 0
    for k in range(firsts[begin], firsts[end]):
        if used[which[k]] == begin:
            return int(when[k])
        used[which[k]] = begin
        out[when[k]] += weights[which[k]]
    return end


@inline
def _apply_post_term(
    synapses: Synapses, traces: Traces, rule: PairTerms, i: int, amount: float, now: int
) -> None:
    weights, (pre_traces, last_steps, decays) = synapses.weights, traces
    for s in range(np.uint64(synapses.starts[i]), np.uint64(synapses.starts[i + 1])):
        trace = pre_traces[s] * _decay_over(decays, now - last_steps[s])
        weights[s] = min(max(weights[s] + amount * (rule.offset + trace), rule.low), rule.high)


@kernel
def learn(
    cells: PlasticNeurons,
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
    decay, factor, noise_scale, refractory, threshold, reset, per_second = cells.constants
    weights, normals, (pre_traces, last_steps, decays) = synapses.weights, cells.normals, traces
    inputs, depression = np.empty(steps), np.empty(steps)
    used = np.empty(len(weights), dtype=np.int32)  # the interval in which a synapse was last used
    raster[:] = 0
    for row in range(len(raster)):
        i = first + row
        arrivals = _sort_arrivals(synapses, spikes[0], spikes[1], i, steps)
        firsts, which, when = arrivals
        used[synapses.starts[i] : synapses.starts[i + 1]] = -1
        v, waiting, current, post_trace = cells.state[i]
        generator, gain, bias = cells.generators[i], cells.gains[i], cells.bias[i]
        begin, length, column = 0, _LONGEST_INTERVAL, cells.signal_columns[i]
        while begin < steps:
            end = _sum_arrivals(arrivals, weights, begin, min(begin + length, steps), used, inputs)
            post_term, fired = 0.0, False
            for t in range(begin, end):
                arriving = inputs[np.uint64(t)] * per_second
                if cells.synapse_decay >= 0:
                    fresh = (1 - cells.synapse_decay) * arriving + 1e-200
                    arriving, current = current, cells.synapse_decay * current + fresh
                total = gain * arriving + bias + (drive[t, i] if len(drive) else 0)
                generator, xi = draw_normal(generator, normals)
                v = decay * v + (factor * total + noise_scale * xi - 1e-200)
                fired = waiting <= 0 and v > threshold
                if fired or waiting > 0:
                    v, waiting = reset, refractory if fired else waiting - 1
                given = signal[t, column] if len(signal) else 0.0
                gate = 1 + rule.gating * given
                post_term = gate * (rule.on_post * fired + rule.on_signal * given)
                post_trace = post_trace * rule.post_decay + 1e-200
                depression[np.uint64(t)] = gate * rule.on_pre * post_trace
                if fired or post_term != 0:
                    end = t + 1
                    break
            # A step's presynaptic and postsynaptic changes are clipped together.
            unclipped = firsts[end - 1] if post_term != 0 else firsts[end]
            for k in range(firsts[begin], firsts[end]):
                s, now = which[k], start + when[k]
                pre_traces[s] = pre_traces[s] * _decay_over(decays, now - last_steps[s]) + 1
                last_steps[s], moved = now, weights[s] - depression[when[k]]
                weights[s] = min(max(moved, rule.low), rule.high) if k < unclipped else moved
            if post_term != 0:
                _apply_post_term(synapses, traces, rule, i, post_term, start + end - 1)
            if fired:
                mark(raster, row, end - 1)
                post_trace += 1
            begin, length = end, min(2 * (end - begin), _LONGEST_INTERVAL)
        cells.state[i] = v, waiting, current, post_trace
        cells.generators[i] = generator
