"""Tables of text, read as people and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.checks import check_file
from nengo_binloc.errors import InputError

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 100  # the header is looked for this far down
_MARKS = [  # UTF-32 first: its little-endian mark begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
]
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?) ?(?:°|deg|degrees?)?")
_DEGREES = re.compile(r"[ _]*[(\[]?(?:°|deg|degrees?)[)\]]?$")
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{MASCULINE ORDINAL INDICATOR}", "--°")


@dataclass(frozen=True)
class Row:
    """The wanted cells of one row; ``line`` counts from 1, as an editor does."""

    table: str
    line: int
    cells: Mapping[str, str]

    def error(self, problem: str) -> InputError:
        """An error that names this row."""
        return InputError(f"{self.table}, row {self.line}: {problem}")

    def text(self, column: str) -> str:
        """A cell that must not be blank."""
        if not self.cells.get(column):
            raise self.error(f"the {column} is missing. Fill it in, or remove the row.")
        return self.cells[column]

    def number(self, column: str, default: float | None = None) -> float:
        """A finite number with a decimal point or comma; ``default`` stands for a blank."""
        if default is not None and not self.cells.get(column):
            return default
        text = self.text(column)
        plain = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY)).lower()
        match = _NUMBER.fullmatch(plain.removeprefix("'"))
        if not match or not math.isfinite(value := float(match[1].replace(",", "."))):
            raise self.error(f"the {column} {text!r} is not a number. Write it as in -22.5.")
        return value


def read_table(path: PathLike, required: Sequence[str], optional: Sequence[str] = ()) -> list[Row]:
    """The rows below the header that names the ``required`` columns (given in lower case).

    Other columns, blank rows and anything above the header are left out.
    """
    check_file(path)
    name = str(path)
    records, start, header = _below_header(_decode(Path(path).read_bytes(), name), required, name)
    columns = _columns(header, [*required, *optional], Row(name, start, {}))
    rows = []
    for line, cells in records:
        if _holds_no_data(cells, header):
            continue
        row = Row(name, line, {key: cells[at] for key, at in columns.items() if at < len(cells)})
        if any(cells[len(header) :]):
            raise row.error(
                "it has more cells than the header. Put quotes around a cell with a comma in it, "
                "or write decimals with a point."
            )
        rows.append(row)
    if not rows:
        raise InputError(f"{name} has no rows below its header. Add some.")
    return rows


def _decode(raw: bytes, name: str) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a spreadsheet or an archive. Save the table as CSV.")
    encoding = next((encoding for marks, encoding in _MARKS if raw.startswith(marks)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{name} is damaged or is not text. Save it as UTF-8 CSV.") from error
        # What Excel saves in the West. Another code page can garble only letters, never a number.
        text = raw.decode("cp1252", errors="replace")
    # Joined files have byte-order marks inside, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def _records(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, [cell.strip().strip("\u200b") for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise Row(name, line, {}).error(f"it is not CSV ({error}). Check its quotes.") from error


def _below_header(
    text: str, required: Sequence[str], name: str
) -> tuple[Iterator[tuple[int, list[str]]], int, list[str]]:
    """The records after the header, the header's line, and its headings."""
    missing = list(required)
    for delimiter in _DELIMITERS:
        records = _records(text, delimiter, name)
        for line, cells in records:
            header = [_heading(cell) for cell in cells]
            absent = [column for column in required if column not in header]
            if not absent:
                return records, line, header
            missing = min(missing, absent, key=len)
            if line >= _TITLE_ROWS:
                break
    raise InputError(
        f"{name} has no column named {' or '.join(missing)}. "
        f"Start the table with the header {','.join(required)}."
    )


def _heading(cell: str) -> str:
    return _DEGREES.sub("", unicodedata.normalize("NFKC", cell).casefold().lstrip("# "))


def _holds_no_data(cells: list[str], header: list[str]) -> bool:
    """Whether a row is blank, gives units, repeats the header or is a comment."""
    headings = [_heading(cell) for cell in cells]
    return not any(headings) or headings == header or (cells[0][:1] == "#" and not any(cells[1:]))


def _columns(header: list[str], wanted: list[str], row: Row) -> dict[str, int]:
    for column in wanted:
        if header.count(column) > 1:
            raise row.error(f"two columns are named {column}. Remove or rename one.")
        # Passing over "elevation (rad)" would silently put every source at the default.
        alike = [heading for heading in header if re.match(rf"{column}[^a-z]", heading)]
        if alike and column not in header:
            raise row.error(f"the column {alike[0]!r} is not understood. Name it {column}.")
    return {column: header.index(column) for column in wanted if column in header}
