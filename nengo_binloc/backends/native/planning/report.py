"""Telling the user how a network is run, and when that is much slower than it could be."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import nengo

from nengo_binloc.backends.native.planning.plan import Plan
from nengo_binloc.backends.native.runtime.operators import OperatorStage
from nengo_binloc.backends.native.runtime.stage import Stage
from nengo_binloc.circuit.projections import name_of
from nengo_binloc.spiking.neurons import PhysicalNeuron
from nengo_binloc.spiking.processes import BlockProcess

# Rough seconds for a step of one of Nengo's operators, and of one neuron in a kernel.
_OPERATOR, _NEURON = 2e-6, 1e-9
_MUCH, _NOTICEABLE = 3.0, 0.5  # times as slow; s that are lost
_NAMED = 3  # objects in a warning


def _is_vocabulary(obj: Any) -> bool:
    part = obj.neuron_type if isinstance(obj, nengo.Ensemble) else getattr(obj, "output", None)
    return isinstance(part, PhysicalNeuron | BlockProcess)


def describe(plan: Plan, native: Mapping[Any, str]) -> str:
    """A line for each Node and Ensemble, and for each Probe that needs Nengo's operators."""
    methods = {obj: f"native: {how}" for obj, how in native.items()}
    methods |= {obj: f"Nengo's operators: {why}" for obj, why in plan.reasons.items()}
    names = {obj: name_of(obj) for obj in sorted(methods, key=plan.phases.__getitem__)}
    width = max(map(len, names.values()), default=0)
    return "\n".join(f"{name:{width}}  {methods[obj]}" for obj, name in names.items())


def steps_before_warning(plan: Plan, stages: Sequence[Stage], operators: int) -> float:
    """The steps after which Nengo's operators are worth a warning. Without stages they run all."""
    if stages:
        operators = sum(stage.operators for stage in stages if isinstance(stage, OperatorStage))
    native = _NEURON * sum(stage.work_per_step for stage in stages)
    if _OPERATOR * operators <= _MUCH * native or not any(map(_is_vocabulary, plan.sources)):
        return math.inf
    return _NOTICEABLE / (_OPERATOR * operators)


def warning(reasons: Mapping[Any, str]) -> str:
    """It names first what could have had a kernel."""
    order = sorted(reasons, key=lambda obj: not _is_vocabulary(obj))
    named = "; ".join(f"{name_of(obj)}, as {reasons[obj]}" for obj in order[:_NAMED])
    more = f"; and {len(order) - _NAMED} more" if len(order) > _NAMED else ""
    return (
        "This simulation is much slower than it could be, because Nengo's operators step "
        f"{named}{more}. print(sim.plan) shows how each part is run."
    )
