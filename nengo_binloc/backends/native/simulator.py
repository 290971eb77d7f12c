"""The native engine, with `nengo.Simulator`'s interface."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import nengo
import numpy as np
from nengo.cache import get_default_decoder_cache
from nengo.exceptions import SimulatorClosed, ValidationError
from nengo.utils.progress import Progress, ProgressTracker

from nengo_binloc._kernels.threads import pipeline, spans, thread_count
from nengo_binloc.backends.native.blocks import Blocks, values_at
from nengo_binloc.backends.native.detector_kernels import MOST_STEPS
from nengo_binloc.backends.native.fallback import (
    AttributedModel,
    OperatorStage,
    sampled,
    sampled_among,
)
from nengo_binloc.backends.native.plan import Plan, owner, probes_output
from nengo_binloc.backends.native.stage import Context, Stage
from nengo_binloc.backends.native.stages import make_stages
from nengo_binloc.errors import BackendError

_BLOCK_BYTES = 64e6


class _Job(NamedTuple):
    blocks: Blocks
    start: int
    steps: int


def _run(stage: Stage, job: _Job) -> None:
    stage.run(*job)


# While it runs a model file, Nengo GUI swaps `nengo.Simulator` for a class that refuses to start.
class Simulator(nengo.simulator.Simulator):
    """Runs any Nengo network, and the parts made of this package's vocabulary much faster.

    Those parts run one population at a time, for a block of steps. Everything else (loops,
    decoded ensembles, other neurons, Python functions, an ensemble whose voltage is probed) is
    stepped by Nengo's own operators. For one seed the spikes depend on neither ``block`` nor
    ``threads``. The other parameters are those of `nengo.Simulator`.

    Parameters
    ----------
    block
        Steps per block, at most 4,096. By default, as many as fit in about 64 MB. If there are
        Nodes with your own functions or processes both before and after the fast parts, they might
        share state, so Nengo's operators run the whole network unless ``block`` is given.
    threads
        Cores to use. By default all, or ``NUMBA_NUM_THREADS``.
    """

    seed: int

    def __init__(
        self,
        network: nengo.Network | None,
        dt: float = 0.001,
        seed: int | None = None,
        model: Any = None,
        progress_bar: Any = True,
        optimize: bool = True,
        *,
        block: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.closed = True  # for __del__, should the checks fail
        for name, value in [("block", block), ("threads", threads)]:
            if value is not None and value < 1:
                raise ValidationError(f"must be at least 1, not {value}", name, self)
        self._block, self._threads = block, thread_count(threads)
        self._plan: Plan | None = None
        self._makers: dict[Any, Any] = {}
        if isinstance(network, nengo.Network) and model is None:
            plan = Plan(network)
            if plan.worthwhile and (block is not None or not plan.splits_user_code):
                decoded = any(
                    isinstance(c.pre_obj, nengo.Ensemble) for c in network.all_connections
                )
                cache = get_default_decoder_cache() if decoded else None
                model = AttributedModel(float(dt), f"{network}, dt={dt:f}", cache)
                self._plan, optimize = plan, False
        super().__init__(network, dt, seed, model, progress_bar, optimize)

    def __getstate__(self) -> dict[str, Any]:
        if self._plan is not None:
            raise BackendError("A running native simulation cannot be pickled; pickle its network.")
        return super().__getstate__()

    def runs_natively(self, obj: Any) -> bool:
        """Whether the engine's own kernels run a Node, Ensemble or Connection."""
        return self._plan is not None and owner(obj) in self._plan.native

    def reset(self, seed: int | None = None) -> None:
        if self._plan is None or self.closed:
            super().reset(seed)
            return
        if seed is not None:
            self.seed = seed
        self.rng = np.random.RandomState(self.seed)
        for signal in self.signals:
            self.signals.reset(signal)
        context = Context(self.model, self.signals, self.rng, self._threads, self._makers)
        self._stages = make_stages(self._plan, self._step_order, context)
        native = [probe for probe in self._plan.probes if self._plan.phases[probe] % 2]
        self._output_probes = [probe for probe in native if probes_output(probe)]
        self._state_probes = [probe for probe in native if not probes_output(probe)]
        fitting = int(_BLOCK_BYTES / (1 + sum(stage.bytes_per_step for stage in self._stages)))
        self._block_steps = min(self._block or max(64, fitting // 64 * 64), MOST_STEPS)
        self._interrupted = False
        self.clear_probes()
        self._probe_step_time()

    def close(self) -> None:
        super().close()
        self._stages, self._makers = [], {}

    def step(self) -> None:
        if self._plan is None:
            super().step()
        else:
            self.run_steps(1, progress_bar=False)

    def run_steps(self, steps: int, progress_bar: Any = None) -> None:
        if self._plan is None:
            super().run_steps(steps, progress_bar)
            return
        if self.closed:
            raise SimulatorClosed("Simulator cannot run because it is closed.")
        if self._interrupted:
            raise BackendError(
                f"The simulation was interrupted within a block, after step {self.n_steps}, "
                "and cannot go on. Its data up to there are whole. Call reset() to run it again."
            )
        bar = self.progress_bar if progress_bar is None else progress_bar
        with ProgressTracker(bar, Progress("Simulating", "Simulation", steps)) as tracker:
            self._run_blocks(steps, tracker.total_progress)
        self._publish()

    def _publish(self) -> None:
        for stage in self._stages:
            stage.publish()

    def _run_blocks(self, steps: int, progress: Progress) -> None:
        whole = {probe: len(self._sim_data[probe]) for probe in self.model.probes}

        def finish(job: _Job) -> None:
            self._record(job.blocks, np.arange(job.start + 1, job.start + job.steps + 1))
            self.signals[self.model.step] = job.start + job.steps
            self.signals[self.model.time] = (job.start + job.steps) * self.dt
            self._probe_step_time()
            whole.update({probe: len(self._sim_data[probe]) for probe in whole})
            progress.step(job.steps)

        threads = self._threads if steps > self._block_steps and self._blocks_overlap() else 1
        try:
            stages = [functools.partial(_run, stage) for stage in self._stages]
            pipeline([*stages, finish], self._jobs(steps, threads), threads)
        except BaseException:
            # Some stages are now ahead of others. Keep the data as long as `trange`.
            self._interrupted = True
            for probe, length in whole.items():
                del self._sim_data[probe][length:]
            raise

    def _blocks_overlap(self) -> bool:
        """Whether threads take a block each. If not, they share the neurons of each stage."""
        through_signals = any(isinstance(stage, OperatorStage) for stage in self._stages)
        work = [stage.work_per_step for stage in self._stages]
        balanced = max(work) * self._threads <= sum(work)
        return balanced and not through_signals and not self._state_probes

    def _jobs(self, steps: int, threads: int) -> Iterator[_Job]:
        start, end, most = self.n_steps, self.n_steps + steps, self._block_steps
        if threads > 1 and self._block is None:  # the same number of equal blocks for each thread
            most = spans(steps, threads, multiple=64, most=most)[0][1]
        while start < end:
            length = min(most, end - start)
            # Weights and traces are known only between blocks, so one ends where they are probed.
            for probe in self._state_probes:
                due = sampled(probe, self.dt, np.arange(start + 1, start + length + 1))
                length = int(due.argmax()) + 1 if due.any() else length
            yield _Job({}, start, length)
            start += length

    def _record(self, blocks: Blocks, numbers: np.ndarray) -> None:
        for probe in self._output_probes:
            rows = values_at(blocks[owner(probe.obj)], sampled_among(probe, self.dt, numbers))
            self._sim_data[probe].extend(rows if probe.slice is None else rows[:, probe.slice])
        probes = [probe for probe in self._state_probes if sampled(probe, self.dt, numbers[-1])]
        if probes:
            self._publish()
        for probe in probes:
            state = self.signals[self.model.sig[probe.obj][probe.attr]]
            self._sim_data[probe].append(state.copy())
