import importlib
import io
import signal
import sys
from pathlib import Path

import click
import pytest

from nengo_binloc import _start
from nengo_binloc.cli.signals import interruptible


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_a_stream_with_its_plot_or_its_open_event(command, monkeypatch, number):
    monkeypatch.setattr("nengo_binloc.localizer.live.warm_up", lambda *_: None)

    class Stopped(io.BytesIO):
        def seekable(self):
            return False

        def read1(self, size):
            if data := super().read1(size):
                return data
            assert callable(signal.getsignal(number))  # or it would end the tests
            return signal.raise_signal(number)

    stream, before = Stopped(Path("take.wav").read_bytes()), signal.getsignal(number)
    words = "--head", "mics:0.15", "--channels", 16, "--plot", "a.svg"
    result = command("track", "-", *words, stdin=stream)
    assert (result.exit_code, signal.getsignal(number)) == (0, before)
    assert "<svg" in Path("a.svg").read_text()
    stream = Stopped(Path("take.wav").read_bytes())
    assert command("track", "-", *words[:4], "--events", stdin=stream).stdout.count("\n") == 1


def test_ctrl_c_that_a_loading_module_turns_into_an_error_is_still_ctrl_c():
    def load():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    with pytest.raises(click.exceptions.Exit) as ended, interruptible():
        load()
    assert ended.value.exit_code == 130


@pytest.mark.parametrize(
    ("words", "quiet"),
    [
        ("bin/binloc track", True),
        ("-m nengo_binloc track", True),
        ("-m other track", False),
        ("own.py", False),
    ],
)
def test_only_the_command_hides_a_ctrl_c_while_it_starts(monkeypatch, words, quiet):
    shown, words = [], words.split()
    monkeypatch.setattr(sys, "excepthook", lambda kind, *rest: shown.append(kind))
    monkeypatch.setattr(sys, "orig_argv", ["python", *words])
    monkeypatch.setattr(sys, "argv", ["-m", *words[2:]] if words[0] == "-m" else words)
    importlib.reload(_start)
    for kind in (KeyboardInterrupt, ValueError):
        sys.excepthook(kind, kind(), None)
    assert shown == [KeyboardInterrupt, ValueError][quiet:]
