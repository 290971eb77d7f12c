"""Neurons with many synapses each, on which spikes alone converge.

Stepping every synapse, or asking each neuron what its inputs did, costs as much for silent inputs
as for busy ones. Here each spike adds its weights to a vector of neighbouring neurons at once, so a
layer is quickest if neighbours share their inputs, as they do in a map.
"""

import functools
from collections.abc import Sequence
from typing import Any

import nengo
import numpy as np

from nengo_binloc._kernels.threads import Span, spans
from nengo_binloc.backends.native import clocked_kernels as kernels
from nengo_binloc.backends.native.blocks import Blocks
from nengo_binloc.backends.native.clocked import MOST_SLOTS, clocked_neurons
from nengo_binloc.backends.native.detectors import LIF_TYPES
from nengo_binloc.backends.native.inputs import SpikeLines, Synapses
from nengo_binloc.backends.native.links import Link, emits_spikes
from nengo_binloc.backends.native.raster import list_spikes
from nengo_binloc.backends.native.stage import Context, Population
from nengo_binloc.spiking.neurons import decay_per_step

_PART = 256  # neurons, whose input over a run of steps stays in the processor's cache
_LONGEST_TAU = 5000  # steps; in float32, the current of a slower synapse would drift


def converging_population(
    ensemble: Any, links: Sequence[Link], context: Context
) -> Population | None:
    """None unless it has many synapses, all from spikes and all with one `nengo.Lowpass`."""
    if not (
        type(ensemble.neuron_type) in LIF_TYPES
        and len({link.synapse for link in links}) == 1
        and type(links[0].synapse) is nengo.Lowpass
        and links[0].synapse.tau < _LONGEST_TAU * context.dt
        and all(emits_spikes(link.source) for link in links)
        and sum(len(link.pre) for link in links) > MOST_SLOTS * ensemble.n_neurons
    ):
        return None
    kept, size = decay_per_step(links[0].synapse.tau, context.dt), ensemble.n_neurons
    lines = SpikeLines.into_neurons(links, size, (1 - kept) / context.dt)
    # The parts do not depend on the threads, so neither does the order of a sum.
    parts = spans(size, 1, kernels.PAIR, _PART)
    axons = {part: axons_onto(lines.synapses, *part, kernels.PAIR) for part in parts}
    make = functools.partial(_ConvergingPopulation, ensemble, lines.emptied(), axons, kept)
    context.makers[ensemble] = make
    return make(context)


class _ConvergingPopulation(Population):
    method = "stepped, with spikes added as they arrive"

    def __init__(
        self,
        ensemble: Any,
        lines: SpikeLines,
        axons: dict[Span, kernels.Axons],
        kept: float,
        context: Context,
    ) -> None:
        super().__init__(ensemble, context)
        self._lines, self._axons, self.parts = lines.emptied(), axons, list(axons)
        self._kept, self._currents = np.float32(kept), np.zeros((1, self.size), np.float32)
        self._neurons = clocked_neurons(self)
        self.work_per_step = 2 * self.size

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        self._spikes = list_spikes(self._lines.advance(blocks, steps), self._lines.origin)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        inputs = self._axons[start, stop], *self._spikes, self._kept, self._currents
        kernels.step_converging(self._neurons, *inputs, start, steps, raster.view(np.uint32))


def axons_onto(synapses: Synapses, first: int, stop: int, tile: int) -> kernels.Axons:
    """The synapses onto these neurons, by what they read and then by the ``tile`` of them."""
    own = slice(synapses.starts[first], synapses.starts[stop])
    target = np.arange(stop - first).repeat(np.diff(synapses.starts[first : stop + 1]))
    depth, tiles = synapses.delays[own].max(initial=0) + 1, -(-(stop - first) // tile)
    keys = (synapses.rows[own] * depth + synapses.delays[own]) * tiles + target // tile
    patches, patch = np.unique(keys, return_inverse=True)
    weights = np.bincount(patch * tile + target % tile, synapses.weights[own])
    weights = np.pad(weights, (0, len(patches) * tile - len(weights))).reshape(-1, tile)
    axons, starts = np.unique(patches // tiles, return_index=True)
    ends = np.append(starts, len(patches))
    return kernels.Axons(*np.divmod(axons, depth), ends, patches % tiles, weights.astype("f"))
