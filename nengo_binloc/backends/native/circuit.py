"""The members of a loop, or one population whose state is probed, laid out for their kernel."""

import functools
import graphlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import nengo
import numpy as np

from nengo_binloc._kernels.simd import LANES, padded
from nengo_binloc.backends.native import circuit_kernels as kernels
from nengo_binloc.backends.native.blocks import Blocks, Spikes, values, words_for
from nengo_binloc.backends.native.clocked import clocked_neurons, one_value_each, tiles_of
from nengo_binloc.backends.native.converging import axons_onto
from nengo_binloc.backends.native.inputs import InputSum, Synapses
from nengo_binloc.backends.native.links import Link, emits_spikes
from nengo_binloc.backends.native.raster import list_spikes
from nengo_binloc.backends.native.stage import Context, Population, Stage
from nengo_binloc.spiking.neurons import decay_per_step
from nengo_binloc.spiking.synapses import SquarePulse, TsodyksMarkram

_STATE, _CONSTANTS = 5, 11  # the most that any neuron has


def _size(obj: Any) -> int:
    return obj.n_neurons if isinstance(obj, nengo.Ensemble) else obj.size_in


def _in_running_order(links: Mapping[Any, Sequence[Link]]) -> list[Any]:
    """Each member after those whose output reaches it within the step."""
    prompt = {
        obj: [k.source for k in into if k.source in links and k.synapse is None and 0 in k.delays]
        for obj, into in links.items()
    }
    return list(graphlib.TopologicalSorter(prompt).static_order())


