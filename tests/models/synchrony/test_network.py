from dataclasses import replace

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.backends.host import NativeBackend, ReferenceBackend
from nengo_binloc.frontend.cues import Cues, best_cues, peak_gains
from nengo_binloc.frontend.gain import GainControl
from nengo_binloc.frontend.gain_delay import GainDelayEncoder
from nengo_binloc.frontend.haircell import compress
from nengo_binloc.models.synchrony.network import (
    IdealSynchronyNetwork,
    LearningNetwork,
    SynchronyNetwork,
    wired_cues,
)
from nengo_binloc.models.synchrony.params import SynchronyParams

RATE = 44100
PARAMS = SynchronyParams(channels=4)
FREQUENCIES = PARAMS.frequencies()


@pytest.fixture(scope="module")
def head():
    kemar = binloc.load_head("kemar")
    return kemar.subset([kemar.nearest(azimuth) for azimuth in range(-75, 76, 30)])


def noise_from(head, azimuth, steps):
    return binloc.render(binloc.white_noise(steps / RATE, RATE), head, azimuth).samples[:steps]


def totals(backend, network, ears):
    [counts] = backend.run_batch(network, [ears])
    return {name: frames.sum(axis=0) for name, frames in counts.items()}


def start_at_rest(network):
    for ensemble in network.ensembles:
        cell = ensemble.neuron_type
        settings = cell.tau, cell.threshold, 0, cell.refractory, 0, cell.impulses
        ensemble.neuron_type = binloc.NoisyLIF(*settings)


@pytest.mark.parametrize("shared", [True, False])
def test_folding_gains_and_delays_into_connections_agrees_with_the_waveforms(head, shared):
    # A weight clear of the threshold, since without noise two spikes of 5 mV only touch it.
    params = replace(PARAMS, shared_encoders=shared, weight=6e-3)
    cues, ears = best_cues(head, FREQUENCIES), noise_from(head, 45, 4410)
    with SynchronyNetwork(params, FREQUENCIES, cues) as folded:
        start_at_rest(folded)
        nengo.Connection(nengo.Node(binloc.SoundSource(ears, RATE)), folded.ears)
        probe = nengo.Probe(folded.detectors.neurons)
    with binloc.Simulator(folded, dt=1 / RATE, progress_bar=False) as sim:
        sim.run_steps(len(ears))

    scaled, gains = GainControl(RATE, 0.2).process_with_gains(ears)
    bands = binloc.GammatoneBank(FREQUENCIES, RATE).process(scaled / gains[:, None])
    bands = bands * np.minimum(gains, 1e15)[:, None]  # the silent first sample asks for more
    waves = GainDelayEncoder(wired_cues(params, FREQUENCIES, cues), RATE, shared).process(bands)
    encoders, waiting = np.zeros((2, *waves.shape[1:]))
    detectors, expected, decay = 0.0, [], np.exp(-1000 / RATE)
    for current in 0.2 * compress(waves):
        encoders = np.where(waiting > 0, 0, decay * encoders + (1 - decay) * current)
        fired = encoders > 0.01
        waiting = np.where(fired, round(5e-3 / (1 / RATE)), waiting - 1)
        detectors = decay * detectors + 6e-3 * fired.sum(axis=0)
        expected.append((detectors > 0.01).T.ravel())
        detectors[detectors > 0.01] = 0
    assert np.sum(expected) > 50
    assert np.array_equal(sim.data[probe] > 0, expected)


@pytest.mark.parametrize("adaptive", [False, True])
def test_native_rates_are_those_of_the_reference(head, adaptive):
    params = replace(PARAMS, adaptive=adaptive, shared_encoders=False)
    cues = best_cues(head.subset([4] * 40), FREQUENCIES)
    network, ears = SynchronyNetwork(params, FREQUENCIES, cues), noise_from(head, 45, 4410)
    native, reference = (totals(b, network, ears) for b in (NativeBackend(), ReferenceBackend()))
    assert reference["detectors"].sum() > 200
    assert native["encoders"].sum() == pytest.approx(reference["encoders"].sum(), rel=0.01)
    assert native["detectors"].sum() == pytest.approx(reference["detectors"].sum(), rel=0.15)
    assert set(NativeBackend().open(network).placement.values()) == {"CPU, native"}


