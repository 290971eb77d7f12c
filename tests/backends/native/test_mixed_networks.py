"""Networks that are part native and part Nengo's operators, against nengo.Simulator."""

from importlib.metadata import entry_points

import nengo
import numpy as np
import pytest
from nengo.exceptions import SimulatorClosed

import nengo_binloc as binloc
from nengo_binloc import CoincidenceDetector, NoisyLIF, Simulator, population

SIZE = 6
QUIET_LIF = NoisyLIF(tau=5e-3, refractory=2e-3, noise=0)


def sound(size=SIZE, seed=0):
    samples = np.random.default_rng(seed).uniform(0, 0.04, (300, size))
    return nengo.Node(binloc.SoundSource(samples, 1000, loop=True))


def fibres(seed=0):
    cells = population(SIZE, QUIET_LIF)
    nengo.Connection(sound(seed=seed), cells.neurons, synapse=None)
    return cells


def weights(low, high, shape=(SIZE, SIZE)):
    return np.random.default_rng(1).uniform(low, high, shape)


def detectors(source, **connection):
    cells = population(SIZE, CoincidenceDetector(tau=5e-3, noise=0))
    options = {"transform": weights(0, 4e-3, (SIZE, source.size_out)), "synapse": None}
    return cells, nengo.Connection(source, cells.neurons, **options | connection)


def decoded(source):
    ensemble = nengo.Ensemble(30, 1)
    transform = weights(0, 2e-3, (1, source.size_out))
    nengo.Connection(source, ensemble, transform=transform, synapse=0.01)
    return ensemble


def driven_by(ensemble):
    cells, relay = population(SIZE, QUIET_LIF), nengo.Node(size_in=1)
    nengo.Connection(ensemble, relay)
    nengo.Connection(relay, cells.neurons, transform=weights(0.02, 0.06, (SIZE, 1)), synapse=None)
    return cells


def simulate(simulator, network, steps=200, **options):
    with simulator(network, progress_bar=False, **options) as sim:
        sim.run_steps(steps)
    return sim


def assert_same(ours, reference, probes):
    assert ours.n_steps == reference.n_steps
    assert ours.time == reference.time
    for probe in probes:
        expected = reference.data[probe]
        assert ours.data[probe].shape == expected.shape, probe
        assert len(expected) == len(ours.trange(sample_every=probe.sample_every))
        tolerance = 1e-5 * np.abs(expected).max(initial=0)
        np.testing.assert_allclose(ours.data[probe], expected, atol=tolerance, err_msg=str(probe))


# Each builds a network, and returns the objects that must run natively and those that must not.


def loop_of_our_neurons():
    source = fibres()
    a, _ = detectors(source.neurons)
    b, _ = detectors(a.neurons)
    nengo.Connection(b.neurons, a.neurons, transform=weights(-2e-3, 1e-3), synapse=0.002)
    after, _ = detectors(b.neurons)
    return [source, a, b, after], []


def neurons_that_inhibit_themselves():
    source = fibres()
    cells, _ = detectors(source.neurons)
    nengo.Connection(cells.neurons, cells.neurons, transform=-3e-3, synapse=0)
    return [source, cells], []


def loop_through_a_decoded_ensemble():
    source = fibres()
    cells, _ = detectors(source.neurons)
    between = decoded(cells.neurons)
    nengo.Connection(between, cells.neurons, transform=weights(-0.2, 0, (SIZE, 1)))
    return [source], [cells, between]


def decoded_before_between_and_after():
    before = nengo.Ensemble(30, 1)
    nengo.Connection(nengo.Node(lambda t: 0.6 + 0.3 * np.sin(40 * t)), before)
    first = driven_by(before)
    between = decoded(first.neurons)
    second = driven_by(between)
    after = decoded(second.neurons)
    nengo.Connection(before, after, function=np.square, transform=-0.2)
    for ensemble in (before, between, after):
        nengo.Probe(ensemble, synapse=0.01)
    direct = population(SIZE, QUIET_LIF)
    nengo.Connection(between, direct.neurons, transform=weights(0.02, 0.06, (SIZE, 1)))
    return [first, second], [before, between, after, direct]


def pes_across_a_native_part():
    before = nengo.Ensemble(30, 1)
    nengo.Connection(nengo.Node(0.7), before)
    cells = driven_by(before)
    learner = nengo.Node(size_in=1)
    rule = nengo.PES(1e-3)
    conn = nengo.Connection(before, learner, function=lambda x: 0, learning_rule_type=rule)
    nengo.Connection(learner, conn.learning_rule)
    nengo.Connection(decoded(cells.neurons), conn.learning_rule, transform=-1)
    nengo.Probe(learner)
    nengo.Probe(conn, "weights", sample_every=0.05)
    nengo.Probe(conn.learning_rule, "error")
    return [cells], [learner]


