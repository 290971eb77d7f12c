"""What the NengoDL back end promises beyond conformance."""

from importlib.util import find_spec

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.backends.host import StreamedNetwork
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.spiking.circuits import one_to_one, through
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.spiking.receptive_fields import HeldRate, ReceptiveFields

pytestmark = pytest.mark.skipif(not find_spec("nengo_dl"), reason="needs the dl extra")
DT = 1 / 44100
SOUNDS = np.random.default_rng(0).standard_normal((3, 882, 2))


def everything(noise=1e-3):
    """Every neuron, synapse, rule and counter, behind a front end."""
    network = HearingNetwork("everything")
    with network:
        cochlea = through(network.ears, binloc.Cochlea([500, 1000], 44100), "cochlea")
        fibres = one_to_one(cochlea, binloc.PhaseLocking(), "fibres").neurons
        wiring = binloc.DelayedSparse((4, 4), [0, 1, 2, 3], [1, 0, 3, 2], 6e-3, 1e-4)
        for neuron, synapse, rule in [
            (
                binloc.NoisyLIF(refractory=1e-4, noise=noise),
                binloc.SquarePulse(1e-4),
                binloc.STDP(),
            ),
            (binloc.AdEx(noise=noise), binloc.TsodyksMarkram(), None),
            (binloc.CoincidenceDetector(noise=3 * noise), None, binloc.ReSuMe()),
        ]:
            cells = binloc.population(4, neuron)
            nengo.Connection(
                fibres, cells.neurons, transform=wiring, synapse=synapse, learning_rule_type=rule
            )
            network.count(type(neuron).__name__, cells)
        rates = through(cells.neurons, HeldRate(4, 5e-3, 5e-3), "rates")
        through(rates, ReceptiveFields([100], 50, inputs=4), "fields")
    return network


def operations(graph):
    """The kinds of operation in a nengo_dl.Simulator's graph, its loop included."""
    from nengo_binloc.backends.dl.compat import tf

    specs = [tf.TensorSpec(each.shape, each.dtype) for each in graph.keras_model.inputs]
    traced = tf.function(graph.keras_model, autograph=False).get_concrete_function(specs)
    definition = traced.graph.as_graph_def()
    inner = [node for function in definition.library.function for node in function.node_def]
    return {node.op for node in [*definition.node, *inner]}


def test_the_graph_never_calls_back_into_python():
    with binloc.DLBackend("cpu").simulator(StreamedNetwork(everything()), DT) as sim:
        kinds = operations(sim.graph)
        assert set(sim.placement.values()) == {"TensorFlow, CPU:0"}
    assert {"UnsortedSegmentSum", "StatelessRandomNormalV2", "Rint"} <= kinds
    assert not [kind for kind in kinds if "PyFunc" in kind]


def test_nengo_dls_own_simulator_runs_the_vocabulary_with_the_front_end_in_python():
    from nengo_binloc.backends.dl.builders import nengo_dl

    with nengo.Network(seed=0) as network:
        sound = nengo.Node(binloc.SoundSource(SOUNDS[0], 44100))
        cochlea = through(sound, binloc.Cochlea([900, 2000], 44100), "cochlea")
        probe = nengo.Probe(one_to_one(cochlea, binloc.PhaseLocking(), "fibres").neurons)
    with nengo.Simulator(network, DT, progress_bar=False) as reference:
        reference.run_steps(400)
    with nengo_dl.Simulator(network, DT, device="/cpu:0", progress_bar=False) as sim:
        sim.run_steps(400)
        assert "PyFunc" in operations(sim)  # so the test above can see one
    assert np.count_nonzero(reference.data[probe]) > 20
    assert np.array_equal(sim.data[probe] > 0, reference.data[probe] > 0)


def test_a_recording_gives_the_same_noisy_spikes_alone_and_in_a_minibatch():
    backend, network = binloc.DLBackend("cpu"), everything()
    (alone,), together = backend.run_batch(network, SOUNDS[2:]), backend.run_batch(network, SOUNDS)
    (reused,) = backend.run_batch(
        network, SOUNDS[2:]
    )  # on the simulator of three, which had learned
    assert all(np.array_equal(reused[name], alone[name]) for name in alone)
    name = "CoincidenceDetector"
    assert alone[name].sum() > 10
    assert np.array_equal(together[2][name], alone[name])
    assert not np.array_equal(together[0][name], alone[name])


def test_xla_is_compiled_once_for_any_number_of_steps_and_changes_no_spike():
    network, found = StreamedNetwork(everything(noise=0)), {}
    for xla, backend in [
        (True, binloc.DLBackend("cpu")),
        (False, binloc.DLBackend("cpu", xla=False)),
    ]:
        with backend.simulator(network, DT, minibatch_size=1) as sim:
            for piece in np.split(SOUNDS[:1], [1, 100, 600], axis=1):
                sim.play(network.stream, piece)
            traced = sim._run._list_all_concrete_functions()
            compiled = [bool(each.function_def.attr["_XlaMustCompile"].b) for each in traced]
        assert compiled == [xla]
        found[xla] = np.hstack([sim.data[probe][0] for probe in network.counts.values()])
    assert found[True].sum() > 10
    assert np.array_equal(found[True], found[False])