class CircuitStage(Stage):
    """Steps the objects that have these ``links``, and keeps what the ``traced`` probes take."""

    def __init__(
        self,
        links: Mapping[Any, Sequence[Link]],
        traced: Mapping[Any, Sequence[Any]],
        context: Context,
    ) -> None:
        self._dt, self._columns, self._width = context.dt, dict[Any, int](), 0
        for obj in _in_running_order(links):
            self._columns[obj], self._width = self._width, self._width + padded(_size(obj))
        sent: dict[Any, list[Link]] = {obj: [] for obj in self._columns}
        fed: dict[Any, list[Link]] = {obj: [] for obj in self._columns}
        for obj in self._columns:
            for link in links[obj]:
                by_wire = link.source in links or emits_spikes(link.source)
                (sent if by_wire else fed)[obj].append(link)
        self._members = self._make_members(context)
        self._make_feeds(fed)
        self._make_wires(sent)
        self._make_watches(traced)
        self.work_per_step = 2 * self._width + self._wires.ring.shape[1]
        self.bytes_per_step += self._width / 8 + 8 * self._traced_width

    def methods(self) -> dict[Any, str]:
        return dict.fromkeys(self._columns, "step by step, in one kernel")

    def _make_members(self, context: Context) -> kernels.Members:
        members = kernels.Members(
            np.array([(kernels.RELAY, at, _size(obj)) for obj, at in self._columns.items()]),
            np.zeros((len(self._columns), _CONSTANTS), np.float32),
            np.zeros((_STATE, self._width), np.float32),
            np.zeros((1, self._width), np.uint32),
            np.zeros((1, self._width), np.float32),
        )
        for m, (obj, at) in enumerate(self._columns.items()):
            if isinstance(obj, nengo.Ensemble):
                kind, constants, *rows = clocked_neurons(Population(obj, context))
                members.table[m, 0], members.constants[m, : len(constants)] = kind, constants
                for ours, own in zip(members[2:], rows, strict=True):
                    ours[: len(own), at : at + obj.n_neurons] = own
        return members

    def _make_feeds(self, fed: Mapping[Any, Sequence[Link]]) -> None:
        self._inputs: list[Callable[[Blocks, int], np.ndarray]] = []
        table, weights, width = [], [], 0
        for obj, links in fed.items():
            if not links:
                continue
            size = _size(obj)
            if wired := one_value_each(links, size):
                self._inputs.append(functools.partial(_output_of, links[0].source))
            else:
                self._inputs.append(total := InputSum(links, size, self._dt))
                self.bytes_per_step += total.bytes_per_step
            (sources,), (gains,) = wired or (np.arange(size)[None], np.ones((1, size)))
            for at, n, mode in tiles_of(sources).tolist():
                table.append((self._columns[obj] + at, n, mode, width + sources[at]))
                weights.append(np.pad(gains[at : at + n], (0, LANES - n)))
            width += links[0].source_size if wired else size
        self.bytes_per_step += 8 * width
        self._feeds = kernels.Feeds(
            np.array(table, np.int64).reshape(-1, 4),
            np.array(weights, np.float32).reshape(-1, LANES),
        )

    def _make_wires(self, sent: Mapping[Any, Sequence[Link]]) -> None:
        senders, rows = dict(self._columns), self._width
        filters: dict[Any, tuple[int, int, int, list[float]]] = {}
        parts, gains, width = [np.zeros((4, 0))], [], self._width
        for m, (obj, links) in enumerate(sent.items()):
            for link in links:
                if link.source not in senders:
                    senders[link.source], rows = rows, rows + link.source_size
                first, factor = self._columns[obj], link.gains[link.post]
                if (synapse := link.synapse) is not None:
                    kind, constants, scale = _filter_for(synapse, self._dt)
                    # Linear filters add up, so one serves all the links that have it.
                    key = link.connection if kind == kernels.RESOURCES else (m, synapse)
                    if key not in filters:
                        filters[key] = (kind, m, width, constants)
                        width = width + padded(_size(obj))
                    first, factor = filters[key][2], factor * scale
                    if kind == kernels.RESOURCES:
                        gains.append((first + link.targets, link.gains))
                        factor = scale
                weights = link.weights * factor / (self._dt if emits_spikes(link.source) else 1)
                ends = first + link.targets[link.post], senders[link.source] + link.pre
                parts.append(np.array([*ends, link.delays + (synapse is not None), weights]))
        self._outside = [source for source in senders if source not in self._columns]
        width += LANES  # a feed's last run may reach beyond its neurons
        self._filters = _filters(list(filters.values()), width, gains)
        synapses = np.hstack(parts)
        synapses = synapses[:, np.argsort(synapses[0], kind="stable")]
        post, pre, delays = synapses[:3].astype(np.int64)
        starts = np.searchsorted(post, np.arange(width + 1))
        axons = axons_onto(Synapses(starts, pre, delays, synapses[3]), 0, width, LANES)
        longest = int(max(delays.max(initial=0), self._filters.constants.shape[1]))
        self._wires = kernels.Wires(
            np.searchsorted(axons.rows, np.arange(rows + 1)),
            axons,
            np.zeros((1 << longest.bit_length(), width), np.float32),
        )

    def _make_watches(self, traced: Mapping[Any, Sequence[Any]]) -> None:
        self._traces: dict[Any, Any] = {}  # the columns of each probe, and of each Node's output
        watches, width = [], 0
        for m, obj in enumerate(self._columns):
            for reader in traced.get(obj, ()) if isinstance(obj, nengo.Ensemble) else [obj]:
                row, own = kernels.INPUT, np.arange(_size(obj))
                if reader is not obj and reader.attr != "input":
                    row = list(obj.neuron_type.state).index(reader.attr)
                if reader is not obj and reader.slice is not None:
                    own = own[reader.slice]
                first, stop = own.min() // LANES * LANES, own.max() + 1
                watches.append((m, row, first, stop, width))
                whole = np.array_equal(own, np.arange(first, stop))
                self._traces[reader] = (
                    np.s_[width : width + len(own)] if whole else width + own - first
                )
                width += padded(stop - first)
        self._watches, self._traced_width = np.array(watches, np.int64).reshape(-1, 5), width

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        given = [source(blocks, steps) for source in self._inputs] or [np.empty((steps, 0))]
        x = np.ascontiguousarray(np.hstack(given) if given[1:] else given[0], dtype=np.float32)
        raster = np.zeros((self._width, words_for(steps)), np.uint64)
        outside = np.vstack([raster[:0], *(blocks[source].raster for source in self._outside)])
        spikes = kernels.by_step(*list_spikes(outside, 0), steps)
        traces = np.empty((steps, self._traced_width))
        circuit = self._members, self._filters, self._feeds, self._wires, self._watches
        kernels.step_circuit(*circuit, x, spikes, start, raster, traces)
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
        return kernels.RESOURCES, constants, dt
    kept = decay_per_step(synapse.tau, dt)
    return kernels.LOWPASS, [kept], 1 - kept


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
