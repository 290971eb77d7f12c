import pytest
from click.testing import CliRunner

import nengo_binloc as binloc
from nengo_binloc.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, scene):
    """Runs ``binloc`` in a folder that holds take.wav (the scene) and mono.wav."""
    monkeypatch.chdir(tmp_path)
    binloc.write_sound("take.wav", scene)
    binloc.write_sound("mono.wav", binloc.speech_like(0.5, 16000))
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
