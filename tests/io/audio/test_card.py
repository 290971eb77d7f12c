import builtins
import contextlib
import itertools
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.io.audio.card import SoundCard


def mock_card(monkeypatch, starts, inputs=2):
    """A card at 1 kHz that delivers ten samples from each start; each holds its own number."""

    @contextlib.contextmanager
    def stream(callback, channels, **settings):
        opened.append(channels)
        for before, start in zip([starts[0] - 10, *starts], starts, strict=False):
            samples = np.tile(np.arange(start, start + 10.0)[:, None], channels)
            clock = SimpleNamespace(inputBufferAdcTime=5 + start / 1000)
            callback(samples, 10, clock, SimpleNamespace(input_overflow=start != before + 10))
        yield

    def query(device, kind):
        if device is not None:
            raise ValueError("No input device matching")
        return {"default_samplerate": 1000.0, "max_input_channels": inputs}

    opened = []
    library = SimpleNamespace(InputStream=stream, query_devices=query, PortAudioError=OSError)
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    return opened


@pytest.mark.parametrize(
    ("inputs", "pair", "given", "expected"),
    [(4, (0, 2), None, 4), (6, (0, 1), None, 6), (32, (0, 1), None, 2), (32, (0, 2), 6, 6)],
)
@pytest.mark.filterwarnings("error")
def test_all_of_a_cards_channels_are_opened(monkeypatch, inputs, pair, given, expected):
    opened = mock_card(monkeypatch, [0], inputs)
    assert next(SoundCard(None, pair=pair, input_channels=given).blocks()).shape == (10, 2)
    assert opened == [expected]


def test_channels_that_a_card_lacks_or_does_not_count_are_named(monkeypatch):
    for inputs, cause in [(1, "has 1 channel"), (2, "channels 0 to 1")]:
        mock_card(monkeypatch, [0], inputs)
        with pytest.raises(binloc.InputError, match=cause):
            SoundCard(None, pair=(0, 2))
    mock_card(monkeypatch, [0], 32)
    with pytest.warns(binloc.BinlocWarning, match="--input-channels"):
        SoundCard(None, pair=(0, 2))


def test_an_overrun_is_reported_and_times_stay_true(monkeypatch):
    mock_card(monkeypatch, [0, 10, 70, 80])
    with pytest.warns(binloc.BinlocWarning, match="overran at 0.02 s: 0.050 s were lost"):
        heard = np.concatenate(list(itertools.islice(SoundCard(None).blocks(), 5)))
    assert heard[:, 0].tolist() == [*range(20), *[0] * 50, *range(70, 90)]


def test_an_unknown_card_is_named(monkeypatch):
    mock_card(monkeypatch, [0])
    with pytest.raises(binloc.InputError, match=r"'USB'.*python -m sounddevice"):
        SoundCard("USB")


@pytest.mark.parametrize(
    ("failure", "advice"), [(OSError, "libportaudio2"), (ImportError, r"\[audio\]")]
)
def test_a_missing_library_says_how_to_get_it(monkeypatch, failure, advice):
    real = builtins.__import__

    def refuse(name, *args, **kwargs):
        if name == "sounddevice":
            raise failure
        return real(name, *args, **kwargs)

    monkeypatch.setattr(builtins, "__import__", refuse)
    with pytest.raises(binloc.MissingExtraError, match=advice):
        SoundCard(None)


@pytest.mark.parametrize("inputs", [6, 32])
@pytest.mark.filterwarnings("error")
def test_a_board_is_opened_with_all_its_channels_and_gives_its_microphones(monkeypatch, inputs):
    opened = mock_card(monkeypatch, [0], inputs)
    assert next(SoundCard(None, head="respeaker-usb").blocks()).shape == (10, 4)
    assert opened == [6]


def test_a_card_that_is_not_the_board_is_named(monkeypatch):
    mock_card(monkeypatch, [0], 2)
    with pytest.raises(binloc.InputError, match="has 2 channels, but this board records 6"):
        SoundCard(None, head="respeaker-usb")
