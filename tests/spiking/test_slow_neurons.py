import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.spiking.slow_neurons import CubaLIF, LevelChange

DT = 1 / 16000


@pytest.mark.parametrize("simulator", [nengo.Simulator, binloc.Simulator])
@pytest.mark.parametrize("scale", [1e-5, 100])
def test_a_step_of_30_db_sends_20_spikes_at_any_level(simulator, scale):
    wave = scale * np.repeat([1, 10**1.5, 1], 800) * (-1.0) ** np.arange(2400)
    with nengo.Network() as network:
        pair = binloc.population(2, LevelChange())
        source = nengo.Node(binloc.SoundSource(wave, 1 / DT))
        nengo.Connection(source, pair.neurons, transform=[[1], [1]], synapse=None)
        probe = nengo.Probe(pair.neurons)
    with simulator(network, DT, progress_bar=False) as sim:
        sim.run_steps(len(wave))
    counts = np.count_nonzero(sim.data[probe].reshape(3, 800, 2), axis=1)
    np.testing.assert_allclose(counts, [[0, 0], [20, 0], [0, 20]], atol=1)


@pytest.mark.parametrize("simulator", [nengo.Simulator, binloc.Simulator])
def test_a_biased_neuron_fires_when_its_exponential_passes_1(simulator):
    biases = np.array([0.99, 1.1, 2.0, 5.0])
    with nengo.Network() as network:
        probe = nengo.Probe(binloc.population(4, CubaLIF(20e-3, (0, 0.5)), bias=biases).neurons)
    with simulator(network, DT, progress_bar=False) as sim:
        sim.run_steps(64 * 60)
    intervals = np.ceil(-5 * np.log(1 - 1 / biases[1:]))  # periods
    assert np.count_nonzero(sim.data[probe], axis=0).tolist() == [0, *(60 // intervals)]
