"""Every object of the vocabulary on every back end, against nengo.Simulator.

A back end either matches the reference, or refuses the object by name.
"""

import functools
import inspect
import pkgutil

import nengo
import numpy as np
import pytest
from scipy.signal import lfilter

from nengo_binloc import spiking
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.errors import BackendError, MissingExtraError
from nengo_binloc.frontend.level import LevelScale
from nengo_binloc.spiking import processes, trains
from nengo_binloc.spiking.circuits import delay_line_detectors, one_to_one, through
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.spiking.learning import STDP, ReSuMe
from nengo_binloc.spiking.neurons import (
    AdEx,
    CoincidenceDetector,
    NoisyLIF,
    PeriodicLIF,
    PhaseLocking,
    population,
)
from nengo_binloc.spiking.receptive_fields import HeldRate, ReceptiveFields
from nengo_binloc.spiking.slow_neurons import CubaLIF, LevelChange
from nengo_binloc.spiking.synapses import SquarePulse, TsodyksMarkram

RATE, DT, STEPS = 44100, 1 / 44100, 1323
SOUND = np.random.default_rng(0).standard_normal((STEPS, 2))
TONE = 0.1 * np.sin(2 * np.pi * 2000 * np.arange(3000) / 100e3)  # Pa
FREQUENCIES = np.linspace(500, 3000, 10)
QUIET = {"noise": 0, "refractory": 1e-3}


@pytest.fixture(params=["native", "nengo-dl", "loihi"])
def backend(request):
    try:
        return get_backend(request.param)
    except MissingExtraError as error:
        pytest.skip(str(error))


def cochlea(ears=None, **options):
    ears = ears or nengo.Node(processes.SoundSource(SOUND, RATE))
    return through(ears, processes.Cochlea(FREQUENCIES, RATE, **options), "cochlea")


def fibres(source=None, neuron=None):
    return one_to_one(source or cochlea(), neuron or PhaseLocking(), "fibres").neurons


def wiring(size, fan_in, low, high, inputs=20):
    rng, shape = np.random.default_rng(1), (size, fan_in)
    weights, delays = rng.uniform(low, high, shape), rng.uniform(0, 2e-3, shape)
    pre = rng.integers(inputs, size=shape)
    return DelayedSparse((size, inputs), pre, np.arange(size)[:, None], weights, delays)


def cells(neuron, transform, synapse=None, source=None, bias=0.0):
    made = population(transform.size_out, neuron, "cells", bias)
    nengo.Connection(source or fibres(), made.neurons, transform=transform, synapse=synapse)
    return made.neurons


def pairs(source):
    """Detectors with no memory, which every back end must get exactly right."""
    transform = wiring(150, 5, 6e-3, 9e-3, source.size_out)
    return cells(CoincidenceDetector(tau=0, noise=0), transform, source=source)


def front_end():
    ears = through(
        nengo.Node(processes.SoundSource(SOUND, RATE)), processes.AutomaticGain(), "gain"
    )
    filtered = through(ears, processes.FirFilters(SOUND[:16].reshape(2, 1, 16), RATE), "filters")
    bands = cochlea(filtered)
    ramps = through(bands, processes.LevelCode(FREQUENCIES, LevelScale()), "ramps")
    regular = NoisyLIF(tau=0, threshold=0, refractory=5 * DT, noise=0)
    return pairs(fibres(ramps, regular))


def adapting():
    ears = through(nengo.Node(processes.SoundSource(SOUND, RATE)), processes.MiddleEar(), "ears")
    return pairs(fibres(cochlea(ears), PhaseLocking(contrast=0.7, tau=2e-3, release=10e-3)))


def given(process):
    relay = CoincidenceDetector(tau=0, threshold=0.5, noise=0)
    source = fibres(nengo.Node(process), relay)
    return cells(relay, wiring(50, 3, 1, 1, source.size_out), source=source)


def encoders(neuron, gain):
    transform = nengo.Dense((20, 20), np.eye(20) * gain)
    return pairs(cells(neuron, transform, source=cochlea(compress=True)))


def sliced():
    made, pre = population(12, CoincidenceDetector(noise=0)), fibres()
    nengo.Connection(pre[3:9], made.neurons[::2], transform=4.1e-3, synapse=None)
    matrix = np.random.default_rng(2).uniform(0, 5e-3, (4, 3))
    nengo.Connection(pre[[1, 17, 5]], made.neurons[4:8], transform=matrix, synapse=None)
    matrix = nengo.Sparse((12, 20), indices=[(1, 2), (11, 19)], init=[6e-3, 7e-3])
    nengo.Connection(pre, made.neurons, transform=matrix, synapse=None)
    return made.neurons


