import concurrent.futures

import nengo
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nengo_binloc as binloc
from nengo_binloc.backends.host import NativeBackend

seeded = settings(derandomize=True, deadline=None, max_examples=12, database=None)


def test_finds_azimuth_and_elevation(localizer, scene):
    (source,) = localizer.locate(scene.samples, scene.rate).sources
    assert (source.azimuth, source.elevation) == pytest.approx((40, 10), abs=1.5)
    expected = np.sin(np.radians(source.azimuth)) * np.cos(np.radians(source.elevation))
    assert np.sin(np.radians(source.lateral)) == pytest.approx(expected, abs=1e-3)
    assert source.confidence > 0.9
    assert not source.ambiguous


@seeded
@given(azimuth=st.integers(10, 170), elevation=st.integers(-40, 60))
def test_swapping_the_ears_of_a_symmetric_head_mirrors_the_answer(
    localizer, kemar, azimuth, elevation
):
    sound = binloc.render(binloc.white_noise(0.1, 44100), kemar, azimuth, elevation, snr=30)
    (a,), (b,) = (
        localizer.locate(x, 44100).sources for x in (sound.samples, sound.samples[:, ::-1])
    )
    assert a.lateral > 0
    assert (b.azimuth, b.elevation) == pytest.approx((-a.azimuth, a.elevation), abs=0.1)


@seeded
@given(decibels=st.floats(-200, 200))
def test_level_does_not_change_the_answer(localizer, scene, decibels):
    (expected,) = localizer.locate(scene).sources
    (source,) = localizer.locate(scene.samples * 10 ** (decibels / 20), scene.rate).sources
    assert (source.azimuth, source.elevation) == pytest.approx(
        (expected.azimuth, expected.elevation), abs=0.1
    )


@pytest.mark.parametrize("model", ["duplex", "synchrony", "midbrain"])
def test_threads_do_not_change_the_answer(model, scene):
    results = [
        binloc.Localizer("sphere:0.09", model, NativeBackend(threads), channels=16).locate(scene)
        for threads in (1, 2, 5)
    ]
    assert results[0].sources
    assert all(np.array_equal(result.activation, results[0].activation) for result in results)


def test_one_localizer_serves_several_threads(localizer, scene):
    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        results = list(pool.map(localizer.locate, [scene] * 6))
    assert results == [localizer.locate(scene)] * 6


def test_nengos_simulator_gives_the_native_answer(kemar):
    sound = binloc.render(binloc.white_noise(0.05, 44100), kemar, -60)
    ours, theirs = (
        binloc.Localizer(backend=b, channels=8).locate(sound) for b in ("native", "nengo")
    )
    assert ours.sources[0].lateral == pytest.approx(-60, abs=6)
    np.testing.assert_allclose(
        ours.activation, theirs.activation, atol=1e-3 * ours.activation.max()
    )


def test_its_network_can_be_used_in_a_model_of_ones_own(scene, simulator):
    network = binloc.Localizer(channels=4).network
    with network:
        sound = nengo.Node(binloc.SoundSource(scene.samples, scene.rate))
        nengo.Connection(sound, network.ears, synapse=None)
        probe = nengo.Probe(network.counters["time"])
    with simulator(network, dt=network.dt) as sim:
        sim.run(0.02)
    assert sim.data[probe][-1].sum() > 50


def test_the_defaults_of_an_open_network_do_not_reach_it(localizer, scene):
    with nengo.Network() as model:
        model.config[nengo.Ensemble].noise = nengo.processes.WhiteNoise()
        model.config[nengo.Probe].synapse = 0.1
        assert binloc.Localizer().locate(scene) == localizer.locate(scene)
    assert not model.all_objects


def test_with_several_heads_the_answer_names_one(data):
    heads = [binloc.load_head(data(f"heads/listen/IRC_{n}_C_HRIR.mat")) for n in (1002, 1003)]
    both = binloc.Localizer(heads)
    for head in heads:
        (source,) = both.locate(
            binloc.render(binloc.white_noise(0.2, 44100), head, 120, 30)
        ).sources
        assert (source.azimuth, source.elevation) == pytest.approx((120, 30), abs=2)
        assert source.head == head.name


def test_result_draws_itself(localizer, scene, tmp_path):
    figure = localizer.locate(scene).plot(tmp_path / "map.png")
    assert figure.axes[0].lines[0].get_xydata()[0] == pytest.approx([40, 10], abs=1.5)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "duplx"}, "no model called 'duplx'"),
        ({"model": "gone.binloc"}, "Cannot open the model gone.binloc"),
        ({"model": 3}, "a name, a file or"),
        ({"backend": "cuda"}, "no back end called"),
        ({"head": "gone.sofa"}, "gone.sofa"),
        ({"channels": 0}, "at least 1 channel"),
        ({"channels": 2.5}, "whole number"),
        ({"channels": 10**9}, "limit is 1,024"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(binloc.InputError, match=message):
        binloc.Localizer(**settings)
