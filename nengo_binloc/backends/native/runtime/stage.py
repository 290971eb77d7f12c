"""The unit of the native engine's work: part of the network, run for a block of steps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.threads import Span, share
from nengo_binloc.backends.native.planning.plan import Plan
from nengo_binloc.backends.native.runtime.blocks import Blocks, Spikes, words_for
from nengo_binloc.backends.native.runtime.raster import count_windows
from nengo_binloc.circuit.projections import Projection, projection_of


@dataclass(frozen=True)
class Context:
    """What a stage is built from: the plan, Nengo's model and live signals, and the settings.

    ``factories`` and ``identities`` outlast a reset, and make it quick. A population whose tables
    take long to make leaves a factory.
    """

    plan: Plan
    model: Any
    signals: Any
    rng: np.random.RandomState
    threads: int
    factories: dict[Any, Callable[["Context"], "Stage"]] = field(default_factory=dict)
    identities: dict[Any, Projection] = field(default_factory=dict)

    @property
    def dt(self) -> float:
        return self.model.dt

    def projections_onto(self, obj: Any) -> list[Projection]:
        """The tables of the connections into a Node or Ensemble."""
        return list(map(self._projection, self.plan.incoming[obj]))

    def _projection(self, conn: Any) -> Projection:
        table = self.identities.get(conn) or projection_of(conn, self.model)
        return self.identities.setdefault(conn, table) if table.is_identity else table


class Stage:
    """Reads its inputs from the blocks of earlier stages, and adds its own."""

    bytes_per_step = 0.0  # working memory, which bounds the length of a block
    max_steps = 2**14  # in a block
    work_per_step = 0.0  # roughly, in steps of one neuron in the general stepper

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        """Simulate ``steps`` steps; ``start`` steps have gone before."""
        raise NotImplementedError

    def methods(self) -> dict[Any, str]:
        """How the engine's kernels run each of its Nodes and Ensembles, in words."""
        return {}

    def split(self) -> list["Stage"]:
        """The stages that do its work, in order. Threads can follow each other through them."""
        return [self]

    def publish(self) -> None:
        """Copy state that can be probed into Nengo's signals."""


class Job(NamedTuple):
    """The arguments of `Stage.run` for one block."""

    blocks: Blocks
    start: int
    steps: int


def run_stage(stage: Stage, job: Job) -> None:
    stage.run(*job)


class Population(Stage):
    """An ensemble whose ``parts`` can be run in any order, on any thread."""

    method: str
    parts: list[Span]

    def __init__(self, ensemble: Any, context: Context) -> None:
        self.ensemble, self.context = ensemble, context
        self.size: int = ensemble.n_neurons
        self.bytes_per_step = self.size / 8
        self.work_per_step = self.size

    def methods(self) -> dict[Any, str]:
        return {self.ensemble: self.method}

    def initial(self, name: str) -> np.ndarray:
        """A state variable as Nengo drew it."""
        return self.context.model.sig[self.ensemble.neurons][name].initial_value

    def seeds(self) -> np.ndarray:
        """An odd 64-bit generator state for each neuron, so that noise ignores who runs it."""
        rng = np.random.default_rng(self.context.rng.randint(2**31))
        return rng.integers(2**64, size=self.size, dtype=np.uint64) | np.uint64(1)

    def receive(self, blocks: Blocks, start: int, steps: int) -> None:
        """Take in the block's input."""
        raise NotImplementedError

    def fire(self, start: int, stop: int, steps: int, raster: np.ndarray) -> None:
        """Run one part, and write all of ``raster``: its (stop - start, words) spikes."""
        raise NotImplementedError

    def count(self, steps: int, phase: int, window: int, counts: np.ndarray) -> None:
        """Run all parts, and only count their spikes, as `raster.count_windows` does."""

        def job(first: int, stop: int) -> None:
            raster = np.empty((stop - first, words_for(steps)), dtype=np.uint64)
            self.fire(first, stop, steps, raster)
            count_windows(raster, steps, phase, window, counts, first)

        share(job, self.parts, self.context.threads, int(self.work_per_step * steps))

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        self.receive(blocks, start, steps)
        raster = np.empty((self.size, words_for(steps)), dtype=np.uint64)

        def job(first: int, stop: int) -> None:
            self.fire(first, stop, steps, raster[first:stop])

        share(job, self.parts, self.context.threads, int(self.work_per_step * steps))
        blocks[self.ensemble] = Spikes(raster, steps, self.context.dt)
