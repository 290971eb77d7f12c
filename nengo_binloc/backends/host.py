"""The back ends that run on this computer's CPU: the native engine and Nengo's reference."""

from typing import Any

import nengo
import numpy as np
from nengo.builder import Builder

from nengo_binloc._kernels.threads import thread_count
from nengo_binloc.backends.frames import FrameSession, open_on_nengo
from nengo_binloc.backends.native.frame_session import open_natively
from nengo_binloc.backends.native.planning.plan import Plan
from nengo_binloc.backends.native.session import NativeSession
from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.backends.parts import place_on_host
from nengo_binloc.backends.protocol import Backend, Counts, Session
from nengo_binloc.backends.split import SplitSimulator
from nengo_binloc.errors import BackendError
from nengo_binloc.spiking.frame_network import FrameNetwork
from nengo_binloc.spiking.hearing import HearingNetwork, use_plain_defaults
from nengo_binloc.spiking.processes import SoundStream


class StreamedNetwork(nengo.Network):
    """A hearing network, untouched, with a ``stream`` into its ears and a probe on each counter."""

    def __init__(self, network: HearingNetwork) -> None:
        super().__init__(label=network.label, seed=0, add_to_container=False)
        use_plain_defaults(self)
        self.stream = SoundStream(network.ears.size_in)
        with self:
            self.add(network)
            self.sound = nengo.Node(self.stream, label="sound")
            nengo.Connection(self.sound, network.ears, synapse=None)
            self.counts = {
                name: nengo.Probe(node, sample_every=node.output.period(network.dt))
                for name, node in network.counters.items()
            }


class SimulatorSession(Session):
    """A session on anything that has `nengo.Simulator`'s interface."""

    def __init__(self, backend: Backend, network: HearingNetwork, seed: int) -> None:
        self._network = StreamedNetwork(network)
        self._sim = backend.simulator(self._network, network.dt, seed)

    def __del__(self) -> None:
        if hasattr(self, "_sim"):
            self.close()

    @property
    def placement(self) -> dict[str, str]:
        ensembles = self._network.all_ensembles
        return {str(cells.label): self._place(cells) for cells in ensembles}

    def _place(self, cells: nengo.Ensemble) -> str:
        if isinstance(self._sim, SplitSimulator):
            return self._sim.placement[cells]
        return place_on_host(self._sim, cells)

    def run(self, samples: np.ndarray) -> Counts:
        self._network.stream.push(samples)
        self._sim.run_steps(len(samples))
        counts = {name: self._sim.data[probe] for name, probe in self._network.counts.items()}
        self._sim.clear_probes()
        return counts

    def reset(self) -> None:
        if self._sim.n_steps:
            self._sim.reset()

    def close(self) -> None:
        self._sim.close()


class ReferenceBackend(Backend):
    """`nengo.Simulator`: slow, and the definition that the others are tested against."""

    name = "nengo"
    supports = "every Nengo object"

    def check(self, network: nengo.Network, dt: float) -> None:
        for conn in network.all_connections:
            if not any(kind in Builder.builders for kind in type(conn.transform).__mro__):
                raise BackendError(f"Nengo has no builder for the transform of {conn}.")

    def simulator(self, network: nengo.Network, dt: float, seed: int = 0) -> Any:
        self.check(network, dt)
        return nengo.Simulator(network, dt, seed, progress_bar=False)

    def open(self, network: HearingNetwork, seed: int = 0) -> Session:
        return SimulatorSession(self, network, seed)

    def open_frames(self, network: FrameNetwork, seed: int = 0) -> FrameSession:
        self.check(network, network.dt)
        return open_on_nengo(network, seed)


class NativeBackend(ReferenceBackend):
    """`nengo_binloc.Simulator`, on ``threads`` cores (all by default)."""

    name = "native"
    supports = "every Nengo object; the vocabulary runs in its own kernels"

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads

    def simulator(self, network: nengo.Network, dt: float, seed: int = 0) -> Any:
        self.check(network, dt)
        return Simulator(network, dt, seed, progress_bar=False, threads=self.threads)

    def open(self, network: HearingNetwork, seed: int = 0) -> Session:
        whole = StreamedNetwork(network)
        self.check(whole, network.dt)
        if (plan := Plan(whole)).reasons:
            return super().open(network, seed)
        return NativeSession(network, whole, whole.sound, plan, seed, thread_count(self.threads))

    def open_frames(self, network: FrameNetwork, seed: int = 0) -> FrameSession:
        self.check(network, network.dt)
        return open_natively(network, seed)
