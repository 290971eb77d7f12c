"""`separate`, from the microphones' sound to files and streams."""

import functools
import io
import json
import wave
from pathlib import Path

import numpy as np
import pytest
import soundfile

import nengo_binloc as binloc
from nengo_binloc.acoustics import synthetic
from nengo_binloc.localizer.live import follower

RATE, RING = 16000, "ring:4:0.05"
OPTIONS = "--head", RING, "--model", "duplex-light"
light = functools.cache(lambda head=RING: binloc.Localizer(head, "duplex-light"))


def speech(seconds, seed):
    return binloc.speech_like(seconds, RATE, seed).samples[:, 0]


def likeness(one, other):
    return np.corrcoef(np.ravel(one), np.ravel(other))[0, 1]


@pytest.fixture(scope="module")
def at(plane_wave):
    positions = binloc.load_head(RING).positions
    return lambda azimuth, wave: plane_wave(positions, azimuth, wave=wave, seed=abs(azimuth))


@pytest.fixture(scope="module")
def two(at):
    return {azimuth: at(azimuth, speech(2, seed)) for seed, azimuth in enumerate([150, -60])}


@pytest.fixture
def meeting(command, two):
    binloc.write_sound("my talk.wav", binloc.Sound(sum(two.values()), RATE))
    return lambda *words: command("separate", "my talk.wav", *OPTIONS, *words)


def test_each_talker_gets_an_aligned_file_and_a_line(meeting, two):
    result = meeting("-o", "new/out", "--format", "json")
    lines = list(map(json.loads, result.stdout.splitlines()))
    assert sorted(round(line["azimuth"], -1) for line in lines) == [-60, 150]
    for line in lines:
        assert line["file"] == f"new/out/my talk-{line['id']}.wav"
        sound = binloc.read_sound(line["file"])
        assert (sound.rate, sound.samples.shape) == (RATE, (2 * RATE, 1))
        assert likeness(sound.samples, two[round(line["azimuth"], -1)][:, 0]) > 0.97


def test_files_are_replaced_only_when_asked(meeting):
    Path("out").mkdir()
    Path("out/my talk-0.wav").write_text("mine")
    refused = meeting("-o", "out")
    assert (refused.exit_code, "--overwrite" in refused.stderr) == (1, True)
    assert [file.read_text() for file in Path("out").iterdir()] == ["mine"]
    assert "my talk-0.wav: 0." in meeting("-o", "out", "--overwrite").stdout
    assert "is a file" in meeting("-o", "take.wav").stderr


def test_an_interruption_leaves_no_file(two, tmp_path):
    def interrupt(share):
        if share == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        light().separate(sum(two.values()), RATE, output=tmp_path, progress=interrupt)
    assert not list(tmp_path.iterdir())


def test_without_a_source_there_is_no_folder_and_a_message(command):
    hiss = np.random.default_rng(0).normal(0, 0.1, (RATE, 4))
    binloc.write_sound("hiss.wav", binloc.Sound(hiss, RATE))
    result = command("separate", "hiss.wav", *OPTIONS, "-o", "out")
    assert (result.exit_code, result.stdout, Path("out").exists()) == (0, "", False)
    assert "nothing to separate" in result.stderr


def test_what_is_ignored_or_no_voice_is_held_off_and_gets_no_sound(at, two):
    (source,) = light().separate(sum(two.values()), RATE, ignore=[150])
    assert likeness(source.sound.samples, two[-60][:, 0]) > 0.97
    music = at(20, synthetic.music_like(2, RATE, 1).samples[:, 0])
    (source,) = light().separate(two[150] + music, RATE, voice=True)
    assert likeness(source.sound.samples, two[150][:, 0]) > 0.95


def test_sources_that_are_too_close_are_named(at, plane_wave):
    with pytest.warns(binloc.BinlocWarning, match="only 1 of 2 sources"):
        light().separate(at(30, speech(2, 0)) + at(34, speech(2, 1)), RATE, sources=2)
    positions = binloc.load_head("ring:4:0.02").positions
    turns = np.pad(speech(1, 0), (0, RATE)), np.pad(speech(1, 1), (RATE, 0))
    close = sum(plane_wave(positions, 35 * n, wave=turns[n], seed=n) for n in (0, 1))
    with pytest.warns(binloc.BinlocWarning, match=r"sources \d and \d are too close"):
        light("ring:4:0.02").separate(close, RATE)


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="the small array hears one talker between the two"
)
def test_close_talkers_who_speak_at_once_are_both_found(plane_wave):
    positions = binloc.load_head("ring:4:0.02").positions
    close = sum(plane_wave(positions, 35 * n, wave=speech(2, n), seed=n) for n in (0, 1))
    assert len(light("ring:4:0.02").separate(close, RATE)) == 2


def test_loud_sound_does_not_clip(two):
    for source in light().separate(30 * sum(two.values()), RATE):
        assert np.abs(source.sound.samples).max() < 1
        assert likeness(source.sound.samples, two[round(source.azimuth, -1)][:, 0]) > 0.97