def test_in_the_ideal_model_only_the_sources_own_encoders_fire_exactly_together(head):
    peaks = peak_gains(head, FREQUENCIES)
    with IdealSynchronyNetwork(PARAMS, FREQUENCIES, head.responses, peaks) as network:
        start_at_rest(network)
        sound = binloc.SoundSource(2 * noise_from(head, 45, 4410), RATE)
        nengo.Connection(nengo.Node(sound), network.ears)
        probe = nengo.Probe(network.encoders.neurons)
    with binloc.Simulator(network, dt=1 / RATE, progress_bar=False) as sim:
        sim.run_steps(4410)
    left, right = np.moveaxis(sim.data[probe].reshape(4410, 2, len(head), -1) > 0, 1, 0)
    assert left.sum(axis=0).min() > 5
    assert np.flatnonzero((left == right).all(axis=(0, 2))).tolist() == [head.nearest(45)]


def test_sizes_are_the_papers(head):
    params = SynchronyParams()
    learning = LearningNetwork(params, params.frequencies())
    assert (learning.encoders.n_neurons, learning.detectors.n_neurons) == (9760, 80 * 69 * 61)
    assert np.abs(learning.choices.delay).max() == pytest.approx(0.8e-3, abs=0.03e-3)
    assert np.abs(learning.choices.gain).max() / 2 == pytest.approx(8)
    unshared = replace(PARAMS, shared_encoders=False)
    network = SynchronyNetwork(unshared, FREQUENCIES, best_cues(head, FREQUENCIES))
    assert (network.encoders.n_neurons, network.detectors.n_neurons) == (48, 24)


def test_learning_picks_the_delay_and_gain_that_were_played():
    params = replace(PARAMS, high=800.0, learned_gains=7, gain_step=6.0)
    network = LearningNetwork(params, params.frequencies())
    noise = binloc.white_noise(4.01, RATE).samples[:, 0]
    ears = np.column_stack([2 * noise[20:], noise[:-20]])[: 4 * RATE]
    assembly = network.assembly(totals(NativeBackend(), network, ears)["detectors"])
    assert assembly.gain.tolist() == [6] * 4
    assert assembly.delay * RATE == pytest.approx([20] * 4, abs=3)


def test_a_channel_without_spikes_learns_no_delay_and_no_gain():
    network = LearningNetwork(PARAMS, FREQUENCIES)
    assembly = network.assembly(np.zeros(network.detectors.n_neurons))
    assert assembly.delay.tolist() == assembly.gain.tolist() == [0] * 4


@pytest.mark.parametrize(
    ("changes", "samples", "gain"),
    [
        ({}, 40, 14.2),
        ({"use_delays": False}, 0, 14.2),
        ({"use_gains": False}, 40, 0),
        ({"pi_limit": True}, -10, 14.2),
        ({"max_gain": 10.0}, 40, 10),
        ({"shared_encoders": True, "gain_step": 3.0}, 40, 15),
    ],
)
def test_options_change_the_cues(changes, samples, gain):
    params = SynchronyParams(**{"shared_encoders": False, **changes})
    cues = wired_cues(params, np.array([RATE / 50]), Cues(np.array([40 / RATE]), np.array([14.2])))
    assert (cues.delay[0] * RATE, cues.gain[0]) == pytest.approx((samples, gain))


def test_two_spikes_bring_an_adaptive_detector_to_where_its_upswing_cancels_its_leak():
    voltage = 2 * SynchronyParams(adaptive=True).jump
    assert 2e-3 * np.exp((voltage - 20e-3) / 2e-3) == pytest.approx(voltage)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tau": 0}, "tau must be above 0"),
        ({"noise": -1}, "noise must be 0 or more"),
        ({"level": float("nan")}, "level must be above 0"),
        ({"channels": 0}, "at least 1 channel"),
        ({"low": 6000}, "is empty"),
        ({"learned_gains": 60}, "must be odd"),
    ],
)
def test_bad_parameters_are_refused(changes, message):
    with pytest.raises(binloc.InputError, match=message):
        SynchronyParams(**changes)
