"""The part of a network that leads to its map, as plain tables in running order."""

import graphlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import nengo
import numpy as np
from nengo.builder import Model
from nengo.ensemble import Neurons
from nengo.transforms import NoTransform

from nengo_binloc.backends.projections import (
    Projection,
    emits_spikes,
    name_of,
    owner,
    projection_of,
)
from nengo_binloc.errors import BackendError
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.direction_map import DirectionMap
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.spiking.neurons import CoincidenceDetector, NoisyLIF, PeriodicLIF

_TRANSFORMS = (NoTransform, nengo.Dense, nengo.Sparse, DelayedSparse)
_NEURONS = (NoisyLIF, CoincidenceDetector, PeriodicLIF)  # exactly: a subclass may step differently


class Synapses(NamedTuple):
    """One connection, with a row for each synapse. The weights include the neurons' gains."""

    source: nengo.Ensemble
    pre: np.ndarray
    post: np.ndarray
    delays: np.ndarray  # steps
    weights: np.ndarray

    @classmethod
    def of(cls, own: Projection) -> "Synapses":
        weights = own.weights * own.gains[own.post]
        kept = np.flatnonzero(weights)
        columns = own.pre, own.targets[own.post], own.delays, weights
        return cls(own.source, *(column[kept] for column in columns))


@dataclass(frozen=True)
class Layer:
    """Neurons that take spikes, all through the same ``synapse``."""

    cells: nengo.Ensemble
    inputs: list[Synapses]
    synapse: nengo.Lowpass | None
    bias: np.ndarray


class Circuit:
    """What the ``target`` (a name for messages) has to run.

    Attributes
    ----------
    front_end
        The Nodes and the encoders, which take no spikes, each with the projections onto it.
    layers
        The populations after those. The last is the map.
    """

    def __init__(self, network: HearingNetwork, reading: DirectionMap, target: str) -> None:
        self.network, self.reading, self._target = network, reading, target
        self._incoming: dict[Any, list[nengo.Connection]] = {}
        for conn in network.all_connections:
            self._incoming.setdefault(owner(conn), []).append(conn)
        self.map, self._model = self._counted(), Model(network.dt)
        order = self._leading_to(self.map)
        self._model.build(network)
        self.front_end: dict[Any, list[Projection]] = {}
        self.layers: list[Layer] = []
        for obj in order:
            inputs = list(map(self._projection, self._incoming.get(obj, [])))
            if any(isinstance(each.source, nengo.Ensemble) for each in inputs):
                self.layers.append(self._layer(obj, inputs))
            else:
                self.front_end[obj] = inputs

    def refusal(self, obj: Any, reason: str) -> BackendError:
        return BackendError(
            f"{name_of(obj)[0].upper()}{name_of(obj)[1:]} cannot be exported to {self._target}: "
            f"{reason}. Change that, or export spacemap-small or spacemap-tiny."
        )

    def bias(self, cells: nengo.Ensemble) -> np.ndarray:
        return self._model.params[cells].bias

    def _counted(self) -> nengo.Ensemble:
        name, maps = self.reading.counter, 1 + (self.reading.rival is not None)
        if name not in self.network.counters:
            raise BackendError(f"The network has no counter {name!r}, so it has no map to export.")
        cells = owner(self._incoming[self.network.counters[name]][0].pre_obj)
        if cells.n_neurons < maps * len(self.reading.directions):
            raise self.refusal(cells, "it has fewer neurons than the model has places")
        return cells

    def _leading_to(self, last: Any) -> list[Any]:
        needs: dict[Any, list[Any]] = {}
        waiting = [last]
        while waiting:
            if (obj := waiting.pop()) not in needs:
                needs[obj] = [owner(conn.pre_obj) for conn in self._incoming.get(obj, [])]
                waiting += needs[obj]
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            raise self.refusal(error.args[1][0], "it is in a loop") from None

    def _projection(self, conn: nengo.Connection) -> Projection:
        if conn.learning_rule_type is not None:
            raise self.refusal(conn, f"it learns by {type(conn.learning_rule_type).__name__}")
        if conn.function or not all(
            isinstance(x, nengo.Node | Neurons) for x in (conn.pre_obj, conn.post_obj)
        ):
            raise self.refusal(conn, "it decodes, encodes or computes a function")
        if type(conn.transform) not in _TRANSFORMS:
            raise self.refusal(conn, f"it goes through {type(conn.transform).__name__}")
        return projection_of(conn, self._model)

    def _layer(self, cells: Any, inputs: list[Projection]) -> Layer:
        if isinstance(cells, nengo.Node):
            raise self.refusal(cells, "it is a Node between two populations")
        if type(neuron := cells.neuron_type) not in _NEURONS:
            raise self.refusal(cells, f"it has {type(neuron).__name__} neurons that take spikes")
        if cells.noise is not None or (isinstance(neuron, NoisyLIF) and neuron.noise):
            raise self.refusal(cells, "it has noise")
        if self._model.sig[cells.neurons]["voltage"].initial_value.any():
            raise self.refusal(cells, "its voltages do not start at 0")
        for each in inputs:
            if not emits_spikes(each.source):
                raise self.refusal(each.connection, "it does not carry spikes")
            if type(each.synapse) not in (type(None), nengo.Lowpass):
                raise self.refusal(
                    each.connection, f"it goes through {type(each.synapse).__name__}"
                )
        if len(synapses := {each.synapse for each in inputs}) > 1:
            raise self.refusal(cells, "its inputs have different synapses")
        if type(neuron) is PeriodicLIF and synapses != {None}:
            raise self.refusal(cells, "its PeriodicLIF neurons have a synapse")
        tables = [own for own in map(Synapses.of, inputs) if len(own.pre)]
        return Layer(cells, tables, synapses.pop(), self.bias(cells))
