"""binloc train"""

import click

from nengo_binloc.cli import options
from nengo_binloc.cli.console import note, progress_bar


@click.command()
@click.argument("labels", metavar="LABELS.csv")
@click.option("-o", "--output", required=True, metavar="FILE", help="Where to save the model.")
@click.option(
    "--model",
    type=click.Choice(["duplex", "synchrony"]),
    default="duplex",
    show_default=True,
    help="synchrony is Goodman and Brette's rule.",
)
@options.channels_option
@options.backend_option
@options.seed_option
@options.pair_option
def train(
    labels: str,
    output: str,
    model: str,
    channels: int | None,
    backend: str,
    seed: int,
    pair: tuple[int, int] | None,
) -> None:
    """Learn a model from labelled recordings.

    The table has the columns file, azimuth and optionally elevation. File names are relative to
    the table. No head is needed; two seconds of noise from each direction are enough.

    \b
    Example:
      binloc train labels.csv -o robot.binloc
      binloc locate talk.wav --model robot.binloc
    """
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.acoustics.labels import read_labels

    rows = [(label.path, label.azimuth, label.elevation) for label in read_labels(labels)]
    check_output(output, [labels, *(row[0] for row in rows)])
    from nengo_binloc.localizer.localizer import Localizer

    with progress_bar("Training") as progress:
        learned = Localizer.train(
            rows, model, backend, seed, channels, pair=pair, progress=progress
        )
    learned.save(output)
    note(f"Learned {len(learned.directions)} directions from {len(rows)} recordings: {output}")
