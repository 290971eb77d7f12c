"""binloc evaluate"""

import dataclasses
import json
import math
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from nengo_binloc.cli import options
from nengo_binloc.cli.console import note, progress_bar
from nengo_binloc.cli.output import csv_line
from nengo_binloc.localizer.registry import names_a_file

if TYPE_CHECKING:
    from nengo_binloc.evaluation.evaluate import Evaluation
    from nengo_binloc.evaluation.evaluate_track import TrackEvaluation
    from nengo_binloc.evaluation.metrics import Score

    Scored = Evaluation | TrackEvaluation

# The options that only one of the two kinds of evaluation has.
_OF_A_TRACK = ("window", "hop", "smoothing", "sources", "voice", "ignore")
_OF_TRIALS = (
    *("labels", "sounds", "trials", "duration", "snr", "scene", "reverberation"),
    *("render_head", "render_head_rate", "mirror_render_head"),
)


@click.command()
@click.argument("table", metavar="[LABELS.csv | RECORDING]", required=False)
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
@click.option("--truth", metavar="FILE", help="Score the track of RECORDING against this table.")
@options.window_option
@options.hop_option
@options.smoothing_option
@options.sources_option
@options.voice_option
@options.ignore_option
@click.option("--baselines/--no-baselines", default=True, help="Also score non-spiking methods.")
@options.pair_option
@options.format_option
@options.plot_option
def evaluate(
    setup: options.Setup,
    table: str | None,
    labels: str | None,
    truth: str | None,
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
    built-in head and synthetic sounds. --model package.module:function scores a method of your own
    on the same trials.

    With --truth, it tracks one RECORDING instead. The truth has the columns time and azimuth, and
    id for several sources. The options from --window to --voice belong to this.

    \b
    Example:
      binloc evaluate --head subject.sofa --sounds speech/ --snr 10 --plot confusion.png
      binloc evaluate --head mics:0.15 --scene fan --reverberation 0.5
      binloc evaluate labels.csv --model robot.binloc --format json
      binloc evaluate walk.wav --truth walk.csv --plot walk.png
    """
    context = click.get_current_context()
    given = [p for p in context.command.params if _was_given(context, p)]
    for option in given:
        if option.name in (_OF_TRIALS if truth else _OF_A_TRACK):
            how = "has no effect with" if truth else "needs"
            raise click.UsageError(f"{option.opts[0]} {how} --truth.")
    tracking = {name: choices.pop(name) for name in _OF_A_TRACK}
    if truth is not None:
        if table is None:
            raise click.UsageError("--truth needs the RECORDING that it is the truth of.")
        tracking = {p.name: tracking[p.name] for p in given if p.name in _OF_A_TRACK}
        tracking |= {"pair": choices["pair"], "baselines": choices["baselines"]}
        _evaluate_track(setup, table, truth, output_format, plot, tracking)
        return
    if table is not None and labels is not None:
        raise click.UsageError("Give the labels table once: as the argument or as --labels.")
    if render_head is None and (render_head_rate or mirror_render_head):
        raise click.UsageError("--render-head-rate and --mirror-render-head need a --render-head.")
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.io.heads.load import load_head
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
    model = setup.localizer() if setup.gate or setup.model_class else setup.model
    with progress_bar("Evaluating") as progress:
        choices |= {"progress": progress, "notify": note}
        result = run(heads, model, labels=labels, render_head=other, **choices)
    _show(result, output_format, plot)


def _was_given(context: click.Context, option: click.Parameter) -> bool:
    return context.get_parameter_source(option.name or "") is not ParameterSource.DEFAULT


def _evaluate_track(
    setup: options.Setup,
    recording: str,
    truth: str,
    output_format: str,
    plot: str | None,
    tracking: dict[Any, Any],
) -> None:
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.evaluation.evaluate_track import evaluate_track
    from nengo_binloc.plotting.figures import check_figure_path

    if plot is not None:
        check_figure_path(plot)
        check_output(plot, [*setup.inputs, recording, truth])
    if (
        names_a_file(setup.model)
        and not (setup.heads or setup.microphones)
        and tracking["baselines"]
    ):
        note("No --head was given: the baseline uses the built-in KEMAR head.")
    head, localizer = setup.loaded_heads[0], setup.localizer()
    with progress_bar("Tracking") as progress:
        result = evaluate_track(recording, truth, head, localizer, progress=progress, **tracking)
    _show(result, output_format, plot)


def _show(result: "Scored", output_format: str, plot: str | None) -> None:
    click.echo("\n".join({"text": _text, "json": _json, "csv": _csv}[output_format](result)))
    if plot is not None:
        result.plot(plot)


def _spikes(result: "Scored", method: str) -> bool:
    return method == result.model and getattr(result, "spiking", True)


def _plain(score: "Score") -> dict[str, Any]:
    """Rounded, and with None for NaN, which JSON lacks."""
    fields = dataclasses.asdict(score)
    for key in ("value", "low", "high"):
        fields[key] = None if math.isnan(fields[key]) else round(fields[key], 3)
    return fields


def _json(result: "Scored") -> list[str]:
    return [
        json.dumps(
            {
                "method": method,
                "spiking": _spikes(result, method),
                "trials": len(result.truth),
                "scores": {name: _plain(score) for name, score in scores.items()},
            }
        )
        for method, scores in result.scores.items()
    ]


def _csv(result: "Scored") -> list[str]:
    return ["method,spiking,measure,value,low,high,unit,trials"] + [
        csv_line([method, _spikes(result, method), name, *_plain(score).values()])
        for method, scores in result.scores.items()
        for name, score in scores.items()
    ]


def _text(result: "Scored") -> list[str]:
    from nengo_binloc.evaluation.evaluate import Evaluation
    from nengo_binloc.evaluation.metrics import MEASURES
    from nengo_binloc.evaluation.track_metrics import TRACK_MEASURES

    methods, measures, unit = list(result.scores), MEASURES, "trials"
    footnote = "In brackets: 95% confidence intervals. -: no trial counts for it."
    if not isinstance(result, Evaluation):
        measures, unit = TRACK_MEASURES, f"windows, {sum(~result.loud)} in pauses"
        footnote = "In a pause nothing can be missed. The baseline is told when sources sound."
    kinds = ["spiking" if _spikes(result, method) else "non-spiking" for method in methods]
    rows = [["", *methods], [f"{len(result.truth)} {unit}", *kinds]]
    for name, title in measures.items():
        if result.all_around:
            title = title.replace("folded ", "").replace("lateral within", "azimuth within")
        rows.append([title, *(_cell(result.scores[method][name]) for method in methods)])
    return [*aligned(rows), footnote]


def _cell(score: "Score") -> str:
    if score.trials == 0:
        return "-"
    interval = "" if math.isnan(score.low) else f" [{score.low:.1f}, {score.high:.1f}]"
    return f"{score.value:.{1 if score.unit else 0}f}{interval}"


def aligned(rows: list[list[str]]) -> list[str]:
    """A table's lines, with its columns padded."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
