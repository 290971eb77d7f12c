"""duplex-light, and the network at other rates."""

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.backends.registry import get_backend


@pytest.mark.parametrize("rate", [8000, 16000, 48000])
@pytest.mark.parametrize("azimuth", [-55, 0.1, 30])
def test_bare_microphones_at_any_rate(turning, rate, azimuth):
    sound = turning(azimuth, [(0, 0), (0.4, 0)], rate)
    sound += 0.01 * np.random.default_rng(1).standard_normal(sound.shape)
    localizer = binloc.Localizer("mics:0.15", "duplex-light")
    for result in [localizer.locate(sound, rate), *localizer.track(sound, rate)]:
        assert result.sources[0].lateral == pytest.approx(azimuth, abs=2)


def test_it_is_an_eighth_of_the_neurons_and_still_hears_a_heads_shadow(kemar, localizer):
    light = binloc.Localizer(kemar, "duplex-light")
    assert light.network.dt == 1 / 16000
    assert light.network.n_neurons < localizer.network.n_neurons / 8
    sound = binloc.render(binloc.white_noise(0.3, 44100), kemar, 130, 20)
    source = light.locate(sound).sources[0]
    assert (source.azimuth, source.elevation) == pytest.approx((130, 20), abs=5)


def test_it_is_trained_saved_and_heard_in_a_model(turning, tmp_path):
    def sound(azimuth, seed=0):
        return binloc.Sound(turning(azimuth, [(0, 0), (0.5, 0)], seed=seed), 16000)

    lessons = [(sound(azimuth), azimuth) for azimuth in range(-75, 76, 30)]
    binloc.Localizer.train(lessons, "duplex-light").save(tmp_path / "light.binloc")
    localizer = binloc.Localizer.load(tmp_path / "light.binloc")
    with nengo.Network() as model:
        probe = nengo.Probe(binloc.Ears(sound(45, 1), localizer=localizer).output)
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run(0.2)
    assert sim.data[probe][-1] == pytest.approx([0.707, 0.707, 0], abs=0.03)


@pytest.mark.parametrize("model", ["duplex", "duplex-light"])
def test_the_engines_fused_kernels_count_what_nengo_counts(model):
    network = binloc.Localizer("sphere:0.09", model, channels=5).network
    sound = np.random.default_rng(0).standard_normal((6 * network.frame, 2)) @ [[1, 0.3], [0, 0.2]]
    sound[: 2 * network.frame] *= 0.01
    (ours,), (theirs,) = (get_backend(b).run_batch(network, [sound]) for b in ("native", "nengo"))
    for name, expected in theirs.items():
        assert expected.sum() > 10
        assert np.abs(ours[name] - expected).sum() <= 0.005 * expected.sum()


@pytest.mark.parametrize("rate", [0, 7900, 22050, 48000])
def test_a_rate_without_whole_frames_or_out_of_range_is_refused(rate):
    with pytest.raises(binloc.InputError, match="steps a second"):
        binloc.DuplexParams(rate=rate)


def test_a_rate_may_be_a_float():
    assert binloc.Localizer("mics:0.15", binloc.LightDuplexParams(rate=8e3)).network.frame == 80
