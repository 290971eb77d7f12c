"""Deciding which objects the engine runs itself, and in what order.

A connection is run with the object that it ends on. Objects fall into phases that alternate:
even ones are stepped by Nengo's operators, odd ones are native. Input only comes from the same
phase or an earlier one, so each phase can run a whole block before the next starts.
The members of a loop are in one phase, and native only if all of them can be.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import nengo
from nengo.utils.graphs import toposort

from nengo_binloc.backends.native.planning.support import (
    SYNAPSES,
    probes_output,
    probes_state,
    why_not,
    why_not_in_a_loop,
)
from nengo_binloc.circuit.projections import name_of, owner
from nengo_binloc.spiking.processes import BlockProcess


def _reached(start: Any, edges: Mapping[Any, Iterable[Any]]) -> set[Any]:
    reached: set[Any] = set()
    todo = [start]
    while todo:
        fresh = set(edges.get(todo.pop(), ())) - reached
        reached |= fresh
        todo.extend(fresh)
    return reached


def _is_user_code(output: Any) -> bool:
    if isinstance(output, nengo.Process) and not isinstance(output, BlockProcess):
        return type(output).__module__.partition(".")[0] not in ("nengo", "nengo_binloc")
    return callable(output)


class Plan:
    """The phase of each Node, Ensemble and Probe of a network.

    Attributes
    ----------
    reasons
        Why each object that is not ``native`` is stepped by Nengo's operators.
    lockstep
        For each native object that goes step by step, all that it is stepped with: the members of
        its loop, or itself alone if it has ``state_probes``.
    """

    def __init__(self, network: nengo.Network) -> None:
        self.incoming: dict[Any, list[Any]] = defaultdict(list)
        self._targets: dict[Any, dict[Any, None]] = defaultdict(dict)
        for conn in network.all_connections:
            self.incoming[owner(conn)].append(conn)
            self._targets[owner(conn.pre_obj)][owner(conn)] = None
        objects, self.probes = network.all_nodes + network.all_ensembles, network.all_probes
        self.sources = {obj: [owner(c.pre_obj) for c in self.incoming[obj]] for obj in objects}
        self._probes: dict[Any, list[Any]] = defaultdict(list)
        for probe in self.probes:
            self._probes[owner(probe.obj)].append(probe)
        found = {o: why_not(o, self.incoming[o], self._probes[o]) for o in objects}
        self.reasons = {obj: why for obj, why in found.items() if why}
        self.state_probes = {
            obj: list(filter(probes_state, own)) for obj, own in self._probes.items()
        }
        self.lockstep: dict[Any, list[Any]] = {}
        for obj in objects:
            if obj not in self.reasons and obj not in self.lockstep:
                self._find_lockstep(obj)
        self.native = {obj for obj in objects if obj not in self.reasons}
        self.phases = dict.fromkeys(objects, 0)
        while self._settle():
            pass
        for probe in self.probes:
            self.phases[probe] = self.phases.get(owner(probe.obj), 0)
            if self.phases[probe] % 2 and type(probe.synapse) not in SYNAPSES:
                self.phases[probe] += 1
                self.reasons[probe] = f"its synapse is {type(probe.synapse).__name__}"

    def _find_lockstep(self, obj: Any) -> None:
        if obj not in (upstream := _reached(obj, self.sources)):
            self.lockstep |= {obj: [obj]} if self.state_probes.get(obj) else {}
            return
        loop = upstream & _reached(obj, self._targets)
        members = [each for each in self.sources if each in loop]
        if others := [each for each in members if each in self.reasons]:
            why: str | None = f"it is in a loop with {name_of(others[0])}"
        else:
            why = why_not_in_a_loop(members, self.incoming)
        if why:
            self.reasons |= {each: why for each in members if each not in others}
        else:
            self.lockstep |= dict.fromkeys(members, members)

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
        first = {obj: index[self.lockstep.get(obj, [obj])[0]] for obj in members}
        needs: dict[int, set[int]] = {i: set() for i in first.values()}
        for obj, i in first.items():
            needs[i] |= {first[s] for s in self.sources[obj] if s in first} - {i}
        leaders = [members[i] for i in reversed(toposort(needs))]
        return [obj for leader in leaders for obj in self.lockstep.get(leader, [leader])]

    def readers(self, obj: Any) -> list[Any]:
        """The objects and probes that take the output of ``obj``."""
        return [*self._targets[obj], *filter(probes_output, self._probes[obj])]

    def leave_all_to_nengo(self, why: str) -> None:
        """Note ``why`` the objects that could be native are not."""
        self.reasons = {obj: self.reasons.get(obj, why) for obj in self.sources}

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