def filtered_sliced_and_sampled_probes():
    cells, source = fibres(), sound()
    for target in (cells.neurons, source):
        nengo.Probe(target, synapse=0.01)
        nengo.Probe(target[1:4], synapse=nengo.Alpha(0.005), sample_every=0.007)
        nengo.Probe(target[[4, 0, 4]])
        nengo.Probe(target[-1])
        nengo.Probe(target[::-2], sample_every=0.0025)
    return [cells, source], []


def probes_of_what_is_inside():
    source = fibres()
    watched, conn = detectors(source.neurons, synapse=0.003)
    after, _ = detectors(watched.neurons)
    nengo.Probe(watched.neurons, "voltage")
    nengo.Probe(watched.neurons[:2], "voltage", synapse=0.005, sample_every=0.003)
    nengo.Probe(watched.neurons, "input")
    nengo.Probe(conn, "input")
    nengo.Probe(conn, "output")
    return [source, after], [watched]


def probes_of_fixed_weights():
    source = fibres()
    kinds = [0.012, weights(0.006, 0.02, SIZE), weights(0, 4e-3), nengo.dists.Uniform(0, 4e-3)]
    made = [detectors(source.neurons, transform=kind) for kind in kinds]
    for _, conn in made:
        nengo.Probe(conn, "weights", sample_every=0.05)
    return [cells for cells, _ in made], []


def python_nodes():
    source = fibres()
    squared = nengo.Node(lambda t, x: 1e-2 * x**2 * (t > 0.05), size_in=SIZE)
    nengo.Connection(source.neurons, squared, synapse=0.002)
    after, _ = detectors(squared)
    mapped = nengo.Node(size_in=1)
    nengo.Connection(sound(), mapped, function=np.max, synapse=None)
    nengo.Probe(mapped)
    return [source, after], [squared, mapped]


def seeded_noise_of_nengo():
    noise = nengo.processes.WhiteNoise(nengo.dists.Gaussian(0.015, 0.01), scale=False, seed=3)
    cells = population(SIZE, QUIET_LIF)
    nengo.Connection(nengo.Node(noise, size_out=SIZE), cells.neurons, synapse=None)
    noisy = population(SIZE, QUIET_LIF)
    noisy.noise = noise
    after, _ = detectors(noisy.neurons)
    return [cells, after], [noisy]


def learning_from(neuron_type):
    source = nengo.Ensemble(SIZE, 1, neuron_type=neuron_type, intercepts=np.full(SIZE, -0.5))
    rule = binloc.STDP(1e-4, 1e-4, min_weight=0, max_weight=5e-3)
    cells, conn = detectors(source.neurons, learning_rule_type=rule)
    nengo.Connection(nengo.Node(lambda t: -float(t > 0.15)), conn.learning_rule, synapse=None)
    nengo.Probe(conn, "weights", sample_every=0.01)
    nengo.Probe(conn.learning_rule, "pre_trace", sample_every=0.03)
    nengo.Probe(conn.learning_rule, "post_trace", sample_every=0.03)
    return cells, source


def lif_into_stdp():
    cells, source = learning_from(nengo.LIF())
    return [cells], [source]


def taller_spikes_into_stdp():
    return [fibres()], learning_from(nengo.LIF(amplitude=2))


def nested_networks():
    with nengo.Network(), nengo.Network() as inner:
        inner.output = nengo.Node(size_in=SIZE)
        source = fibres()
        nengo.Connection(source.neurons, inner.output, synapse=None)
        nengo.Probe(inner.output)
    array = nengo.networks.EnsembleArray(20, 2)
    nengo.Connection(inner.output[:2], array.input, transform=2e-3, synapse=0.02)
    after = driven_by(array.output[0])
    nengo.Probe(array.output)
    return [source, inner.output, after], array.ea_ensembles


def counters_of_every_source():
    ours, theirs = fibres(), decoded(fibres().neurons)
    rates = nengo.Ensemble(SIZE, 1, neuron_type=nengo.SpikingRectifiedLinear())
    made = []
    for source in (ours.neurons, theirs.neurons, ours.neurons[:3], rates.neurons):
        made.append(nengo.Node(binloc.SpikeCounter(source.size_out, 0.015)))
        nengo.Connection(source, made[-1], synapse=None)
        nengo.Probe(made[-1])
    nengo.Probe(decoded(made[0]))
    return made[:2], made[2:]


