"""The table that gives the direction of each of a set of recordings."""

import os
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from nengo_binloc._storage.files import PathLike, check_file, expanded
from nengo_binloc.acoustics.directions import wrap_azimuth
from nengo_binloc.errors import InputError
from nengo_binloc.io.tables.reader import DEGREES, Column, Row, read_table

AZIMUTH = Column("azimuth", ["az", "azi", "azim", "azimuth angle", "azimuth_angle"], DEGREES)
ELEVATION = Column(
    "elevation", ["el", "ele", "elev", "elevation angle", "elevation_angle"], DEGREES, False
)

_COLUMNS = [
    Column("file", ["filename", "file name", "file_name", "path", "filepath", "file_path", "wav"]),
    AZIMUTH,
    ELEVATION,
]
_MOST_REPORTED = 10  # bad rows in one message
_ROUNDING = 0.05  # degrees by which a rounded number of radians may pass the end of a range


@dataclass(frozen=True)
class Label:
    """A recording and the direction of its source, in degrees."""

    path: Path
    azimuth: float
    elevation: float = 0.0


def read_labels(path: PathLike) -> list[Label]:
    """Read the columns ``file`` (relative to the table), ``azimuth`` and optional ``elevation``.

    Missing files and bad angles are reported together, each with its row.
    """
    labels, problems = [], []
    for row in read_table(path, _COLUMNS):
        try:
            labels.append(Label(_file(row, Path(expanded(path)).parent), *direction_in(row)))
        except InputError as error:
            problems.append(str(error))
    if len(problems) > _MOST_REPORTED:
        problems[_MOST_REPORTED:] = [f"And {len(problems) - _MOST_REPORTED} more bad rows."]
    if problems:
        raise InputError("\n".join(problems))
    return labels


def direction_in(row: Row) -> tuple[float, float]:
    """The azimuth and elevation in a row of a table with those columns."""
    return _azimuth(row), _elevation(row)


def _file(row: Row, folder: Path) -> Path:
    written = row.text("file")
    # A table from Windows has backslashes, and macOS spells accents as separate marks.
    plain = written.replace("\\", "/").replace("\N{NO-BREAK SPACE}", " ")
    for name in [
        written,
        expanded(written),
        *(unicodedata.normalize(form, plain) for form in ("NFC", "NFD")),
    ]:
        if os.path.lexists(folder / name):
            try:
                check_file(folder / name)
            except InputError as error:
                raise row.error(str(error)) from error
            return folder / name
    hint = "" if written.isascii() else " If the name looks garbled, save the table as UTF-8."
    raise row.error(
        f"the file {written!r} does not exist. Names are relative to the table's folder.{hint}"
    )


def _azimuth(row: Row) -> float:
    azimuth = row.number("azimuth")
    if abs(azimuth) > 360 + _ROUNDING:
        raise row.error(f"the azimuth {azimuth:g} is out of range. Give degrees, -360 to 360.")
    return float(wrap_azimuth(azimuth))


def _elevation(row: Row) -> float:
    elevation = row.number("elevation", default=0.0)
    if 270 <= elevation <= 360:  # below the horizon, as LISTEN writes it
        return elevation - 360
    if abs(elevation) > 90 + _ROUNDING:
        raise row.error(f"the elevation {elevation:g} is out of range. Give degrees, -90 to 90.")
    return min(max(elevation, -90.0), 90.0)
