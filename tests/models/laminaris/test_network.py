from dataclasses import replace

import nengo
import numpy as np
import pytest

from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.errors import InputError
from nengo_binloc.frontend.gammatone import GammatoneBank
from nengo_binloc.models.laminaris.network import Afferents, Laminaris, noise_in_band
from nengo_binloc.models.laminaris.params import DEFAULTS, RATE, LaminarisParams
from nengo_binloc.spiking.processes import SoundSource


def hearing_noise(afferents, params=DEFAULTS, **options):
    noise = np.random.default_rng(0).standard_normal((RATE // 5, 2))
    with Laminaris(afferents, params, **options) as network:
        nengo.Connection(nengo.Node(SoundSource(noise, RATE)), network.ears, synapse=None)
    return network


def test_printed_values_are_the_papers():
    rule = LaminarisParams.printed().rule()
    assert (rule.potentiation, rule.depression) == pytest.approx((0.01e-3, 0.021e-3))
    assert (rule.tau_potentiation, rule.tau_depression, rule.bounds) == (50e-6, 125e-6, (0, 1e-3))


def test_uniform_afferents_fill_their_ranges():
    afferents = Afferents.draw([4000] * 20)
    assert afferents.delays.shape == (20, 2, 250)
    assert (afferents.delays.min(), afferents.delays.max()) == (0, pytest.approx(665e-6))
    assert afferents.weights.mean() == pytest.approx(DEFAULTS.max_weight / 2, rel=0.02)


def test_envelope_is_a_gaussian_of_220_microseconds_around_a_random_delay():
    plain, shaped = (Afferents.draw([4000] * 50, envelope=on) for on in (False, True))
    logs = np.log(shaped.weights / plain.weights).reshape(100, -1)
    delays = 1e6 * shaped.delays.reshape(100, -1)
    a, b, _ = np.transpose([np.polyfit(x, y, 2) for x, y in zip(delays, logs, strict=True)])
    np.testing.assert_allclose(np.sqrt(-0.5 / a), 220)
    assert np.std(-b / (2 * a)) == pytest.approx(667 / np.sqrt(12), rel=0.15)


def test_neurons_share_the_fibres_of_their_frequency_and_no_others():
    network = Laminaris(Afferents.draw([6000, 2000, 6000]))
    high, low, high_again = network.synapses.transform.pre.reshape(3, 500)
    assert network.fibres.n_neurons == 1000
    assert high.tolist() == high_again.tolist() == [*range(250, 500), *range(750, 1000)]
    assert low.tolist() == [*range(250), *range(500, 750)]


def test_noise_in_band_is_what_the_filters_pass():
    noise = np.random.default_rng(0).standard_normal((4 * RATE, 1))
    passed = GammatoneBank([2000, 8000], RATE, inputs=1).process(noise).std(axis=0)
    np.testing.assert_allclose(passed, noise_in_band([2000, 8000]), rtol=0.05)


def test_frozen_network_has_no_rule():
    assert Laminaris(Afferents.draw(4000), learn=False).synapses.learning_rule_type is None


def test_both_engines_learn_the_same_weights_without_membrane_noise():
    afferents = Afferents.draw([3000, 3000])
    with hearing_noise(afferents, replace(DEFAULTS, fibre_noise=0, noise=0)) as network:
        weights = nengo.Probe(network.synapses, "weights", sample_every=0.025)
    changes = []
    for simulator in (Simulator, nengo.Simulator):
        with simulator(network, dt=network.dt, progress_bar=False) as sim:
            sim.run(0.026)
            assert simulator is nengo.Simulator or sim.runs_natively(network.cells)
        changes.append(sim.data[weights][0, :, 0] - afferents.weights.ravel())
    assert np.abs(changes[1]).max() > 0.02 * DEFAULTS.max_weight
    # The native fibres are float32, so a rare spike moves by a step.
    assert np.mean(np.isclose(*changes, rtol=1e-6, atol=1e-12)) > 0.98


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Afferents.draw([]), "No frequencies"),
        (lambda: Laminaris(Afferents.draw(-1)), "Centre frequencies must lie between"),
        (lambda: Afferents(np.ones(2), np.ones((1, 2, 5)), np.ones((1, 2, 5))), r"\(2, 2, fibres"),
        (lambda: LaminarisParams(level=np.nan), "level must be a finite number"),
        (lambda: LaminarisParams(fibres=0), "fibres must be above 0"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
