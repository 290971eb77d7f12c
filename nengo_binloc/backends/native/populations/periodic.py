"""`PeriodicLIF` neurons, which are updated once a period with the sum of the spikes that arrived.

The sums are of whole numbers, so they do not depend on where a block ends.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc._kernels.jit import kernel
from nengo_binloc._kernels.simd import LANES, lanes, padded
from nengo_binloc._kernels.threads import Span, spans
from nengo_binloc.backends.native.populations.converging import axons_onto
from nengo_binloc.backends.native.populations.converging_kernels import Axons
from nengo_binloc.backends.native.runtime.blocks import Blocks
from nengo_binloc.backends.native.runtime.inputs import DelayBuffer
from nengo_binloc.backends.native.runtime.raster import list_spikes, mark
from nengo_binloc.backends.native.runtime.stage import Context, Population
from nengo_binloc.circuit.projections import Projection
from nengo_binloc.spiking.neurons import PeriodicLIF

_PART = 256  # neurons, whose input over a block stays in the processor's cache


def periodic_population(
    ensemble: Any, projections: Sequence[Projection], context: Context
) -> Population | None:
    """None unless its neurons are `PeriodicLIF`. The plan has made sure that it takes spikes."""
    if type(ensemble.neuron_type) is not PeriodicLIF:
        return None
    size, period = ensemble.n_neurons, ensemble.neuron_type.per_period(context.dt)[0]
    buffer = DelayBuffer.into_neurons(projections, size, 1.0)
    starts, _, _, weights = buffer.synapses
    most = np.diff(np.r_[0, np.cumsum(np.abs(weights))][starts]).max()
    unit = float(most * period / 2**30) or 1.0  # volts; no sum can overflow
    axons = {}
    for part in spans(size, 1, LANES, _PART):
        own = axons_onto(buffer.synapses, *part, LANES)
        axons[part] = own._replace(weights=np.rint(own.weights / unit).astype("i").view("I"))
    make = functools.partial(_PeriodicPopulation, ensemble, buffer.cleared(), axons, unit)
    context.factories[ensemble] = make
    return make(context)


class _PeriodicPopulation(Population):
    method = "updated once a period"

    def __init__(
        self,
        ensemble: Any,
        buffer: DelayBuffer,
        axons: dict[Span, Axons],
        unit: float,
        context: Context,
    ) -> None:
        super().__init__(ensemble, context)
        self._buffer, self._axons, self.parts = buffer.cleared(), axons, list(axons)
        self._period, decay = ensemble.neuron_type.per_period(context.dt)
        self._constants = np.array([unit, ensemble.neuron_type.threshold, decay])
        self._bias = context.model.params[ensemble].bias * self._period * context.dt
        self._voltage = np.array(self.initial("voltage"), float)
        self._waiting = np.zeros(self.size, np.uint32)  # what has arrived in an unfinished period
        self.work_per_step = self.size / 4

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        self._spikes = list_spikes(self._buffer.advance(blocks, steps), self._buffer.origin)
        self._phase = start % self._period

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        own, timing = slice(start, stop), (self._phase, self._period)
        periods = np.arange(self._phase, self._phase + steps, dtype=np.uint32) // self._period
        sums = np.zeros(((self._phase + steps) // self._period + 1, padded(stop - start)), "I")
        sums[0, : stop - start], raster[:] = self._waiting[own], 0
        _add_up(self._axons[start, stop], *self._spikes, periods, sums)
        state = self._bias[own], self._voltage[own]
        _update(sums[:-1].view("i"), self._constants, *state, *timing, raster)
        self._waiting[own] = sums[-1, : stop - start]


@kernel
def _add_up(
    axons: Axons, starts: np.ndarray, times: np.ndarray, periods: np.ndarray, sums: np.ndarray
) -> None:
    """Add each arrival's weights to the row of its step's period."""
    for axon in range(len(axons.rows)):
        first, stop = starts[axons.rows[axon]], starts[axons.rows[axon] + 1]
        for patch in range(axons.starts[axon], axons.starts[axon + 1]):
            weights, at = axons.weights[patch, lanes(0)], lanes(axons.tiles[patch] * LANES)
            for spike in range(first, stop):
                step = np.uint64(times[np.uint64(spike)] + axons.delays[axon])
                if step < np.uint64(len(periods)):
                    sums[periods[step], at] = sums[periods[step], at] + weights


@kernel
def _update(
    sums: np.ndarray,
    constants: np.ndarray,
    bias: np.ndarray,
    voltage: np.ndarray,
    phase: int,
    period: int,
    raster: np.ndarray,
) -> None:
    unit, threshold, decay = constants[0], constants[1], constants[2]
    for n in range(len(sums)):
        for neuron in range(len(voltage)):
            own = voltage[neuron] + unit * sums[n, neuron] + bias[neuron]
            if own > threshold:
                own -= threshold
                mark(raster, neuron, (n + 1) * period - 1 - phase)
            voltage[neuron] = decay * own if abs(own) > 1e-30 else 0.0  # no denormal floats
