"""The members of a loop, or one population whose state is probed, laid out for their kernel."""

import functools
import graphlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import nengo
import numpy as np

from nengo_binloc._kernels.simd import LANES, padded
from nengo_binloc.backends.native.populations import recurrent_kernels as kernels
from nengo_binloc.backends.native.populations.converging import axons_onto
from nengo_binloc.backends.native.populations.stepper import neuron_arrays, one_value_each, tiles_of
from nengo_binloc.backends.native.runtime.blocks import Blocks, Spikes, values, words_for
from nengo_binloc.backends.native.runtime.inputs import InputSum, Synapses
from nengo_binloc.backends.native.runtime.raster import list_spikes
from nengo_binloc.backends.native.runtime.stage import Context, Population, Stage
from nengo_binloc.circuit.projections import Projection, emits_spikes
from nengo_binloc.spiking.neurons import decay_per_step
from nengo_binloc.spiking.synapses import SquarePulse, TsodyksMarkram

_STATE, _CONSTANTS = 5, 11  # the most that any neuron has


def _size(obj: Any) -> int:
    return obj.n_neurons if isinstance(obj, nengo.Ensemble) else obj.size_in


def _in_running_order(projections: Mapping[Any, Sequence[Projection]]) -> list[Any]:
    """Each member after those whose output reaches it within the step."""
    undelayed = {
        obj: [
            k.source
            for k in into
            if k.source in projections and k.synapse is None and 0 in k.delays
        ]
        for obj, into in projections.items()
    }
    return list(graphlib.TopologicalSorter(undelayed).static_order())


def recurrent_stage(obj: Any, projections: Sequence[Projection], context: Context) -> Stage | None:
    """None unless the plan has it go step by step."""
    if obj not in context.plan.lockstep:
        return None
    members = context.plan.lockstep[obj]
    onto = {m: projections if m is obj else context.projections_onto(m) for m in members}
    return _RecurrentStage(onto, context)


