"""Populations driven by spikes alone, and the conditions under which a shortcut is sound."""

import functools
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc._kernels.threads import spans
from nengo_binloc.backends.native import detector_kernels as kernels
from nengo_binloc.backends.native.blocks import Blocks
from nengo_binloc.backends.native.inputs import SpikeLines, Synapses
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
_SPARSE = 0.02  # spikes a step, of the mean input, up to which they are paired
_MOST_SLOTS = 8  # for each neuron, in the table for that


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
            return _AndPopulation(ensemble, lines, context)
    return _EventPopulation(ensemble, lines, context)


class _AndPopulation(Population):
    """Each neuron fires exactly when both of its inputs arrive in one step."""

    def __init__(self, ensemble: Any, lines: SpikeLines, context: Context) -> None:
        super().__init__(ensemble, context)
        self._lines = lines
        self.parts = spans(self.size, context.threads, most=2048)
        self.work_per_step = self.size / 16
        self._pairs = _pairs_of(lines.synapses)

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        self._line = self._lines.advance(blocks, steps)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        lines = self._lines
        kernels.both_arrive(self._line, lines.origin, lines.synapses, start, steps, raster)

    def count(self, steps: int, ends: np.ndarray, running: np.ndarray, counts: np.ndarray) -> None:
        """While the inputs fire seldom, pairing their spikes is quicker than ANDing their rows."""
        spikes = int(np.bitwise_count(self._line).sum())
        if self._pairs is None or spikes > _SPARSE * 64 * self._line.size:
            super().count(steps, ends, running, counts)
        else:
            starts, times = list_spikes(self._line, self._lines.origin)
            kernels.count_pairs(self._pairs, starts, times, steps, ends, running, counts)


def _pairs_of(synapses: Synapses) -> kernels.Pairs | None:
    """The neurons by their two inputs and the gap between their delays; None if that is no help."""
    rows, delays = synapses.rows.reshape(-1, 2), synapses.delays.reshape(-1, 2)
    _, first, group = np.unique(rows @ [rows.max() + 1, 1], return_index=True, return_inverse=True)
    gaps = delays[:, 0] - delays[:, 1]
    reach = int(np.abs(gaps).max())
    if len(first) * (2 * reach + 1) > _MOST_SLOTS * len(rows):
        return None
    neurons = np.full((len(first), 2 * reach + 1), -1, dtype=np.int32)
    neurons[group, gaps + reach] = np.arange(len(rows))
    unique = np.count_nonzero(neurons >= 0) == len(rows)
    return kernels.Pairs(rows[first], neurons, delays[:, 0].copy()) if unique else None


class _EventPopulation(Population):
    """Each neuron is stepped only while it is near its threshold."""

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
