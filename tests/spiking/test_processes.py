import nengo
import numpy as np
import pytest

import nengo_binloc as binloc

RATE = 44100
DT = 1 / RATE


def record(simulator, process, seconds):
    with nengo.Network() as network:
        probe = nengo.Probe(nengo.Node(process))
    with simulator(network, dt=DT) as sim:
        sim.run(seconds)
    return sim.trange(), sim.data[probe][:, 0]


def test_a_late_click_falls_on_its_exact_step(simulator):
    sound = np.zeros(441_010)
    sound[441_000] = 1
    times, played = record(simulator, binloc.SoundSource(sound, RATE), 10.00077)
    assert np.flatnonzero(played).tolist() == [441_000]
    assert len(times) == len(played) == 441_034


@pytest.mark.parametrize(("loop", "expected"), [(False, [1, 2, 0, 0, 0]), (True, [1, 2, 1, 2, 1])])
def test_after_its_end_a_sound_is_silent_or_repeats(simulator, loop, expected):
    assert record(simulator, binloc.SoundSource([1, 2], RATE, loop), 5 * DT)[1].tolist() == expected


@pytest.mark.parametrize("steps", [7, 49, 441])
def test_counter_gives_each_window_once(simulator, steps):
    with nengo.Network() as network:
        always = binloc.NoisyLIF(tau=0, noise=0, refractory=0)
        counter = binloc.SpikeCounter(2, steps * DT)
        node = nengo.Node(counter)
        nengo.Connection(binloc.population(2, always, bias=[1, 0]).neurons, node, synapse=None)
        probe = nengo.Probe(node, sample_every=counter.period(DT))
    with simulator(network, dt=DT) as sim:
        sim.run_steps(9 * steps)
    assert sim.data[probe].tolist() == [[steps, 0]] * 9


def test_square_pulse_keeps_the_spikes_area():
    response = binloc.SquarePulse(2.5e-3).filt(np.eye(6)[1], dt=1e-3)
    assert response == pytest.approx([0, 0.4, 0.4, 0.2, 0, 0])
