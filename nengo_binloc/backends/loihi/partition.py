"""Deciding what runs on the chip, and refusing by name what it cannot run."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import nengo
from nengo.connection import LearningRule

from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.native.planning.support import probes_learning, probes_output
from nengo_binloc.backends.parts import downstream
from nengo_binloc.circuit.layers import Target, check_layer, stand_in
from nengo_binloc.circuit.projections import name_of, owner
from nengo_binloc.errors import BackendError
from nengo_binloc.spiking.learning import STDP, ReSuMe
from nengo_binloc.spiking.neurons import NoisyLIF
from nengo_binloc.spiking.synapses import SquarePulse


@dataclass(frozen=True)
class Partition:
    """The Nodes and Ensembles that the host runs before the chip, the chip's, and those after.

    ``teachers`` are the connections to the chip's learning rules, and ``gauges`` the probes of what
    those learn.
    """

    before: set[Any]
    chip: list[nengo.Ensemble]
    after: set[Any]
    teachers: list[nengo.Connection]
    gauges: list[nengo.Probe]


def partition_network(
    network: nengo.Network, dt: float, host: Collection[str] = (), target: str = "sim"
) -> Partition:
    """Every population that takes spikes goes on the chip; the encoders stay on the host.

    So do the populations whose labels are in ``host``, and all that comes before them.
    """
    ensembles = network.all_ensembles
    for label in set(host) - {cells.label for cells in ensembles}:
        known = ", ".join(map(name_of, ensembles))
        raise BackendError(f"There is no population {label!r} to keep on the host, only {known}.")
    kept = {cells for cells in ensembles if cells.label in host}
    driven = downstream(network, ensembles)
    chip = [
        cells
        for cells in ensembles
        if cells in driven and not kept & {cells, *downstream(network, [cells])}
    ]
    if not chip:
        raise BackendError(
            "Nothing would run on Loihi, which takes the populations that receive spikes from "
            "others. Use the native back end."
        )
    incoming = [conn for conn in network.all_connections if owner(conn) in chip]
    teachers = [conn for conn in incoming if isinstance(conn.post_obj, LearningRule)]
    for cells in chip:
        check_layer(cells, [c for c in incoming if owner(c) is cells and c not in teachers], CHIP)
        _check_neurons(cells, dt)
    after = downstream(network, chip) - set(chip)
    before = {*network.all_nodes, *ensembles} - after - set(chip)
    plastic = [conn for conn in incoming if conn.learning_rule_type]
    _check_learning(plastic, teachers, before, target)
    learning = [*plastic, *(conn.learning_rule for conn in plastic)]
    gauges = [p for p in network.all_probes if p.obj in learning and probes_learning(p)]
    _check_outputs(network, chip, after, gauges)
    return Partition(before, chip, after, teachers, gauges)


def refusal(cells: nengo.Ensemble, reason: str, way_out: str = "Change that") -> BackendError:
    """The error for a population that cannot go on the chip."""
    return BackendError(
        f"Loihi cannot run {name_of(cells)}: {reason}. {way_out}, use another back end, or keep "
        "the population on the host with LoihiBackend(host=[its label])."
    )


CHIP = Target("the chip", refusal, (nengo.Lowpass, SquarePulse), rules=(STDP, ReSuMe))


def _check_neurons(cells: nengo.Ensemble, dt: float) -> None:
    if not isinstance(neurons := stand_in(cells.neuron_type, None, CHIP)[0], NoisyLIF):
        return
    if neurons.threshold <= neurons.reset:
        raise refusal(cells, "its threshold is not above its reset")
    refractory, longest = neurons.per_step(dt)[3], limits.REFRACTORY_STEPS
    if refractory > longest:
        reason = f"its refractory period is {refractory} steps, and the chip's longest is {longest}"
        raise refusal(cells, reason, f"Shorten it to {longest * dt * 1e3:.3g} ms")
    if neurons.tau > limits.DECAY_UNIT * dt:
        way_out = f"Shorten it to {limits.DECAY_UNIT * dt * 1e3:.3g} ms"
        raise refusal(cells, "its tau is too long for a 12-bit decay", way_out)


def _check_learning(
    plastic: list[nengo.Connection], teachers: list[nengo.Connection], before: set[Any], target: str
) -> None:
    for conn in plastic:
        if target == "loihi":
            raise BackendError(
                f"A Loihi board cannot run {name_of(conn)}, which learns. It would need microcode "
                "that NengoLoihi does not write, and that we could not test. Train on the emulator "
                "(the target 'sim'), and build the network again with frozen weights."
            )
        if not isinstance(conn.learning_rule, LearningRule):
            reason = f"{name_of(conn)} has a collection of rules, and the chip takes a single one"
            raise refusal(owner(conn), reason)
        if isinstance(conn.synapse, SquarePulse):
            reason = f"{name_of(conn)} learns, and a SquarePulse is several of the chip's synapses"
            raise refusal(owner(conn), reason, "Use a Lowpass")
    for conn in teachers:
        if (source := owner(conn.pre_obj)) not in before or conn.learning_rule_type:
            reason = (
                f"the input of its learning rule must come from the host by a fixed connection, "
                f"ahead of the chip, and that from {name_of(source)} does not"
            )
            raise refusal(owner(conn), reason)


def _check_outputs(
    network: nengo.Network, chip: list[nengo.Ensemble], after: set[Any], gauges: list[nengo.Probe]
) -> None:
    for conn in network.all_connections:
        if owner(conn) in after and isinstance(conn.pre_obj, nengo.Ensemble):
            raise BackendError(f"Loihi cannot decode {name_of(conn)}. Connect from `.neurons`.")
    for probe in network.all_probes:
        if owner(probe.obj) in chip and not probes_output(probe) and probe not in gauges:
            reason = (
                f"its {probe.attr!r} is probed, and only spikes leave the chip, and a learning "
                "rule's unfiltered weights and traces"
            )
            raise refusal(owner(probe.obj), reason, "Probe its `.neurons`")
