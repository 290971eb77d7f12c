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
from nengo_binloc.backends.native.blocks import Blocks
from nengo_binloc.backends.native.clocked_kernels import PAIR, RUN
from nengo_binloc.backends.native.coincidences import delay_lines
from nengo_binloc.backends.native.filters import taps_of
from nengo_binloc.backends.native.inputs import SpikeLines
from nengo_binloc.backends.native.links import Link, emits_spikes
from nengo_binloc.backends.native.raster import list_spikes
from nengo_binloc.backends.native.stage import Context, Population
from nengo_binloc.spiking.neurons import NoisyLIF
from nengo_binloc.spiking.synapses import SquarePulse

_FORGOTTEN = 17  # time constants: float32 holds nothing of what is left after them
_LONGEST_RESPONSE = 512  # steps


class _Cells(NamedTuple):
    drops: np.ndarray  # (lines, cells): how far resets hold each below the sum, in the next step
    decay: np.float32
    threshold: np.float32
    reset: np.float32


def superposed_population(
    ensemble: Any, links: Sequence[Link], context: Context
) -> Population | None:
    """None if the shortcut would not give this ensemble's spikes, or would not be quicker."""
    neuron, dt = ensemble.neuron_type, context.dt
    if not (
        type(neuron) is NoisyLIF
        and neuron.noise == neuron.refractory == 0
        and len({link.synapse for link in links}) == 1
        and isinstance(links[0].synapse, SquarePulse)
        and links[0].synapse.duration + _FORGOTTEN * neuron.tau < _LONGEST_RESPONSE * dt
        and all(emits_spikes(link.source) for link in links)
        and not context.model.params[ensemble].bias.any()
        and not context.model.sig[ensemble.neurons]["voltage"].initial_value.any()
        and not context.model.sig[ensemble.neurons]["refractory_steps"].initial_value.any()
    ):
        return None
    decay, factor, _, _ = neuron.per_step(dt)
    fading = decay ** np.arange(1 + int(_FORGOTTEN * neuron.tau / dt))
    response = np.convolve(np.asarray(taps_of(links[0].synapse, dt)), fading)
    lines = SpikeLines.into_neurons(links, ensemble.n_neurons, factor / dt, len(response))
    starts, _, _, weights = lines.synapses
    if np.any(np.diff(starts) != 2) or np.ptp(weights):
        return None
    along = delay_lines(lines.synapses)
    if along is None:
        return None
    return _SuperposedPopulation(ensemble, lines, along, weights[0] * response, context)


class _SuperposedPopulation(Population):
    method = "the sum of its sources' responses"

    def __init__(
        self,
        ensemble: Any,
        lines: SpikeLines,
        along: np.ndarray,
        response: np.ndarray,
        context: Context,
    ) -> None:
        super().__init__(ensemble, context)
        self._lines, self._along, self._response = lines, along, response.astype(np.float32)
        firsts = [0, *along[:, -1].cumsum().tolist()]
        self._own = {firsts[a]: slice(a, b) for a, b in spans(len(along), context.threads, most=8)}
        self.parts = list(itertools.pairwise([*self._own, self.size]))
        self.bytes_per_step += 4 * (lines.synapses.rows.max() + 1)
        self.work_per_step, neuron = self.size / 2, ensemble.neuron_type
        self._cells = _Cells(
            np.zeros((len(along), along[:, -1].max() + PAIR), np.float32),
            *map(np.float32, (neuron.per_step(context.dt)[0], neuron.threshold, neuron.reset)),
        )

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        line = self._lines.advance(blocks, steps)
        self._filtered = np.zeros((len(line), 64 * line.shape[1] + len(self._response)), np.float32)
        _respond(*list_spikes(line, 0), self._response, self._filtered)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        own, words = self._own[start], raster.view(np.uint32)
        cells = self._cells._replace(drops=self._cells.drops[own])
        _fire(cells, self._along[own], self._filtered, self._lines.origin, start, steps, words)


@kernel
def _respond(starts: np.ndarray, times: np.ndarray, response: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        for spike in range(starts[row], starts[row + 1]):
            at = np.uint64(times[spike])
            for k in range(len(response)):
                out[row, at + np.uint64(k)] += response[k]


@inline
def _step(cells: _Cells, free: Any, drop: Any, spikes: Any, bit: Any) -> tuple[Any, Any]:
    fired = free - cells.threshold > drop
    faded = fused(drop, cells.decay, 1e-25)  # which is no denormal float
    drop = where(fired, (free - cells.reset) * cells.decay, faded)
    return drop, where(fired, spikes | bit, spikes)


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
    a, b, bit = cells.drops[k, near], cells.drops[k, far], to_words(1)
    first = second = to_words(0)
    for t in range(steps):
        a, first = _step(cells, other[lanes(t)] + shared[t], a, first, bit)
        b, second = _step(cells, other[lanes(t + LANES)] + shared[t], b, second, bit)
        bit = bit + bit
    cells.drops[k, near], cells.drops[k, far] = a, b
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
    neuron, way, total = line[4] - first, line[5], line[6]
    for word in range(raster.shape[1]):
        start = word * RUN
        for done in range(0, total, PAIR):
            length = min(RUN, steps - start)
            _run(cells, k, done, shared[start:], other[start + done :], length, words)
            for lane in range(min(PAIR, total - done)):
                raster[np.uint64(neuron + way * (done + lane)), word] = words[lane]


@kernel
def _fire(
    cells: _Cells,
    along: np.ndarray,
    filtered: np.ndarray,
    origin: int,
    first: int,
    steps: int,
    raster: np.ndarray,
) -> None:
    words = np.empty(PAIR, np.uint32)
    for k in range(len(along)):
        _fire_along(cells, k, along[k], filtered, origin, first, steps, words, raster)
