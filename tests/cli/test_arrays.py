"""The commands, with a microphone array."""

import json
from pathlib import Path

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.bearings import AZIMUTH
from nengo_binloc.cli.output import compass

BOARD = ["--head", "respeaker-usb", "--model", "duplex-light"]


def records(result):
    assert result.exit_code == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.fixture
def run(command):
    """In a folder that also holds behind.wav: the six channels of a ReSpeaker USB."""
    rendered = command(
        "render", "mono.wav", "-o", "behind.wav", "--azimuth", 163, "--snr", 30, *BOARD[:2]
    )
    assert (rendered.exit_code, rendered.stderr) == (0, "")
    return command


def test_locate_and_track_find_it_behind_and_draw_it(run):
    (located,) = records(run("locate", "behind.wav", *BOARD, "--format", "json", "--plot", "a.png"))
    tracked = records(run("track", "behind.wav", *BOARD, "--format", "json", "--plot", "b.png"))
    (event,) = records(run("track", "behind.wav", *BOARD, "--format", "json", "--events"))
    for source in (*located["sources"], *tracked[1]["sources"], event):
        assert (source["azimuth"], source["front_back_known"]) == (pytest.approx(163, abs=2), True)
    assert min(Path(name).stat().st_size for name in ("a.png", "b.png")) > 10_000
    assert "no source" in run("locate", "behind.wav", *BOARD, "--ignore", "-170:60").stdout


@pytest.mark.parametrize("name", ["locate", "track"])
def test_raw_samples_have_the_boards_number_of_channels(run, name):
    pcm = (20000 * binloc.read_sound("behind.wav").samples).astype("<i2").tobytes()
    found = records(run(name, "-", "--rate", 44100, *BOARD, "--format", "json", stdin=pcm))
    assert found[0]["sources"][0]["azimuth"] == pytest.approx(163, abs=2)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("0.04,0,0 0,0.04,0 -0.04,-0.02,0", "ambiguous: it may be above or below"),
        ("0,0.04,0 0,0,0 0,-0.04,0", "ambiguous: trust only the lateral angle"),
        ("0.04,0,0 0,0,0 -0.04,0,0", "ambiguous: trust only the angle to the array's axis, 12"),
        ("0,0.04,0 0,0,0.05 0,-0.04,0", "ambiguous: it may be in front or behind"),
        ("0.04,0,0 0,0.04,0 -0.04,-0.02,0 0,0,0.06", ""),
    ],
)
def test_the_printed_line_says_what_is_known(command, rows, said):
    Path("array.csv").write_text("\n".join(["x,y,z", *rows.split()]))
    command("render", "mono.wav", "-o", "a.wav", "--azimuth", 125, "--head", "array.csv")
    line = command("locate", "a.wav", "--head", "array.csv", "--model", "duplex-light").stdout
    assert said in line
    assert ("ambiguous" in line) == ("ambiguous" in said)


def test_the_compass_has_behind_at_both_ends():
    sources = [binloc.Source(azimuth, 0, 0, 1, True) for azimuth in (180, -90)]
    line = compass(binloc.Result(sources, np.empty(0), np.empty(0), 0.1), AZIMUTH, width=9)
    assert line.endswith("L O---+-o-- R  +180  -90")


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ([], 1, "Describe the array with --head"),
        (["--pair", "1,3", "--pair", "2,4"], 2, "more than once"),
        ([*BOARD, "--pair", "1,3"], 2, "Leave out --pair"),
        (["--head", "ring:4:0.03"], 1, "has 6 channels, but the array has 4"),
        (["--head", "respeaker-usb", "--model", "midbrain"], 2, "pick a pair"),
        ([*BOARD, "--ignore", "tv"], 2, "Cannot ignore 'tv'"),
    ],
)
@pytest.mark.parametrize("name", ["locate", "track"])
def test_a_wrong_set_up_gets_one_message(run, name, words, status, message):
    result = run(name, "behind.wav", *words)
    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr
    assert "--pair 0,1" not in result.stderr


def test_evaluate_scores_the_azimuth_all_around(run):
    found = records(run("evaluate", *BOARD, "--trials", 6, "--snr", 20, "--format", "json"))
    assert [each["method"] for each in found] == [
        "duplex-light",
        "SRP-PHAT",
        "SRP-NEW",
        "SRP-ONSET",
    ]
    assert all(each["scores"]["azimuth"]["value"] < 5 for each in found[:2])
    Path("labels.csv").write_text("file,azimuth\nbehind.wav,17\n")  # its mirror image
    scores = records(run("evaluate", "labels.csv", *BOARD, "--format", "json"))[0]["scores"]
    assert (scores["azimuth"]["value"], scores["within_10"]["value"]) == (
        pytest.approx(146, abs=2),
        0,
    )


@pytest.mark.parametrize(("azimuth", "right"), [(163, 100), (17, 0)])
def test_and_so_does_the_score_of_a_track(run, azimuth, right):
    Path("truth.csv").write_text(f"time,azimuth\n0,{azimuth}\n0.5,{azimuth}\n")
    words = "evaluate", "behind.wav", "--truth", "truth.csv", *BOARD, "--plot", "track.png"
    found = records(run(*words, "--format", "json"))
    assert [each["scores"]["within_10"]["value"] for each in found] == [right, right]
    assert "azimuth within 10" in run(*words).stdout


def test_a_trained_array_needs_no_head(run):
    binloc.write_sound("noise.wav", binloc.white_noise(0.3, 16000))
    for azimuth in range(0, 360, 60):
        run("render", "noise.wav", "-o", f"{azimuth}.wav", "--azimuth", azimuth, *BOARD[:2])
    Path("labels.csv").write_text(
        "file,azimuth\n" + "".join(f"{a}.wav,{a}\n" for a in range(0, 360, 60))
    )
    trained = run("train", "labels.csv", "-o", "robot.binloc", *BOARD[2:])
    assert "an array of 4 microphones (flat, 6.5 cm wide)" in trained.stderr
    for name in ("locate", "track"):
        found = records(run(name, "behind.wav", "--model", "robot.binloc", "--format", "json"))
        assert found[0]["sources"][0]["azimuth"] == pytest.approx(163, abs=2)
    scored = records(run("evaluate", "--model", "robot.binloc", "--trials", 3, "--format", "json"))
    assert [each["scores"]["within_10"]["value"] for each in scored[:2]] == [100, 100]
