"""Stages for Nodes: constants, passthroughs, block processes and spike counters."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nengo_binloc._kernels.threads import share, spans
from nengo_binloc.backends.native.runtime.blocks import Block, Blocks, HeldCounts
from nengo_binloc.backends.native.runtime.inputs import InputSum
from nengo_binloc.backends.native.runtime.raster import count_windows
from nengo_binloc.backends.native.runtime.stage import Context, Population, Stage
from nengo_binloc.circuit.projections import Projection
from nengo_binloc.spiking.processes import BlockProcess, LevelCode


class NodeStage(Stage):
    """A Node whose output is a constant, its input, or a `BlockProcess` of its input."""

    def __init__(self, node: Any, projections: Sequence[Projection], context: Context) -> None:
        self._node, self._input = node, InputSum(projections, node.size_in, context.dt)
        self.bytes_per_step = self._input.bytes_per_step + 4 * node.size_out
        output = node.output
        self.work_per_step = node.size_out
        self._step: Callable[[np.ndarray], Block]
        if type(output) is LevelCode:
            self._step = output.ramps(context.dt, context.threads).measure
        elif isinstance(output, BlockProcess):
            rng = output.get_rng(context.rng)
            self._step = output.make_block_step(context.dt, rng, context.threads)
        elif output is None:
            self._step = lambda x: x
        else:
            self._step = lambda x: np.tile(output, (len(x), 1))

    def methods(self) -> dict[Any, str]:
        return {self._node: "a block of steps at once"}

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        blocks[self._node] = self._step(self._input(blocks, steps))


class CounterStage(Stage):
    """A `SpikeCounter` of one whole ensemble.

    Given that ensemble's ``population``, it runs it a part at a time, and the spikes are counted
    without leaving the cache.
    """

    def __init__(
        self, node: Any, ensemble: Any, population: Population | None, context: Context
    ) -> None:
        self._node, self._ensemble, self._population = node, ensemble, population
        self._window, self._threads = node.output.steps(context.dt), context.threads
        self._running = self._held = np.zeros(node.size_in, dtype=np.float32)
        self._parts = spans(node.size_in, context.threads)
        self.bytes_per_step = 4 * node.size_in / self._window
        if population is not None:
            self.work_per_step, self.max_steps = population.work_per_step, population.max_steps
            self.bytes_per_step += population.bytes_per_step - population.size / 8

    def methods(self) -> dict[Any, str]:
        counted = {} if self._population is None else self._population.methods()
        return {**counted, self._node: "counts bits"}

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        size, window, population = len(self._held), self._window, self._population
        phase = start % window
        ended, rest = divmod(phase + steps, window)
        counts = np.zeros((ended + (rest > 0), size), dtype=np.float32)
        if phase:
            counts[0] = self._running

        def job(first: int, stop: int) -> None:
            raster = blocks[self._ensemble].raster[first:stop]
            count_windows(raster, steps, phase, window, counts, first)

        if population is None:
            share(job, self._parts, self._threads, size * steps // 32)
        else:
            population.receive(blocks, start, steps)
            population.count(steps, phase, window, counts)
        blocks[self._node] = HeldCounts(self._held, counts[:ended], window, phase, steps)
        self._held, self._running = counts[ended - 1] if ended else self._held, counts[-1]

    def publish(self) -> None:
        if self._population is not None:
            self._population.publish()