class _RecurrentStage(Stage):
    """Steps the objects that have these ``projections``, and keeps the state that is probed."""

    def __init__(self, projections: Mapping[Any, Sequence[Projection]], context: Context) -> None:
        self._dt, self._columns, self._width = context.dt, dict[Any, int](), 0
        for obj in _in_running_order(projections):
            self._columns[obj], self._width = self._width, self._width + padded(_size(obj))
        buffered: dict[Any, list[Projection]] = {obj: [] for obj in self._columns}
        direct: dict[Any, list[Projection]] = {obj: [] for obj in self._columns}
        for obj in self._columns:
            for projection in projections[obj]:
                is_buffered = projection.source in projections or emits_spikes(projection.source)
                (buffered if is_buffered else direct)[obj].append(projection)
        self._members = self._make_members(context)
        self._make_external(direct)
        self._make_buffer(buffered)
        self._make_monitors(context.plan.state_probes)
        self.work_per_step = 2 * self._width + self._buffer.ring.shape[1]
        self.bytes_per_step += self._width / 8 + 8 * self._trace_width

    def methods(self) -> dict[Any, str]:
        return dict.fromkeys(self._columns, "step by step, in one kernel")

    def _make_members(self, context: Context) -> kernels.Members:
        members = kernels.Members(
            np.array([(kernels.PASSTHROUGH, at, _size(obj)) for obj, at in self._columns.items()]),
            np.zeros((len(self._columns), _CONSTANTS), np.float32),
            np.zeros((_STATE, self._width), np.float32),
            np.zeros((1, self._width), np.uint32),
            np.zeros((1, self._width), np.float32),
        )
        for m, (obj, at) in enumerate(self._columns.items()):
            if isinstance(obj, nengo.Ensemble):
                kind, constants, *rows = neuron_arrays(Population(obj, context))
                members.table[m, 0], members.constants[m, : len(constants)] = kind, constants
                for ours, own in zip(members[2:], rows, strict=True):
                    ours[: len(own), at : at + obj.n_neurons] = own
        return members

    def _make_external(self, direct: Mapping[Any, Sequence[Projection]]) -> None:
        self._inputs: list[Callable[[Blocks, int], np.ndarray]] = []
        table, weights, width = [], [], 0
        for obj, projections in direct.items():
            if not projections:
                continue
            size = _size(obj)
            if wired := one_value_each(projections, size):
                self._inputs.append(functools.partial(_output_of, projections[0].source))
            else:
                self._inputs.append(total := InputSum(projections, size, self._dt))
                self.bytes_per_step += total.bytes_per_step
            (sources,), (gains,) = wired or (np.arange(size)[None], np.ones((1, size)))
            for at, n, mode in tiles_of(sources).tolist():
                table.append((self._columns[obj] + at, n, mode, width + sources[at]))
                weights.append(np.pad(gains[at : at + n], (0, LANES - n)))
            width += projections[0].source_size if wired else size
        self.bytes_per_step += 8 * width
        self._external = kernels.ExternalInputs(
            np.array(table, np.int64).reshape(-1, 4),
            np.array(weights, np.float32).reshape(-1, LANES),
        )

    def _make_buffer(self, buffered: Mapping[Any, Sequence[Projection]]) -> None:
        senders, rows = dict(self._columns), self._width
        filters: dict[Any, tuple[int, int, int, list[float]]] = {}
        parts, gains, width = [np.zeros((4, 0))], [], self._width
        for m, (obj, projections) in enumerate(buffered.items()):
            for projection in projections:
                if projection.source not in senders:
                    senders[projection.source], rows = rows, rows + projection.source_size
                first, factor = self._columns[obj], projection.gains[projection.post]
                if (synapse := projection.synapse) is not None:
                    kind, constants, scale = _filter_for(synapse, self._dt)
                    # Linear filters add up, so one serves all the projections that have it.
                    key = projection.connection if kind == kernels.TSODYKS_MARKRAM else (m, synapse)
                    if key not in filters:
                        filters[key] = (kind, m, width, constants)
                        width = width + padded(_size(obj))
                    first, factor = filters[key][2], factor * scale
                    if kind == kernels.TSODYKS_MARKRAM:
                        gains.append((first + projection.targets, projection.gains))
                        factor = scale
                spiking = emits_spikes(projection.source)
                weights = projection.weights * factor / (self._dt if spiking else 1)
                post = first + projection.targets[projection.post]
                pre = senders[projection.source] + projection.pre
                delays = projection.delays + (synapse is not None)
                parts.append(np.array([post, pre, delays, weights]))
        self._outside = [source for source in senders if source not in self._columns]
        width += LANES  # an external input's last tile may reach beyond its neurons
        self._filters = _filters(list(filters.values()), width, gains)
        synapses = np.hstack(parts)
        synapses = synapses[:, np.argsort(synapses[0], kind="stable")]
        post, pre, delays = synapses[:3].astype(np.int64)
        starts = np.searchsorted(post, np.arange(width + 1))
        axons = axons_onto(Synapses(starts, pre, delays, synapses[3]), 0, width, LANES)
        longest = int(max(delays.max(initial=0), self._filters.constants.shape[1]))
        self._buffer = kernels.RingBuffer(
            np.searchsorted(axons.rows, np.arange(rows + 1)),
            axons,
            np.zeros((1 << longest.bit_length(), width), np.float32),
        )

    def _make_monitors(self, state_probes: Mapping[Any, Sequence[Any]]) -> None:
        self._traces: dict[Any, Any] = {}  # the columns of each probe, and of each Node's output
        monitors, width = [], 0
        for m, obj in enumerate(self._columns):
            for reader in state_probes.get(obj, ()) if isinstance(obj, nengo.Ensemble) else [obj]:
                row, own = kernels.INPUT, np.arange(_size(obj))
                if reader is not obj and reader.attr != "input":
                    row = list(obj.neuron_type.state).index(reader.attr)
                if reader is not obj and reader.slice is not None:
                    own = own[reader.slice]
                first, stop = own.min() // LANES * LANES, own.max() + 1
                monitors.append((m, row, first, stop, width))
                whole = np.array_equal(own, np.arange(first, stop))
                self._traces[reader] = (
                    np.s_[width : width + len(own)] if whole else width + own - first
                )
                width += padded(stop - first)
        self._monitors, self._trace_width = np.array(monitors, np.int64).reshape(-1, 5), width

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        given = [source(blocks, steps) for source in self._inputs] or [np.empty((steps, 0))]
        x = np.ascontiguousarray(np.hstack(given) if given[1:] else given[0], dtype=np.float32)
        raster = np.zeros((self._width, words_for(steps)), np.uint64)
        outside = np.vstack([raster[:0], *(blocks[source].raster for source in self._outside)])
        spikes = kernels.by_step(*list_spikes(outside, 0), steps)
        traces = np.empty((steps, self._trace_width))
        tables = self._members, self._filters, self._external, self._buffer, self._monitors
        kernels.step_recurrent(*tables, x, spikes, start, raster, traces)
        for obj, at in self._columns.items():
            blocks[obj] = Spikes(raster[at : at + _size(obj)], steps, self._dt)
        blocks.update({key: traces[:, own] for key, own in self._traces.items()})


def _output_of(source: Any, blocks: Blocks, steps: int) -> np.ndarray:
    return values(blocks[source])


def _filter_for(synapse: Any, dt: float) -> tuple[int, list[float], float]:
    """Its kind, its constants, and the factor on what is sent to it."""
    if isinstance(synapse, SquarePulse):
        return kernels.PULSE, synapse.taps(dt).tolist(), 1.0
    if isinstance(synapse, TsodyksMarkram):
        constants = [*synapse.per_step(dt), 1 - synapse.utilization, synapse.strength]
        return kernels.TSODYKS_MARKRAM, constants, dt
    decay = decay_per_step(synapse.tau, dt)
    return kernels.LOWPASS, [decay], 1 - decay


def _filters(
    found: Sequence[tuple[int, int, int, list[float]]],
    width: int,
    gains: Sequence[tuple[np.ndarray, np.ndarray]],
) -> kernels.Filters:
    table = np.array([(*row, len(own)) for *row, own in found], np.int64).reshape(-1, 4)
    constants, resources = np.zeros((len(found), table[:, 3].max(initial=0))), np.zeros((4, width))
    for row, (*_, own) in zip(constants, found, strict=True):
        row[: len(own)] = own
    for columns, own_gains in gains:
        resources[3, columns] = own_gains
    return kernels.Filters(table, constants, np.zeros(width), resources)
