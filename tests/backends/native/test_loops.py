"""Seeded random networks of the vocabulary, with loops, against nengo.Simulator."""

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc

RATE, STEPS = 10000, 400
DT = 1 / RATE
SLOW = {"tau": 2e-3, "noise": 0}
# Each type, and the factor that makes a weight of 1 about a threshold's worth of one spike.
NEURONS = [
    (binloc.NoisyLIF(refractory=1e-3, **SLOW), 2e-5),
    (binloc.NoisyLIF(refractory=0, reset=-3e-3, **SLOW), 2e-5),
    (binloc.CoincidenceDetector(refractory=5e-4, **SLOW), 1e-2),
    (binloc.CoincidenceDetector(tau=0, noise=0), 2e-2),
    (binloc.AdEx(refractory=1e-3, impulses=True, **SLOW), 4e-2),
]
SYNAPSES = [None, None, nengo.Lowpass(0), nengo.Lowpass(3e-4), binloc.SquarePulse(2.5e-4)]


def connect(rng, pre, post, scale, closes_a_loop):
    """Excitation forward, and mostly inhibition backward."""
    parts = [slice(None), slice(None), slice(1, None, 2), [2, 0]]
    source, target = (end[parts[rng.integers(len(parts))]] for end in (pre, post))
    shape, synapse = (target.size_in, source.size_out), SYNAPSES[rng.integers(len(SYNAPSES))]
    low, high = (-0.8, 0.4) if closes_a_loop else (0.1, 1.1)
    if rng.random() < 0.6 or (closes_a_loop and synapse is None):
        fans = (shape[0], rng.integers(2, 11))
        ends = rng.integers(shape[1], size=fans), np.arange(shape[0])[:, None]
        delays = rng.integers(closes_a_loop, rng.choice([2, 5, 90]), size=fans) * DT
        transform = binloc.DelayedSparse(shape, *ends, rng.uniform(low, high, fans) * scale, delays)
    else:
        transform = rng.uniform(low, high, shape) * scale * min(6 / shape[1], 1)
    nengo.Connection(source, target, transform=transform, synapse=synapse)


def random_network(seed):
    rng = np.random.default_rng(seed)
    with nengo.Network(seed=seed) as network:
        sound = nengo.Node(binloc.SoundSource(rng.standard_normal((STEPS, 2)), RATE))
        cochlea = nengo.Node(binloc.Cochlea(np.linspace(200, 900, 5), RATE))
        fibres = binloc.population(10, binloc.PhaseLocking(["crossing", "peak"][seed % 2]))
        nengo.Connection(sound, cochlea, synapse=None)
        nengo.Connection(cochlea, fibres.neurons, synapse=None)
        layers = [(fibres.neurons, None)]
        for kind in rng.integers(len(NEURONS), size=rng.integers(2, 5)):
            neuron, scale = NEURONS[kind]
            cells = binloc.population(int(rng.choice([3, 8, 17, 40])), neuron).neurons
            for pre in {0: layers[0][0], len(layers) - 1: layers[-1][0]}.values():
                connect(rng, pre, cells, scale, False)
            layers.append((cells, scale))
        for _ in range(rng.integers(1, 4)):
            first, last = np.sort(rng.integers(1, len(layers), size=2))
            connect(rng, layers[last][0], *layers[first], True)
        spikes = [nengo.Probe(cells) for cells, _ in layers[1:]]
        states = [
            nengo.Probe(cells, rng.choice(["voltage", "input"]).item())
            for cells, _ in layers[1:]
            if rng.random() < 0.5
        ]
    return network, spikes, states


def simulate(simulator, network, **options):
    with simulator(network, DT, seed=0, progress_bar=False, **options) as sim:
        sim.run_steps(STEPS)
    return sim


def assert_native_and_the_same(network, spikes, states=()):
    ours, reference = simulate(binloc.Simulator, network), simulate(nengo.Simulator, network)
    assert "Nengo's operators" not in ours.plan
    assert "step by step" in ours.plan
    assert sum(np.count_nonzero(reference.data[probe]) for probe in spikes) > 50
    for probe in spikes:
        assert np.array_equal(ours.data[probe] > 0, reference.data[probe] > 0)
    for probe in states:
        expected = reference.data[probe]
        np.testing.assert_allclose(ours.data[probe], expected, atol=2e-3 * np.abs(expected).max())
    return ours


@pytest.mark.parametrize("seed", range(60))
def test_a_random_network_with_loops_gives_the_references_spikes_in_any_blocks(seed):
    network, spikes, states = random_network(seed)
    ours = assert_native_and_the_same(network, spikes, states)
    again = simulate(binloc.Simulator, network, block=[1, 7, 64][seed % 3], threads=3)
    assert all(np.array_equal(ours.data[probe], again.data[probe]) for probe in network.probes)


def driven(neuron=NEURONS[0][0]):
    cells = binloc.population(20, neuron)
    drive = np.random.default_rng(0).uniform(0, 0.06, (STEPS, 20))
    nengo.Connection(nengo.Node(binloc.SoundSource(drive, RATE)), cells.neurons, synapse=None)
    return cells.neurons


def through_a_passthrough(cells):
    pool = nengo.Node(size_in=1)
    nengo.Connection(cells, pool, transform=np.ones((1, 20)), synapse=1e-3)
    nengo.Connection(pool, cells, transform=np.full((20, 1), -2e-6), synapse=None)


def depressing(cells):
    synapse = binloc.TsodyksMarkram(strength=-0.3)
    nengo.Connection(cells, cells, transform=np.roll(np.eye(20), 1, axis=0), synapse=synapse)


@pytest.mark.parametrize("close_the_loop", [through_a_passthrough, depressing])
def test_a_loop_changes_the_spikes_as_in_the_reference(close_the_loop):
    with nengo.Network(seed=0) as network:
        probe = nengo.Probe(cells := driven())
    without = simulate(binloc.Simulator, network).data[probe]
    with network:
        close_the_loop(cells)
        voltage = nengo.Probe(cells[3:9], "voltage", synapse=1e-3, sample_every=7 * DT)
    ours = assert_native_and_the_same(network, [probe], [voltage])
    assert ours.data[probe].sum() < 0.95 * without.sum()


def test_probing_the_voltage_of_noisy_neurons_leaves_their_spikes():
    with nengo.Network(seed=0) as network:
        probe = nengo.Probe(cells := driven(binloc.NoisyLIF(2e-3, noise=2e-3)))
    plain = simulate(binloc.Simulator, network).data[probe]
    with network:
        nengo.Probe(cells, "voltage")
    assert plain.any()
    assert np.array_equal(simulate(binloc.Simulator, network).data[probe], plain)


def test_a_synapse_of_half_a_million_steps_does_not_drift():
    tau, steps = 5e5 * DT, 10**6
    with nengo.Network(seed=0) as network:
        cells = binloc.population(1, NEURONS[0][0]).neurons
        every_step = binloc.population(1, binloc.NoisyLIF(0, refractory=0, noise=0), bias=1)
        nengo.Connection(every_step.neurons, cells, transform=1e-3 * DT, synapse=tau)
        probe = nengo.Probe(cells, "input", sample_every=steps * DT)
    with binloc.Simulator(network, DT, progress_bar=False) as sim:
        sim.run_steps(steps)
    assert sim.data[probe][-1] == pytest.approx(1e-3 * (1 - np.exp(-2)), rel=1e-5)
