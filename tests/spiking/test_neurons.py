import nengo
import numpy as np
import pytest
from nengo.exceptions import BuildError, ValidationError
from scipy.integrate import solve_ivp

import nengo_binloc as binloc

RATE = 44100
DT = 1 / RATE


def respond(simulator, neuron, drive, attribute="output", size=1):
    with nengo.Network(seed=0) as network:
        cells = binloc.population(size, neuron)
        source = nengo.Node(binloc.SoundSource(drive, RATE))
        nengo.Connection(source, cells.neurons, transform=np.ones((size, 1)), synapse=None)
        probe = nengo.Probe(cells.neurons, attribute)
    with simulator(network, dt=DT) as sim:
        sim.run_steps(len(drive))
    return sim.data[probe]


def test_lif_interval_is_the_closed_form(simulator):
    spikes = np.flatnonzero(respond(simulator, binloc.NoisyLIF(noise=0), np.full(3000, 12e-3)))
    assert len(spikes) == 10
    assert np.diff(spikes) * DT == pytest.approx(5e-3 + 1e-3 * np.log(12 / 2), abs=1.5 * DT)


def test_free_membrane_has_the_stated_noise(simulator):
    neuron = binloc.NoisyLIF(threshold=1, noise=2e-3)
    voltage = respond(simulator, neuron, np.zeros(1500), "voltage", 300)[300:]
    assert voltage.std() == pytest.approx(2e-3, rel=0.04)


def test_neurons_have_independent_noise(simulator):
    neuron = binloc.NoisyLIF(tau=0, threshold=0, refractory=0)
    spikes = respond(simulator, neuron, np.zeros(4000), size=40) > 0
    assert spikes.mean() == pytest.approx(0.5, abs=0.01)
    together = np.corrcoef(np.c_[spikes[1:], spikes[:-1]].T) - np.eye(80)
    assert np.abs(together).max() < 5 / np.sqrt(4000)


@pytest.mark.parametrize(("gap", "fires"), [(17, True), (18, False)])
def test_detector_window_is_the_closed_form(simulator, gap, fires):
    # 6 mV * (1 + exp(-gap / tau)) passes 10 mV for gaps under 17.9 steps.
    drive = np.zeros(100)
    drive[[10, 10 + gap]] = 6e-3 / DT
    spikes = respond(simulator, binloc.CoincidenceDetector(noise=0), drive)
    assert np.flatnonzero(spikes).tolist() == ([10 + gap] if fires else [])


def test_adex_first_spike_is_scipys(simulator):
    def membrane(t, state):
        v, w = state
        current = -30e-9 * v + 30e-9 * 2e-3 * np.exp((v - 20.2e-3) / 2e-3) - w + 1e-9
        return [current / 281e-12, (4e-9 * v - w) / 144e-3]

    def spike(t, state):
        return state[0] - 30.2e-3

    spike.terminal = True
    expected = solve_ivp(membrane, (0, 0.1), [0, 0], events=spike, max_step=1e-5).t[-1]
    spikes = np.flatnonzero(respond(simulator, binloc.AdEx(), np.full(4000, 1e-9 / 30e-9)))
    assert (spikes[0] + 1) * DT == pytest.approx(expected, abs=4 * DT)
    assert np.all(np.diff(spikes, 2) > 0)  # it adapts
    assert len(spikes) > 3


@pytest.mark.parametrize(("phase", "first"), [("crossing", 11), ("peak", 36)])
def test_phase_locking_fires_once_a_cycle(simulator, phase, first):
    tone = np.sin(2 * np.pi * (np.arange(1000) - 10.2) / 100)
    spikes = np.flatnonzero(respond(simulator, binloc.PhaseLocking(phase), tone))
    assert spikes.tolist() == list(range(first, 1000, 100))


