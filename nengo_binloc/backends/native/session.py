"""A hearing network that the kernels run whole: sound goes in, and counts come out, directly."""

import copy
import functools
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace

import nengo
import numpy as np
from nengo.builder import Model

from nengo_binloc._kernels.threads import pipeline, spans
from nengo_binloc.backends.native.planning.plan import Plan
from nengo_binloc.backends.native.planning.stages import block_steps, make_stages, overlap
from nengo_binloc.backends.native.runtime.stage import Context, Job, Stage, run_stage
from nengo_binloc.backends.protocol import Counts, Session, ThreadedSession
from nengo_binloc.spiking.hearing import HearingNetwork

_CACHED = 4e6  # bytes of a block's counts, so that the readout finds them in the processor's cache
_AHEAD = 4  # blocks, which keep the threads busy while the readout weighs what it has


class NativeSession(ThreadedSession):
    """Runs the ``plan`` of a ``whole``, in which the Node ``sound`` feeds ``network``."""

    def __init__(
        self,
        network: HearingNetwork,
        whole: nengo.Network,
        sound: nengo.Node,
        plan: Plan,
        seed: int,
        threads: int,
    ) -> None:
        self._network, self._sound, self._seed = network, sound, seed
        self.threads, model = threads, Model(network.dt)
        model.build(whole)
        self._context = Context(plan, model, {}, np.random.RandomState(seed), threads)
        self._start()

    def _start(self) -> None:
        context = replace(self._context, rng=np.random.RandomState(self._seed))
        stages, frame = make_stages([], context), self._network.frame
        self._stages: list[Stage] = [s for s in stages if self._sound not in s.methods()]
        counted = 4 * sum(node.size_out for node in self._network.counters.values())
        most = min(block_steps(stages), frame * max(int(_CACHED / (counted + 1)), 1))
        self._most, self._now = most // frame * frame or most, 0

    @property
    def placement(self) -> dict[str, str]:
        return {str(cells.label): "CPU, native" for cells in self._network.all_ensembles}

    def run(self, samples: np.ndarray) -> Counts:
        if len(samples) > self._most:
            parts = list(self.stream([samples]))
            return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        job = self._job(samples)
        for stage in self._stages:
            stage.run(*job)
        return self._counts(job)

    def stream(self, pieces: Iterable[np.ndarray]) -> Iterator[Counts]:
        most, frame = self._most, self._network.frame
        # In equal parts: a thread with a short one would wait for the other at every stage.
        jobs = (
            self._job(x[start:stop])
            for x in pieces
            for start, stop in spans(len(x), 1, min(frame, most), most)
        )
        stages = [functools.partial(run_stage, stage) for stage in self._stages]
        threads = self.threads if overlap(self._stages, self.threads) else 1
        with closing(pipeline(stages, jobs, threads, _AHEAD)) as done:
            yield from (self._counts(job) for job in done if job.start % frame + job.steps >= frame)

    def _job(self, samples: np.ndarray) -> Job:
        self._now += len(samples)
        return Job({self._sound: samples}, self._now - len(samples), len(samples))

    def _counts(self, job: Job) -> Counts:
        return {name: job.blocks[node].rows for name, node in self._network.counters.items()}

    def twin(self) -> Session:
        other = copy.copy(self)
        other._start()
        return other

    def reset(self) -> None:
        if self._now:
            self._start()

    def close(self) -> None:
        self._stages = []
        self._context.factories.clear()
