"""What a network needs on Loihi. Neither the chip nor NengoLoihi is needed to work it out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import nengo
import numpy as np

from nengo_binloc.backends.host import StreamedNetwork
from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.loihi.cores import Core, chips_for, excess, pack
from nengo_binloc.backends.loihi.lowering import FIXED, RELAYS, Circuit, Synapses, lower
from nengo_binloc.backends.loihi.partition import partition_network
from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.circuit.projections import owner
from nengo_binloc.spiking.circuits import through
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.spiking.learning import ReSuMe
from nengo_binloc.spiking.processes import SpikeCounter

SOURCE = (
    "pre-silicon figures of Davies et al. (2018), from all neurons idle to all active; "
    "without static power, routing, synchronisation, the host and the link to it"
)
# NxSDK counts a probe's spikes in one of a limited number of counters. Neither NengoLoihi's source
# nor its threads give that number; its pull request 281 shows the error for too many.
PROBE_LIMIT = "NxSDK limits these, to a number that is not published"
_UPDATE_ENERGY = np.array([52e-12, 81e-12])  # J for a neuron's step: idle, active
_UPDATE_TIME = np.array([5.3e-9, 8.4e-9])  # s, likewise
_EVENT_ENERGY = 23.6e-12  # J for a spike at a synapse
_EVENT_TIME = 3.5e-9  # s, within a core
_LEARNING_ENERGY, _LEARNING_TIME = 120e-12, 6.1e-9  # J and s, for an update of a weight


@dataclass(frozen=True)
class Resources:
    """Sizes are those of the layout; rates are counted for one sound; the rest is estimated.

    Attributes
    ----------
    neurons
        On the chip, of which ``relays`` only delay spikes.
    host_neurons
        The encoders, which stay on the host.
    excess
        Which limit of the board the network passes, in words; None if it fits.
    input_spikes_per_second
        From the host, one for each axon of each core that a spike enters.
    spikes_per_second, synaptic_events_per_second
        On the chip.
    estimated_power_low, estimated_power_high
        W; see `SOURCE`.
    estimated_step_time_low, estimated_step_time_high
        The busiest core's mean step, s.
    estimated_real_time
        Whether even the higher is within the chip's ``step``, s. That is of the cores alone.
    probes, output_spikes_per_second
        The neurons whose spikes leave the chip, and those spikes.
    plastic_synapses, traced_axons
        Those of the ``synapses`` that learn, and their axons, which each take a second place.
    weight_updates_per_second
        One for each spike at either end of a plastic synapse; with ReSuMe, one in every step.
    """

    neurons: int
    relays: int
    host_neurons: int
    synapses: int
    cores: int
    chips: int
    excess: str | None
    input_spikes_per_second: float
    spikes_per_second: float
    synaptic_events_per_second: float
    estimated_power_low: float
    estimated_power_high: float
    estimated_step_time_low: float
    estimated_step_time_high: float
    estimated_real_time: bool
    probes: int
    output_spikes_per_second: float
    step: float
    plastic_synapses: int
    traced_axons: int
    weight_updates_per_second: float


def resources(
    network: HearingNetwork, sound: Iterable[np.ndarray], chips: int = 1, delays: str = "host"
) -> Resources:
    """Lay ``network`` out, and count its spikes on the native engine.

    ``sound`` comes as (samples, 2) pieces of whole frames; the rest is as for `LoihiBackend`.
    """
    circuit, cores = _laid_out(network, delays)
    rates, on_host = _firing_rates(network, circuit, sound), circuit.first_on_chip
    sizes = np.array([len(core.neurons) for core in cores])
    events = np.array([rates[core.synapses.sender].sum() for core in cores])
    axons = Synapses.joined([core.synapses.rows(core.synapses.axons()[0]) for core in cores])
    entering = axons.sender
    dt = network.dt * circuit.period
    updates = np.array([_weight_updates(circuit, core.synapses, rates, dt) for core in cores])
    power = sizes.sum() * _UPDATE_ENERGY / dt + events.sum() * _EVENT_ENERGY
    power += updates.sum() * _LEARNING_ENERGY
    busy = dt * (events * _EVENT_TIME + updates * _LEARNING_TIME)
    step = np.max(sizes * _UPDATE_TIME[:, None] + busy, axis=1)
    on_chip = set(circuit.lateness)
    read = {owner(conn.pre_obj) for conn in network.all_connections if owner(conn) not in on_chip}
    probed = sorted(neuron for cells in read & on_chip for neuron in circuit.neurons[cells])
    return Resources(
        neurons=int(sizes.sum()),
        relays=len(circuit.repeated),
        host_neurons=sum(e.n_neurons for e in network.all_ensembles if e not in circuit.lateness),
        synapses=len(circuit.synapses.sender),
        cores=len(cores),
        chips=chips_for(len(cores)),
        excess=excess(cores, chips),
        input_spikes_per_second=float(rates[entering[entering < on_host]].sum()),
        spikes_per_second=float(rates[on_host:].sum()),
        synaptic_events_per_second=float(events.sum()),
        estimated_power_low=float(power[0]),
        estimated_power_high=float(power[1]),
        estimated_step_time_low=float(step[0]),
        estimated_step_time_high=float(step[1]),
        estimated_real_time=bool(step[1] <= dt),
        probes=len(probed),
        output_spikes_per_second=float(rates[probed].sum()),
        step=dt,
        plastic_synapses=int(np.sum(circuit.synapses.rule != FIXED)),
        traced_axons=int(np.sum(axons.rule != FIXED)),
        weight_updates_per_second=float(updates.sum()),
    )


def _weight_updates(circuit: Circuit, synapses: Synapses, rates: np.ndarray, dt: float) -> float:
    plastic = synapses.rows(synapses.rule != FIXED)
    taught = np.array([isinstance(each.code.rule, ReSuMe) for each in circuit.plastic], bool)
    spikes = rates[plastic.sender] + rates[plastic.target]
    return np.where(taught[plastic.rule], 1 / dt, spikes).sum()


def channels_that_fit(
    build: Callable[[int], HearingNetwork], channels: int, chips: int = 1, delays: str = "host"
) -> int | None:
    """A number of channels, at most ``channels``, with which ``build``'s network fits; or None.

    It is lowered in proportion to the excess until the layout fits, so it is near the most.
    """
    room = chips * limits.CORES_PER_CHIP
    while (needed := len(_laid_out(build(channels), delays)[1])) > room:
        if channels == 1:
            return None
        channels = max(channels * room // needed, 1)
    return channels


def _laid_out(network: HearingNetwork, delays: str) -> tuple[Circuit, list[Core]]:
    circuit = lower(network, partition_network(network, network.dt), network.dt, delays)
    return circuit, pack(circuit)


def _firing_rates(
    network: HearingNetwork, circuit: Circuit, sound: Iterable[np.ndarray]
) -> np.ndarray:
    """Of each neuron of the circuit, Hz."""
    streamed, probes = StreamedNetwork(network), []
    with streamed:
        for cells in (cells for cells in circuit.neurons if cells != RELAYS):
            counter = SpikeCounter(cells.n_neurons, network.frame * network.dt)
            node = through(cells.neurons, counter, "activity")
            probes.append(nengo.Probe(node, sample_every=counter.period(network.dt)))
    counts = np.zeros(sum(probe.size_in for probe in probes))
    with Simulator(streamed, network.dt, 0, progress_bar=False) as sim:
        for piece in sound:
            streamed.stream.push(piece)
            sim.run_steps(len(piece))
            counts += np.concatenate([sim.data[probe].sum(axis=0) for probe in probes])
            sim.clear_probes()
        sizes = [
            (cells.n_neurons, len(own)) for cells, own in circuit.neurons.items() if cells != RELAYS
        ]
        copies = np.concatenate([np.full(size, unrolled // size) for size, unrolled in sizes])
        counts = np.repeat(counts / copies, copies)
        return np.concatenate([counts, counts[circuit.repeated]]) / sim.time
