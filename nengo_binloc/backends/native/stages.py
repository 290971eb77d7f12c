"""Turning a plan into stages."""

import itertools
from collections.abc import Sequence
from typing import Any

import nengo
from nengo.connection import LearningRule

from nengo_binloc.backends.native.circuit import CircuitStage
from nengo_binloc.backends.native.clocked import ClockedPopulation
from nengo_binloc.backends.native.cochlear import CochlearStage, listeners
from nengo_binloc.backends.native.converging import converging_population
from nengo_binloc.backends.native.detectors import detector_population
from nengo_binloc.backends.native.fallback import OperatorStage
from nengo_binloc.backends.native.links import Link, owner
from nengo_binloc.backends.native.nodes import CounterStage, NodeStage
from nengo_binloc.backends.native.plan import Plan
from nengo_binloc.backends.native.plastic import PlasticPopulation
from nengo_binloc.backends.native.probes import ProbeFilter
from nengo_binloc.backends.native.ramps import ramp_population
from nengo_binloc.backends.native.stage import Context, Population, Stage
from nengo_binloc.backends.native.superposed import superposed_population
from nengo_binloc.spiking.processes import SpikeCounter

_BLOCK_BYTES = 64e6


def make_stages(plan: Plan, operators: Sequence[Any], context: Context) -> list[Stage]:
    """The stages, in running order and in their initial state. ``operators`` are in step order."""
    stages: list[Stage] = []
    for phase in sorted(set(plan.phases.values())):
        if phase % 2:
            stages += _native_stages(plan, phase, context)
        else:
            stages.append(_operator_stage(plan, phase, operators, context))
    return stages


def block_steps(stages: Sequence[Stage]) -> int:
    """The longest block that all the stages take, and that fits in memory."""
    fitting = int(_BLOCK_BYTES / (1 + sum(stage.bytes_per_step for stage in stages)))
    return min([max(64, fitting // 64 * 64), *(stage.most_steps for stage in stages)])


def overlap(stages: Sequence[Stage], threads: int) -> bool:
    """Whether threads can each take a block through the stages, and none would wait for long."""
    work = [stage.work_per_step for stage in stages]
    through_signals = any(isinstance(stage, OperatorStage) for stage in stages)
    return max(work, default=0) * threads <= sum(work) and not through_signals


def _native_stages(plan: Plan, phase: int, context: Context) -> list[Stage]:
    def links_into(obj: Any) -> list[Link]:
        return list(map(context.link, plan.incoming[obj]))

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
        elif obj in context.makers:
            stages[obj] = [context.makers[obj](context)]
        elif obj in plan.circuits:
            links = {member: links_into(member) for member in plan.circuits[obj]}
            stages |= {member: [] for member in links}
            stages[obj] = [CircuitStage(links, plan.traced, context)]
        elif heard := listeners(obj, plan, context):
            stages[obj] = CochlearStage(obj, links_into(obj), *heard, context).parts()
            stages |= {reader: [] for reader in plan.readers(obj)}
        elif isinstance(obj, nengo.Node):
            stages[obj] = [NodeStage(obj, links_into(obj), context)]
        else:
            links_in = links_into(obj)
            ramps = ramp_population(obj, links_in, plan.native, context)
            stages[obj] = [ramps or _population(obj, links_in, context)]
    filtered = [p for p in plan.probes if plan.phases[p] == phase and p.synapse is not None]
    return [*itertools.chain(*stages.values()), *(ProbeFilter(p, context) for p in filtered)]


def _population(ensemble: Any, links: Sequence[Link], context: Context) -> Population:
    learning, fixed, signals = [], [], []
    for one in links:
        if one.connection.learning_rule_type is not None:
            learning.append(one)
        elif isinstance(one.connection.post_obj, LearningRule):
            signals.append(one)
        else:
            fixed.append(one)
    if learning:
        return PlasticPopulation(ensemble, learning, fixed, signals, context)
    shortcut = detector_population(ensemble, fixed, context)
    shortcut = shortcut or superposed_population(ensemble, fixed, context)
    shortcut = shortcut or converging_population(ensemble, fixed, context)
    return shortcut or ClockedPopulation(ensemble, fixed, context)


def _operator_stage(plan: Plan, phase: int, operators: Sequence[Any], context: Context) -> Stage:
    origins, members = context.model.origins, plan.members(phase)
    # The one operator without an origin is the clock, which every phase needs.
    own = [op for op in operators if op not in origins or plan.phase_of(origins[op]) == phase]
    probes = [probe for probe in plan.probes if plan.phases[probe] == phase]
    needed = [source for obj in members for source in plan.sources[obj]]
    needed += [owner(probe.obj) for probe in probes]
    inputs = [obj for obj in needed if plan.phases[obj] < phase]
    outputs = [obj for obj in members if any(plan.phases[r] > phase for r in plan.readers(obj))]
    return OperatorStage(own, inputs, outputs, probes, context)
