"""`LevelChange` encoders, which read a Node's values in place."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc._kernels.jit import kernel
from nengo_binloc._kernels.simd import LANES, fused, load, store
from nengo_binloc.backends.native.runtime.blocks import Blocks, values
from nengo_binloc.backends.native.runtime.inputs import InputSum
from nengo_binloc.backends.native.runtime.raster import mark
from nengo_binloc.backends.native.runtime.stage import Context, Population
from nengo_binloc.circuit.projections import Projection
from nengo_binloc.spiking.slow_neurons import LevelChange


def level_change_population(
    ensemble: Any, projections: Sequence[Projection], context: Context
) -> Population | None:
    """None unless its neurons are `LevelChange`."""
    if type(ensemble.neuron_type) is not LevelChange:
        return None
    return _LevelChangePopulation(ensemble, projections, context)


class _LevelChangePopulation(Population):
    method = "measured once a period"

    def __init__(self, ensemble: Any, projections: Sequence[Projection], context: Context) -> None:
        super().__init__(ensemble, context)
        self.parts, self._bias = [(0, self.size)], context.model.params[ensemble].bias
        self._source = None
        if len(projections) == 1 and projections[0].is_selection and not self._bias.any():
            self._source, self._columns = projections[0].source, projections[0].pre
        else:
            self._sum = InputSum(projections, self.size, context.dt)
            self._columns = np.arange(self.size)
        self._constants = *ensemble.neuron_type.per_period(context.dt), LevelChange.FLOOR
        self._state = np.zeros((2, self.size))
        self._sums = np.zeros((1, self._source.size_out if self._source else self.size), np.float32)

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        direct = self._source is not None
        x = values(blocks[self._source]) if direct else self._sum(blocks, steps) + self._bias
        self._x, self._start = np.ascontiguousarray(x, np.float32), start

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        raster[:] = 0
        _modulate(
            self._x, self._columns, self._start, self._constants, self._sums, self._state, raster
        )


@kernel
def _modulate(
    x: np.ndarray,
    columns: np.ndarray,
    start: int,
    constants: tuple[int, int, float, float, float],
    sums: np.ndarray,
    state: np.ndarray,
    raster: np.ndarray,
) -> None:
    (period, warming, decay, ratio, floor), first = constants, 0
    inverse = 1 / ratio
    while first < len(x):
        stop = min(first + period - (start + first) % period, len(x))
        ends = (start + stop) % period == 0
        for at in range(0, x.shape[1], LANES):
            count = x.shape[1] - at
            total = load(sums, 0, at, count)
            for t in range(first, stop):
                value = load(x, t, at, count)
                total = fused(value, value, total)
            store(sums, 0, at, count, total)
        for n in range(len(columns)):
            if n % 2 == 0 or columns[n] != columns[n - 1]:
                power, sent, rose, fell = state[0, n], state[1, n], 0, 0
                while first + rose < stop and power > sent * ratio:
                    sent, rose = sent * ratio, rose + 1
                while first + fell < stop and power * ratio < sent:
                    sent, fell = sent * inverse, fell + 1
                if ends:
                    power = decay * power + sums[0, columns[n]] + floor
                    sent = power if start + stop <= warming else sent
                state[0, n], state[1, n] = power, sent
            for t in range(first, first + (fell if n % 2 else rose)):
                mark(raster, n, t)
        for column in range(x.shape[1] * ends):
            sums[0, column] = 0
        first = stop
