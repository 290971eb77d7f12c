"""The native engine, with `nengo.Simulator`'s interface."""

import functools
import math
import warnings
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import nengo
import numpy as np
from nengo.cache import get_default_decoder_cache
from nengo.exceptions import SimulatorClosed, ValidationError
from nengo.utils.progress import Progress, ProgressTracker

from nengo_binloc._kernels.threads import pipeline, spans, thread_count
from nengo_binloc.backends.native.planning import report
from nengo_binloc.backends.native.planning.plan import Plan
from nengo_binloc.backends.native.planning.stages import block_steps, make_stages, overlap
from nengo_binloc.backends.native.planning.support import probes_learning
from nengo_binloc.backends.native.populations.event_driven_kernels import MAX_STEPS
from nengo_binloc.backends.native.runtime.blocks import Blocks
from nengo_binloc.backends.native.runtime.operators import (
    AttributedModel,
    sampled,
    sampled_among,
)
from nengo_binloc.backends.native.runtime.probes import recorded
from nengo_binloc.backends.native.runtime.stage import Context, Job, Stage, run_stage
from nengo_binloc.circuit.projections import owner
from nengo_binloc.errors import BackendError, BinlocWarning

_SHARED_STATE = "your own Nodes before and after it might share state (give block= if they do not)"
_ALONE = "no population or process in this network can run natively"


