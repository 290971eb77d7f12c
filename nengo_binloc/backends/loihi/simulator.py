"""A network on Loihi: the host's encoders, then the chip, then the host's counters."""

from collections.abc import Collection
from typing import Any

import nengo
import numpy as np
from nengo.builder import Model

from nengo_binloc.backends.loihi.board import TARGETS, Board
from nengo_binloc.backends.loihi.cores import chips_for, excess, pack
from nengo_binloc.backends.loihi.lowering import lower
from nengo_binloc.backends.loihi.partition import partition_network
from nengo_binloc.backends.parts import Part, Upstream, pinned_seeds, place_on_host
from nengo_binloc.backends.projections import owner
from nengo_binloc.backends.split import SplitSimulator
from nengo_binloc.errors import BackendError


class LoihiSimulator(SplitSimulator):
    """Takes the parameters of `LoihiBackend`.

    Attributes
    ----------
    lateness
        By how many steps the spikes of each Ensemble on the chip follow the reference's.
    board
        The chip's share.
    """

    def __init__(
        self,
        network: nengo.Network,
        dt: float,
        seed: int = 0,
        target: str = "sim",
        chips: int = 1,
        delays: str = "host",
        host: Collection[str] = (),
    ) -> None:
        super().__init__(network, dt, seed)
        partition = partition_network(network, dt, host)
        circuit = lower(network, partition, dt, delays)
        cores = pack(circuit)
        if reason := excess(cores, chips):
            raise BackendError(
                f"The network does not fit on Loihi. {reason} Lower --channels (`binloc resources` "
                f"finds how far), or use LoihiBackend(chips={chips_for(len(cores))})."
            )
        self.lateness, self._senders = circuit.lateness, [c.neurons for c in circuit.senders]
        self._after = Part(network, partition.after, replayed=partition.chip)
        probed = [owner(feed) for feed in self._after.feeds if owner(feed) in partition.chip]
        passed_by = [feed for feed in self._after.feeds if owner(feed) in partition.before]
        with pinned_seeds(network):
            outputs = dict.fromkeys(self._senders + passed_by)
            self._before = Upstream(Part(network, partition.before), outputs, dt, seed)
            model = self._after.build(Model(self.dt))
        self.board = Board(circuit, cores, probed, dt, target, seed)
        self._readout = nengo.Simulator(None, dt, seed, model, progress_bar=False, optimize=False)
        placement = {
            cells: place_on_host(self._before.sim, cells) for cells in network.all_ensembles
        }
        for cells in partition.chip:
            used = sum(core.population is cells for core in cores)
            size = f"{used} core{'s' * (used > 1)}"
            placement[cells] = f"{TARGETS[target]}, {size}, {circuit.delays[cells]}"
        self._place(placement)

    def _advance(self, most: int) -> int:
        sent, recorded = self._before.run(most)
        fired = [sent[source] != 0 for source in self._senders]
        answer = self.board.run(np.hstack([np.empty((most, 0), dtype=bool), *fired]))
        for source, feed in self._after.feeds.items():
            feed.output.push(sent[source] if source in sent else answer[owner(source)] / self.dt)
        self._readout.run_steps(most)
        read: dict[Any, np.ndarray] = {p: self._readout.data[p] for p in self._after.probes}
        self._readout.clear_probes()
        self.data.extend(recorded | read)
        return most

    def _restart(self) -> None:
        self._before.sim.reset()
        self.board.restart()
        self._readout.reset()

    def _release(self) -> None:
        self._before.sim.close()
        self.board.close()
        self._readout.close()
