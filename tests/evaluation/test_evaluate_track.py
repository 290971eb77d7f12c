"""Scoring a track against a table of true directions."""

import json
from pathlib import Path

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.evaluation.track_metrics import Answer, score_track
from nengo_binloc.evaluation.truth import read_truth

MICS = ["--head", "mics:0.15", "--channels", 16]


def test_the_measures_of_a_case_that_is_worked_by_hand():
    truth = np.array([[[10, 10], [-50, -130]]] * 4 + [[[10, 10], [np.nan, np.nan]]])
    windows = [
        [Answer(-48, -48, 0.9, 1), Answer(14, 14, 0.9, 0)],
        [Answer(25, 25, 0.9, 0)],
        [Answer(10, 10, 0.5, 2), Answer(80, 80, 0.9, 3)],
        [Answer(10, 10, 0.9, 7)],  # in a pause: a false positive for the F-score alone
        [Answer(-15, -15, 0.5, 2), Answer(-50, -50, 0.5, 1)],
    ]
    scores = score_track(truth, np.array([1, 1, 1, 0, 1], bool), windows)
    assert {name: score.value for name, score in scores.items()} == pytest.approx(
        {
            "lateral": (2 + 4 + 15 + 0 + 25) / 5,
            "azimuth": (82 + 4 + 15 + 0 + 25) / 5,
            "within_10": 300 / 7,
            "right_when_sure": 50,
            "misses": 200 / 7,
            "false_alarms": 40,
            "f_score": 800 / 15,
            "id_switches": 1,
            "ids": 5,
        }
    )


def test_a_source_is_interpolated_between_rows_and_absent_in_a_gap(tmp_path):
    rows = ["0,170,b", "0.2,-170,b", "0.4,-170,b", "3,20,b", "0,30,a", "4,50,a"]
    (path := tmp_path / "truth.csv").write_text("\n".join(["Time (s),Azimuth,Speaker", *rows]))
    first, second = (course.at(np.array([0.1, 2, 3, 5])) for course in read_truth(path, 5))
    np.testing.assert_allclose(first, [[0, 180], [np.nan] * 2, [20, 20], [np.nan] * 2], atol=1e-9)
    np.testing.assert_allclose(second[:, 1], [30.5, 40, 45, np.nan])


@pytest.fixture
def walk(command, turning):
    rows = np.array([(0, -40), (1, -20), (2, 0), (3, 20)])
    sound = turning(rows[:, 1], rows * [1, 0])
    sound[16000:28000] *= 1e-3
    binloc.write_sound("walk.wav", binloc.Sound(sound, 16000))
    np.savetxt("truth.csv", rows, delimiter=",", header="time,azimuth")
    return lambda *words: command("evaluate", "walk.wav", *MICS, *words)


def test_a_walk_is_scored_beside_the_baseline_and_drawn(walk):
    result = walk("--truth", "truth.csv", "--format", "json", "--plot", "walk.png")
    ours, theirs = map(json.loads, result.stdout.splitlines())
    assert (ours["spiking"], theirs["spiking"]) == (True, False)
    for method in (ours, theirs):
        assert method["scores"]["within_10"]["value"] > 90
        assert method["scores"]["within_10"]["trials"] == 23  # the rest is the pause
    assert (ours["scores"]["ids"]["value"], theirs["scores"]["ids"]["value"]) == (1, None)
    assert Path("walk.png").stat().st_size > 10_000
    assert "id switches" in walk("--truth", "truth.csv", "--no-smoothing", "--hop", 0.2).stdout


def test_a_wrong_truth_scores_badly(walk):
    Path("truth.csv").write_text("time,azimuth\n0,80\n3,80")
    ours = json.loads(walk("--truth", "truth.csv", "--format", "json", "--no-baselines").stdout)
    assert ours["scores"]["misses"]["value"] == 100
    assert ours["scores"]["false_alarms"]["value"] > 70


@pytest.mark.parametrize(
    ("table", "words", "message"),
    [
        ("time,azimuth\n0,10\n0,40", [], "add a column id"),
        ("time,azimuth\n1700000000,10", [], "does not fit the sound"),
        ("time,azimuth\n0,10\n3000,10", [], "does not fit the sound"),
        ("time,angle\n0,10", [], "azimuth"),
        ("time,azimuth\n0,10", ["--snr", 3], "--snr has no effect with --truth"),
        ("time,azimuth\n0,10", ["--plot", "walk.wav"], "walk.wav"),
    ],
)
def test_what_cannot_be_scored_is_named(walk, table, words, message):
    Path("truth.csv").write_text(table)
    result = walk("--truth", "truth.csv", *words)
    assert (result.exit_code > 0, result.stdout) == (True, "")
    assert message in result.stderr


def test_options_of_a_track_need_a_truth(walk, command):
    assert "--window needs --truth" in walk("--window", 0.1).stderr
    assert "needs the RECORDING" in command("evaluate", "--truth", "truth.csv").stderr


def test_frame_numbers_are_refused_and_an_ids_spelling_does_not_matter(tmp_path):
    (path := tmp_path / "truth.csv").write_text("time,azimuth\n0,40\n9,40\n19,-30")
    with pytest.raises(binloc.InputError, match="not in frames"):
        read_truth(path, 2)
    assert len(read_truth(path, 19)) == 1
    names = ["Zo\N{LATIN SMALL LETTER E WITH DIAERESIS}", "ZOE\N{COMBINING DIAERESIS}"]
    path.write_text("time,azimuth,id\n0,40,{}\n1,40,{}".format(*names), "utf-8")
    assert [course.times.tolist() for course in read_truth(path, 2)] == [[0, 1]]
