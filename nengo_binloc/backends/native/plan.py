"""Deciding which objects the engine runs itself, and in what order.

A connection is run with the object that it ends on. Objects fall into phases that alternate:
even ones are stepped by Nengo's operators, odd ones are native. Input only comes from the same
phase or an earlier one, so each phase can run a whole block before the next starts.
"""

from collections import defaultdict
from typing import Any

import nengo
import numpy as np
from nengo.connection import LearningRule
from nengo.ensemble import Neurons
from nengo.transforms import NoTransform
from nengo.utils.graphs import toposort

from nengo_binloc.backends.native.detectors import LIF_TYPES
from nengo_binloc.backends.native.filters import SYNAPSES
from nengo_binloc.backends.native.links import emits_spikes
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.learning import STDP, ReSuMe
from nengo_binloc.spiking.neurons import AdEx, PhaseLocking
from nengo_binloc.spiking.processes import BlockProcess, SpikeCounter

# Exact types: a subclass may step differently, and Nengo's operators will honour that.
_NEURONS = (*LIF_TYPES, AdEx, PhaseLocking)
_TRANSFORMS = (NoTransform, nengo.Dense, nengo.Sparse, DelayedSparse)


def owner(obj: Any) -> Any:
    """The Node or Ensemble with which a part of the network is run."""
    if isinstance(obj, LearningRule):
        return owner(obj.connection)
    if isinstance(obj, nengo.Connection):
        return owner(obj.post_obj)
    return obj.ensemble if isinstance(obj, Neurons) else obj


def probes_output(probe: Any) -> bool:
    return isinstance(probe.obj, nengo.Node | Neurons) and probe.attr == "output"


def _probes_learning(probe: Any) -> bool:
    return probe.synapse is None and probe.attr in ("weights", "pre_trace", "post_trace")


def _known_connection(conn: Any) -> bool:
    return (
        conn.function is None
        and not isinstance(conn.pre_obj, nengo.Ensemble)
        and not isinstance(conn.post_obj, nengo.Ensemble)
        and type(conn.transform) in _TRANSFORMS
        and type(conn.synapse) in SYNAPSES
    )


def _known_learning(obj: Any, incoming: list[Any]) -> bool:
    learning = [conn for conn in incoming if conn.learning_rule_type is not None]
    if not learning:
        return True
    rule, synapse = learning[0].learning_rule_type, learning[0].synapse
    signalled = any(isinstance(conn.post_obj, LearningRule) for conn in incoming)
    return (
        type(getattr(obj, "neuron_type", None)) in LIF_TYPES
        and type(rule) in (STDP, ReSuMe)
        and type(synapse) in (type(None), nengo.Lowpass)
        and all(c.learning_rule_type == rule and c.synapse == synapse for c in learning)
        and all(emits_spikes(owner(conn.pre_obj)) for conn in learning)
        and (len(learning) == 1 or not signalled)
    )


def _known_object(obj: Any, incoming: list[Any]) -> bool:
    if isinstance(obj, nengo.Ensemble):
        return type(obj.neuron_type) in _NEURONS and obj.noise is None
    if type(obj.output) is SpikeCounter:
        return (
            len(incoming) == 1
            and isinstance(incoming[0].pre, Neurons)
            and emits_spikes(incoming[0].pre.ensemble)
            and incoming[0].post is obj
            and incoming[0].synapse is None
            and type(incoming[0].transform) is NoTransform
        )
    passes_through = obj.output is None and obj.size_in > 0
    return passes_through or isinstance(obj.output, BlockProcess | np.ndarray)


def _is_user_code(output: Any) -> bool:
    if isinstance(output, nengo.Process) and not isinstance(output, BlockProcess):
        return type(output).__module__.partition(".")[0] not in ("nengo", "nengo_binloc")
    return callable(output)


class Plan:
    """The phase of each Node, Ensemble and Probe of a network."""

    def __init__(self, network: nengo.Network) -> None:
        self.incoming: dict[Any, list[Any]] = defaultdict(list)
        for conn in network.all_connections:
            self.incoming[owner(conn)].append(conn)
        objects = network.all_nodes + network.all_ensembles
        self.sources = {obj: [owner(c.pre_obj) for c in self.incoming[obj]] for obj in objects}
        self.probes = network.all_probes
        # A voltage or an input exists in each step only if Nengo's operators compute it.
        watched = {
            owner(p.obj) for p in self.probes if not (probes_output(p) or _probes_learning(p))
        }
        self.native = {obj for obj in objects if obj not in watched and self._runs_natively(obj)}
        self.phases = dict.fromkeys(objects, 0)
        while self._settle():
            pass
        for probe in self.probes:
            phase = self.phases.get(owner(probe.obj), 0)
            self.phases[probe] = phase + (phase % 2 if probe.synapse is not None else 0)

    def _runs_natively(self, obj: Any) -> bool:
        incoming = self.incoming[obj]
        return (
            _known_object(obj, incoming)
            and all(map(_known_connection, incoming))
            and _known_learning(obj, incoming)
            and not self._in_loop(obj)
        )

    def _in_loop(self, obj: Any) -> bool:
        upstream: set[Any] = set()
        todo = [obj]
        while todo:
            fresh = set(self.sources.get(todo.pop(), ())) - upstream
            upstream |= fresh
            todo.extend(fresh)
        return obj in upstream

    def _settle(self) -> bool:
        before = dict(self.phases)
        for obj, sources in self.sources.items():
            phase = max((self.phases.get(source, 0) for source in sources), default=0)
            self.phases[obj] = phase + (phase % 2 != (obj in self.native))
        return self.phases != before

    def phase_of(self, obj: Any) -> int:
        return self.phases[obj if isinstance(obj, nengo.Probe) else owner(obj)]

    def members(self, phase: int) -> list[Any]:
        """The Nodes and Ensembles of a phase; in a native one, each after its sources."""
        members = [obj for obj in self.sources if self.phases[obj] == phase]
        if phase % 2 == 0:
            return members
        index = {obj: i for i, obj in enumerate(members)}
        needs = {i: {index[s] for s in self.sources[obj] if s in index} for obj, i in index.items()}
        return [members[i] for i in reversed(toposort(needs))]

    def readers(self, obj: Any) -> list[Any]:
        """The objects and probes that take the output of ``obj``."""
        takers = [other for other, sources in self.sources.items() if obj in sources]
        return takers + [p for p in self.probes if probes_output(p) and owner(p.obj) is obj]

    @property
    def worthwhile(self) -> bool:
        """Whether anything but constants and passthroughs would run natively."""
        return any(
            isinstance(obj, nengo.Ensemble) or isinstance(obj.output, nengo.Process)
            for obj in self.native
        )

    @property
    def splits_user_code(self) -> bool:
        """Whether a user's Nodes in different phases could be talking behind Nengo's back."""
        nodes = [obj for obj in self.sources if isinstance(obj, nengo.Node)]
        return len({self.phases[node] for node in nodes if _is_user_code(node.output)}) > 1
