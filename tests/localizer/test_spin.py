import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import wrap_azimuth
from nengo_binloc.io.audio.recording import open_recording
from nengo_binloc.io.tables.yaw import open_yaw
from nengo_binloc.localizer.spin import lessons_in

RATE = 16000
AROUND = np.array([(0, 0), (4, 180), (8, 360)])
pytestmark = pytest.mark.filterwarnings("error::nengo_binloc.BinlocWarning")


def lessons(sound, yaw, source_azimuth=0):
    return lessons_in(open_recording(sound, RATE), open_yaw(yaw), source_azimuth)


def test_each_piece_is_labelled_with_the_direction_that_it_came_from(turning):
    found = lessons(turning(70, AROUND), AROUND, 70)
    assert len({round(azimuth / 5) % 72 for _, azimuth in found}) >= 71
    for sound, azimuth in found:
        left, right = sound.samples.T
        lead = np.correlate(right, left[20:-20]).argmax() - 20
        assert lead == pytest.approx(0.15 / 343 * RATE * np.sin(np.radians(azimuth)), abs=0.8)


def test_directions_that_were_not_turned_to_or_were_silent_are_named(turning):
    half = AROUND[:2]
    with pytest.warns(binloc.BinlocWarning, match=r"not covered.*azimuth -\d to -1[78]\d\. "):
        lessons(turning(0, half), half)
    sound = turning(0, AROUND)
    sound[RATE : 2 * RATE] = np.random.default_rng(1).normal(0, 0.1, (RATE, 2))
    with pytest.warns(binloc.BinlocWarning, match=r"not covered.*azimuth -9\d to -4\d\. "):
        lessons(sound, AROUND)


def test_a_wrong_sign_or_place_is_named(turning):
    sound = turning(0, AROUND)
    with pytest.raises(binloc.InputError, match=r"contradicts what is heard.*sign of the yaw"):
        lessons(sound, AROUND * [1, -1])
    with pytest.warns(binloc.BinlocWarning, match=r"world azimuth -?[01], not 40"):
        lessons(sound, AROUND, 40)
    with pytest.warns(binloc.BinlocWarning, match="does not follow the turn"):
        lessons(turning(30, AROUND * [1, 0]), AROUND)


@pytest.mark.parametrize("level", [0, 1])
def test_silence_or_no_turn_teaches_nothing(turning, level):
    yaw = [(0, 0), (1, 90 * (1 - level))]
    with pytest.raises(binloc.InputError, match=f"from {level} of the headings"):
        lessons(level * turning(0, yaw), yaw)


def test_one_turn_teaches_front_and_back(kemar):
    play, yaw = binloc.Scene(head=kemar).player(44100, 0), [(0, 0), (3.6, -180), (7.2, -360)]
    spin = np.concatenate([play(441, np.array([n / 2 + 0.25, 0])) for n in range(720)])
    learned = binloc.Localizer.train(binloc.Sound(spin, 44100), yaw=yaw, channels=32)
    for azimuth in (30, 150, -65, -115):
        heard = binloc.render(binloc.speech_like(0.4, 44100), kemar, azimuth, snr=30)
        assert abs(wrap_azimuth(learned.locate(heard).sources[0].azimuth - azimuth)) < 5


def test_a_recording_without_its_yaw_is_refused(scene):
    with pytest.raises(binloc.InputError, match="Give the yaw"):
        binloc.Localizer.train(scene)
