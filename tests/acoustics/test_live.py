import builtins
import contextlib
import io
import itertools
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import nengo_binloc as binloc
from nengo_binloc.acoustics.live import SoundCard, pcm_blocks


class Trickle(io.BytesIO):
    def read1(self, size):
        return super().read1(7)


@pytest.mark.parametrize(
    ("encoding", "subtype"),
    [
        ("s16le", "PCM_16"),
        ("s24le", "PCM_24"),
        ("s32le", "PCM_32"),
        ("f32le", "FLOAT"),
        ("u8", "PCM_U8"),
    ],
)
def test_pcm_is_what_libsndfile_wrote(encoding, subtype):
    samples = np.random.default_rng(0).integers(-128, 128, (50, 3)) / 128
    soundfile.write(raw := io.BytesIO(), samples, 8000, subtype, "LITTLE", "RAW")
    blocks = pcm_blocks(Trickle(raw.getvalue() + b"\1"), 1000, encoding, 3)
    np.testing.assert_allclose(np.concatenate(list(blocks)), samples, atol=1e-4)


def test_a_wav_header_is_skipped_if_it_agrees_and_refused_if_not():
    samples = np.random.default_rng(0).integers(-128, 128, (400, 2)) / 128
    soundfile.write(wav := io.BytesIO(), samples, 8000, "PCM_16", format="WAV")
    read = np.concatenate(list(pcm_blocks(io.BytesIO(wav.getvalue()), 8000)))
    np.testing.assert_allclose(read, samples, atol=1e-4)
    with pytest.raises(binloc.InputError, match="2 channels at 8000 Hz, in 16 bits"):
        next(pcm_blocks(io.BytesIO(wav.getvalue()), 44100))


@pytest.mark.parametrize(
    ("raw", "message"), [(b"", "after 0 samples"), (b"\xff" * 999, "--encoding")]
)
def test_useless_raw_input_is_named(raw, message):
    with pytest.raises(binloc.InputError, match=message):
        list(pcm_blocks(io.BytesIO(raw), 8000, "f32le"))


def mock_card(monkeypatch, starts):
    """A card at 1 kHz that delivers ten samples from each start; each holds its own number."""

    @contextlib.contextmanager
    def stream(callback, channels, **settings):
        for before, start in zip([starts[0] - 10, *starts], starts, strict=False):
            samples = np.tile(np.arange(start, start + 10.0)[:, None], channels)
            clock = SimpleNamespace(inputBufferAdcTime=5 + start / 1000)
            callback(samples, 10, clock, SimpleNamespace(input_overflow=start != before + 10))
        yield

    def query(device, kind):
        if device is not None:
            raise ValueError("No input device matching")
        return {"default_samplerate": 1000.0}

    library = SimpleNamespace(InputStream=stream, query_devices=query, PortAudioError=OSError)
    monkeypatch.setitem(sys.modules, "sounddevice", library)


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
