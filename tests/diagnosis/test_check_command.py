"""`binloc check`, and what `locate` and `track` say of the head and of raw samples."""

import contextlib
import json
import re
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.io.audio.pcm import ENCODINGS, PcmFormat
from nengo_binloc.io.audio.raw_format import likelier_format

RATE = 16000


def encoded(samples, encoding):
    whole = np.rint(np.ascontiguousarray(samples) / np.abs(samples).max() * 2**22).astype("<i4")
    return {
        "s16le": lambda: (whole >> 8).astype("<i2"),
        "s24le": lambda: whole.view("u1").reshape(-1, 4)[:, :3],
        "s32le": lambda: whole << 8,
        "f32le": lambda: (whole / 2**23).astype("<f4"),
        "u8": lambda: ((whole >> 16) + 128).astype("u1"),
    }[encoding]().tobytes()


def lateral(result):
    return json.loads(result.stdout.splitlines()[-1])["sources"][0]["lateral"]


def test_a_new_user_needs_only_the_messages(command, pair):
    binloc.write_sound("my talk.wav", binloc.Sound(pair(0.1, 40), RATE))
    first = command("locate", "my talk.wav")
    assert "kemar is assumed" in first.stderr
    advice = re.search(r"give (--head mics:[\d.]*\d)", first.stderr)[1]
    second = command("locate", "my talk.wav", *advice.split(), "--format", "json")
    assert (lateral(second), second.stderr) == (pytest.approx(40, abs=7), "")
    report = json.loads(command("check", "my talk.wav").stdout)
    assert [problem["kind"] for problem in report["problems"]] == ["bare_microphones"]
    third = command(*shlex.split(report["command"])[1:], "--format", "json")
    assert (third.stdout, third.stderr) == (second.stdout, "")
    text = command("check", "my talk.wav", "--format", "text").stdout
    assert ("Channel 1: a microphone" in text, report["command"] in text) == (True, True)


@pytest.mark.parametrize("words", [["--format", "json"], ["--head", "kemar"]])
def test_the_assumed_head_is_mentioned_only_in_text(command, words):
    assert command("locate", "take.wav", *words).stderr == ""


@pytest.mark.parametrize("name", ["locate", "track"])
def test_auto_says_what_it_chose(command, pair, name):
    binloc.write_sound("talk.wav", binloc.Sound(pair(0.1, 40), RATE))
    result = command(
        name, "talk.wav", "--head", "auto", "--model", "duplex-light", "--format", "json"
    )
    assert re.fullmatch(r"--head auto chose mics:0\.(09|10?)\d*: .*\n", result.stderr)
    assert lateral(result) == pytest.approx(40, abs=7)


def test_a_skew_of_one_sample_is_measured_and_corrected(command, awkward):
    words = awkward("one_sample_late.wav"), "--head", "mics:0.058"
    report = json.loads(command("check", *words, "--azimuth", 0).stdout)
    assert report["skew"] == pytest.approx(1 / RATE, abs=5e-6)
    result = command(*shlex.split(report["command"])[1:], "--format", "json")
    assert lateral(result) == pytest.approx(0, abs=2)


def test_a_skew_is_measured_beside_a_known_direction(pair):
    checkup = binloc.check(pair(0.15, -30), RATE, head="mics:0.15", azimuth=-30)
    assert (checkup.skew, checkup.problems) == (pytest.approx(0, abs=1e-5), [])


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        ("two_clocks.wav --head mics:0.15", "delay"),
        ("mono.raw --rate 16000", "raw_format"),
        ("mono_twice.wav", "same_signal"),
        ("xy_pair.wav", "coincident"),
        ("mic_left.wav", "channels"),
    ],
)
def test_no_command_is_offered_for_what_no_option_mends(command, awkward, words, kind):
    file, *options = words.split()
    report = json.loads(command("check", awkward(file), *options).stdout)
    assert [problem["kind"] for problem in report["problems"]] == [kind]
    assert (report["spacing"], report["command"]) == (None, None)


