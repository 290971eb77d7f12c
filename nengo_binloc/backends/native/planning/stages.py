"""Turning a plan into stages."""

import itertools
from collections.abc import Sequence
from typing import Any

from nengo_binloc.backends.native.planning.shortcuts import stage_for
from nengo_binloc.backends.native.runtime.nodes import CounterStage
from nengo_binloc.backends.native.runtime.operators import OperatorStage
from nengo_binloc.backends.native.runtime.probes import ProbeFilter
from nengo_binloc.backends.native.runtime.stage import Context, Population, Stage
from nengo_binloc.circuit.projections import owner
from nengo_binloc.spiking.processes import SpikeCounter

_BLOCK_BYTES = 64e6


def make_stages(operators: Sequence[Any], context: Context) -> list[Stage]:
    """The stages, in running order and in their initial state. ``operators`` are in step order."""
    stages: list[Stage] = []
    for phase in sorted(set(context.plan.phases.values())):
        if phase % 2:
            stages += _native_stages(phase, context)
        else:
            stages.append(_operator_stage(phase, operators, context))
    return stages


def block_steps(stages: Sequence[Stage]) -> int:
    """The longest block that all the stages take, and that fits in memory."""
    fitting = int(_BLOCK_BYTES / (1 + sum(stage.bytes_per_step for stage in stages)))
    return min([max(64, fitting // 64 * 64), *(stage.max_steps for stage in stages)])


def overlap(stages: Sequence[Stage], threads: int) -> bool:
    """Whether threads can each take a block through the stages, and none would wait for long."""
    work = [stage.work_per_step for stage in stages]
    through_signals = any(isinstance(stage, OperatorStage) for stage in stages)
    return max(work, default=0) * threads <= sum(work) and not through_signals


def _native_stages(phase: int, context: Context) -> list[Stage]:
    plan = context.plan
    stages: dict[Any, list[Any]] = {}  # empty for an object that is run with another
    for obj in plan.members(phase):
        if obj in stages:
            continue
        if isinstance(getattr(obj, "output", None), SpikeCounter):
            (ensemble,) = plan.sources[obj]
            alone = [stage for stage in stages.get(ensemble, []) if isinstance(stage, Population)]
            population = (
                stages[ensemble].pop() if alone and plan.readers(ensemble) == [obj] else None
            )
            stages[obj] = [CounterStage(obj, ensemble, population, context)]
        else:
            stage = stage_for(obj, context)
            stages |= {each: [] for each in stage.methods()} | {obj: stage.split()}
    filtered = [p for p in plan.probes if plan.phases[p] == phase and p.synapse is not None]
    return [*itertools.chain(*stages.values()), *(ProbeFilter(p, context) for p in filtered)]


def _operator_stage(phase: int, operators: Sequence[Any], context: Context) -> Stage:
    plan, origins = context.plan, context.model.origins
    members = plan.members(phase)
    # The one operator without an origin is the clock, which every phase needs.
    own = [op for op in operators if op not in origins or plan.phase_of(origins[op]) == phase]
    probes = [probe for probe in plan.probes if plan.phases[probe] == phase]
    needed = [source for obj in members for source in plan.sources[obj]]
    needed += [owner(probe.obj) for probe in probes]
    inputs = [obj for obj in needed if plan.phases[obj] < phase]
    outputs = [obj for obj in members if any(plan.phases[r] > phase for r in plan.readers(obj))]
    return OperatorStage(own, inputs, outputs, probes, context)
