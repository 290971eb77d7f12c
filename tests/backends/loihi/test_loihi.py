"""What the Loihi back end promises beyond conformance. All of it runs on the emulator."""

from importlib.util import find_spec

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.backends.loihi.cores import demands, pack
from nengo_binloc.backends.loihi.lowering import lower
from nengo_binloc.backends.loihi.partition import partition_network
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.spiking.circuits import one_to_one
from nengo_binloc.spiking.trains import SpikeTrains

pytestmark = pytest.mark.skipif(not find_spec("nengo_loihi"), reason="needs the loihi extra")
DT = 1 / 44100
RELAY = binloc.CoincidenceDetector(tau=0, threshold=0.5, noise=0)


def senders(size=10, share=0.05):
    spikes = np.random.default_rng(0).random((600, size)) < share
    return one_to_one(nengo.Node(SpikeTrains(spikes, DT)), RELAY, "senders").neurons


def layer(source, size, fan_in, neuron=RELAY, weights=0.3, steps=20, label="cells", **options):
    rng, shape = np.random.default_rng(size), (size, fan_in)
    pre, delays = rng.integers(source.size_out, size=shape), rng.integers(steps, size=shape) * DT
    post = np.arange(size)[:, None]
    wiring = binloc.DelayedSparse((size, source.size_out), pre, post, weights, delays)
    cells = binloc.population(size, neuron, label)
    nengo.Connection(source, cells.neurons, transform=wiring, **{"synapse": None, **options})
    return cells.neurons


def spikes(network, probe, backend, steps=600):
    with get_backend(backend).simulator(network, DT) as sim:
        sim.run_steps(steps)
    return sim.data[probe] > 0, sim


def assert_exact(network, probe, backend, steps=600):
    (expected, _), (fired, sim) = (spikes(network, probe, b, steps) for b in ("nengo", backend))
    late = sim.lateness[probe.obj.ensemble]
    assert expected.sum() > 50
    assert np.array_equal(fired[late:], expected[: steps - late])
    return sim


@pytest.mark.parametrize(
    ("delays", "words"), [("host", "delay lines on the host"), ("relays", "relay neurons")]
)
def test_delays_are_exact_across_layers_and_cores_and_are_reported(delays, words):
    with nengo.Network() as network:
        first = layer(senders(), 1500, 3, label="first")
        probe = nengo.Probe(second := layer(first, 200, 8, label="second"))
    sim = assert_exact(network, probe, binloc.LoihiBackend(delays=delays))
    assert sim.lateness == {first.ensemble: 1, second.ensemble: 2}
    assert sim.placement[first.ensemble] == f"Loihi emulator, 2 cores, {words}"
    assert sim.placement[second.ensemble] == "Loihi emulator, 1 core, relay neurons"


def test_a_loop_with_a_synapse_runs_on_the_chip():
    with nengo.Network() as network:
        cells = layer(senders(), 30, 2, weights=0.6)
        nengo.Connection(cells[:-1], cells[1:], transform=-0.3, synapse=binloc.SquarePulse(DT))
        probe = nengo.Probe(cells)
    assert_exact(network, probe, "loihi")


def test_detectors_with_the_same_source_and_delay_share_a_line():
    with nengo.Network() as network:
        layer(senders(), 1000, 2, steps=5)
    for delays, axons, relays in [("host", 10 * 5, 0), ("relays", 10 * 5, 10 * 4)]:
        circuit = lower(network, partition_network(network, DT), DT, delays)
        assert len(pack(circuit)[0].synapses.axons()[0]) == axons
        assert len(circuit.repeated) == relays


@pytest.mark.parametrize(
    ("inputs", "fan_in", "steps", "limit"),
    [(10, 1, 1, "neurons"), (500, 8, 40, "incoming axons"), (300, 100, 1, "synapse memory")],
)
def test_cores_are_split_by_each_limit_as_nengo_loihi_counts_it(inputs, fan_in, steps, limit):
    with nengo.Network() as network:
        layer(senders(inputs), 1100, fan_in, steps=steps)
    cores = pack(lower(network, partition_network(network, DT), DT))
    assert len(cores) > 1
    assert limit in cores[0].full_of
    with binloc.LoihiBackend().simulator(network, DT) as sim:  # which validates the board
        theirs = next(iter(sim.board.model.blocks)).utilization()
    ours = demands(len(cores[0].neurons), cores[0].synapses).values()
    assert list(ours) == [theirs[key] for key in ("compartments", "in-axons", "synapses")]


def test_a_core_is_split_when_its_outgoing_axons_run_out():
    with nengo.Network() as network:
        first = layer(senders(), 1000, 1, weights=1, steps=1, label="first")
        probe = nengo.Probe(layer(first, 8000, 2, steps=1))
    sim = assert_exact(network, probe, "loihi", steps=60)
    assert "2 cores" in sim.placement[first.ensemble]


