import numpy as np
import pytest

import nengo_binloc as binloc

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
