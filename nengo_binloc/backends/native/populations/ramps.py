"""Neurons on a level code's ramps, which need not be stepped: a ramp crosses zero just once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc.backends.native.runtime.blocks import Blocks
from nengo_binloc.backends.native.runtime.raster import ALL
from nengo_binloc.backends.native.runtime.stage import Context, Population
from nengo_binloc.circuit.projections import Projection
from nengo_binloc.spiking.neurons import NoisyLIF, PhaseLocking
from nengo_binloc.spiking.processes import LevelCode


def ramp_population(
    ensemble: Any, projections: Sequence[Projection], context: Context
) -> Population | None:
    """None unless each neuron fires as its own ramp passes zero, or for as long as it is above."""
    if not (
        len(projections) == 1
        and projections[0].source in context.plan.native
        and type(code := getattr(projections[0].source, "output", None)) is LevelCode
        and projections[0].is_identity
        and code.scale.step > 0
        and not context.model.params[ensemble].bias.any()
    ):
        return None
    neuron = ensemble.neuron_type
    if type(neuron) is PhaseLocking:
        # Each ramp starts at least half a step below zero.
        plain = neuron.phase == "crossing" and not neuron.contrast
        fits = plain and neuron.threshold < code.scale.step / 2
    else:
        fits = type(neuron) is NoisyLIF and not (
            neuron.tau
            or neuron.threshold
            or neuron.refractory
            or neuron.noise
            or neuron.initial_state
        )
    return _RampPopulation(ensemble, projections[0].source, context) if fits else None


class _RampPopulation(Population):
    method = "solved for each ramp"

    def __init__(self, ensemble: Any, source: Any, context: Context) -> None:
        super().__init__(ensemble, context)
        self._source, self._sustained = source, type(ensemble.neuron_type) is NoisyLIF
        self.parts, self.work_per_step = [(0, self.size)], self.size / 64

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        self._ramps = blocks[self._source]

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        starts, scale, phase, _ = self._ramps
        _cross(starts, scale.cycle, float(scale.step), phase, self._sustained, steps, raster)


@inline
def _first_above(start: float, step: float, cycle: int) -> int:
    """The step in which a ramp is above zero, as float32 has it; or ``cycle``."""
    if not start + cycle * step > -step:
        return cycle
    t = max(int(-start / step) - 1, 0)
    while t < cycle and start + np.float32(t * step) <= 0:
        t += 1
    return t


@kernel
def _cross(
    starts: np.ndarray,
    cycle: int,
    step: float,
    phase: int,
    sustained: bool,
    steps: int,
    raster: np.ndarray,
) -> None:
    for i in range(len(raster)):
        for word in range(raster.shape[1]):
            raster[i, word] = 0
        for row in range(len(starts)):
            began, above = row * cycle - phase, _first_above(starts[row, i], step, cycle)
            first = max(began + above, 0)
            stop = min(began + (cycle if sustained else min(above + 1, cycle)), steps)
            while first < stop:
                length = min(stop - first, 64 - (first & 63))
                run = ALL >> np.uint64(64 - length)
                raster[i, first >> 6] |= run << np.uint64(first & 63)
                first += length