def test_the_faster_emulator_gives_the_stock_emulators_spikes(board):
    with nengo.Network() as network:
        weights = np.random.default_rng(0).normal(2e-3, 3e-3, (1100, 3))
        first = layer(senders(), 1100, 3, binloc.CoincidenceDetector(), weights)
        probe = nengo.Probe(layer(first, 40, 8, binloc.CoincidenceDetector(), 3e-3, steps=3))
    ours, _ = spikes(network, probe, "loihi", 300)
    theirs, _ = spikes(network, probe, "loihi:loihi", 300)
    assert theirs.sum() > 100
    assert np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("model", "tolerance"), [("duplex", 1), ("midbrain", 3), ("synchrony", 10)]
)
def test_the_models_answer_as_on_the_native_engine(model, tolerance):
    head = binloc.load_head("kemar")
    head = head.subset(np.flatnonzero(head.elevation == 0))
    sound = binloc.render(binloc.white_noise(0.25, head.rate), head, 30)
    ours, theirs = (binloc.Localizer(head, model, b, channels=20) for b in ("loihi", "native"))
    expected = theirs.locate(sound).sources[0].lateral
    assert ours.locate(sound).sources[0].lateral == pytest.approx(expected, abs=tolerance)
    for label, place in ours.placement.items():
        assert place.startswith("Loihi emulator" if "detectors" in label else "CPU, native")


def test_a_frozen_laminaris_runs_with_a_refractory_period_that_the_chip_has():
    from nengo_binloc.models.laminaris.network import Afferents, Laminaris
    from nengo_binloc.models.laminaris.params import LaminarisParams

    def build(**changes):
        params = LaminarisParams(**changes)
        network = Laminaris(Afferents.draw([4000] * 6, params), params, learn=False)
        with network:
            noise = np.random.default_rng(0).standard_normal((8000, 1)).repeat(2, axis=1)
            nengo.Connection(
                nengo.Node(binloc.SoundSource(noise, network.rate)), network.ears, None
            )
            return network, nengo.Probe(network.cells.neurons)

    with pytest.raises(binloc.BackendError, match=r"200 steps.*Shorten it to 0.31 ms"):
        binloc.LoihiBackend().check(build()[0], Laminaris.dt)
    (network, probe), counts = build(refractory=0.31e-3, threshold=5e-3), []
    for name in ("native", "loihi"):
        with get_backend(name).simulator(network, network.dt) as sim:
            sim.run_steps(8000)
        counts.append(np.count_nonzero(sim.data[probe]))
    assert counts[0] > 50
    assert counts[1] == pytest.approx(counts[0], rel=0.2)


def test_a_frozen_lso_runs_its_output_layer_if_the_olives_are_kept_on_the_host():
    from nengo_binloc.models.lso.network import LSONetwork, Tuning
    from nengo_binloc.models.lso.params import LSOParams

    params, rng = LSOParams(fibres=20, answer=0.2), np.random.default_rng(0)
    nerve = SpikeTrains(rng.random((500, 40)) < np.repeat([0.03, 0.01], 20), LSONetwork.dt)
    tuning = Tuning(np.linspace(0, 600, 7), np.full(7, 1000.0), rng.uniform(-1e-4, 4e-4, (7, 7)))
    network = LSONetwork(nerve, {"left": tuning}, params)
    with network:
        probe = nengo.Probe(network.layers["left"].outputs.neurons)
    with pytest.raises(binloc.BackendError, match=r"'left LSO'.*host="):
        binloc.LoihiBackend().check(network, network.dt)
    counts = []
    for backend in (get_backend("native"), binloc.LoihiBackend(host=["left field neurons"])):
        with backend.simulator(network, network.dt) as sim:
            sim.run(network.duration)
        counts.append(np.count_nonzero(sim.data[probe], axis=0))
    assert [c.label for c, place in sim.placement.items() if "Loihi" in place] == ["left outputs"]
    assert counts[0].sum() > 50
    np.testing.assert_allclose(counts[1], counts[0], rtol=0.05, atol=1)


def two_filters():
    cells = layer(source := senders(), 10, 1, synapse=1e-3)
    nengo.Connection(source, cells, synapse=2e-3)


