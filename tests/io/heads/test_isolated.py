import importlib

import pytest

from nengo_binloc.errors import InputError
from nengo_binloc.io.heads import isolated

PARSERS = """
import itertools, os, signal

def talks(path):
    os.write(1, b"a library's remark")
    return {"text": path.read_text()}

def crashes(path):
    os.kill(os.getpid(), signal.SIGKILL)

def spins(path):
    any(itertools.repeat(0))  # in C, where Python handles no signal
"""


@pytest.fixture
def parsers(tmp_path, monkeypatch):
    (tmp_path / "odd_parsers.py").write_text(PARSERS)
    (tmp_path / "head").write_text("contents")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(isolated, "_LEAST_TIME", 0.5)
    return importlib.import_module("odd_parsers")


def test_the_result_comes_back_whatever_is_printed(parsers, tmp_path):
    assert isolated.parse_apart(parsers.talks, tmp_path / "head") == {"text": "contents"}


@pytest.mark.parametrize("name", ["crashes", "spins"])
def test_a_crash_or_a_hang_becomes_an_error(parsers, tmp_path, name):
    with pytest.raises(InputError, match="head seems damaged") as caught:
        isolated.parse_apart(getattr(parsers, name), tmp_path / "head")
    assert caught.value.__cause__.returncode < 0  # it ended by itself
