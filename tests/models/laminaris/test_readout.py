from dataclasses import replace

import numpy as np
import pytest

from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.errors import InputError
from nengo_binloc.models.laminaris.network import Afferents
from nengo_binloc.models.laminaris.params import RATE, LaminarisParams
from nengo_binloc.models.laminaris.readout import (
    Tuning,
    binaural_noise,
    develop,
    firing_rates,
    inside_pi_limit,
    looped_recording,
    measure_tuning,
)


def wired_for(left_delay, right_delay):
    """A neuron whose only synapses have one delay on each side; the range is still the whole."""
    afferents = Afferents.draw(3000)
    distance = afferents.delays - np.array([left_delay, right_delay])[:, None]
    return replace(afferents, weights=0.55e-3 * (np.abs(distance) < 42e-6))


def test_best_delay_is_the_highest_peak_even_outside_the_pi_limit():
    itds = np.arange(-45, 46) * 15e-6
    shifted = itds - 412e-6
    curve = 100 + 50 * np.cos(2 * np.pi * 4000 * shifted) * np.exp(-((shifted / 600e-6) ** 2))
    best = Tuning(np.array([4000, 4000]), itds, np.array([curve, 0 * curve])).best_delays
    assert best[0] == pytest.approx(412e-6, abs=2e-6)
    assert np.isnan(best[1])


def test_pi_limit_is_half_a_period():
    inside = inside_pi_limit([124e-6, -124e-6, 126e-6, -126e-6, np.nan], 4000)
    assert inside.tolist() == [True, True, False, False, False]


def test_best_delay_is_the_difference_between_the_axons():
    tuning = measure_tuning(wired_for(550e-6, 100e-6), LaminarisParams(threshold=5e-3))
    assert np.abs(tuning.itds[[0, -1]]).min() >= 660e-6
    assert tuning.best_delays[0] == pytest.approx(450e-6, abs=25e-6)


def test_curve_is_the_one_that_a_delayed_sound_gives():
    neuron, params = wired_for(300e-6, 150e-6), LaminarisParams(threshold=6e-3)
    tuning = measure_tuning(neuron, params, duration=3)
    noise = np.concatenate(list(binaural_noise(3, correlated=True)))[:, 0]
    expected, found = [], []
    for steps in (-3, 30, 63):
        delayed = np.column_stack([noise, np.roll(noise, steps)])
        expected.append(firing_rates(neuron, [delayed], params)[0])
        found.append(np.interp(steps / RATE, tuning.itds, tuning.rates[0]))
    assert expected[1] > 1.5 * max(expected[0], expected[2]) > 0
    np.testing.assert_allclose(found, expected, atol=0.1 * expected[1])


def test_neurons_learn_their_teachers_itds():
    teachers = np.array([-130e-6, -90e-6, 90e-6, 130e-6])
    young = Afferents.draw([2500] * 4)
    grown = develop(young, binaural_noise(25, correlated=True), itds=teachers)
    np.testing.assert_array_equal(grown.delays, young.delays)
    errors = np.abs(measure_tuning(grown).best_delays - teachers) * 2500
    assert np.median(errors) < 1 / 8


@pytest.mark.parametrize(("correlated", "expected"), [(True, 1), (False, 0)])
def test_noise_has_unit_power_and_the_correlation_asked_for(correlated, expected):
    noise = np.concatenate(list(binaural_noise(0.5, correlated=correlated)))
    assert noise.shape == (RATE // 2, 2)
    np.testing.assert_allclose(np.cov(noise.T), [[1, expected], [expected, 1]], atol=0.02)


def test_recording_is_looped_at_the_noises_level_in_the_band():
    faint = Sound(1e-3 * np.random.default_rng(0).standard_normal((48000, 2)), 48000)
    heard = np.concatenate(list(looped_recording(faint, 2.5, 4000)))
    assert heard.shape == (2.5 * RATE, 2)
    power = np.abs(np.fft.rfft(heard, axis=0)) ** 2 / len(heard)
    band = np.abs(np.fft.rfftfreq(len(heard), 1 / RATE) - 4000) < 400
    assert power[band].mean() == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize(
    ("samples", "rate", "message"),
    [
        (np.ones(1000), 48000, "give a stereo recording"),
        (np.ones((1000, 2)), 16000, "too slowly to hold 8000 Hz"),
        (np.ones((1000, 2)) * [1, 0], 48000, "an ear that is silent"),
    ],
)
def test_unusable_recording_is_refused(samples, rate, message):
    with pytest.raises(InputError, match=f"wood.wav.*{message}"):
        next(looped_recording(Sound(samples, rate, "wood.wav"), 1, 8000))


def test_no_duration_is_refused():
    with pytest.raises(InputError, match="cannot last 0 s"):
        measure_tuning(Afferents.draw(4000), duration=0)
