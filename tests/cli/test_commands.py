import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import nengo_binloc as binloc
from nengo_binloc.cli import COMMANDS
from nengo_binloc.cli.output import csv_line


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_demo_prints_truth_beside_estimate_and_saves_a_picture(command):
    rows = lines(command("demo", "--format", "json"))
    assert len(rows) == 7
    *rows, over_music = rows
    (talker,) = over_music["sources"]
    assert talker["lateral"] == pytest.approx(over_music["true_azimuth"], abs=5)
    assert (over_music["file"], talker["voice"] > 0.5) == ("talker over music", True)
    for row in rows:
        assert row["sources"][0]["azimuth"] == pytest.approx(row["true_azimuth"], abs=3)
    assert Path("binloc-demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_demos_talker_over_music_has_the_true_azimuth(command):
    row = lines(command("demo", "--format", "json"))[-1]
    assert row["sources"][0]["azimuth"] == pytest.approx(row["true_azimuth"], abs=3)


def test_json_has_the_documented_fields(command):
    (row,) = lines(command("locate", "take.wav", "--format", "json"))
    assert list(row) == ["file", "sources"]
    released = ["azimuth", "elevation", "lateral", "confidence", "ambiguous"]
    assert list(row["sources"][0]) == [*released, "steady", "front_back_known", "voice"]


def test_each_bad_file_gets_one_message_and_the_rest_are_done(command):
    Path("empty.wav").touch()
    Path("text.wav").write_text("not a sound " * 99)
    soundfile.write("quiet.wav", np.zeros((8000, 2)), 8000)
    bad = ["mono.wav", "empty.wav", "text.wav", "gone.wav"]
    result = command("locate", "quiet.wav", *bad, "take.wav", "--format", "json")
    assert result.exit_code == 1
    assert [(row["file"], len(row["sources"])) for row in lines(result)] == [
        ("quiet.wav", 0),
        ("take.wav", 1),
    ]
    errors = [line for line in result.stderr.splitlines() if line.startswith("error: ")]
    assert all(name in error for name, error in zip(bad, errors, strict=True))


def test_messages_stand_between_the_results_in_the_order_of_the_files(command):
    Path("cut.wav").write_bytes(Path("take.wav").read_bytes()[:-3000])
    names = ["gone.wav", "take.wav", "take.wav", "mono.wav", "cut.wav", "take.wav", "gone.wav"]
    said = command("locate", *names).output.splitlines()
    starts = ["error", "No --head", "take", "take", "error", "warning", "cut", "take", "error"]
    assert [line[: len(start)] for line, start in zip(said, starts, strict=True)] == starts


@pytest.mark.parametrize("name", ["ça va [red] $x^$.wav", "=SUM(1,2).wav", "\x1b[31m.wav"])
def test_odd_names_stay_text(command, name):
    shutil.copy("take.wav", name)
    shown = name.replace("\x1b", r"\x1b")
    assert command("locate", name, "--plot", "map.png").stdout.startswith(f"{shown}: azimuth 4")
    assert lines(command("locate", name, "--format", "json"))[0]["file"] == name
    (row,) = csv.DictReader(command("locate", name, "--format", "csv").stdout.splitlines())
    assert row["file"] == ("'" if name[0] == "=" else "") + shown
    assert float(row["elevation"]) == pytest.approx(10, abs=2)


def test_render_keeps_a_loud_sound_unclipped_and_locatable(command):
    soundfile.write("loud.wav", np.sign(binloc.white_noise(0.3, 44100).samples), 44100)
    result = command("render", "loud.wav", "-o", "out.flac", "--azimuth", -121, "--elevation", 20)
    assert "azimuth -120, elevation 20" in result.stderr
    assert np.abs(soundfile.read("out.flac")[0]).max() < 1
    (source,) = lines(command("locate", "out.flac", "--format", "json"))[0]["sources"]
    assert (source["azimuth"], source["elevation"]) == pytest.approx((-120, 20), abs=1)


@pytest.mark.parametrize("model", [(), ("--model", "duplex-light")])
def test_a_trained_model_is_taken_wherever_a_model_is(command, model):
    Path("set").mkdir()
    for azimuth in (40, 0, 320):
        command("render", "mono.wav", "-o", f"set/{azimuth}.wav", "--azimuth", azimuth)
    Path("set/labels.csv").write_text("File;Azimuth\n40.wav;40\n0.wav;0\n320.wav;320,0\n")
    assert command("train", "set/labels.csv", "-o", "robot.binloc", *model).exit_code == 0
    for verb in ("locate", "track"):
        rows = lines(command(verb, "set/320.wav", "--model", "robot.binloc", "--format", "json"))
        assert rows[0]["sources"][0]["azimuth"] == pytest.approx(-40, abs=2)
    unused = command("locate", "take.wav", "--model", "robot.binloc", "--head", "mics:0.1")
    assert "no effect" in unused.stderr
    assert "also an input" in command("train", "set/labels.csv", "-o", "set/0.wav").stderr


def test_track_prints_a_row_per_window_and_draws_them(command):
    result = command(
        "track", "take.wav", "--window", 0.2, "--hop", 0.1, "--format", "csv", "--plot", "t.png"
    )
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [float(row["time"]) for row in rows] == [0.1, 0.2, 0.3, 0.4]
    assert all(abs(float(row["lateral"]) - 39) < 3 for row in rows)
    assert Path("t.png").stat().st_size > 10_000


@pytest.mark.parametrize("verb", ["locate", "track"])
@pytest.mark.parametrize("name", ["-", "sent"])
@pytest.mark.parametrize(
    ("container", "subtype", "words"),
    [
        ("RF64", "PCM_16", ""),
        ("FLAC", "PCM_24", "--rate 44100"),
        ("WAV", "FLOAT", "--rate 44100 --encoding s32le"),
        ("RAW", "PCM_16", "--rate 44100"),
        ("RAW", "PCM_24", "--rate 44100 --encoding s24le"),
    ],
)
def test_a_header_describes_the_input_and_options_do_where_there_is_none(
    command, scene, verb, name, container, subtype, words
):
    soundfile.write("sent", scene.samples, 44100, subtype, format=container)
    result = command(
        verb, name, *words.split(), "--format", "json", stdin=Path("sent").read_bytes()
    )
    row = lines(result)[0]
    assert (result.exit_code, row["file"]) == (0, name)
    assert row["sources"][0]["lateral"] == pytest.approx(39, abs=3)


@pytest.mark.parametrize("verb", ["locate", "track"])
def test_standard_input_that_is_cut_short_or_mono_or_at_another_rate_is_named(command, verb):
    take = Path("take.wav").read_bytes()
    result = command(verb, "-", stdin=take[: 44 + 6 * 13230])
    assert (result.exit_code, result.stderr.count("only 0.30 s")) == (0, 1)
    assert "(left)" in result.stdout
    assert "1 channel" in command(verb, "-", stdin=Path("mono.wav").read_bytes()).stderr
    result = command(verb, "-", "--rate", 8000, stdin=take)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "Standard input is at 44100 Hz" in result.stderr


@pytest.mark.parametrize(
    ("raw", "message"), [(b"", "after 0 samples"), (b"\xff" * 999, "--encoding")]
)
def test_useless_raw_input_is_named(command, raw, message):
    result = command("track", "-", "--rate", 8000, "--encoding", "f32le", stdin=raw)
    assert (result.exit_code, message in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("locate take.wav --head gone.sofa", 1, "gone.sofa"),
        ("locate take.wav --head mono.wav", 1, "not a head"),
        ("locate take.wav --model mono.wav", 1, "not a saved model"),
        ("locate take.wav --channels 99999", 1, "--channels"),
        ("locate take.wav --plot take.wav", 1, "also an input"),
        ("locate take.wav --plot no/map.png", 1, "does not exist"),
        ("render mono.wav -o mono.wav", 1, "also an input"),
        ("train gone.csv -o m", 1, "gone.csv"),
        ("track - --rate 1e9", 1, "limit"),
        ("locate", 2, "Missing"),
        ("locate take.wav --backend cuda", 2, "no back end called"),
        ("locate take.wav --pair 1,1", 2, "two different"),
        ("render mono.wav -o x.wav --azimuth nan", 2, "finite"),
        ("track -", 2, "--rate"),
        ("track take.wav --window 0.001", 2, "must be 0.02"),
        ("track take.wav --encoding u8", 2, "raw input"),
        ("locate take.wav --model duplx", 2, "no model called"),
        ("locate -", 2, "--rate"),
        ("locate - -", 2, "only once"),
        ("track", 2, "one input"),
    ],
)
def test_mistakes_get_a_message_and_a_status(command, words, status, message):
    result = command(*words.split())
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr
    assert "\x1b" not in result.stderr


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example(command, name):
    assert f"binloc {name}" in command(name, "--help").stdout.partition("Example")[2]


def test_csv_holds_a_name_with_unusual_spaces_exactly():
    name = "9.41\N{NARROW NO-BREAK SPACE}AM\N{NO-BREAK SPACE}\N{IDEOGRAPHIC SPACE}"
    name += "\N{ZERO WIDTH JOINER}"
    assert csv_line([name, "a\x1b"]) == f"{name},a\\x1b"
