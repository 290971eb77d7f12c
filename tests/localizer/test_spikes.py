import copy
import multiprocessing
import pickle
import sys
import tracemalloc
from importlib.util import find_spec

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.backends.registry import get_backend

RATE = 44100


@pytest.fixture(scope="module")
def small():
    return binloc.Localizer("mics:0.15", channels=6)


@pytest.fixture(scope="module")
def of_a_tone(small):
    return small.spikes(np.tile(binloc.tone(500, 0.2, RATE).samples, 2), RATE)


def test_every_population_is_there(small, of_a_tone):
    assert set(of_a_tone) == set(small.placement)
    assert all(len(spikes) and np.all(np.diff(spikes.times) >= 0) for spikes in of_a_tone.values())


def test_an_encoder_fires_once_in_each_cycle_of_a_tone(of_a_tone):
    spikes = of_a_tone["time encoders"]
    assert (spikes.size, spikes.duration) == (12, pytest.approx(0.2))
    own = spikes.times[(spikes.neurons == 1) & (spikes.times > 0.05) & (spikes.times < 0.19)]
    assert len(own) == 70
    assert np.diff(own) == pytest.approx(2e-3, abs=1 / RATE)


@pytest.mark.parametrize(("model", "label"), [("duplex", "time detectors"), ("spacemap", "map")])
def test_they_are_the_spikes_that_the_readout_counts(scene, model, label):
    localizer, samples = binloc.Localizer("mics:0.15", model, channels=6), scene.samples[:8820]
    (counts,) = get_backend("native").run_batch(localizer.network, [samples])
    spikes, expected = localizer.spikes(samples, RATE)[label], counts[label.split()[0]]
    found = np.zeros_like(expected)
    np.add.at(found, ((np.rint(spikes.times * RATE).astype(int) - 1) // 441, spikes.neurons), 1)
    assert expected.sum() > 100
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("backend", ["nengo", "loihi"])
def test_other_back_ends_give_the_same_spikes(scene, backend):
    if backend == "loihi" and not find_spec("nengo_loihi"):
        pytest.skip("needs the loihi extra")
    ours, theirs = (
        binloc.Localizer("mics:0.05", "duplex-light", name, channels=2).spikes(
            scene.samples[4000:5323], RATE
        )["time detectors"]
        for name in ("native", backend)
    )
    assert len(ours) > 20
    assert len(theirs) == pytest.approx(len(ours), rel=0.1)


def test_memory_follows_the_spikes_and_not_the_steps(scene):
    localizer = binloc.Localizer("mics:0.15", "synchrony", channels=20)
    localizer.spikes(scene.samples[:1000], RATE)
    tracemalloc.start()
    spikes = localizer.spikes(scene)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    dense = 8 * len(scene.samples) * sum(each.size for each in spikes.values())
    assert len(spikes["detectors"]) > 1000
    assert peak < 50e6 < dense / 10


def test_elephant_measures_the_same_rates_and_a_regular_train(of_a_tone):
    statistics = pytest.importorskip("elephant.statistics")
    spikes = of_a_tone["time encoders"]
    trains = spikes.to_neo()
    rates = [float(statistics.mean_firing_rate(train).rescale("Hz")) for train in trains]
    assert rates == pytest.approx(np.bincount(spikes.neurons) / 0.2)
    assert rates[1] == pytest.approx(500, rel=0.03)
    assert statistics.cv(statistics.isi(trains[1][20:-5])) < 0.01


def test_neo_is_an_extra(of_a_tone, monkeypatch):
    monkeypatch.setitem(sys.modules, "neo", None)
    with pytest.raises(binloc.MissingExtraError, match="neo"):
        of_a_tone["time encoders"].to_neo()


def test_a_raster_has_a_dot_for_each_spike_or_shades_many(of_a_tone, tmp_path):
    spikes = of_a_tone["time encoders"]
    (line,) = spikes.plot(tmp_path / "raster.png").axes[0].lines
    np.testing.assert_array_equal(line.get_xydata().T, [spikes.times, spikes.neurons])
    assert (tmp_path / "raster.png").stat().st_size > 1000
    many = binloc.Spikes(np.linspace(0, 1, 300_000), np.arange(300_000) % 7, 7, 1.0, "many")
    assert many.plot().axes[0].collections[0].get_array().sum() == 300_000


@pytest.mark.parametrize("model", ["duplex", "spacemap", "synchrony", "midbrain"])
def test_a_pickle_and_a_copy_answer_as_the_original(scene, kemar, model):
    heads = [kemar.subset(slice(260, 332, 4)), binloc.load_head("sphere:0.09").subset([0, 90])]
    localizer = binloc.Localizer(heads, model, seed=3, channels=12)
    expected = localizer.locate(scene)
    assert expected.sources[0].head
    for other in (pickle.loads(pickle.dumps(localizer)), copy.deepcopy(localizer)):
        assert other.locate(scene) == expected
        np.testing.assert_array_equal(other.locate(scene).activation, expected.activation)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_maps_locate(localizer, scene, method):
    sounds = [binloc.Sound(np.tile(scene.samples, (6, 1))[:, ::way], RATE) for way in (1, -1)]
    expected = list(map(localizer.locate, sounds))  # which starts this process's threads
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.map_async(localizer.locate, sounds).get(300) == expected
    assert expected[0].sources[0].lateral > 30 > -30 > expected[1].sources[0].lateral


def test_elephant_counts_a_spike_in_the_last_step():
    conversion = pytest.importorskip("elephant.conversion")
    spikes = binloc.Spikes(np.array([0.01, 0.1]), np.zeros(2, int), 1, 0.1, "cells")
    binned = conversion.BinnedSpikeTrain(spikes.to_neo(), n_bins=5)
    assert binned.to_array().tolist() == [[1, 0, 0, 0, 1]]
