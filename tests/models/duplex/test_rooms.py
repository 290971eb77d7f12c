"""Backgrounds and echoes. Simulated rooms here; the measured ones need the data."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.stimuli import (
    clap_like,
    coloured_noise,
    fan_like,
    loudest_excerpt,
    mains_hum,
)
from nengo_binloc.io.audio.files import read_sounds
from nengo_binloc.models.duplex.cues import ONSET_WEIGHT

RATE = 44100
pytestmark = pytest.mark.filterwarnings("error::nengo_binloc.BinlocWarning")


def placed(sound, head, azimuth, start=0.0, length=2.5):
    """At a power of 1 while it sounds."""
    ears = binloc.render(sound, head, azimuth).samples
    ears = np.pad(ears / ears.std(), [(round(start * RATE), round(length * RATE)), (0, 0)])
    return ears[: round(length * RATE)]


def found(result):
    return [(pytest.approx(source.lateral, abs=5), source.steady) for source in result.sources]


def changed(localizer, weights):
    return binloc.Localizer(model=localizer.model.with_weights(localizer.model.weights | weights))


def without_onsets(localizer):
    bias = localizer.model.weights["output.bias"].copy()
    bias[ONSET_WEIGHT] = -100
    return changed(localizer, {"output.bias": bias})


@pytest.fixture(scope="module")
def fan(kemar):
    return placed(fan_like(2.5, RATE), kemar, -50)


@pytest.fixture(scope="module")
def talker(kemar):
    return placed(binloc.speech_like(1, RATE), kemar, 30, start=1.2)


@pytest.mark.parametrize("decibels", [-10, 0, 5])
def test_the_talker_comes_first_and_the_fan_after(localizer, fan, talker, decibels):
    mixture = talker + fan * 10 ** (decibels / 20)
    assert found(localizer.locate(mixture, RATE)) == [(30, False)]
    assert found(localizer.locate(mixture, RATE, sources=3)) == [(30, False), (-50, True)]


def test_without_the_gate_the_fan_wins(localizer, fan, talker):
    ungated = changed(localizer, {"output.0": 0 * localizer.model.weights["output.0"]})
    result = ungated.locate(talker + 2 * fan, RATE, as_recorded=True)
    assert [source.lateral for source in result.sources] == pytest.approx([-50], abs=5)


@pytest.mark.parametrize(("speech", "noise"), [(0, 0), (1.4, 0.4), (0.1, 1.2)])
def test_it_does_not_matter_which_starts_first(request, localizer, kemar, speech, noise):
    if speech > noise:
        request.applymarker(
            pytest.mark.xfail(
                strict=True,
                raises=AssertionError,
                reason="the start of the fan comes first, as an event",
            )
        )
    mixture = placed(binloc.speech_like(1, RATE), kemar, 30, speech)
    mixture += placed(fan_like(2.5, RATE), kemar, -50, noise)
    assert found(localizer.locate(mixture, RATE)) == [(30, False)]


def test_a_fan_alone_is_steady_and_located(localizer, fan):
    (source,) = localizer.locate(fan, RATE, sources=2).sources
    assert (source.azimuth, source.elevation, source.steady) == (-50, 0, True)
    assert all(found(window) == [(-50, True)] for window in localizer.track(fan, RATE))


def test_a_fan_that_is_switched_on_recedes_within_a_second(localizer, kemar):
    ears = placed(fan_like(2.5, RATE), kemar, -50, start=0.5)
    ears += np.random.default_rng(0).normal(0, 0.01, ears.shape)
    windows = {round(window.time, 1): found(window) for window in localizer.track(ears, RATE)}
    assert windows[0.6] == [(-50, False)]
    assert all(windows[time] == [(-50, True)] for time in windows if time >= 1.4)


@pytest.mark.parametrize("background", ["fan", "hum"])
def test_tracking_follows_the_talker_over_a_background(localizer, fan, talker, background):
    noise = fan if background == "fan" else mains_hum(2.5, RATE).samples * 10 * 10 ** (-10 / 20)
    windows = [
        window for window in localizer.track(talker + noise, RATE) if 1.29 < window.time < 2.11
    ]
    assert [found(window) for window in windows] == [[(30, False)]] * 9


def test_two_steady_noises_with_different_spectra_are_both_found(localizer, kemar):
    rumble = placed(coloured_noise(1, RATE, 500, 12, 1), kemar, 40, length=1)
    hiss = placed(binloc.white_noise(1, RATE, 2), kemar, -30, length=1)
    sources = localizer.locate(rumble + hiss, RATE, sources=3).sources
    assert sorted(source.lateral for source in sources) == pytest.approx([-30, 40], abs=5)
    assert all(source.steady for source in sources)


MIRRORED = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="an echo from the other side cancels the shadow, which suggests bare microphones",
)


@pytest.mark.parametrize("may_warn", [True, pytest.param(False, marks=MIRRORED)])
def test_the_first_wavefront_wins_over_a_louder_echo(localizer, kemar, recwarn, may_warn):
    warnings.simplefilter("always", binloc.BinlocWarning)  # pytest restores the filters
    clap = clap_like(0.3, RATE, decay=1e-3)
    ears = placed(clap, kemar, 40, length=0.4) + 1.2 * placed(clap, kemar, -40, 0.006, 0.4)
    assert found(localizer.locate(ears, RATE)) == [(40, False)]
    assert may_warn or not [each for each in recwarn if each.category is binloc.BinlocWarning]


def distant_clap_error(finder, kemar):
    errors = []
    for azimuth in range(-60, 61, 15):
        index, room = kemar.nearest(azimuth), Room(0.6, -10)
        ears = SCENES["clap"].record(clap_like(0.3, RATE), kemar, index, 30, room, azimuth + 60)
        sources = finder.locate(ears).sources
        errors.append(abs(sources[0].lateral - azimuth) if sources else 45)
    return np.mean(errors)


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="of nine, one is not heard and one is 25 degrees off"
)
def test_distant_claps_are_found(localizer, kemar):
    deaf = without_onsets(localizer)
    assert distant_clap_error(localizer, kemar) < 3 < distant_clap_error(deaf, kemar)


def test_claps_are_found_in_a_hall(data):
    flat = binloc.load_head(data("rooms/surrey/Anechoic"), mirror=True)
    finder, clap, hall = binloc.Localizer(flat), clap_like(0.3, RATE), Room(0.8, -8)
    takes = [(SCENES["clap"].record(clap, flat, n, 40, hall, 2 * n), n) for n in range(0, 37, 3)]
    answers = ((finder.locate(ears).sources, flat.azimuth[n]) for ears, n in takes)
    assert sum(not heard or abs(heard[0].lateral - truth) > 10 for heard, truth in answers) <= 1


def test_a_talker_among_echoes_is_one_source(localizer, kemar):
    for azimuth in (-60, 35, 55):
        speech, index = binloc.speech_like(1.5, RATE, azimuth + 60), kemar.nearest(azimuth)
        ears = SCENES["clean"].record(speech, kemar, index, 60, Room(0.7, 0), azimuth + 60)
        assert len(localizer.locate(ears, sources=2).sources) == 1


def test_a_talker_wins_over_faint_drops(localizer, kemar):
    ears = placed(binloc.speech_like(1, RATE), kemar, 30, length=1)
    for seed in range(40):
        drop = clap_like(0.15, RATE, seed, decay=0.5e-3)
        ears += 0.02 * placed(drop, kemar, -80 + 37 * seed % 70, 0.02 * seed, length=1)
    assert localizer.locate(ears, RATE).sources[0].lateral == pytest.approx(30, abs=5)


def test_a_clap_at_the_first_sample_is_heard(localizer, kemar):
    clap = binloc.Sound(clap_like(0.5, RATE).samples[RATE // 10 :], RATE)
    for length in (0.3, 3):
        assert found(localizer.locate(placed(clap, kemar, 40, length=length), RATE)) == [
            (40, False)
        ]


def test_a_model_of_format_1_hears_over_a_fan():
    old = binloc.Localizer.load(Path(__file__).parents[2] / "localizer/format_1/duplex.binloc")
    head = binloc.load_head("sphere:0.0875")
    ears = SCENES["fan"].record(binloc.speech_like(1, RATE), head, head.nearest(30))
    assert found(old.locate(ears)) == [(30, False)]


@pytest.mark.parametrize("scene", ["hiss", "fan", "clap"])
def test_scenes_in_a_measured_room(data, scene):
    flat, room = (
        binloc.load_head(data(f"rooms/surrey/{n}"), mirror=True) for n in ("Anechoic", "Room_A")
    )
    localizer, talkers = binloc.Localizer(flat), read_sounds(data("speech"))[::2]
    for seed, azimuth in enumerate(range(-60, 61, 30)):
        speech = loudest_excerpt(talkers[seed], 1.5)
        ears = SCENES[scene].record(speech, room, room.nearest(azimuth), 40, seed=seed)
        assert localizer.locate(ears).sources[0].lateral == pytest.approx(azimuth, abs=10)


EVENT = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="an event is reported, with a confidence of 0.56"
)


@pytest.mark.parametrize(
    "name",
    [
        "indoor_background",
        pytest.param("hall_background", marks=EVENT),
        "hall_air_conditioning",
    ],
)
def test_a_live_room_with_nobody_speaking_is_steady(data, name):
    result = binloc.Localizer("mics:0.0575").locate(
        data(f"live/respeaker/{name}.flac"), pair=(0, 1)
    )
    assert all(source.steady for source in result.sources)


@pytest.mark.parametrize(
    ("take", "lateral"), [("2.5_2_0", 90), ("2.5_3_180", -90), ("1_2.5_45", 45)]
)
def test_a_live_talker_is_found_with_no_warning(data, take, lateral):
    result = binloc.Localizer("mics:0.6").locate(data(f"live/walker/{take}.flac"), pair=(1, 2))
    assert result.sources[0].lateral == pytest.approx(lateral, abs=10)
