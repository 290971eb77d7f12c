"""Coincident microphones and ultrasound are named, and rendered sound is not blamed."""

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.diagnosis.findings import CoincidentMicrophones
from nengo_binloc.diagnosis.spectral_checks import SpectralChecks

RATE = 16000
VOICE = binloc.speech_like(1, RATE).samples[:, 0]


@pytest.fixture(scope="module")
def mics(private_folders):
    return binloc.Localizer("mics:0.15", channels=16)


def with_noise(ears):
    return ears + 0.03 * ears.std() * np.random.default_rng(1).standard_normal(ears.shape)


def xy(azimuth):
    """The gains of two cardioids that point 45 degrees to either side."""
    return (1 + np.cos(np.radians(azimuth - np.array([45, -45])))) / 2


def mid_side(azimuth):
    return np.array([(1 + np.cos(np.radians(azimuth))) / 2, np.sin(np.radians(azimuth))])


def faults(ears, rate=RATE):
    (checks := SpectralChecks(rate, 7000)).add(ears)
    return checks.findings(ended=True)


@pytest.mark.parametrize("gains", [xy(60), xy(-30), mid_side(30), mid_side(-53)])
@pytest.mark.parametrize("echoes", [0, 200])
def test_coincident_microphones_are_recognised_in_a_room_too(gains, echoes):
    rng, ears = np.random.default_rng(0), VOICE[:, None] * gains
    for delay in rng.integers(50, 3000, echoes):
        ears += np.roll(VOICE, delay)[:, None] * xy(rng.uniform(0, 360)) * rng.normal(0, 0.03)
    assert faults(with_noise(ears)) == [CoincidentMicrophones()]


def test_a_small_level_difference_counts_if_it_is_the_same_at_every_frequency():
    assert faults(VOICE[:, None] * xy(15)) == [CoincidentMicrophones()]


def test_microphones_that_are_apart_and_tones_are_not(turning):
    def still(azimuth):
        return with_noise(turning(azimuth, [(0, 0), (1, 0)], sound=VOICE))

    tone = np.sin(2 * np.pi * 1000 * np.arange(RATE) / RATE)[:, None] * [1, 0.3]
    unmatched = np.c_[VOICE, 0.8 * VOICE + 0.05 * (np.roll(VOICE, 3) + np.roll(VOICE, -3))]
    for ears in [
        still(0),
        unmatched,
        still(5) * [1, 0.25],
        np.r_[still(40), still(0)] * [1, -0.5],
        tone,
    ]:
        assert faults(ears) == []


def test_coincident_microphones_get_one_warning_and_no_confidence(mics):
    ears = with_noise(np.random.default_rng(0).normal(0, 0.1, (RATE, 1)) * xy(60))
    for run in (lambda: [mics.locate(ears, RATE)], lambda: list(mics.track(ears, RATE))):
        with pytest.warns(binloc.BinlocWarning, match="coincident") as said:
            assert {source.confidence for result in run() for source in result.sources} == {0}
        assert len(said) == 1
    assert mics.locate(ears, RATE, as_recorded=True).sources[0].confidence > 0.5


def test_ultrasound_is_named_with_its_frequency(mics):
    noise = np.random.default_rng(0).normal(0, 0.1, (48000, 2))
    call = np.sin(2 * np.pi * 40e3 * (np.arange(48000)[:, None] - [0, 7]) / 192000) + noise / 100
    for run in (mics.locate, lambda *sound: list(mics.track(*sound))):
        with pytest.warns(binloc.BinlocWarning, match="highest channel.*near 40 kHz") as said:
            run(call, 192000)
        assert len(said) == 1
    assert faults(noise, 192000) == []


@pytest.mark.filterwarnings("error::nengo_binloc.BinlocWarning")
def test_sound_that_was_rendered_straight_ahead_is_not_taken_for_mono(mics):
    head, noise = binloc.load_head("mics:0.15"), binloc.white_noise(0.6, 44100)
    ahead, aside = (binloc.render(noise, head, azimuth) for azimuth in (0, 40))
    assert mics.locate(ahead).sources[0].lateral == next(mics.track(ahead)).sources[0].lateral == 0
    list(mics.track(ahead))
    saved = binloc.Sound(ahead.samples, ahead.rate)
    binloc.Localizer.train([(saved, 0), (aside, 40)], channels=16)
    for sound in (binloc.Scene(head=head), ahead):
        with nengo.Network() as model:
            binloc.Ears(sound, localizer=mics)
        with nengo.Simulator(model, progress_bar=False) as sim:
            sim.run(0.65)
    with pytest.warns(binloc.BinlocWarning, match="record in stereo"):
        binloc.Localizer.train([(saved, 10), (aside, 40)], channels=16)