def drawn():
    weights, delays = nengo.dists.Uniform(6e-3, 9e-3), nengo.dists.Uniform(0, 2e-3)
    pre, post = np.indices((20, 30))
    return cells(
        CoincidenceDetector(0, noise=0), DelayedSparse((30, 20), pre[:5], post[:5], weights, delays)
    )


def recurrent():
    made = cells(CoincidenceDetector(0, noise=0), wiring(20, 1, 1, 1))
    ring = DelayedSparse((20, 20), range(20), np.roll(range(20), 1), 1, np.arange(1, 21) * DT)
    nengo.Connection(made, made, transform=ring, synapse=None)
    return made


def fields():
    rates = through(pairs(fibres())[:4], HeldRate(4, 5e-3, 8e-3), "rates")
    return through(rates, ReceptiveFields([0, 200, 700], 311, 2977, inputs=4), "fields")


# Each circuit ends in spikes. The number is the share of them that the chip's 8-bit weights and
# 12-bit decays may move by more than 0.1 ms; a word is what Loihi's refusal must name.
CIRCUITS = {
    "SoundSource Cochlea DelayedSparse CoincidenceDetector": (lambda: pairs(fibres()), 0),
    "AutomaticGain FirFilters LevelCode": (front_end, 0),
    "SpikeTrains": (lambda: given(trains.SpikeTrains(SOUND > 1, DT)), 0),
    "AuditoryNerve": (lambda: given(trains.AuditoryNerve(TONE, 2000, 200, "poisson", seed=1)), 0),
    "PhaseLocking": (lambda: pairs(fibres(neuron=PhaseLocking("peak", 0.01, 0.8, 5e-3))), 0),
    "MiddleEar, adapting": (adapting, 0),
    "NoisyLIF encoders": (lambda: encoders(NoisyLIF(**QUIET), 0.2), 0),
    "AdEx encoders": (lambda: encoders(AdEx(tau=1e-3, **QUIET), 0.4), 0),
    "two layers": (lambda: pairs(cells(CoincidenceDetector(0, noise=0), wiring(20, 1, 1, 1))), 0),
    "distributions": (drawn, 0),
    "a loop without a synapse": (recurrent, 0),
    "slices and Nengo's transforms": (sliced, 0.05),
    "inhibition": (lambda: cells(CoincidenceDetector(**QUIET), wiring(37, 5, -2e-3, 6e-3)), 0.05),
    "bias and reset": (
        lambda: cells(
            CoincidenceDetector(0.2e-3, reset=-4e-3, noise=0), wiring(37, 3, 3e-3, 6e-3), bias=1
        ),
        0.05,
    ),
    "SquarePulse": (
        lambda: cells(NoisyLIF(**QUIET), wiring(37, 2, 2e-6, 6e-6), SquarePulse(8e-5)),
        0.05,
    ),
    "Lowpass": (
        lambda: cells(NoisyLIF(**QUIET), wiring(37, 4, 1e-6, 3e-6), nengo.Lowpass(3e-4)),
        0.1,
    ),
    "many synapses": (
        lambda: cells(
            NoisyLIF(2e-3, refractory=0, noise=0),
            wiring(300, 12, -0.5e-6, 1.5e-6),
            nengo.Lowpass(3e-4),
        ),
        0.1,
    ),
    "many synapses, refractory": (
        lambda: cells(NoisyLIF(**QUIET), wiring(37, 12, 0, 1e-6), nengo.Lowpass(3e-4)),
        0.1,
    ),
    "a warm start": (lambda: pairs(fibres(neuron=PhaseLocking(contrast=0.9, warm_start=True))), 0),
    "AdEx": (lambda: cells(AdEx(tau=1e-3, impulses=True), wiring(37, 3, 5e-3, 15e-3)), "AdEx"),
    "TsodyksMarkram": (
        lambda: cells(NoisyLIF(**QUIET), nengo.Dense((20, 20), 1), TsodyksMarkram(strength=0.3)),
        "TsodyksMarkram",
    ),
    "HeldRate ReceptiveFields": (fields, 0),
}


def record(sim, probes, steps=STEPS):
    with sim:
        sim.run_steps(steps)
    return [sim.data[probe] for probe in probes]


def reference(network, probes, steps=STEPS):
    return record(nengo.Simulator(network, DT, progress_bar=False), probes, steps)


