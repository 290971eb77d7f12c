"""The general stepper: clock-driven simulation of any neuron type, with any fixed input."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc._kernels.simd import LANES
from nengo_binloc._kernels.threads import spans
from nengo_binloc.backends.native.populations import stepper_kernels as kernels
from nengo_binloc.backends.native.runtime.blocks import Blocks, values
from nengo_binloc.backends.native.runtime.filters import taps_of
from nengo_binloc.backends.native.runtime.inputs import DelayBuffer, InputSum
from nengo_binloc.backends.native.runtime.stage import Context, Population
from nengo_binloc.circuit.projections import Projection, emits_spikes
from nengo_binloc.spiking.neurons import AdEx, PhaseLocking, decay_per_step

MAX_FAN_IN = 8  # with more synapses on a neuron, it is quicker to add up the spikes first


def _constants(neuron: Any, dt: float) -> tuple[int, list[float]]:
    if isinstance(neuron, PhaseLocking):
        kind = kernels.PEAK if neuron.phase == "peak" else kernels.CROSSING
        return kind, [neuron.threshold, neuron.contrast, *neuron.following(dt)]
    if not isinstance(neuron, AdEx):
        return kernels.LIF, [*neuron.per_step(dt), neuron.threshold, neuron.reset]
    adapting = 1 - decay_per_step(neuron.tau_adaptation, dt)
    upswing = [neuron.cutoff, neuron.reset, neuron.threshold, neuron.slope]
    return kernels.ADEX, [
        *neuron.per_step(dt),
        *upswing,
        adapting,
        neuron.coupling,
        neuron.increment,
    ]


def neuron_arrays(cells: Population) -> kernels.Neurons:
    """A population's settings and initial state, as the kernels take them."""
    neuron, context = cells.ensemble.neuron_type, cells.context
    kind, constants = _constants(neuron, context.dt)
    return kernels.Neurons(
        kind,
        np.array(constants, dtype=np.float32),
        np.array([cells.initial(name) for name in neuron.state], dtype=np.float32),
        cells.seeds().astype(np.uint32)[None],
        context.model.params[cells.ensemble].bias.astype(np.float32)[None],
    )


def tiles_of(sources: np.ndarray) -> np.ndarray:
    """Cut the neurons into tiles that share one input, or read neighbouring inputs."""
    tiles, at, inputs = [], 0, sources.tolist()
    while at < len(inputs):
        most, n = min(LANES, len(inputs) - at), 1
        stride = int(most > 1 and inputs[at + 1] == inputs[at] + 1)
        while n < most and inputs[at + n] == inputs[at] + n * stride:
            n += 1
        tiles.append((at, n, kernels.SIDE_BY_SIDE if stride else kernels.SHARED))
        at += n
    return np.array(tiles)


def one_value_each(
    projections: Sequence[Projection], size: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """Each target's input and weight, (1, size), if it takes at most one of a Node's values."""
    if (
        len(projections) != 1
        or emits_spikes(projections[0].source)
        or projections[0].synapse is not None
    ):
        return None
    projection = projections[0]
    post = projection.targets[projection.post]
    if projection.delays.any() or np.bincount(post, minlength=1).max() > 1:
        return None
    sources, weights = np.zeros((1, size), np.int64), np.zeros((1, size))
    sources[0, post], weights[0, post] = (
        projection.pre,
        projection.weights * projection.gains[projection.post],
    )
    return sources, weights


class ClockDrivenPopulation(Population):
    """Runs any neuron type of the vocabulary with any input."""

    method = "stepped"

    def __init__(self, ensemble: Any, projections: Sequence[Projection], context: Context) -> None:
        super().__init__(ensemble, context)
        self._neurons = neuron_arrays(self)
        self._x, self._history = np.zeros((0, 0), np.float32), np.zeros((0, 0), np.uint64)
        self._source: Any = None
        self._buffer: DelayBuffer | None = None
        self._sum: InputSum | None = None
        if not (self._wire_to_source(projections) or self._wire_to_spikes(projections)):
            self._sum = InputSum(projections, self.size, context.dt)
            self.bytes_per_step += self._sum.bytes_per_step + 4 * self.size
            self._wire(np.arange(self.size)[None], np.ones((1, self.size)))
        self._tiles = tiles_of(
            self._wiring.sources[0] if self._buffer is None else np.zeros(self.size)
        )
        if self._buffer is not None:
            self._tiles[:, 2] = kernels.PULSES
        firsts = [*self._tiles[:, 0].tolist(), self.size]
        self._tiles_from = {
            firsts[a]: self._tiles[a:b]
            for a, b in spans(len(self._tiles), context.threads, most=128)
        }
        edges = [*self._tiles_from, self.size]
        self.parts = list(itertools.pairwise(edges))

    def _wire(self, sources: Any, weights: Any, offsets: Any = 0, taps: Any = (1,)) -> None:
        self._wiring = kernels.Wiring(
            sources.astype(np.int64),
            weights.astype(np.float32),
            np.zeros(sources.shape, np.int64) + offsets,
            np.array(taps[::-1], dtype=np.float32),
        )

    def _wire_to_source(self, projections: Sequence[Projection]) -> bool:
        """Read a Node's output in place, if each neuron takes one weighted value from it."""
        if (wired := one_value_each(projections, self.size)) is not None:
            self._source = projections[0].source
            self._wire(*wired)
        return wired is not None

    def _wire_to_spikes(self, projections: Sequence[Projection]) -> bool:
        """Read rasters in place, if each neuron has a few synapses, all with one short response."""
        if len({projection.synapse for projection in projections}) != 1:
            return False
        taps = taps_of(projections[0].synapse, self.context.dt)
        if taps is None or len(taps) > kernels.CHUNK:
            return False
        if not all(emits_spikes(projection.source) for projection in projections):
            return False
        buffer = DelayBuffer.into_neurons(
            projections, self.size, 1 / self.context.dt, len(taps) - 1
        )
        starts, rows, delays, weights = buffer.synapses
        fan_in = np.diff(starts)
        if not 0 < fan_in.max() <= MAX_FAN_IN:
            return False
        slots = np.arange(fan_in.max())[:, None]
        index = np.minimum(starts[:-1] + slots, len(rows) - 1)
        offsets = buffer.origin - delays[index] - (len(taps) - 1)
        self._buffer = buffer
        self._wire(rows[index], weights[index] * (slots < fan_in), offsets, taps)
        return True

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        if self._buffer is not None:
            self._history = self._buffer.advance(blocks, steps)
        else:
            x = values(blocks[self._source]) if self._sum is None else self._sum(blocks, steps)
            self._x = np.ascontiguousarray(x, dtype=np.float32)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        tiles, words = self._tiles_from[start], raster.view(np.uint32)
        kernels.step_tiles(self._neurons, self._wiring, tiles, self._x, self._history, steps, words)
