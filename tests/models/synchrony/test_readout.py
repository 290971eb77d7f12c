import numpy as np
import pytest
from scipy.stats import norm

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.io.audio.files import read_sounds
from nengo_binloc.models.synchrony.chance import coincidence_rates

RATE = 44100


@pytest.fixture(scope="module")
def head():
    kemar = binloc.load_head("kemar")
    return kemar.subset([kemar.nearest(az, el) for el in (0, 40) for az in range(0, 360, 15)])


@pytest.fixture(scope="module")
def localizer(head):
    return binloc.Localizer(head, "synchrony")


def noise(head, azimuth, duration=0.3, seed=0, **settings):
    return binloc.render(binloc.white_noise(duration, head.rate, seed), head, azimuth, **settings)


@pytest.mark.parametrize("model", ["synchrony", "synchrony-ideal"])
@pytest.mark.parametrize("azimuth", [45, -120])
def test_noise_is_found_in_front_and_behind(head, model, azimuth):
    result = binloc.Localizer(head, model).locate(noise(head, azimuth, 0.5))
    [source] = result.sources
    assert (source.azimuth, source.elevation) == (azimuth, 0)
    assert result.activation.argmax() == head.nearest(azimuth)
    assert not source.ambiguous


def test_eight_channels_and_a_tenth_of_a_second_give_the_lateral_angle(head):
    localizer, errors = binloc.Localizer(head, "synchrony", channels=8), []
    for seed, azimuth in enumerate(head.azimuth[:24]):
        sources = localizer.locate(noise(head, azimuth, 0.1, seed)).sources
        errors += [abs(source.lateral - lateral_angle(azimuth, 0)) for source in sources]
    assert len(errors) == 24
    assert np.mean(errors) < 6


@pytest.mark.parametrize("channels", [1, 8, 80])
def test_silence_and_unrelated_noise_are_no_source(head, channels):
    localizer, rng = (
        binloc.Localizer(head, "synchrony", channels=channels),
        np.random.default_rng(0),
    )
    for rate, duration in [(8000, 0.02), (RATE, 0.05), (96000, 0.2), (16000, 2)]:
        samples = rng.standard_normal((round(rate * duration), 2))
        assert localizer.locate(samples, rate).sources == []
        assert localizer.locate(0 * samples, rate).sources == []
    assert localizer.locate(noise(head, 30, 1)).sources


@pytest.mark.parametrize(("frequency", "azimuth"), [(2700, -75), (3300, 60), (4500, -75)])
def test_a_high_tone_is_answered_as_ambiguous(head, localizer, frequency, azimuth):
    ears = binloc.render(binloc.tone(frequency, 0.2, RATE), head, azimuth, snr=30)
    [source] = localizer.locate(ears).sources
    assert source.ambiguous
    assert np.sign(source.lateral) == np.sign(azimuth)


