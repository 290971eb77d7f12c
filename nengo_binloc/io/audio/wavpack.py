"""WavPack, which FFmpeg can hear as it arrives only if a block's header states the whole format."""

import itertools
import re
from collections.abc import Iterator

from nengo_binloc.io.audio import ffmpeg
from nengo_binloc.io.audio.bytestream import ByteStream
from nengo_binloc.io.audio.pcm import Piece

SIGNATURE = rb"wvpk.{4}[\2-\x10]\x04"

_TAG = re.compile(rb"APETAGEX")
_ALL_CHANNELS, _OTHER_RATE, _DSD = 3 << 11, 15 << 23, 1 << 31  # a block's flags


def decode(stream: ByteStream) -> Iterator[Piece]:
    """Yield the samples up to the tag that ends a file."""
    flags = int.from_bytes(stream.peek(28)[24:], "little")
    if flags & (_ALL_CHANNELS | _DSD) == _ALL_CHANNELS and flags & _OTHER_RATE != _OTHER_RATE:
        return ffmpeg.decode(itertools.chain([stream.read(4)], stream.until(_TAG)), "wv", stream)
    file = stream.rest()
    return ffmpeg.decode(file.part(0, sum(map(len, stream.until(_TAG)))), "wv", stream)
