"""binloc check"""

import json
import shlex
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli import audio, options
from nengo_binloc.cli.console import note, printable

if TYPE_CHECKING:
    from nengo_binloc.localizer.checkup import Checkup

_LIVE_SECONDS = 10.0
_HOLDS = {
    "microphone": "a microphone",
    "empty": "nothing",
    "dead": "noise that no other channel hears",
    "duplicate": "the same signal as an earlier channel",
    "processed": "processed sound",
}


@click.command()
@click.argument("file", required=False)
@click.argument("others", nargs=-1, metavar="")
@audio.join_option
@click.option("--head", metavar="HEAD", help="What you take the microphones to be, as for locate.")
@options.head_rate_option
@options.mirror_option
@click.option(
    "--azimuth",
    type=options.Number(),
    metavar="DEGREES",
    help="Where the talker is, best 0. The skew between two channels is then measured.",
)
@audio.device_option
@audio.live_rate_option
@audio.encoding_option
@audio.input_channels_option
@options.pair_option
@audio.audio_topic_option
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["text", "json"]),
    help="By default text on a terminal, and else one JSON object.",
)
def check(
    file: str | None,
    others: tuple[str, ...],
    join: bool,
    head: str | None,
    head_rate: float | None,
    mirror_head: bool,
    azimuth: float | None,
    device: str | None,
    output_format: str | None,
    **described: Any,
) -> None:
    """Check the microphones, and print the command line to use.

    Talk for ten seconds in an ordinary room, somewhat to one side. FILE is a recording of that, a
    ROS bag, or - for standard input; or give --device.

    \b
    Example:
      binloc check --device default
      binloc check talk.wav --head mics:0.15 --azimuth 0
    """
    from nengo_binloc.acoustics.head import microphones_of
    from nengo_binloc.io.heads.load import is_auto, load_head

    files = () if file is None else (file, *others)
    file = audio.one_input(files, join)
    head = None if is_auto(head) else head
    known = None if head is None else load_head(head, rate=head_rate, mirror=mirror_head)
    array = microphones_of(known) if known else None
    inputs = audio.Inputs(**described, yaw_topic=None, yaw=None, microphones=array)
    card = inputs.card(file, device)
    from nengo_binloc.localizer.checkup import SECONDS, check_excerpt, check_request

    check_request(known, azimuth, inputs.pair)
    if card:
        note(f"Talk for {_LIVE_SECONDS:g} seconds ...")
        excerpt = audio.recorded(card, _LIVE_SECONDS)
    else:
        excerpt = inputs.excerpt(file or "", _LIVE_SECONDS if file == audio.STDIN else SECONDS)
    checkup = check_excerpt(excerpt, known, head, azimuth, inputs.pair)
    command = None
    if checkup.options is not None:
        given: dict[str, Any] = {"--audio-topic": inputs.audio_topic}
        if card:
            channels = inputs.input_channels if inputs.describes_raw else None
            given = {"--device": device, "--rate": inputs.rate, "--input-channels": channels}
        if head in checkup.options:
            given["--head-rate"] = head_rate
        words = ["binloc", *(["track"] if card else ["locate", *map(_as_argument, files)])]
        words += ["--join"] * join
        words += [str(word) for pair in given.items() if pair[1] for word in pair]
        words += checkup.options + ["--mirror-head"] * (mirror_head and head in checkup.options)
        command = shlex.join(words)
    if output_format == "json" or (output_format is None and not sys.stdout.isatty()):
        click.echo(json.dumps(asdict(checkup) | {"command": command}))
    else:
        click.echo("\n".join(map(printable, _report(checkup, command))))


def _as_argument(file: str) -> str:
    return f"./{file}" if file.startswith("-") and file != audio.STDIN else file


def _report(checkup: "Checkup", command: str | None) -> list[str]:
    lines = [
        f"Channel {n}: {_HOLDS[holds]}" + ("" if level is None else f", at {level:.0f} dBFS")
        for n, (holds, level) in enumerate(zip(checkup.channels, checkup.levels, strict=True))
    ]
    if checkup.spacing_interval:
        low, high = checkup.spacing_interval
        lines.append(f"Spacing: {checkup.spacing:.3f} m (90% interval: {low:.3f} to {high:.3f})")
    else:
        lines.append("Spacing: not shown. That takes two bare microphones, and a room's echoes.")
    if checkup.skew is None:
        lines.append("Skew: not measured. That takes two channels, a talker, and --azimuth.")
    else:
        lines.append(f"Skew: {checkup.skew:.6f} s")
    lines += [f"Problem ({each.kind}): {each.message}" for each in checkup.problems]
    lines += [] if checkup.problems else ["No problem was found."]
    return [*lines, f"Use: {command}" if command else "Mend that, and check again."]
