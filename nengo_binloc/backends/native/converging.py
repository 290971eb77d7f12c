"""Neurons with many synapses each, on which spikes alone converge.

Stepping every synapse, or asking each neuron what its inputs did, costs as much for silent inputs
as for busy ones. Here each spike adds its weights to 16 neighbouring neurons at a time, so a layer
is quickest if neighbours share their inputs, as they do in a map.
"""

from collections.abc import Sequence
from typing import Any

import nengo
import numpy as np

from nengo_binloc._kernels.simd import LANES
from nengo_binloc._kernels.threads import spans
from nengo_binloc.backends.native import clocked_kernels as kernels
from nengo_binloc.backends.native.blocks import Blocks
from nengo_binloc.backends.native.clocked import MOST_SLOTS, clocked_neurons
from nengo_binloc.backends.native.detectors import LIF_TYPES
from nengo_binloc.backends.native.inputs import SpikeLines, Synapses
from nengo_binloc.backends.native.links import Link, emits_spikes
from nengo_binloc.backends.native.stage import Context, Population
from nengo_binloc.spiking.neurons import decay_per_step

_PART = 256  # neurons, whose input over a run of steps stays in the processor's cache


def converging_population(
    ensemble: Any, links: Sequence[Link], context: Context
) -> Population | None:
    """None unless it has many synapses, all from spikes and all with one `nengo.Lowpass`."""
    if not (
        type(ensemble.neuron_type) in LIF_TYPES
        and len({link.synapse for link in links}) == 1
        and type(links[0].synapse) is nengo.Lowpass
        and all(emits_spikes(link.source) for link in links)
        and sum(len(link.pre) for link in links) > MOST_SLOTS * ensemble.n_neurons
    ):
        return None
    return _ConvergingPopulation(ensemble, links, context)


class _ConvergingPopulation(Population):
    def __init__(self, ensemble: Any, links: Sequence[Link], context: Context) -> None:
        super().__init__(ensemble, context)
        kept = decay_per_step(links[0].synapse.tau, context.dt)
        self._kept, self._currents = np.float32(kept), np.zeros((1, self.size), np.float32)
        self._neurons = clocked_neurons(self)
        self._lines = SpikeLines.into_neurons(links, self.size, (1 - kept) / context.dt)
        # They do not depend on the threads, since they set the order in which weights are added.
        self.parts = spans(self.size, 1, LANES, _PART)
        self._axons = {part[0]: _axons(self._lines.synapses, *part) for part in self.parts}
        self.work_per_step = 2 * self.size

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        self._line = self._lines.advance(blocks, steps)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        inputs = self._axons[start], self._line, self._lines.origin, self._kept, self._currents
        kernels.step_converging(self._neurons, *inputs, start, steps, raster.view(np.uint32))


def _axons(synapses: Synapses, first: int, stop: int) -> kernels.Axons:
    """The synapses onto these neurons, by what they read and then by the tile that they reach."""
    own = slice(synapses.starts[first], synapses.starts[stop])
    target = np.arange(stop - first).repeat(np.diff(synapses.starts[first : stop + 1]))
    depth, tiles = synapses.delays[own].max(initial=0) + 1, -(-(stop - first) // LANES)
    keys = (synapses.rows[own] * depth + synapses.delays[own]) * tiles + target // LANES
    patches, patch = np.unique(keys, return_inverse=True)
    weights = np.bincount(patch * LANES + target % LANES, synapses.weights[own])
    weights = np.pad(weights, (0, len(patches) * LANES - len(weights))).reshape(-1, LANES)
    axons, starts = np.unique(patches // tiles, return_index=True)
    ends = np.append(starts, len(patches))
    return kernels.Axons(*np.divmod(axons, depth), ends, patches % tiles, weights.astype("f"))