def test_a_talker_keeps_one_sound_through_a_long_pause_and_a_walk(at):
    words, times = speech(4, 0), np.arange(4 * RATE) / RATE
    steps = [np.maximum(1 - abs(times * 5 - n), 0) for n in range(21)]
    walk = sum(at(5 * n, words * share) for n, share in enumerate(steps[:-1]))
    whole = np.vstack([at(0, speech(0.6, 1)), np.zeros((12 * RATE, 4)), walk])
    (source,) = light().separate(whole, RATE)
    assert likeness(source.sound.samples, whole[:, 0]) > 0.95
    assert not source.sound.samples[7 * RATE : 8 * RATE].any()


@pytest.mark.parametrize("name", ["mics:0.15", "kemar"])
def test_two_microphones_and_a_head(name):
    head = binloc.load_head(name).resampled(RATE)
    heard = {
        azimuth: binloc.render(binloc.speech_like(2, RATE, seed), head, azimuth, snr=30).samples
        for seed, azimuth in enumerate([40, -40])
    }
    found = light(name).separate(sum(heard.values()), RATE, sources=2)
    assert sorted(round(source.lateral, -1) for source in found) == [-40, 40]
    for source in found:
        own = heard[round(source.lateral, -1)].T
        assert max(likeness(source.sound.samples, ear) for ear in own) > 0.95


@pytest.fixture
def streamed(command, two):
    soundfile.write(piped := io.BytesIO(), sum(two.values()), RATE, format="WAV")
    result = command("separate", "-", *OPTIONS, "--ignore", 150, "-o", "-", stdin=piped.getvalue())
    with wave.open(io.BytesIO(result.stdout_bytes)) as stream:
        assert (stream.getframerate(), stream.getnchannels()) == (RATE, 1)
        return np.frombuffer(stream.readframes(10 * RATE), "<i2")


def test_the_command_follows_a_stream(streamed, two):
    assert likeness(streamed[RATE:], two[-60][RATE:, 0]) > 0.9


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="the filter takes a second to learn")
def test_a_stream_is_as_good_from_its_start(streamed, two):
    assert likeness(streamed, two[-60][:, 0]) > 0.9


def test_a_stream_is_under_half_a_second_late_and_changes_source_without_a_click(at):
    hum = 0.05 * np.sin(0.05 * np.arange(4 * RATE))[:, None]  # in which a jump would stand out
    turns = [np.r_[speech(1.5, 0), np.zeros(40000)], np.r_[np.zeros(24000), speech(2.5, 1)]]
    heard = at(90, turns[0]) + at(-90, turns[1]) + hum
    following, fed, pieces, ids = follower(light(), RATE, {}), [0], [], []

    def blocks():
        for block in np.split(heard, 400):
            assert fed[0] - sum(map(len, pieces)) < 0.5 * RATE
            fed[0] += len(block)
            yield block

    for piece in following.sound(blocks()):
        pieces.append(piece)
        ids.append(following.followed)
    whole, edges = np.hstack(pieces), np.cumsum([len(piece) for piece in pieces[:-1]])
    assert len(set(ids) - {None}) == 2
    assert likeness(whole[40000:], turns[1][40000:]) > 0.8
    jumps = np.abs(np.diff(whole))
    assert all(jumps[n - 1] <= 1.5 * np.delete(jumps[n - 41 : n + 40], 40).max() for n in edges)
    np.testing.assert_allclose(np.hstack(list(follower(light(), RATE, {}).sound([heard]))), whole)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["take.wav", "--skew", 0.1, "-o", "out"], "skew of up to"),
        (["take.wav", "--model", "spacemap-tiny", "--voice", "-o", "out"], "cannot tell a voice"),
        (["--device", "default", "-o", "out"], "with -o -"),
    ],
)
def test_bad_usage_is_named(command, words, message):
    result = command("separate", "--head", "mics:0.15", *words)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_a_shorter_pause_parts_a_talkers_events_around_a_reply(command, at):
    first = np.r_[speech(1, 0), np.zeros(12000), speech(1, 2)]
    reply = np.pad(speech(0.5, 1), (18000, 18000))
    binloc.write_sound("who spoke.wav", binloc.Sound(at(60, first) + at(-90, reply), RATE))
    words = "track", "who spoke.wav", *OPTIONS, "--format", "rttm"
    assert len(command(*words).stdout.splitlines()) == 2
    rows = [line.split(" ") for line in command(*words, "--pause", 0.3).stdout.splitlines()]
    assert {(*row[:3], *row[5:7], len(row)) for row in rows} == {
        ("SPEAKER", "who_spoke", "1", "<NA>", "<NA>", 10)
    }
    assert [row[7] for row in rows] == ["source0", "source1", "source0"]
    times = [(float(row[3]), float(row[4])) for row in rows]
    np.testing.assert_allclose(times, [(0, 1), (1.125, 0.5), (1.75, 1)], atol=0.21)
    assert command("track", "who spoke.wav", *OPTIONS, "--pause", 1).exit_code == 2
