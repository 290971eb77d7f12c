"""STDP and ReSuMe in the arithmetic of Loihi's learning engine, on the emulator."""

import runpy
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc._kernels.jit import kernel
from nengo_binloc.backends.loihi.engine import learn, learn_in_kernel

pytestmark = [
    pytest.mark.skipif(not find_spec("nengo_loihi"), reason="needs the loihi extra"),
    pytest.mark.filterwarnings("ignore:On Loihi, the"),
]
DT = 1e-3
BOUNDED = binloc.STDP(4e-5, 3e-5, 10e-3, 20e-3, 0, 1e-3)


def driven(spikes, refractory=0.0):
    """Neurons on the host that fire as told."""
    neuron = binloc.CoincidenceDetector(tau=0, noise=0, refractory=refractory)
    cells = binloc.population(spikes.shape[1], neuron, "fibres").neurons
    nengo.Connection(nengo.Node(binloc.SpikeTrains(spikes, DT)), cells, None)
    return cells


def paired(rule, pre, post, start=0.5e-3, delay=0, synapse=None, refractory=0.0):
    """A synapse for each column, whose two neurons fire as told. Neither drives the other."""
    size = np.arange(pre.shape[1])
    neuron = binloc.CoincidenceDetector(tau=0, threshold=0.04, noise=0, refractory=refractory)
    cells = binloc.population(len(size), neuron, "cells").neurons
    nengo.Connection(driven(post), cells, synapse, transform=0.05)
    wiring = binloc.DelayedSparse((len(size),) * 2, size, size, start, delay * DT)
    fibres = driven(pre, refractory)
    return nengo.Connection(fibres, cells, synapse, transform=wiring, learning_rule_type=rule)


def at(times, steps=130):
    return np.arange(steps)[:, None] == np.ravel(times)


def changes(network, conn, steps=130, seed=0, **options):
    with binloc.LoihiBackend(**options).simulator(network, DT, seed) as sim:
        before = sim.weights(conn)
        sim.run_steps(steps)
        return (sim.weights(conn) - before).ravel(), sim


@pytest.mark.parametrize(
    ("options", "delays", "epoch"),
    [
        ({}, "host", 1),
        ({"delay": 7}, "relays", 1),
        ({"refractory": 31e-3}, "host", 32),
        ({"synapse": nengo.Lowpass(1e-5)}, "host", 1),
    ],
)
def test_the_mean_stdp_window_is_the_closed_form(options, delays, epoch):
    leads, late = np.array([-30, -10, -3, -1, 0, 1, 3, 10, 25]), "synapse" in options
    pre = at(np.repeat(50 - leads - options.get("delay", 0), 400))
    with nengo.Network() as network:  # behind a filter, the neuron fires a step after its cause
        conn = paired(BOUNDED, pre, at(np.full(pre.shape[1], 50 - late)), **options)
    moved, sim = changes(network, conn, delays=delays)
    window = np.where(leads >= 0, 4e-5 * np.exp(-leads / 10), -3e-5 * np.exp(leads / 20))
    if late:  # the spike has not reached the chip's synapse yet
        window[leads == 0] = -3e-5
    np.testing.assert_allclose(moved.reshape(len(leads), -1).mean(axis=1), window, atol=1e-6)
    assert sim.rules[conn].epoch == epoch
    levels = moved / sim.rules[conn].level
    np.testing.assert_allclose(levels, np.rint(levels), atol=1e-6)


def test_a_change_far_below_one_level_is_right_in_the_mean_and_the_seed_sets_the_rounding():
    rule = binloc.STDP(1e-6, 0, min_weight=0, max_weight=1e-3)
    with nengo.Network() as network:
        conn = paired(rule, at([5] * 4000, 9), at([5] * 4000, 9), start=0.0)
    (moved, sim), (same, _), (other, _) = (changes(network, conn, 9, seed) for seed in (1, 1, 2))
    assert set(np.rint(moved / sim.rules[conn].level)) == {0, 1}
    assert moved.mean() == pytest.approx(1e-6, rel=0.1)
    assert np.array_equal(moved, same)
    assert not np.array_equal(moved, other)


@pytest.mark.parametrize("signal", ["spikes", "rate"])
def test_resumes_mean_changes_are_the_closed_form(signal):
    rule = binloc.ReSuMe(1e-4, 5e-3, 0.25, -2e-3, 2e-3)
    desired = at([24] * 600) / DT if signal == "spikes" else np.full((130, 600), 1 / 49 / DT)
    with nengo.Network() as network:  # the rate's spikes fall in steps 24, 73 and 122
        conn = paired(rule, at([20] * 600), at([30] * 300 + [-1] * 300), start=0.0)
        nengo.Connection(nengo.Node(binloc.SoundSource(desired, 1 / DT)), conn.learning_rule, None)
    taught = np.exp(-4 / 5) + 0.25 * (1 if signal == "spikes" else 3)
    expected = 1e-4 * np.array([taught - np.exp(-10 / 5) - 0.25, taught])
    moved = changes(network, conn)[0].reshape(2, -1).mean(axis=1)
    np.testing.assert_allclose(moved, expected, atol=4e-6)


