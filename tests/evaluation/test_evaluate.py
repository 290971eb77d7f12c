import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import lateral_angle

NOISE = [binloc.white_noise(0.1, 44100, seed=4)]


def evaluate(**options):
    return binloc.evaluate("mics:0.15", "midbrain", **{"sounds": NOISE, "trials": 12} | options)


def test_every_method_is_scored_on_the_same_seeded_trials():
    result = evaluate()
    assert list(result.scores) == ["midbrain", "GCC-PHAT", "SRP-PHAT", "ML", "SRP-NEW", "SRP-ONSET"]
    assert all(scores["lateral"].value < 3 for scores in result.scores.values())
    assert len(np.unique(result.truth, axis=0)) == 12
    assert np.array_equal(result.estimates["midbrain"], evaluate().estimates["midbrain"])
    assert not np.array_equal(result.truth, evaluate(seed=1).truth)


def test_rendering_through_closer_microphones_shrinks_the_angles_by_the_closed_form():
    result = evaluate(render_head="mics:0.075")
    expected = np.degrees(np.arcsin(np.sin(np.radians(result.truth[:, 0])) / 2))
    for estimates in result.estimates.values():
        assert estimates[:, 0] == pytest.approx(expected, abs=2)


def test_trials_that_drown_in_noise_are_counted():
    [scores] = evaluate(snr=-40, baselines=False).scores.values()
    assert scores["no_answer"].value == 100
    assert (scores["great_circle"].value, scores["great_circle"].trials) == pytest.approx(
        (90, 12), abs=0.5
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 0}, "1 or more"),
        ({"trials": 10**9}, "Lower --trials"),
        ({"duration": 0.001}, "too short"),
        ({"duration": 1e9}, "Lower --duration"),
        ({"labels": "labels.csv", "snr": 0}, "Leave out --sounds, --trials, --snr"),
        ({"pair": (0, 1)}, "--pair"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(binloc.InputError, match=message):
        evaluate(**options)


def test_an_empty_folder_and_a_silent_sound_are_named(tmp_path):
    with pytest.raises(binloc.InputError, match="holds no sounds"):
        evaluate(sounds=tmp_path)
    binloc.write_sound(tmp_path / "quiet.wav", binloc.Sound(np.zeros(800), 8000))
    with pytest.raises(binloc.InputError, match=r"quiet\.wav is silent"):
        evaluate(sounds=tmp_path)


def from_the_delay(sound):
    left, right = sound.samples.T
    lag = max(range(-19, 20), key=lambda lag: np.roll(left, lag) @ right)
    return np.degrees(np.arcsin(lag / sound.rate * 343 / 0.15))


def test_a_function_is_scored_on_the_trials_of_a_model():
    asked = {"trials": 8, "duration": 0.1, "baselines": False, "notify": lambda note: None}
    ours, theirs = (binloc.evaluate("mics:0.15", m, **asked) for m in ("duplex", from_the_delay))
    np.testing.assert_array_equal(ours.truth, theirs.truth)
    assert (theirs.model, theirs.spiking, ours.spiking) == ("from_the_delay", False, True)
    found, true = (lateral_angle(*x.T) for x in (theirs.estimates["from_the_delay"], ours.truth))
    assert np.sin(np.radians(found)) == pytest.approx(np.sin(np.radians(true)), abs=1 / 19.3)
    assert theirs.scores["from_the_delay"]["lateral"].value == pytest.approx(
        abs(found - true).mean()
    )


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (np.float32(350), (-10, 0)),
        ((20, 30), (20, 30)),
        ([(20, 30), (-50, 0)], (20, 30)),
        (np.array([[20, 30]]), (20, 30)),
        ([np.array([20, 30])], (20, 30)),
        ([25], (25, 0)),
        ([binloc.Source(20, 30, 17, 1, False)], (20, 30)),
        *((nothing, (np.nan, np.nan)) for nothing in (None, [], np.nan)),
        *((wrong, None) for wrong in ("left", (0, 120), np.inf, {"azimuth": 1})),
    ],
)
def test_what_a_function_may_return(answer, expected):
    asked = {"trials": 1, "duration": 0.05, "baselines": False, "notify": lambda note: None}
    if expected is None:
        with pytest.raises(binloc.InputError, match="which is no direction"):
            binloc.evaluate("mics:0.15", lambda sound: answer, **asked)
        return
    result = binloc.evaluate("mics:0.15", lambda sound: answer, **asked)
    np.testing.assert_array_equal(result.estimates["<lambda>"], [expected])
