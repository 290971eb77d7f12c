"""A cochlea that is run together with the encoders that read it.

Its output is the widest stream of values in a network. If only phase-locking neurons and a level
code read it, a few channels are filtered for a few steps and handed to those, so that the values
never leave the processor's nearest cache.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import LANES, lanes
from nengo_binloc._kernels.threads import Span, spans
from nengo_binloc.backends.native.populations.stepper import neuron_arrays
from nengo_binloc.backends.native.populations.stepper_kernels import (
    CHUNK,
    Neurons,
    fire_phase_locked,
)
from nengo_binloc.backends.native.runtime.blocks import Blocks, Spikes, words_for
from nengo_binloc.backends.native.runtime.inputs import InputSum
from nengo_binloc.backends.native.runtime.stage import Context, Population, Stage
from nengo_binloc.circuit.projections import Projection
from nengo_binloc.frontend.gammatone import Filters, filter_lanes
from nengo_binloc.frontend.level import Meter, measure_lanes
from nengo_binloc.spiking.neurons import PhaseLocking
from nengo_binloc.spiking.processes import Cochlea, LevelCode

_NO_METER = Meter(np.zeros((4, 0), np.float32), 1, False)


class _Fibres(NamedTuple):
    """The fields of several populations' `Neurons`, stacked."""

    kinds: np.ndarray
    constants: np.ndarray
    state: np.ndarray
    bias: np.ndarray


class _Buffers(NamedTuple):
    x: np.ndarray
    phase: int
    powers: np.ndarray
    rasters: np.ndarray


def cochlear_stage(node: Any, projections: Sequence[Projection], context: Context) -> Stage | None:
    """None unless it is a cochlea, and fibres and perhaps a level code are all that reads it."""
    if type(node.output) is not Cochlea or node.output.compress:
        return None
    plan = context.plan
    readers = plan.readers(node)
    fibres = [r for r in readers if type(getattr(r, "neuron_type", None)) is PhaseLocking]
    levels = [r for r in readers if type(getattr(r, "output", None)) is LevelCode][:1]

    def reads_directly(obj: Any) -> bool:
        return (
            obj in plan.native
            and obj not in plan.lockstep
            and len(plan.incoming[obj]) == 1
            and context.projections_onto(obj)[0].is_identity
        )

    if fibres and len(fibres + levels) == len(readers) and all(map(reads_directly, readers)):
        return _CochlearStage(node, projections, fibres, levels[0] if levels else None, context)
    return None


class _CochlearStage(Stage):
    """A `Cochlea`'s ``node``, the ``fibres`` that read it one to one, and a `LevelCode`'s node."""

    def __init__(
        self,
        node: Any,
        projections: Sequence[Projection],
        fibres: Sequence[Any],
        level: Any,
        context: Context,
    ) -> None:
        self._node, self._ensembles, self._level, self._dt = node, fibres, level, context.dt
        self._input = InputSum(projections, node.size_in, context.dt)
        self._filters = node.output.bank(context.dt, 1).filters
        kinds, constants, state, _, bias = zip(
            *(neuron_arrays(Population(cells, context)) for cells in fibres), strict=True
        )
        self._fibres = _Fibres(*map(np.array, (kinds, constants, state, bias)))
        self._ramps = None if level is None else level.output.ramps(context.dt, 1)
        self._meter = _NO_METER if self._ramps is None else self._ramps.meter
        self.bytes_per_step = self._input.bytes_per_step + len(fibres) * node.size_out / 8
        # Each ear is a stage of its own, so that threads can follow each other through them.
        self._inputs = spans(node.size_in, context.threads)
        self.work_per_step = (2 + len(fibres)) * node.size_out / len(self._inputs)

    def methods(self) -> dict[Any, str]:
        together = [self._node, *self._ensembles, *[self._level] * (self._level is not None)]
        return dict.fromkeys(together, "the cochlea and its readers, in one kernel")

    def split(self) -> list[Stage]:
        return [self, *(_NextEar(self, inputs) for inputs in self._inputs[1:])]

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        x = np.ascontiguousarray(self._input(blocks, steps), dtype=np.float32)
        phase = start % self._meter.cycle
        powers = _NO_METER.state if self._ramps is None else self._ramps.room(phase, steps)
        shape = len(self._ensembles), self._node.size_out, words_for(steps)
        blocks[self] = _Buffers(x, phase, powers, np.empty(shape, np.uint64))
        self.run_ears(blocks, self._inputs[0])

    def run_ears(self, blocks: Blocks, inputs: Span) -> None:
        """Run some of the inputs. After the last, the block is whole."""
        x, phase, powers, rasters = blocks[self]
        words = rasters.view(np.uint32)
        _filter_and_fire(self._filters, self._fibres, self._meter, x, *inputs, phase, powers, words)
        if inputs is self._inputs[-1]:
            for cells, raster in zip(self._ensembles, rasters, strict=True):
                blocks[cells] = Spikes(raster, len(x), self._dt)
            if self._ramps is not None:
                blocks[self._level] = self._ramps.ramps(powers, phase, len(x))


class _NextEar(Stage):
    def __init__(self, whole: _CochlearStage, inputs: Span) -> None:
        self._whole, self._inputs, self.work_per_step = whole, inputs, whole.work_per_step

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        self._whole.run_ears(blocks, self._inputs)


@kernel
def _filter_and_fire(
    filters: Filters,
    fibres: _Fibres,
    meter: Meter,
    x: np.ndarray,
    start: int,
    stop: int,
    phase: int,
    powers: np.ndarray,
    rasters: np.ndarray,
) -> None:
    drive, words = np.empty((CHUNK, LANES), np.float32), np.empty((1, LANES), np.uint32)
    for signal in range(start, stop):
        for first in range(0, filters.coefficients.shape[1], LANES):
            _filter_and_fire_lanes(
                filters, fibres, meter, x, signal, first, phase, powers, rasters, drive, words
            )


@inline
def _filter_and_fire_lanes(
    filters: Filters,
    fibres: _Fibres,
    meter: Meter,
    x: np.ndarray,
    signal: int,
    first: int,
    phase: int,
    powers: np.ndarray,
    rasters: np.ndarray,
    drive: np.ndarray,
    words: np.ndarray,
) -> None:
    channels = filters.coefficients.shape[1]
    at, n = signal * channels + first, min(LANES, channels - first)
    for word in range(rasters.shape[2]):
        part = x[word * CHUNK : (word + 1) * CHUNK]
        filter_lanes(filters, part, signal, first, drive)
        if meter.state.size:
            measure_lanes(meter, drive[: len(part)], 0, LANES, phase + word * CHUNK, powers, at, n)
        for p in range(len(rasters)):
            own = fibres.constants[p], fibres.state[p], words, fibres.bias[p]  # they draw no noise
            neurons = Neurons(fibres.kinds[p], *own)
            words[0, lanes(0)] = fire_phase_locked(neurons, drive, len(part), at, n)
            for lane in range(n):
                rasters[p, at + lane, word] = words[0, lane]
