"""The special cases that have a kernel of their own. The general stepper takes all the others.

To add one, write a module in `populations` and give it a row. It must give the stepper's spikes,
or the same statistics where there is noise.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import nengo

from nengo_binloc.backends.native.populations.cochlear import cochlear_stage
from nengo_binloc.backends.native.populations.coincidences import coincidence_population
from nengo_binloc.backends.native.populations.converging import converging_population
from nengo_binloc.backends.native.populations.event_driven import event_driven_population
from nengo_binloc.backends.native.populations.level_changes import level_change_population
from nengo_binloc.backends.native.populations.periodic import periodic_population
from nengo_binloc.backends.native.populations.plastic import plastic_population
from nengo_binloc.backends.native.populations.ramps import ramp_population
from nengo_binloc.backends.native.populations.recurrent import recurrent_stage
from nengo_binloc.backends.native.populations.slow import slow_population
from nengo_binloc.backends.native.populations.stepper import ClockDrivenPopulation
from nengo_binloc.backends.native.populations.superposed import superposed_population
from nengo_binloc.backends.native.runtime.nodes import NodeStage
from nengo_binloc.backends.native.runtime.stage import Context, Stage
from nengo_binloc.circuit.projections import Projection


class Shortcut(NamedTuple):
    """``build`` gives a stage for an object of its ``kind``, or None if its case does not hold."""

    kind: Any
    build: Callable[[Any, Sequence[Projection], Context], Stage | None]


# The first that applies is taken, so a row may assume that none above it does.
SHORTCUTS = (
    # The stepper cannot run these cases at all.
    Shortcut(nengo.Ensemble | nengo.Node, recurrent_stage),  # a loop, or state that is probed
    Shortcut(nengo.Ensemble, plastic_population),  # synapses that learn
    Shortcut(nengo.Ensemble, periodic_population),  # neurons with a slower step of their own
    Shortcut(nengo.Ensemble, slow_population),  # the same, with currents
    Shortcut(nengo.Ensemble, level_change_population),  # encoders that have one too
    # It can run the others, more slowly.
    Shortcut(nengo.Node, cochlear_stage),  # a cochlea with its encoders
    Shortcut(nengo.Ensemble, ramp_population),  # the encoders of a level code
    Shortcut(nengo.Ensemble, coincidence_population),  # two inputs, both needed, and no memory
    Shortcut(nengo.Ensemble, event_driven_population),  # unfiltered spikes, and silence at rest
    Shortcut(nengo.Ensemble, superposed_population),  # two equal pulses, along delay lines
    Shortcut(nengo.Ensemble, converging_population),  # many spike inputs, through one low-pass
)


def stage_for(obj: Any, context: Context) -> Stage:
    """The stage that runs a Node or Ensemble, and perhaps others with it."""
    if obj in context.factories:
        return context.factories[obj](context)
    projections = context.projections_onto(obj)
    for kind, build in SHORTCUTS:
        if isinstance(obj, kind) and (stage := build(obj, projections, context)):
            return stage
    general = NodeStage if isinstance(obj, nengo.Node) else ClockDrivenPopulation
    return general(obj, projections, context)
