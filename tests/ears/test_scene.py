import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc import InputError, Scene

RATE = 44100
KEMAR = binloc.load_head("kemar")


def played(scene, directions, seed=0, size=441):
    play = scene.player(RATE, seed)
    return np.concatenate([play(size, np.array(direction)) for direction in directions])


def test_still_source_sounds_as_rendered_and_repeats():
    sound = binloc.white_noise(0.015, RATE)
    thrice = binloc.Sound(np.tile(sound.samples, (3, 1)), RATE)
    expected = binloc.render(thrice, KEMAR, 50, 20).samples[: 4 * 441]
    np.testing.assert_allclose(played(Scene(sound), [(50, 20)] * 4), expected, atol=1e-12)


def test_move_makes_no_click_and_is_over_after_one_call():
    scene = Scene(binloc.tone(200, 1, RATE))
    moved = played(scene, [(90, 0)] * 5 + [(-90, 0)] * 3)
    still = played(scene, [(-90, 0)] * 8)
    assert np.array_equal(moved[6 * 441 :], still[6 * 441 :])
    bends = [np.abs(np.diff(each[4 * 441 :], axis=0)).max() for each in (moved, still)]
    assert bends[0] < 1.3 * bends[1]


def test_elevation_passes_over_the_pole():
    assert np.array_equal(played(Scene(), [(0, 120)]), played(Scene(), [(180, 60)]))


@pytest.mark.parametrize("sound", [None, binloc.tone(3000, 1, RATE)])
def test_noise_is_at_the_snr_and_unrelated_in_the_ears(sound):
    ahead = KEMAR.subset([KEMAR.nearest(0, 0)])
    clean, noisy = (played(Scene(sound, ahead, snr=snr), [(0, 0)], size=RATE) for snr in (None, 6))
    noise = noisy - clean
    assert 20 * np.log10(clean.std() / noise.std()) == pytest.approx(6, abs=0.3)
    assert abs(np.corrcoef(noise.T)[0, 1]) < 0.03


def test_rate_is_the_lower_of_the_sounds_and_the_heads():
    assert Scene(binloc.white_noise(0.1, 8000)).rate == 8000
    assert Scene(binloc.white_noise(0.1, 96000)).rate == 44100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sound": np.ones(100)}, "needs its sample rate"),
        ({"sound": binloc.Sound(np.ones(3), RATE)}, "too short"),
        ({"sound": "missing.wav"}, "does not exist"),
        ({"snr": np.nan}, "SNR"),
    ],
)
def test_bad_scene_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Scene(**options)
