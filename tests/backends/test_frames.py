"""A model's second stage on every back end, against `nengo.Simulator`."""

import gc
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import nengo
import numpy as np
import pytest

from nengo_binloc.backends.protocol import Backend
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.errors import BackendError, InputError, MissingExtraError
from nengo_binloc.spiking.frame_network import FrameNetwork

# The back end ignores this one too, but pytest resets the filters for each test.
pytestmark = pytest.mark.filterwarnings("ignore:.*convolution with channels_last=False")

FRAMES = 30
NATIVE, NENGO = "CPU, native", "CPU, Nengo's operators"
PLACES = {"native": NATIVE, "nengo": NENGO, "nengo-dl:cpu": "TensorFlow, CPU:0", "loihi": NATIVE}


def installed(name):
    try:
        return get_backend(name)
    except MissingExtraError as error:
        pytest.skip(str(error))


def layer(size, label):
    """Its gains, biases and initial voltages are drawn from the network's seed."""
    return nengo.Ensemble(
        size,
        1,
        neuron_type=nengo.SpikingRectifiedLinear(amplitude=1 / 300),
        gain=nengo.dists.Uniform(200, 400),
        bias=nengo.dists.Uniform(-50, 50),
        label=label,
    ).neurons


def weights(terms):
    return nengo.dists.Gaussian(0, terms**-0.5)


def small(channels=5):
    """Every part that the kernel has, in sizes that leave rows and vectors incomplete."""
    network = FrameNetwork("small", 3 * channels, 2 * channels)
    with network:
        first, second = layer(11 * channels, "first"), layer(70, "second")
        pooled = nengo.Node(size_in=11 * 4)
        for pre, post, filters, shape, last, synapse in [
            (network.input, first, 11, (3, channels), False, None),
            (first, pooled, 4, (11, channels), True, None),
            (first, network.output, 2, (11, channels), False, 0.02),
        ]:
            init = weights(shape[last])
            shared = nengo.Convolution(filters, shape, (1,), (1,), channels_last=last, init=init)
            nengo.Connection(pre, post, transform=shared, synapse=synapse)
        nengo.Connection(pooled, second, transform=weights(44))
        nengo.Connection(second, second, transform=weights(280), synapse=0.05)
        nengo.Connection(second, second, transform=-0.2, synapse=0)
        nengo.Connection(second, network.output, transform=weights(70))
        nengo.Connection(pooled, pooled, transform=np.linspace(-0.5, 0.5, 44), synapse=0.01)
    return network


def noise(network):
    return np.random.default_rng(0).standard_normal((FRAMES, network.input.size_in), np.float32)


def simulated(network, inputs):
    with nengo.Network(seed=0) as outer:
        outer.add(network)
        played = nengo.Node(nengo.processes.PresentInput(inputs, network.dt))
        nengo.Connection(played, network.input, synapse=None)
        output = nengo.Probe(network.output)
        spikes = [nengo.Probe(cells.neurons) for cells in network.all_ensembles]
    with nengo.Simulator(outer, network.dt, progress_bar=False) as sim:
        sim.run_steps(len(inputs))
    for probe in spikes:  # some neurons are silent, and some fire several times in a step
        counts = np.rint(sim.data[probe] * network.dt * 300)
        assert counts.min() == 0
        assert counts.max() > 1
    return sim.data[output]


@pytest.mark.parametrize("name", PLACES)
def test_each_back_end_gives_nengos_output_and_says_where(name):
    network = small()
    inputs, session = noise(network), installed(name).open_frames(network)
    assert session.placement == {"first": PLACES[name], "second": PLACES[name]}
    outputs = np.concatenate([session.run(part) for part in np.split(inputs, [0, 7])])
    assert outputs.dtype == np.float32
    np.testing.assert_allclose(outputs, simulated(network, inputs), atol=1e-5)


@pytest.mark.parametrize("channels", [1, 16, 17, 83])
def test_the_kernel_takes_any_number_of_channels(channels):
    network = small(channels)
    inputs = noise(network)
    outputs = get_backend("native").open_frames(network).run(inputs)
    np.testing.assert_allclose(outputs, simulated(network, inputs), atol=1e-5)


