import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import great_circle, to_vectors
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.io.audio.files import read_sounds
from nengo_binloc.models.duplex import templates
from nengo_binloc.models.duplex.cues import LEVEL, ONGOING, PHASE, WEIGHT, read_cues


@pytest.fixture(scope="module")
def talkers(data):
    return [loudest_excerpt(sound, 1) for sound in read_sounds(data("speech"))[:10]]


def test_cues_are_the_closed_form_of_a_delay_and_a_gain(localizer):
    noise, lead, gain = binloc.white_noise(0.5, 44100).samples[:, 0], 10, 0.5
    ears, model = np.c_[noise[lead:], gain * noise[:-lead]][: 49 * 441], localizer.model
    (counts,) = localizer.backend.run_batch(localizer.network, [ears])
    sums = read_cues(model.decoder(counts, 80), model.channels(80))[1][:, ONGOING].sum(axis=0)
    frequencies, nepers = localizer.model.frequencies, -np.log(gain)
    expected = np.exp(2j * np.pi * frequencies * lead / 44100) / np.cosh(nepers)
    np.testing.assert_allclose(sums[LEVEL] / sums[WEIGHT], np.tanh(nepers), atol=0.04)
    row = PHASE + 2 * localizer.model.candidates.centres.tolist().index(lead)
    phase = sums[row] + 1j * sums[row + 1]
    np.testing.assert_allclose((phase / sums[WEIGHT])[:70], expected[:70], atol=0.08)


def test_the_features_keep_the_closed_form_of_a_gain(localizer):
    noise, lead, gain = binloc.white_noise(0.5, 44100).samples[:, 0], 10, 0.5
    sums = localizer.features(np.c_[noise[lead:], gain * noise[:-lead]], 44100).T
    np.testing.assert_allclose(sums[LEVEL] / sums[WEIGHT], np.tanh(-np.log(gain)), atol=0.04)


def test_speech_in_noise_through_a_measured_head(data, talkers):
    head = binloc.load_head(data("heads/listen/IRC_1002_C_HRIR.mat"))
    localizer, errors = binloc.Localizer(head), []
    for seed, talker in enumerate(talkers):
        truth = head.azimuth[17 * seed], head.elevation[17 * seed]
        (source,) = localizer.locate(binloc.render(talker, head, *truth, snr=0, seed=seed)).sources
        errors.append(great_circle(source.azimuth, source.elevation, *truth))
    assert np.mean(errors) < 8


@pytest.mark.parametrize("room", ["Room_A", "Room_C"])
def test_speech_in_a_measured_room(data, talkers, localizer, room):
    through = binloc.load_head(data(f"rooms/surrey/{room}"), mirror=True)
    angles = range(-70, 80, 15)
    sounds = [binloc.render(talker, through, a) for talker, a in zip(talkers, angles, strict=True)]
    found = [result.sources[0].lateral for result in localizer.locate_many(sounds)]
    assert np.abs(np.subtract(found, angles)).mean() < 4


def test_a_source_between_measured_directions_is_interpolated(kemar):
    coarse = kemar.subset(np.flatnonzero((kemar.elevation == 0) & (kemar.azimuth % 15 == 0)))
    localizer = binloc.Localizer(coarse)
    for azimuth in (20, 40, -55, -130):  # each 5 degrees from the nearest
        sound = binloc.render(binloc.speech_like(0.4, 44100), kemar, azimuth, snr=30)
        assert localizer.locate(sound).sources[0].azimuth == pytest.approx(azimuth, abs=3)


@pytest.mark.parametrize("frequency", [300, 1000, 4000])
def test_a_pure_tone_is_ambiguous(localizer, kemar, frequency):
    sound = binloc.render(binloc.tone(frequency, 0.5, 44100), kemar, 40, snr=40)
    assert localizer.locate(sound).sources[0].ambiguous


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="five of a stranger's answers are ambiguous, not six"
)
def test_the_wrong_head_shows_in_the_spikes(data, talkers, localizer):
    head = binloc.load_head(data("heads/listen/IRC_1002_C_HRIR.mat"))
    sounds = [binloc.render(t, head, 45 + 30 * n, 15, snr=30) for n, t in enumerate(talkers)]
    own, other = (each.locate_many(sounds) for each in (binloc.Localizer(head), localizer))
    assert sum(result.sources[0].ambiguous for result in own) <= 2
    assert sum(result.sources[0].ambiguous for result in other) >= 6


def test_a_channel_that_a_lesson_left_unclear_is_taken_from_the_neighbours():
    frequencies, itds = np.array([500.0, 3000.0]), np.array([4.0, 6, 8, -20])
    phases = np.exp(2j * np.pi * np.outer(itds, frequencies) / 44100)
    true = templates.Templates.of(phases, np.outer([0.2, 0.3, 0.4, -2], [1, 1]), itds)
    learned, errors = templates.Templates(true.cues.copy(), itds), np.full((4, 2), 1e-5)
    learned.cues[1, :, 1], errors[1, 1] = (0, 0, -1), 10
    found = templates.pooled(learned, errors, to_vectors([10, 15, 20, -90], 0), frequencies)
    np.testing.assert_allclose(found.cues, true.cues, atol=0.01)