@pytest.mark.parametrize("block", [1, 37, 4096])
@pytest.mark.parametrize(
    "build",
    [
        loop_of_our_neurons,
        neurons_that_inhibit_themselves,
        loop_through_a_decoded_ensemble,
        decoded_before_between_and_after,
        pes_across_a_native_part,
        filtered_sliced_and_sampled_probes,
        probes_of_what_is_inside,
        probes_of_fixed_weights,
        python_nodes,
        seeded_noise_of_nengo,
        lif_into_stdp,
        taller_spikes_into_stdp,
        nested_networks,
        counters_of_every_source,
    ],
)
def test_mixture_gives_what_nengo_gives(build, block):
    with nengo.Network(seed=0) as network:
        native, stepped = build()
        for cells in network.all_ensembles:
            nengo.Probe(cells.neurons)
    ours, reference = simulate(Simulator, network, block=block), simulate(nengo.Simulator, network)
    assert all(map(ours.runs_natively, native))
    assert not any(map(ours.runs_natively, stepped))
    assert all(reference.data[probe].any() for probe in network.all_probes)
    assert_same(ours, reference, network.all_probes)


def random_part(rng):
    """A new object, as (what to connect to, its size of input, what to connect from, of output)."""
    kind = rng.integers(9)
    if kind < 4:
        types = [QUIET_LIF, CoincidenceDetector(noise=0), binloc.AdEx(), binloc.PhaseLocking()]
        cells = population(SIZE, types[kind]).neurons
        return cells, [0.03, 30, 0.1, 1][kind], cells, 200
    if kind == 4:
        cells = nengo.Ensemble(SIZE, 1, neuron_type=[nengo.LIF(), nengo.LIFRate()][rng.integers(2)])
        return cells.neurons, 1, cells.neurons, 200
    if kind == 5:
        ensemble = nengo.Ensemble(SIZE, SIZE, n_eval_points=50, neuron_type=nengo.LIFRate())
        return ensemble, 1, ensemble, 1
    node = nengo.Node((lambda t, x: np.tanh(x) + t) if kind == 6 else None, size_in=SIZE)
    return node, 1, node, 1


def random_connection(rng, pre, post, scale, backward):
    slices = [slice(None), slice(None), slice(1, 4), [5, 0, 2], slice(None, None, 2)]
    source, target = (end[slices[rng.integers(len(slices))]] for end in (pre, post))
    shape = target.size_in, source.size_out
    matrix = rng.uniform(-0.5, 1.5, shape) * scale / shape[1]
    rows, columns = np.nonzero(matrix > 0.1 * matrix.max() if matrix.max() > 0 else matrix)
    transforms = [matrix]
    if shape[0] == shape[1]:
        transforms += [scale * rng.uniform(0.5, 1), scale * rng.uniform(0, 1, shape[0])]
    if not isinstance(pre, nengo.Ensemble):
        kept, delays = matrix[rows, columns], rng.integers(70, size=len(rows)) / 1000
        transforms.append(binloc.DelayedSparse(shape, columns, rows, kept, delays))
        transforms.append(nengo.Sparse(shape, np.c_[rows, columns], kept))
    synapses = [0, 0.004, nengo.Alpha(0.003), binloc.SquarePulse(0.0025)] + [None] * 4 * (
        not backward
    )
    transform, synapse = (kinds[rng.integers(len(kinds))] for kinds in (transforms, synapses))
    nengo.Connection(source, target, transform=transform, synapse=synapse)


def random_network(seed):
    rng = np.random.default_rng(seed)
    with nengo.Network(seed=seed) as network:
        outputs = [(sound(seed=seed), 0.02), (fibres(seed).neurons, 200), (nengo.Node([1] * 6), 1)]
        parts = [random_part(rng) for _ in range(7)]
        for index, (post, wanted, out, level) in enumerate(parts):
            for _ in range(rng.integers(1, 3)):
                pre, given = outputs[rng.integers(len(outputs))]
                random_connection(rng, pre, post, wanted / given, backward=False)
            if rng.random() < 0.15:
                *_, pre, given = parts[rng.integers(index, len(parts))]
                random_connection(rng, pre, post, -0.3 * wanted / given, backward=True)
            outputs.append((out, level))
            synapse, period = [None, None, 0.005][rng.integers(3)], [None, 0.003][rng.integers(2)]
            nengo.Probe(out, synapse=synapse, sample_every=period)
    return network


@pytest.mark.parametrize("seed", range(40))
def test_random_mixture_gives_what_nengo_gives(seed):
    network = random_network(seed)
    ours = simulate(Simulator, network, 150, block=[7, 64, 100][seed % 3])
    reference = simulate(nengo.Simulator, network, 150, optimize=False)
    assert ours.runs_natively(network.ensembles[0])
    assert sum(reference.data[probe].any() for probe in network.probes) >= 3
    assert_same(ours, reference, network.probes)


