"""Audio of any format, from a file or a pipe, read block by block to its very end."""

import io
import itertools
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from nengo_binloc._storage.files import PathLike, check_file
from nengo_binloc.acoustics.checks import check_rate
from nengo_binloc.acoustics.resampler import Resampler
from nengo_binloc.errors import InputError, warn
from nengo_binloc.io.audio import formats, ogg, pcm
from nengo_binloc.io.audio.bytestream import ByteStream
from nengo_binloc.io.audio.channels import Wanted
from nengo_binloc.io.audio.gaps import Gap, Losses, recut
from nengo_binloc.io.audio.joined import Joined, joined_pieces
from nengo_binloc.io.audio.pcm import PcmFormat, Piece, Undecodable
from nengo_binloc.io.audio.raw_format import RawBytes

BLOCK = 65_536  # samples
BAG_SIGNATURES = (b"\x89MCAP0\r\n", b"SQLite format 3\0", b"#ROSBAG V2.0", b"rosbag2_bagfile_info")


class UnknownFormatError(InputError):
    """Bytes without a known header, which may be raw samples."""


class Audio:
    """One reading of audio, whose ``rate`` (Hz) and ``channels`` are those of its start.

    Bytes without a header are samples in the format ``raw``. Files end to end are read as one. If
    there are ``parts``, those are its channels instead.
    """

    def __init__(
        self, stream: ByteStream, name: str, raw: PcmFormat | None, parts: Sequence["Audio"] = ()
    ) -> None:
        self.name, self._stream, self._length = name, stream, 0
        self.raw: RawBytes | None = None  # if there is no header
        self._pieces = joined_pieces(parts, stream.remarks) if parts else self._decode(raw)
        self._holes, self._heard = Losses(), 0
        encoded_rate = ogg.opus_rate(stream)
        try:
            self._first = next(self._pieces)
        except Undecodable as cause:
            raise InputError(
                f"{name} is not audio that can be read: {cause}. Copy or export it again."
            ) from cause
        except StopIteration:
            raise InputError(
                f"{name} is empty: it holds no samples. Record or export it again."
            ) from None
        self.rate = check_rate(encoded_rate or self._first.rate, name)
        self.channels = self._first.samples.shape[1]

    @property
    def damaged(self) -> bool:
        """Whether some of the sound was missing; known once all of it has been read."""
        return self._stream.damaged

    @property
    def ambisonic(self) -> bool:
        """Whether the header marks the channels as Ambisonics."""
        return self._stream.ambisonic

    def warn_of_damage(self) -> None:
        """Say what was missing or doubtful, once all has been read."""
        remarks = sorted(self._stream.remarks)
        if self.damaged and self._heard:
            remarks.append(
                f"is cut short or damaged: only {self._heard / self.rate:.2f} s of sound could be "
                "read, and are used."
            )
        else:
            self._holes.warn(f"{self.name} has a hole", self.rate, ". Times follow its stamps.")
        for remark in remarks:
            warn(f"{self.name} {remark}")

    def arrivals(self) -> Iterator[np.ndarray]:
        """Yield (samples, channels) floats as soon as they can be decoded, and each `Gap`."""
        runs = itertools.groupby(self._checked(), lambda p: (p.rate, isinstance(p.samples, Gap)))
        for (rate, lost), run in runs:
            if lost:
                count = round(sum(len(piece.samples) for piece in run) * self.rate / rate)
                self._holes.add(self._length, count if self._heard else 0)
                self._length += count
                yield from Gap.blocks(count, self.channels)
                continue
            resampler = Resampler(check_rate(rate, self.name), self.rate, self.channels)
            for piece in itertools.chain(run, [None]):
                last = piece is None
                samples = np.empty((0, self.channels)) if piece is None else piece.samples
                if len(block := resampler.process(samples, last)):
                    self._length, self._heard = self._length + len(block), self._heard + len(block)
                    yield block

    def blocks(self, size: int = BLOCK) -> Iterator[np.ndarray]:
        """Yield (at most ``size``, channels) floats."""
        return recut(self.arrivals(), size)

    def close(self) -> None:
        self._pieces.close()

    def _checked(self) -> Iterator[Piece]:
        for piece in itertools.chain([self._first], self._pieces):
            if piece.samples.shape[1] != self.channels:
                raise InputError(
                    f"{self.name} changes from {self.channels} channels to "
                    f"{piece.samples.shape[1]} at {self._length / self.rate:.2f} s. Cut it there."
                )
            yield piece

    def _decode(self, raw: PcmFormat | None) -> Generator[Piece, None, None]:
        stream, started = self._stream, False
        if stream.peek(32).startswith(BAG_SIGNATURES):
            raise InputError(f"{self.name} is a ROS bag. Give its name to `locate` or `track`.")
        decoder = formats.recognise(stream) if raw else formats.find_first(stream)
        if decoder is None:
            if raw is None:
                raise UnknownFormatError(
                    f"{self.name} is not audio in a known format. Convert it to WAV or FLAC; or, "
                    "if it holds raw samples, give --rate."
                )
            self.raw = RawBytes(raw)
            yield from pcm.decode(self.raw.watching(stream.chunks()), raw)
        while decoder is not None:
            start = stream.position
            try:
                for piece in decoder(stream):
                    started = True
                    yield piece
            except Undecodable:
                if not started:
                    raise
                stream.damaged = True
            stream.skip(stream.position == start)  # a false start must not be found again
            decoder = formats.find_next(stream)


@contextmanager
def open_audio(
    path: PathLike, raw: PcmFormat | None = None, pair: Wanted = None
) -> Iterator[Audio]:
    """Open a local file. Its contents tell the format, and its name is never interpreted."""
    with ExitStack() as stack:
        if isinstance(path, Joined):
            mono = raw and replace(raw, channels=1)
            parts = [stack.enter_context(open_audio(each, mono)) for each in path.files]
            yield Audio(ByteStream(io.BytesIO()), str(path), None, parts)
        else:
            file = stack.enter_context(check_file(path).open("rb"))
            yield stack.enter_context(read_audio(file, str(path), raw, pair))


@contextmanager
def read_audio(
    file: Any, name: str, raw: PcmFormat | None = None, pair: Wanted = None
) -> Iterator[Audio]:
    """Read an open binary file or a pipe. Of several tracks, one that has the ``pair`` is read."""
    named = (
        [c for c in pair if isinstance(c, int | np.integer)] if isinstance(pair, Iterable) else []
    )
    stream = ByteStream(file, max(named, default=-1) + 1)
    with closing(stream), closing(Audio(stream, name, raw)) as audio:
        yield audio
