"""The messages on a topic of sound, as samples and their places in time."""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc.acoustics.checks import as_floats, check_rate
from nengo_binloc.errors import InputError, warn
from nengo_binloc.io.audio import formats, mpeg, pcm
from nengo_binloc.io.audio.bytestream import ByteStream
from nengo_binloc.io.audio.gaps import Losses
from nengo_binloc.io.audio.pcm import PcmFormat
from nengo_binloc.io.ros.clock import SoundClock, Stamps, stamp_of
from nengo_binloc.io.ros.layouts import Stated, contents, stamps_its_end, stated_by
from nengo_binloc.io.ros.pace import Pace

_STAMP_SLACK, _ARRIVAL_SLACK = 0.05, 0.5  # s by which a message is late, if some before were lost
_EXAMINED = 2**13  # bytes at the start, in which encoded sound is looked for
_ADVICE = "Publish raw stereo, as audio_capture does with format:=wave channels:=2."


class Placed(NamedTuple):
    """(samples, channels) that start ``position`` samples in, after a ``pause`` of so many."""

    position: int
    samples: np.ndarray
    pause: int


class AudioTopic:
    """Reads messages in order. What they do not state is as in ``raw``, whose rate may be 0.

    The ``rate`` (Hz), ``channels`` and ``clock`` are known once there have been samples.
    """

    def __init__(self, name: str, raw: PcmFormat, longest_gap: float = 120.0) -> None:
        self.name, self._raw, self._longest_gap = name, raw, longest_gap
        self.rate, self.channels, self.clock = 0.0, 0, SoundClock(1)
        self._info, self._pauses = Stated(), Losses()
        self._start = self._rest = b""
        self._frames: mpeg.FrameDecoder | None = None
        self._stamps = Stamps(name, 2 * _STAMP_SLACK)
        self._pace: Pace | None = None

    def describe(self, info: Any) -> None:
        """Take an ``AudioInfo``, which holds for the messages that follow."""
        self._info = stated_by(info, self.name)

    def knows_format(self, message: Any) -> bool:
        """Whether anything has stated the rate of this message's sound."""
        return bool(self._info.rate or contents(message, self.name)[1].rate)

    def add(self, message: Any, arrival: float) -> Placed | None:
        """The samples in a message that arrived at a time on ROS's clock, which may still be 0."""
        data, own = contents(message, self.name)
        stated = (
            own if own.rate else self._info._replace(channels=own.channels or self._info.channels)
        )
        pieces = list(self._decode(data, stated)) if len(data) else []
        if not sum(len(piece.samples) for piece in pieces):
            return None
        for piece in pieces:
            self._check(piece, stated)
        samples, stamp = np.concatenate([piece.samples for piece in pieces]), stamp_of(message)
        seconds, due = len(samples) / self.rate, self.clock.position
        if self._pace and not stated.rate:
            self._pace.add(stamp or arrival, seconds, bool(stamp))
        ends = not stamp or stamps_its_end(message)
        start = (stamp or arrival) - seconds * ends if stamp or arrival else None
        if stamp and not self._stamps.believes(stamp, arrival, seconds):
            start = None
        slack = _STAMP_SLACK if stamp else _ARRIVAL_SLACK
        position = self.clock.add(len(samples), start, slack, self._stamps.was_set)
        self._pauses.add(due, position - due)
        return Placed(position, samples, position - due)

    def warn_of_pauses(self) -> None:
        self._pauses.warn(
            f"{self.name} had a pause, or lost messages,", self.rate, ". That time still counts."
        )

    def _decode(self, data: np.ndarray, stated: Stated) -> Iterator[pcm.Piece]:
        if stated.coding not in ("", "mp3"):
            raise InputError(f"{self.name} carries encoded sound ({stated.coding}). {_ADVICE}")
        channels = stated.channels or self._raw.channels
        if data.dtype == np.uint8 and stated.encoding is None:
            self._examine(data.tobytes(), stated)
        if self._frames:
            yield from self._frames.decode(data.tobytes())
        elif not (rate := stated.rate or self._raw.rate):
            raise InputError(
                f"{self.name} does not state its sample rate, and no AudioInfo does. Give it in "
                "Hz, with --rate or the node's parameter rate."
            )
        elif data.dtype == np.uint8:
            encoding, waiting = stated.encoding or self._raw.encoding, self._rest + data.tobytes()
            whole = len(waiting) - len(waiting) % (encoding.width * channels)
            self._rest = waiting[whole:]
            yield from pcm.decode([waiting[:whole]], PcmFormat(rate, channels, encoding))
        elif len(data) % channels:
            raise InputError(
                f"A message on {self.name} has {len(data)} samples, which is no multiple of "
                f"{channels} channels. Set the parameter input_channels."
            )
        else:
            yield pcm.Piece(as_floats(data).reshape(-1, channels), rate)

    def _examine(self, data: bytes, stated: Stated) -> None:
        """Decode MP3 from the start, and refuse encoded sound that is recognised only later."""
        if self._frames or len(self._start) >= _EXAMINED:
            return
        first, self._start = not self._start, self._start + data
        stream = ByteStream(io.BytesIO(self._start))
        if first and (
            stated.coding or mpeg.is_frame(data) or formats.recognise(stream) is mpeg.decode
        ):
            self._frames = mpeg.FrameDecoder(data)
        elif formats.find_next(stream, _EXAMINED):
            raise InputError(f"{self.name} carries encoded sound, and not samples. {_ADVICE}")

    def _check(self, piece: pcm.Piece, stated: Stated) -> None:
        rate, channels = check_rate(piece.rate, self.name), piece.samples.shape[1]
        if channels < 2:
            raise InputError(
                f"{self.name} has 1 channel (mono); locating a sound needs 2. {_ADVICE}"
            )
        if not self.rate:
            self.rate, self.channels = rate, channels
            self.clock = SoundClock(rate, self._longest_gap)
            if not (stated.rate or self._frames):
                self._pace = Pace(self.name, f"{channels} channels at {rate:g} Hz in this encoding")
            if self._raw.rate not in (0, rate):
                warn(
                    f"{self.name} states a rate of {rate:g} Hz, which is used in place of the "
                    f"{self._raw.rate:g} Hz that were given."
                )
        if (rate, channels) != (self.rate, self.channels):
            raise InputError(
                f"{self.name} has {channels} channels at {rate:g} Hz from "
                f"{self.clock.position / self.rate:.2f} s on, and was read as {self.channels} at "
                f"{self.rate:g} Hz until then. Start again with one format."
            )