@pytest.mark.parametrize("rule", [nengo.PES(), nengo.Voja(), nengo.BCM(), nengo.Oja()])
def test_nengos_own_neurons_filters_and_rules_are_compiled_too(rule):
    with nengo.Network(seed=0) as network:
        first = nengo.Ensemble(8, 1, neuron_type=nengo.SpikingRectifiedLinear())
        second = nengo.Ensemble(8, 1, neuron_type=nengo.LIF())
        nengo.Connection(nengo.Node(0.7), first, synapse=nengo.Alpha(0.01))
        solver = nengo.solvers.LstsqL2(weights=rule.modifies == "weights")
        conn = nengo.Connection(first, second, solver=solver, learning_rule_type=rule)
        if rule.modifies == "decoders":
            nengo.Connection(second, conn.learning_rule)
        probe = nengo.Probe(second, synapse=0.02)
    with nengo.Simulator(network, progress_bar=False) as reference:
        reference.run_steps(100)
    with binloc.DLBackend("cpu").simulator(network, 1e-3) as sim:
        sim.run_steps(100)
    assert reference.data[probe].max() > 0.2
    np.testing.assert_allclose(sim.data[probe], reference.data[probe], atol=1e-3)


def test_in_float64_learned_weights_are_the_references_to_rounding():
    with nengo.Network(seed=0) as network:
        inputs = nengo.Node(binloc.SoundSource(SOUNDS[0], 44100))
        fibres = one_to_one(inputs, binloc.PhaseLocking(), "fibres").neurons
        probes = []
        for rule in (binloc.STDP(1e-6, 1e-6, 1e-3, 1e-3), binloc.ReSuMe(1e-6, 1e-3)):
            post = binloc.population(2, binloc.CoincidenceDetector(noise=0)).neurons
            start = [[1e-3, 2e-3], [3e-3, 1e-3]]
            conn = nengo.Connection(fibres, post, None, transform=start, learning_rule_type=rule)
            probes.append(nengo.Probe(conn, "weights"))
    with nengo.Simulator(network, DT, progress_bar=False) as reference:
        reference.run_steps(441)
    with binloc.DLBackend("cpu", "float64").simulator(network, DT) as sim:
        sim.run_steps(441)
        assert np.array_equal(sim.weights(conn), sim.data[probes[-1]][-1])
    for probe in probes:
        assert np.abs(reference.data[probe][-1] - start).max() > 1e-5
        np.testing.assert_allclose(sim.data[probe], reference.data[probe], rtol=1e-12)


BRIEF = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="8 channels miss a noise this brief"
)


@pytest.mark.parametrize("seconds", [pytest.param(0.04, marks=BRIEF), 0.1])
def test_several_files_are_located_as_one_minibatch_as_on_the_native_engine(caplog, seconds):
    head = binloc.load_head("sphere:0.09")
    sounds = [binloc.render(binloc.white_noise(seconds, head.rate), head, az) for az in (-50, 20)]
    expected = binloc.Localizer(head, channels=8).locate_many(sounds)
    assert all(result.sources for result in expected)
    with caplog.at_level("INFO", "nengo_binloc"):
        results = binloc.Localizer(head, backend="nengo-dl:cpu", channels=8).locate_many(sounds)
    assert caplog.text.count("TensorFlow, CPU:0: 'time encoders'") == 1
    assert "TensorFlow, CPU:0: 'gate features'" in caplog.text
    for ours, theirs in zip(results, expected, strict=True):
        assert ours.sources[0].lateral == pytest.approx(theirs.sources[0].lateral, abs=0.1)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda c: through(c.neurons, binloc.AutomaticGain(), "gain"), "AutomaticGain of 'gain'"),
        (lambda c: nengo.Connection(c, nengo.Node(max, 1, 1, "f")), "Python function of 'f'"),
        (lambda c: nengo.Probe(c.neurons, synapse=nengo.Triangle(0.01)), "Triangle of the probe"),
        (lambda c: setattr(c, "noise", nengo.processes.WhiteNoise()), "noise process of 'cells'"),
        (lambda c: setattr(c, "neuron_type", nengo.Izhikevich()), "Izhikevich of 'cells'"),
    ],
)
def test_what_would_call_back_into_python_is_refused_by_name(add, message):
    with nengo.Network() as network:
        add(nengo.Ensemble(2, 1, label="cells"))
    with pytest.raises(binloc.BackendError, match=message):
        binloc.DLBackend("cpu").check(network, DT)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: get_backend("nengo-dl:gpu:99"), "no device 'gpu:99'. Choose from: cpu:0"),
        (lambda: binloc.DLBackend(dtype="float16"), "dtype must be"),
        (lambda: binloc.DLBackend(batch_size=0), "batch_size must be"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(binloc.BinlocError, match=message):
        make()


@pytest.mark.parametrize("xla", [False, True])
def test_fit_teaches_a_coincidence_detector_to_fire(xla):
    from nengo_binloc.backends.dl.builders import nengo_dl
    from nengo_binloc.backends.dl.compat import tf

    with nengo.Network(seed=0) as network:
        nengo_dl.configure_settings(trainable=False)
        source, cells = (
            nengo.Node([0.0]),
            binloc.population(1, binloc.CoincidenceDetector(0, noise=0)),
        )
        connection = nengo.Connection(source, cells.neurons, transform=[[2e-3]], synapse=None)
        network.config[connection].trainable = True
        probe = nengo.Probe(cells.neurons)
    spikes = np.array([0, 1e3, 0, 0, 1e3]).reshape(1, -1, 1)
    with nengo_dl.Simulator(network, device="/cpu:0", progress_bar=False) as sim:
        assert not sim.predict({source: spikes}, verbose=0)[probe].any()
        sim.compile(optimizer=tf.keras.optimizers.Adam(1e-3), loss={probe: "mse"}, jit_compile=xla)
        sim.fit({source: spikes}, {probe: spikes}, epochs=12, verbose=0)
        np.testing.assert_allclose(
            sim.predict({source: spikes}, verbose=0)[probe], spikes, rtol=1e-5
        )
