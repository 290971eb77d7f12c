import itertools
import struct
from types import SimpleNamespace

import numpy as np
import pytest

from nengo_binloc import InputError
from nengo_binloc.io.audio import chunked
from nengo_binloc.io.audio.bytestream import ByteStream
from nengo_binloc.io.audio.pcm import ENCODINGS, PcmFormat

NUMBERS = np.random.default_rng(0).integers(-(2**23), 2**23, (3000, 2), dtype="<i4")
SHORTS = (NUMBERS >> 8).astype("<i2")


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body


def wav(data, size=None, bits=16, frame=4, before=b"", after=b"", channels=2):
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, channels, 8000, 8000 * frame, frame, bits))
    start = b"WAVE" + before + form + chunk(b"data", b"", len(data) if size is None else size)
    return chunk(b"RIFF", start + data + after, None if size is None else len(start) + size % 2**31)


LIST = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"take" * 99))


@pytest.mark.parametrize("size", [0, 4000, 4001, 0x7FFFF000, 2**31, 2**32 - 1])
@pytest.mark.parametrize("after", [b"", LIST], ids=["plain", "LIST"])
@pytest.mark.parametrize(
    "before",
    [b"", chunk(b"bext", b"data" * 9999), chunk(b"iXML", b"odd") + b"\0", chunk(b"iXML", b"odd")],
    ids=["plain", "broadcast", "padded", "unpadded"],
)
def test_a_stale_or_missing_length_loses_no_sample(heard, size, before, after):
    found = heard(wav(SHORTS.tobytes(), size, before=before, after=after))
    np.testing.assert_array_equal(found.samples, SHORTS / 2**15)
    assert not found.damaged


def test_a_stale_aiff_loses_no_sample(encoded, heard):
    samples, content = encoded("AIFF")
    at = content.index(b"SSND") + 4
    found = heard(content[:at] + struct.pack(">I", 4008) + content[at + 4 :])
    np.testing.assert_array_equal(found.samples, samples)


@pytest.mark.parametrize(
    "after", [LIST + chunk(b"cue ", bytes(28)), chunk(b"_PMX", b"x" * 9001), b"\r\n", b"\0" + LIST]
)
def test_what_follows_the_samples_is_not_heard(heard, after):
    found = heard(wav(SHORTS.tobytes()) + after)
    np.testing.assert_array_equal(found.samples, SHORTS / 2**15)
    assert not found.damaged


@pytest.mark.parametrize(
    "words", [NUMBERS, NUMBERS & 0xFFFFFF, NUMBERS << 8], ids=["signed", "zeros", "high"]
)
def test_24_bits_in_4_bytes(heard, words):
    found = heard(wav(words.tobytes(), bits=24, frame=8))
    np.testing.assert_array_equal(found.samples, NUMBERS / 2**23)
    found = heard(words.tobytes(), PcmFormat(8000, 2, ENCODINGS["s24-32le"]))
    np.testing.assert_array_equal(found.samples, NUMBERS / 2**23)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (wav(b"1234", channels=0), "0 channels"),
        (wav(b"1234", bits=99), "104 bits"),
        (wav(b"")[:30], "header is cut short"),
    ],
)
def test_a_bad_header_is_named(heard, content, message):
    with pytest.raises(InputError, match=f"take is not audio.*{message}"):
        heard(content)


@pytest.mark.parametrize("size", [2**31, 2**32 - 2**20], ids=["placeholder", "last that fitted"])
def test_a_stream_is_read_past_2_and_4_gib(size):
    silence = itertools.repeat(bytes(2**18), size // 2**18 + 8)
    sent = itertools.chain([wav(b"", size)], silence, [SHORTS.tobytes()])
    stream = ByteStream(SimpleNamespace(seekable=lambda: False, read1=lambda _: next(sent, b"")))
    dialect = chunked._Dialect("little")  # bytes are counted, since decoding them takes long
    chunks = chunked._payload(stream, dialect, chunked._header(stream, dialect)[1])
    assert sum(map(len, chunks)) == size + 2**21 + SHORTS.nbytes
