"""The ids of sources, and gaps in a stream."""

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.audio.backlog import Gap
from nengo_binloc.localizer.bearing import Look
from nengo_binloc.localizer.pictures import TrackPicture
from nengo_binloc.localizer.tracks import Tracks

RATE = 16000


@pytest.fixture(scope="module")
def mics():
    return binloc.Localizer("mics:0.15", channels=16)


def ids(windows):
    """For each window: a time, laterals that get some scatter, and perhaps a confidence."""
    tracks, rng, found = Tracks(False, 0.2, 0.1), np.random.default_rng(0), []
    for time, laterals, *confidence in windows:
        angles = laterals + rng.normal(0, 1.5, len(laterals))
        looks = [[Look(binloc.Source(a, 0, a, *confidence or [0.97], True), 0, 1)] for a in angles]
        found.append([source.id for source in tracks.follow(looks, time, None)])
    return found


def during(start, stop, laterals):
    return [(time, np.array(laterals(time))) for time in np.arange(start, stop, 0.1)]


def test_a_walker_keeps_its_id_through_a_pause_of_two_seconds():
    windows = during(0, 2, lambda t: [25 * t - 60]) + during(4, 5, lambda t: [25 * t - 60])
    assert ids(windows) == [[0]] * 30


def test_another_talker_after_the_same_pause_gets_another_id():
    windows = (
        during(0, 2, lambda t: [0]) + during(4, 5, lambda t: [35]) + during(9, 10, lambda t: [0])
    )
    assert ids(windows) == [[0]] * 20 + [[1]] * 10 + [[0]] * 10


def test_walkers_who_cross_keep_their_ids():
    found = ids(during(0, 4, lambda t: [20 * t - 40, 40 - 20 * t][: 1 + (abs(t - 2) > 0.4)]))
    assert found[0] == found[-1] == [0, 1]


def test_an_id_is_not_used_again():
    assert ids(during(0, 1, lambda t: [20]) + during(100, 101, lambda t: [20]))[9:11] == [[0], [1]]


def test_an_echo_neither_starts_a_track_nor_moves_one():
    windows = [*during(0, 1, lambda t: [20]), (1, np.array([-50]), 0.8), (1.1, np.array([20]))]
    assert ids(windows) == [[0]] * 12


def test_a_doubtful_source_that_stays_gets_an_id_of_its_own():
    faint = [(1 + n / 10, np.array([-50]), 0.4) for n in range(5)]
    assert ids([*during(0, 1, lambda t: [20]), *faint])[10:] == [[0], [0], [1], [1], [1]]


@pytest.fixture(scope="module")
def talk(mics, turning):
    """Two talkers in turns, and the head turns by 70 degrees while the first is silent."""
    yaw, voice = [(0, 0), (1, 0), (2, 70), (3.6, 70)], binloc.speech_like(3.6, RATE).samples[:, 0]
    times = np.arange(len(voice)) / RATE
    first = (times < 0.8) | (times > 2.8)
    sound = turning(20, yaw, sound=voice * first) + turning(110, yaw, sound=voice * ~first)
    return list(mics.track(sound, RATE, sources=2, yaw=yaw))


def test_ids_stay_while_the_head_turns(talk):
    def heard(start, stop):
        return {s.id for result in talk if start < result.time < stop for s in result.sources}

    assert (heard(0, 0.65), heard(0.95, 2.65), heard(2.95, 4)) == ({0}, {1}, {0})
    last = [source for result in talk for source in result.sources][-1]
    assert last.world_azimuth == pytest.approx(20, abs=4)
    assert last.front_back_known


def test_the_picture_has_one_colour_for_each_id(talk):
    picture = TrackPicture()
    for result in talk:
        picture.add(result)
    lateral, world = (axes.lines for axes in picture.plot().axes[:2])
    assert [line.get_label() for line in lateral] == ["id 0", "id 1"]
    assert [line.get_color() for line in lateral] == [line.get_color() for line in world]
    assert lateral[0].get_color() != lateral[1].get_color()
    assert np.median(world[1].get_ydata()) == pytest.approx(110, abs=4)


def test_a_gap_is_not_simulated_and_times_stay_true(mics, turning, monkeypatch):
    still, tracker, steps = [(0, 0), (0.6, 0)], mics.tracker(RATE), []
    run = tracker._session.run
    monkeypatch.setattr(
        tracker._session, "run", lambda piece: steps.append(len(piece)) or run(piece)
    )
    blocks = [turning(40, still), Gap.of(30 * RATE), Gap.of(RATE // 2), turning(-40, still)]
    results = [result for block in blocks for result in tracker.feed(block)] + tracker.finish()
    assert sum(steps) == pytest.approx(1.2 * 44100)
    assert [r.time for r in results] == pytest.approx(
        [0.1, 0.2, 0.3, 0.4, 0.5, 31.2, 31.3, 31.4, 31.5, 31.6]
    )
    assert [r.sources[0].lateral for r in results] == pytest.approx([40] * 5 + [-40] * 5, abs=2)


def test_a_window_that_is_longer_than_any_whole_stretch_is_still_answered(mics, turning):
    tracker, sound = mics.tracker(RATE, window=1, hop=0.5), turning(40, [(0, 0), (0.3, 0)])
    results = [r for _ in range(5) for block in (Gap.of(3200), sound) for r in tracker.feed(block)]
    results += tracker.finish()
    assert [result.time for result in results] == [0.5, 1, 1.5, 2]
    assert [r.sources[0].lateral for r in results] == pytest.approx([40] * 4, abs=2)
