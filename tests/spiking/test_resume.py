import nengo
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.spiking.learning import ReSuMe
from nengo_binloc.spiking.neurons import CoincidenceDetector, population
from nengo_binloc.spiking.trains import SpikeTrains

DT = 1e-3
RELAY = CoincidenceDetector(tau=0, threshold=0.5, noise=0)
engines = pytest.mark.parametrize("engine", [nengo.Simulator, Simulator], ids=["nengo", "native"])


def trains(steps, *times):
    return np.column_stack([np.isin(np.arange(steps), own) for own in times])


def teach(engine, inputs, desired, rule, weights, neuron, forced=None, epochs=1):
    """The output spikes as (epochs, steps, neurons), and the final weights."""
    with nengo.Network(seed=0) as network:
        network.config[nengo.Connection].synapse = None
        pre, post = population(inputs.shape[1], RELAY), population(desired.shape[1], neuron)
        nengo.Connection(nengo.Node(SpikeTrains(inputs, DT, loop=True)), pre.neurons)
        if forced is not None:
            nengo.Connection(nengo.Node(SpikeTrains(forced, DT)), post.neurons)
        conn = nengo.Connection(
            pre.neurons, post.neurons, transform=weights, learning_rule_type=rule
        )
        nengo.Connection(nengo.Node(SpikeTrains(desired, DT, loop=True)), conn.learning_rule)
        spikes = nengo.Probe(post.neurons)
        learned = nengo.Probe(conn, "weights", sample_every=len(inputs) * DT)
    with engine(network, dt=DT, progress_bar=False) as sim:
        sim.run_steps(epochs * len(inputs))
        assert engine is not Simulator or sim.runs_natively(post)
    return sim.data[spikes].reshape(epochs, len(inputs), -1) > 0, sim.data[learned][-1]


@engines
@pytest.mark.parametrize("offset", [0.0, 0.25])
def test_the_weight_change_is_the_closed_form(engine, offset):
    inputs, desired, fired = [[5, 20, 21], [30], []], [[12, 21], [45]], [[33], [8, 31, 50]]
    rule = ReSuMe(learning_rate=1e-3, tau=7e-3, offset=offset)
    spikes, weights = teach(
        engine,
        trains(64, *inputs),
        trains(64, *desired),
        rule,
        np.zeros((2, 3)),
        RELAY,
        forced=trains(64, *fired),
    )

    def window(times, before):
        return sum(offset + sum(np.exp((s - t) / 7) for s in before if s <= t) for t in times)

    expected = [
        [1e-3 * (window(wanted, pre) - window(actual, pre)) for pre in inputs]
        for wanted, actual in zip(desired, fired, strict=True)
    ]
    assert np.array_equal(spikes[0], trains(64, *fired))
    assert weights.min() < 0 < weights.max()  # nothing bounds them
    np.testing.assert_allclose(weights, expected, atol=1e-12)


@engines
def test_a_neuron_that_fires_as_desired_learns_nothing(engine):
    wanted, start = trains(64, [12, 40]), np.full((1, 2), 0.01)
    inputs = trains(64, [10], [35])
    spikes, weights = teach(engine, inputs, wanted, ReSuMe(1e-2), start, RELAY, forced=wanted)
    assert np.array_equal(spikes[0], wanted)
    np.testing.assert_allclose(weights, start, atol=1e-15)


@engines
def test_bounds_hold_the_weights(engine):
    rule = ReSuMe(0.1, min_weight=-0.01, max_weight=0.02)
    desired, forced = trains(64, [11], []), trains(64, [], [11])
    _, weights = teach(engine, trains(64, [10]), desired, rule, np.zeros((2, 1)), RELAY, forced)
    assert weights.ravel().tolist() == [0.02, -0.01]


def correlation(a, b):
    """Schreiber's measure, with a Gaussian of 2 ms."""
    a, b = (gaussian_filter1d(train.ravel().astype(float), 2e-3 / DT) for train in (a, b))
    return a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-12)


def classic_task(engine, seed):
    rng = np.random.default_rng(seed)
    inputs = rng.random((256, 400)) < 10 * DT
    desired = trains(256, 20 + 32 * np.arange(7) + rng.integers(20, size=7))
    neuron = CoincidenceDetector(tau=10e-3, refractory=2e-3, noise=0)
    start = rng.normal(0.2e-3, 0.5e-3, (1, 400))
    spikes, weights = teach(engine, inputs, desired, ReSuMe(1e-4), start, neuron, epochs=60)
    # The learned weights must do it by themselves, with the rule switched off.
    alone, _ = teach(engine, inputs, desired, ReSuMe(0), weights, neuron, epochs=2)
    return correlation(spikes[0], desired), correlation(alone[-1], desired), spikes


@pytest.mark.parametrize("seed", range(3))
def test_one_neuron_learns_a_spike_train_on_both_engines(seed):
    results = [classic_task(engine, seed) for engine in (nengo.Simulator, Simulator)]
    for before, after, _ in results:
        assert before < 0.7
        assert after >= 0.9
    assert np.array_equal(results[0][2], results[1][2])
