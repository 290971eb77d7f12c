import csv
import json
from pathlib import Path

import numpy as np
import pytest

import nengo_binloc as binloc

MICS = ["--head", "mics:0.15", "--channels", 16]
OLD = ["azimuth", "elevation", "lateral", "confidence", "ambiguous", "steady"]


def save(turning, azimuth, yaw):
    binloc.write_sound("turn.wav", binloc.Sound(turning(azimuth, yaw), 16000))
    np.savetxt("yaw.csv", yaw, delimiter=",", header="time,yaw")


@pytest.mark.parametrize(("name", "more"), [("locate", []), ("track", ["id"])])
def test_the_new_fields_come_last(command, turning, name, more):
    save(turning, 150, [(0, 0), (0.7, 60)])
    words, fields = [name, "turn.wav", "--yaw", "yaw.csv", *MICS], [*OLD, "front_back_known", *more]
    (source,) = json.loads(command(*words, "--format", "json").stdout.splitlines()[-1])["sources"]
    *_, row = csv.DictReader(command(*words, "--format", "csv").stdout.splitlines())
    assert list(source) == list(row)[-len(source) :] == [*fields, "world_azimuth", "voice"]
    assert source["world_azimuth"] == float(row["world_azimuth"]) == pytest.approx(150, abs=3)
    assert f"world azimuth {source['world_azimuth']:.1f}" in command(*words).stdout
    plain = json.loads(command(name, "turn.wav", *MICS, "--format", "json").stdout.splitlines()[0])
    assert list(plain["sources"][0]) == [*fields, "voice"]


@pytest.mark.parametrize("words", [["locate"], ["track"], ["train", "-o", "a.binloc"]])
def test_a_short_log_is_refused_before_any_answer(command, words):
    Path("yaw.csv").write_text("time,yaw\n0,0\n0.1,20")
    result = command(*words, "take.wav", "--yaw", "yaw.csv")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "yaw.csv does not cover the sound" in result.stderr


def test_train_learns_from_a_turn_and_names_what_it_left_out(command, turning):
    save(turning, 50, [(0, 0), (2, 100)])
    words = "turn.wav", "--yaw", "yaw.csv", "--source-azimuth", 50, "--channels", 16
    result = command("train", *words, "-o", "robot.binloc")
    assert result.exit_code == 0
    assert "not covered" in result.stderr
    heard = turning(-22, [(0, 0), (0.3, 0)], seed=1)
    (source,) = binloc.Localizer.load("robot.binloc").locate(heard, 16000).sources
    assert source.azimuth == pytest.approx(-22, abs=2)
    assert command("train", *words, "-o", "yaw.csv").exit_code == 1


@pytest.mark.parametrize("words", [["take.wav"], ["labels.csv", "--source-azimuth", 9]])
def test_train_asks_for_the_yaw(command, words):
    result = command("train", *words, "-o", "a.binloc")
    assert result.exit_code == 2
    assert "--yaw" in result.stderr


def test_yaw_start_places_the_sound_in_the_log(command, turning):
    save(turning, 150, [(0, 0), (0.7, 60)])
    Path("yaw.csv").write_text("time,yaw\n1766591000,-90\n1766591002,0\n1766591002.7,60")
    result = command("locate", "turn.wav", "--yaw", "yaw.csv", "--yaw-start", 1766591002, *MICS)
    assert float(result.stdout.split("world azimuth ")[1][:5]) == pytest.approx(150, abs=3)
    assert "warning" not in result.stderr
    assert command("track", "turn.wav", "--yaw-start", 2).exit_code == 2
