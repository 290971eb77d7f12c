"""Noise-free cells along delay lines, with two equal pulse synapses each.

Below threshold the membrane is linear: it is the sum of each source's own response, delayed, less
what remains of the last reset. So each source is filtered once, for all the cells that it reaches,
and neighbours on a line read neighbouring steps of that response as one vector.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import LANES, fused, lanes, to_words, where
from nengo_binloc._kernels.threads import spans
from nengo_binloc.backends.native.populations.coincidences import delay_lines
from nengo_binloc.backends.native.populations.stepper_kernels import CHUNK, PAIR
from nengo_binloc.backends.native.runtime.blocks import Blocks
from nengo_binloc.backends.native.runtime.filters import taps_of
from nengo_binloc.backends.native.runtime.inputs import DelayBuffer
from nengo_binloc.backends.native.runtime.raster import list_spikes
from nengo_binloc.backends.native.runtime.stage import Context, Population
from nengo_binloc.circuit.projections import Projection, emits_spikes
from nengo_binloc.spiking.neurons import NoisyLIF
from nengo_binloc.spiking.synapses import SquarePulse

_MEMORY_TAUS = 17  # time constants: float32 holds nothing of what is left after them
_LONGEST_RESPONSE = 512  # steps


class _Cells(NamedTuple):
    offsets: np.ndarray  # (lines, cells): how far resets hold each below the sum, in the next step
    decay: np.float32
    threshold: np.float32
    reset: np.float32


def superposed_population(
    ensemble: Any, projections: Sequence[Projection], context: Context
) -> Population | None:
    """None if the shortcut would not give this ensemble's spikes, or would not be quicker."""
    neuron, dt = ensemble.neuron_type, context.dt
    if not (
        type(neuron) is NoisyLIF
        and neuron.noise == neuron.refractory == 0
        and len({projection.synapse for projection in projections}) == 1
        and isinstance(projections[0].synapse, SquarePulse)
        and projections[0].synapse.duration + _MEMORY_TAUS * neuron.tau < _LONGEST_RESPONSE * dt
        and all(emits_spikes(projection.source) for projection in projections)
        and not context.model.params[ensemble].bias.any()
        and not context.model.sig[ensemble.neurons]["voltage"].initial_value.any()
        and not context.model.sig[ensemble.neurons]["refractory_steps"].initial_value.any()
    ):
        return None
    decay, factor, _, _ = neuron.per_step(dt)
    fading = decay ** np.arange(1 + int(_MEMORY_TAUS * neuron.tau / dt))
    response = np.convolve(np.asarray(taps_of(projections[0].synapse, dt)), fading)
    buffer = DelayBuffer.into_neurons(projections, ensemble.n_neurons, factor / dt, len(response))
    starts, _, _, weights = buffer.synapses
    if np.any(np.diff(starts) != 2) or np.ptp(weights):
        return None
    lines = delay_lines(buffer.synapses)
    if lines is None:
        return None
    return _SuperposedPopulation(ensemble, buffer, lines, weights[0] * response, context)


class _SuperposedPopulation(Population):
    method = "the sum of its sources' responses"

    def __init__(
        self,
        ensemble: Any,
        buffer: DelayBuffer,
        lines: np.ndarray,
        response: np.ndarray,
        context: Context,
    ) -> None:
        super().__init__(ensemble, context)
        self._buffer, self._lines, self._response = buffer, lines, response.astype(np.float32)
        firsts = [0, *lines[:, -1].cumsum().tolist()]
        self._own = {firsts[a]: slice(a, b) for a, b in spans(len(lines), context.threads, most=8)}
        self.parts = list(itertools.pairwise([*self._own, self.size]))
        self.bytes_per_step += 4 * (buffer.synapses.rows.max() + 1)
        self.work_per_step, neuron = self.size / 2, ensemble.neuron_type
        self._cells = _Cells(
            np.zeros((len(lines), lines[:, -1].max() + PAIR), np.float32),
            *map(np.float32, (neuron.per_step(context.dt)[0], neuron.threshold, neuron.reset)),
        )

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        history = self._buffer.advance(blocks, steps)
        self._filtered = np.zeros(
            (len(history), 64 * history.shape[1] + len(self._response)), np.float32
        )
        _convolve(*list_spikes(history, 0), self._response, self._filtered)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        own, words = self._own[start], raster.view(np.uint32)
        cells = self._cells._replace(offsets=self._cells.offsets[own])
        _fire(cells, self._lines[own], self._filtered, self._buffer.origin, start, steps, words)


@kernel
def _convolve(starts: np.ndarray, times: np.ndarray, response: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        for spike in range(starts[row], starts[row + 1]):
            at = np.uint64(times[spike])
            for k in range(len(response)):
                out[row, at + np.uint64(k)] += response[k]


@inline
def _step(cells: _Cells, free: Any, offset: Any, spikes: Any, bit: Any) -> tuple[Any, Any]:
    fired = free - cells.threshold > offset
    faded = fused(offset, cells.decay, 1e-25)  # which is no denormal float
    offset = where(fired, (free - cells.reset) * cells.decay, faded)
    return offset, where(fired, spikes | bit, spikes)


@inline
def _run(
    cells: _Cells,
    k: int,
    done: int,
    shared: np.ndarray,
    other: np.ndarray,
    steps: int,
    words: np.ndarray,
) -> None:
    """Step two vectors of line ``k``'s cells, from number ``done`` on."""
    near, far = lanes(done), lanes(done + LANES)
    a, b, bit = cells.offsets[k, near], cells.offsets[k, far], to_words(1)
    first = second = to_words(0)
    for t in range(steps):
        a, first = _step(cells, other[lanes(t)] + shared[t], a, first, bit)
        b, second = _step(cells, other[lanes(t + LANES)] + shared[t], b, second, bit)
        bit = bit + bit
    cells.offsets[k, near], cells.offsets[k, far] = a, b
    words[lanes(0)], words[lanes(LANES)] = first, second


@inline
def _fire_along(
    cells: _Cells,
    k: int,
    line: np.ndarray,
    filtered: np.ndarray,
    origin: int,
    first: int,
    steps: int,
    words: np.ndarray,
    raster: np.ndarray,
) -> None:
    shared, other = filtered[line[0], origin - line[1] :], filtered[line[2], origin - line[3] :]
    neuron, direction, total = line[4] - first, line[5], line[6]
    for word in range(raster.shape[1]):
        start = word * CHUNK
        for done in range(0, total, PAIR):
            length = min(CHUNK, steps - start)
            _run(cells, k, done, shared[start:], other[start + done :], length, words)
            for lane in range(min(PAIR, total - done)):
                raster[np.uint64(neuron + direction * (done + lane)), word] = words[lane]


@kernel
def _fire(
    cells: _Cells,
    lines: np.ndarray,
    filtered: np.ndarray,
    origin: int,
    first: int,
    steps: int,
    raster: np.ndarray,
) -> None:
    words = np.empty(PAIR, np.uint32)
    for k in range(len(lines)):
        _fire_along(cells, k, lines[k], filtered, origin, first, steps, words, raster)
