"""Tables of text, read as people and spreadsheets save them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from nengo_binloc._storage.files import PathLike, check_file
from nengo_binloc.errors import InputError, warn

_DELIMITERS = ",;\t| "
_TITLE_ROWS = 100  # the header is looked for this far down
# If no byte-order mark tells. Another code page can garble only letters, and never a number.
_ENCODINGS = ["utf-8", "windows-1252", "latin-1"]
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?) ?(\D*)")
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{MASCULINE ORDINAL INDICATOR}", "--°")

Rename = Callable[[list[str]], list[str]]
DEGREES = {
    **dict.fromkeys(["°", "deg", "degs", "degree", "degrees"], 1.0),
    **dict.fromkeys(["rad", "rads", "radian", "radians"], math.degrees(1)),
}


class MissingColumnError(InputError):
    """A table that lacks a required column."""


@dataclass(frozen=True)
class Column:
    """A wanted column, headed by its ``name`` or one of its ``aliases``, all in lower case.

    ``units`` are those that a heading, a row of units or a cell may name, each with the factor
    that converts it. Numbers without a unit are taken as they are.
    """

    name: str
    aliases: Sequence[str] = ()
    units: Mapping[str, float] = field(default_factory=dict)
    required: bool = True

    def unit_in(self, heading: str) -> str | None:
        """The unit that a heading of this column names, or ""; None for another column's."""
        for name in (self.name, *self.aliases):
            if heading.startswith(name):
                unit = _unit(heading.removeprefix(name))
                if not unit or unit in self.units:
                    return unit
        return None


@dataclass(frozen=True)
class Row:
    """The wanted cells of one row; ``line`` counts from 1, as an editor does.

    ``factors`` converts each column's numbers, by the unit after them; "" stands for none.
    ``units`` are those that the headings, or a row of units, have named.
    """

    table: str
    line: int
    cells: Mapping[str, str]
    factors: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    def error(self, problem: str) -> InputError:
        """An error that names this row."""
        return InputError(f"{self.table}, row {self.line}: {problem}")

    def text(self, column: str) -> str:
        """A cell that must not be blank."""
        if not self.cells.get(column):
            raise self.error(f"the {column} is missing. Fill it in, or remove the row.")
        return self.cells[column]

    def factor_named(self, column: str) -> float | None:
        """The factor of the unit that the cell or its column names; None if neither does."""
        match = _NUMBER.fullmatch(_heading(self.cells.get(column, "")))
        unit = (match and match[2]) or self.units.get(column)
        return self.factors[column].get(unit) if unit else None

    def number(self, column: str, default: float | None = None) -> float:
        """A finite number with a decimal point or comma; ``default`` stands for a blank."""
        if default is not None and not self.cells.get(column):
            return default
        text = self.text(column)
        plain = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY)).lower()
        match = _NUMBER.fullmatch(plain.removeprefix("'"))
        factor = self.factors[column].get(match[2], math.nan) if match else math.nan
        if not match or not math.isfinite(value := factor * float(match[1].replace(",", "."))):
            raise self.error(f"the {column} {text!r} is not a number. Write it as in -22.5.")
        return value


def read_table(
    path: PathLike, columns: Sequence[Column], rename: Rename = list, others_expected: bool = False
) -> list[Row]:
    """The rows below the header that names the required ``columns``.

    Blank rows and anything above the header are left out; so are other columns, with a warning
    unless they are ``others_expected``. ``rename`` may give the headings other names first.
    """
    name = str(path)
    text = _decode(check_file(path).read_bytes(), name)
    records, start, written, spaced = _below_header(text, columns, name, rename)
    header = rename(written)
    places = _places(header, columns, Row(name, start, {}))
    found = [column for column in columns if column.name in places]
    headed = {c.name: c.unit_in(header[places[c.name]]) or "" for c in found}
    rows, factors, filled = [], _factors(found, headed), set[int]()
    named = headed
    for line, cells in records:
        if _holds_no_data(cells, written):
            continue
        own = {key: cells[at] for key, at in places.items() if at < len(cells)}
        row = Row(name, line, own, factors, named)
        if spaced and len(cells) != len(header):
            raise row.error("it does not have one word for each heading. Separate cells by commas.")
        if any(cells[len(header) :]):
            raise row.error(
                "it has more cells than the header. Put quotes around a cell with a comma in it, "
                "or write decimals with a point."
            )
        if units := _units_given(row, found, headed):
            factors = _factors(found, named := headed | units)
        else:
            rows.append(row)
            filled.update(at for at, cell in enumerate(cells) if cell)
    if not rows:
        raise InputError(f"{name} has no rows below its header. Add some.")
    if not others_expected and (unused := sorted(filled - set(places.values()))):
        listed = ", ".join(repr(header[at]) if header[at] else f"number {at + 1}" for at in unused)
        warn(
            f"{name} has columns that are not used: {listed}. "
            f"Those that are read are named {', '.join(column.name for column in columns)}."
        )
    return rows


