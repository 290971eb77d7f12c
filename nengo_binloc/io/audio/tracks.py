"""A container's sound tracks: which of them to hear, and where their samples lie in time."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nengo_binloc.io.audio.bytestream import ByteStream
from nengo_binloc.io.audio.gaps import Gap
from nengo_binloc.io.audio.pcm import Piece, Undecodable

LONGEST_GAP = 600.0  # s; a greater jump in the stamps is a clock that was set, or damage
_JITTER = 0.05  # s by which a stamp may be late although nothing is missing
_ROUNDING = 0.002  # s; Matroska counts in milliseconds


def choose_tracks(tracks: Sequence[Any], stream: ByteStream) -> list[Any]:
    """The first of PyAV's tracks that has the channels wanted, or else all the mono ones."""
    known = [track for track in tracks if track.codec_context is not None]
    if not known:
        raise Undecodable("its codec is unknown" if tracks else "it has no sound track")
    usable = [track for track in known if track.channels >= max(stream.channels_wanted, 2)]
    if usable:
        chosen = min(usable, key=lambda track: not stream.channels_wanted and track.channels > 2)
        if usable[1:]:
            counts = ", ".join(str(track.channels) for track in known)
            number = known.index(chosen)
            stream.remarks.add(
                f"has {len(known)} sound tracks, of {counts} channels, and track {number} is used, "
                "counted from 0. To hear another, extract it, as with "
                "`ffmpeg -i FILE -map 0:a:NUMBER OUT.wav`."
            )
        return [chosen]
    mono = [track for track in known if track.channels == 1]
    alike = [track for track in mono if track.rate == mono[0].rate]
    return alike if alike[1:] else [max(known, key=lambda track: track.channels)]


class TrackClock:
    """Finds what is missing from a track, whose time 0 has the stamp ``origin``, in seconds.

    With an origin of NaN, time 0 is that of the first stamp.
    """

    def __init__(self, origin: float, stream: ByteStream) -> None:
        self._stream, self._last = stream, 0
        self.due = origin  # the stamp that the next sample should have

    def missing(self, stamp: float | None, samples: int, rate: float) -> int:
        """Take the next frame, and return how many samples are missing before it."""
        if math.isnan(self.due):
            self.due = stamp or 0.0
        late, missing = 0.0 if stamp is None else stamp - self.due, 0
        if abs(late) > LONGEST_GAP:
            self._stream.remarks.add(
                f"has stamps that jump by over {LONGEST_GAP:g} s. That jump is not counted in the "
                "times after it."
            )
            self.due += late
        elif late > _JITTER:
            # Mono tracks stay in step to the sample only if whole frames are taken to be lost.
            whole = round(late * rate / self._last) * self._last if self._last else 0
            missing = whole if abs(whole / rate - late) < _ROUNDING else round(late * rate)
        self.due, self._last = self.due + (missing + samples) / rate, samples
        return missing


def side_by_side(pieces: Iterator[tuple[int, Piece]], tracks: int) -> Iterator[Piece]:
    """Pieces of so many numbered tracks, as the channels of one, while all of them last."""
    waiting = [list[np.ndarray]() for _ in range(tracks)]
    for number, piece in pieces:
        waiting[number].append(piece.samples)
        while all(waiting):
            count, firsts = min(len(own[0]) for own in waiting), [own.pop(0) for own in waiting]
            if any(isinstance(first, Gap) for first in firsts):
                yield Piece(Gap.of(count, sum(first.shape[1] for first in firsts)), piece.rate)
            else:
                yield Piece(np.hstack([first[:count] for first in firsts]), piece.rate)
            for own, first in zip(waiting, firsts, strict=True):
                own[:0] = [first[count:]] if len(first) > count else []
