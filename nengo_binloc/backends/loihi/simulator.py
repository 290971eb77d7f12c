"""A network on Loihi: the host's encoders, then the chip, then the host's counters."""

import itertools
from collections.abc import Collection
from typing import Any

import nengo
import numpy as np
from nengo.builder import Model

from nengo_binloc.backends.loihi.board import TARGETS, Board
from nengo_binloc.backends.loihi.cores import chips_for, excess, pack
from nengo_binloc.backends.loihi.lowering import lower
from nengo_binloc.backends.loihi.microcode import departure
from nengo_binloc.backends.loihi.partition import partition_network
from nengo_binloc.backends.native.runtime.operators import sampled
from nengo_binloc.backends.parts import Part, Upstream, pinned_seeds, place_on_host
from nengo_binloc.backends.split import SplitSimulator
from nengo_binloc.circuit.projections import owner
from nengo_binloc.errors import BackendError, warn


class LoihiSimulator(SplitSimulator):
    """Takes the parameters of `LoihiBackend`.

    Attributes
    ----------
    lateness
        By how many steps the spikes of each Ensemble on the chip follow the reference's.
    rules
        The `Microcode` of each connection that learns.
    board
        The chip's share.
    """

    _waiting: np.ndarray  # the senders' steps of a period that is not over
    _queues: dict[Any, np.ndarray]  # the chip's spikes for steps that are still to come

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
        partition = partition_network(network, dt, host, target)
        circuit = lower(network, partition, dt, delays)
        cores = pack(circuit)
        if reason := excess(cores, chips):
            raise BackendError(
                f"The network does not fit on Loihi. {reason} If the model has --channels, "
                "`binloc resources` finds how many fit. Or use "
                f"LoihiBackend(chips={chips_for(len(cores))})."
            )
        self._period, self._senders = circuit.period, [c.neurons for c in circuit.senders]
        # The copies of an unrolled neuron are known only when their period has ended.
        self.lateness = {
            cells: late * circuit.period + len(circuit.neurons[cells]) // cells.n_neurons - 1
            for cells, late in circuit.lateness.items()
        }
        self.rules = {each.projection.connection: each.code for each in circuit.plastic}
        for message in filter(None, map(departure, self.rules, self.rules.values())):
            warn(message)
        self._gauges = partition.gauges
        self._after = Part(network, partition.after, partition.chip, without=self._gauges)
        probed = [owner(feed) for feed in self._after.feeds if owner(feed) in partition.chip]
        passed_by = [feed for feed in self._after.feeds if owner(feed) in partition.before]
        with pinned_seeds(network):
            before = Part(network, partition.before)
            self._teaching = _stand_ins(before, partition.teachers)
            outputs = dict.fromkeys([*self._senders, *passed_by, *self._teaching.values()])
            self._before = Upstream(before, outputs, dt, seed)
            model = self._after.build(Model(self.dt))
        self.board = Board(circuit, cores, probed, dt, target, seed)
        self._probed, self._lines = probed, sum(each.size_out for each in self._senders)
        self._empty_queues()
        self._readout = nengo.Simulator(None, dt, seed, model, progress_bar=False, optimize=False)
        placement = {
            cells: place_on_host(self._before.sim, cells) for cells in network.all_ensembles
        }
        for cells in partition.chip:
            used = sum(core.population is cells for core in cores)
            size = f"{used} core{'s' * (used > 1)}"
            placement[cells] = f"{TARGETS[target]}, {size}, {circuit.delays[cells]}"
            for code in (code for conn, code in self.rules.items() if owner(conn) is cells):
                placement[cells] += f", learning by dw = {code.dw}"
        self._place(placement)

    def weights(self, connection: nengo.Connection) -> np.ndarray:
        return self.board.plasticity.read(connection)

    def _advance(self, most: int) -> int:
        sent, recorded = self._before.run(most)
        lines = [sent[source] != 0 for source in self._senders]
        fired = np.hstack([np.empty((most, 0), dtype=bool), *lines])
        answer = self._learning(fired, sent) if self.rules else self._on_the_chip(fired)
        if self._after.feeds or self._after.nodes:
            for source, feed in self._after.feeds.items():
                feed.output.push(
                    sent[source] if source in sent else answer[owner(source)] / self.dt
                )
            self._readout.run_steps(most)
            recorded |= {probe: self._readout.data[probe] for probe in self._after.probes}
            self._readout.clear_probes()
        self.data.extend(recorded)
        return most

    def _learning(self, fired: np.ndarray, sent: dict[Any, np.ndarray]) -> dict[Any, np.ndarray]:
        """`_on_the_chip` for a chip that learns. It stops wherever a probe is to look inside."""
        plasticity, steps = self.board.plasticity, self.n_steps + 1 + np.arange(len(fired))
        inputs = {conn: sent[node] for conn, node in self._teaching.items()}
        third = plasticity.third_factors(inputs, len(fired), self.dt)
        due = {probe: sampled(probe, self.dt, steps) for probe in self._gauges}
        stops = np.flatnonzero(np.any([steps == steps[-1], *due.values()], axis=0)) + 1
        found = []
        for start, stop in itertools.pairwise([0, *stops]):
            found.append(self.board.run(fired[start:stop], third[start:stop]))
            for probe in (probe for probe in due if due[probe][stop - 1]):
                values = plasticity.read(getattr(probe.obj, "connection", probe.obj), probe.attr)
                self.data.extend({probe: values[None, probe.slice or slice(None)]})
        plasticity.warn_of_limits()
        return {cells: np.concatenate([each[cells] for each in found]) for cells in self._probed}

    def _on_the_chip(self, fired: np.ndarray) -> dict[Any, np.ndarray]:
        """From the senders' (steps, neurons) to the probed populations', a period at a time."""
        waiting, period, answer = np.concatenate([self._waiting, fired]), self._period, {}
        whole = len(waiting) // period
        periods, self._waiting = np.split(waiting, [whole * period])
        by_line = periods.reshape(whole, period, self._lines).swapaxes(1, 2)
        lines = by_line.reshape(whole, period * self._lines)
        found = self.board.run(lines, np.zeros((whole, 0), int)) if whole else {}
        for cells, queue in self._queues.items():
            steps = np.zeros((whole, period, cells.n_neurons), bool)
            if whole:
                copies = found[cells].reshape(whole, cells.n_neurons, -1).swapaxes(1, 2)
                steps[:, : copies.shape[1]] = copies
            queue = np.concatenate([queue, steps.reshape(-1, cells.n_neurons)])
            answer[cells], self._queues[cells] = np.split(queue, [len(fired)])
        return answer

    def _empty_queues(self) -> None:
        self._waiting = np.zeros((0, self._lines), bool)
        self._queues = {c: np.zeros((self._period - 1, c.n_neurons), bool) for c in self._probed}

    def _restart(self) -> None:
        self._empty_queues()
        self._before.sim.reset()
        self.board.restart()
        self._readout.reset()

    def _release(self) -> None:
        self._before.sim.close()
        self.board.close()
        self._readout.close()


def _stand_ins(host: Part, teachers: list[nengo.Connection]) -> dict[Any, nengo.Node]:
    """For each connection whose rule has an input, a Node on the ``host`` that gets that input."""
    nodes: dict[Any, nengo.Node] = {}
    with host:
        for teacher in teachers:
            rule: Any = teacher.post_obj
            if rule.connection not in nodes:
                nodes[rule.connection] = nengo.Node(size_in=rule.size_in, label="rule's input")
            same = "synapse", "function", "transform", "solver", "eval_points", "seed"
            post = nodes[rule.connection][teacher.post_slice]
            nengo.Connection(teacher.pre, post, **{name: getattr(teacher, name) for name in same})
    return nodes
