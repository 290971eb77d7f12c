"""A head that turns, in `locate` and `track`."""

import warnings

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import lateral_angle, wrap_azimuth

RATE = 16000
SWEEP = np.array([(0, 0), (0.1, 0), (0.1 + 2 / 3, 60), (0.9, 60)])  # 90 degrees a second
pytestmark = pytest.mark.filterwarnings("error::nengo_binloc.BinlocWarning")


@pytest.fixture(scope="module")
def mics():
    return binloc.Localizer("mics:0.15", channels=24)


def off(azimuth, truth):
    return abs(wrap_azimuth(azimuth - truth))


def through(head, azimuth, elevation, yaw=SWEEP):
    play = binloc.Scene(head=head).player(44100, 0)
    headings = np.interp(np.arange(0.005, yaw[-1, 0], 0.01), *yaw.T)
    samples = [play(441, np.array([azimuth - heading, elevation])) for heading in headings]
    return binloc.Sound(np.concatenate(samples), 44100)


@pytest.mark.parametrize(("azimuth", "start", "way"), [(20, 0, 1), (160, 0, 1), (-100, 200, -1)])
def test_a_turn_tells_bare_microphones_front_from_back(mics, turning, azimuth, start, way):
    yaw = SWEEP * [1, way] + [0, start]
    sound = turning(azimuth, yaw)
    *_, last = windows = list(mics.track(sound, RATE, yaw=yaw))
    for (source,) in (mics.locate(sound, RATE, yaw=yaw).sources, last.sources):
        assert off(source.world_azimuth, azimuth) < 3
        assert off(source.azimuth, azimuth - start - 60 * way) < 3
        assert source.lateral == pytest.approx(
            lateral_angle(source.azimuth, source.elevation), abs=0.02
        )
        assert source.front_back_known
        assert source.ambiguous  # up and down are still alike
    assert not windows[0].sources[0].front_back_known
    assert {source.id for window in windows for source in window.sources} == {0}


def test_a_raised_source_keeps_its_azimuth(mics, turning):
    (source,) = mics.locate(turning(170, SWEEP, elevation=45), RATE, yaw=SWEEP).sources
    assert off(source.world_azimuth, 170) < 4
    assert abs(source.elevation) == pytest.approx(45, abs=6)


def test_a_head_that_stands_still_learns_nothing_from_its_yaw(mics, turning):
    yaw = [(0, 50), (0.5, 50)]
    sound = turning(-160, yaw)
    (plain,), (source,) = (mics.locate(sound, RATE, yaw=each).sources for each in (None, yaw))
    assert plain.world_azimuth is None
    assert (source.azimuth, source.confidence) == (plain.azimuth, plain.confidence)
    assert source.world_azimuth == pytest.approx(plain.azimuth + 50)
    assert not source.front_back_known


@pytest.mark.parametrize("lateral", [-10, 50])
def test_a_sound_that_turns_with_the_head_is_not_placed_in_the_world(mics, turning, lateral):
    sound = turning(lateral, SWEEP * [1, 0])
    for result in (mics.locate(sound, RATE, yaw=SWEEP), *mics.track(sound, RATE, yaw=SWEEP)):
        assert result.sources[0].lateral == pytest.approx(lateral, abs=15)
        assert not result.sources[0].front_back_known
    assert result.sources[0].lateral == pytest.approx(lateral, abs=2)


def test_the_whole_direction_is_known_only_with_the_right_head(localizer, kemar):
    (own,) = localizer.locate(through(kemar, 170, 20), yaw=SWEEP).sources
    assert (own.world_azimuth, own.elevation) == pytest.approx((170, 20), abs=5)
    assert not own.ambiguous
    (other,) = localizer.locate(through("sphere:0.08", 170, 0), yaw=SWEEP).sources
    assert off(other.world_azimuth, 170) < 5
    assert other.ambiguous


def test_a_yaw_of_the_wrong_sign_is_named_and_not_trusted(localizer, kemar):
    sound, wrong = through(kemar, 30, 0), SWEEP * [1, -1]
    with pytest.warns(binloc.BinlocWarning, match="sign of the yaw contradicts"):
        located = localizer.locate(sound, yaw=wrong)
    with pytest.warns(binloc.BinlocWarning, match="sign of the yaw contradicts") as said:
        *_, tracked = localizer.track(sound, yaw=wrong)
    assert len(said) == 1
    assert [result.sources[0].front_back_known for result in (located, tracked)] == [False] * 2


