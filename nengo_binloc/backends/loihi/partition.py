"""Deciding what runs on the chip, and refusing by name what it cannot run."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import nengo

from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.native.planning.support import probes_output
from nengo_binloc.backends.parts import downstream
from nengo_binloc.circuit.layers import Target, check_layer, stand_in
from nengo_binloc.circuit.projections import name_of, owner
from nengo_binloc.errors import BackendError
from nengo_binloc.spiking.neurons import NoisyLIF
from nengo_binloc.spiking.synapses import SquarePulse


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
        check_layer(cells, [c for c in network.all_connections if owner(c) is cells], CHIP)
        _check_neurons(cells, dt)
    after = downstream(network, chip) - set(chip)
    _check_outputs(network, chip, after)
    return Partition({*network.all_nodes, *ensembles} - after - set(chip), chip, after)


def refusal(cells: nengo.Ensemble, reason: str, way_out: str = "Change that") -> BackendError:
    """The error for a population that cannot go on the chip."""
    return BackendError(
        f"Loihi cannot run {name_of(cells)}: {reason}. {way_out}, use another back end, or keep "
        "the population on the host with LoihiBackend(host=[its label])."
    )


CHIP = Target("the chip", refusal, (nengo.Lowpass, SquarePulse))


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


def _check_outputs(network: nengo.Network, chip: list[nengo.Ensemble], after: set[Any]) -> None:
    for conn in network.all_connections:
        if owner(conn) in after and isinstance(conn.pre_obj, nengo.Ensemble):
            raise BackendError(f"Loihi cannot decode {name_of(conn)}. Connect from `.neurons`.")
    for probe in network.all_probes:
        if owner(probe.obj) in chip and not probes_output(probe):
            reason = f"its {probe.attr!r} is probed, and only spikes leave the chip"
            raise refusal(owner(probe.obj), reason, "Probe its `.neurons`")
