"""Turning a plan into stages."""

from collections.abc import Sequence
from typing import Any

import nengo
from nengo.connection import LearningRule

from nengo_binloc.backends.native.clocked import ClockedPopulation
from nengo_binloc.backends.native.converging import converging_population
from nengo_binloc.backends.native.detectors import detector_population
from nengo_binloc.backends.native.fallback import OperatorStage
from nengo_binloc.backends.native.links import Link, link
from nengo_binloc.backends.native.nodes import CounterStage, NodeStage
from nengo_binloc.backends.native.plan import Plan, owner
from nengo_binloc.backends.native.plastic import PlasticPopulation
from nengo_binloc.backends.native.stage import Context, Population, Stage
from nengo_binloc.backends.native.superposed import superposed_population
from nengo_binloc.spiking.processes import SpikeCounter


def make_stages(plan: Plan, operators: Sequence[Any], context: Context) -> list[Stage]:
    """The stages, in running order and in their initial state. ``operators`` are in step order."""
    stages: list[Stage] = []
    for phase in sorted(set(plan.phases.values())):
        if phase % 2:
            stages += _native_stages(plan, phase, context)
        else:
            stages.append(_operator_stage(plan, phase, operators, context))
    return stages


def _native_stages(plan: Plan, phase: int, context: Context) -> list[Stage]:
    stages: dict[Any, Any] = {}
    for obj in plan.members(phase):
        if isinstance(getattr(obj, "output", None), SpikeCounter):
            (ensemble,) = plan.sources[obj]
            only_counted = ensemble in stages and plan.readers(ensemble) == [obj]
            population = stages.pop(ensemble) if only_counted else None
            stages[obj] = CounterStage(obj, ensemble, population, context)
        elif obj in context.makers:
            stages[obj] = context.makers[obj](context)
        else:
            links = [link(conn, context.model) for conn in plan.incoming[obj]]
            make = NodeStage if isinstance(obj, nengo.Node) else _population
            stages[obj] = make(obj, links, context)
    return list(stages.values())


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
