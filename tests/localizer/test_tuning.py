import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.io.audio.files import read_sounds


def lessons(head, azimuths, seconds=0.5):
    noise = binloc.white_noise(seconds, head.rate)
    return [(binloc.render(noise, head, azimuth), azimuth) for azimuth in azimuths]


def test_learns_a_room_from_noise_and_finds_speech_there(data):
    room = binloc.load_head(data("rooms/surrey/Room_C"), mirror=True)
    learned = binloc.Localizer.train(lessons(room, range(-90, 91, 10), 1))
    for azimuth, talker in zip([-60, -20, 10, 45], read_sounds(data("speech")), strict=False):
        (source,) = learned.locate(binloc.render(loudest_excerpt(talker, 1), room, azimuth)).sources
        assert source.lateral == pytest.approx(azimuth, abs=3)
        assert source.ambiguous  # it has never heard the back


def test_learns_front_from_back_and_widely_spaced_microphones(kemar):
    for head, azimuth in [(kemar, 120), (binloc.load_head("mics:0.7"), -60)]:
        around = range(-90, 91, 30) if head.lateral_only else range(0, 360, 30)
        learned = binloc.Localizer.train(lessons(head, around, 0.2))
        sound = binloc.render(binloc.speech_like(0.5, 44100), head, azimuth, snr=20)
        assert learned.locate(sound).sources[0].azimuth == pytest.approx(azimuth, abs=2)


def test_lessons_that_teach_nothing_are_refused(kemar):
    two = lessons(kemar, [30, -30], 0.1)
    with pytest.raises(binloc.InputError, match="2 or more directions"):
        binloc.Localizer.train([two[0], (two[1][0], 390)])
    with pytest.raises(binloc.InputError, match=r"mute holds no sound.*azimuth 5"):
        binloc.Localizer.train([*two, (binloc.Sound(np.zeros((9999, 2)), 44100, "mute"), 5)])
    with pytest.raises(binloc.InputError, match="no direction"):
        binloc.Localizer.train([*two, (two[0][0], 0, 100)])
    for model in ("midbrain", "synchrony-ideal"):
        with pytest.raises(binloc.InputError, match="cannot be trained"):
            binloc.Localizer.train(two, model)


def test_doubtful_labels_get_a_warning(kemar, tmp_path):
    flipped = [(sound, -azimuth) for sound, azimuth in lessons(kemar, [30, -30], 0.1)]
    with pytest.warns(binloc.BinlocWarning, match="contradict their labels"):
        binloc.Localizer.train(flipped)
    binloc.write_sound(tmp_path / "a.wav", flipped[0][0])
    with pytest.warns(binloc.BinlocWarning, match="more than one direction"):
        binloc.Localizer.train([(tmp_path / "a.wav", 30), (tmp_path / "a.wav", -30)])


def test_a_changed_head_is_never_served_from_the_cache(kemar, scene):
    angles = [
        binloc.Localizer(h, channels=9).locate(scene).sources[0].lateral
        for h in (kemar, kemar.mirrored())
    ]
    assert angles == pytest.approx([39, -39], abs=4)
