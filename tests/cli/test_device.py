"""`track --device` through real PortAudio, on an ALSA device that reads a pipe."""

import itertools
import json
import os
import select
import signal
import subprocess
import sys
import time
from ctypes.util import find_library
from importlib.util import find_spec

import pytest

RATE, PATIENCE = 16000, 120
# PortAudio aborts if ALSA has no default device.
DEVICES = """
pcm.default {{ type null }}
pcm.piped {{ type file; slave.pcm {{ type null }}; file "/dev/null"; infile "{}" }}
"""
# The command, held up at its first answer until its standard input is closed.
STALLING = """
import sys
from nengo_binloc.cli import main, output
show = output.Printer.show
def stall(self, labels, *rest):
    show(self, labels, *rest)
    sys.stdin.read()
output.Printer.show = stall
main()
"""


@pytest.fixture
def card(tmp_path):
    """An environment without the computer's own devices, and the pipe's end."""
    if sys.platform != "linux" or not (find_spec("sounddevice") and find_library("portaudio")):
        pytest.skip("needs ALSA, PortAudio and the 'audio' extra")
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "alsa.conf").write_text(DEVICES.format(tmp_path / "pipe"))
    with (tmp_path / "pipe").open("r+b", buffering=0) as pipe:
        yield {**os.environ, "ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")}, pipe


def test_answers_skip_to_recent_sound_and_keep_their_times(card, turning):
    environment, pipe = card
    left, right = (turning(a, [(0, 0), (3, 0)]).astype("f4").reshape(75, -1) for a in (40, -40))
    words = f"track --device piped --rate {RATE} --head mics:0.15 --channels 16 --format json"
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [sys.executable, "-c", STALLING, *words.split()]

    def play(block):
        """Write 40 ms and wait until it is taken. ALSA fills a read that gets less with junk."""
        pipe.write(block.tobytes())
        played.append(block)
        while select.select([pipe], [], [], 0)[0]:
            assert process.poll() is None, process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.001)

    def answer_to(blocks):
        for block in itertools.cycle(blocks):
            play(block)
            if select.select([process.stdout], [], [], 0.04)[0]:
                return json.loads(process.stdout.readline())
        return None

    played, deadline = [], time.monotonic() + PATIENCE
    with subprocess.Popen(command, env=environment, bufsize=0, **streams) as process:
        try:
            first = answer_to(left)
            for block in right:  # 3 s, of which nothing is read
                play(block)
            resumed = 0.04 * len(played)
            process.stdin.close()
            while (second := answer_to(right))["time"] < resumed - 2.5:
                pass  # it was heard before the command was held up
            assert resumed - 0.1 < second["time"] < 0.04 * len(played)
            process.send_signal(signal.SIGINT)
            while process.poll() is None:  # the device cannot close in the middle of a read
                assert time.monotonic() < deadline
                if not select.select([pipe], [], [], 0)[0]:
                    pipe.write(right[0].tobytes())
                time.sleep(0.04)
            said = process.stderr.read().decode()
        finally:
            process.kill()
    assert process.returncode == 0
    for line, lateral in [(first, 40), (second, -40)]:
        assert line["sources"][0]["lateral"] == pytest.approx(lateral, abs=2)
        assert line["sources"][0]["confidence"] > 0.9
    assert said.count("warning") == 1
    assert 2.9 < float(said.split(" s were lost")[0].split()[-1]) < 0.04 * len(played)
