"""A circuit as a chain of layers without delays, which is the form that every importer reads.

The host runs the front end, the encoders and the delay lines. Populations that are equally far
from the encoders share a layer, and spikes that skip a layer cross it by repeater neurons. A graph
has one clock: if the map is slow, the host also runs the fast layers, and sends their counts.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import nengo
import numpy as np

from nengo_binloc.backends.host import StreamedNetwork
from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.circuit.layers import Layer, Synapses
from nengo_binloc.export.circuit import Circuit
from nengo_binloc.spiking.hearing import HearingNetwork

_MOST_WEIGHTS = 50_000_000  # in one layer's matrix, since NIR has no sparse ones

Signal = tuple[nengo.Ensemble, int, int]  # a population, one of its neurons, and a delay in steps
# NIR sends a bias through the current, which takes long to rise in a slow neuron. So the host sends
# one more spike in the first step, which sets those currents at once.
_STARTER = nengo.Ensemble(1, 1, label="start", add_to_container=False)
_START = _STARTER, 0, 0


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
    """``inputs`` are what the host sends, and the last of the ``stages`` is the map.

    One step of the chain is a ``period`` of the network's.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, depths = circuit, dict.fromkeys(circuit.front_end, 0)
        if not circuit.layers:
            raise circuit.refusal(circuit.map, "it takes no spikes")
        slow, self.period = circuit.layers[-1].is_slow, circuit.layers[-1].period
        self.on_host = [layer for layer in circuit.layers if slow and not layer.is_slow]
        depths |= {layer.cells: 0 for layer in self.on_host} | {_STARTER: 0}
        for layer in (layer for layer in circuit.layers if layer.cells not in depths):
            depths[layer.cells] = 1 + max((depths[own.source] for own in layer.inputs), default=0)
            if slow and depths[layer.cells] > 1 and not all(depths[o.source] for o in layer.inputs):
                raise circuit.refusal(layer.cells, "it takes the host's counts in a later layer")
            if any(own.delays.any() and depths[own.source] for own in layer.inputs):
                raise circuit.refusal(layer.cells, "it has delays that the host cannot make")
        # The maps of one slow network take their inputs in the same order.
        order = [*circuit.network.all_ensembles, _STARTER] if slow else depths
        rank, plans = {obj: n for n, obj in enumerate(order)}, []
        needed = set[Signal]()
        for depth in range(depths[circuit.map], 0, -1):
            layers = [layer for layer in circuit.layers if depths[layer.cells] == depth]
            needed = {each for each in needed if depths[each[0]] < depth}
            plans.append((layers, sorted(needed, key=lambda each: (rank[each[0]], *each[1:]))))
            needed |= {each for layer in layers for own in layer.inputs for each in _signals(own)}
            needed |= {_START for layer in layers if _first_currents(layer).any()}
        self.inputs = sorted(needed, key=lambda each: (rank[each[0]], *each[1:]))
        self.stages: list[Stage] = []
        for layers, repeated in reversed(plans):
            before = self.stages[-1].signals if self.stages else self.inputs
            self.stages.append(self._stage(layers, repeated, before))

    def _stage(self, layers: list[Layer], repeated: list[Signal], before: list[Signal]) -> Stage:
        signals = [(own.cells, n, 0) for own in layers for n in range(own.cells.n_neurons)]
        signals, first = signals + repeated, 0
        if len(signals) * len(before) > _MOST_WEIGHTS:
            reason = f"its dense matrix would have over {_MOST_WEIGHTS:,} weights"
            raise self._circuit.refusal(layers[0].cells, reason)
        column = {signal: n for n, signal in enumerate(before)}
        weights, settings = np.zeros((len(signals), len(before)), "f"), np.zeros((4, len(signals)))
        for layer in layers:
            if layer.refractory or layer.threshold <= 0 or layer.decay == 1:
                raise self._circuit.refusal(
                    layer.cells, "it has a refractory period, no leak, or no threshold above rest"
                )
            for own in layer.inputs:
                ends = first + own.post, [column[each] for each in _signals(own)]
                np.add.at(weights, ends, own.weights / layer.threshold)
            if (currents := _first_currents(layer)).any():
                weights[first : first + layer.size, column[_START]] = currents
            volts = layer.drive / layer.threshold, (layer.reset or 0) / layer.threshold
            values = np.broadcast_arrays(layer.decay, layer.current_decay, *volts)
            settings[:, first : first + layer.size], first = values, first + layer.size
        weights[np.arange(first, len(signals)), [column[each] for each in repeated]] = 2
        return Stage(signals, weights, *settings)


def _first_currents(layer: Layer) -> np.ndarray:
    return layer.is_slow * layer.drive * layer.current_decay / layer.threshold


def _signals(own: Synapses) -> Iterator[Signal]:
    return zip(itertools.repeat(own.source), own.pre.tolist(), own.delays.tolist())


def input_spikes(chain: Chain, network: HearingNetwork, pieces: Iterable[np.ndarray]) -> np.ndarray:
    """The (chain's steps, inputs) spike counts, for (samples, 2) pieces at the network's rate."""
    with StreamedNetwork(network) as streamed:
        senders = {each[0] for each in chain.inputs} - {_STARTER}
        probes = {cells: nengo.Probe(cells.neurons) for cells in senders}
    with Simulator(streamed, network.dt, seed=network.seed, progress_bar=False) as sim:
        for piece in pieces:
            streamed.stream.push(piece)
            sim.run_steps(len(piece))
    fired = {cells: sim.data[probe].T > 0 for cells, probe in probes.items()}
    fired[_STARTER] = np.eye(1, sim.n_steps, dtype=bool)
    spikes = np.zeros((len(chain.inputs), sim.n_steps), np.uint8)
    for row, (cells, neuron, delay) in zip(spikes, chain.inputs, strict=True):
        row[delay:] = fired[cells][neuron, : max(len(row) - delay, 0)]
    whole = spikes[:, : sim.n_steps // chain.period * chain.period]
    counts = whole.reshape(len(spikes), -1, chain.period).sum(axis=2)
    return counts.astype(np.min_scalar_type(chain.period)).T
