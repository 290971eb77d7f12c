"""MP4, M4A and MOV: a row of boxes, whose index often comes after the sound."""

import re
from collections.abc import Iterator

from nengo_binloc.io.audio import ffmpeg
from nengo_binloc.io.audio.bytestream import ByteStream, Window
from nengo_binloc.io.audio.pcm import Piece, Undecodable

SIGNATURE = rb"\0\0..ftyp|....moov....mvhd|\0\0\0\x08(?:wide|free)....mdat"

_FRAGMENTED = re.compile(rb"moov.*mvex", re.S)
_LOOK_AHEAD = 4096  # bytes


def decode(stream: ByteStream) -> Iterator[Piece]:
    """Yield the samples of the file that comes next. Only fragments can be heard as they arrive."""
    if not stream.seekable and _FRAGMENTED.search(stream.peek(_LOOK_AHEAD)):
        return ffmpeg.decode(stream.chunks(), "mov", stream)
    file = stream.rest()
    size, indexed = _extent(file)
    stream.damaged |= size > file.size
    stream.skip(size)
    if not indexed:
        raise Undecodable("its index is missing: it is cut short, or was never closed")
    return ffmpeg.decode(file.part(0, size), "mov", stream)


def _extent(file: Window) -> tuple[int, bool]:
    """The stated size of the boxes up to another file's first, and whether one is the index."""
    at, indexed = 0, False
    while file.seek(at) == at and len(head := file.read(16)) >= 8:
        size, name = int.from_bytes(head[:4]), head[4:8]
        size = {0: file.size - at, 1: int.from_bytes(head[8:])}.get(size, size)
        if size < 8 or (at and name == b"ftyp") or not re.fullmatch(rb"[ -~]{4}", name):
            break
        at, indexed = at + size, indexed or name == b"moov"
    return at, indexed
