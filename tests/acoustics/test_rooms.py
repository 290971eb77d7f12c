import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import LEAD_IN, SCENES, scene_named
from nengo_binloc.acoustics.rooms import Room


@pytest.mark.parametrize(("seconds", "ratio"), [(0.3, 3), (0.9, -6)])
def test_a_room_has_its_reverberation_time_and_direct_ratio(kemar, seconds, ratio):
    (response,) = Room(seconds, ratio).around(kemar, 300).responses
    direct = kemar.responses[300]
    echoes = response - np.pad(direct, [(0, 0), (0, response.shape[1] - direct.shape[1])])
    assert 10 * np.log10(np.sum(direct**2) / np.sum(echoes**2)) == pytest.approx(ratio)
    left = np.cumsum(np.sum(echoes**2, axis=0)[::-1])[::-1]  # Schroeder's integral
    start, end = (np.argmax(left < left[0] * share) for share in (0.1, 1e-4))
    assert 2 * (end - start) / kemar.rate == pytest.approx(seconds, rel=0.1)


@pytest.mark.parametrize(("name", "decibels"), [("hiss", -10), ("loud-fan", 5), ("hum", -10)])
def test_a_background_starts_first_and_has_its_level(kemar, name, decibels):
    sound = binloc.white_noise(1, kemar.rate, 9)
    ears, lead = SCENES[name].record(sound, kemar, 300).samples, round(LEAD_IN * kemar.rate)
    alone, both = np.mean(ears[:lead] ** 2), np.mean(ears[lead:] ** 2)
    assert 10 * np.log10(alone / (both - alone)) == pytest.approx(decibels, abs=1)


def test_impossible_scenes_are_named():
    with pytest.raises(binloc.InputError, match=r"Choose from: clean, hiss"):
        scene_named("storm")
    with pytest.raises(binloc.InputError, match="reverberation time must be"):
        Room(600)