@pytest.mark.parametrize("level", [0, 0.1])
def test_silence_and_hiss_show_nothing(level):
    checkup = binloc.check(level * np.random.default_rng(0).standard_normal((RATE, 2)), RATE)
    assert [problem.kind for problem in checkup.problems] == ["no_source"]
    assert (checkup.spacing, checkup.skew, checkup.options) == (None, None, None)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ([], 2, "Give one input"),
        (["nowhere.wav"], 1, "nowhere.wav"),
        (["take.wav", "--pair", "0,5"], 1, "channels 0 to 1"),
        (["take.wav", "--head", "ring:4:0.05", "--azimuth", "0"], 2, "between two channels"),
    ],
)
def test_bad_input_is_named(command, words, status, message):
    result = command("check", *words)
    assert (result.exit_code, message in result.stderr, result.stdout) == (status, True, "")


@pytest.mark.parametrize("encoding", ["s16le", "s24le", "s32le", "f32le", "u8"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4, 6])
def test_the_format_of_raw_samples_is_told_from_them(in_a_room, encoding, channels):
    positions = binloc.load_head("ring:6:0.05").positions[:channels]
    data = encoded(in_a_room(positions, 40, seconds=2), encoding)
    true, usual = PcmFormat(RATE, channels, ENCODINGS[encoding]), PcmFormat(RATE)
    assert likelier_format(data, true) is None
    assert (likelier_format(data, usual) or usual) == true


@pytest.mark.parametrize("frequency", [440, 1000, 2000, 4000])
def test_a_raw_tone_is_not_taken_for_more_channels(frequency):
    tone = np.sin(2 * np.pi * frequency / RATE * (np.arange(RATE)[:, None] - [0, 1.3]))
    assert likelier_format(encoded(tone, "s16le"), PcmFormat(RATE)) is None


@pytest.mark.parametrize("words", [["locate", "talk.raw"], ["track", "talk.raw"], ["track", "-"]])
def test_misread_samples_get_one_warning_and_no_confidence(command, pair, words):
    Path("talk.raw").write_bytes(data := encoded(pair(0.15, 40, seconds=3), "s32le"))
    options = "--head", "mics:0.15", "--model", "duplex-light", "--format", "json"
    result = command(*words, "--rate", RATE, *options, stdin=data)
    (message,) = result.stderr.splitlines()
    assert {s["confidence"] for s in json.loads(result.stdout.splitlines()[-1])["sources"]} <= {0}
    advice = re.search(r"Give (.*)\.", message)[1].split()
    assert lateral(command(*words, *advice, *options, stdin=data)) == pytest.approx(40, abs=4)


def test_low_bytes_that_are_zero_are_not_called_a_dead_channel(command, pair):
    samples = np.frombuffer(encoded(pair(0.15, 40, seconds=2), "s16le"), "<i2").astype("<i4") << 16
    Path("talk.raw").write_bytes(samples.tobytes())
    result = command("locate", "talk.raw", "--rate", RATE)
    assert (result.exit_code, "--encoding s32le" in result.stderr) == (1, True)
    report = json.loads(command("check", "talk.raw", "--rate", RATE, "--head", "mics:0.15").stdout)
    assert lateral(
        command(*shlex.split(report["command"])[1:], "--format", "json")
    ) == pytest.approx(40, abs=4)


def test_a_sound_card_is_heard_for_ten_seconds(command, pair, monkeypatch):
    @contextlib.contextmanager
    def stream(callback, **settings):
        ears = pair(0.1, 40, seconds=10).astype("f")
        clock, status = SimpleNamespace(inputBufferAdcTime=1), SimpleNamespace(input_overflow=False)
        callback(ears, len(ears), clock, status)
        yield

    facts = {"default_samplerate": RATE, "max_input_channels": 2}
    card = SimpleNamespace(
        InputStream=stream, query_devices=lambda *_, **__: facts, PortAudioError=OSError
    )
    monkeypatch.setitem(sys.modules, "sounddevice", card)
    result = command("check", "--device", "default")
    report = json.loads(result.stdout)
    assert "Talk for 10 seconds" in result.stderr
    assert report["spacing"] == pytest.approx(0.1, rel=0.15)
    assert report["command"].startswith("binloc track --device default --head mics:0.")
