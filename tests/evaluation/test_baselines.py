import tracemalloc

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import Conditions
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.evaluation.baselines import BASELINES, Baselines


@pytest.fixture(scope="module")
def baselines():
    return Baselines(binloc.load_head("kemar"))


@pytest.mark.parametrize("rate", [16000, 44100])
@pytest.mark.parametrize("direction", [(30, 0), (-120, 20), (150, -20)])
def test_the_steered_methods_find_the_exact_direction(baselines, direction, rate):
    ears = binloc.render(binloc.white_noise(0.3, 44100), baselines.head, *direction, snr=20)
    found = baselines.locate(ears.resampled(rate))
    assert found["ML"] == found["SRP-PHAT"] == pytest.approx(direction)


@pytest.mark.parametrize("lag", [-15, 0, 6])
def test_a_plain_delay_gives_the_closed_form_angle(lag):
    noise = np.random.default_rng(0).standard_normal(100_000)  # more than one block
    ears = binloc.Sound(np.column_stack([noise, np.roll(noise, lag)]) * 1e-9, 44100)
    found = Baselines(binloc.load_head("mics:0.15")).locate(ears)
    expected = np.degrees(np.arcsin(lag / 44100 * 343 / 0.15))
    assert [found[name][0] for name in BASELINES] == pytest.approx(
        [expected] * len(BASELINES), abs=1.5
    )


def test_only_the_method_that_subtracts_the_background_hears_over_it(baselines):
    head, loud = baselines.head, Conditions(binloc.white_noise, 5)
    found = baselines.locate(loud.record(binloc.speech_like(1, 44100), head, head.nearest(40)))
    errors = {name: abs(lateral_angle(*found[name]) - 40) for name in ("SRP-NEW", "SRP-PHAT")}
    assert errors["SRP-NEW"] < 5 < errors["SRP-PHAT"]


def delayed(samples, lag):
    return np.column_stack([samples, np.roll(samples, lag)])


def angle_of(lag):
    """In closed form, for microphones 0.15 m apart at 44.1 kHz."""
    return np.degrees(np.arcsin(lag / 44100 * 343 / 0.15))


@pytest.fixture(scope="module")
def microphones():
    return Baselines(binloc.load_head("mics:0.15"))


def test_onsets_give_the_source_where_its_echoes_last_longer(microphones):
    direct, echoes = np.random.default_rng(0).standard_normal((2, 2 * 44100))
    since = (np.arange(len(direct)) / 44100 - 0.2) % 0.5  # s since the last burst began
    ears = delayed(direct * (since < 0.03), 10)
    ears += delayed(0.5 * echoes * (since > 0.03) * np.exp(-since / 0.1), -6)
    found = microphones.locate(binloc.Sound(ears, 44100))
    assert found["SRP-ONSET"][0] == pytest.approx(angle_of(10), abs=1.5)
    assert found["SRP-PHAT"][0] == pytest.approx(angle_of(-6), abs=1.5)  # without the selection


@pytest.mark.parametrize("duration", [0.05, 1.0])
def test_a_steady_sound_with_no_onset_is_still_located(microphones, duration):
    period = np.random.default_rng(0).standard_normal(147)  # a buzz at 300 Hz
    ears = delayed(np.tile(period, round(300 * duration)), 10)
    found = microphones.locate(binloc.Sound(ears, 44100))
    assert found["SRP-ONSET"][0] == pytest.approx(angle_of(10), abs=1.5)


def test_memory_does_not_grow_with_the_recording(microphones, tmp_path):
    peaks = []
    for seconds in (5, 20):
        noise = 0.1 * np.random.default_rng(0).standard_normal(seconds * 44100)
        binloc.write_sound(tmp_path / "noise.wav", binloc.Sound(delayed(noise, 10), 44100))
        tracemalloc.start()
        try:
            found = microphones.locate(tmp_path / "noise.wav")
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
        assert found["SRP-ONSET"][0] == pytest.approx(angle_of(10), abs=1.5)
    assert peaks[1] < 1.2 * peaks[0]


def test_a_tie_on_the_median_plane_goes_to_the_front(baselines):
    found = baselines.locate(binloc.render(binloc.white_noise(0.2, 44100), baselines.head, 0))
    assert np.array(list(found.values())) == pytest.approx(0, abs=0.5)


def test_silence_gets_no_answer(baselines):
    found = baselines.locate(binloc.Sound(np.zeros((4410, 2)), 44100))
    assert np.isnan([found[name] for name in BASELINES]).all()
