"""Loihi's learning engine: 7-bit traces, 8-bit weights and stochastic rounding.

This is our addition to NengoLoihi's emulator. `learn` is the definition, and `learn_in_kernel` is
what runs. The tables hold all plastic connections end to end. A *site* is one postsynaptic neuron
of one connection.
"""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline
from nengo_binloc.backends.loihi.limits import FRACTION_BITS, TRACE


class Traces(NamedTuple):
    """Columns, with a row for each trace. Its ``source`` is an index into a vector of spikes."""

    source: np.ndarray
    impulse: np.ndarray
    decay: np.ndarray
    value: np.ndarray
    spikes: np.ndarray  # so far
    clipped: np.ndarray  # those of them for which it had no room


class Sites(NamedTuple):
    """Columns of the constants of a `Microcode`, with a row for each site."""

    on_post: np.ndarray
    on_input: np.ndarray
    on_pre: np.ndarray
    offset: np.ndarray
    gated: np.ndarray
    low: np.ndarray
    high: np.ndarray
    spacing: np.ndarray
    epoch: np.ndarray
    unit: np.ndarray  # what a level adds to the neuron's current


class Engine(NamedTuple):
    """``x1`` has a row for each plastic axon and ``y1`` for each site.

    The synapses are in the order of their sites, and a site's first is in ``starts``.
    """

    x1: Traces
    y1: Traces
    sites: Sites
    starts: np.ndarray
    axon: np.ndarray
    site: np.ndarray
    weight: np.ndarray  # levels
    change: np.ndarray  # in this epoch so far, in 128ths of a level


def learn(
    engine: Engine, sent: np.ndarray, fired: np.ndarray, third: np.ndarray, step: int, seed: int
) -> None:
    """One step, counted from 1, in which axons have ``sent`` spikes and neurons have ``fired``.

    ``third`` is each site's input: the number of desired spikes, or a factor on its changes.
    """
    x1, y1, axon, site = engine.x1, engine.y1, engine.axon, engine.site
    x0, y0 = sent[x1.source], fired[y1.source]
    for stream, (traces, spikes) in enumerate([(x1, x0), (y1, y0)]):
        chance = _uniform(seed, step, stream, np.arange(len(spikes)))
        value = np.floor(traces.decay * traces.value + chance) + spikes * traces.impulse
        traces.value[:] = np.minimum(value, TRACE)
        traces.spikes[:] += spikes
        traces.clipped[:] += value > TRACE
    rule, y2 = Sites(*(column[site] for column in engine.sites)), y0 * y1.impulse
    teaching = rule.on_post * y0[site] + rule.on_input * third[site]
    change = teaching * np.minimum(x1.value[axon] + rule.offset, TRACE)
    change -= rule.on_pre * x0[axon] * (y1.value - y2)[site]
    engine.change[:] += np.where(rule.gated, third[site], 1) * change
    due, chance = step % rule.epoch == 0, _uniform(seed, step, 2, np.arange(len(site)))
    moves = np.floor(engine.change / (rule.spacing << FRACTION_BITS) + chance) * rule.spacing
    engine.weight[due] = np.clip(engine.weight + moves, rule.low, rule.high)[due]
    engine.change[due] = 0


@inline
def _uniform(seed: int, step: int, stream: int, index: Any) -> Any:
    """From 0 to 1, by SplitMix64's hash (Steele et al., 2014): no draw depends on another."""
    x = (np.uint64(index) + np.uint64((step * 3 + stream) << 28)) ^ np.uint64(seed)
    x = x * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (x >> np.uint64(32)) / 2.0**32


@inline
def learn_in_kernel(
    engine: Engine, sent: np.ndarray, fired: np.ndarray, third: np.ndarray, step: int, seed: int
) -> None:
    """`learn`, which skips the synapses of a site that has nothing to do."""
    x1, y1, rule = engine.x1, engine.y1, engine.sites
    _follow(x1, sent, step, 0, seed)
    _follow(y1, fired, step, 1, seed)
    for site in range(len(y1.value)):
        y0, gate = fired[y1.source[site]], third[site] if rule.gated[site] else 1
        teaching = gate * (rule.on_post[site] * y0 + rule.on_input[site] * third[site])
        depression = gate * rule.on_pre[site] * (y1.value[site] - y0 * y1.impulse[site])
        due, spacing = step % rule.epoch[site] == 0, rule.spacing[site]
        if not (teaching or depression or (due and rule.epoch[site] > 1)):
            continue
        for k in range(engine.starts[site], engine.starts[site + 1]):
            axon = engine.axon[k]
            engine.change[k] += teaching * min(x1.value[axon] + rule.offset[site], TRACE)
            engine.change[k] -= depression * sent[x1.source[axon]]
            if due and engine.change[k]:
                exact = engine.change[k] / (spacing << FRACTION_BITS)
                moved = engine.weight[k] + np.floor(exact + _uniform(seed, step, 2, k)) * spacing
                engine.weight[k] = min(max(moved, rule.low[site]), rule.high[site])
                engine.change[k] = 0


@inline
def _follow(traces: Traces, spikes: np.ndarray, step: int, stream: int, seed: int) -> None:
    for i in range(len(traces.value)):
        value = traces.value[i]
        if value:
            value = int(traces.decay[i] * value + _uniform(seed, step, stream, i))
        if spikes[traces.source[i]]:
            value += traces.impulse[i]
            traces.spikes[i] += 1
            traces.clipped[i] += value > TRACE
        traces.value[i] = min(value, TRACE)
