"""Each way in which the engine can run a population, against nengo.Simulator."""

import nengo
import numpy as np
import pytest

from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.spiking.circuits import delay_line_detectors, one_to_one, through
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.learning import STDP, ReSuMe
from nengo_binloc.spiking.neurons import (
    AdEx,
    CoincidenceDetector,
    NoisyLIF,
    PhaseLocking,
    population,
)
from nengo_binloc.spiking.processes import Cochlea, SoundSource, SpikeCounter
from nengo_binloc.spiking.synapses import SquarePulse, TsodyksMarkram
from nengo_binloc.spiking.trains import SpikeTrains

RATE = 44100
DT = 1 / RATE


def ears(seed=0, compress=False):
    sound = np.random.default_rng(seed).standard_normal((RATE // 2, 2))
    cochlea = nengo.Node(Cochlea(np.linspace(300, 3000, 10), RATE, compress=compress))
    nengo.Connection(nengo.Node(SoundSource(sound, RATE)), cochlea, synapse=None)
    return cochlea


def fibres():
    cells = population(20, PhaseLocking())
    nengo.Connection(ears(), cells.neurons, synapse=None)
    return cells.neurons


def random_wiring(size, fan_in, low, high, inputs=20):
    rng, shape = np.random.default_rng(1), (size, fan_in)
    weights, delays = rng.uniform(low, high, shape), rng.uniform(0, 3e-3, shape)
    pre = rng.integers(inputs, size=shape)
    return DelayedSparse((size, inputs), pre, np.arange(size)[:, None], weights, delays)


def encoders(neuron, transform):
    cells = population(transform.size_out, neuron)
    nengo.Connection(ears(compress=True), cells.neurons, transform=transform, synapse=None)
    return cells


def detectors(neuron, fan_in, low, high, synapse=None, bias=0.0):
    cells = population(37, neuron, bias=bias)
    wiring = random_wiring(37, fan_in, low, high)
    nengo.Connection(fibres(), cells.neurons, transform=wiring, synapse=synapse)
    return cells


def shared(gain):
    post = np.arange(20 * 19)
    return DelayedSparse((len(post), 20), post // 19, post, gain * (1 + post % 19 / 19))


def phase_locked(neuron):
    cells = population(20, neuron)
    nengo.Connection(ears(), cells.neurons, synapse=None)
    return cells


def facilitating():
    cells = population(20, NoisyLIF(noise=0, refractory=1e-3))
    nengo.Connection(fibres(), cells.neurons, synapse=TsodyksMarkram(strength=0.3))
    return cells


def sliced():
    cells, pre = population(12, CoincidenceDetector(noise=0)), fibres()
    nengo.Connection(pre[3:9], cells.neurons[::2], transform=4.1e-3, synapse=None)
    matrix = np.random.default_rng(2).uniform(0, 5e-3, (4, 3))
    nengo.Connection(pre[[1, 17, 5]], cells.neurons[4:8], transform=matrix, synapse=None)
    sparse = nengo.Sparse((12, 20), indices=[(1, 2), (11, 19)], init=[6e-3, 7e-3])
    nengo.Connection(pre, cells.neurons, transform=sparse, synapse=None)
    return cells


QUIET = {"noise": 0, "refractory": 1e-3}
CIRCUITS = {
    "shared input": lambda: encoders(NoisyLIF(**QUIET), shared(0.05)),
    "delayed values": lambda: encoders(NoisyLIF(**QUIET), random_wiring(37, 3, 0.01, 0.03)),
    "adex encoders": lambda: encoders(AdEx(tau=1e-3, **QUIET), shared(0.2)),
    "crossings": lambda: phase_locked(PhaseLocking(contrast=1.0, tau=5e-3)),
    "peaks": lambda: phase_locked(PhaseLocking("peak", threshold=0.05)),
    "events": lambda: detectors(CoincidenceDetector(**QUIET), 5, -1e-3, 5e-3),
    "events into a current": lambda: detectors(NoisyLIF(**QUIET), 5, 0, 4e-6),
    "and": lambda: detectors(CoincidenceDetector(tau=0, noise=0), 2, 6e-3, 9e-3),
    "not quite and": lambda: detectors(CoincidenceDetector(tau=0, noise=0), 2, 3e-3, 12e-3),
    "biased": lambda: detectors(CoincidenceDetector(noise=0), 3, 1e-3, 4e-3, bias=3.0),
    "adex detectors": lambda: detectors(AdEx(tau=1e-3, impulses=True), 3, 5e-3, 15e-3),
    "pulses": lambda: detectors(NoisyLIF(**QUIET), 2, 2e-6, 6e-6, SquarePulse(8e-5)),
    "long pulses": lambda: detectors(NoisyLIF(**QUIET), 2, 2e-6, 6e-6, SquarePulse(1e-3)),
    "many pulses": lambda: detectors(NoisyLIF(**QUIET), 12, 0, 1.5e-6, SquarePulse(8e-5)),
    "lowpass": lambda: detectors(NoisyLIF(**QUIET), 4, 1e-6, 3e-6, nengo.Lowpass(2e-3)),
    "facilitating": facilitating,
    "sliced": sliced,
}


def probed(circuit):
    with nengo.Network(seed=0) as network:
        return network, [nengo.Probe(circuit().neurons)]


def record(simulator, network, probes, steps, **options):
    with simulator(network, dt=DT, progress_bar=False, **options) as sim:
        sim.run_steps(steps)
        if simulator is Simulator:
            assert all(map(sim.runs_natively, network.all_ensembles))
    return [sim.data[probe] for probe in probes]


@pytest.mark.parametrize("name", CIRCUITS)
def test_without_noise_the_spikes_are_the_references(name):
    network, probes = probed(CIRCUITS[name])
    (expected,) = record(nengo.Simulator, network, probes, 2500)
    (spikes,) = record(Simulator, network, probes, 2500)
    assert np.count_nonzero(expected) > 30
    # float32 can move a spike whose voltage is within about 1e-6 of the threshold.
    assert np.count_nonzero(spikes != expected) <= 0.005 * np.count_nonzero(expected)
    assert np.array_equal(spikes, record(Simulator, network, probes, 2500, block=97)[0])


def noisy_detectors(neuron, weight):
    cells = population(400, neuron)
    wiring = DelayedSparse((400, 20), [2, 12], np.arange(400)[:, None], weight)
    nengo.Connection(fibres(), cells.neurons, transform=wiring, synapse=None)
    return cells


NOISY = {
    "encoders": lambda: encoders(NoisyLIF(), shared(0.025)),
    "noise alone": lambda: population(400, NoisyLIF(noise=2e-3), bias=5e-3),
    "adex": lambda: encoders(AdEx(tau=1e-3, noise=2e-3), shared(0.08)),
    "event-driven detectors": lambda: noisy_detectors(CoincidenceDetector(), 3.3e-3),
    "quick detectors": lambda: noisy_detectors(CoincidenceDetector(tau=1e-4), 5.5e-3),
    "very noisy detectors": lambda: noisy_detectors(CoincidenceDetector(noise=3e-3), 2e-3),
}


@pytest.mark.parametrize("name", NOISY)
def test_with_noise_the_statistics_are_the_references(name):
    network, probes = probed(NOISY[name])
    (expected,) = record(nengo.Simulator, network, probes, 6000)
    (spikes,) = record(Simulator, network, probes, 6000)
    ours, theirs = ((s > 0).reshape(60, -1).sum(axis=1) for s in (spikes, expected))
    assert theirs.sum() > 1000
    assert abs(ours.sum() - theirs.sum()) < 3.5 * np.sqrt(2 * theirs.sum())
    assert np.mean((ours - theirs) ** 2 / np.maximum(ours + theirs, 1)) < 1.6  # Poisson gives 1


@pytest.mark.parametrize("name", NOISY)
def test_the_seed_alone_sets_the_noise(name):
    network, probes = probed(NOISY[name])
    (spikes,) = record(Simulator, network, probes, 3000, threads=1, seed=1)
    for options in [{"threads": 2}, {"threads": 3, "block": 1000}, {"block": 7}]:
        assert np.array_equal(
            spikes, record(Simulator, network, probes, 3000, seed=1, **options)[0]
        )
    assert not np.array_equal(spikes, record(Simulator, network, probes, 3000, seed=2)[0])


@pytest.mark.parametrize("also_probed", [False, True])
@pytest.mark.parametrize("block", [50, 4096])
def test_counts_are_the_references(also_probed, block):
    with nengo.Network(seed=0) as network:
        cells, counter = CIRCUITS["and"](), SpikeCounter(37, 0.01)
        node = nengo.Node(counter)
        nengo.Connection(cells.neurons, node, synapse=None)
        probes = [nengo.Probe(node), nengo.Probe(node, sample_every=counter.period(DT))]
        probes += [nengo.Probe(cells.neurons)] if also_probed else []
    expected = record(nengo.Simulator, network, probes, 2000)
    assert expected[1].shape == (4, 37)
    assert expected[1].sum() > 30
    for ours, theirs in zip(
        record(Simulator, network, probes, 2000, block=block), expected, strict=True
    ):
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("synapse", [None, nengo.Lowpass(1e-3)])
@pytest.mark.parametrize("wiring", ["dense", "delayed"])
@pytest.mark.parametrize("rule", ["stdp", "resume"])
def test_learning_is_the_references(rule, wiring, synapse):
    with nengo.Network(seed=0) as network:
        pre, cells = fibres(), population(9, CoincidenceDetector(**QUIET))
        nengo.Connection(pre[:9], cells.neurons, transform=1e-3, synapse=None)
        dense = np.random.default_rng(0).uniform(0, 2e-3, (6, 12))
        conn = nengo.Connection(
            pre[4:16],
            cells.neurons[2:8],
            transform=dense if wiring == "dense" else random_wiring(6, 10, 0, 2e-3, 12),
            synapse=synapse,
            learning_rule_type=STDP(1e-4, 1e-4, 1e-3, 2e-3, 0, 2e-3)
            if rule == "stdp"
            else ReSuMe(1e-5, 1e-3, 0.1),
        )
        pause = nengo.Node(lambda t: -1.0 * (0.02 < t < 0.03))
        nengo.Connection(pause if rule == "stdp" else pre[:6], conn.learning_rule, synapse=None)
        probes = [nengo.Probe(cells.neurons), nengo.Probe(conn, "weights", sample_every=0.007)]
        for trace in ("pre_trace", "post_trace"):
            probes.append(nengo.Probe(conn.learning_rule, trace, sample_every=0.011))
    expected = record(nengo.Simulator, network, probes, 2500)
    assert np.count_nonzero(expected[0][:, 2:8]) > 20
    assert np.abs(expected[1][-1] - expected[1][0]).max() > 1e-4
    for ours, theirs in zip(record(Simulator, network, probes, 2500), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("block", [None, 97])
def test_counts_of_sparse_coincidences_are_the_references(block):
    spikes = np.random.default_rng(0).random((3000, 8)) < 0.015
    with nengo.Network(seed=0) as network:
        relay = CoincidenceDetector(tau=0, threshold=0.5, noise=0)
        cells = delay_line_detectors(
            one_to_one(nengo.Node(SpikeTrains(spikes, DT)), relay, "in"), 70, "out"
        )
        counter = SpikeCounter(cells.n_neurons, 441 * DT)
        probes = [
            nengo.Probe(through(cells.neurons, counter, "counts"), sample_every=counter.period(DT))
        ]
    (expected,) = record(nengo.Simulator, network, probes, 3000)
    assert expected.sum() > 200
    assert np.array_equal(record(Simulator, network, probes, 3000, block=block)[0], expected)
