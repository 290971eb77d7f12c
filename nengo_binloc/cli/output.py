"""Printing results as text, JSON or CSV. Each line is flushed whole."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli.console import printable

if TYPE_CHECKING:
    from nengo_binloc.acoustics.array_geometry import ArrayGeometry
    from nengo_binloc.acoustics.bearings import Bearings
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


def _doubt(source: "Source", array: "ArrayGeometry | None") -> str:
    """What is known of an ambiguous source."""
    from nengo_binloc.acoustics.array_geometry import Shape
    from nengo_binloc.acoustics.bearings import Cones

    if array is None or (isinstance(array.bearings, Cones) and array.bearings.axis[1] > 0.999):
        if array and array.shape is Shape.UPRIGHT and not source.front_back_known:
            return "it may be in front or behind"
        trusted = "azimuth and the lateral angle" if source.front_back_known else "lateral angle"
        return f"trust only the {trusted}"
    if source.front_back_known:
        is_flat = array.shape is Shape.FLAT
        return "it may be above or below" if is_flat else "trust only the azimuth"
    if array.shape is Shape.LINE:
        angle = 90 - array.bearings.of_one(source.azimuth, source.elevation)
        return f"trust only the angle to the array's axis, {angle:.1f}"
    if array.shape is Shape.UPRIGHT:
        return "it may be on either side of the array's plane"
    return "the azimuth is in doubt"


def describe(source: "Source", array: "ArrayGeometry | None" = None) -> str:
    """A source in words, as two ears or an ``array`` heard it."""
    side = "left" if source.lateral >= 0.05 else "right" if source.lateral <= -0.05 else "centre"
    return (
        f"azimuth {source.azimuth:.1f}, elevation {source.elevation:.1f}, "
        f"lateral {source.lateral:.1f} ({side}), confidence {source.confidence:.2f}"
        + (f", ambiguous: {_doubt(source, array)}" if source.ambiguous else "")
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
        from nengo_binloc.readout.array.array_model import geometry_in

        self._format, self._started = output_format, False
        self._array = geometry_in(localizer.model)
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
            answers = [describe(source, self._array) for source in result.sources] or ["no source"]
            lines = [f"{printable(prefix)}: {answer}" for answer in answers]
        self._started = True
        click.echo("\n".join(lines))

    def show_event(self, file: str, event: "Event", named: bool = False) -> None:
        """One line, after a header if the format has one. Text has the file if it is ``named``."""
        labels = {"file": file, "id": event.id, "start": event.start, "end": event.end}
        if self._format == "json":
            lines = [json.dumps(labels | {k: v for k, v in vars(event).items() if v is not None})]
        elif self._format == "csv":
            row = labels | {column: getattr(event, column) for column in self._columns}
            lines = [csv_line(list(each)) for each in [row] * (not self._started) + [row.values()]]
        elif self._format == "rttm":
            # Fields are parted by white space, so the recording's name may hold none.
            name = "_".join(printable(PurePath(file).stem).split()) or "_"
            times = f"{event.start:.3f} {event.end - event.start:.3f}"
            lines = [f"SPEAKER {name} 1 {times} <NA> <NA> source{event.id} {event.confidence} <NA>"]
        else:
            when = f"{printable(file)}: " * named + f"{event.start:.2f} to {event.end:.2f} s"
            lines = [f"{when}: {describe(event, self._array)}"]
        self._started = True
        click.echo("\n".join(lines))


def compass(result: "Result", bearings: "Bearings", width: int = 37) -> str:
    """One line with a mark at each source's bearing, left on the left.

    For an array that hears all around, both its ends are behind.
    """
    found = [bearings.of_one(source.azimuth, source.elevation) for source in result.sources]
    cells, end = ["-"] * width, 180 if bearings.all_around else 90
    cells[width // 2] = "+"
    for bearing, mark in reversed(list(zip(found, "O" + "o" * width, strict=False))):
        cells[round((end - bearing) / (2 * end) * (width - 1))] = mark
    angles = " ".join(f"{bearing:+4.0f}" for bearing in found) or "   ."
    world = [
        f"{s.world_azimuth:+4.0f}"
        for s in result.sources
        if s.front_back_known and s.world_azimuth is not None
    ]
    angles += "  world " + " ".join(world) if world else ""
    return f"{result.time:8.2f} s  L {''.join(cells)} R  {angles}"
