"""Channels of an array that are no raw microphones, or are in the wrong order."""

import numpy as np
import pytest

import nengo_binloc as binloc

RATE = 16000
RING = binloc.load_head("ring:4:0.05")


@pytest.fixture(scope="module")
def talk(in_a_room):
    return in_a_room(RING.positions, 70)


def gated(wave):
    power = np.convolve(wave**2, np.hanning(800), "same")
    return wave * (power / (power + np.percentile(power, 70))) ** 2


FAULTS = {
    "empty": ("dead_channel", lambda x: 0 * x[:, 0]),
    "dead": ("dead_channel", lambda x: np.random.default_rng(0).normal(0, x.std() / 3, len(x))),
    "duplicate": ("duplicated_channel", lambda x: 0.5 * x[:, 0]),
    "processed, late": ("processed_channel", lambda x: np.roll(x.mean(axis=1), 500)),
    "processed, a little late": ("processed_channel", lambda x: np.roll(x[:, 2], 50)),
    "processed, gated": ("processed_channel", lambda x: gated(x[:, 2])),
}


def test_a_sound_array_has_no_problem(talk):
    checkup = binloc.check(talk, RATE, head="ring:4:0.05")
    assert (checkup.problems, checkup.channels) == ([], ["microphone"] * 4)
    assert checkup.options == ["--head", "ring:4:0.05"]
    assert checkup.levels == pytest.approx(20 * np.log10(talk.std(axis=0)), abs=0.1)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_channel_is_named(talk, fault):
    (kind, spoiled), samples = FAULTS[fault], talk.copy()
    samples[:, 2] = spoiled(talk)
    checkup = binloc.check(samples, RATE, head=RING)
    (problem,) = checkup.problems
    assert (problem.kind, "channel 2 " in problem.message) == (kind, True)
    assert checkup.channels == ["microphone", "microphone", fault.split(",")[0], "microphone"]


def test_a_duplicate_warns_once_in_a_stream_and_lowers_the_confidence(talk, said):
    results, (message,) = said(
        binloc.Localizer(RING, "duplex-light").track, talk[:, [0, 1, 1, 3]], RATE
    )
    assert "channel 2 is a duplicate of channel 1" in message
    assert max(s.confidence for result in results[15:] for s in result.sources) <= 0.5


@pytest.mark.parametrize("azimuth", [70, 45])
def test_a_wrong_order_is_named_with_one_that_fits(in_a_room, said, azimuth):
    """At 45 degrees the exchanged microphones hear the talker together, so only echoes tell."""
    samples = in_a_room(RING.positions, azimuth)[:, [1, 0, 2, 3]]
    result, (message,) = said(binloc.Localizer(RING, "duplex-light").locate, samples, RATE)
    assert result.sources[0].confidence <= 0.2
    order = list(map(int, message.split("are on channels ")[1][:10].split(", ")))
    assert (
        binloc.check(samples, RATE, head=binloc.MicrophoneArray(RING.positions, order)).problems
        == []
    )


def test_a_board_is_recognised_by_its_other_channels(in_a_room):
    raw = in_a_room(binloc.load_head("respeaker-usb").positions, 70)
    checkup = binloc.check(np.c_[np.roll(raw.mean(axis=1), 400), raw, 0 * raw[:, 0]], RATE)
    assert checkup.channels == ["processed", *["microphone"] * 4, "empty"]
    assert (checkup.problems, checkup.options) == ([], ["--head", "respeaker-usb"])


def test_of_unknown_channels_two_microphones_are_offered(talk):
    checkup = binloc.check(np.c_[0 * talk[:, 0], talk], RATE)
    assert (checkup.problems[0].kind, checkup.options[2:]) == ("channels", ["--pair", "1,2"])
    assert checkup.spacing == pytest.approx(0.05 * np.sqrt(2), rel=0.15)


def test_what_is_for_two_channels_is_refused(talk):
    with pytest.raises(binloc.InputError, match="between two channels"):
        binloc.check(talk, RATE, head=RING, azimuth=0)
    with pytest.raises(binloc.InputError, match="column skew"):
        binloc.Localizer(RING, "duplex-light").locate(talk, RATE, skew=1e-3)
