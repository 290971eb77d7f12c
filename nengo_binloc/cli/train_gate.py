"""binloc train-gate"""

from contextlib import ExitStack

import click

from nengo_binloc.cli import options
from nengo_binloc.cli.console import note, progress_bar


@click.command("train-gate")
@click.argument("data", envvar="BINLOC_DATA", metavar="DATA")
@click.option("-o", "--output", required=True, metavar="FILE", help="Where to save the gate.")
@click.option(
    "--noise",
    "noises",
    multiple=True,
    metavar="PATH",
    help="A recording without speech, or a folder of them, to train on too. May be repeated.",
)
@click.option(
    "--scenes",
    type=click.IntRange(min=1),
    default=21000,
    show_default=True,
    metavar="N",
    help="Scenes to simulate.",
)
@click.option(
    "--epochs",
    type=options.POSITIVE,
    default=5,
    show_default=True,
    metavar="N",
    help="How often each scene is seen.",
)
@click.option(
    "--start",
    metavar="FILE|built-in",
    help="A gate to go on training, in place of random weights.",
)
@options.seed_option
def train_gate(
    data: str,
    output: str,
    noises: tuple[str, ...],
    scenes: int,
    epochs: float,
    start: str | None,
    seed: int,
) -> None:
    """Train the gate of duplex, which decides what to listen to.

    DATA is the folder of sounds, heads and rooms that the manual describes; by default, the one
    that BINLOC_DATA names. This needs the dl extra, and about an hour on two cores. It first
    says how much memory it needs.

    \b
    Example:
      binloc train-gate ~/binloc-data --noise motors/ --start built-in -o robot.gate
      binloc locate talk.wav --gate robot.gate --voice
    """
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.localizer.registry import gate_training

    check_output(output, noises)
    training, bars = gate_training(), {}
    schedule = training.Schedule(scenes, epochs, seed, start)
    note(
        f"Training on {scenes} scenes needs up to {schedule.memory / 1e9:.0f} GB of memory. "
        "Fewer than 7500 --scenes need less."
    )
    with ExitStack() as stack:

        def progress(stage: str, share: float) -> None:
            if stage not in bars:
                stack.close()
                note(f"{stage} ...")
                bars[stage] = stack.enter_context(progress_bar(stage))
            bars[stage](share)

        training.train_gate(data, noises, output, schedule, progress)
    note(f"Saved the gate as {output}. Next: binloc locate YOUR_RECORDING.wav --gate {output}")
