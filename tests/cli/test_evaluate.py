import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import nengo_binloc as binloc
from nengo_binloc.cli import main


def run(*arguments):
    return CliRunner().invoke(main, ["evaluate", "--model", "midbrain", *map(str, arguments)])


@pytest.fixture
def labels(tmp_path):
    head = binloc.load_head("kemar")
    for name, azimuth in [("left", 40), ("right", -20)]:
        ears = binloc.render(binloc.white_noise(0.1, 44100), head, azimuth)
        binloc.write_sound(tmp_path / f"{name}.wav", ears)
    binloc.write_sound(tmp_path / "quiet.wav", binloc.Sound(np.zeros((4410, 2)), 44100))
    (tmp_path / "labels.csv").write_text("File;Azimuth\nleft.wav;40\nright.wav;340\nquiet.wav;10\n")
    return tmp_path / "labels.csv"


def test_with_no_data_it_says_what_stands_in(tmp_path):
    result = run("--trials", 3, "--duration", 0.1, "--plot", tmp_path / "c.png")
    assert result.exit_code == 0
    assert "built-in" in result.stderr
    assert "synthetic" in result.stderr
    assert result.stdout.count("non-spiking") == 5
    assert (tmp_path / "c.png").stat().st_size > 10_000


def test_json_and_csv_agree_on_a_labels_table(labels):
    lines = list(map(json.loads, run(labels, "--format", "json").stdout.splitlines()))
    assert [line["spiking"] for line in lines] == [True, False, False, False, False, False]
    scores = lines[0]["scores"]
    assert (scores["no_answer"]["value"], scores["left_right"]["value"]) == (33.333, 66.667)
    assert scores["up_down"]["value"] is None
    rows = list(csv.DictReader(run("--labels", labels, "--format", "csv").stdout.splitlines()))
    assert len(rows) == 6 * len(scores)
    assert float(rows[0]["value"]) == scores[rows[0]["measure"]]["value"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--snr", 10], 2, "Leave out --snr"),
        (["--labels", "other.csv"], 2, "once"),
        (["--mirror-render-head"], 2, "need a --render-head"),
        (["--plot", "c.txt"], 1, ".png"),
        (["--head", "missing.sofa"], 1, "missing.sofa"),
    ],
)
def test_a_mistake_gets_a_message_and_no_result(labels, arguments, status, message):
    result = run(labels, *arguments)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


def test_help_needs_no_simulator():
    program = """
import sys
from nengo_binloc.cli import main
for command in "evaluate", "reproduce":
    main([command, "--help"], standalone_mode=False)
assert not {"nengo", "numba", "matplotlib"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert done.stdout.count(b"Example:") == 2
