"""From Nengo's connections to the chip's synapses, which have no delays and no pulse shapes.

Every spike takes one step to arrive. A synapse that is to take longer reads a delayed copy of its
source, from a delay line on the host or from a chain of relay neurons on the chip. All synapses
with the same source and delay share that copy.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import nengo
import numpy as np
from nengo.builder import Model

from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.loihi.microcode import (
    Microcode,
    derive,
    shortest_interval,
    weight_range,
)
from nengo_binloc.backends.loihi.partition import CHIP, Partition, refusal
from nengo_binloc.backends.loihi.quantise import (
    RELAY_WEIGHT,
    Compartments,
    quantise,
    relays,
)
from nengo_binloc.backends.loihi.unrolling import unrolled
from nengo_binloc.backends.parts import Part, pinned_seeds
from nengo_binloc.circuit.layers import Layer, lowered
from nengo_binloc.circuit.projections import Projection, name_of, owner
from nengo_binloc.errors import InputError

RELAYS = "relays"
FIXED = -1  # the rule of a synapse that does not learn


class Synapses(NamedTuple):
    """Columns, with a row for each synapse. Its ``sender``'s spikes are held ``wait`` steps.

    One that learns has its connection's number in `Circuit.plastic` as its ``rule``, and its place
    among that connection's weights as its ``row``.
    """

    sender: np.ndarray
    wait: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    exponent: np.ndarray
    rule: np.ndarray
    row: np.ndarray

    @classmethod
    def joined(cls, tables: Sequence["Synapses"]) -> "Synapses":
        empty = np.zeros((len(cls._fields), 0), np.int64)
        return cls(*map(np.concatenate, zip(empty, *tables, strict=True)))

    def rows(self, index: Any) -> "Synapses":
        return Synapses(*(column[index] for column in self))

    def axons(self) -> tuple[np.ndarray, np.ndarray]:
        """The first row of each kind of sender, wait and format, and each row's kind."""
        lines, formats = self.sender * (self.wait.max(initial=0) + 1) + self.wait, self._formats()
        keys = lines * (formats.max(initial=0) + 1) + formats
        return np.unique(keys, return_index=True, return_inverse=True)[1:]

    def formats(self) -> list["Synapses"]:
        """A table for each exponent and rule."""
        formats = self._formats()
        return [self.rows(formats == each) for each in np.unique(formats)]

    def _formats(self) -> np.ndarray:
        return (self.rule - FIXED) * 16 + self.exponent - limits.LEAST_EXPONENT


class Plastic(NamedTuple):
    """A connection that learns, with its ``initial`` weights in levels, and their exponent."""

    projection: Projection
    code: Microcode
    initial: np.ndarray
    exponent: int


@dataclass(frozen=True)
class Circuit:
    """A network in the chip's terms. Neurons are numbered: the host's, the chip's, then relays.

    Attributes
    ----------
    neurons
        The numbers of each Ensemble that sends to the chip or is on it, and of `RELAYS`.
    compartments
        The settings of those on the chip.
    synapses
        In the order of their targets. Only the host's spikes wait.
    repeated
        For each relay, the neuron whose spikes it carries.
    lateness
        By how many of the chip's steps each population's spikes follow the reference's.
    delays
        How each population's delays are made, in words.
    period
        The network's steps in one of the chip's. If there are several, fast neurons are `unrolled`.
    plastic
        The connections that learn.
    """

    neurons: dict[Any, range]
    compartments: dict[Any, Compartments]
    synapses: Synapses
    repeated: np.ndarray
    lateness: dict[Any, int]
    delays: dict[Any, str]
    period: int
    plastic: list[Plastic]

    @property
    def senders(self) -> list[Any]:
        """The Ensembles on the host that send to the chip."""
        return [cells for cells in self.neurons if cells not in self.compartments]

    @property
    def first_on_chip(self) -> int:
        """How many neurons the host has among them."""
        return sum(len(self.neurons[cells]) for cells in self.senders)

    @property
    def settling(self) -> int:
        """Steps of silence after which nothing is left of an input, if there is no loop or bias."""
        longest = self.synapses.wait.max(initial=0) + np.bincount(self.repeated, minlength=1).max()
        taus = [
            limits.DECAY_UNIT / max(np.min(decay), 1)
            for each in self.compartments.values()
            for decay in (each.current_decay, each.voltage_decay)
        ]
        # Each layer stops firing within a few time constants; then the voltages fade together.
        fading = 2 * sum(taus) + np.log(limits.VOLTAGE) * max(taus)
        return int(fading + (longest + limits.REFRACTORY_STEPS) * len(self.compartments))


