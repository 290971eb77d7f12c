"""Cutting a network into parts, for back ends that share the work between a host and a device."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import nengo
import numpy as np
from nengo.builder.network import seed_network

from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.circuit.projections import owner
from nengo_binloc.spiking.processes import SoundStream


def place_on_host(sim: Any, cells: nengo.Ensemble) -> str:
    """Where a simulator on this computer runs an ensemble, in words."""
    natively = isinstance(sim, Simulator) and sim.runs_natively(cells)
    return "CPU, native" if natively else "CPU, Nengo's operators"


def downstream(network: nengo.Network, sources: Iterable[Any]) -> set[Any]:
    """The Nodes and Ensembles that take input from ``sources``, directly or not."""
    edges = [(owner(conn.pre_obj), owner(conn)) for conn in network.all_connections]
    reached: set[Any] = set()
    fresh = set(sources)
    while fresh:
        fresh = {post for pre, post in edges if pre in fresh} - reached
        reached |= fresh
    return reached


@contextmanager
def pinned_seeds(network: nengo.Network) -> Iterator[None]:
    """Meanwhile each object keeps the seed that it has in ``network``, whatever part it is in."""
    seeds: dict[Any, int] = {}
    seed_network(network, seeds, {})
    unseeded = [obj for obj in network.all_objects if obj.seed is None]
    for obj in unseeded:
        obj.seed = int(seeds[obj])
    try:
        yield
    finally:
        for obj in unseeded:
            obj.seed = None


class Part(nengo.Network):
    """Some Nodes and Ensembles of ``whole``, with their incoming connections and their probes.

    The objects are shared, not copied. Each source outside the part (a Node, or an ensemble's
    ``.neurons``) has a Node in ``feeds`` that stands in for it, as do the objects in ``replayed``,
    whose probes the part takes over. The connections and probes in ``without`` are left out.
    """

    def __init__(
        self,
        whole: nengo.Network,
        members: Collection[Any],
        replayed: Collection[Any] = (),
        without: Collection[Any] = (),
    ) -> None:
        super().__init__(label=whole.label, seed=0, add_to_container=False)
        self.nodes.extend(node for node in whole.all_nodes if node in members)
        self.ensembles.extend(cells for cells in whole.all_ensembles if cells in members)
        connections = (conn for conn in whole.all_connections if conn not in without)
        self.connections.extend(conn for conn in connections if owner(conn) in members)
        probed, probes = {*members, *replayed}, (p for p in whole.all_probes if p not in without)
        self.probes.extend(probe for probe in probes if owner(probe.obj) in probed)
        sources = [conn.pre_obj for conn in self.connections] + [p.obj for p in self.probes]
        with self:
            self.feeds = {
                source: nengo.Node(SoundStream(source.size_out))
                for source in dict.fromkeys(sources)
                if owner(source) not in members
            }

    def build(self, model: Any) -> Any:
        """Build it into a Nengo ``model``, in which each feed's output counts as its source's."""
        sources = {feed: source for source, feed in self.feeds.items()}

        def stand_in(built: Any) -> None:
            if isinstance(built, nengo.Node) and built in sources:
                model.sig[sources[built]]["out"] = model.sig[built]["out"]

        model.build_callback = stand_in
        model.build(self)
        return model


class Upstream:
    """The part that the host runs first, on the native engine, recording what ``outputs`` send."""

    def __init__(self, part: Part, outputs: Iterable[Any], dt: float, seed: int) -> None:
        tapped = nengo.Network(seed=0, add_to_container=False)
        with tapped:
            tapped.add(part)
            self._taps = {
                source: nengo.Probe(source, sample_every=None, synapse=None) for source in outputs
            }
        self._probes = list(part.probes)
        self.sim = Simulator(tapped, dt, seed, progress_bar=False)

    def run(self, steps: int) -> tuple[dict[Any, np.ndarray], dict[Any, np.ndarray]]:
        """What each output sent in the next steps, and what the part's own probes recorded."""
        self.sim.run_steps(steps)
        sent = {source: self.sim.data[tap] for source, tap in self._taps.items()}
        recorded = {probe: self.sim.data[probe] for probe in self._probes}
        self.sim.clear_probes()
        return sent, recorded
