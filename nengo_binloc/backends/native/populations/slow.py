"""`CubaLIF` neurons. They pass each other a row of spikes for each period, and not a raster."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import kernel
from nengo_binloc._kernels.simd import (
    LANES,
    fused,
    lane_bits,
    lanes,
    lowest_one,
    magnitude,
    padded,
    where,
)
from nengo_binloc.backends.native.runtime.blocks import Blocks, SlowSpikes
from nengo_binloc.backends.native.runtime.raster import ONE, count_windows
from nengo_binloc.backends.native.runtime.stage import Context, Stage
from nengo_binloc.circuit.projections import Projection
from nengo_binloc.spiking.slow_neurons import CubaLIF


class _Fans(NamedTuple):
    """Source ``n`` adds the rows ``starts[n]`` up to ``starts[n + 1]``, each from its column on."""

    starts: np.ndarray
    columns: np.ndarray
    weights: np.ndarray  # (rows, lanes)


def slow_population(
    ensemble: Any, projections: Sequence[Projection], context: Context
) -> Stage | None:
    """None unless its neurons are `CubaLIF`. The plan has made sure that they take plain spikes."""
    if type(ensemble.neuron_type) is not CubaLIF:
        return None
    fans = [(own.source, _fans(own, padded(ensemble.n_neurons) // LANES)) for own in projections]
    context.factories[ensemble] = make = functools.partial(_SlowPopulation, ensemble, fans)
    return make(context)


def _fans(own: Projection, tiles: int) -> _Fans:
    tile, lane = np.divmod(own.targets[own.post], LANES)
    keys, row = np.unique(own.pre * tiles + tile, return_inverse=True)
    weights = np.bincount(row * LANES + lane, own.weights * own.gains[own.post], len(keys) * LANES)
    starts = np.searchsorted(keys // tiles, np.arange(own.source_size + 1))
    return _Fans(starts, keys % tiles * LANES, weights.reshape(-1, LANES).astype(np.float32))


class _SlowPopulation(Stage):
    def __init__(self, ensemble: Any, fans: list[tuple[Any, _Fans]], context: Context) -> None:
        self._ensemble, self._fans, self._dt = ensemble, fans, context.dt
        neuron, size = ensemble.neuron_type, ensemble.n_neurons
        self._period, self._decay = neuron.per_period(context.dt)
        self._state = np.zeros((4, padded(size)), np.float32)
        self._state[2, :size] = (1 - self._decay) * context.model.params[ensemble].bias
        self._state[3, :size] = neuron.current_decays(context.dt, size)
        # What each source has sent in a period that is not over.
        self._waiting = [np.zeros(padded(source.n_neurons), np.float32) for source, _ in fans]
        self.bytes_per_step = 8 * size / self._period
        self.work_per_step = size / 16

    def methods(self) -> dict[Any, str]:
        return {self._ensemble: "updated once a period, with currents"}

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        phase = start % self._period
        rows = np.zeros(((phase + steps) // self._period, self._state.shape[1]), np.float32)
        for (source, fans), waiting in zip(self._fans, self._waiting, strict=True):
            sent = blocks[source]
            if type(sent) is SlowSpikes and sent.period == self._period:
                counts = sent.rows
            else:
                counts = np.zeros((len(rows) + 1, len(waiting)), np.float32)
                counts[0] = waiting
                count_windows(
                    sent.raster,
                    steps,
                    phase,
                    self._period,
                    counts[: -(-(phase + steps) // self._period)],
                    0,
                )
                waiting[:] = counts[-1]
            _add_up(fans, counts, rows)
        _update(self._state, np.float32(self._decay), rows)
        size = self._ensemble.n_neurons
        blocks[self._ensemble] = SlowSpikes(rows, size, self._period, phase, steps, self._dt)


@kernel
def _add_up(fans: _Fans, counts: np.ndarray, rows: np.ndarray) -> None:
    for t in range(len(rows)):
        for first in range(0, counts.shape[1], 64):
            fired = np.uint64(0)
            for at in range(first, min(first + 64, counts.shape[1]), LANES):
                fired |= lane_bits(counts[t, lanes(at)] > 0.0) << np.uint64(at - first)
            while fired:
                source = np.uint64(first + lowest_one(fired))
                fired, count = fired & (fired - ONE), counts[t, source]
                for row in range(
                    np.uint64(fans.starts[source]), np.uint64(fans.starts[source + ONE])
                ):
                    to = lanes(fans.columns[row])
                    rows[t, to] = fused(count, fans.weights[row, lanes(0)], rows[t, to])


@kernel
def _update(state: np.ndarray, decay: float, rows: np.ndarray) -> None:
    """Replace each period's input by its spikes."""
    for t in range(len(rows)):
        for first in range(0, rows.shape[1], LANES):
            at = lanes(first)
            current = fused(state[3, at], state[1, at], rows[t, at])
            voltage = fused(decay, state[0, at], current + state[2, at])
            rows[t, at] = where(voltage > 1.0, 1.0, magnitude(voltage) * 0.0)
            voltage = where(voltage > 1.0, 0.0, voltage)
            state[0, at] = where(magnitude(voltage) > 1e-20, voltage, 0.0)  # no denormal floats
            state[1, at] = where(magnitude(current) > 1e-20, current, 0.0)
