"""Printing results as text, JSON or CSV. Each line is flushed whole."""

import csv
import dataclasses
import io
import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli.console import printable

if TYPE_CHECKING:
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
        return ("'" if value.lstrip().startswith(tuple("=+-@")) else "") + printable(value)
    return value


def _fields(source: "Source") -> dict[str, Any]:
    return {key: value for key, value in dataclasses.asdict(source).items() if value is not None}


def describe(source: "Source") -> str:
    """A source in words."""
    side = "left" if source.lateral >= 0.05 else "right" if source.lateral <= -0.05 else "centre"
    return (
        f"azimuth {source.azimuth:.1f}, elevation {source.elevation:.1f}, "
        f"lateral {source.lateral:.1f} ({side}), confidence {source.confidence:.2f}"
        + (", ambiguous: trust only the lateral angle" if source.ambiguous else "")
        + (", steady" if source.steady else "")
        + (f", head {printable(source.head)}" if source.head else "")
    )


class Printer:
    """Prints each result after its ``labels``, such as the file and the time."""

    def __init__(self, output_format: str, with_heads: bool = False) -> None:
        self._format, self._started = output_format, False
        self._columns = [*_COLUMNS, *["head"] * with_heads, "steady"]

    def show(self, labels: Mapping[str, Any], result: "Result", prefix: str) -> None:
        """``prefix`` stands for the labels in the text format."""
        sources = [_fields(source) for source in result.sources]
        if self._format == "json":
            lines = [json.dumps({**labels, "sources": sources})]
        elif self._format == "csv":
            rows = [[*labels.values(), *map(s.get, self._columns)] for s in sources or [{}]]
            header = [] if self._started else [[*labels, *self._columns]]
            lines = [csv_line(row) for row in header + rows]
        else:
            answers = [describe(source) for source in result.sources] or ["no source"]
            lines = [f"{printable(prefix)}: {answer}" for answer in answers]
        self._started = True
        click.echo("\n".join(lines))


def compass(result: "Result", width: int = 37) -> str:
    """One line with a mark at each source's lateral angle, left on the left."""
    cells = ["-"] * width
    cells[width // 2] = "+"
    for source, mark in reversed(list(zip(result.sources, "O" + "o" * width, strict=False))):
        cells[round((90 - source.lateral) / 180 * (width - 1))] = mark
    angles = " ".join(f"{source.lateral:+4.0f}" for source in result.sources) or "   ."
    return f"{result.time:8.2f} s  L {''.join(cells)} R  {angles}"