def tight_loop():
    first = layer(senders(), 10, 1)
    nengo.Connection(layer(first, 10, 1, steps=1), first, synapse=binloc.SquarePulse(DT))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (senders, "Nothing would run on Loihi"),
        (lambda: layer(senders(), 5, 1, binloc.NoisyLIF()), "220 steps.*longest is 62"),
        (lambda: layer(senders(), 5, 1, binloc.CoincidenceDetector(1)), "tau is too long"),
        (
            lambda: layer(senders(), 5, 1, binloc.CoincidenceDetector(reset=1)),
            "not above its reset",
        ),
        (lambda: layer(senders(), 5, 1, synapse=nengo.Alpha(1e-3)), "no Alpha"),
        (lambda: nengo.Connection(nengo.Node(1), layer(senders(), 1, 1)), "does not carry spikes"),
        (lambda: nengo.Probe(layer(senders(), 5, 1), "voltage"), "'voltage' is probed"),
        (two_filters, "the same Lowpass"),
        (tight_loop, "a loop"),
        (lambda: layer(senders(500), 1, 9000, steps=40), "'cells'.*single neuron.*incoming axons"),
        (lambda: layer(senders(), 140_000, 1), "137 cores, and 1 chip has 128.*--channels"),
        (lambda: layer(senders(3000, 1), 1, 900, weights=1, steps=1), "cannot hold"),
    ],
)
def test_what_the_chip_cannot_run_is_refused_by_name(build, message):
    with nengo.Network() as network:
        build()
    with pytest.raises(binloc.BackendError, match=message):
        spikes(network, None, "loihi", steps=5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: get_backend("loihi:gpu"), "target must be 'sim' or 'loihi'"),
        (lambda: binloc.LoihiBackend(chips=0), "chips must be"),
        (lambda: binloc.LoihiBackend(delays="none"), "delays must be"),
        (lambda: binloc.LoihiBackend(host="x").check(nengo.Network(), DT), "no population 'x'"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(binloc.BinlocError, match=message):
        make()


@pytest.mark.skipif(bool(find_spec("nxsdk")), reason="NxSDK is installed")
def test_asking_for_a_board_without_its_sdk_is_an_error_not_an_emulation():
    with pytest.raises(binloc.BackendError, match="needs Intel's NxSDK"):
        get_backend("loihi:loihi")


@pytest.fixture
def board(monkeypatch):
    """A stand-in for NxSDK's board, with the stock emulator inside. It lists what it is asked."""
    from nengo_binloc.backends.loihi.compat import nengo_loihi

    class StandIn:
        calls, fault = [], None

        def __init__(self, model, **options):
            self.calls.append("build")
            with np.errstate(invalid="ignore"):
                self._inside = nengo_loihi.emulator.EmulatorInterface(model, options["seed"])

        def connect(self):
            self.calls.append("connect")
            if self.fault:
                raise self.fault

        def __getattr__(self, name):
            return getattr(self._inside, name)

    monkeypatch.setattr(nengo_loihi.hardware, "HAS_NXSDK", True)
    monkeypatch.setattr(nengo_loihi.hardware, "HardwareInterface", StandIn)
    return StandIn


def small_map(backend):
    head = binloc.load_head("mics:0.1").subset(slice(None, None, 15))
    sounds = [binloc.render(binloc.white_noise(0.04, head.rate), head, a) for a in (-30, 45)]
    params = binloc.SpaceMapParams(channels=8, low=600, high=6000)
    return binloc.Localizer(head, params, backend), sounds


def test_a_board_is_connected_once_and_forgets_each_file(board):
    localizer, sounds = small_map("loihi:loihi")
    other, first = localizer.locate_many(sounds)
    assert board.calls == ["build", "connect"]
    assert [first.sources[0].lateral, other.sources[0].lateral] == pytest.approx([45, -30], abs=2)
    fresh = small_map("loihi")[0].locate(sounds[1])
    np.testing.assert_array_equal(first.activation, fresh.activation)
    assert "relay neurons" in localizer.placement["time detectors"]
    assert "Loihi" in localizer.placement["map"]
    native = small_map("native")[0].locate(sounds[1]).activation
    np.testing.assert_allclose(first.activation, native, atol=0.1 * native.max())


def test_a_failed_connection_is_a_backend_error(board):
    board.fault = OSError("no route")
    localizer, sounds = small_map("loihi:loihi")
    with pytest.raises(binloc.BackendError, match=r"could not be set up \(no route\)"):
        localizer.locate(sounds[0])


@pytest.mark.parametrize("hearing", [False, True])
def test_an_ordinary_model_runs_on_nengo_loihi(hearing):
    from nengo_binloc.backends.loihi.compat import nengo_loihi

    with nengo.Network(seed=0) as model:
        ears = binloc.Ears(
            binloc.render(binloc.white_noise(0.3, 44100), binloc.load_head("kemar"), 30)
        )
        cells = nengo.Ensemble(100, 1)
        nengo.Connection(ears.output[1] if hearing else nengo.Node(0.5), cells)
        probe = nengo.Probe(cells, synapse=0.02)
    with nengo_loihi.Simulator(model, target="sim", progress_bar=False) as sim:
        sim.run(0.25)
    assert sim.data[probe][-50:].mean() == pytest.approx(0.5, abs=0.1)
