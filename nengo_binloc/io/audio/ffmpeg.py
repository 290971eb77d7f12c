"""Compressed audio, decoded by FFmpeg's libraries through PyAV.

FFmpeg is given bytes and told their format. It never sees a name, and may open nothing.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from nengo_binloc.acoustics.checks import as_floats
from nengo_binloc.io.audio.bytestream import ByteStream, Window
from nengo_binloc.io.audio.gaps import Gap
from nengo_binloc.io.audio.pcm import Piece, Undecodable
from nengo_binloc.io.audio.tracks import LONGEST_GAP, TrackClock, choose_tracks, side_by_side

_OPTIONS = {
    "protocol_whitelist": "none",
    "analyzeduration": "100000",  # microseconds that a live stream is held up at its start
    "err_detect": "crccheck",
}
_SLACK, _SLACK_WITH_VIDEO = 0.01, 0.25  # s by which a whole file may miss its stated duration
_LONGEST_DELAY = 2048  # samples that an encoder puts before the sound
_FROM_ZERO = ("matroska", "mov", "nut", "avi")  # the others' stamps may start anywhere
_OGG_ORDER = ("FL", "FC", "FR", "SL", "SR", "BL", "BR", "BC", "LFE")  # Vorbis I, section 4.3.9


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
    """Yield the sound of ``source``, a part of ``stream``, with a `Gap` where its stamps skip."""
    import av

    file = source if isinstance(source, Window) else _Feed(source)
    settings = _OPTIONS | options
    try:
        with av.open(
            file, "r", demuxer, container_options=settings, metadata_errors="ignore"
        ) as container:
            tracks = choose_tracks(container.streams.audio, stream)
            pieces = _pieces(container, demuxer, tracks, stream)
            yield from side_by_side(pieces, len(tracks)) if tracks[1:] else (p for _, p in pieces)
    except (av.FFmpegError, EOFError) as error:
        cause = "its index is missing: " * (demuxer == "mov") + "it is cut short or damaged"
        raise Undecodable(cause) from error
    finally:
        if isinstance(file, _Feed) and file.raised:
            raise file.raised


def samples_of(frame: Any) -> np.ndarray:
    """A decoded frame as (samples, channels) floats."""
    samples = frame.to_ndarray()
    samples = samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
    with np.errstate(invalid="ignore"):  # NaN is for the caller to judge
        return as_floats(samples)


def _pieces(
    container: Any, demuxer: str, tracks: list[Any], stream: ByteStream
) -> Iterator[tuple[int, Piece]]:
    """Each piece with the number of its track. Bad packets are left out."""
    import av

    for track in tracks:
        track.codec_context.thread_count = 1
        if (demuxer, track.codec_context.name) == ("caf", "alac"):
            track.codec_context.options = {"flags2": "+skip_manual"}  # or its end is cut twice
        stream.ambisonic |= "ambisonic" in track.layout.name
    start = (container.start_time or 0) / av.time_base
    origin = 0.0 if demuxer in _FROM_ZERO and start < LONGEST_GAP else start
    if demuxer == "asf" and len(container.streams) == 1:
        origin = math.nan  # WMA's first stamp is late by its decoder's delay
    clocks = [TrackClock(origin, stream) for _ in tracks]
    for number, packet in _packets(container, tracks, clocks, stream):
        try:
            frames = tracks[number].codec_context.decode(packet)
        except av.FFmpegError:
            stream.damaged = True
            continue
        for frame in frames:
            samples, rate = samples_of(frame), frame.sample_rate
            if demuxer == "ogg" and samples.shape[1] > 2:
                samples = samples[:, _as_ogg_stores(frame, tracks[number], stream)]
            stamp = None if frame.pts is None else float(frame.pts * tracks[number].time_base)
            missing = clocks[number].missing(stamp, len(samples), rate)
            yield from ((number, Piece(gap, rate)) for gap in Gap.blocks(missing, samples.shape[1]))
            yield number, Piece(samples, rate)


def _packets(
    container: Any, tracks: list[Any], clocks: list[TrackClock], stream: ByteStream
) -> Iterator[tuple[int, Any]]:
    """The tracks' packets by their number, then None for each, which empties its decoder."""
    import av

    first, last, numbers = 0.0, -math.inf, {track.index: n for n, track in enumerate(tracks)}
    try:
        for packet in container.demux():
            if packet.pts is not None:
                start = float(packet.pts * packet.time_base)
                end = start + float((packet.duration or 0) * packet.time_base)
                first, last = min(first, start), max(last, end)
            if packet.size and packet.stream.index in numbers:
                yield numbers[packet.stream.index], packet
    except (av.FFmpegError, IndexError):  # PyAV's, for a track that the header did not announce
        stream.damaged = True
    yield from ((number, None) for number in range(len(tracks)))
    last = max(last, *(clock.due for clock in clocks))  # not every packet states its duration
    slack = _SLACK if len(container.streams) == len(tracks) else _SLACK_WITH_VIDEO
    if "matroska" in container.format.name:  # whose duration may include the encoder's delay
        slack += _LONGEST_DELAY / (tracks[0].rate or math.inf)
    stream.damaged |= last - first < (container.duration or -math.inf) / av.time_base - slack


def _as_ogg_stores(frame: Any, track: Any, stream: ByteStream) -> list[int]:
    """The channels in the file's order. FFmpeg sorts those of Vorbis and Opus by loudspeaker."""
    names = [channel.name for channel in frame.layout.channels]
    columns = list(range(len(names)))
    if track.codec_context.name not in ("vorbis", "opus") or not set(names) <= set(_OGG_ORDER):
        return columns
    stored = sorted(columns, key=lambda column: _OGG_ORDER.index(names[column]))
    if stored != columns:
        stream.remarks.add(
            "has its channels counted in the order in which Ogg stores them. If an encoder took "
            f"them for surround sound, they were its channels {', '.join(map(str, stored))}."
        )
    return stored
