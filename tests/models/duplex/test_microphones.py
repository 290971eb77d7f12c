import re
import warnings

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.models.duplex.cues import LEVEL, WEIGHT

RATE = 44100
WEAK = 10 ** (-12 / 20)


def talk(spec, azimuth, seconds=1.0):
    head = binloc.load_head(spec)
    room = Room(0.3).around(head, head.nearest(azimuth))
    return binloc.render(binloc.speech_like(seconds, RATE), room, 0, snr=30).samples


def heard(run):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return run(), [str(w.message) for w in caught if w.category is binloc.BinlocWarning]


@pytest.mark.parametrize("spec", ["kemar", "mics:0.15"])
@pytest.mark.parametrize("azimuth", [-60, 20])
@pytest.mark.parametrize(
    ("gains", "message"),
    [
        ((1, 1), None),
        ((WEAK, 1), "left channel is 1[123] dB weaker"),
        ((1, WEAK), "right channel is 1[123] dB weaker"),
        ((-1, 1), "polarity is reversed"),
        ((1, -WEAK), "right channel is 1[123] dB weaker.*polarity is reversed"),
    ],
)
def test_a_fault_is_compensated_and_named_once(request, spec, azimuth, gains, message):
    short = [(20, (1, WEAK)), (-60, (1, -WEAK)), (20, (1, -WEAK))]
    if (azimuth, gains) in (short if spec == "kemar" else [(20, (WEAK, 1))]):
        reason = "it is compensated, but the warning says 9 or 10 dB for 12"
        request.applymarker(pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason))
    result, said = heard(lambda: binloc.Localizer(spec).locate(talk(spec, azimuth) * gains, RATE))
    assert result.sources[0].lateral == pytest.approx(azimuth, abs=5)
    assert [bool(re.search(message, text)) for text in said] == [True] * bool(message)


@pytest.mark.parametrize(("azimuth", "gain"), [(-60, WEAK), (20, WEAK), (20, -WEAK)])
def test_a_weak_right_microphone_is_compensated(localizer, azimuth, gain):
    result, (said,) = heard(lambda: localizer.locate(talk("kemar", azimuth) * [1, gain], RATE))
    assert result.sources[0].lateral == pytest.approx(azimuth, abs=5)
    assert "dB weaker than the left" in said


@pytest.mark.parametrize("gains", [(WEAK, 1), (1, -1)])
def test_a_stream_is_compensated_and_warns_once_before_its_end(localizer, gains):
    tracker = localizer.tracker(RATE)
    results, said = heard(lambda: tracker.feed(talk("kemar", 35, 2)[: 2 * RATE] * gains))
    assert [r.sources[0].lateral for r in results[2:]] == pytest.approx([35] * 17, abs=6)
    assert (len(said), heard(tracker.finish)[1]) == (1, [])


def test_with_bare_microphones_gain_changes_nothing():
    localizer, ears = binloc.Localizer("mics:0.15"), talk("mics:0.15", 40)
    results = [heard(lambda g=g: localizer.locate(ears * [1, g], RATE))[0] for g in (1, 0.7, 0.1)]
    assert np.ptp([result.sources[0].lateral for result in results]) < 0.1


@pytest.mark.parametrize("frequency", [300, 1000, 4000])
def test_a_tone_is_never_taken_for_a_fault(localizer, kemar, frequency):
    sound = binloc.render(binloc.tone(frequency, 0.5, RATE), kemar, 70, snr=30)
    assert heard(lambda: localizer.locate(sound))[1] == []


@pytest.mark.parametrize("stated", [0.06, 0.2, 0.6])
@pytest.mark.parametrize(("times", "side"), [(1.1, 1), (1.28, -1)])
def test_a_slightly_longer_delay_is_the_end_of_the_range(request, stated, times, side):
    if (stated, times) == (0.2, 1.28):
        reason = "a warning names a spacing of 0.30 m for 0.26"
        request.applymarker(pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason))
    ears = talk(f"mics:{stated * times}", 90 * side)
    result, said = heard(lambda: binloc.Localizer(f"mics:{stated}").locate(ears, RATE))
    assert (result.sources[0].lateral, said) == (90 * side, [])


WIDE = pytest.mark.xfail(strict=True, raises=AssertionError, reason="it names 0.56 m")


@pytest.mark.parametrize(
    ("spec", "true"), [("mics:0.1", 0.2), ("mics:0.3", 0.5), pytest.param("kemar", 0.5, marks=WIDE)]
)
def test_a_much_longer_delay_gives_the_spacing_that_fits(spec, true):
    result, (said,) = heard(lambda: binloc.Localizer(spec).locate(talk(f"mics:{true}", -90), RATE))
    assert float(re.search(r"mics:([\d.]*\d)", said)[1]) == pytest.approx(true, rel=0.1)
    assert result.sources[0].lateral == -90


def test_the_same_signal_in_both_channels_gets_one_warning(localizer, kemar):
    mono = binloc.speech_like(1, RATE).samples[:, [0, 0]]
    for run in (lambda: localizer.locate(mono, RATE), lambda: localizer.tracker(RATE).feed(mono)):
        (said,) = heard(run)[1]
        assert "the same signal" in said
    ahead = binloc.render(binloc.speech_like(1, RATE), kemar, 0, snr=40)
    assert heard(lambda: localizer.locate(ahead))[1] == []


def trill(room, azimuth):
    """Two tones in turn, each with its third harmonic, as a telephone rings."""
    times = np.arange(2 * RATE) / RATE
    phase = 2 * np.pi * np.cumsum(np.where(times * 16 % 2 < 1, 1300, 1700)) / RATE
    wave = (np.sin(phase) + 0.1 * np.sin(3 * phase)) * (abs(times - 0.95) < 0.75)
    return binloc.render(binloc.Sound(wave, RATE), room, azimuth, snr=35)


@pytest.mark.parametrize("room", ["aachen", "surrey"])
@pytest.mark.parametrize(("name", "lateral"), [("ring_left", 45), ("ring_ahead", 0)])
def test_a_ring_in_a_room_is_no_fault_and_is_not_confidently_wrong(
    localizer, data, name, lateral, room
):
    if room == "aachen":
        ring = data(f"awkward/{name}.flac")
    else:
        ring = trill(binloc.load_head(data("rooms/surrey/Room_C"), mirror=True), lateral)
    result, said = heard(lambda: localizer.locate(ring))
    (source,) = result.sources
    assert said == []
    assert abs(source.lateral - lateral) <= 10 or source.confidence < 0.6


def test_as_recorded_leaves_a_level_difference_alone(localizer):
    ears = talk("kemar", 0) * [1, WEAK]
    mended, said = heard(lambda: localizer.features(ears, RATE))
    assert len(said) == 1
    assert abs(np.median(mended[:40, LEVEL] / mended[:40, WEIGHT])) < 0.25
    for run in (localizer.locate, lambda *a, **k: list(localizer.track(*a, **k))[-1]):
        result, said = heard(lambda run=run: run(ears, RATE, as_recorded=True))
        assert said == []
        assert not np.allclose(result.activation, heard(lambda r=run: r(ears, RATE))[0].activation)