def check_delays(delays: str) -> None:
    """Refuse an unknown way to delay the host's spikes."""
    if delays not in ("host", RELAYS):
        raise InputError(f"Loihi's delays must be 'host' or 'relays', not {delays!r}.")


def delays_for(network: nengo.Network, delays: str) -> str:
    """``delays``, unless the network, or one inside it, wants its delays on the chip."""
    check_delays(delays)
    parts = [network, *network.all_networks]
    return RELAYS if any(getattr(part, "delays_on_chip", False) for part in parts) else delays


def lower(network: nengo.Network, partition: Partition, dt: float, delays: str = "host") -> Circuit:
    """The chip's share of a network. ``delays`` says how the host's spikes are delayed."""
    delays = delays_for(network, delays)
    part = Part(network, partition.chip, without=partition.teachers)
    with pinned_seeds(network):
        model = part.build(Model(dt))
    incoming = ([c for c in part.connections if owner(c) is cells] for cells in partition.chip)
    pairs = zip(partition.chip, incoming, strict=True)
    layers, period = unrolled([lowered(*pair, model, CHIP) for pair in pairs])
    sizes = {cells: cells.n_neurons * period for cells in map(owner, part.feeds)}
    neurons, count = {}, 0
    for cells, size in (sizes | {layer.cells: layer.size for layer in layers}).items():
        neurons[cells], count = range(count, count + size), count + size
    first_relayed = 0 if delays == RELAYS else neurons[partition.chip[0]].start
    lateness, compartments, tables, words = _lateness(layers), {}, [], {}
    plastic: list[Plastic] = []
    for layer in layers:
        cells, bounds = layer.cells, _plastic_bounds(layer)
        table = _merged(layer, neurons, lateness, bounds, len(plastic))
        targets, axons = table.target - neurons[cells].start, table.axons()[1]
        compartments[cells], weights, exponents = quantise(layer, table.weight, targets, axons)
        for each in _plastic(layer, bounds, compartments[cells].scale, partition, dt):
            mine = table.rule == len(plastic)
            weights[mine], exponents[mine] = 0, each.exponent
            plastic.append(each)
        kept = (weights != 0) | (table.rule != FIXED)
        tables.append(table._replace(weight=weights, exponent=exponents).rows(kept))
        words[cells] = _delays_in_words(tables[-1], first_relayed)
    synapses, repeated = _relayed(Synapses.joined(tables), first_relayed, count)
    if len(repeated):
        neurons[RELAYS] = range(count, count + len(repeated))
        compartments[RELAYS] = relays(len(repeated))
    return Circuit(neurons, compartments, synapses, repeated, lateness, words, period, plastic)


def _lateness(layers: Sequence[Layer]) -> dict[Any, int]:
    """A population runs so late that even its quickest synapse has the step that a spike takes."""
    lateness = dict.fromkeys((layer.cells for layer in layers), 0)
    for _ in range(len(layers) + 1):
        before = dict(lateness)
        for cells, own in ((layer.cells, own) for layer in layers for own in layer.inputs):
            needed = lateness.get(own.source, 0) + 1 - int(own.delays.min()) - own.late
            lateness[cells] = max(lateness[cells], needed)
        if lateness == before:
            return lateness
    looped = next(cells for cells in lateness if lateness[cells] != before[cells])
    reason = "it depends on a loop that has fewer steps of delay than connections"
    raise refusal(looped, reason, "Give each connection a synapse")