def test_contrast_passes_an_onset_and_not_a_decay(simulator):
    tone = np.sin(2 * np.pi * np.arange(6000) / 100) * np.exp(-np.arange(6000) / 1000)
    spikes = np.flatnonzero(respond(simulator, binloc.PhaseLocking(contrast=1, tau=0.01), tone))
    assert 3 < len(spikes) < 12
    assert spikes.max() < 1200


def test_a_slow_release_keeps_it_deaf_to_an_echo(simulator):
    burst = np.sin(2 * np.pi * np.arange(2000) / 20) * (np.arange(2000) < 400)
    for release, hears_echo in [(None, True), (0.2, False)]:
        neuron = binloc.PhaseLocking(contrast=1.5, tau=2e-3, release=release)
        spikes = np.flatnonzero(respond(simulator, neuron, np.r_[burst, 0.7 * burst]))
        assert spikes[0] < 50
        assert (spikes[-1] > 2000) == hears_echo


def test_reset_repeats_the_noise_and_a_new_seed_does_not(simulator):
    with nengo.Network(seed=0) as network:
        probe = nengo.Probe(binloc.population(20, binloc.NoisyLIF(), bias=9e-3).neurons)
    runs = []
    with simulator(network, dt=DT) as sim:
        for seed in (1, 1, 2):
            sim.reset(seed)
            sim.run_steps(500)
            runs.append(sim.data[probe])
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


def test_misuse_is_named(simulator):
    with pytest.raises(ValidationError, match="tau"):
        binloc.NoisyLIF(tau=-1)
    with nengo.Network() as network:
        nengo.Probe(nengo.Ensemble(5, 1, neuron_type=binloc.NoisyLIF()))
    with pytest.raises(BuildError, match="no tuning curves"):
        simulator(network)
    with pytest.raises(binloc.LimitError, match="5,000,000"):
        binloc.population(10**12, binloc.NoisyLIF())


@pytest.mark.parametrize("warm_start", [False, True])
def test_with_a_warm_start_a_steady_tone_is_no_onset(warm_start):
    tone = np.sin(2 * np.pi * 1000 * np.arange(2000) / 20000) * np.repeat([1, 5], 1000)
    with nengo.Network() as network:
        cell = binloc.population(1, binloc.PhaseLocking(contrast=3, tau=0.5, warm_start=warm_start))
        nengo.Connection(
            nengo.Node(nengo.processes.PresentInput(tone[:, None], 5e-5)),
            cell.neurons,
            synapse=None,
        )
        probe = nengo.Probe(cell.neurons)
    with nengo.Simulator(network, 5e-5, progress_bar=False) as sim:
        sim.run(0.1)
    steady, louder = (np.count_nonzero(half) for half in np.split(sim.data[probe], 2))
    assert steady > 45 if not warm_start else steady <= 1
    # After 50 ms a warm mean follows in 12 ms, so takes 12 ln(4 / 3.33) = 2.3 cycles to catch up.
    assert louder in (2, 3) if warm_start else louder > 45


def test_a_periodic_neuron_fires_once_for_each_threshold_of_input(simulator):
    """Without a leak; a burst is paid out one spike a period, and block ends do not matter."""
    spikes = np.zeros((400, 1), bool)
    spikes[[3, 4, 5, 6, 7, 205, 333]] = True
    with nengo.Network() as network:
        given = nengo.Node(binloc.SpikeTrains(spikes, 1e-4))
        relay = binloc.population(1, binloc.CoincidenceDetector(0, noise=0))
        cell = binloc.population(1, binloc.PeriodicLIF(tau=1e6, threshold=1.0))
        nengo.Connection(given, relay.neurons, synapse=None)
        nengo.Connection(relay.neurons, cell.neurons, transform=0.7, synapse=None)
        probe = nengo.Probe(cell.neurons)
    with simulator(network, 1e-4) as sim:
        for steps in (5, 2, 200, 193):
            sim.run_steps(steps)
    assert np.flatnonzero(sim.data[probe]).tolist() == [9, 19, 29, 209]
