import tracemalloc

import nengo
import numpy as np
import pytest
from nengo.exceptions import ValidationError

import nengo_binloc as binloc

RATE = 44100
DT = 1 / RATE


def relay(size):
    return binloc.population(size, binloc.CoincidenceDetector(tau=0, threshold=0.5, noise=0))


def test_spike_arrives_on_the_documented_step(simulator):
    delays, expected = np.array([0, 0.49, 0.5, 16.6, 17, 64, 700]), [0, 0, 1, 17, 17, 64, 700]
    with nengo.Network() as network:
        sender, receivers = relay(1), relay(len(delays))
        click = nengo.Node(binloc.SoundSource(np.eye(99)[5] / DT, RATE))
        nengo.Connection(click, sender.neurons, synapse=None)
        line = binloc.DelayedSparse((len(delays), 1), 0, range(len(delays)), delays=delays * DT)
        nengo.Connection(sender.neurons, receivers.neurons, transform=line, synapse=None)
        probe = nengo.Probe(receivers.neurons)
    with simulator(network, dt=DT) as sim:
        for _ in range(10):
            sim.run_steps(150)
    neurons, steps = np.nonzero(sim.data[probe].T)
    assert neurons.tolist() == list(range(len(delays)))
    assert (steps - 5).tolist() == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"delays": -1e-3}, "not negative"),
        ({"delays": np.nan}, "finite"),
        ({"weights": np.inf}, "finite"),
        ({"pre": [0, 2]}, "0 to 1"),
        ({"post": [0.5, 1]}, "whole numbers"),
        ({"weights": [1, 2, 3]}, "one value per synapse"),
    ],
)
def test_bad_synapses_are_refused(change, message):
    with pytest.raises(ValidationError, match=message):
        binloc.DelayedSparse((2, 2), **{"pre": [0, 1], "post": [0, 1], **change})


def test_delays_that_would_all_vanish_are_refused(simulator):
    with nengo.Network() as network:
        line = binloc.DelayedSparse((2, 2), [0, 1], [0, 1], delays=[0, 3e-4])
        nengo.Connection(relay(2).neurons, relay(2).neurons, transform=line)
    with pytest.raises(binloc.BackendError, match=r"would all be 0.*dt=1/44100.*Ears"):
        simulator(network)


def test_many_detectors_need_no_dense_matrix(simulator):
    size = 15_000  # a dense matrix would take 1.8 GB

    def run():
        with nengo.Network() as network:
            line = binloc.DelayedSparse((size, size), range(size), range(size), delays=1e-3)
            nengo.Connection(relay(size).neurons, relay(size).neurons, transform=line, synapse=None)
        with simulator(network, dt=DT) as sim:
            sim.run_steps(10)

    run()  # compiles
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6


def test_a_spike_circles_a_loop_that_has_no_synapse(simulator):
    with nengo.Network() as network:
        cells = relay(2).neurons
        click = nengo.Node(binloc.SoundSource(np.eye(99)[5] / DT, RATE))
        nengo.Connection(click, cells[0], synapse=None)
        ring = binloc.DelayedSparse((2, 2), [0, 1], [1, 0], delays=[DT, 9 * DT])
        nengo.Connection(cells, cells, transform=ring, synapse=None)
        probe = nengo.Probe(cells)
    with simulator(network, dt=DT) as sim:
        sim.run_steps(30)
    assert [np.flatnonzero(each).tolist() for each in sim.data[probe].T] == [
        [5, 15, 25],
        [6, 16, 26],
    ]


def test_distributions_are_drawn_for_each_synapse_by_the_networks_seed(simulator):
    def arrivals(seed, delays):
        with nengo.Network(seed=seed) as network:
            click, out = (
                nengo.Node(binloc.SoundSource(np.eye(99)[0], RATE)),
                nengo.Node(size_in=300),
            )
            line = binloc.DelayedSparse((300, 1), 0, range(300), nengo.dists.Uniform(2, 3), delays)
            nengo.Connection(click, out, transform=line, synapse=None)
            probe = nengo.Probe(out)
        with simulator(network, dt=DT) as sim:
            sim.run_steps(30)
        return sim.data[probe]

    uniform = nengo.dists.Uniform(10 * DT, 20 * DT)
    first = arrivals(1, uniform)
    assert set(first.argmax(axis=0)) == set(range(10, 21))
    assert np.percentile(first.sum(axis=0), [0, 50, 100]) == pytest.approx([2, 2.5, 3], abs=0.07)
    assert np.array_equal(first, arrivals(1, uniform))
    assert not np.array_equal(first, arrivals(2, uniform))
    with pytest.raises(ValidationError, match="not negative"):
        arrivals(1, nengo.dists.Gaussian(0, 1e-3))
