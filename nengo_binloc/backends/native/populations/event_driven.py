"""Neurons that spikes alone drive, which are updated only as one arrives or near threshold."""

import functools
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc._kernels.threads import spans
from nengo_binloc.backends.native.planning.support import LIF_TYPES
from nengo_binloc.backends.native.populations import event_driven_kernels as kernels
from nengo_binloc.backends.native.runtime.blocks import Blocks
from nengo_binloc.backends.native.runtime.inputs import DelayBuffer
from nengo_binloc.backends.native.runtime.raster import list_spikes
from nengo_binloc.backends.native.runtime.stage import Context, Population
from nengo_binloc.circuit.projections import Projection, emits_spikes

# From v, noise reaches the threshold with a chance of about exp((v**2 - threshold**2) / (2 s**2)).
# Steps are skipped only where that is below exp(-14), one in a million ...
_SAFE_VARIANCES = 28
# ... and only if a neuron at rest fires less than once in 1e8 time constants.
_QUIET_SIGMAS = 6.5
_MEMORY_TAUS = 20  # time constants
_LONGEST_TAU = 5000  # steps


@functools.cache
def normal_table() -> np.ndarray:
    """Equally likely values of a standard normal, scaled to a variance of exactly 1."""
    n, quantile = 2**kernels.NORMAL_BITS, statistics.NormalDist().inv_cdf
    table = np.array([quantile((k + 0.5) / n) for k in range(n)])
    return (table / table.std()).astype(np.float32)


def rests_between_spikes(
    ensemble: Any, projections: Sequence[Projection], context: Context
) -> bool:
    """Whether its only input is unfiltered spikes, without which it all but never fires."""
    neuron = ensemble.neuron_type
    return (
        type(neuron) in LIF_TYPES
        and bool(projections)
        and all(emits_spikes(each.source) and each.synapse is None for each in projections)
        and not context.model.params[ensemble].bias.any()
        and neuron.threshold > _QUIET_SIGMAS * neuron.noise
        and neuron.tau < _LONGEST_TAU * context.dt
    )


def voltage_jumps(ensemble: Any, projections: Sequence[Projection], dt: float) -> DelayBuffer:
    """Its synapses, with each weight as the volts that a spike adds."""
    factor = ensemble.neuron_type.per_step(dt)[1]
    return DelayBuffer.into_neurons(projections, ensemble.n_neurons, factor / dt)


def event_driven_population(
    ensemble: Any, projections: Sequence[Projection], context: Context
) -> Population | None:
    """None unless it `rests_between_spikes`."""
    if not rests_between_spikes(ensemble, projections, context):
        return None
    buffer = voltage_jumps(ensemble, projections, context.dt)
    return _EventDrivenPopulation(ensemble, buffer, context)


class _EventDrivenPopulation(Population):
    """Each neuron is stepped only while it is near its threshold."""

    method = "event-driven"
    max_steps = kernels.MAX_STEPS

    def __init__(self, ensemble: Any, buffer: DelayBuffer, context: Context) -> None:
        super().__init__(ensemble, context)
        self._buffer = buffer
        self.parts = spans(self.size, context.threads, most=2048)
        neuron = ensemble.neuron_type
        decay, _, _, refractory = neuron.per_step(context.dt)
        left = decay ** np.arange(2 + int(_MEMORY_TAUS * neuron.tau / context.dt))
        self._cells = kernels.Membranes(
            self.initial("voltage").astype(float),
            self.initial("refractory_steps").astype(np.int64) - 1,
            self.seeds(),
            float(neuron.threshold),
            float(neuron.reset),
            refractory,
            float(np.sqrt(neuron.threshold**2 - _SAFE_VARIANCES * neuron.noise**2)),
            np.column_stack([left, neuron.noise * np.sqrt(1 - left**2)]),
            normal_table(),
        )

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        self._spikes = list_spikes(self._buffer.advance(blocks, steps), self._buffer.origin)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        synapses = self._buffer.synapses
        kernels.step_events(self._cells, synapses, *self._spikes, start, steps, raster)
