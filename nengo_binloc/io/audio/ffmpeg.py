"""Compressed audio, decoded by FFmpeg's libraries through PyAV.

FFmpeg is given bytes and told their format. It never sees a name, and may open nothing.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from nengo_binloc.acoustics.checks import as_floats
from nengo_binloc.io.audio.bytestream import ByteStream, Window
from nengo_binloc.io.audio.pcm import Piece, Undecodable

_OPTIONS = {
    "protocol_whitelist": "none",
    "analyzeduration": "100000",  # microseconds that a live stream is held up at its start
    "err_detect": "crccheck",
}
_SLACK, _SLACK_WITH_VIDEO = 0.01, 0.25  # s by which a whole file may miss its stated duration


class _Feed:
    """Chunks as a file. It keeps what they raise, since FFmpeg would lose a Ctrl-C."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks, self._waiting = filter(None, chunks), b""
        self.raised: BaseException | None = None

    def read(self, size: int) -> bytes:
        try:
            self._waiting = self._waiting or next(self._chunks, b"")
        except BaseException as error:
            self.raised = error
        data, self._waiting = self._waiting[:size], self._waiting[size:]
        return data


def decode(
    source: Iterable[bytes] | Window, demuxer: str, stream: ByteStream, **options: str
) -> Iterator[Piece]:
    """Yield the first sound track of ``source``, a part of ``stream``. Bad packets are left out."""
    import av

    file = source if isinstance(source, Window) else _Feed(source)
    settings = _OPTIONS | options
    try:
        with av.open(
            file, "r", demuxer, container_options=settings, metadata_errors="ignore"
        ) as container:
            track = _sound_track(container)
            for packet in _packets(container, track, stream):
                try:
                    frames = track.codec_context.decode(packet)
                except av.FFmpegError:
                    stream.damaged = True
                else:
                    yield from map(_piece, frames)
    except (av.FFmpegError, EOFError) as error:
        raise Undecodable("it is cut short or damaged") from error
    finally:
        if isinstance(file, _Feed) and file.raised:
            raise file.raised


def _sound_track(container: Any) -> Any:
    for track in container.streams.audio:
        if track.codec_context is not None:
            track.codec_context.thread_count = 1
            if (container.format.name, track.codec_context.name) == ("caf", "alac"):
                track.codec_context.options = {"flags2": "+skip_manual"}  # or its end is cut twice
            return track
    unknown = container.streams.audio
    raise Undecodable("its codec is unknown" if unknown else "it has no sound track")


def _packets(container: Any, track: Any, stream: ByteStream) -> Iterator[Any]:
    """The track's packets, then None, which empties the decoder."""
    import av

    first, last = math.inf, -math.inf
    try:
        for packet in container.demux():
            if packet.pts is not None:
                start = float(packet.pts * packet.time_base)
                end = start + float((packet.duration or 0) * packet.time_base)
                first, last = min(first, start, 0), max(last, end)
            if packet.size and packet.stream is track:
                yield packet
    except (av.FFmpegError, IndexError):  # PyAV's, for a track that the header did not announce
        stream.damaged = True
    slack = _SLACK if len(container.streams) == 1 else _SLACK_WITH_VIDEO
    stream.damaged |= last - first < (container.duration or -math.inf) / av.time_base - slack
    yield None


def _piece(frame: Any) -> Piece:
    samples = frame.to_ndarray()
    samples = samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
    with np.errstate(invalid="ignore"):  # NaN is for the caller to refuse
        return Piece(as_floats(samples), frame.sample_rate)
