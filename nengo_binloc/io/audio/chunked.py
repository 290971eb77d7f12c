"""WAV, RF64, Wave64 and AIFF: a header of chunks, then samples whose stated length may be wrong.

No library reads these past a stale length, or from a pipe past 4 GiB.
"""

import itertools
import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from nengo_binloc.io.audio import ffmpeg, mpeg, pcm
from nengo_binloc.io.audio.bytestream import ByteStream
from nengo_binloc.io.audio.pcm import Encoding, PcmFormat, Piece, Undecodable

SIGNATURE = rb"RIF[FX]....WAVE|RF64....WAVE|BW64....WAVE|FORM....AIF[FC]|riff\x2e\x91\xcf\x11"

_NEXT_FILE = re.compile(SIGNATURE, re.S)
_END_OF_SAMPLES = re.compile(SIGNATURE + rb"|LIST....(?:INFO|adtl)|id3 ....ID3|ID3 ....ID3", re.S)
_HINTS = (b"WAVE", b"AIF", b"riff", b"LIST", b"ID3")
_TAG = re.compile(rb"ID3[\2-\4]\0|APETAGEX|TAG")
_CHUNK_NAME = re.compile(rb"\w[\w ()]{3}")
_B_FORMAT = bytes.fromhex("2107d3118644c8c1ca000000")  # the end of the subformat in an .amb file
# Field recorders name the tracks of B-format W, X, Y and Z.
_B_FORMAT_TRACKS = re.compile(rb"(?:TRK\d=|<NAME>)W[\r\n<].*(?:TRK\d=|<NAME>)Z[\r\n<]", re.S)
_LONGEST_FORMAT = 2**12  # bytes
_LONGEST_TRAILER = 2**24  # bytes in a chunk after the samples
_STRAY = 256  # bytes; so few after the stated end are a tag or padding
# WAV's format tags
_INTEGER, _FLOAT, _A_LAW, _MU_LAW, _G721, _EXTENSIBLE = 1, 3, 6, 7, 0x40, 0xFFFE
_AIFC = {  # compression type: kind, byte order, and bits if it implies them
    b"none": ("i", ">", 0),
    b"twos": ("i", ">", 0),
    b"sowt": ("i", "<", 0),
    b"raw ": ("u", ">", 8),
    b"in24": ("i", ">", 24),
    b"in32": ("i", ">", 32),
    b"fl32": ("f", ">", 32),
    b"fl64": ("f", ">", 64),
}


@dataclass(frozen=True)
class _Dialect:
    """How a chunk starts: ``name`` bytes, then ``length`` bytes that give its size."""

    order: Literal["little", "big"]
    name: int = 4
    length: int = 4
    alignment: int = 2

    @property
    def head(self) -> int:
        return self.name + self.length

    def size(self, head: bytes) -> int:
        stated = int.from_bytes(head[self.name : self.head], self.order)
        return max(stated - self.head, 0) if self == _WAVE64 else stated


_WAVE64 = _Dialect("little", 16, 8, 8)
_DIALECTS = {b"RIFX": _Dialect("big"), b"FORM": _Dialect("big"), b"riff": _WAVE64}


def decode(stream: ByteStream) -> Iterator[Piece]:
    """Yield the samples of one file, and leave ``stream`` after its last chunk."""
    dialect = _DIALECTS.get(stream.peek(4), _Dialect("little"))
    form, size = _header(stream, dialect)
    chunks = _payload(stream, dialect, size)
    if isinstance(form, PcmFormat):
        return pcm.decode(chunks, form)
    start = b"RIFF\xff\xff\xff\xffWAVEfmt " + struct.pack("<I", len(form)) + form
    start += bytes(len(form) % 2) + b"data\xff\xff\xff\xff"
    return ffmpeg.decode(itertools.chain([start], chunks), "wav", stream, ignore_length="1")


def _header(stream: ByteStream, dialect: _Dialect) -> tuple[PcmFormat | bytes, int]:
    """The format, as WAV's own chunk if it is compressed, and the samples' stated size in bytes."""
    stream.skip(dialect.head + dialect.name)
    form: PcmFormat | bytes | None = None
    long_size = None
    while len(head := stream.read(dialect.head)) == dialect.head:
        name, size = head[:4], dialect.size(head)
        if name in (b"data", b"SSND"):
            if form is None:
                raise Undecodable("its samples come before their format")
            if name == b"SSND":
                offset = int.from_bytes(stream.read(8)[:4])
                stream.skip(offset)
                size = max(size - 8 - offset, 0)
            return form, size if long_size is None else long_size
        body = stream.peek(min(size, _LONGEST_FORMAT))
        if name == b"fmt " and len(body) >= 16:
            form = _wav_format(body, "<" if dialect.order == "little" else ">")
            stream.ambisonic |= body[28:40] == _B_FORMAT
        elif name in (b"bext", b"iXML"):
            stream.ambisonic |= bool(_B_FORMAT_TRACKS.search(body))
        elif name == b"COMM" and len(body) >= 18:
            form = _aiff_format(body)
        elif name == b"ds64":
            long_size = int.from_bytes(body[8:16], "little")
        stream.skip(size)
        stream.skip(_padding(stream, dialect, size))
    raise Undecodable("its header is cut short or damaged")


