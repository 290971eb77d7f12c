import functools
import os
from pathlib import Path

import nengo
import pytest
from click.testing import CliRunner

import nengo_binloc as binloc
from nengo_binloc.cli import main


@pytest.fixture(scope="session")
def data():
    """The folder of measured heads, rooms and sounds."""
    if not os.environ.get("BINLOC_DATA"):
        pytest.skip("needs measured heads and sounds: set BINLOC_DATA (see docs/data.md)")
    return Path(os.environ["BINLOC_DATA"]).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BINLOC_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def kemar():
    return binloc.load_head("kemar")


@pytest.fixture(scope="session")
def localizer(private_cache):
    return binloc.Localizer()


@pytest.fixture(scope="session")
def scene(kemar):
    """Half a second of speech-like sound from azimuth 40, elevation 10."""
    return binloc.render(binloc.speech_like(0.5, 44100), kemar, 40, 10, snr=30)


@pytest.fixture(params=["nengo", "native"])
def simulator(request):
    """Both engines, without a progress bar."""
    kind = nengo.Simulator if request.param == "nengo" else binloc.Simulator
    return functools.partial(kind, progress_bar=False)


@pytest.fixture
def command(tmp_path, monkeypatch, scene):
    """Runs ``binloc`` in a folder that holds take.wav (the scene) and mono.wav."""
    monkeypatch.chdir(tmp_path)
    binloc.write_sound("take.wav", scene)
    binloc.write_sound("mono.wav", binloc.speech_like(0.5, 16000))

    def run(*words, stdin=None):
        return CliRunner().invoke(main, list(map(str, words)), stdin, catch_exceptions=False)

    return run