def test_an_input_of_minus_one_stops_stdp():
    with nengo.Network() as network:
        conn = paired(BOUNDED, at([20, 70]), at([20, 70]))
        nengo.Connection(nengo.Node(lambda t: -1.0 * (t > 0.05)), conn.learning_rule, None)
    moved = changes(network, conn)[0]
    assert (moved[0] > 3e-5, moved[1]) == (True, 0)


def busy(rule, refractory=0.0):
    rng = np.random.default_rng(0)
    cells = binloc.population(5, binloc.CoincidenceDetector(5e-3, refractory=refractory), "cells")
    fibres = driven(rng.random((400, 30)) < 0.1, refractory)
    start = rng.uniform(0, 1e-3, (4, 30))
    return nengo.Connection(fibres, cells.neurons[1:], None, None, start, learning_rule_type=rule)


@kernel
def one_step(engine, sent, fired, third, step, seed):
    learn_in_kernel(engine, sent, fired, third, step, seed)


def test_the_kernel_learns_exactly_as_its_definition():
    with nengo.Network() as network:
        busy(BOUNDED, refractory=4e-3)
        for rule in (BOUNDED, binloc.ReSuMe(1e-4, 5e-3, -0.2)):
            nengo.Connection(nengo.Node(0), (conn := busy(rule)).learning_rule[0])
    ours, plain = (changes(network, conn, 0)[1].board.plasticity.engine for _ in range(2))
    start, rng = ours.weight.copy(), np.random.default_rng(1)
    assert set(ours.sites.epoch) == {1, 5}
    for step in range(1, 301):
        inputs = rng.random(105) < 0.2, rng.random(15) < 0.2, rng.poisson(0.3, 12), step, 7
        one_step(ours, *inputs)
        learn(plain, *inputs)
    assert np.mean(ours.weight != start) > 0.9
    for name in ("weight", "change", "x1", "y1"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(plain, name))


def test_probed_weights_have_8_bits_act_on_the_neuron_and_can_be_kept_or_reset():
    with nengo.Network(seed=0) as network:
        conn = busy(binloc.STDP(1e-4, 2e-5, min_weight=0, max_weight=2e-3))
        weights, spikes = nengo.Probe(conn, "weights"), nengo.Probe(conn.post_obj)
    with binloc.LoihiBackend().simulator(network, DT) as sim:
        sim.run_steps(400)
        history, fired, kept = sim.data[weights], sim.data[spikes], sim.weights(conn)
        sim.reset()
        sim.run_steps(400)
    assert history.shape == (400, 4, 30)
    assert np.array_equal(history, sim.data[weights])
    assert np.array_equal(history[-1], kept)
    assert 100 < len(np.unique(history)) <= 256
    assert (history.min(), history.max()) == pytest.approx((0, 2e-3), abs=2e-5)
    assert np.count_nonzero(fired[300:]) > 1.5 * np.count_nonzero(fired[:100])
    conn.transform = kept  # which the rule's bounds must still hold
    assert np.array_equal(changes(network, conn, 0)[1].weights(conn), kept)


def test_absent_synapses_stay_absent_and_twins_learn_apart():
    with nengo.Network() as network:
        cells = binloc.population(2, binloc.CoincidenceDetector(tau=0, threshold=0.8e-3, noise=0))
        every = np.arange(130) % 10 == 0
        nengo.Connection(driven(np.c_[every, every][:100]), cells.neurons, None, transform=2e-3)
        wiring = binloc.DelayedSparse((2, 1), 0, 0, [0.0, 1e-4])
        rule = binloc.STDP(5e-5, 0, 1e-3, min_weight=0, max_weight=1e-3)
        conn = nengo.Connection(driven(every[:, None]), cells.neurons, None, None, wiring)
        conn.learning_rule_type, spikes = rule, nengo.Probe(cells.neurons)
    moved, sim = changes(network, conn)
    np.testing.assert_allclose(moved, 13 * 5e-5, rtol=0.05)
    assert np.count_nonzero(sim.data[spikes][105:], axis=0).tolist() == [2, 0]


