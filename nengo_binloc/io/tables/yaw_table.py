"""The times and yaws in a table, in seconds and degrees."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from dateutil.parser import parse

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.attitude import Attitude, Reading
from nengo_binloc.errors import InputError, warn
from nengo_binloc.io.tables import yaw_headings as headings
from nengo_binloc.io.tables.reader import Column, MissingColumnError, Row, read_table
from nengo_binloc.io.tables.yaw_headings import ORIENTATION, TIME, YAW

_UNKNOWN = re.compile(r"|[-+]?\.?nan|#?n/?a|null|none", re.I)
_CLOCK = re.compile(r"\d:\d\d:\d\d")
_OF_A_STAMP = [headings.NANOSECONDS, headings.DATE]
_OF_AN_IMU = [*headings.RATES, *headings.FORCE, headings.FRAME, headings.WORLD]
_UNMISSED = 1.0  # s of rows without a yaw that are bridged without a warning
_RADIAN_TURN = 0.5  # a smaller change is as likely the drift of a head that stands still
_FEW_TURNS, _FASTEST, _BRISK = 30.0, 10.0, 4.0  # rad, and rad/s


class YawTable(NamedTuple):
    """``rows`` of (time, yaw), and the seconds in the ``unit`` of time, if the table names it.

    ``first`` is the time of its first row, even if the sensor had no yaw yet.
    """

    rows: np.ndarray
    first: float
    unit: float | None = None


def read_yaw_table(path: PathLike) -> YawTable:
    """Rows whose yaw is blank or not a number are left out."""
    rows = _rows(path)
    oriented = ORIENTATION[0] in rows[0].factors
    # A yaw beside a quaternion may be the corrected one, but phones leave out that it is radians.
    if oriented and "yaw" in rows[0].factors:
        yaws = [row.number("yaw") for row in rows if _has(row, ["yaw"])]
        oriented = not yaws or max(map(abs, yaws)) <= 2 * math.pi + 0.01 or _in_radians(rows[0])
    wanted = ORIENTATION if oriented else ["yaw"]
    # A plotter leaves the cells blank in the rows of other topics.
    own = [row for row in rows if _has(row, ["time"]) and row.cells.get(wanted[0])]
    timed = sorted(((_time(row), row) for row in own), key=lambda each: each[0])
    first, unit = (timed[0][0], own[0].factor_named("time")) if own else (0.0, None)
    scale = seconds_per_unit(first) if unit is None else 1.0
    known = [row for _, row in timed if _has(row, wanted)]
    times = [scale * time for time, row in timed if _has(row, wanted)]
    if oriented:
        attitude = Attitude(str(path))
        found = [attitude.yaw(t, _reading(row)) for t, row in zip(times, known, strict=True)]
    else:
        found = [row.number("yaw") for row in known]
    table = np.array([(t, yaw) for t, yaw in zip(times, found, strict=True) if yaw is not None])
    if not len(table):
        raise InputError(f"{path} has no row with both a time and a yaw. Export it again.")
    if len(table) < len(rows) and (hole := np.diff(table[:, 0]).max(initial=0)) > max(
        _UNMISSED, 3 * _step(table)
    ):
        warn(f"{path} has no yaw for {hole:.1f} s, in which the head is taken to turn evenly.")
    if not oriented and known[0].factor_named("yaw") in (None, -1) and _seem_radians(table):
        warn(
            f"{path} turns by only {np.ptp(table[:, 1]):.1f} degrees. If it holds radians, name "
            "the column yaw_rad; if not, yaw_deg."
        )
    return YawTable(table, scale * first, unit)


def seconds_per_unit(stamp: float) -> float:
    """The unit in which a stamp is a date from 2001 to 2096, counted from 1970; else 1."""
    return next((unit for unit in (1e-3, 1e-6, 1e-9) if is_a_date(stamp * unit)), 1.0)


def is_a_date(seconds: float) -> bool:
    return 1e9 <= seconds < 4e9


def _rows(path: PathLike) -> list[Row]:
    optional = [Column(name, required=False) for name in [*_OF_A_STAMP, *_OF_AN_IMU]]
    either = Column(YAW.name, YAW.aliases, YAW.units, required=False)
    with suppress(MissingColumnError):
        columns = [TIME, either, *map(Column, ORIENTATION), *optional]
        return read_table(path, columns, headings.standard, others_expected=True)
    try:
        return read_table(path, [TIME, YAW, *optional[:2]], headings.standard, others_expected=True)
    except MissingColumnError as missing:
        try:
            read_table(path, [TIME, headings.COMPASS], headings.standard, others_expected=True)
        except InputError:
            raise missing from None
    raise InputError(
        f"{path} has a heading, and does not say which way that counts. Name the column yaw if it "
        "grows in a turn to the left, or yaw_cw if it grows clockwise, as on a compass."
    )


def _has(row: Row, columns: Sequence[str]) -> bool:
    return not any(_UNKNOWN.fullmatch(row.cells.get(column, "")) for column in columns)


def _in_radians(row: Row) -> bool:
    return abs(row.factor_named("yaw") or 1) != 1


def _time(row: Row) -> float:
    if _CLOCK.search(text := row.text("time")):
        try:
            return parse(f"{row.cells.get(headings.DATE, '')} {text}").timestamp()
        except (ValueError, OverflowError):
            raise row.error(
                f"{text!r} is not a time. Write it as 2026-01-31 12:00:00.25."
            ) from None
    return row.number("time") + 1e-9 * row.number(headings.NANOSECONDS, 0.0)


def _reading(row: Row) -> Reading:
    orientation, rates, force = (
        [row.number(name) for name in names] if _has(row, names) else None
        for names in (ORIENTATION, headings.RATES, headings.FORCE)
    )
    frames = (row.cells.get(name, "") for name in (headings.FRAME, headings.WORLD))
    return Reading(orientation, rates, force, *frames)


def _step(table: np.ndarray) -> float:
    return float(np.median(np.diff(table[:, 0]))) if len(table) > 2 else 0.0


def _seem_radians(table: np.ndarray) -> bool:
    """Whether the numbers are too small for a turn in degrees, or change too slowly for one."""
    times, yaws = table.T
    size, turn = np.abs(yaws).max(), np.ptp(yaws)
    if turn <= _RADIAN_TURN or size <= 2 * np.pi + 0.01:
        return bool(turn > _RADIAN_TURN)
    ticks, step = np.linspace(times[0], times[-1], len(times) // 10 + 2, retstep=True)
    speed = np.abs(np.diff(np.interp(ticks, times, yaws))).max() / max(step, 1e-9)
    return bool(
        speed < _FASTEST
        if size < _FEW_TURNS
        else speed < _BRISK and turn > 2 * np.pi and _step(table) < 1
    )