# While it runs a model file, Nengo GUI swaps `nengo.Simulator` for a class that refuses to start.
class Simulator(nengo.simulator.Simulator):
    """A replacement for `nengo.Simulator` that runs this package's objects in compiled kernels.

    It runs any Nengo network. The package's neurons, transforms, synapses, learning rules and
    processes run natively: one population at a time for a block of steps, or step by step in one
    kernel if they form a loop. Nengo's own operators step everything else, such as decoded
    ensembles and Python functions, with one warning if that makes a run much slower. `plan` says
    how each part is run.

    For one seed, the spikes depend on neither ``block`` nor ``threads``. They can differ from those
    of `nengo.Simulator`, because most native state is in single precision, and noise is drawn
    differently. A simulator with native parts cannot be pickled.

    Parameters
    ----------
    network
        The network to simulate.
    dt
        The time step, in seconds. A network that takes sound needs one step for each sample.
    seed
        The seed of the noise, as for `nengo.Simulator`.
    model
        A `nengo.builder.Model` to build into, as for `nengo.Simulator`. If it is given, nothing
        runs natively.
    progress_bar
        Whether to show progress, or the bar to show it with, as for `nengo.Simulator`.
    optimize
        Whether Nengo merges its operators. It has no effect if any part runs natively.
    block
        The number of steps in a block, of which at most 4,096 are used; by default as many as fit
        in about 64 MB. Nodes with your own functions or processes both before and after the native
        parts might share state, so Nengo's operators run all of such a network unless ``block`` is
        given.
    threads
        The number of cores to use; by default ``NUMBA_NUM_THREADS``, or else all.

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> with nengo.Network(seed=0) as network:
    ...     cells = binloc.population(10, binloc.NoisyLIF(), "cells", bias=20e-3)
    ...     probe = nengo.Probe(cells.neurons)
    >>> with binloc.Simulator(network, dt=1e-4, progress_bar=False) as sim:
    ...     sim.run(0.1)
    >>> sim.data[probe].shape, sim.runs_natively(cells)
    ((1000, 10), True)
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
        self._factories: dict[Any, Any] = {}
        self._stages: list[Stage] = []
        self._methods: dict[Any, str] = {}
        self._considered, self._warn_after = None, math.inf
        if isinstance(network, nengo.Network) and model is None:
            plan = self._considered = Plan(network)
            if plan.worthwhile and (block is not None or not plan.splits_user_code):
                decoded = any(
                    isinstance(c.pre_obj, nengo.Ensemble) for c in network.all_connections
                )
                cache = get_default_decoder_cache() if decoded else None
                model = AttributedModel(float(dt), f"{network}, dt={dt:f}", cache)
                self._plan, optimize = plan, False
            else:
                plan.leave_all_to_nengo(_SHARED_STATE if plan.worthwhile else _ALONE)
        super().__init__(network, dt, seed, model, progress_bar, optimize)
        if self._considered is not None:
            self._warn_after = report.steps_before_warning(
                self._considered, self._stages, len(self._step_order)
            )

    def __getstate__(self) -> dict[str, Any]:
        if self._plan is not None:
            raise BackendError("A running native simulation cannot be pickled; pickle its network.")
        return {**super().__getstate__(), "_considered": None, "_patience": math.inf}

    @property
    def plan(self) -> str:
        """A line of text for each Node and Ensemble: its kernel, or why it is not run natively."""
        if self._considered is None:
            return "Nengo's operators step all of this model."
        return report.describe(self._considered, self._methods)

    def runs_natively(self, obj: Any) -> bool:
        """Tell whether the native kernels run ``obj``, which is a Node, Ensemble or Connection."""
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
        context = Context(
            self._plan, self.model, self.signals, self.rng, self._threads, self._factories
        )
        self._stages = make_stages(self._step_order, context)
        native = [probe for probe in self._plan.probes if self._plan.phases[probe] % 2]
        self._block_probes = [probe for probe in native if not probes_learning(probe)]
        self._learning_probes = [probe for probe in native if probes_learning(probe)]
        self._methods = {obj: how for s in self._stages for obj, how in s.methods().items()}
        self._block_steps = min(self._block or block_steps(self._stages), MAX_STEPS)
        self._interrupted = False
        self.clear_probes()
        self._probe_step_time()

    def close(self) -> None:
        super().close()
        self._stages, self._factories = [], {}

    def step(self) -> None:
        if self._plan is None:
            self._warn_if_slow(1)
            super().step()
        else:
            self.run_steps(1, progress_bar=False)

    def run_steps(self, steps: int, progress_bar: Any = None) -> None:
        self._warn_if_slow(steps)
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

    def _warn_if_slow(self, steps: int) -> None:
        if self.n_steps + steps > self._warn_after and self._considered is not None:
            self._warn_after = math.inf
            warnings.warn(report.warning(self._considered.reasons), BinlocWarning, stacklevel=4)

    def _publish(self) -> None:
        for stage in self._stages:
            stage.publish()

    def _run_blocks(self, steps: int, progress: Progress) -> None:
        whole = {probe: len(self._sim_data[probe]) for probe in self.model.probes}
        threads = self._threads if steps > self._block_steps and self._blocks_overlap() else 1
        try:
            stages = [functools.partial(run_stage, stage) for stage in self._stages]
            with closing(pipeline(stages, self._jobs(steps, threads), threads)) as done:
                for job in done:
                    self._record(job.blocks, np.arange(job.start + 1, job.start + job.steps + 1))
                    self.signals[self.model.step] = job.start + job.steps
                    self.signals[self.model.time] = (job.start + job.steps) * self.dt
                    self._probe_step_time()
                    whole = {probe: len(self._sim_data[probe]) for probe in whole}
                    progress.step(job.steps)
        except BaseException:
            # Some stages are now ahead of others. Keep the data as long as `trange`.
            self._interrupted = True
            for probe, length in whole.items():
                del self._sim_data[probe][length:]
            raise

    def _blocks_overlap(self) -> bool:
        """Whether threads take a block each. If not, they share the neurons of each stage."""
        return overlap(self._stages, self._threads) and not self._learning_probes

    def _jobs(self, steps: int, threads: int) -> Iterator[Job]:
        start, end, most = self.n_steps, self.n_steps + steps, self._block_steps
        if threads > 1 and self._block is None:  # the same number of equal blocks for each thread
            most = spans(steps, threads, multiple=64, most=most)[0][1]
        while start < end:
            length = min(most, end - start)
            # Weights and traces are known only between blocks, so one ends where they are probed.
            for probe in self._learning_probes:
                due = sampled(probe, self.dt, np.arange(start + 1, start + length + 1))
                length = int(due.argmax()) + 1 if due.any() else length
            yield Job({}, start, length)
            start += length

    def _record(self, blocks: Blocks, numbers: np.ndarray) -> None:
        for probe in self._block_probes:
            due = sampled_among(probe, self.dt, numbers)
            self._sim_data[probe].extend(recorded(probe, blocks, due))
        probes = [probe for probe in self._learning_probes if sampled(probe, self.dt, numbers[-1])]
        if probes:
            self._publish()
        for probe in probes:
            state = self.signals[self.model.sig[probe.obj][probe.attr]]
            self._sim_data[probe].append(state.copy())
