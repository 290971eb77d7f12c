"""The part of a network that leads to its map, as plain tables in running order."""

import graphlib
from typing import Any

import nengo
import numpy as np
from nengo.builder import Model

from nengo_binloc.circuit.layers import Layer, Target, check_connection, check_layer, lowered
from nengo_binloc.circuit.projections import Projection, name_of, owner, projection_of
from nengo_binloc.errors import BackendError
from nengo_binloc.spiking.direction_map import DirectionMap
from nengo_binloc.spiking.hearing import HearingNetwork


class Circuit:
    """What the ``target`` (a name for messages) has to run. ``subtracts`` is as for a `Target`.

    Attributes
    ----------
    front_end
        The Nodes and the encoders, which take no spikes, each with the projections onto it.
    layers
        The populations after those. The last is the map.
    """

    def __init__(
        self, network: HearingNetwork, reading: DirectionMap, target: str, subtracts: bool
    ) -> None:
        self.network, self.reading = network, reading
        self._target = Target(target, self.refusal, subtracts=subtracts)
        self._incoming: dict[Any, list[nengo.Connection]] = {}
        for conn in network.all_connections:
            self._incoming.setdefault(owner(conn), []).append(conn)
        self.map, self._model = self._counted(), Model(network.dt)
        order = self._leading_to(self.map)
        self._model.build(network)
        self.front_end: dict[Any, list[Projection]] = {}
        self.layers: list[Layer] = []
        for obj in order:
            incoming = self._incoming.get(obj, [])
            if any(isinstance(owner(conn.pre_obj), nengo.Ensemble) for conn in incoming):
                self.layers.append(self._layer(obj, incoming))
            else:
                for conn in incoming:
                    check_connection(conn, obj, self._target)
                self.front_end[obj] = [projection_of(conn, self._model) for conn in incoming]

    def refusal(self, obj: Any, reason: str, way_out: str = "Change that") -> BackendError:
        return BackendError(
            f"{name_of(obj)[0].upper()}{name_of(obj)[1:]} cannot be exported to "
            f"{self._target.name}: {reason}. {way_out}, or export spacemap-gated."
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

    def _layer(self, cells: Any, incoming: list[nengo.Connection]) -> Layer:
        check_layer(cells, incoming, self._target)
        layer = lowered(cells, incoming, self._model, self._target)
        if layer.noise:
            raise self.refusal(cells, "it has noise")
        if self._model.sig[cells.neurons]["voltage"].initial_value.any():
            raise self.refusal(cells, "its voltages do not start at 0")
        slow = {each.cells: each.period for each in self.layers if each.is_slow}
        after = layer.is_slow or any(own.source in slow for own in layer.inputs)
        if after and set(slow.values()) - {layer.period * layer.is_slow}:
            raise self.refusal(cells, "it differs from the CubaLIF neurons before it")
        return layer
