"""The command as a process: pipes, signals, terminals, caches and caps on resources."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from subprocess import PIPE

import numpy as np
import pytest

pty, resource = map(pytest.importorskip, ["pty", "resource"])
BINLOC = [sys.executable, "-m", "nengo_binloc"]
TRACK = [*BINLOC, "track", "-", "--rate", "44100", "--window", "0.1", "--channels", "16"]


@pytest.fixture
def pcm(scene):
    return (scene.samples / np.abs(scene.samples).max() * 30000).astype("<i2").tobytes()


@pytest.fixture
def tracking(pcm):
    """A tracker that has printed a line while its input is still open."""
    with subprocess.Popen(
        [*TRACK, "--format", "json"], stdin=PIPE, stdout=PIPE, stderr=PIPE, bufsize=0
    ) as process:
        process.stdin.write(pcm[:20000])
        assert json.loads(process.stdout.readline())["time"] == 0.05
        yield process
        process.kill()


def complaints(text):
    return [line for line in text.decode().splitlines() if "Compiling" not in line]


def test_input_that_ends_in_half_a_sample(tracking, pcm):
    out, err = tracking.communicate(pcm[20000:] + b"\1")
    assert (tracking.returncode, complaints(err)) == (0, [])
    assert json.loads(out.splitlines()[-1])["sources"][0]["lateral"] == pytest.approx(39, abs=6)


def test_ctrl_c_ends_cleanly(tracking):
    tracking.send_signal(signal.SIGINT)
    assert (tracking.wait(60), complaints(tracking.stderr.read())) == (0, [])


def test_a_closed_pipe_ends_cleanly(tracking, pcm):
    tracking.stdout.close()
    with contextlib.suppress(BrokenPipeError):
        tracking.stdin.write(pcm)
    assert (tracking.wait(60), complaints(tracking.stderr.read())) == (0, [])


def test_a_terminal_gets_a_one_line_compass(pcm):
    screen, terminal = pty.openpty()
    subprocess.run(TRACK, input=pcm, stdout=terminal, check=True)
    shown = os.read(screen, 9999).decode()
    assert shown.count("\n") == 1
    assert "L ----------O-------+------------------ R" in shown


@pytest.mark.parametrize("words", ["--help", "--version", "locate --help"])
def test_help_imports_neither_nengo_nor_numba(words):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *BINLOC[1:], *words.split()],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"nengo", "numba", "numpy"}


def capped(limit, value, *words):
    def cap():
        resource.setrlimit(limit, (value, value))

    env = os.environ | {"OMP_NUM_THREADS": "1"}
    return subprocess.run(
        [*BINLOC, *words], preexec_fn=cap, capture_output=True, text=True, timeout=120, env=env
    )


@pytest.mark.parametrize(
    "words",
    [
        "--channels 1000000000",
        "--head-rate 1e12",
        "--head sphere:0.09 --head-rate 1e12",
        "--model synchrony --channels 1024" + " --head kemar" * 8,
        "--model synchrony-ideal --channels 1024" + " --head kemar" * 3,
        "--model synchrony-ideal --channels 1024" + " --head kemar" * 8,
        "--head kemar " * 71,
    ],
)
def test_limits_are_met_with_a_refusal_not_with_memory(command, words):
    result = capped(resource.RLIMIT_AS, 3 * 2**30, "locate", "take.wav", *words.split())
    assert result.returncode == 1
    assert "the limit is" in result.stderr


def test_a_full_disk_leaves_the_earlier_output_whole(command, tmp_path):
    before = (tmp_path / "take.wav").read_bytes()
    result = capped(resource.RLIMIT_FSIZE, 5000, "render", "mono.wav", "-o", "take.wav")
    assert (result.returncode, result.stderr) == (
        1,
        "error: Cannot write take.wav: File too large.\n",
    )
    assert (tmp_path / "take.wav").read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mono.wav", "take.wav"]


def test_an_output_that_cannot_be_written_is_found_before_the_training(command, tmp_path):
    (tmp_path / "labels.csv").write_text("file,azimuth\nmono.wav,0\n")  # training would refuse it
    result = capped(resource.RLIMIT_FSIZE, 0, "train", "labels.csv", "-o", "model")
    assert (result.returncode, result.stderr) == (1, "error: Cannot write model: File too large.\n")
