"""The recordings that `locate` and `track` are given: files, standard input, raw samples."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli import options

if TYPE_CHECKING:
    import numpy as np

    from nengo_binloc.io.audio.pcm import PcmFormat
    from nengo_binloc.io.audio.recording import Recording

STDIN = "-"
_STDIN_NAME = "Standard input"

rate_option = click.option(
    "--rate", type=options.POSITIVE, metavar="HZ", help="Of raw samples, which have no header."
)
encoding_option = click.option(
    "--encoding",
    type=click.Choice(["s16le", "s24le", "s24-32le", "s32le", "f32le", "u8"]),
    default="s16le",
    show_default=True,
    help="Of raw samples. arecord's S24_LE is s24-32le.",
)
input_channels_option = click.option(
    "--input-channels", type=click.IntRange(2, 64), default=2, metavar="N", help="Of raw samples."
)


@dataclass(frozen=True)
class Inputs:
    """Opens recordings as the options above and --pair describe them."""

    rate: float | None
    encoding: str
    input_channels: int
    pair: tuple[int, int] | None

    @property
    def describes_raw(self) -> bool:
        return (self.encoding, self.input_channels) != ("s16le", 2)

    def check(self, file: str) -> None:
        """Refuse bad usage before any slow work."""
        if file == STDIN and sys.stdin.isatty():
            raise click.UsageError("Standard input is a terminal. Pipe sound in, or name a file.")
        if file != STDIN and self.describes_raw and self.rate is None:
            raise click.UsageError(
                "--encoding and --input-channels describe raw input, which needs --rate too."
            )

    def recording(self, file: str) -> "Recording":
        """A checked recording. Standard input is saved first, since it is read twice."""
        from nengo_binloc.io.audio.reader import open_audio, read_audio
        from nengo_binloc.io.audio.recording import decode_recording

        if file != STDIN:
            return decode_recording(partial(open_audio, file, self._raw), self.rate, self.pair)
        saved = _until_the_command_ends(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(sys.stdin.buffer, saved)

        def opener() -> Any:
            saved.seek(0)
            return read_audio(saved, _STDIN_NAME, self._raw)

        with _asking_for_the_rate():
            return replace(decode_recording(opener, self.rate, self.pair), name=STDIN)

    def stream(self) -> tuple[float, Iterator["np.ndarray"]]:
        """The rate of standard input, and its (samples, 2) as they arrive."""
        from nengo_binloc.io.audio.reader import read_audio
        from nengo_binloc.io.audio.recording import live_ears

        with _asking_for_the_rate():
            audio = _until_the_command_ends(read_audio(sys.stdin.buffer, _STDIN_NAME, self._raw))
        return audio.rate, live_ears(audio, self.rate, self.pair)

    @property
    def _raw(self) -> "PcmFormat | None":
        from nengo_binloc.io.audio.pcm import ENCODINGS, PcmFormat

        if self.rate is None:
            return None
        return PcmFormat(self.rate, self.input_channels, ENCODINGS[self.encoding])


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