def unmatched(spikes, others, reach):
    """How many spikes have none of the others within ``reach`` steps."""
    near = sum(np.roll(others, shift, axis=0) for shift in range(-reach, reach + 1))
    return np.count_nonzero(spikes & (near == 0))


@functools.cache
def circuit(name):
    with nengo.Network(seed=0) as network:
        probe = nengo.Probe(CIRCUITS[name][0]())
    return network, probe, reference(network, [probe])[0]


@pytest.mark.parametrize("name", CIRCUITS)
def test_without_noise_the_spikes_are_the_references(request, backend, name):
    if (backend.name, name) == ("loihi", "many synapses"):
        reason = "29% of the spikes of a neuron that adds up many small inputs move by over 0.1 ms"
        request.applymarker(pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason))
    (network, probe, expected), on_loihi = circuit(name), CIRCUITS[name][1]
    assert np.count_nonzero(expected) > 100
    if backend.name == "loihi" and isinstance(on_loihi, str):
        with pytest.raises(BackendError, match=f"'cells'.*{on_loihi}"):
            backend.check(network, DT)
        return
    sim = backend.simulator(network, DT)
    (spikes,) = record(sim, [probe])
    assert spikes.max() == pytest.approx(RATE)
    late, reach, share = 0, 0, 0.005  # float32 can move a spike that only just happens
    if backend.name == "loihi":
        late = sim.lateness.get(getattr(probe.obj, "ensemble", None), 0)
        reach, share = 4 * (on_loihi > 0), on_loihi
    ours, theirs = spikes[late:] > 0, expected[: STEPS - late] > 0
    assert unmatched(ours, theirs, reach) <= share * theirs.sum()
    assert unmatched(theirs, ours, reach) <= share * theirs.sum()


@functools.cache
def periodic():
    with nengo.Network(seed=0) as network:
        made = cells(PeriodicLIF(5e-3, period=0.7e-3), wiring(37, 12, -0.4e-3, 1.1e-3), bias=0.3)
        probe = nengo.Probe(made)
    return network, probe, reference(network, [probe])[0] > 0


def test_periodic_neurons_fire_as_the_references_and_on_loihi_as_often(backend):
    network, probe, expected = periodic()
    (spikes,) = record(backend.simulator(network, DT), [probe])
    assert expected.sum() > 200
    assert set(np.flatnonzero(expected.any(axis=1)) % 31) == {30}
    if backend.name == "loihi":  # which updates them in every step
        np.testing.assert_allclose((spikes > 0).sum(axis=0), expected.sum(axis=0), atol=2)
    else:
        assert np.sum((spikes > 0) != expected) <= 0.005 * expected.sum()


@functools.cache
def slow():
    """Both kinds of encoder, detectors, and two slow layers whose weights have 8 bits."""
    rng = np.random.default_rng(3)

    def table(size, source, unit):
        levels = rng.integers(-100, 128, (size, source.size_out))
        levels[:, 0] = 127
        return nengo.Dense(levels.shape, unit * levels)

    with nengo.Network(seed=0) as network:
        ears = nengo.Node(processes.SoundSource(SOUND, RATE))
        bands = through(ears, processes.Resonators(FREQUENCIES, RATE), "resonators")
        changes = population(20, LevelChange(0.5, 0.5e-3, 0.2e-3, 1e-3))
        nengo.Connection(bands[np.arange(10).repeat(2)], changes.neurons, synapse=None)
        detectors = delay_line_detectors(fibres(bands).ensemble, 5, "detectors").neurons
        neuron = CubaLIF(2e-3, (0, 1e-3, 5e-3), period=0.5e-3)
        first = cells(neuron, table(30, changes.neurons, 1e-3), source=changes.neurons, bias=0.5)
        nengo.Connection(detectors, first, transform=table(30, detectors, 1e-3), synapse=None)
        second = cells(neuron, table(21, first, 2e-3), source=first, bias=-0.2)
        probes = [nengo.Probe(each) for each in (changes.neurons, detectors, first, second)]
    return network, probes, [each > 0 for each in reference(network, probes)]


def test_slow_neurons_and_their_encoders_fire_as_the_references(backend):
    network, probes, expected = slow()
    with backend.simulator(network, DT) as sim:
        for steps in (7, 100, 1, STEPS - 108):  # which end within periods
            sim.run_steps(steps)
    assert set(np.flatnonzero(expected[-1].any(axis=1)) % 22) == {21}
    for probe, theirs in zip(probes, expected, strict=True):
        late = getattr(sim, "lateness", {}).get(probe.obj.ensemble, 0)
        ours, theirs = sim.data[probe][late:] > 0, theirs[: STEPS - late]
        assert theirs.sum() > 100
        if backend.name == "loihi" and probe in probes[2:]:  # a bias starts before a late input
            np.testing.assert_allclose(ours.sum(axis=0), theirs.sum(axis=0), atol=2)
        else:
            assert np.sum(ours != theirs) <= 0.005 * theirs.sum()


