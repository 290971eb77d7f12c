"""The table that says where each source of a recording was, over time."""

import unicodedata
from dataclasses import dataclass

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import lateral_angle, wrap_azimuth
from nengo_binloc.errors import InputError
from nengo_binloc.io.tables.labels import AZIMUTH, ELEVATION, direction_in
from nengo_binloc.io.tables.reader import DEGREES, Column, Row, read_table
from nengo_binloc.io.tables.yaw_headings import TIME

_COLUMNS = [
    TIME,
    AZIMUTH,
    ELEVATION,
    Column("lateral", ["lateral angle", "lateral_angle"], DEGREES, required=False),
    Column("id", ["source", "source id", "source_id", "talker", "speaker"], required=False),
]
_BRIDGED, _BRIDGED_STEPS = 0.5, 2.5  # s, or usual steps between rows; a longer gap is a pause


@dataclass(frozen=True)
class Course:
    """One source's angles in degrees, at rising ``times``."""

    name: str
    times: np.ndarray
    azimuth: np.ndarray
    lateral: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        """Its lateral angle and azimuth, (times, 2); NaN where it has no rows."""
        steps = np.diff(self.times)
        longest = max(_BRIDGED, _BRIDGED_STEPS * np.median(steps)) if len(steps) else _BRIDGED
        bounded = np.r_[-np.inf, self.times, np.inf]
        after = bounded.searchsorted(times)
        before, until = times - bounded[after - 1], bounded[after] - times
        known = (before + until <= longest) | (np.minimum(before, until) < 0.051)
        azimuth = np.interp(times, self.times, np.unwrap(self.azimuth, period=360))
        angles = np.c_[np.interp(times, self.times, self.lateral), wrap_azimuth(azimuth)]
        return np.where(known[:, None], angles, np.nan)


def read_truth(path: PathLike, duration: float) -> list[Course]:
    """Read the columns ``time`` and ``azimuth``, for a recording of so many seconds.

    ``id``, ``elevation`` and ``lateral`` are optional.
    """
    sources: dict[str, dict[float, tuple[float, float]]] = {}
    for row in (rows := read_table(path, _COLUMNS)):
        name = unicodedata.normalize("NFKC", row.cells.get("id", "")).casefold()
        own, angles = sources.setdefault(name, {}), _angles(row)
        if own.setdefault(time := row.number("time"), angles) != angles:
            raise row.error(
                f"one source has two directions at {time:g} s. For several sources, add a column "
                "id that tells them apart."
            )
    times = [time for own in sources.values() for time in own]
    # Whole numbers without a unit that go on well past the sound count frames or milliseconds.
    counted = all(time % 1 == 0 for time in times) and rows[0].factor_named("time") is None
    latest = 1.25 * duration + 2 if counted else 20 * max(duration, 10)
    if max(times) < 0 or min(times) > duration or max(times) > latest:
        raise InputError(
            f"{path} does not fit the sound: its times run from {min(times):g} to {max(times):g} "
            f"s, and the sound from 0 to {duration:.2f} s. Count the time in seconds from the "
            "start of the recording, and not in frames. If it is in seconds, name it time_s."
        )
    return [
        Course(name, *np.array(sorted((time, *angles) for time, angles in own.items())).T)
        for name, own in sources.items()
    ]


def _angles(row: Row) -> tuple[float, float]:
    azimuth, elevation = direction_in(row)
    lateral = row.number("lateral", float(lateral_angle(azimuth, elevation)))
    if abs(lateral) > 90.05:
        raise row.error(f"the lateral angle {lateral:g} is outside -90 to 90 degrees.")
    return azimuth, lateral
