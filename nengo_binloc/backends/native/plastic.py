"""Populations with learning connections, which run together with those connections."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc._kernels.threads import spans
from nengo_binloc.backends.native import plastic_kernels as kernels
from nengo_binloc.backends.native.blocks import Blocks
from nengo_binloc.backends.native.detectors import normal_table
from nengo_binloc.backends.native.inputs import InputSum, SpikeLines
from nengo_binloc.backends.native.links import Link
from nengo_binloc.backends.native.raster import list_spikes
from nengo_binloc.backends.native.stage import Context, Population
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.neurons import decay_per_step

_NOTHING = np.zeros((0, 0))


class PlasticPopulation(Population):
    """Leaky integrate-and-fire neurons whose ``learning`` links share one rule and synapse.

    ``fixed`` links are their other input, and ``signals`` go to the rule.
    """

    method = "learning, event-driven"

    def __init__(
        self,
        ensemble: Any,
        learning: Sequence[Link],
        fixed: Sequence[Link],
        signals: Sequence[Link],
        context: Context,
    ) -> None:
        super().__init__(ensemble, context)
        dt, neuron, built = context.dt, ensemble.neuron_type, context.model.params[ensemble]
        first = learning[0].connection
        self._links, self._now = learning, 0
        self._rule = first.learning_rule_type.terms(dt)
        targets = [link.targets[link.post] for link in learning]
        self._lines = SpikeLines(learning, self.size, targets, [k.weights for k in learning])
        self._fixed = InputSum(fixed, self.size, dt) if fixed else None
        self._signal = InputSum(signals, first.learning_rule.size_in, dt) if signals else None
        self.bytes_per_step += 24 * self.size * (bool(fixed) + bool(signals))
        n_synapses = len(self._lines.order)
        self._traces = kernels.Traces(
            np.zeros(n_synapses),
            np.zeros(n_synapses, dtype=np.int64),
            self._rule.pre_decay ** np.arange(8192),
        )
        state = np.zeros((self.size, 4))
        state[:, 0], state[:, 1] = self.initial("voltage"), self.initial("refractory_steps")
        columns = np.zeros(self.size, dtype=np.int64)
        if first.learning_rule.size_in > 1:
            columns[learning[0].targets] = np.arange(len(learning[0].targets))
        self._cells = kernels.Learners(
            state,
            self.seeds(),
            built.gain.astype(float),
            built.bias.astype(float),
            columns,
            tuple(map(float, (*neuron.per_step(dt), neuron.threshold, neuron.reset, 1 / dt))),
            -1.0 if first.synapse is None else decay_per_step(first.synapse.tau, dt),
            normal_table(),
        )
        self.parts = spans(self.size, context.threads, most=64)
        self.work_per_step = 50 * self.size

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        self._start, self._now = start, start + steps - 1
        self._spikes = list_spikes(self._lines.advance(blocks, steps), self._lines.origin)
        self._inputs = [
            np.ascontiguousarray(source(blocks, steps), dtype=float) if source else _NOTHING
            for source in (self._fixed, self._signal)
        ]

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        plastic = self._cells, self._lines.synapses, self._traces, self._rule
        kernels.learn(*plastic, self._spikes, *self._inputs, start, self._start, steps, raster)

    def publish(self) -> None:
        traces, signals, sig = self._traces, self.context.signals, self.context.model.sig
        weights, pre_traces = np.empty((2, len(traces.values)))
        weights[self._lines.order] = self._lines.synapses.weights
        faded = self._rule.pre_decay ** (self._now - traces.steps)
        pre_traces[self._lines.order] = traces.values * faded
        first = 0
        for link in self._links:
            conn, own = link.connection, slice(first, first + len(link.pre))
            per_synapse = isinstance(conn.transform, DelayedSparse)
            signals[sig[conn]["weights"]].flat = weights[own]
            rule = sig[conn.learning_rule]
            signals[rule["pre_trace"]] = pre_traces[own][: None if per_synapse else conn.size_in]
            signals[rule["post_trace"]] = self._cells.state[link.targets, 3]
            first = own.stop
