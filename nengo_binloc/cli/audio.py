"""The recordings that commands are given: files, bags, standard input, raw samples."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from nengo_binloc.cli import options

if TYPE_CHECKING:
    import numpy as np

    from nengo_binloc.acoustics.channel_map import ChannelMap
    from nengo_binloc.acoustics.yaw_log import YawLog
    from nengo_binloc.io.audio.card import SoundCard
    from nengo_binloc.io.audio.channels import Wanted
    from nengo_binloc.io.audio.excerpt import Excerpt
    from nengo_binloc.io.audio.pcm import PcmFormat
    from nengo_binloc.io.audio.raw_format import RawBytes
    from nengo_binloc.io.audio.reader import Audio
    from nengo_binloc.io.audio.recording import Recording

STDIN = "-"
_STDIN_NAME = "Standard input"

rate_option = click.option(
    "--rate", type=options.POSITIVE, metavar="HZ", help="Of raw samples, which have no header."
)
live_rate_option = click.option(
    "--rate", type=options.POSITIVE, metavar="HZ", help="Of raw samples or a sound card."
)
device_option = click.option(
    "--device", metavar="NAME", help="Listen to a sound card: number, name or default."
)
encoding_option = click.option(
    "--encoding",
    type=click.Choice(["s16le", "s24le", "s24-32le", "s32le", "f32le", "u8"]),
    default="s16le",
    show_default=True,
    help="Of raw samples. arecord's S24_LE is s24-32le.",
)
input_channels_option = click.option(
    "--input-channels",
    type=click.IntRange(2, 64),
    default=2,
    metavar="N",
    help="Of raw samples, or of a sound card that does not tell. An array has its own number.",
)
join_option = click.option(
    "--join", is_flag=True, help="The files are the channels of one recording, in order."
)
audio_topic_option = click.option(
    "--audio-topic", metavar="NAME", help="A ROS bag's sound, if it has several topics of it."
)
yaw_topic_option = click.option(
    "--yaw-topic", metavar="NAME", help="A ROS bag's Imu or Odometry, if it has several; or none."
)


class Stream(NamedTuple):
    """Blocks of sound at ``rate`` Hz, with their bytes if those have no header."""

    rate: float
    blocks: Iterable["np.ndarray"]
    raw: "RawBytes | None" = None
    recording: "Recording | None" = None  # if they come from a file


@dataclass(frozen=True)
class Inputs:
    """Opens recordings as the options above, --pair and --yaw describe them."""

    rate: float | None
    encoding: str
    input_channels: int
    pair: tuple[int, int] | None
    audio_topic: str | None
    yaw_topic: str | None
    yaw: "YawLog | None"
    microphones: "ChannelMap | None" = None  # of an array

    def __post_init__(self) -> None:
        _ = self._wanted  # which refuses a pair beside an array

    @property
    def _wanted(self) -> "Wanted":
        from nengo_binloc.io.audio.channels import wanted

        return wanted(self.microphones, self.pair)

    @property
    def describes_raw(self) -> bool:
        return (self.encoding, self.input_channels) != ("s16le", 2)

    def check(self, file: str) -> None:
        """Refuse bad usage before any slow work."""
        from nengo_binloc.io.ros.bag import NO_TOPIC, is_bag

        topic = self.yaw_topic not in (None, NO_TOPIC)
        if topic and self.yaw:
            raise click.UsageError("The heading comes from --yaw or --yaw-topic. Give one.")
        if file == STDIN and (topic or self.audio_topic):
            raise click.UsageError("Only a ROS bag has topics. Name its file or folder.")
        if file == STDIN and sys.stdin.isatty():
            raise click.UsageError("Standard input is a terminal. Pipe sound in, or name a file.")
        if file != STDIN and self.describes_raw and self.rate is None and not is_bag(file):
            raise click.UsageError(
                "--encoding and --input-channels describe raw input, which needs --rate too."
            )

    def card(self, file: str | None, device: str | None) -> "SoundCard | None":
        """The sound card, if that is the one input and no file is."""
        from nengo_binloc.io.audio.card import SoundCard, device_named

        if file is not None and device is None:
            self.check(file)
            return None
        if self.encoding != "s16le" or self.audio_topic or self.yaw_topic:
            raise click.UsageError(
                "--encoding and the topics describe raw input or a bag, not a card."
            )
        if file is not None or device is None:
            raise click.UsageError("Give one input: a FILE, - for standard input, or --device.")
        return SoundCard(
            device_named(device),
            self.rate,
            self.pair or (0, 1),
            input_channels=self.input_channels if self.describes_raw else None,
            head=self.microphones,
        )

    def opened(
        self, file: str | None, device: str | None
    ) -> tuple[str, "YawLog | None", Callable[[], Stream]]:
        """The one input's name, its yaw, and a function that starts it."""
        if card := self.card(file, device):
            # A sound card says at its end what it has dropped.
            blocks = _until_the_command_ends(closing(card.blocks()))
            return f"device {device}", self.yaw, lambda: Stream(card.rate, blocks)
        if file == STDIN:
            return STDIN, self.yaw, self.stream
        recording = self.recording(name := file or "")
        if recording.yaw:
            recording.yaw.check_covers(name, recording.duration)
        stream = Stream(recording.rate, recording.blocks(), recording.raw, recording)
        return name, recording.yaw, lambda: stream

    def excerpt(self, file: str, seconds: float) -> "Excerpt":
        """All the channels of a recording's first ``seconds``."""
        from nengo_binloc.io.audio.excerpt import Excerpt, excerpt_of_file

        if file == STDIN:
            return Excerpt.read(self._piped(), seconds)
        return excerpt_of_file(file, self._format, seconds, self.audio_topic)

    def recording(self, file: str) -> "Recording":
        """A checked recording. Standard input is saved first, since it is read twice."""
        from nengo_binloc.io.audio.bytestream import ByteStream, spooled
        from nengo_binloc.io.audio.reader import read_audio
        from nengo_binloc.io.audio.recording import decode_recording, open_file
        from nengo_binloc.io.ros.bag import NO_TOPIC

        if file != STDIN:
            topics = self.audio_topic, NO_TOPIC if self.yaw else self.yaw_topic
            recording = open_file(file, self._format, self._wanted, *topics)
            return replace(recording, yaw=self.yaw or recording.yaw)
        saved = _until_the_command_ends(spooled(ByteStream(sys.stdin.buffer).chunks()))

        def opener() -> Any:
            saved.seek(0)
            return read_audio(saved, _STDIN_NAME, self._raw, self._wanted)

        with _asking_for_the_rate():
            return replace(
                decode_recording(opener, self.rate, self._wanted), name=STDIN, yaw=self.yaw
            )

    def stream(self) -> Stream:
        """Standard input, with its chosen channels as they arrive."""
        from nengo_binloc.io.audio.recording import live_ears

        audio = self._piped()
        return Stream(audio.rate, live_ears(audio, self.rate, self._wanted), audio.raw)

    def _piped(self) -> "Audio":
        from nengo_binloc.io.audio.reader import read_audio

        with _asking_for_the_rate():
            return _until_the_command_ends(
                read_audio(sys.stdin.buffer, _STDIN_NAME, self._raw, self._wanted)
            )

    @property
    def _format(self) -> "PcmFormat":
        from nengo_binloc.io.audio.pcm import ENCODINGS, PcmFormat

        channels = self.input_channels
        if channels == 2 and self.microphones:  # which no array has
            channels = self.microphones.least_width
        return PcmFormat(self.rate or 0, channels, ENCODINGS[self.encoding])

    @property
    def _raw(self) -> "PcmFormat | None":
        return None if self.rate is None else self._format


def one_input(files: tuple[str, ...], join: bool) -> str | None:
    """The name of the one recording that the arguments give, if any."""
    from nengo_binloc.io.audio.joined import Joined

    if files[1:] and not join:
        raise click.UsageError("Give one FILE, or --join if these are one recording's channels.")
    return Joined.of(files) if join else next(iter(files), None)


def recorded(card: "SoundCard", seconds: float) -> "Excerpt":
    """All of a sound card's channels, for so many ``seconds``."""
    from nengo_binloc.io.audio.card import with_all_channels
    from nengo_binloc.io.audio.excerpt import Excerpt

    with closing(with_all_channels(card).blocks()) as blocks:
        return Excerpt.gathered("The sound card", card.rate, blocks, seconds)


def _until_the_command_ends(resource: Any) -> Any:
    return click.get_current_context().with_resource(resource)


@contextmanager
def _asking_for_the_rate() -> Iterator[None]:
    from nengo_binloc.io.audio.reader import UnknownFormatError

    try:
        yield
    except UnknownFormatError as error:
        raise click.UsageError(
            f"{_STDIN_NAME} has no known header. If it holds raw samples, give --rate HZ."
        ) from error