@functools.cache
def noisy():
    with nengo.Network(seed=0) as network:
        # Without noise these inputs would hardly ever fire it.
        transform = DelayedSparse((1500, 20), [0, 10], np.arange(1500)[:, None], 3e-3)
        probe = nengo.Probe(cells(CoincidenceDetector(noise=2.4e-3), transform))
    return network, probe, reference(network, [probe])[0]


def test_with_noise_the_rate_is_the_references_and_the_seed_sets_the_spikes(backend):
    network, probe, expected = noisy()
    with backend.simulator(network, DT, seed=1) as sim:
        sim.run_steps(STEPS)
        spikes = sim.data[probe].copy()
        sim.reset()
        for steps in (100, 341):
            sim.run_steps(steps)
        assert np.array_equal(sim.data[probe], spikes[:441])
    (other,) = record(backend.simulator(network, DT, seed=2), [probe], 441)
    assert not np.array_equal(other, spikes[:441])
    ours, theirs = np.count_nonzero(spikes), np.count_nonzero(expected)
    assert theirs > 1000
    assert abs(ours - theirs) < 3.5 * np.sqrt(2 * theirs)


@pytest.mark.parametrize("transform", ["dense", "delayed"])
@pytest.mark.parametrize(
    "rule", [STDP(1e-4, 1e-4, 1e-3, 2e-3, 0, 2e-3), ReSuMe(1e-5, 1e-3, 0.1)], ids=["STDP", "ReSuMe"]
)
def test_learning_is_the_references(backend, rule, transform):
    with nengo.Network(seed=0) as network:
        pre, post = fibres(), population(9, CoincidenceDetector(**QUIET), "cells").neurons
        dense = np.random.default_rng(0).uniform(0, 2e-3, (6, 12))
        transform = dense if transform == "dense" else wiring(6, 10, 0, 2e-3, 12)
        conn = nengo.Connection(
            pre[4:16], post[2:8], transform=transform, synapse=None, learning_rule_type=rule
        )
        pause = nengo.Node(lambda t: -1.0 * (0.01 < t < 0.015))
        signal = pause if isinstance(rule, STDP) else pre[:6]
        nengo.Connection(signal, conn.learning_rule, synapse=None)
        probes = [nengo.Probe(post), nengo.Probe(conn, "weights", sample_every=0.005)]
        for trace in ("pre_trace", "post_trace"):
            probes.append(nengo.Probe(conn.learning_rule, trace, sample_every=0.01))
    expected = reference(network, probes)
    assert np.count_nonzero(expected[0]) > 20
    assert np.abs(expected[1][-1] - expected[1][0]).max() > 1e-4
    if backend.name == "loihi":  # which rounds at random
        found = [record(backend.simulator(network, DT, seed), probes) for seed in range(8)]
        for index in (1, 2):
            ours, theirs = np.mean([each[index] for each in found], axis=0), expected[index]
            assert ours.shape == theirs.shape
            assert np.std(ours - theirs) < 0.3 * np.std(theirs - theirs[0])
        for spikes, *_, trace in found:  # each run has spikes of its own
            exact = lfilter([DT], [1, -rule.terms(DT).post_decay], spikes[:, 2:8], axis=0)
            assert np.std(trace - exact[440::441]) < 0.2 < exact.mean()
        return
    for ours, theirs in zip(record(backend.simulator(network, DT), probes), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-5 * np.abs(theirs).max())


@pytest.mark.parametrize("case", ["two rules", "weight solver"])
def test_other_ways_to_learn_are_the_references(backend, case):
    stdp = STDP(1e-4, 1e-4, 1e-3, 2e-3)
    with nengo.Network(seed=0) as network:
        if case == "two rules":
            pre, post = fibres(), population(6, CoincidenceDetector(**QUIET), "cells").neurons
            options = {"transform": wiring(6, 10, 0, 2e-3), "synapse": None}
            rules = [stdp, ReSuMe(1e-5, 1e-3, 0.1)]
            conn = nengo.Connection(pre, post, learning_rule_type=rules, **options)
            nengo.Connection(pre[:6], conn.learning_rule[1], synapse=None)
        else:
            pre, post = nengo.Ensemble(12, 1), nengo.Ensemble(9, 1, label="cells")
            solver = nengo.solvers.LstsqL2(weights=True)
            conn = nengo.Connection(pre, post, solver=solver, learning_rule_type=stdp)
        probes = [nengo.Probe(conn, "weights", sample_every=0.005)]
    if backend.name == "loihi":
        with pytest.raises(BackendError, match=r"'cells'.*(collection of rules|no LIF)"):
            backend.check(network, DT)
        return
    (expected,), (ours,) = (
        reference(network, probes),
        record(backend.simulator(network, DT), probes),
    )
    assert np.abs(expected[-1] - expected[0]).max() > 1e-5
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-4 * np.abs(expected).max())


