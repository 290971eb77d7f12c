"""What the engine's kernels can run. Each function gives the reason why they cannot, or None."""

from collections.abc import Mapping, Sequence
from typing import Any

import nengo
import numpy as np
from nengo.connection import LearningRule
from nengo.ensemble import Neurons
from nengo.transforms import NoTransform

from nengo_binloc.circuit.projections import emits_spikes, name_of, owner
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.learning import STDP, ReSuMe
from nengo_binloc.spiking.neurons import (
    AdEx,
    CoincidenceDetector,
    NoisyLIF,
    PeriodicLIF,
    PhaseLocking,
)
from nengo_binloc.spiking.processes import BlockProcess, SpikeCounter
from nengo_binloc.spiking.slow_neurons import CubaLIF, LevelChange
from nengo_binloc.spiking.synapses import SquarePulse, TsodyksMarkram

# Exact types: a subclass may step differently, and Nengo's operators will honour that.
LIF_TYPES = (NoisyLIF, CoincidenceDetector)
SYNAPSES = (type(None), nengo.Lowpass, SquarePulse, TsodyksMarkram)
_PERIODIC = (PeriodicLIF, CubaLIF)  # that take spikes
_NEURONS = (*LIF_TYPES, *_PERIODIC, AdEx, PhaseLocking, LevelChange)
_TRANSFORMS = (NoTransform, nengo.Dense, nengo.Sparse, DelayedSparse)


def probes_output(probe: Any) -> bool:
    return isinstance(probe.obj, nengo.Node | Neurons) and probe.attr == "output"


def probes_learning(probe: Any) -> bool:
    return probe.synapse is None and probe.attr in ("weights", "pre_trace", "post_trace")


def probes_state(probe: Any) -> bool:
    """Whether it takes something from within neurons that the kernels have in every step."""
    if not isinstance(probe.obj, Neurons) or type(probe.synapse) not in SYNAPSES:
        return False
    if _is_periodic(probe.obj.ensemble):
        return False
    neuron = probe.obj.ensemble.neuron_type
    return probe.attr == "input" or (isinstance(neuron, NoisyLIF) and probe.attr in neuron.state)


def why_not(obj: Any, incoming: Sequence[Any], probes: Sequence[Any]) -> str | None:
    """For a Node or Ensemble with these connections into it, and these probes."""
    reasons = [_object(obj, incoming), *map(_connection, incoming), _learning(obj, incoming)]
    learns = any(conn.learning_rule_type is not None for conn in incoming)
    for probe in probes:
        if probes_state(probe) and learns:
            reasons.append(f"its {probe.attr} is probed while it learns")
        elif not (probes_output(probe) or probes_learning(probe) or probes_state(probe)):
            whose = "its" if not isinstance(probe.obj, nengo.Connection) else "a connection's"
            through = "" if probe.synapse is None else f" through {type(probe.synapse).__name__}"
            reasons.append(f"{whose} {probe.attr} is probed{through}")
    return next(filter(None, reasons), None)


def why_not_in_a_loop(members: Sequence[Any], incoming: Mapping[Any, Sequence[Any]]) -> str | None:
    """For the members of a loop, each of which the kernels could run outside one."""
    if not any(isinstance(obj, nengo.Ensemble) for obj in members):
        return "it is in a loop without neurons"
    for obj in members:
        if _is_periodic(obj):
            kind = type(obj.neuron_type).__name__
            return f"it is in a loop with the {kind} neurons of {name_of(obj)}"
        if any(conn.learning_rule_type is not None for conn in incoming[obj]):
            return f"it is in a loop in which {name_of(obj)} learns"
        if isinstance(obj, nengo.Node) and obj.output is not None:
            return f"it is in a loop with the process of {name_of(obj)}"
        # Nengo may then find an order for the slices, where there is none for the whole Nodes.
        sliced = any(conn.synapse is None and conn.post is not obj for conn in incoming[obj])
        if isinstance(obj, nengo.Node) and sliced:
            return f"it is in a loop through a slice of {name_of(obj)}"
    return None


def _is_periodic(obj: Any) -> bool:
    return isinstance(getattr(obj, "neuron_type", None), (*_PERIODIC, LevelChange))


def _connection(conn: Any) -> str | None:
    subject = f"its input from {name_of(owner(conn.pre_obj))}"
    if isinstance(conn.pre_obj, nengo.Ensemble):
        return f"{subject} is decoded"
    if isinstance(conn.post_obj, nengo.Ensemble):
        return f"{subject} goes to the Ensemble, not to its `.neurons`"
    if conn.function is not None:
        return f"{subject} has a function"
    for part, known in [(conn.transform, _TRANSFORMS), (conn.synapse, SYNAPSES)]:
        if type(part) not in known:
            return f"{subject} goes through {type(part).__name__}"
    return None


def _learning(obj: Any, incoming: Sequence[Any]) -> str | None:
    learning = [conn for conn in incoming if conn.learning_rule_type is not None]
    if not learning:
        return None
    rule, synapse = learning[0].learning_rule_type, learning[0].synapse
    if type(rule) not in (STDP, ReSuMe):
        return "it learns by something other than one STDP or ReSuMe rule"
    if type(getattr(obj, "neuron_type", None)) not in LIF_TYPES:
        return "it learns, and is neither NoisyLIF nor CoincidenceDetector"
    if type(synapse) not in (type(None), nengo.Lowpass):
        return f"it learns through {type(synapse).__name__}"
    if not all(emits_spikes(owner(conn.pre_obj)) for conn in learning):
        return "it learns from something other than spikes that are 1 / dt high"
    signalled = any(isinstance(conn.post_obj, LearningRule) for conn in incoming)
    alike = all(conn.learning_rule_type == rule and conn.synapse == synapse for conn in learning)
    if not alike or (signalled and len(learning) > 1):
        return "its learning connections differ in their rule, their synapse or their rule's input"
    return None


def _object(obj: Any, incoming: Sequence[Any]) -> str | None:
    if isinstance(obj, nengo.Ensemble):
        if type(obj.neuron_type) not in _NEURONS:
            return f"its neurons are {type(obj.neuron_type).__name__}"
        spikes = [conn.synapse is None and emits_spikes(owner(conn.pre_obj)) for conn in incoming]
        if (kind := type(obj.neuron_type)) in _PERIODIC and not (spikes and all(spikes)):
            return f"its {kind.__name__} neurons take something other than unfiltered spikes"
        if kind is CubaLIF and any(np.any(getattr(c.transform, "delays", 0)) for c in incoming):
            return "its CubaLIF neurons take delayed spikes"
        return None if obj.noise is None else "it has Ensemble.noise, not its neurons' own"
    if type(obj.output) is SpikeCounter:
        plain = (
            len(incoming) == 1
            and isinstance(incoming[0].pre, Neurons)
            and emits_spikes(incoming[0].pre.ensemble)
            and incoming[0].post is obj
            and incoming[0].synapse is None
            and type(incoming[0].transform) is NoTransform
        )
        return None if plain else "it counts something other than one whole population, unfiltered"
    if isinstance(obj.output, BlockProcess | np.ndarray) or (obj.output is None and obj.size_in):
        return None
    if isinstance(obj.output, nengo.Process):
        return f"its process, {type(obj.output).__name__}, is no BlockProcess"
    return "it is empty" if obj.output is None else "it is a Python function, not a BlockProcess"
