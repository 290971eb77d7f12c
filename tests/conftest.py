import functools
import signal

import nengo
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.signal import resample

import nengo_binloc as binloc
from nengo_binloc.cli import main
from nengo_binloc.datasets.catalogue import set_of
from nengo_binloc.datasets.folder import data_folder, how_to_get, is_there

DATA = data_folder().resolve()


@pytest.fixture(scope="session")
def data():
    """Finds a path among the measured data, or skips the test and says how to get it."""

    def found(path):
        assert set_of(path), f"No set of data has {path}."
        if not is_there(path, DATA):
            pytest.skip(f"needs {path}: {how_to_get(path)}")
        return DATA / path

    return found


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Keep the tests out of the user's cache, and give them measured data only through `data`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BINLOC_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("BINLOC_DATA", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(scope="session")
def kemar():
    return binloc.load_head("kemar")


@pytest.fixture(scope="session")
def localizer(private_folders):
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


@pytest.fixture(scope="session")
def turning():
    """What microphones 0.15 m apart hear of a source at a world azimuth, under (time, yaw) rows.

    It is geometry alone, and uses no head of the package. The azimuth may be one for each row.
    """

    def heard(azimuth, yaw, rate=16000, sound=None, elevation=0, seed=0):
        rows, yaws = np.transpose(yaw)
        times = np.arange(round(rows[-1] * rate)) / rate
        if sound is None:
            sound = 0.1 * np.random.default_rng(seed).standard_normal(len(times))
        fine = resample(sound[: len(times)], 16 * len(times))
        angle = np.radians(np.interp(times, rows, azimuth - yaws))
        lead = 0.075 / 343 * np.sin(angle) * np.cos(np.radians(elevation))
        steps = [16 * rate * (times + side * lead) for side in (1, -1)]
        return np.column_stack([np.interp(each, np.arange(len(fine)), fine) for each in steps])

    return heard


@pytest.fixture(scope="session")
def plane_wave():
    """What microphones at (x, y[, z]) hear of a wave at 16 kHz, with their own noise 30 dB down.

    It is geometry alone, and uses no head of the package. The default wave is synthetic speech.
    """

    def heard(positions, azimuth, elevation=0, wave=None, seed=0):
        if wave is None:
            wave = binloc.speech_like(1.0, 16000, seed).samples[:, 0]
        az, el = np.radians([azimuth, elevation])
        toward = [np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)]
        leads = np.asarray(positions) @ toward[: np.shape(positions)[1]] / 343
        turns = np.exp(2j * np.pi * np.outer(np.fft.rfftfreq(len(wave), 1 / 16000), leads))
        clean = np.fft.irfft(np.fft.rfft(wave)[:, None] * turns, len(wave), axis=0)
        return clean + 0.03 * clean.std() * np.random.default_rng(seed).standard_normal(clean.shape)

    return heard


def pytest_configure():
    """A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def few(data, tmp_path):
    """The data that training needs, with only a few of its sounds."""
    for needed in ("heads/sofa/dtf_nh2.sofa", "heads/listen/IRC_1002_C_HRIR.mat", "rooms/surrey"):
        data(needed)
    (tmp_path / "data").mkdir()
    for whole in ("heads", "rooms"):
        (tmp_path / "data" / whole).symlink_to(DATA / whole)
    kept = [
        ("talkers", "10*"),
        ("events", "dog*/[13]-1*"),
        ("music", "*trumpet*"),
        ("music", "*plum*"),
    ]
    files = [file for kind, names in kept for file in data(f"training/{kind}").glob(names)]
    for file in [*files, *DATA.glob("instruments/flute*")]:
        link = tmp_path / "data" / file.relative_to(DATA)
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(file)
    return tmp_path / "data"