@functools.cache
def hearing():
    network = HearingNetwork("hearing")
    with network:
        encoding = fibres(cochlea(network.ears)).ensemble
        network.count("detectors", delay_line_detectors(encoding, 8, "detectors"))
        network.count("fibres", encoding)
    return network, get_backend("nengo").run_batch(network, [SOUND, SOUND[:441, ::-1]])


def test_sessions_and_batches_count_what_the_reference_counts(backend):
    network, expected = hearing()
    session = backend.open(network)
    pieces = [session.run(SOUND[:441]), session.run(SOUND[441:])]
    assert set(session.placement) == {"fibres", "detectors"}
    session.close()
    batch = backend.run_batch(network, [SOUND, SOUND[:441, ::-1]])
    for name in network.counters:
        assert np.array_equal(np.concatenate([piece[name] for piece in pieces]), batch[0][name])
        for ours, theirs in zip(batch, expected, strict=True):
            assert ours[name].shape == theirs[name].shape
            assert theirs[name].sum() > 50
            # The chip is a step late, which moves a spike in a frame's last step to the next.
            moved = 0.02 * (backend.name == "loihi" and name == "detectors")
            assert np.abs(ours[name] - theirs[name]).sum() <= moved * theirs[name].sum()


def test_a_network_keeps_its_random_draws_when_it_is_cut_into_parts(backend):
    with nengo.Network(seed=3) as network:
        start = {"voltage": nengo.dists.Uniform(0, 1e-2)}
        source = encoders(NoisyLIF(initial_state=start, **QUIET), 0.2)
        random = nengo.Dense((30, 150), nengo.dists.Uniform(-1e-2, 1.1e-2))
        probe = nengo.Probe(cells(CoincidenceDetector(0, noise=0), random, source=source))
    (expected,) = reference(network, [probe], 441)
    sim = backend.simulator(network, DT)
    (spikes,) = record(sim, [probe], 441)
    late = getattr(sim, "lateness", {}).get(probe.obj.ensemble, 0)
    assert np.count_nonzero(expected) > 30
    moved = (spikes[late:] > 0) != (expected[: 441 - late] > 0)
    assert moved.sum() <= 0.1 * np.count_nonzero(expected)  # by rounding; other draws move all
    assert all(obj.seed is None for obj in network.all_objects)


def test_a_subclass_is_honoured_or_refused_but_never_run_as_its_parent(backend):
    class Deaf(CoincidenceDetector):
        def step(self, dt, J, output, **state):
            output[:] = 0

    with nengo.Network(seed=0) as network:
        probe = nengo.Probe(cells(Deaf(), wiring(5, 2, 1, 1)))
    if backend.name == "native":
        assert not record(backend.simulator(network, DT), [probe], 200)[0].any()
    else:
        with pytest.raises(BackendError, match="Deaf"):
            backend.simulator(network, DT)


def test_the_whole_vocabulary_is_in_this_file():
    kinds = (nengo.Process, nengo.transforms.Transform, nengo.neurons.NeuronType, STDP.__base__)
    for module in pkgutil.iter_modules(spiking.__path__, "nengo_binloc.spiking."):
        pkgutil.resolve_name(module.name)
    found, todo = set(), list(kinds)
    while todo:
        kind = todo.pop()
        todo += kind.__subclasses__()
        found |= {kind.__name__} if kind.__module__.startswith("nengo_binloc.spiking") else set()
    abstract = {"BlockProcess", "PhysicalNeuron", "PairRule"}
    in_sessions = {"SoundStream", "SpikeCounter"}
    circuits = " ".join(CIRCUITS) + "".join(
        map(
            inspect.getsource,
            [test_learning_is_the_references, periodic.__wrapped__, slow.__wrapped__],
        )
    )
    assert {name for name in found - abstract - in_sessions if name not in circuits} == set()
