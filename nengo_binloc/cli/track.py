"""binloc track"""

import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import click

from nengo_binloc.cli import audio, options
from nengo_binloc.cli.output import Printer, compass


@click.command()
@click.argument("file", required=False)
@click.argument("others", nargs=-1, metavar="")
@audio.join_option
@options.window_option
@options.hop_option
@options.smoothing_option
@click.option("--events", is_flag=True, help="One line for each stretch in which a source sounds.")
@click.option(
    "--pause", type=options.Number(), metavar="SECONDS", help="The silence that ends an event (1)."
)
@audio.device_option
@audio.live_rate_option
@audio.encoding_option
@audio.input_channels_option
@options.localizer_options
@options.request_options
@options.pair_option
@options.yaw_option
@options.yaw_start_option
@audio.audio_topic_option
@audio.yaw_topic_option
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["text", "json", "csv", "rttm"]),
    default="text",
    help="Text to read, JSON lines, CSV, or the events as NIST's RTTM.",
)
@options.plot_option
def track(
    file: str | None,
    others: tuple[str, ...],
    join: bool,
    window: float,
    hop: float | None,
    smoothing: bool,
    events: bool,
    pause: float | None,
    device: str | None,
    setup: options.Setup,
    request: dict[str, Any],
    yaw: str | None,
    yaw_start: float | None,
    output_format: str,
    plot: str | None,
    **described: Any,
) -> None:
    """Follow the direction over time.

    FILE is a recording, a ROS bag, or - for standard input; or give --device. Only raw samples
    need --rate.

    \b
    Example:
      binloc track walk.wav --window 0.1 --plot walk.png
      binloc track meeting.wav --head ring:4:0.05 --sources auto --events
      arecord -q -f S16_LE -c 2 -r 16000 | binloc track -
    """
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.localizer.live import warm_up
    from nengo_binloc.localizer.pictures import TrackPicture
    from nengo_binloc.plotting.figures import check_figure_path
    from nengo_binloc.readout.array.array_model import bearings_of

    file = None if file is None else audio.one_input((file, *others), join)
    events = events or output_format == "rttm"
    if events and plot is not None:
        raise click.UsageError("--plot draws the windows. Leave out --events to get it.")
    inputs = audio.Inputs(
        **described, yaw=options.yaw_log(yaw, yaw_start), microphones=setup.microphones
    )
    name, log, start = inputs.opened(file, device)
    if plot is not None:
        check_output(plot, [name, *setup.inputs, *filter(None, [yaw])])
        check_figure_path(plot)
    on_screen = output_format == "text" and sys.stdout.isatty()
    picture = TrackPicture(name)
    live = file in (None, audio.STDIN)
    one_line = on_screen and live and not events
    with suppress(KeyboardInterrupt):  # the usual way to end a live stream
        localizer = setup.localizer(**request)
        setup.warn_of_unused_head()
        printer = Printer(output_format, localizer, ids=True, yaw=bool(log))
        picture.bearings = bearings_of(localizer.model)
        if live:
            warm_up(localizer, request["sources"])
        # Only now, so that the model loads while a stream is awaited.
        rate, blocks, raw, recording = start()
        if recording:
            from nengo_binloc.localizer.localizer import chosen_for
            from nengo_binloc.readout.request import Request

            localizer = chosen_for(localizer, recording, Request(**request))
        tracker = localizer.tracker(
            rate, window, hop, yaw=log, smoothing=smoothing, events=events, pause=pause, **request
        )
        tracker._examine_raw(raw)
        if output_format == "text":
            setup.note_assumed_head()

        def show(results: Iterable[Any]) -> None:
            for result in results:
                if plot is not None:
                    picture.add(result)
                if events:
                    printer.show_event(name, result)
                elif on_screen:
                    click.echo(f"\r{compass(result, picture.bearings)}\x1b[K", nl=not one_line)
                else:
                    printer.show(
                        {"file": name, "time": result.time}, result, f"{result.time:.3f} s"
                    )

        try:
            for block in blocks:
                show(tracker.feed(block))
            show(tracker.finish())
        finally:  # however the stream ends
            show(tracker.unfinished())
    if one_line:
        click.echo()
    if plot is not None:
        picture.plot(plot)