def test_two_talkers_are_both_placed(mics, turning):
    yaw = [(0, 0), (2, 90)]
    voices = [binloc.speech_like(2, RATE, seed).samples[:, 0] for seed in (1, 2)]
    sound = turning(170, yaw, sound=voices[0]) + turning(10, yaw, sound=voices[1])
    found = [
        source.world_azimuth for source in mics.locate(sound, RATE, sources=2, yaw=yaw).sources
    ]
    assert sorted(np.abs(found)) == pytest.approx([10, 170], abs=6)


@pytest.fixture(scope="module")
def talker_and_fan(mics, turning):
    yaw = [(0, 0), (1, 0), (2, 60), (3, 60)]
    voice = np.r_[np.zeros(RATE), binloc.speech_like(1.2, RATE).samples[:, 0], np.zeros(RATE)]
    sound = turning(160, yaw, sound=voice) + 0.5 * voice.std() / 0.1 * turning(-30, yaw)
    return mics.locate(sound, RATE, sources=2, yaw=yaw).sources


def test_a_talker_comes_before_a_fan(talker_and_fan):
    talker, fan = talker_and_fan
    assert off(talker.world_azimuth, 160) < 5
    assert off(fan.world_azimuth, -30) < 5


def test_that_fan_is_steady(talker_and_fan):
    talker, fan = talker_and_fan
    assert (talker.steady, fan.steady) == (False, True)


def test_silence_holds_no_source(mics):
    assert mics.locate(np.zeros((14400, 2)), RATE, yaw=SWEEP).sources == []


@pytest.mark.parametrize("model", ["synchrony", "midbrain"])
def test_any_model_can_turn(kemar, model):
    level = kemar.subset((kemar.elevation == 0) & (np.abs(kemar.azimuth) <= 90))
    yaw = np.array([(0, 0), (0.2, 0), (0.21, 30), (0.4, 30), (0.41, 60), (0.6, 60)])
    with warnings.catch_warnings(action="ignore"):
        finder = binloc.Localizer(level, model=model, channels=24)
    (source,) = finder.locate(through(kemar, -150, 0, yaw), yaw=yaw).sources
    assert off(source.world_azimuth, -150) < 10
    assert source.front_back_known


def test_a_yaw_that_is_fed_gives_what_the_log_gives_until_it_stops(mics, turning):
    yaw = np.r_[SWEEP, [(1.8, 60)]]
    sound, tracker, fed = turning(160, yaw), mics.tracker(RATE), []
    for n, block in enumerate(np.split(sound, 180), 1):
        fed += tracker.feed(
            block, (np.interp(n / 100, *yaw.T) - 360 * (n % 2)) if n <= 90 else None
        )
    logged = list(mics.track(sound, RATE, yaw=yaw))
    assert [r.sources[0].world_azimuth for r in fed[:10]] == pytest.approx(
        [r.sources[0].world_azimuth for r in logged[:10]], abs=1.01
    )
    assert fed[-1].sources[0].world_azimuth is None
    assert fed[-1].sources[0].id == 0


def test_a_source_that_walks_off_behind_the_head_is_followed_there(mics, turning):
    yaw = np.r_[SWEEP, [(2.4, 60)]]
    *_, last = mics.track(turning(np.array([200, 200, 200, 200, 260]), yaw), RATE, yaw=yaw)
    assert off(last.sources[0].world_azimuth, 256) < 6
    assert last.sources[0].id == 0


def test_a_log_must_cover_the_sound(mics, turning):
    sound, short = turning(0, [(0, 0), (1.5, 0)]), SWEEP
    for ask in (
        lambda: mics.locate(sound, RATE, yaw=short),
        lambda: next(mics.track(sound, RATE, yaw=short)),
        lambda: mics.tracker(RATE, yaw=short).feed(sound),
    ):
        with pytest.raises(binloc.InputError, match="does not cover"):
            ask()
    with pytest.raises(binloc.InputError, match="made with a yaw log"):
        mics.tracker(RATE, yaw=short).feed(sound[:10], yaw=0)
