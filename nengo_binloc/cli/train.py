"""binloc train"""

from pathlib import Path
from typing import Any

import click

from nengo_binloc.cli import options
from nengo_binloc.cli.console import note, progress_bar
from nengo_binloc.localizer.registry import MODELS


class _TrainableModel(click.Choice):
    """One of the built-in choices, or a user's own model."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return super().convert(value, param, ctx) if value in MODELS else value


@click.command()
@click.argument("labels", metavar="LABELS.csv|RECORDING")
@click.option("-o", "--output", required=True, metavar="FILE", help="Where to save the model.")
@click.option(
    "--model",
    type=_TrainableModel(
        [
            "duplex",
            "duplex-light",
            "spacemap-gated",
            "spacemap",
            "spacemap-small",
            "spacemap-tiny",
            "synchrony",
        ]
    ),
    default="duplex",
    show_default=True,
    help="synchrony is Goodman and Brette's rule. Name your own as package.module:Class.",
)
@options.yaw_option
@options.yaw_start_option
@click.option(
    "--source-azimuth",
    type=options.Number(),
    metavar="DEGREES",
    help="With --yaw: where the loudspeaker is at yaw 0.  [default: 0]",
)
@options.channels_option
@options.backend_option
@options.seed_option
@options.pair_option
def train(
    labels: str,
    output: str,
    model: str,
    yaw: str | None,
    yaw_start: float | None,
    source_azimuth: float | None,
    channels: int | None,
    backend: str,
    seed: int,
    pair: tuple[int, int] | None,
) -> None:
    """Learn a model from labelled recordings, or from one turn.

    The table has the columns file, azimuth and optionally elevation. File names are relative to
    the table. No head is needed; two seconds of noise from each direction are enough.
    Recordings with more than two channels teach a microphone array.

    With --yaw, give one recording instead: half a minute in which the head turns once around
    before a loudspeaker that plays noise.

    \b
    Example:
      binloc train labels.csv -o robot.binloc
      binloc train spin.wav --yaw spin.csv -o robot.binloc
      binloc locate talk.wav --model robot.binloc
    """
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.io.audio.files import FORMATS
    from nengo_binloc.io.tables.labels import read_labels

    if yaw is None and source_azimuth is not None:
        raise click.UsageError("--source-azimuth is for a recording of a turn. Give --yaw too.")
    if yaw is None and Path(labels).suffix.lower() in FORMATS:
        raise click.UsageError(f"{labels} is a recording. Give its --yaw, or a table of labels.")
    log = options.yaw_log(yaw, yaw_start)
    lessons: Any = labels
    if yaw is None:
        lessons = [(label.path, label.azimuth, label.elevation) for label in read_labels(labels)]
    check_output(output, [labels, *([row[0] for row in lessons] if yaw is None else [yaw])])
    from nengo_binloc.localizer.localizer import Localizer
    from nengo_binloc.readout.array.array_model import geometry_in

    with progress_bar("Training") as progress:
        learned = Localizer.train(
            lessons,
            model,
            backend,
            seed,
            channels,
            pair=pair,
            progress=progress,
            yaw=log,
            source_azimuth=source_azimuth or 0.0,
        )
    learned.save(output)
    source = f"{len(lessons)} recordings" if yaw is None else "one turn"
    taught = f"{len(learned.directions)} directions"
    if array := geometry_in(learned.model):
        shape, width = array.shape.name.lower(), 100 * array.aperture
        taught = f"an array of {len(array.channels)} microphones ({shape}, {width:.1f} cm wide)"
    note(f"Learned {taught} from {source}: {output}")
