"""Printing results as text, JSON or CSV. Each line is flushed whole."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli.console import printable

if TYPE_CHECKING:
    from nengo_binloc.localizer.events import Event
    from nengo_binloc.localizer.localizer import Localizer
    from nengo_binloc.localizer.results import Result, Source

_COLUMNS = ["azimuth", "elevation", "lateral", "confidence", "ambiguous"]


def csv_line(values: Sequence[Any]) -> str:
    """One row, in which a spreadsheet takes no text for a formula."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(map(_cell, values))
    return line.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return ("'" if value.lstrip().startswith(tuple("=+-@")) else "") + printable(
            value, exact=True
        )
    return value


def describe(source: "Source") -> str:
    """A source in words."""
    side = "left" if source.lateral >= 0.05 else "right" if source.lateral <= -0.05 else "centre"
    trusted = "azimuth and the lateral angle" if source.front_back_known else "lateral angle"
    return (
        f"azimuth {source.azimuth:.1f}, elevation {source.elevation:.1f}, "
        f"lateral {source.lateral:.1f} ({side}), confidence {source.confidence:.2f}"
        + (f", ambiguous: trust only the {trusted}" if source.ambiguous else "")
        + (", steady" if source.steady else "")
        + (f", head {printable(source.head)}" if source.head else "")
        + (f", id {source.id}" if source.id is not None else "")
        + (
            f", world azimuth {source.world_azimuth:.1f}"
            if source.world_azimuth is not None
            else ""
        )
        + (f", voice {source.voice:.2f}" if source.voice is not None else "")
    )


class Printer:
    """Prints each result after its ``labels``, such as the file and the time."""

    def __init__(
        self, output_format: str, localizer: "Localizer", *, ids: bool = False, yaw: bool = False
    ) -> None:
        self._format, self._started = output_format, False
        self._columns = [*_COLUMNS, *["head"] * localizer.names_heads, "steady", "front_back_known"]
        self._columns += ["id"] * ids + ["world_azimuth"] * yaw
        self._columns += ["voice"] * localizer.model.tells_voice

    def show(self, labels: Mapping[str, Any], result: "Result", prefix: str) -> None:
        """``prefix`` stands for the labels in the text format."""
        from nengo_binloc.localizer.results import json_line

        if self._format == "json":
            lines = [json_line(labels, result)]
        elif self._format == "csv":
            sources = list(map(vars, result.sources))
            rows = [[*labels.values(), *map(s.get, self._columns)] for s in sources or [{}]]
            header = [] if self._started else [[*labels, *self._columns]]
            lines = [csv_line(row) for row in header + rows]
        else:
            answers = [describe(source) for source in result.sources] or ["no source"]
            lines = [f"{printable(prefix)}: {answer}" for answer in answers]
        self._started = True
        click.echo("\n".join(lines))

    def show_event(self, file: str, event: "Event") -> None:
        """One line, after a header if the format has one."""
        labels = {"file": file, "id": event.id, "start": event.start, "end": event.end}
        if self._format == "json":
            lines = [json.dumps(labels | {k: v for k, v in vars(event).items() if v is not None})]
        elif self._format == "csv":
            row = labels | {column: getattr(event, column) for column in self._columns}
            lines = [csv_line(list(each)) for each in [row] * (not self._started) + [row.values()]]
        else:
            lines = [f"{event.start:.2f} to {event.end:.2f} s: {describe(event)}"]
        self._started = True
        click.echo("\n".join(lines))


def compass(result: "Result", width: int = 37) -> str:
    """One line with a mark at each source's lateral angle, left on the left."""
    cells = ["-"] * width
    cells[width // 2] = "+"
    for source, mark in reversed(list(zip(result.sources, "O" + "o" * width, strict=False))):
        cells[round((90 - source.lateral) / 180 * (width - 1))] = mark
    angles = " ".join(f"{source.lateral:+4.0f}" for source in result.sources) or "   ."
    world = [
        f"{s.world_azimuth:+4.0f}"
        for s in result.sources
        if s.front_back_known and s.world_azimuth is not None
    ]
    angles += "  world " + " ".join(world) if world else ""
    return f"{result.time:8.2f} s  L {''.join(cells)} R  {angles}"