@pytest.mark.parametrize("synapse", [0.005, binloc.SquarePulse(0.003), binloc.TsodyksMarkram()])
def test_silence_through_a_synapse_is_exactly_zero(synapse):
    with nengo.Network() as network:
        node = nengo.Node(size_in=SIZE)
        nengo.Connection(population(SIZE, QUIET_LIF).neurons, node, synapse=synapse)
        probe = nengo.Probe(node)
    sim = simulate(Simulator, network)
    assert sim.runs_natively(node)
    assert not sim.data[probe].any()


@pytest.fixture
def mixed():
    with nengo.Network(seed=0) as network:
        decoded_before_between_and_after()
        lif_into_stdp()
        nengo.Probe(fibres().neurons, sample_every=0.004)
    return network


def test_steps_and_runs_of_any_length_add_up(mixed):
    with Simulator(mixed, progress_bar=False, block=50) as sim:
        sim.step()
        sim.run(0.0106)
        with pytest.warns(UserWarning, match="0 timesteps"):
            sim.run(0.0004)
        for _ in range(5):
            sim.step()
        sim.run(0.0834)
    assert_same(sim, simulate(nengo.Simulator, mixed, 1 + 11 + 5 + 83), mixed.probes)


def test_reset_forgets_all_that_was_learned_and_delayed(mixed):
    with Simulator(mixed, progress_bar=False, block=50) as sim:
        sim.run_steps(77)
        sim.reset()
        assert (sim.n_steps, len(sim.data[mixed.probes[0]])) == (0, 0)
        sim.run_steps(200)
    assert_same(sim, simulate(nengo.Simulator, mixed), mixed.probes)


def test_reset_repeats_the_noise_unless_it_is_given_a_seed():
    with nengo.Network(seed=0) as network:
        cells = population(SIZE, NoisyLIF(noise=5e-3), bias=8e-3)
        probes = nengo.Probe(cells.neurons), nengo.Probe(nengo.Node(nengo.processes.WhiteNoise()))
    runs = []
    with Simulator(network, progress_bar=False) as sim:
        for seed in (None, None, 5):
            sim.reset(seed)
            sim.run_steps(100)
            runs.append([sim.data[probe] for probe in probes])
    for first, again, other in zip(*runs, strict=True):
        assert np.array_equal(first, again)
        assert not np.array_equal(first, other)


def test_closed_simulator_keeps_its_data_and_refuses_to_run(mixed):
    sim = simulate(Simulator, mixed, 20, block=50)
    assert len(sim.data[mixed.probes[0]]) == 20
    for action in (sim.step, sim.reset, lambda: sim.run(0.1)):
        with pytest.raises(SimulatorClosed):
            action()


class Sensor(nengo.Process):
    def __init__(self, world):
        super().__init__(default_size_out=SIZE)
        self.world = world

    def make_step(self, shape_in, shape_out, dt, rng, state):
        self.world[:] = 0.03
        return lambda t: self.world


@pytest.mark.parametrize("sensing", ["function", "process"])
def test_loop_through_a_python_object_is_not_run_in_blocks(sensing):
    world = np.full(SIZE, 0.03)

    def act(t, spikes):
        world[:] = 0.03 if t < 0.002 else np.where(spikes > 0, 0.6 * world, 1.02 * world)

    with nengo.Network(seed=0) as network:
        cells, motor = population(SIZE, QUIET_LIF), nengo.Node(act, size_in=SIZE, size_out=0)
        sensor = nengo.Node(Sensor(world) if sensing == "process" else lambda t: world)
        nengo.Connection(sensor, cells.neurons, synapse=None)
        nengo.Connection(cells.neurons, motor, synapse=None)
        probe = nengo.Probe(cells.neurons)
    reference = simulate(nengo.Simulator, network)
    world[:] = 0.03
    assert_same(simulate(Simulator, network), reference, [probe])
    assert reference.data[probe].any()


def test_error_within_a_block_leaves_whole_blocks_and_asks_for_a_reset():
    limit = [0.125]

    def fail_late(t, x):
        if t > limit[0]:
            raise ZeroDivisionError

    with nengo.Network(seed=0) as network:
        cells = fibres()
        nengo.Connection(cells.neurons, nengo.Node(fail_late, size_in=SIZE))
        nengo.Probe(cells.neurons, synapse=0.01)
        nengo.Probe(cells.neurons, sample_every=0.003)
    with Simulator(network, progress_bar=False, block=50) as sim:
        with pytest.raises(ZeroDivisionError):
            sim.run(0.2)
        assert_same(sim, simulate(nengo.Simulator, network, 100), network.probes)
        with pytest.raises(binloc.BackendError, match="reset"):
            sim.step()
        limit[0] = 1
        sim.reset()
        sim.run(0.2)
    assert_same(sim, simulate(nengo.Simulator, network), network.probes)


def test_engine_is_registered_as_a_nengo_back_end():
    assert entry_points(group="nengo.backends")["binloc"].load() is Simulator
