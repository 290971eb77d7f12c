"""Populations with learning connections, which run together with those connections."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from nengo.connection import LearningRule

from nengo_binloc._kernels.threads import spans
from nengo_binloc.backends.native.populations import plastic_kernels as kernels
from nengo_binloc.backends.native.populations.event_driven import normal_table
from nengo_binloc.backends.native.runtime.blocks import Blocks
from nengo_binloc.backends.native.runtime.inputs import DelayBuffer, InputSum
from nengo_binloc.backends.native.runtime.raster import list_spikes
from nengo_binloc.backends.native.runtime.stage import Context, Population
from nengo_binloc.circuit.projections import Projection
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.neurons import decay_per_step

_NOTHING = np.zeros((0, 0))


def plastic_population(
    ensemble: Any, projections: Sequence[Projection], context: Context
) -> Population | None:
    """None unless a connection into it learns."""
    learning, fixed, signals = [], [], []
    for each in projections:
        if each.connection.learning_rule_type is not None:
            learning.append(each)
        elif isinstance(each.connection.post_obj, LearningRule):
            signals.append(each)
        else:
            fixed.append(each)
    return _PlasticPopulation(ensemble, learning, fixed, signals, context) if learning else None


class _PlasticPopulation(Population):
    """Leaky integrate-and-fire neurons whose ``learning`` projections share one rule and synapse.

    ``fixed`` projections are their other input, and ``signals`` go to the rule.
    """

    method = "learning, event-driven"

    def __init__(
        self,
        ensemble: Any,
        learning: Sequence[Projection],
        fixed: Sequence[Projection],
        signals: Sequence[Projection],
        context: Context,
    ) -> None:
        super().__init__(ensemble, context)
        dt, neuron, built = context.dt, ensemble.neuron_type, context.model.params[ensemble]
        first = learning[0].connection
        self._projections, self._now = learning, 0
        self._rule = first.learning_rule_type.terms(dt)
        targets = [projection.targets[projection.post] for projection in learning]
        self._buffer = DelayBuffer(learning, self.size, targets, [k.weights for k in learning])
        self._fixed = InputSum(fixed, self.size, dt) if fixed else None
        self._signal = InputSum(signals, first.learning_rule.size_in, dt) if signals else None
        self.bytes_per_step += 24 * self.size * (bool(fixed) + bool(signals))
        n_synapses = len(self._buffer.order)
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
        self._cells = kernels.PlasticNeurons(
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
        self._spikes = list_spikes(self._buffer.advance(blocks, steps), self._buffer.origin)
        self._inputs = [
            np.ascontiguousarray(source(blocks, steps), dtype=float) if source else _NOTHING
            for source in (self._fixed, self._signal)
        ]

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        plastic = self._cells, self._buffer.synapses, self._traces, self._rule
        kernels.learn(*plastic, self._spikes, *self._inputs, start, self._start, steps, raster)

    def publish(self) -> None:
        traces, signals, sig = self._traces, self.context.signals, self.context.model.sig
        weights, pre_traces = np.empty((2, len(traces.values)))
        weights[self._buffer.order] = self._buffer.synapses.weights
        faded = self._rule.pre_decay ** (self._now - traces.steps)
        pre_traces[self._buffer.order] = traces.values * faded
        first = 0
        for projection in self._projections:
            conn, own = projection.connection, slice(first, first + len(projection.pre))
            per_synapse = isinstance(conn.transform, DelayedSparse)
            signals[sig[conn]["weights"]].flat = weights[own]
            rule = sig[conn.learning_rule]
            signals[rule["pre_trace"]] = pre_traces[own][: None if per_synapse else conn.size_in]
            signals[rule["post_trace"]] = self._cells.state[projection.targets, 3]
            first = own.stop