@pytest.mark.parametrize("block", [1, 4, 17])
def test_the_kernels_output_does_not_depend_on_the_blocks(block):
    network = small()
    inputs, session = noise(network), get_backend("native").open_frames(network)
    whole = session.twin().run(inputs)
    parts = [session.run(inputs[start : start + block]) for start in range(0, FRAMES, block)]
    assert whole.any()
    np.testing.assert_array_equal(np.concatenate(parts), whole)


def test_a_filter_decays_to_zero_without_denormals():
    with FrameNetwork("filter", 1, 1) as network:
        nengo.Connection(network.input, network.output, synapse=0.02)
    outputs = get_backend("native").open_frames(network).run(np.eye(300, 1))[:, 0]
    decay = np.exp(-0.5)
    np.testing.assert_allclose(outputs[:3], [0, 1 - decay, (1 - decay) * decay], rtol=1e-6)
    assert outputs[-1] == 0
    assert outputs[outputs > 0].min() > np.finfo(np.float32).tiny


@pytest.mark.parametrize("name", ["native", "nengo", "nengo-dl:cpu"])
def test_twins_start_afresh_and_run_in_threads_of_their_own(name):
    network = small()
    inputs, session = noise(network), installed(name).open_frames(network)
    first = session.run(inputs)
    with ThreadPoolExecutor(2) as pool:
        for outputs in pool.map(lambda _: session.twin().run(inputs), range(2)):
            np.testing.assert_allclose(outputs, first, atol=1e-6)
    both = simulated(network, np.concatenate([inputs, inputs]))
    np.testing.assert_allclose(session.run(inputs), both[FRAMES:], atol=1e-5)


def test_a_dropped_twin_closes_and_frees_its_simulator(monkeypatch):
    gc.collect()  # the simulators of earlier tests
    closed, close = [], nengo.Simulator.close
    monkeypatch.setattr(
        "nengo.Simulator.close", lambda sim: closed.append(weakref.ref(sim)) or close(sim)
    )
    network = small()
    twin = get_backend("nengo").open_frames(network).twin()
    twin.run(noise(network))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        del twin
        gc.collect()
    assert [sim() for sim in closed] == [None]
    assert not caught


OTHER_PARTS = {
    "slice": lambda net: nengo.Connection(net.input[:10], net.output),
    "synapse": lambda net: nengo.Connection(net.output, net.output, synapse=nengo.Alpha(0.1)),
    "noise": lambda net: setattr(net.ensembles[1], "noise", nengo.processes.WhiteNoise(seed=1)),
    "node": lambda net: nengo.Connection(nengo.Node(np.ones(10)), net.output),
    "neurons": lambda net: setattr(net.ensembles[1], "neuron_type", nengo.RectifiedLinear(1 / 300)),
    "kernel": lambda net: nengo.Connection(
        net.input, net.output, transform=nengo.Convolution(5, (3, 5), (2,), (1,))
    ),
}


@pytest.mark.parametrize("part", OTHER_PARTS)
def test_nengo_runs_a_network_with_a_part_that_the_kernel_lacks(part):
    with small() as network:
        OTHER_PARTS[part](network)
    inputs, session = noise(network), get_backend("native").open_frames(network)
    assert set(session.placement.values()) == {NENGO}
    np.testing.assert_allclose(session.run(inputs), simulated(network, inputs), atol=1e-5)


def test_nengo_dl_refuses_a_python_function_when_it_opens():
    with small() as network:
        nengo.Connection(network.output, nengo.Node(lambda t, x: x, size_in=10))
    with pytest.raises(BackendError, match="cannot run the Python function"):
        installed("nengo-dl:cpu").open_frames(network)


def test_a_back_end_that_knows_no_second_stage_leaves_it_to_the_host():
    class Plain(Backend):
        check = simulator = open = None

    assert set(Plain().open_frames(small()).placement.values()) == {NATIVE}


@pytest.mark.parametrize("name", ["native", "nengo"])
@pytest.mark.parametrize("shape", [(15,), (2, 16)])
def test_inputs_of_another_shape_are_refused(name, shape):
    with pytest.raises(InputError, match=r"takes \(frames, 15\) inputs"):
        get_backend(name).open_frames(small()).run(np.zeros(shape))
