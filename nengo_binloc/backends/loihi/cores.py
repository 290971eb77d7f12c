"""Splitting populations over cores, within the limits of the real chip."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.loihi.lowering import FIXED, RELAYS, Circuit, Synapses
from nengo_binloc.circuit.projections import name_of
from nengo_binloc.errors import BackendError

_BITS_PER_SYNAPSE = 8 + 10  # a weight, and one of 1,024 neurons
_HEADER_BITS = 10  # before each 64 synapses of an axon, which together fill whole words
_WORD = 64
_AXONS = limits.AXONS_PER_CORE


@dataclass(frozen=True)
class Core:
    """Some neurons of one population, the synapses onto them, and the limit that filled it."""

    population: Any
    neurons: range
    synapses: Synapses
    full_of: str


def demands(neurons: int, synapses: Synapses) -> dict[str, tuple[int, int]]:
    """What one core needs for these neurons and synapses, and what it has."""
    first, axons = synapses.axons()
    blocks, rest = np.divmod(np.bincount(axons), 64)
    places = np.where(synapses.rule[first] == FIXED, 1, limits.AXONS_PER_TRACE)

    def bits(count: Any) -> Any:
        return -(-(count * _BITS_PER_SYNAPSE + _HEADER_BITS) // _WORD) * _WORD * (count > 0)

    memory = int(np.sum(blocks * bits(64) + bits(rest)))
    return {
        "neurons": (neurons, limits.NEURONS_PER_CORE),
        "incoming axons": (int(places.sum()), limits.AXONS_PER_CORE),
        "bits of synapse memory": (memory, limits.SYNAPSE_BITS_PER_CORE),
    }


def pack(circuit: Circuit) -> list[Core]:
    """Fill cores with neighbouring neurons. NengoLoihi gives each population cores of its own."""
    cores = []
    for population in circuit.compartments:
        left = circuit.neurons[population]
        while left:
            cores.append(_fullest(circuit, population, left))
            left = left[len(cores[-1].neurons) :]
    # A core's outgoing axons depend on how its targets were split, so they are checked last.
    while crowded := [core for core, n in zip(cores, _outgoing(cores), strict=True) if n > _AXONS]:
        for core in crowded:
            at = next(i for i, other in enumerate(cores) if other is core)
            cores[at : at + 1] = _halves(circuit, core)
    return cores


def chips_for(cores: int) -> int:
    """How many chips hold this many cores."""
    return -(-cores // limits.CORES_PER_CHIP)


def excess(cores: list[Core], chips: int) -> str | None:
    """Which limit the cores pass on a board of ``chips``, in words; None if they fit."""
    if chips_for(len(cores)) <= chips:
        return None
    reasons = [core.full_of for core in cores]
    board = "1 chip has" if chips == 1 else f"{chips} chips have"
    return (
        f"It needs {len(cores):,} cores, and {board} {chips * limits.CORES_PER_CHIP:,}; "
        f"the limit that fills most of them is {max(reasons, key=reasons.count)}."
    )


def _core(circuit: Circuit, population: Any, neurons: range, full_of: str) -> Core:
    rows = slice(*np.searchsorted(circuit.synapses.target, [neurons.start, neurons.stop]))
    return Core(population, neurons, circuit.synapses.rows(rows), full_of)


def _fullest(circuit: Circuit, population: Any, left: range) -> Core:
    size, full_of = min(len(left), limits.NEURONS_PER_CORE), f"{limits.NEURONS_PER_CORE:,} neurons"
    while True:
        core = _core(circuit, population, left[:size], f"{full_of} a core")
        needs = demands(size, core.synapses)
        unit, (needed, most) = max(needs.items(), key=lambda item: item[1][0] / item[1][1])
        if needed <= most:
            return core
        if size == 1:
            raise _too_large(population, f"{needed:,} {unit}", most)
        size, full_of = max(size * most // needed, 1), f"{most:,} {unit}"


def _outgoing(cores: list[Core]) -> np.ndarray:
    senders = np.sort(np.concatenate([np.unique(core.synapses.sender) for core in cores]))
    bounds = [(core.neurons.start, core.neurons.stop) for core in cores]
    return np.diff(np.searchsorted(senders, bounds))[:, 0]


def _halves(circuit: Circuit, core: Core) -> list[Core]:
    half, full_of = len(core.neurons) // 2, f"{_AXONS:,} outgoing axons a core"
    if not half:
        raise _too_large(core.population, "too many outgoing axons", _AXONS)
    parts = core.neurons[:half], core.neurons[half:]
    return [_core(circuit, core.population, neurons, full_of) for neurons in parts]


def _too_large(population: Any, need: str, most: int) -> BackendError:
    name = "the relays" if population == RELAYS else name_of(population)
    return BackendError(
        f"Loihi cannot run {name}: a single neuron needs {need}, and a core has {most:,}. "
        "Give it fewer synapses or shorter pulses."
    )
