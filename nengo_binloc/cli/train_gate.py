"""binloc train-gate"""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import click
from click.core import ParameterSource

from nengo_binloc.cli import options
from nengo_binloc.cli.console import note, progress_bar
from nengo_binloc.localizer.registry import GATED, gate_training


@click.command("train-gate")
@click.argument("data", required=False, metavar="[DATA]")
@click.option("-o", "--output", required=True, metavar="FILE", help="Where to save the gate.")
@click.option(
    "--model",
    type=click.Choice(list(GATED), case_sensitive=False),
    default="duplex",
    show_default=True,
    help="Whose gate to train. The two duplex models share one.",
)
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
    metavar="N",
    help="Scenes to simulate: by default 21000, or 20000 for spacemap-gated.",
)
@click.option(
    "--epochs",
    type=options.POSITIVE,
    default=5,
    metavar="N",
    help="How often each scene is seen: by default 5 times, or 16 for spacemap-gated.",
)
@click.option(
    "--start",
    metavar="FILE|built-in",
    help="A gate to go on training, in place of random weights.",
)
@options.seed_option
def train_gate(
    data: str | None,
    output: str,
    noises: tuple[str, ...],
    model: str,
    scenes: int,
    epochs: float,
    start: str | None,
    seed: int,
) -> None:
    """Train the gate of duplex or spacemap-gated, which decides what to listen to.

    DATA is the folder of sounds, heads and rooms that the manual describes; by default, the one
    that `binloc data fetch` fills. On two cores, duplex takes about an hour and needs the dl
    extra, and spacemap-gated takes 40 minutes. It first says how much memory it needs.

    \b
    Example:
      binloc train-gate --noise motors/ --start built-in -o robot.gate
      binloc locate talk.wav --gate robot.gate --voice
      binloc train-gate --model spacemap-gated -o map.gate
    """
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.datasets.folder import data_folder

    check_output(output, noises)
    training, bars = gate_training(model), {}
    source = click.get_current_context().get_parameter_source
    asked: dict[str, Any] = {"scenes": scenes, "epochs": epochs, "seed": seed, "start": start}
    given = {
        name: own for name, own in asked.items() if source(name) is not ParameterSource.DEFAULT
    }
    schedule = replace(training.USUAL, **given)
    note(
        f"Training on {schedule.scenes} scenes needs up to {training.memory(schedule) / 1e9:.0f} "
        "GB of memory. Fewer than 7500 --scenes need less."
    )
    with ExitStack() as stack:

        def progress(stage: str, share: float) -> None:
            if stage not in bars:
                stack.close()
                note(f"{stage} ...")
                bars[stage] = stack.enter_context(progress_bar(stage))
            bars[stage](share)

        training.train_gate(data or data_folder(), noises, output, schedule, progress)
    used = f"--model {model} " * (model != "duplex") + f"--gate {output}"
    note(f"Saved the gate as {output}. Next: binloc locate YOUR_RECORDING.wav {used}")
