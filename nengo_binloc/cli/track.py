"""binloc track"""

import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli import options
from nengo_binloc.cli.output import Printer, compass

if TYPE_CHECKING:
    import numpy as np

    from nengo_binloc.localizer.results import Result
    from nengo_binloc.localizer.tracker import Tracker

_SECONDS: dict[str, Any] = {"type": options.POSITIVE, "metavar": "S"}


@click.command()
@click.argument("file", required=False)
@click.option("--window", default=0.2, show_default=True, help="Seconds per answer.", **_SECONDS)
@click.option("--hop", help="Seconds between answers.  [default: half the window]", **_SECONDS)
@click.option("--device", metavar="NAME", help="Listen to a sound card: number, name or default.")
@click.option("--rate", type=options.POSITIVE, metavar="HZ", help="Of raw input or the sound card.")
@click.option(
    "--encoding",
    type=click.Choice(["s16le", "s24le", "s32le", "f32le", "u8"]),
    default="s16le",
    show_default=True,
    help="Of raw input.",
)
@click.option(
    "--input-channels", type=click.IntRange(2, 64), default=2, metavar="N", help="Of raw input."
)
@options.localizer_options
@options.sources_option
@options.pair_option
@options.format_option
@options.plot_option
def track(
    file: str | None,
    window: float,
    hop: float | None,
    setup: options.Setup,
    sources: int,
    output_format: str,
    plot: str | None,
    **audio: Any,
) -> None:
    """Follow the direction over time.

    FILE is a recording, or - for raw PCM on standard input; or give --device.

    \b
    Example:
      binloc track walk.wav --window 0.1 --plot walk.png
      arecord -q -t raw -f S16_LE -c 2 -r 16000 | binloc track - --rate 16000
    """
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.localizer.pictures import TrackPicture
    from nengo_binloc.plotting.figures import check_figure_path

    name, rate, blocks = _open(file, **audio)
    if plot is not None:
        check_output(plot, [name, *setup.inputs])
        check_figure_path(plot)
    picture, on_screen = TrackPicture(name), output_format == "text" and sys.stdout.isatty()
    one_line = on_screen and file in (None, "-")
    with suppress(KeyboardInterrupt):  # the usual way to end a live stream
        localizer = setup.localizer()
        setup.warn_of_unused_head()
        printer = Printer(output_format, localizer.names_heads)
        for result in _results(localizer.tracker(rate, window, hop, sources=sources), blocks):
            if plot is not None:
                picture.add(result)
            if on_screen:
                click.echo(f"\r{compass(result)}\x1b[K", nl=not one_line)
            else:
                printer.show({"file": name, "time": result.time}, result, f"{result.time:.3f} s")
    if one_line:
        click.echo()
    if plot is not None:
        picture.plot(plot)


def _open(
    file: str | None,
    device: str | None,
    rate: float | None,
    encoding: str,
    input_channels: int,
    pair: tuple[int, int] | None,
) -> tuple[str, float, Iterable["np.ndarray"]]:
    """The input's name, its rate and its (samples, 2) blocks."""
    from nengo_binloc.acoustics.live import SoundCard, pcm_blocks
    from nengo_binloc.acoustics.recording import choose_pair, open_recording

    if file == "-" and device is None:
        if rate is None:
            raise click.UsageError("Raw input does not say its sample rate. Give --rate HZ.")
        columns = choose_pair(input_channels, pair, "Standard input")
        pipe: Any = sys.stdin.buffer
        blocks = pcm_blocks(pipe, rate, encoding, input_channels)
        return file, rate, (raw[:, columns] for raw in blocks)
    if (encoding, input_channels) != ("s16le", 2):
        raise click.UsageError("--encoding and --input-channels describe raw input, given as -.")
    if file is not None and device is None:
        recording = open_recording(file, rate, pair)
        return file, recording.rate, recording.blocks()
    if file is None and device is not None:
        chosen = int(device) if device.isdecimal() else None if device == "default" else device
        card = SoundCard(chosen, rate, pair or (0, 1))
        return f"device {device}", card.rate, card.blocks()
    raise click.UsageError("Give one input: a FILE, - for standard input, or --device.")


def _results(tracker: "Tracker", blocks: Iterable["np.ndarray"]) -> Iterator["Result"]:
    for block in blocks:
        yield from tracker.feed(block)
    yield from tracker.finish()