def _padding(stream: ByteStream, dialect: _Dialect, size: int) -> int:
    """The bytes after a chunk of this size, which some writers leave out."""
    due = -size % dialect.alignment
    return 0 if not due or stream.peek(1).isalnum() else due


def _wav_format(body: bytes, order: str) -> PcmFormat | bytes:
    tag, channels, rate, _, frame, bits = struct.unpack_from(f"{order}HHIIHH", body)
    wide = (bits, frame) == (24, 4 * channels)
    padded = wide and tag == _INTEGER
    if tag == _EXTENSIBLE and len(body) >= 28:
        (tag,) = struct.unpack_from(f"{order}I", body, 24)
    if tag not in (_INTEGER, _FLOAT):
        if order == ">" or tag == _G721:  # FFmpeg would misread these
            raise Undecodable("its compression is of a rare kind")
        return body
    kind = "f" if tag == _FLOAT else "u" if bits <= 8 else "i"
    return _checked(rate, channels, Encoding(kind, 4 if wide else -(-bits // 8), order, padded))


def _aiff_format(body: bytes) -> PcmFormat | bytes:
    channels, _, bits, exponent, fraction = struct.unpack_from(">HIHHQ", body)
    rate = math.ldexp(fraction, min(exponent - 16383, 31) - 63)  # an 80-bit float
    compression = body[18:22].lower() or b"none"
    if tag := {b"alaw": _A_LAW, b"ulaw": _MU_LAW}.get(compression):
        return struct.pack("<HHIIHH", tag, channels, int(rate), 0, channels, 8)
    if compression not in _AIFC:
        raise Undecodable("its compression is of an unknown kind")
    kind, order, implied = _AIFC[compression]
    return _checked(rate, channels, Encoding(kind, -(-(implied or bits) // 8), order))


def _checked(rate: float, channels: int, encoding: Encoding) -> PcmFormat:
    if not channels or encoding.width not in ((4, 8) if encoding.kind == "f" else range(1, 9)):
        raise Undecodable(f"its header gives {channels} channels of {8 * encoding.width} bits")
    return PcmFormat(rate, channels, encoding)


def _payload(stream: ByteStream, dialect: _Dialect, size: int) -> Iterator[bytes]:
    """The stated bytes, and more if what follows them is still sound."""
    open_ended = _is_placeholder(size)
    if not open_ended:
        missing = size
        for chunk in stream.chunks(size):
            missing -= len(chunk)
            yield chunk
        stream.damaged |= missing > 1  # some writers count a pad byte that they leave out
        padding = _padding(stream, dialect, size)
        following = stream.peek(padding + _STRAY)[padding:]
        open_ended = len(following) == _STRAY and not _is_metadata(following, dialect)
        open_ended = open_ended and not mpeg.starts_here(stream)
        stream.skip(0 if open_ended else padding)
    if open_ended:
        yield from stream.until(_END_OF_SAMPLES, _HINTS)
    while not _NEXT_FILE.match(head := stream.peek(_STRAY)) and _is_chunk(head, dialect):
        stream.skip(dialect.head + dialect.size(head))
        stream.skip(_padding(stream, dialect, dialect.size(head)))


def _is_placeholder(size: int) -> bool:
    """Whether this is what a recorder writes when it cannot go back: about 2 or 4 GiB, or more."""
    return 0x7EFF0000 <= size <= 0x80000100 or 0xFFFF0000 <= size <= 0xFFFFFFFF or size >= 2**62


def _is_chunk(head: bytes, dialect: _Dialect) -> bool:
    return bool(_CHUNK_NAME.match(head)) and dialect.size(head) < _LONGEST_TRAILER


def _is_metadata(data: bytes, dialect: _Dialect) -> bool:
    """Whether a chunk, a tag or another file starts here, or after a few stray bytes."""
    return _is_chunk(data, dialect) or bool(_TAG.match(data) or _END_OF_SAMPLES.search(data))
