import nengo
import numpy as np
import pytest
from nengo.exceptions import BuildError

from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.learning import STDP, ReSuMe
from nengo_binloc.spiking.neurons import CoincidenceDetector, population
from nengo_binloc.spiking.trains import SpikeTrains

DT = 1e-3
RULE = STDP(2e-4, 3e-4, tau_potentiation=5e-3, tau_depression=12e-3)
engines = pytest.mark.parametrize("engine", [nengo.Simulator, Simulator], ids=["nengo", "native"])


def window(lead):
    """The change for a presynaptic spike ``lead`` steps before a postsynaptic one."""
    return np.where(lead >= 0, 2e-4 * np.exp(-abs(lead) / 5), -3e-4 * np.exp(-abs(lead) / 12))


def forced(spikes):
    """Neurons that fire these spikes and no others, whatever their other input."""
    cells = population(spikes.shape[1], CoincidenceDetector(tau=0, threshold=500, noise=0))
    nengo.Connection(nengo.Node(SpikeTrains(spikes, DT)), cells.neurons, transform=1e3)
    return cells.neurons


def learned(engine, pre, post, transform, rule=RULE, gate=None):
    with nengo.Network(seed=0) as network:
        network.config[nengo.Connection].synapse = None
        ends = forced(pre), forced(post)
        conn = nengo.Connection(*ends, transform=transform, learning_rule_type=rule)
        if gate is not None:
            nengo.Connection(nengo.Node(gate), conn.learning_rule)
    with engine(network, dt=DT, progress_bar=False) as sim:
        sim.run_steps(len(pre))
        assert engine is nengo.Simulator or sim.runs_natively(conn)
        return sim.signals[sim.model.sig[conn]["weights"]].copy()


def random_spikes(trains, seed):
    return np.random.default_rng(seed).random((600, trains)) < 0.05


@engines
def test_window_is_two_exponentials_and_a_tie_potentiates(engine):
    steps = np.eye(61, dtype=bool)
    weights = learned(engine, steps, steps[:, [30]], np.zeros((1, 61)))
    np.testing.assert_allclose(weights[0], window(30 - np.arange(61)), rtol=1e-9)


@engines
def test_random_trains_give_the_sum_over_all_pairs_timed_at_the_synapse(engine):
    pre, post = random_spikes(4, 0), random_spikes(3, 1)
    pre[-20:] = False
    synapses = [(0, 0, 0), (0, 0, 7), (1, 0, 19), (3, 2, 2), (2, 1, 11)]
    sources, targets, delays = np.transpose(synapses)
    wiring = DelayedSparse((3, 4), sources, targets, 0.0, delays * DT)
    expected = [
        window(np.subtract.outer(np.flatnonzero(post[:, j]), np.flatnonzero(pre[:, i]) + d)).sum()
        for i, j, d in synapses
    ]
    np.testing.assert_allclose(learned(engine, pre, post, wiring)[:, 0], expected, rtol=1e-9)


@engines
def test_weights_stop_at_their_bounds(engine):
    steps = np.eye(5, dtype=bool)
    rule = STDP(1, 1, min_weight=0.2, max_weight=0.7)
    weights = learned(engine, steps[:, [1, 3]], steps[:, [2]], np.full((1, 2), 0.5), rule)
    assert weights.tolist() == [[0.7, 0.2]]


@engines
def test_input_of_minus_one_switches_learning_off(engine):
    pre, post, start = random_spikes(4, 0), random_spikes(3, 1), np.zeros((3, 4))
    assert learned(engine, pre, post, start, gate=0.0).all()
    assert not learned(engine, pre, post, start, gate=-1.0).any()


@engines
@pytest.mark.parametrize(
    ("neuron_type", "weight", "message"),
    [
        (nengo.LIFRate(), 0.5, "needs spikes at both ends.*do not spike"),
        (nengo.LIF(), 1.5, "initial weights.*outside the bounds"),
    ],
)
def test_connection_that_cannot_learn_is_refused(engine, neuron_type, weight, message):
    with nengo.Network(seed=0) as network:
        pre = nengo.Ensemble(2, 1, neuron_type=neuron_type)
        post = population(1, CoincidenceDetector())
        rule, transform = STDP(min_weight=0, max_weight=1), np.full((1, 2), weight)
        nengo.Connection(pre.neurons, post.neurons, transform=transform, learning_rule_type=rule)
    with pytest.raises(BuildError, match=message):
        engine(network, progress_bar=False)


@pytest.mark.parametrize("most", [None, 1e-3])
def test_the_changes_of_two_rules_add_up_within_the_bounds_of_both(simulator, most):
    def learned(rules):
        with nengo.Network(seed=0) as network:
            pre, post = (nengo.Ensemble(n, 1, intercepts=[-0.5] * n) for n in (4, 3))
            # So slow a synapse lets nothing through, and the spikes are the same under any rule.
            conn = nengo.Connection(
                pre.neurons,
                post.neurons,
                1e12,
                transform=np.zeros((3, 4)),
                learning_rule_type=rules,
            )
            probe = nengo.Probe(conn, "weights")
        with simulator(network) as sim:
            sim.run(0.2)
        return sim.data[probe][-1]

    stdp, resume = STDP(depression=0), ReSuMe(max_weight=most)
    parts, both = (learned(stdp), learned(resume)), learned({"a": stdp, "b": resume})
    assert parts[0].min() > 0.01
    assert parts[1].max() < -1e-4
    np.testing.assert_allclose(both, sum(parts) if most is None else most, atol=1e-9)
    np.testing.assert_allclose(learned([stdp, stdp]), 2 * parts[0])


def test_stdp_pairs_the_neurons_behind_a_weight_solver(simulator):
    def network_with(rule):
        with nengo.Network(seed=0) as network:
            pre, post = nengo.Ensemble(8, 2), nengo.Ensemble(6, 2)
            solver = nengo.solvers.LstsqL2(weights=True)
            conn = nengo.Connection(pre[0], post[1], solver=solver, learning_rule_type=rule)
            probes = [
                nengo.Probe(pre.neurons),
                nengo.Probe(post.neurons),
                nengo.Probe(conn, "weights"),
            ]
        return network, conn, probes

    network, conn, probes = network_with(STDP(1e-6, 2e-6))
    with simulator(network) as sim:
        sim.run(0.1)
    sent, fired, weights = (sim.data[probe] for probe in probes)
    gaps = np.subtract.outer(sim.trange(), sim.trange())
    window = np.where(gaps >= 0, 1e-6, -2e-6) * np.exp(-np.abs(gaps) / 0.02)
    expected = (fired > 0).T @ window @ (sent > 0)
    assert np.abs(expected).max() > 1e-6
    np.testing.assert_allclose(weights[-1] - sim.data[conn].weights, expected, atol=1e-12)
    with pytest.raises(BuildError, match=r"ReSuMe takes.*`\.neurons`"):
        simulator(network_with(ReSuMe())[0])
