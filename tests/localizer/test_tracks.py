"""The ids of sources, and gaps in a stream."""

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.io.audio.backlog import Gap
from nengo_binloc.localizer.pictures import TrackPicture

RATE = 16000


@pytest.fixture(scope="module")
def mics():
    return binloc.Localizer("mics:0.15", channels=16)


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

    def first(start, stop):
        return {s.id for result in talk if start < result.time < stop for s in result.sources[:1]}

    assert (first(0, 0.65), first(0.95, 2.65), first(2.95, 4)) == ({0}, {1}, {0})
    # The one who has stopped is listed second, for up to half a second.
    assert (heard(0, 0.65), heard(1.3, 2.65), heard(3.3, 4)) == ({0}, {1}, {0})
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


def bursts(turning, *stretches, seconds=5):
    """Noise from each (azimuth, start, end)."""
    times = np.arange(seconds * RATE)[:, None] / RATE
    return sum(
        turning(azimuth, [(0, 0), (seconds, 0)], seed=n) * (start <= times) * (times < end)
        for n, (azimuth, start, end) in enumerate(stretches)
    )


def test_events_join_short_pauses_and_end_at_long_ones(mics, turning):
    sound = bursts(turning, (30, 0.3, 0.8), (30, 1.5, 2), (-50, 2.2, 2.6), (30, 3.4, 5))
    tracker = mics.tracker(RATE, events=True)
    early, late = tracker.feed(sound[: round(3.3 * RATE)]), tracker.feed(sound[round(3.3 * RATE) :])
    events = early + late + tracker.finish()
    assert (len(early), [event.id for event in events]) == (1, [0, 1, 0])
    assert [event.lateral for event in events] == pytest.approx([30, -50, 30], abs=2)
    spans = [(event.start, event.end) for event in events]
    np.testing.assert_allclose(spans, [(0.3, 2), (2.2, 2.6), (3.4, 5)], atol=0.11)
    assert events == list(mics.track(sound, RATE, events=True))
    assert list(mics.track(0 * sound, RATE, events=True)) == []


@pytest.fixture(scope="module")
def stopping(mics, turning):
    """Noise that stops after 0.55 s, tracked with smoothing and without."""
    sound = bursts(turning, (30, 0, 0.55), seconds=2)[: round(1.2 * RATE)]
    return [list(mics.track(sound, RATE, smoothing=on)) for on in (True, False)]


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="that answer ends the smoothed track two windows early",
)
def test_only_with_smoothing_a_source_outlasts_its_sound(stopping):
    smooth, alone = (
        [any(abs(source.lateral - 30) < 5 for source in each.sources) for each in results]
        for results in stopping
    )
    assert (smooth[:8], smooth[-1]) == ([True] * 8, False)
    assert (alone[:4], alone[7:]) == ([True] * 4, [False] * 4)
    assert [result.sources[0].id for result in stopping[1][:4]] == [0] * 4


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="the window just after the sound still gives an answer",
)
def test_without_smoothing_a_source_goes_with_its_sound(stopping):
    assert [len(result.sources) for result in stopping[1]] == [1] * 6 + [0] * 5


def test_without_smoothing_one_window_of_a_turn_is_still_placed(mics, turning):
    yaw = [(0, 0), (1, 70)]
    ((source,),) = (
        result.sources
        for result in mics.track(turning(150, yaw), RATE, 1, yaw=yaw, smoothing=False)
    )
    assert (source.world_azimuth, source.front_back_known) == (pytest.approx(150, abs=4), True)


@pytest.mark.parametrize("take", ["walk0", "walk1"])
def test_a_real_walker_is_followed_under_one_id(request, localizer, data, take):
    files = [data(f"live/locata/{take}.{kind}") for kind in ("m4a", "csv")]
    smooth, alone = (
        binloc.evaluate_track(*files, localizer=localizer, baselines=False, smoothing=on)
        for on in (True, False)
    )
    smooth, alone = smooth.scores["duplex"], alone.scores["duplex"]
    assert smooth["within_10"].value >= max(95, alone["within_10"].value)
    assert smooth["right_when_sure"].value >= 95
    if take == "walk0":
        request.applymarker(
            pytest.mark.xfail(
                strict=True,
                raises=AssertionError,
                reason="a second id is given",
            )
        )
    assert smooth["ids"].value == 1 < alone["ids"].value