def test_the_user_is_told_what_the_rule_was_rounded_to():
    with nengo.Network() as network:
        conn = busy(binloc.ReSuMe(1e-4, 2.4e-3))
    with pytest.warns(binloc.BinlocWarning, match=r"tau 0.002 \(for 0.0024\).*max_weight 0.00"):
        sim = changes(network, conn, 1)[1]
    assert sim.rules[conn].rule.learning_rate == pytest.approx(1e-4, rel=0.02)
    assert "* u0 * y3 * x1" in sim.placement[conn.post_obj.ensemble]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (binloc.STDP(1e-4, 0, 5e-3), "have reached the bound"),
        (binloc.STDP(1e-5, 1e-5, 1, 1, 0, 1e-3), "too fast for its 7-bit traces"),
    ],
)
def test_the_user_is_told_when_the_chips_numbers_run_out(rule, message):
    with nengo.Network() as network:
        conn = busy(rule)
    with pytest.warns(binloc.BinlocWarning, match=message):
        changes(network, conn, 400)


def taught_by(source):
    conn = busy(binloc.ReSuMe())
    nengo.Connection(source(conn), conn.learning_rule, None)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: busy(binloc.STDP(min_weight=-1e-3, max_weight=2e-3)), "bounds -0.001 to 0.002"),
        (lambda: busy(binloc.STDP(min_weight=-1e-4)), "bounds are symmetric"),
        (lambda: busy(binloc.STDP(1e-9, 1e-4, max_weight=1e-3)), "potentiation of 1e-09"),
        (lambda: busy(binloc.STDP(tau_depression=4e-4)), "tau_depression of under half a step"),
        (lambda: busy(binloc.ReSuMe(offset=0.01)), "offset of 0.01"),
        (lambda: busy(nengo.BCM()), "learns by BCM"),
        (lambda: setattr(busy(BOUNDED), "synapse", binloc.SquarePulse(2e-3)), "SquarePulse"),
        (lambda: nengo.Probe(busy(BOUNDED), "weights", synapse=0.1), "unfiltered weights"),
        (lambda: setattr(busy(BOUNDED).post_obj.ensemble, "gain", np.arange(1, 6)), "one positive"),
        (lambda: taught_by(lambda conn: conn.post), "from the host.*'cells' does not"),
        (lambda: taught_by(lambda conn: nengo.Node([-5] * 4)), "input of -5.*0 to 15 spikes"),
    ],
)
def test_what_the_engine_cannot_represent_is_refused_by_name(build, message):
    with nengo.Network() as network:
        build()
    with pytest.raises(binloc.BackendError, match=f"'cells'.*{message}"):
        binloc.LoihiBackend().simulator(network, DT).run_steps(3)


def test_a_board_refuses_learning_and_says_why(monkeypatch):
    from nengo_binloc.backends.loihi.compat import nengo_loihi

    monkeypatch.setattr(nengo_loihi.hardware, "HAS_NXSDK", True)
    with nengo.Network() as network:
        busy(BOUNDED)
    for act in (binloc.LoihiBackend("loihi").check, binloc.LoihiBackend("loihi").simulator):
        with pytest.raises(binloc.BackendError, match=r"board cannot.*microcode.*emulator"):
            act(network, DT)


def test_a_laminaris_neuron_learns_the_phase_of_its_itd():
    params = replace(binloc.LaminarisParams.periodic(), refractory=0.31e-3)
    young, itds = binloc.Afferents.draw([3000, 3000], params), np.array([-80e-6, 60e-6])
    noise = binloc.binaural_noise(4, correlated=True)
    grown = binloc.develop(young, noise, params, itds=itds, backend="loihi")
    left, right = np.sum(grown.weights * np.exp(2j * np.pi * 3000 * grown.delays), axis=2).T
    np.testing.assert_allclose(np.angle(left / right) / (2 * np.pi), itds * 3000, atol=0.05)


def test_the_example_of_resume_ends_near_the_desired_spikes(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["resume.py", "--backend", "loihi"])
    found = runpy.run_path(str(Path(__file__).parents[3] / "examples/resume.py"))
    ours, desired = np.flatnonzero(found["spikes"][-1]), np.flatnonzero(found["desired"])
    np.testing.assert_allclose(ours, desired, atol=2)


def test_walls_output_neurons_are_trained_on_the_emulator():
    table = binloc.GainTable.from_head(binloc.load_head("kemar"), frequencies=[5000])
    params = binloc.LSOParams(fibres=100, fitting_trials=10, training_trials=3, epochs=8)
    lso = binloc.LSOClassifier.train(table, 5000, params, nerve="poisson", backend="loihi")
    for side, half in lso.history.items():
        rates = lso.tunings[side].centres
        first, last = (lso.output_counts(rates, side, n).argmax(axis=1) for n in (0, 8))
        assert np.mean(last == np.arange(len(rates))) > 0.8 > np.mean(first == last)
        assert len(np.unique([each.weights for each in half.tunings[1:]])) <= 255