def _merged(
    layer: Layer,
    neurons: dict[Any, range],
    lateness: dict[Any, int],
    bounds: dict[Any, tuple[float, float]],
    first_rule: int,
) -> Synapses:
    """One synapse for all fixed ones that join one axon to one neuron, in the order of targets.

    A plastic one has the largest weight that its ``bounds`` allow.
    """
    tables = []
    for own in layer.inputs:
        wait = own.delays + own.late + lateness[layer.cells] - lateness.get(own.source, 0) - 1
        sender, target = neurons[own.source].start + own.pre, neurons[layer.cells].start + own.post
        weights, rule, row = own.weights, FIXED + 0 * wait, np.arange(len(wait))
        if own.learns:
            weights = weights * max(np.abs(bounds[own.learns.connection]))
            rule[:] = first_rule + list(bounds).index(own.learns.connection)
        tables.append(Synapses(sender, wait, target, weights, 0 * wait, rule, row))
    table = Synapses.joined(tables)
    size = len(table.target)
    kinds = np.where(table.rule == FIXED, table.axons()[1], size + np.arange(size))
    keys = table.target * 2 * size + kinds
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    return table.rows(first)._replace(weight=np.bincount(same, table.weight))


def _plastic_bounds(layer: Layer) -> dict[Any, tuple[float, float]]:
    """The bounds of the weights of each connection that learns."""
    bounds = {}
    for own in layer.inputs:
        if own.learns:
            conn, effect = own.learns.connection, own.weights[0] / (1 - layer.current_decay[0])
            if np.ptp(own.weights) or effect <= 0:
                reason = f"{name_of(conn)} learns, so its neurons need one positive gain"
                raise refusal(layer.cells, reason)
            firing = (layer.threshold - (layer.reset or 0)) / effect
            bounds[conn] = weight_range(conn, own.learns.weights, firing)
    return bounds


def _plastic(
    layer: Layer, bounds: dict[Any, Any], scale: float, partition: Partition, dt: float
) -> Iterator[Plastic]:
    """The layer's connections that learn, where a volt is ``scale`` of the chip's units."""
    taught = {conn.post_obj.connection for conn in partition.teachers}
    # The engine notes one spike of a neuron in an epoch, and reads a rule's input at its end.
    ends = [end for conn in bounds for end in (conn.pre_obj, conn.post_obj)]
    longest = 1 if taught & set(bounds) else limits.EPOCH_STEPS
    epoch = min([longest, *(shortest_interval(end, dt) for end in ends)])
    for own in layer.inputs:
        if own.learns:
            conn, at_zero = own.learns.connection, limits.WEIGHT_UNIT / (own.weights[0] * scale)
            fill = max(np.abs(bounds[conn])) / at_zero / limits.UNSIGNED_WEIGHT
            exponent = max(int(np.ceil(np.log2(fill))), limits.LEAST_EXPONENT)
            options = {"late": own.late, "has_input": conn in taught}
            code = derive(conn, bounds[conn], at_zero * 2.0**exponent, dt, epoch=epoch, **options)
            initial = np.rint(own.learns.weights / code.level / code.spacing) * code.spacing
            yield Plastic(own.learns, code, initial.clip(code.low, code.high).astype(int), exponent)


def _relayed(table: Synapses, first_relayed: int, count: int) -> tuple[Synapses, np.ndarray]:
    """Give each sender from ``first_relayed`` on a chain of relays, up to its longest wait."""
    relayed = (table.wait > 0) & (table.sender >= first_relayed)
    lengths = np.zeros(count, dtype=np.int64)
    np.maximum.at(lengths, table.sender[relayed], table.wait[relayed])
    starts, repeated = count + np.cumsum(lengths) - lengths, np.arange(count).repeat(lengths)
    relay, zeros = count + np.arange(len(repeated)), np.zeros_like(repeated)
    behind = np.where(relay == starts[repeated], repeated, relay - 1)
    chains = Synapses(behind, zeros, relay, zeros + RELAY_WEIGHT, zeros, zeros + FIXED, zeros)
    senders = np.where(relayed, starts[table.sender] + table.wait - 1, table.sender)
    tapped = table._replace(sender=senders, wait=np.where(relayed, 0, table.wait))
    return Synapses.joined([tapped, chains]), repeated


def _delays_in_words(table: Synapses, first_relayed: int) -> str:
    relayed = table.sender[table.wait > 0] >= first_relayed
    used = {"delay lines on the host": (~relayed).any(), "relay neurons": relayed.any()}
    return " and ".join(kind for kind in used if used[kind]) or "no delays"
