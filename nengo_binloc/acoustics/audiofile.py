"""Reading audio files block by block, and noticing when one is cut off."""

import io
import os
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.checks import check_file, check_rate
from nengo_binloc.errors import InputError

BLOCK = 65_536  # samples
_HEADER_BYTES = 4096
_READ = os.O_RDONLY | getattr(os, "O_BINARY", 0)

# libsndfile shortens a cut-off file to what is there, and says so only in its log.
_SHORT_CHUNK = re.compile(r"^\s*(?:data|SSND|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", re.M)
_RF64_SIZES = re.compile(r"Length : (\d+)\nRF64.*?Riff size : (\d+)", re.S)
_SHORT_OGG = re.compile(r"lacks an end-of-stream bit|ended unexpectedly", re.I)


@dataclass(frozen=True)
class AudioFormat:
    """What a header says: the ``rate`` in Hz, and a ``length`` in samples that may be a guess."""

    rate: float
    channels: int
    length: int


def audio_format(path: PathLike) -> AudioFormat:
    """Read the header of an audio file."""
    with _opened(path) as file:
        return AudioFormat(check_rate(file.samplerate, str(path)), file.channels, file.frames)


def audio_blocks(path: PathLike, size: int = BLOCK) -> Iterator[np.ndarray]:
    """Yield a file's samples as (at most ``size``, channels) floats."""
    with _opened(path) as file:
        count = 0
        try:
            # Asking for more than is promised would make a trailing tag look like damage.
            while len(block := file.read(min(size, file.frames - count), always_2d=True)):
                count += len(block)
                yield block
        except soundfile.SoundFileError as error:
            raise _cut_off(path) from error
        if count < file.frames and _length_is_promised(file, path):
            raise _cut_off(path)


class _Stream(soundfile.SoundFile):
    """A file read from start to end.

    soundfile seeks after each read of a seekable file. That fails at the end of a FLAC stream
    of unknown length, and restarts the MP3 decoder, which then garbles a few frames.
    """

    def seekable(self) -> bool:
        return False


@contextmanager
def _opened(path: PathLike) -> Iterator[soundfile.SoundFile]:
    check_file(path)
    with Path(path).open("rb") as raw:
        unset = _unset_length_at(raw.read(_HEADER_BYTES))
        try:
            # Given no name, libsndfile goes by the contents, and the name may hold any bytes.
            file = _Stream(os.open(path, _READ) if unset is None else _OpenEnded(raw, unset))
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"{path} is not audio that can be read ({error.error_string.rstrip('.')}). "
                "Convert it to WAV, FLAC, AIFF, Ogg or MP3."
            ) from error
        with file:
            if _header_promises_more(file.extra_info):
                raise _cut_off(path)
            yield file


def _unset_length_at(header: bytes) -> int | None:
    """Where a WAV file that was never closed still says that it holds 0 bytes of audio."""
    at = header.find(b"data\0\0\0\0") + 4
    if header[:4] != b"RIFF" or at < 4:
        return None
    # A finished file without samples counts the chunks that follow them; this one cannot.
    return at if struct.unpack_from("<I", header, 4)[0] <= at + 4 else None


class _OpenEnded:
    """A view of such a file in which the length at byte ``at`` reads as "up to the end"."""

    def __init__(self, raw: io.BufferedReader, at: int) -> None:
        self._raw, self._at = raw, at
        self.seek, self.tell = raw.seek, raw.tell
        raw.seek(0)

    def read(self, size: int) -> bytes:
        start = self._at - self.tell()
        content = bytearray(self._raw.read(size))
        for index in range(max(start, 0), min(start + 4, len(content))):
            content[index] = 0xFF
        return bytes(content)


def _header_promises_more(log: str) -> bool:
    sizes = _SHORT_CHUNK.findall(log) + [pair[::-1] for pair in _RF64_SIZES.findall(log)]
    return bool(_SHORT_OGG.search(log)) or any(
        int(promised) > int(held) + 1 and not _is_placeholder(int(promised))  # 1: a pad byte
        for promised, held in sizes
    )


def _is_placeholder(size: int) -> bool:
    """Whether this is what a recorder writes when it cannot go back: about 2 or 4 GiB, or more."""
    return 0x7F000000 <= size <= 0x80000100 or 0xFFFF0000 <= size <= 0xFFFFFFFF or size >= 2**62


def _length_is_promised(file: soundfile.SoundFile, path: PathLike) -> bool:
    if file.format != "MP3":
        return file.frames < 2**62
    # Without one of these tags, the length of an MP3 is only the decoder's estimate.
    with Path(path).open("rb") as raw:
        start = raw.read(10)
        if start.startswith(b"ID3"):
            raw.seek(sum(byte << 7 * place for place, byte in enumerate(start[:5:-1])), os.SEEK_CUR)
        return re.search(b"Xing|Info", raw.read(64)) is not None


def _cut_off(path: PathLike) -> InputError:
    return InputError(
        f"{path} is cut off or damaged: it holds less audio than it promises. "
        "Copy or export it again."
    )
