"""Deciding what runs on the chip, and refusing by name what it cannot run."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import nengo
from nengo.ensemble import Neurons
from nengo.transforms import NoTransform

from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.native.planning.support import probes_output
from nengo_binloc.backends.parts import downstream
from nengo_binloc.backends.projections import emits_spikes, name_of, owner
from nengo_binloc.errors import BackendError
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.learning import rules_of
from nengo_binloc.spiking.neurons import CoincidenceDetector, NoisyLIF, on_one_clock
from nengo_binloc.spiking.synapses import SquarePulse

# Exact types: a subclass may step differently, and the chip would not.
_NEURONS = (NoisyLIF, CoincidenceDetector)
_SYNAPSES = (type(None), nengo.Lowpass, SquarePulse)
_TRANSFORMS = (NoTransform, nengo.Dense, nengo.Sparse, DelayedSparse)


@dataclass(frozen=True)
class Partition:
    """The Nodes and Ensembles that the host runs before the chip, the chip's, and those after."""

    before: set[Any]
    chip: list[nengo.Ensemble]
    after: set[Any]


def partition_network(network: nengo.Network, dt: float, host: Collection[str] = ()) -> Partition:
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
    for cells in chip:
        _check_neurons(cells, dt)
        _check_inputs(cells, [conn for conn in network.all_connections if owner(conn) is cells])
    after = downstream(network, chip) - set(chip)
    _check_outputs(network, chip, after)
    return Partition({*network.all_nodes, *ensembles} - after - set(chip), chip, after)


def refusal(cells: nengo.Ensemble, reason: str, way_out: str = "Change that") -> BackendError:
    """The error for a population that cannot go on the chip."""
    return BackendError(
        f"Loihi cannot run {name_of(cells)}: {reason}. {way_out}, use another back end, or keep "
        "the population on the host with LoihiBackend(host=[its label])."
    )


def _check_neurons(cells: nengo.Ensemble, dt: float) -> None:
    neurons = on_one_clock(cells.neuron_type, None)[0]
    if type(neurons) not in _NEURONS:
        raise refusal(cells, f"the chip has no {type(neurons).__name__} neurons", "Use NoisyLIF")
    if cells.noise is not None:
        raise refusal(cells, "it has a noise process", "Use the neuron's own noise")
    if neurons.threshold <= neurons.reset:
        raise refusal(cells, "its threshold is not above its reset")
    refractory, longest = neurons.per_step(dt)[3], limits.REFRACTORY_STEPS
    if refractory > longest:
        reason = f"its refractory period is {refractory} steps, and the chip's longest is {longest}"
        raise refusal(cells, reason, f"Shorten it to {longest * dt * 1e3:.3g} ms")
    if neurons.tau > limits.DECAY_UNIT * dt:
        way_out = f"Shorten it to {limits.DECAY_UNIT * dt * 1e3:.3g} ms"
        raise refusal(cells, "its tau is too long for a 12-bit decay", way_out)


def _check_inputs(cells: nengo.Ensemble, incoming: list[nengo.Connection]) -> None:
    for conn in incoming:
        if rules := [type(rule.learning_rule_type).__name__ for rule in rules_of(conn)]:
            reason = f"{name_of(conn)} learns by {' and '.join(rules)}"
            raise refusal(cells, reason, "Train on the host and build it with frozen weights")
    for conn in incoming:
        for part, known in [(conn.synapse, _SYNAPSES), (conn.transform, _TRANSFORMS)]:
            if type(part) not in known:
                raise refusal(cells, f"the chip has no {type(part).__name__} for {name_of(conn)}")
        ends = conn.pre_obj, conn.post_obj
        if not (all(isinstance(end, Neurons) for end in ends) and emits_spikes(ends[0].ensemble)):
            reason = f"{name_of(conn)} does not carry spikes from `.neurons` to `.neurons`"
            raise refusal(cells, reason)
    synapses = (on_one_clock(cells.neuron_type, conn.synapse)[1] for conn in incoming)
    if len({getattr(synapse, "tau", 0) for synapse in synapses}) > 1:
        raise refusal(cells, "a neuron has one current, so all its inputs need the same Lowpass")


def _check_outputs(network: nengo.Network, chip: list[nengo.Ensemble], after: set[Any]) -> None:
    for conn in network.all_connections:
        if owner(conn) in after and isinstance(conn.pre_obj, nengo.Ensemble):
            raise BackendError(f"Loihi cannot decode {name_of(conn)}. Connect from `.neurons`.")
    for probe in network.all_probes:
        if owner(probe.obj) in chip and not probes_output(probe):
            reason = f"its {probe.attr!r} is probed, and only spikes leave the chip"
            raise refusal(owner(probe.obj), reason, "Probe its `.neurons`")
