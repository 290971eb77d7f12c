"""binloc export"""

import dataclasses

import click
from click.core import ParameterSource

from nengo_binloc.cli import options
from nengo_binloc.cli.console import note


@click.command()
@click.option(
    "--to", type=click.Choice(["c", "nir"], case_sensitive=False), required=True, help="The format."
)
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write.")
@options.localizer_options
@click.option("--window", type=options.POSITIVE, metavar="S", help="C: seconds per answer (0.2).")
@options.hop_option
@click.option(
    "--dt",
    type=options.POSITIVE,
    metavar="S",
    help="NIR: the importer's step, if it is fixed; 0.0001 for snnTorch.",
)
@options.voice_option
def export(
    setup: options.Setup, to: str, output: str, voice: bool, **settings: float | None
) -> None:
    """Write a model as C for a microcontroller, or as a NIR graph.

    The model must have a map of direction neurons, and spacemap-gated is the best. Without
    --model, it is spacemap-gated for --voice, and otherwise spacemap-small.

    \b
    Example:
      binloc export --to c --model spacemap-gated --head mics:0.15 -o ears && make -C ears
      binloc export --to nir --voice --head mics:0.15 -o graph
    """
    if click.get_current_context().get_parameter_source("model") is ParameterSource.DEFAULT:
        setup = dataclasses.replace(setup, model="spacemap-gated" if voice else "spacemap-small")
    localizer = setup.localizer()
    setup.warn_of_unused_head()
    localizer.export(output, to, voice=voice, **settings)
    then = f"Build it with: make -C {output}" if to == "c" else "export.json describes model.nir."
    note(f"Wrote {localizer.model.name}, for {localizer.network.rate} Hz, to {output}. {then}")
