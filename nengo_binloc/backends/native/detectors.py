"""Populations driven by spikes alone, and the conditions under which a shortcut is sound."""

import functools
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc._kernels.threads import spans
from nengo_binloc.backends.native import detector_kernels as kernels
from nengo_binloc.backends.native.blocks import Blocks
from nengo_binloc.backends.native.coincidences import and_population
from nengo_binloc.backends.native.inputs import SpikeLines
from nengo_binloc.backends.native.links import Link, emits_spikes
from nengo_binloc.backends.native.raster import list_spikes
from nengo_binloc.backends.native.stage import Context, Population
from nengo_binloc.spiking.neurons import CoincidenceDetector, NoisyLIF

LIF_TYPES = (NoisyLIF, CoincidenceDetector)

# From v, noise reaches the threshold with a chance of about exp((v**2 - threshold**2) / (2 s**2)).
# Steps are skipped only where that is below exp(-14), one in a million ...
_SAFE_VARIANCES = 28
# ... and only if a neuron at rest fires less than once in 1e8 time constants.
_QUIET_SIGMAS = 6.5
_FORGOTTEN = 20  # time constants
_LONGEST_TAU = 5000  # steps


@functools.cache
def normal_table() -> np.ndarray:
    """Equally likely values of a standard normal, scaled to a variance of exactly 1."""
    n, quantile = 2**kernels.NORMAL_BITS, statistics.NormalDist().inv_cdf
    table = np.array([quantile((k + 0.5) / n) for k in range(n)])
    return (table / table.std()).astype(np.float32)


def detector_population(
    ensemble: Any, links: Sequence[Link], context: Context
) -> Population | None:
    """The quickest population that gives this ensemble's spikes; None if it must be clocked."""
    neuron, dt = ensemble.neuron_type, context.dt
    if not (
        type(neuron) in LIF_TYPES
        and links
        and all(emits_spikes(link.source) and link.synapse is None for link in links)
        and not context.model.params[ensemble].bias.any()
        and neuron.threshold > _QUIET_SIGMAS * neuron.noise
        and neuron.tau < _LONGEST_TAU * dt
    ):
        return None
    _, factor, _, pause = neuron.per_step(dt)
    lines = SpikeLines.into_neurons(links, ensemble.n_neurons, factor / dt)
    if neuron.tau == neuron.noise == pause == 0 and np.all(np.diff(lines.synapses.starts) == 2):
        pairs = lines.synapses.weights.reshape(-1, 2)
        if pairs.max() <= neuron.threshold < pairs.sum(axis=1).min():
            return and_population(ensemble, lines, context)
    return _EventPopulation(ensemble, lines, context)


class _EventPopulation(Population):
    """Each neuron is stepped only while it is near its threshold."""

    method = "event-driven"
    most_steps = kernels.MOST_STEPS

    def __init__(self, ensemble: Any, lines: SpikeLines, context: Context) -> None:
        super().__init__(ensemble, context)
        self._lines = lines
        self.parts = spans(self.size, context.threads, most=2048)
        neuron = ensemble.neuron_type
        decay, _, _, pause = neuron.per_step(context.dt)
        left = decay ** np.arange(2 + int(_FORGOTTEN * neuron.tau / context.dt))
        self._cells = kernels.Membranes(
            self.initial("voltage").astype(float),
            self.initial("refractory_steps").astype(np.int64) - 1,
            self.seeds(),
            float(neuron.threshold),
            float(neuron.reset),
            pause,
            float(np.sqrt(neuron.threshold**2 - _SAFE_VARIANCES * neuron.noise**2)),
            np.column_stack([left, neuron.noise * np.sqrt(1 - left**2)]),
            normal_table(),
        )

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        self._spikes = list_spikes(self._lines.advance(blocks, steps), self._lines.origin)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        synapses = self._lines.synapses
        kernels.jump_between_arrivals(self._cells, synapses, *self._spikes, start, steps, raster)
