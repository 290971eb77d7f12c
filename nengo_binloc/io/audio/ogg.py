"""Ogg, one link of a chain at a time: the links may differ in codec and rate."""

import re
from collections.abc import Iterator

from nengo_binloc.io.audio import ffmpeg
from nengo_binloc.io.audio.bytestream import ByteStream
from nengo_binloc.io.audio.pcm import Piece

SIGNATURE = rb"OggS\0[\0-\7]"

_PAGE = re.compile(SIGNATURE)
_HEADER = 27  # bytes; the last one counts the segments, whose lengths follow
_FIRST, _LAST = 2, 4  # flags of a page
_OPUS_RATES = (8000, 12_000, 16_000, 24_000, 48_000)  # Hz


def decode(stream: ByteStream) -> Iterator[Piece]:
    """Yield the samples of the link that comes next."""
    return ffmpeg.decode(_pages(stream), "ogg", stream)


def opus_rate(stream: ByteStream) -> int | None:
    """If Ogg Opus comes next, which is always decoded at 48 kHz: the rate it was encoded at."""
    if not (found := re.match(rb"OggS.{24}OpusHead.{4}(.{4})", stream.peek(44), re.S)):
        return None
    recorded = int.from_bytes(found[1], "little")
    return next((rate for rate in _OPUS_RATES if 0 < recorded <= rate), None)


def _pages(stream: ByteStream) -> Iterator[bytes]:
    started = ended = False
    while len(head := stream.peek(_HEADER)) == _HEADER:
        if not _PAGE.match(head):
            if ended:
                break
            stream.damaged = True
            for _ in stream.until(_PAGE):
                pass
            continue
        if started and head[5] & _FIRST:
            break
        table = stream.peek(_HEADER + head[-1])[_HEADER:]
        page = stream.read(length := _HEADER + head[-1] + sum(table))
        started, ended = not head[5] & _FIRST, bool(head[5] & _LAST) and len(page) == length
        yield page
    stream.damaged |= not ended