def test_unrelated_hiss_is_not_taken_for_a_tone(localizer):
    hiss = np.diff(np.random.default_rng(0).standard_normal((RATE // 5, 2)), axis=0)
    assert localizer.locate(hiss, RATE).sources == []


def test_confidence_falls_with_the_signal_to_noise_ratio(head, localizer):
    found = [localizer.locate(noise(head, 30, 1, snr=snr)).sources[0] for snr in (None, 20, 10)]
    assert [source.lateral for source in found] == pytest.approx([30] * 3, abs=5)
    assert 1 > found[0].confidence > found[1].confidence > found[2].confidence > 0


def test_white_noise_is_found_at_10_db(head, localizer):
    for seed in range(5):
        [source] = localizer.locate(noise(head, 30, 1, seed, snr=10)).sources
        assert source.lateral == pytest.approx(30, abs=8)


def test_the_lateral_angle_is_within_5_degrees_in_noise_and_on_symmetric_heads(head, localizer):
    found = [localizer.locate(noise(head, 30, 1, snr=snr)).sources[0] for snr in (None, 25, 15)]
    for symmetric in map(binloc.load_head, ["sphere:0.0875", "mics:0.15"]):
        own = binloc.Localizer(symmetric, "synchrony", channels=40)
        found += own.locate(noise(symmetric, 30, 1)).sources
    assert [source.lateral for source in found] == pytest.approx([30] * 5, abs=5)


def test_level_does_not_matter(head, localizer):
    samples = binloc.render(binloc.speech_like(0.4, RATE), head, -45).samples
    laterals = [localizer.locate(gain * samples, RATE).sources[0].lateral for gain in (0.01, 10)]
    assert laterals == pytest.approx([-45, -45])


def test_the_same_signal_in_both_ears_is_central_and_ambiguous(localizer):
    [source] = localizer.locate(binloc.white_noise(0.3, RATE).samples.repeat(2, 1), RATE).sources
    assert (source.lateral, source.ambiguous) == (0, True)


@pytest.mark.parametrize("spec", ["sphere:0.0875", "mics:0.15"])
def test_a_symmetric_head_gives_the_lateral_angle_alone(spec):
    head = binloc.load_head(spec)
    [source] = binloc.Localizer(head, "synchrony", channels=40).locate(noise(head, 30, 1)).sources
    assert source.lateral == pytest.approx(30, abs=5)
    assert source.ambiguous


def test_two_directions_with_the_same_responses_are_ambiguous(head):
    pair = head.subset([head.nearest(45)] * 2)
    twins = binloc.Head("twins", pair.responses, RATE, [45, 135], [0, 0])
    assert binloc.Localizer(twins, "synchrony").locate(noise(head, 45)).sources[0].ambiguous


def test_no_channel_lies_above_a_slow_heads_band(head):
    slow = head.resampled(8000)
    localizer = binloc.Localizer(slow, "synchrony", channels=24)
    assert localizer.model.frequencies.max() == pytest.approx(3600)
    assert localizer.locate(noise(slow, -30)).sources[0].lateral == pytest.approx(-30, abs=8)


def test_real_speech_is_found_with_a_16_khz_head(data):
    head = binloc.load_head(data("rooms/surrey/Anechoic"), mirror=True)
    speech = loudest_excerpt(read_sounds(data("speech"))[0], 1)
    [source] = binloc.Localizer(head, "synchrony").locate(binloc.render(speech, head, 35)).sources
    assert (head.rate, source.lateral) == (16000, pytest.approx(35, abs=5))


def test_a_trained_model_locates_other_sounds_and_survives_saving(head, tmp_path):
    lessons = [(noise(head, azimuth, 1), azimuth) for azimuth in (-60, -15, 30, 75)]
    binloc.Localizer.train(lessons, "synchrony", channels=12).save(tmp_path / "taught.binloc")
    trained = binloc.Localizer.load(tmp_path / "taught.binloc")
    for _, azimuth in lessons:
        sound = binloc.render(binloc.speech_like(0.6, RATE), head, azimuth)
        assert trained.locate(sound).sources[0].azimuth == azimuth


def test_training_on_silence_is_refused(head):
    lessons = [(binloc.Sound(np.zeros((RATE, 2)), RATE, "mute.wav"), 0), (noise(head, 30), 30)]
    with pytest.raises(binloc.InputError, match=r"mute\.wav is silent"):
        binloc.Localizer.train(lessons, "synchrony", channels=2)


def test_coincidence_rates_agree_with_the_closed_form():
    # The second spike fires the detector if what is left of the first, plus noise, is enough.
    # Noise can also carry it over in the next few steps, so this is a close lower bound.
    lag = np.abs(np.linspace(-2.5e-3, 2.5e-3, 1001))
    at_once = norm.sf(10e-3, 5e-3 * (1 + np.exp(-lag / 1e-3)), 1e-3)
    chance, most = coincidence_rates(binloc.SynchronyParams())
    assert (chance, most) == pytest.approx((at_once.mean(), at_once.max()), rel=0.2)
