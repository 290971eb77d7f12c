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
from nengo_binloc.backends.native.planning.support import LIF_TYPES
from nengo_binloc.backends.native.populations import converging_kernels as kernels
from nengo_binloc.backends.native.populations.stepper import MAX_FAN_IN, neuron_arrays
from nengo_binloc.backends.native.populations.stepper_kernels import PAIR
from nengo_binloc.backends.native.runtime.blocks import Blocks
from nengo_binloc.backends.native.runtime.inputs import DelayBuffer, Synapses
from nengo_binloc.backends.native.runtime.raster import list_spikes
from nengo_binloc.backends.native.runtime.stage import Context, Population
from nengo_binloc.circuit.projections import Projection, emits_spikes
from nengo_binloc.spiking.neurons import decay_per_step

_PART = 256  # neurons, whose input over a chunk of steps stays in the processor's cache
_LONGEST_TAU = 5000  # steps; in float32, the current of a slower synapse would drift


def converging_population(
    ensemble: Any, projections: Sequence[Projection], context: Context
) -> Population | None:
    """None unless it has many synapses, all from spikes and all with one `nengo.Lowpass`."""
    if not (
        type(ensemble.neuron_type) in LIF_TYPES
        and len({projection.synapse for projection in projections}) == 1
        and type(projections[0].synapse) is nengo.Lowpass
        and projections[0].synapse.tau < _LONGEST_TAU * context.dt
        and all(emits_spikes(projection.source) for projection in projections)
        and sum(len(projection.pre) for projection in projections) > MAX_FAN_IN * ensemble.n_neurons
    ):
        return None
    decay, size = decay_per_step(projections[0].synapse.tau, context.dt), ensemble.n_neurons
    buffer = DelayBuffer.into_neurons(projections, size, (1 - decay) / context.dt)
    # The parts do not depend on the threads, so neither does the order of a sum.
    parts = spans(size, 1, PAIR, _PART)
    axons = {part: axons_onto(buffer.synapses, *part, PAIR) for part in parts}
    make = functools.partial(_ConvergingPopulation, ensemble, buffer.cleared(), axons, decay)
    context.factories[ensemble] = make
    return make(context)


class _ConvergingPopulation(Population):
    method = "stepped, with spikes added as they arrive"

    def __init__(
        self,
        ensemble: Any,
        buffer: DelayBuffer,
        axons: dict[Span, kernels.Axons],
        decay: float,
        context: Context,
    ) -> None:
        super().__init__(ensemble, context)
        self._buffer, self._axons, self.parts = buffer.cleared(), axons, list(axons)
        self._decay, self._currents = np.float32(decay), np.zeros((1, self.size), np.float32)
        self._neurons = neuron_arrays(self)
        self.work_per_step = 2 * self.size

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        self._spikes = list_spikes(self._buffer.advance(blocks, steps), self._buffer.origin)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        inputs = self._axons[start, stop], *self._spikes, self._decay, self._currents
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
