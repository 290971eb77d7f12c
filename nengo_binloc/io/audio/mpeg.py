"""MP3, MP2 and AAC as bare frames, which have no signature but follow each other exactly."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from nengo_binloc.io.audio import ffmpeg
from nengo_binloc.io.audio.bytestream import ByteStream
from nengo_binloc.io.audio.pcm import Piece

SYNC = rb"\xff[\xe2-\xe5\xf0-\xf5\xf8-\xfd][\0-\xef]"

_SYNC = re.compile(SYNC)
_LENGTH_FRAME = re.compile(rb"(\0{8}(?:Xing|Info)\0\0\0[\3\7\x0b\x0f].{4}).{4}", re.S)
_HEADER = 7  # bytes
_PROOF = 4  # frames in a row, which raw samples do not mimic
_RATES = (44_100, 48_000, 32_000, 0)  # Hz, in MPEG-1
_KILOBITS = {
    "MP3": (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    "MP2": (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    "low rates": (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}


def starts_here(stream: ByteStream) -> bool:
    """Whether several frames of one kind come next."""
    at, kind = 0, _kind(stream.peek(_HEADER))
    for count in range(_PROOF):
        head = stream.peek(at + 4 * _HEADER)[at:]
        if count >= 2 and not head:
            break
        # A constant signal can repeat a header at every distance.
        if not _length(head) or _kind(head) != kind or head[:4] == head[4:8] == head[8:12]:
            return False
        at += _length(head)
    return True


def is_frame(data: bytes) -> bool:
    """Whether these bytes are exactly one frame."""
    return 0 < _length(data[:_HEADER]) == len(data)


class FrameDecoder:
    """Decodes frames whose bytes are handed over in parts, of which this is the ``first``."""

    def __init__(self, first: bytes) -> None:
        import av

        self._codec: Any = av.CodecContext.create("aac" if _is_aac(first + b"  ") else "mp3", "r")

    def decode(self, data: bytes) -> Iterator[Piece]:
        import av

        for packet in self._codec.parse(data):
            with suppress(av.FFmpegError):  # its first bits were in a frame that was lost
                frames = self._codec.decode(packet)
                yield from (Piece(ffmpeg.samples_of(f), f.sample_rate) for f in frames)


def decode(stream: ByteStream) -> Iterator[Piece]:
    """Yield the samples of the frames that come next."""
    return ffmpeg.decode(_frames(stream), "aac" if _is_aac(stream.peek(2)) else "mp3", stream)


def _frames(stream: ByteStream) -> Iterator[bytes]:
    """Whole frames, up to anything else, or up to the length frame that starts another file."""
    kind, started = _kind(stream.peek(_HEADER)), False
    while (length := _length(head := stream.peek(_HEADER))) and _kind(head) == kind:
        if started and _LENGTH_FRAME.search(stream.peek(min(length, 64))):
            return
        if len(frame := stream.read(length)) < length:
            stream.damaged = True
            return
        # FFmpeg drops a length frame's counts if it cannot check the bytes against a file's size.
        yield frame if started else _LENGTH_FRAME.sub(rb"\1\0\0\0\0", frame, 1)
        started = True


def _is_aac(head: bytes) -> bool:
    return head[1] & 0xF6 == 0xF0


def _kind(head: bytes) -> tuple[int, int] | None:
    """The version and layer, and the sample rate, which all frames of a file share."""
    if len(head) < _HEADER or not _SYNC.match(head):
        return None
    return head[1] & 0xFE, head[2] & (0x3C if _is_aac(head) else 0x0C)


def _length(head: bytes) -> int:
    """The bytes in the frame that starts with ``head``; 0 if none does."""
    if _kind(head) is None:
        return 0
    if _is_aac(head):
        length = int.from_bytes(head[3:6]) >> 5 & 0x1FFF
        return length if length > _HEADER else 0
    divisor, mp3 = {3: 1, 2: 2, 0: 4}[head[1] >> 3 & 3], head[1] & 6 == 2
    rate = _RATES[head[2] >> 2 & 3] // divisor
    kilobits = _KILOBITS["low rates" if divisor > 1 else "MP3" if mp3 else "MP2"][head[2] >> 4]
    samples = 576 if mp3 and divisor > 1 else 1152
    return 125 * samples * kilobits // rate + (head[2] >> 1 & 1) if rate and kilobits else 0
