"""Noise-free cells with two pulse synapses, which need not be stepped.

Below threshold the membrane is linear: it is the sum of each source's own response, delayed, less
what remains of the last reset. So each source is filtered once, for all the cells that it reaches,
and a cell is looked at only in the steps in which that sum is above its threshold.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import kernel
from nengo_binloc._kernels.simd import LANES, lane_bits, load, lowest_one
from nengo_binloc._kernels.threads import spans
from nengo_binloc.backends.native.blocks import Blocks, words_for
from nengo_binloc.backends.native.filters import taps_of
from nengo_binloc.backends.native.inputs import SpikeLines, Synapses
from nengo_binloc.backends.native.links import Link, emits_spikes
from nengo_binloc.backends.native.raster import ALL, ONE, list_spikes
from nengo_binloc.backends.native.stage import Context, Population
from nengo_binloc.spiking.neurons import NoisyLIF
from nengo_binloc.spiking.synapses import SquarePulse

_FORGOTTEN = 17  # time constants: float32 holds nothing of what is left after them
_LONGEST_RESPONSE = 512  # steps


class _Cells(NamedTuple):
    last: np.ndarray  # the step of each cell's last spike, from the start of the block
    drop: np.ndarray  # how far that spike's reset took it below the sum
    fading: np.ndarray  # what is left of a drop after so many steps; it ends in 0
    threshold: np.float32
    reset: np.float32


def superposed_population(
    ensemble: Any, links: Sequence[Link], context: Context
) -> Population | None:
    """This ensemble without stepping; None if the shortcut would not give its spikes."""
    neuron, dt = ensemble.neuron_type, context.dt
    if not (
        type(neuron) is NoisyLIF
        and neuron.noise == neuron.refractory == 0
        and neuron.threshold > max(neuron.reset, 0)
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
    fading = np.append(decay ** np.arange(1 + int(_FORGOTTEN * neuron.tau / dt)), 0)
    response = np.convolve(np.asarray(taps_of(links[0].synapse, dt)), fading)
    lines = SpikeLines.into_neurons(links, ensemble.n_neurons, factor / dt, len(response))
    if np.any(np.diff(lines.synapses.starts) != 2):
        return None
    return _SuperposedPopulation(ensemble, lines, response, fading, context)


class _SuperposedPopulation(Population):
    method = "the sum of its sources' responses"

    def __init__(
        self,
        ensemble: Any,
        lines: SpikeLines,
        response: np.ndarray,
        fading: np.ndarray,
        context: Context,
    ) -> None:
        super().__init__(ensemble, context)
        self._lines, self._response = lines, response.astype(np.float32)
        self.parts = spans(self.size, context.threads, most=256)
        self.bytes_per_step += 4 * (lines.synapses.rows.max() + 1)
        self._cells = _Cells(
            np.full(self.size, -len(fading)),
            np.zeros(self.size, np.float32),
            fading.astype(np.float32),
            np.float32(ensemble.neuron_type.threshold),
            np.float32(ensemble.neuron_type.reset),
        )

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        line = self._lines.advance(blocks, steps)
        length = self._lines.origin + 64 * words_for(steps) + len(self._response)
        self._filtered = np.zeros((len(line), length), np.float32)
        _respond(*list_spikes(line, 0), self._response, self._filtered)

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        synapses, origin = self._lines.synapses, self._lines.origin
        _fire_on_sum(self._cells, synapses, self._filtered, origin, start, steps, raster)


@kernel
def _respond(starts: np.ndarray, times: np.ndarray, response: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        for spike in range(starts[row], starts[row + 1]):
            at = np.uint64(times[spike])
            for k in range(len(response)):
                out[row, at + np.uint64(k)] += response[k]


@kernel
def _fire_on_sum(
    cells: _Cells,
    synapses: Synapses,
    filtered: np.ndarray,
    origin: int,
    first: int,
    steps: int,
    raster: np.ndarray,
) -> None:
    fading, threshold, faded = cells.fading, cells.threshold, len(cells.fading) - 1
    words, above = raster.shape[1], np.empty(64 * raster.shape[1], np.int64)
    for row in range(len(raster)):
        i, found = first + row, 0
        a, b = synapses.rows[2 * i], synapses.rows[2 * i + 1]
        p, q = origin - synapses.delays[2 * i], origin - synapses.delays[2 * i + 1]
        u, w = np.float32(synapses.weights[2 * i]), np.float32(synapses.weights[2 * i + 1])
        for word in range(words):
            bits = np.uint64(0)
            for lane in range(0, 64, LANES):
                t = 64 * word + lane
                total = load(filtered, a, p + t, LANES) * u + load(filtered, b, q + t, LANES) * w
                bits |= lane_bits(total > threshold) << np.uint64(lane)
            if word == words - 1:
                bits &= ALL >> np.uint64(-steps & 63)
            raster[row, word] = 0
            while bits:
                above[np.uint64(found)] = 64 * word + lowest_one(bits)
                bits, found = bits & (bits - ONE), found + 1
        last, drop = cells.last[i], cells.drop[i]
        for t in above[:found]:
            free = filtered[a, np.uint64(p + t)] * u + filtered[b, np.uint64(q + t)] * w
            fired = free - drop * fading[np.uint64(min(t - last, faded))] > threshold
            last, drop = (t, free - cells.reset) if fired else (last, drop)
            raster[row, np.uint64(t >> 6)] |= np.uint64(fired) << np.uint64(t & 63)
        cells.last[i], cells.drop[i] = last - steps, drop
