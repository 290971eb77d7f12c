"""From Nengo's connections to the chip's synapses, which have no delays and no pulse shapes.

Every spike takes one step to arrive. A synapse that is to take longer reads a delayed copy of its
source, from a delay line on the host or from a chain of relay neurons on the chip. All synapses
with the same source and delay share that copy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import nengo
import numpy as np
from nengo.builder import Model

from nengo_binloc.backends.loihi import limits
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
from nengo_binloc.circuit.projections import owner
from nengo_binloc.errors import InputError

RELAYS = "relays"


class Synapses(NamedTuple):
    """Columns, with a row for each synapse. Its ``sender``'s spikes are held ``wait`` steps."""

    sender: np.ndarray
    wait: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    exponent: np.ndarray

    @classmethod
    def joined(cls, tables: Sequence["Synapses"]) -> "Synapses":
        return cls(*map(np.concatenate, zip(*tables, strict=True)))

    def rows(self, index: Any) -> "Synapses":
        return Synapses(*(column[index] for column in self))

    def axons(self) -> tuple[np.ndarray, np.ndarray]:
        """The first row of each kind of sender, wait and exponent, and each row's kind."""
        keys = (self.sender * (self.wait.max(initial=0) + 1) + self.wait) * 16 + self.exponent
        return np.unique(keys, return_index=True, return_inverse=True)[1:]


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
    """

    neurons: dict[Any, range]
    compartments: dict[Any, Compartments]
    synapses: Synapses
    repeated: np.ndarray
    lateness: dict[Any, int]
    delays: dict[Any, str]
    period: int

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
    delays, part = delays_for(network, delays), Part(network, partition.chip)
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
    for layer in layers:
        table, cells = _merged(layer, neurons, lateness), layer.cells
        targets, axons = table.target - neurons[cells].start, table.axons()[1]
        compartments[cells], weights, exponents = quantise(layer, table.weight, targets, axons)
        tables.append(table._replace(weight=weights, exponent=exponents).rows(weights != 0))
        words[cells] = _delays_in_words(tables[-1], first_relayed)
    synapses, repeated = _relayed(Synapses.joined(tables), first_relayed, count)
    if len(repeated):
        neurons[RELAYS] = range(count, count + len(repeated))
        compartments[RELAYS] = relays(len(repeated))
    return Circuit(neurons, compartments, synapses, repeated, lateness, words, period)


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


def _merged(layer: Layer, neurons: dict[Any, range], lateness: dict[Any, int]) -> Synapses:
    """One synapse for all that join the same axon to the same neuron, in the order of targets."""
    tables = [Synapses(*np.zeros((5, 0), np.int64))]
    for own in layer.inputs:
        wait = own.delays + own.late + lateness[layer.cells] - lateness.get(own.source, 0) - 1
        sender, target = neurons[own.source].start + own.pre, neurons[layer.cells].start + own.post
        tables.append(Synapses(sender, wait, target, own.weights, 0 * wait))
    table = Synapses.joined(tables)
    keys = table.target * len(table.target) + table.axons()[1]
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    return table.rows(first)._replace(weight=np.bincount(same, table.weight))


def _relayed(table: Synapses, first_relayed: int, count: int) -> tuple[Synapses, np.ndarray]:
    """Give each sender from ``first_relayed`` on a chain of relays, up to its longest wait."""
    relayed = (table.wait > 0) & (table.sender >= first_relayed)
    lengths = np.zeros(count, dtype=np.int64)
    np.maximum.at(lengths, table.sender[relayed], table.wait[relayed])
    starts, repeated = count + np.cumsum(lengths) - lengths, np.arange(count).repeat(lengths)
    relay, zeros = count + np.arange(len(repeated)), np.zeros_like(repeated)
    behind = np.where(relay == starts[repeated], repeated, relay - 1)
    chains = Synapses(behind, zeros, relay, (zeros + RELAY_WEIGHT).astype(np.int32), zeros)
    senders = np.where(relayed, starts[table.sender] + table.wait - 1, table.sender)
    tapped = table._replace(sender=senders, wait=np.where(relayed, 0, table.wait))
    return Synapses.joined([tapped, chains]), repeated


def _delays_in_words(table: Synapses, first_relayed: int) -> str:
    relayed = table.sender[table.wait > 0] >= first_relayed
    used = {"delay lines on the host": (~relayed).any(), "relay neurons": relayed.any()}
    return " and ".join(kind for kind in used if used[kind]) or "no delays"