def _decode(raw: bytes, name: str) -> str:
    from bs4.dammit import UnicodeDammit

    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a spreadsheet or an archive. Save the table as CSV.")
    text = UnicodeDammit(raw, user_encodings=_ENCODINGS)
    if text.detector.sniffed_encoding not in (None, text.original_encoding):
        raise InputError(f"{name} is damaged or is not text. Save it as UTF-8 CSV.")
    # Joined files have byte-order marks inside, loggers pad with zeros, and DOS ends with Ctrl-Z.
    return re.sub("[\ufeff\0\x1a]", "", text.unicode_markup or "")


def _records(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":  # a unit in brackets stays with its heading
        text = re.sub(
            r"(?m)^#? +| +$| +(?=[(\[])", "", text.replace("\t", " ").replace("\r\n", "\n")
        )
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, [cell.strip().strip("\u200b") for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise Row(name, line, {}).error(f"it is not CSV ({error}). Check its quotes.") from error


def _below_header(
    text: str, columns: Sequence[Column], name: str, rename: Rename
) -> tuple[Iterator[tuple[int, list[str]]], int, list[str], bool]:
    """The records after the header; its line, its headings, and whether spaces separate those."""
    required = [column for column in columns if column.required]
    missing = names = [column.name for column in required]
    for delimiter in _DELIMITERS:
        records = _records(text, delimiter, name)
        for line, cells in records:
            header = [_heading(cell) for cell in cells]
            renamed = rename(header)
            absent = [c.name for c in required if all(c.unit_in(h) is None for h in renamed)]
            if not absent:
                return records, line, header, delimiter == " "
            missing = min(missing, absent, key=len)
            if line >= _TITLE_ROWS:
                break
    raise MissingColumnError(
        f"{name} has no column named {' or '.join(missing)}. "
        f"Start the table with the header {','.join(names)}."
    )


def _heading(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell.translate(_TYPOGRAPHY)).casefold().lstrip("# ")


def _unit(text: str) -> str:
    """A unit without what people put around it, as in "(deg)", "_rad" or " in degrees"."""
    return re.sub(r"^in[ _]", "", text.strip(" _-/.,:()[]"))


def _holds_no_data(cells: list[str], header: list[str]) -> bool:
    """Whether a row is blank but for dashes, repeats the header or is a comment."""
    if cells and cells[0][:1].isdecimal() and cells[0] != header[0]:  # as most rows do
        return False
    headings = [_heading(cell) for cell in cells]
    blank = not any(map(_unit, headings))
    return blank or headings == header or (cells[0][:1] == "#" and not any(cells[1:]))


def _places(header: list[str], columns: Sequence[Column], row: Row) -> dict[str, int]:
    """Where each column is. Its own name goes before an alias, and its own unit before another."""
    places = {}
    for column in columns:
        ranked = sorted(
            ((not heading.startswith(column.name), column.units.get(unit, 1) != 1), at)
            for at, heading in enumerate(header)
            if (unit := column.unit_in(heading)) is not None
        )
        if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
            raise row.error(f"two columns are named {column.name}. Remove or rename one.")
        if ranked:
            places[column.name] = ranked[0][1]
            continue
        # Passing over "elevation (gon)" would put every source at the default.
        alike = "|".join([f"{column.name}[^a-z]", *(rf"{each} ?[(\[]" for each in column.aliases)])
        for heading in filter(re.compile(alike).match, header):
            raise row.error(f"the column {heading!r} is not understood. Name it {column.name}.")
    return places


def _units_given(row: Row, columns: Sequence[Column], headed: Mapping[str, str]) -> dict[str, str]:
    """The units that a row names, if it has nothing else where numbers belong."""
    given = {c.name: _unit(_heading(row.cells.get(c.name, ""))) for c in columns if c.units}
    named = [column for column in columns if given.get(column.name)]
    if any(given[column.name] not in column.units for column in named):
        return {}
    for column in named:
        unit, other = given[column.name], headed[column.name]
        if other and column.units[unit] != column.units[other]:
            raise row.error(f"the {column.name} is in {unit} here, but in {other} in its heading.")
    return {column.name: given[column.name] for column in named}


def _factors(columns: Sequence[Column], units: Mapping[str, str]) -> dict[str, dict[str, float]]:
    return {c.name: {"": c.units.get(units[c.name], 1.0), **c.units} for c in columns}
