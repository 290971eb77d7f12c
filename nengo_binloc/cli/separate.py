"""binloc separate"""

import struct
import sys
from contextlib import suppress
from typing import Any

import click

from nengo_binloc.cli import audio, options
from nengo_binloc.cli.console import note, progress_bar
from nengo_binloc.cli.output import Printer

_UNKNOWN = 2**32 - 1  # the length in the header of a WAV stream


@click.command(context_settings={"default_map": {"sources": "auto"}})
@click.argument("file", required=False)
@click.argument("others", nargs=-1, metavar="")
@audio.join_option
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="DIR|-",
    help="The folder for the WAV files, or - for the first source as a live WAV stream.",
)
@click.option("--overwrite", is_flag=True, help="Replace files of the same names in that folder.")
@audio.device_option
@audio.live_rate_option
@audio.encoding_option
@audio.input_channels_option
@options.localizer_options
@options.request_options
@options.pair_option
@audio.audio_topic_option
@options.format_option
def separate(
    file: str | None,
    others: tuple[str, ...],
    join: bool,
    output: str,
    overwrite: bool,
    device: str | None,
    setup: options.Setup,
    request: dict[str, Any],
    output_format: str,
    **described: Any,
) -> None:
    """Write out the sound of each source, or by default of all that are heard.

    FILE is a recording, a ROS bag, or - for standard input. With -o -, it may be a live stream
    or --device.

    \b
    Example:
      binloc separate meeting.wav --head respeaker-usb --voice -o talkers
      arecord -q -f S16_LE -c 6 -r 16000 | binloc separate - --head respeaker-usb -o - | aplay
    """
    from nengo_binloc.io.ros.bag import NO_TOPIC, is_bag

    file = None if file is None else audio.one_input((file, *others), join)
    topic = NO_TOPIC if file and is_bag(file) else None
    inputs = audio.Inputs(**described, yaw_topic=topic, yaw=None, microphones=setup.microphones)
    if output == audio.STDIN:
        _stream(inputs, file, device, setup, request)
        return
    if device is not None or file is None:
        raise click.UsageError("Give a FILE for a folder. A sound card is separated with -o -.")
    inputs.check(file)
    localizer, recording = setup.localizer(**request), inputs.recording(file)
    setup.warn_of_unused_head()
    if output_format == "text":
        setup.note_assumed_head()
    with progress_bar(recording.name) as progress:
        found = localizer.separate(
            recording, output=output, overwrite=overwrite, progress=progress, **request
        )
    printer = Printer(output_format, localizer, ids=True)
    for source in found:
        printer.show_event(str(source.file), source, named=True)


def _stream(
    inputs: audio.Inputs,
    file: str | None,
    device: str | None,
    setup: options.Setup,
    request: dict[str, Any],
) -> None:
    from nengo_binloc.localizer.live import follower, warm_up
    from nengo_binloc.localizer.localizer import chosen_for
    from nengo_binloc.readout.request import Request

    if sys.stdout.isatty():
        raise click.UsageError(
            "Standard output is a terminal. Pipe the sound on, or name a folder."
        )
    start = inputs.opened(file, device)[2]
    with suppress(KeyboardInterrupt):  # the usual way to end a live stream
        localizer = setup.localizer(**request)
        setup.warn_of_unused_head()
        setup.note_assumed_head()
        warm_up(localizer, "auto")
        rate, blocks, raw, recording = start()
        if recording:
            localizer = chosen_for(localizer, recording, Request(**request))
        following, out = follower(localizer, rate, request, raw), sys.stdout.buffer
        form = 16, 1, 1, round(rate), 2 * round(rate), 2, 16  # PCM, mono, in 16 bits
        out.write(
            struct.pack(
                "<4sI8sIHHIIHH4sI", b"RIFF", _UNKNOWN, b"WAVEfmt ", *form, b"data", _UNKNOWN
            )
        )
        for wave in following.sound(blocks):
            out.write((32767 * wave).round().astype("<i2").tobytes())
            out.flush()
        if following.followed is None:
            note("No source was heard, so the sound is silence.")
