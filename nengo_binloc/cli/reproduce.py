"""binloc reproduce"""

import dataclasses
import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli import options
from nengo_binloc.cli.console import note, printable, progress_bar
from nengo_binloc.cli.evaluate import aligned
from nengo_binloc.cli.output import csv_line
from nengo_binloc.evaluation.settings import Settings, check_settings
from nengo_binloc.evaluation.verdicts import Claim, Finding, shown, shown_interval
from nengo_binloc.localizer.registry import PAPERS

if TYPE_CHECKING:
    from nengo_binloc.evaluation.report import Reproduction


@click.command(epilog="\b\nNAME is one of:\n  " + "\n  ".join(PAPERS))
@click.argument("name", metavar="NAME", type=click.Choice(list(PAPERS)))
@click.option("-o", "--output", required=True, metavar="DIR", help="Where to write the results.")
@click.option("--quick", is_flag=True, help="Fewer trials, and provisional verdicts.")
@click.option(
    "--head",
    "heads",
    multiple=True,
    metavar="HEAD",
    help="As for binloc locate. goodman-brette-2010 takes two, and wall-2012 several.",
)
@options.head_rate_option
@options.mirror_option
@click.option("--sounds", multiple=True, metavar="DIR", help="One kind of sounds; repeatable.")
@click.option("--gains", metavar="CSV", help="For wall-2012: each ear's gains, in place of a head.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster.")
@options.seed_option
@options.format_option
def reproduce(name: str, output: str, output_format: str, **choices: Any) -> None:
    """Run a paper's experiments.

    Writes the figures, results.json and report.html: our numbers beside the paper's, and a verdict
    on each of its claims. Given no data, it uses what `binloc data fetch` has downloaded, or else
    the built-in head and synthetic sounds. After an interruption, the same command resumes.

    \b
    Example:
      binloc reproduce liu-2008 -o liu --quick
      binloc reproduce goodman-brette-2010 -o goodman --head subject.sofa --sounds speech/
    """
    settings = Settings(**choices)
    check_settings(PAPERS[name], settings)
    from nengo_binloc.evaluation.reproduction import reproduce as run

    try:
        with _stages() as progress:
            result = run(name, output, settings, progress=progress, notify=note)
    except KeyboardInterrupt:
        note("Interrupted. The finished jobs are kept, and the same command resumes.")
        raise
    click.echo("\n".join(_lines(result, output_format)))
    note(f"Wrote {len(result.plots)} figures, results.json and {Path(output, 'report.html')}")


@contextmanager
def _stages() -> Iterator[Callable[[str, int, int], None]]:
    """A line as each stage starts, which is all that a log gets, and a bar on a terminal."""
    bars: dict[tuple[str, int], Callable[[float], None]] = {}
    with ExitStack() as stack:

        def update(label: str, done: int, total: int) -> None:
            if (label, total) not in bars:
                stack.close()
                bars.clear()
                earlier = f", {done} done earlier" if done else ""
                note(f"{label}: {total} job{'s' * (total != 1)}{earlier}")
                bars[label, total] = stack.enter_context(progress_bar(label))
            bars[label, total](done / max(total, 1))

        yield update


def _lines(result: "Reproduction", output_format: str) -> list[str]:
    if output_format == "json":
        return [json.dumps(dataclasses.asdict(finding)) for finding in result.figures]
    if output_format == "csv":
        return [
            "name,ours,paper,unit,trials,note,controls,interval,label",
            *map(_csv, result.figures),
        ]
    rows = [row for finding in result.figures for row in _rows(finding)]
    cells = [[printable(shown(cell)) for cell in row] for row in rows]
    verdicts = list(map(_verdict, result.claims))
    table = aligned([["name", "ours", "paper", "unit", "trials", "95% interval"], *cells])
    return [*table, "", *verdicts] if verdicts else table


def _verdict(claim: Claim) -> str:
    return f"{claim.verdict}{' (our extension)' * claim.extension}: {claim.claim}"


def _csv(finding: Finding) -> str:
    *cells, controls, interval, label = dataclasses.asdict(finding).values()
    return csv_line([*cells, *(json.dumps(x) if x else "" for x in (controls, interval)), label])


def _rows(finding: Finding) -> Iterator[list[Any]]:
    unit, interval = finding.unit, shown_interval(finding.interval)
    yield [finding.name, finding.ours, finding.paper, unit, finding.trials, interval]
    for each in finding.controls:
        interval = shown_interval(each.interval)
        yield [f"  control: {each.name}", each.ours, None, unit, each.trials, interval]
