"""binloc evaluate"""

import dataclasses
import json
import math
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli import options
from nengo_binloc.cli.console import note, progress_bar
from nengo_binloc.cli.output import csv_line

if TYPE_CHECKING:
    from nengo_binloc.evaluation.evaluate import Evaluation
    from nengo_binloc.evaluation.metrics import Score


@click.command()
@click.argument("table", metavar="[LABELS.csv]", required=False)
@options.localizer_options
@click.option("--labels", metavar="FILE", help="The labels table, as an option.")
@click.option("--sounds", multiple=True, metavar="DIR", help="Sounds to render; repeatable.")
@click.option("--trials", type=click.IntRange(min=1), metavar="N", help="How many (200).")
@click.option("--duration", type=options.POSITIVE, metavar="S", help="Of each sound (0.5).")
@click.option("--snr", type=options.Number(), metavar="DB", help="Add white noise to each ear.")
@click.option("--render-head", metavar="HEAD", help="Render through this head or room instead.")
@click.option("--render-head-rate", type=options.POSITIVE, metavar="HZ", help="As --head-rate.")
@click.option("--mirror-render-head", is_flag=True, help="As --mirror-head.")
@click.option(
    "--scene",
    metavar="NAME",
    help="Add to each trial: hiss, quiet-fan, fan, loud-fan, hum, clap (in place of the sounds), "
    "weak-microphone or reversed-microphone.",
)
@click.option("--reverberation", type=options.POSITIVE, metavar="S", help="Of a simulated room.")
@click.option("--baselines/--no-baselines", default=True, help="Also score non-spiking methods.")
@options.pair_option
@options.format_option
@options.plot_option
def evaluate(
    setup: options.Setup,
    table: str | None,
    labels: str | None,
    render_head: str | None,
    render_head_rate: float | None,
    mirror_render_head: bool,
    output_format: str,
    plot: str | None,
    **choices: Any,
) -> None:
    """Score a model beside non-spiking baselines.

    The trials are the recordings in a labels table (columns file, azimuth and optionally
    elevation), or else sounds rendered from the head's directions. With no data, it uses the
    built-in head and synthetic sounds.

    \b
    Example:
      binloc evaluate --head subject.sofa --sounds speech/ --snr 10 --plot confusion.png
      binloc evaluate --head mics:0.15 --scene fan --reverberation 0.5
      binloc evaluate labels.csv --model robot.binloc --format json
    """
    if table is not None and labels is not None:
        raise click.UsageError("Give the labels table once: as the argument or as --labels.")
    if render_head is None and (render_head_rate or mirror_render_head):
        raise click.UsageError("--render-head-rate and --mirror-render-head need a --render-head.")
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.acoustics.load import load_head
    from nengo_binloc.plotting.figures import check_figure_path

    labels = labels if table is None else table
    if plot is not None:
        check_figure_path(plot)
        check_output(plot, [*setup.inputs, *filter(None, [labels, render_head])])
    heads = setup.loaded_heads if setup.heads or setup.head_rate or setup.mirror_head else None
    other = None
    if render_head is not None:
        other = load_head(render_head, rate=render_head_rate, mirror=mirror_render_head)
    from nengo_binloc.evaluation.evaluate import evaluate as run

    choices |= {"backend": setup.backend, "channels": setup.channels, "seed": setup.seed}
    model = setup.model if setup.gate is None else setup.localizer()
    with progress_bar("Evaluating") as progress:
        choices |= {"progress": progress, "notify": note}
        result = run(heads, model, labels=labels, render_head=other, **choices)
    click.echo("\n".join({"text": _text, "json": _json, "csv": _csv}[output_format](result)))
    if plot is not None:
        result.plot(plot)


def _plain(score: "Score") -> dict[str, Any]:
    """Rounded, and with None for NaN, which JSON lacks."""
    fields = dataclasses.asdict(score)
    for key in ("value", "low", "high"):
        fields[key] = None if math.isnan(fields[key]) else round(fields[key], 3)
    return fields


def _json(result: "Evaluation") -> list[str]:
    return [
        json.dumps(
            {
                "method": method,
                "spiking": method == result.model,
                "trials": len(result.truth),
                "scores": {name: _plain(score) for name, score in scores.items()},
            }
        )
        for method, scores in result.scores.items()
    ]


def _csv(result: "Evaluation") -> list[str]:
    return ["method,spiking,measure,value,low,high,unit,trials"] + [
        csv_line([method, method == result.model, name, *_plain(score).values()])
        for method, scores in result.scores.items()
        for name, score in scores.items()
    ]


def _text(result: "Evaluation") -> list[str]:
    from nengo_binloc.evaluation.metrics import MEASURES

    methods = list(result.scores)
    kinds = ["spiking" if method == result.model else "non-spiking" for method in methods]
    rows = [["", *methods], [f"{len(result.truth)} trials", *kinds]]
    for name, title in MEASURES.items():
        rows.append([title, *(_cell(result.scores[method][name]) for method in methods)])
    return [*aligned(rows), "In brackets: 95% confidence intervals. -: no trial counts for it."]


def _cell(score: "Score") -> str:
    if score.trials == 0:
        return "-"
    interval = "" if math.isnan(score.low) else f" [{score.low:.1f}, {score.high:.1f}]"
    return f"{score.value:.1f}{interval}"


def aligned(rows: list[list[str]]) -> list[str]:
    """A table's lines, with its columns padded."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
