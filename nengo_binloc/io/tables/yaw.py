"""A `YawLog` from a user's table or rows, with its times counted from the start of the sound."""

import math
import os

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.checks import as_numbers
from nengo_binloc.acoustics.yaw_log import SLOWEST_ROWS, YawLog
from nengo_binloc.errors import InputError, warn
from nengo_binloc.io.tables.yaw_table import YawTable, is_a_date, read_yaw_table, seconds_per_unit

Yaw = PathLike | ArrayLike | YawLog


def open_yaw(yaw: Yaw, start: float | None = None) -> YawLog:
    """A log from a table with the columns ``time`` and ``yaw``, or from such rows in any order.

    ``start`` is the log's time at which the sound starts.
    """
    if isinstance(yaw, YawLog):
        return yaw
    if isinstance(yaw, str | os.PathLike):
        log, table = YawLog(str(yaw)), read_yaw_table(yaw)
        steps, turns = np.diff(table.rows[:, 0]), np.ptp(table.rows[:, 1]) > 0
        log._coarse = bool(
            table.unit is None and turns and np.median(steps[steps > 0].tolist() or 0) >= 1
        )
    else:
        log = YawLog()
        rows = as_numbers(yaw, log.name).astype(float)
        rows = rows.T if rows.ndim == 2 and len(rows) == 2 != rows.shape[1] else rows
        if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows):
            raise InputError(f"The yaw has shape {rows.shape}; give rows of (time, degrees).")
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        rows = rows * [seconds_per_unit(rows[0, 0]), 1]
        table = YawTable(rows, float(rows[0, 0]))
    zero = _zero(table, start, log.name)
    for time, angle in table.rows.tolist():
        log.add(time - zero, angle)
    return log


def _zero(table: YawTable, start: float | None, name: str) -> float:
    """The table's time, in seconds, at which the sound starts."""
    first, last = table.first, float(table.rows[-1, 0])
    if start is None:
        if not is_a_date(first):
            return 0.0
        warn(
            f"{name} has stamps since 1970, and the sound is taken to start at its first row, "
            f"{first:.3f} s. If it does not, give that time as --yaw-start."
        )
        return first
    if not math.isfinite(start):
        raise InputError(f"The time at which the sound starts must be a number, not {start:g}.")
    # It may be in seconds, or as the table writes it.
    readings = start * seconds_per_unit(start), start * (table.unit or 1)
    return next((time for time in readings if first - SLOWEST_ROWS <= time <= last), readings[0])
