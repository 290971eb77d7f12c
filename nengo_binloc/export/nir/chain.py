"""A circuit as a chain of layers without delays, which is the form that every importer reads.

The host runs the front end, the encoders and the delay lines. Populations that are equally far
from the encoders share a layer, and spikes that skip a layer cross it by repeater neurons.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import nengo
import numpy as np

from nengo_binloc.backends.host import StreamedNetwork
from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.export.circuit import Circuit, Layer, Synapses
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.spiking.neurons import decay_per_step, on_one_clock

_MOST_WEIGHTS = 50_000_000  # in one layer's matrix, since NIR has no sparse ones

Signal = tuple[nengo.Ensemble, int, int]  # a population, one of its neurons, and a delay in steps


class Stage(NamedTuple):
    """In each step, ``i = current_decay i + weights @ spikes``, and ``v = decay v + i + bias``.

    A neuron fires when ``v > 1``, and is then set to ``reset``.
    """

    signals: list[Signal]  # that its neurons send
    weights: np.ndarray
    decay: np.ndarray
    current_decay: np.ndarray
    bias: np.ndarray
    reset: np.ndarray


class Chain:
    """``inputs`` are what the host sends, and the last of the ``stages`` is the map."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, depths = circuit, dict.fromkeys(circuit.front_end, 0)
        if not circuit.layers:
            raise circuit.refusal(circuit.map, "it takes no spikes")
        for layer in circuit.layers:
            depths[layer.cells] = 1 + max((depths[own.source] for own in layer.inputs), default=0)
            if any(own.delays.any() and depths[own.source] for own in layer.inputs):
                raise circuit.refusal(layer.cells, "it has delays that the host cannot make")
        rank, plans = {obj: n for n, obj in enumerate(depths)}, []
        needed = set[Signal]()
        for depth in range(depths[circuit.map], 0, -1):
            layers = [layer for layer in circuit.layers if depths[layer.cells] == depth]
            needed = {each for each in needed if depths[each[0]] < depth}
            plans.append((layers, sorted(needed, key=lambda each: (rank[each[0]], *each[1:]))))
            needed |= {each for layer in layers for own in layer.inputs for each in _signals(own)}
        self.inputs = sorted(needed, key=lambda each: (rank[each[0]], *each[1:]))
        self.stages: list[Stage] = []
        for layers, repeated in reversed(plans):
            before = self.stages[-1].signals if self.stages else self.inputs
            self.stages.append(self._stage(layers, repeated, before))

    def _stage(self, layers: list[Layer], repeated: list[Signal], before: list[Signal]) -> Stage:
        signals = [(own.cells, n, 0) for own in layers for n in range(own.cells.n_neurons)]
        signals, dt, first = signals + repeated, self._circuit.network.dt, 0
        if len(signals) * len(before) > _MOST_WEIGHTS:
            reason = f"its dense matrix would have over {_MOST_WEIGHTS:,} weights"
            raise self._circuit.refusal(layers[0].cells, reason)
        column = {signal: n for n, signal in enumerate(before)}
        weights, settings = np.zeros((len(signals), len(before)), "f"), np.zeros((4, len(signals)))
        for layer in layers:
            neuron, synapse = on_one_clock(layer.cells.neuron_type, layer.synapse)
            decay, factor, _, refractory = neuron.per_step(dt)
            if refractory or neuron.threshold <= 0 or decay == 1:
                raise self._circuit.refusal(
                    layer.cells, "it has a refractory period, no leak, or no threshold above rest"
                )
            kept, scale = (
                decay_per_step(synapse.tau, dt) if synapse else 0,
                factor / neuron.threshold,
            )
            for own in layer.inputs:
                ends = first + own.post, [column[each] for each in _signals(own)]
                np.add.at(weights, ends, own.weights * (1 - kept) * scale / dt)
            values = decay, kept, layer.bias * scale, neuron.reset / neuron.threshold
            settings[:, first : first + len(layer.bias)] = np.broadcast_arrays(*values)
            first += len(layer.bias)
        weights[np.arange(first, len(signals)), [column[each] for each in repeated]] = 2
        return Stage(signals, weights, *settings)


def _signals(own: Synapses) -> Iterator[Signal]:
    return zip(itertools.repeat(own.source), own.pre.tolist(), own.delays.tolist())


def input_spikes(chain: Chain, network: HearingNetwork, pieces: Iterable[np.ndarray]) -> np.ndarray:
    """(steps, inputs) of 0 and 1, for a sound in (samples, 2) pieces at the network's rate."""
    with StreamedNetwork(network) as streamed:
        probes = {cells: nengo.Probe(cells.neurons) for cells in {each[0] for each in chain.inputs}}
    with Simulator(streamed, network.dt, seed=network.seed, progress_bar=False) as sim:
        for piece in pieces:
            streamed.stream.push(piece)
            sim.run_steps(len(piece))
    fired = {cells: sim.data[probe].T > 0 for cells, probe in probes.items()}
    spikes = np.zeros((len(chain.inputs), sim.n_steps), np.uint8)
    for row, (cells, neuron, delay) in zip(spikes, chain.inputs, strict=True):
        row[delay:] = fired[cells][neuron, : max(len(row) - delay, 0)]
    return spikes.T
