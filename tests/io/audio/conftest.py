import functools
import io
from types import SimpleNamespace

import av
import numpy as np
import pytest
import soundfile

from nengo_binloc.io.audio.reader import read_audio


class Pipe(io.BytesIO):
    """Cannot seek, and hands over an odd number of bytes at a time."""

    def seekable(self):
        return False

    def seek(self, *where):
        raise io.UnsupportedOperation

    def read1(self, size):
        return super().read1(777)


class Sink(io.BytesIO):
    """What an encoder writes to when it cannot go back to its header."""

    def seekable(self):
        return False


def noise(seconds, rate, lag):
    """Noise whose left channel leads by ``lag`` samples, and that 16 bits hold exactly."""
    signal = np.random.default_rng(abs(lag)).normal(0, 3000, round(seconds * rate)).round() / 2**15
    return np.c_[signal, np.roll(signal, lag)]


def by_ffmpeg(samples, rate, container, codec, *traits):
    file = Sink() if "piped" in traits else io.BytesIO()
    options = dict(trait.split("=") for trait in traits if "=" in trait)
    with av.open(file, "w", container, container_options=options) as output:
        if "video" in traits:
            video = output.add_stream("mpeg4", 10, width=16, height=16)
        layout = ["mono", "stereo"][samples.shape[1] - 1]
        track = output.add_stream(codec, rate, layout=layout)
        if "variable" in traits:
            track.codec_context.qscale = True
        elif "adpcm" not in codec:
            track.bit_rate = 256_000
        if codec == "wavpack":
            track.format = "s16p"  # or it would take 8 bits
        if "32" in traits:
            track.format = "s32"
            track.options = {"strict": "experimental", "bits_per_raw_sample": "32"}
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "dbl", layout)
        frame.sample_rate, frame.pts = rate, 0
        output.mux(track.encode(frame) + track.encode(None))
        if "video" in traits:
            picture = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8))
            for picture.pts in range(15):  # it outlasts the sound
                output.mux(video.encode(picture))
            output.mux(video.encode(None))
    return file.getvalue()


def by_libsndfile(samples, rate, container, subtype=None, endian=None):
    best = {"compression_level": 0.0} if container in ("OGG", "MP3") else {}
    soundfile.write(file := io.BytesIO(), samples, rate, subtype, endian, container, **best)
    return file.getvalue()


@pytest.fixture(scope="session")
def encoded():
    """Makes noise and its bytes. A ``kind`` in capitals is libsndfile's, any other FFmpeg's."""

    @functools.cache
    def encoded(kind, seconds=0.5, rate=48000, lag=13, channels=2):
        samples = noise(seconds, rate, lag)[:, :channels].copy()
        writer = by_libsndfile if kind.isupper() else by_ffmpeg
        return samples, writer(samples, rate, *kind.split())

    return encoded


@pytest.fixture(scope="session", params=[io.BytesIO, Pipe], ids=["file", "pipe"])
def heard(request):
    """Reads bytes to their end, as from a file and as from a pipe."""

    def heard(content, raw=None):
        with read_audio(request.param(content), "take", raw) as audio:
            samples = np.concatenate([np.empty((0, audio.channels)), *audio.blocks(5000)])
        return SimpleNamespace(samples=samples, rate=audio.rate, damaged=audio.damaged)

    return heard
