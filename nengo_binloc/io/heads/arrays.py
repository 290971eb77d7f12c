"""Microphone arrays from a table, from a ring or a line, and by the name of a common board."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.acoustics.head import MOST_RECEIVERS
from nengo_binloc.acoustics.microphone_array import MicrophoneArray, array_of, stated_geometry
from nengo_binloc.errors import InputError
from nengo_binloc.io.tables.reader import Column, read_table

_METRES = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    **dict.fromkeys(["cm", "centimetres", "centimeters"], 1e-2),
    **dict.fromkeys(["mm", "millimetres", "millimeters"], 1e-3),
}
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6}
_COLUMNS = [
    Column("x", units=_METRES),
    Column("y", units=_METRES),
    Column("z", units=_METRES, required=False),
    Column("channel", ["ch", "chan"], required=False),
    Column("skew", units=_SECONDS, required=False),
]


def _circle(radius: float, azimuths: list[float]) -> np.ndarray:
    return radius * to_vectors(azimuths, 0)[:, :2]


class _Board(NamedTuple):
    positions: np.ndarray  # of its microphones, in the order of their channels
    width: int  # the number of channels that it records
    first: int = 0  # the channel of its first microphone


# The ReSpeaker USB's ahead is the 0 degrees of its own direction finder. The other boards have the
# axes and channels that ODAS's configurations give them (Grondin et al., 2022).
BOARDS = {
    "respeaker-usb": _Board(_circle(0.0323, [45, 135, 225, 315]), 6, first=1),
    "respeaker-4": _Board(_circle(0.0405, [180, 90, 0, 270]), 4),
    "respeaker-6": _Board(_circle(0.0463, [120, 180, 240, 300, 0, 60]), 8),
    "uma-8": _Board(np.r_[[(0, 0)], _circle(0.043, [90, 30, 330, 270, 210, 150])], 8),
    "matrix-voice": _Board(
        np.r_[[(0, 0)], _circle(0.0383, [174.64 - n * 360 / 7 for n in range(7)])], 8
    ),
    "ps3-eye": _Board(np.array([(0, -0.03), (0, 0.01), (0, -0.01), (0, 0.03)]), 4),
}
PATTERNS = {"ring": "ring:N:RADIUS, as in ring:4:0.05", "line": "line:N:SPACING, as in line:4:0.04"}


def board(name: str) -> MicrophoneArray:
    """One of the `BOARDS`."""
    positions, width, first = BOARDS[name]
    geometry = stated_geometry(MicrophoneArray(positions, range(first, first + len(positions))))
    assert geometry is not None
    return array_of(replace(geometry, channels=replace(geometry.channels, width=width)), name)


def patterned(spec: str) -> MicrophoneArray:
    """One of the `PATTERNS`. Channel 0 is ahead on a ring, and the leftmost of a line."""
    kind, *numbers = spec.lower().split(":")
    try:
        count, metres = int(numbers[0]), float(":".join(numbers[1:]))
    except (IndexError, ValueError):
        count, metres = 0, 0.0
    if not (3 <= count <= MOST_RECEIVERS and metres > 0):
        raise InputError(
            f"The head {spec} needs 3 to {MOST_RECEIVERS} microphones and a size in metres: "
            f"{PATTERNS[kind]}. For two microphones, give mics:SPACING."
        )
    steps = np.arange(count)
    if kind == "ring":
        return MicrophoneArray(_circle(metres, (360 * steps / count).tolist()), name=spec)
    return MicrophoneArray(np.outer(steps.mean() - steps, [0, metres]), name=spec)


def read_array(path: Path) -> MicrophoneArray:
    """A table with a row for each microphone: ``x``, ``y``, and perhaps z, channel and skew."""
    rows = read_table(path, _COLUMNS)
    positions = [(row.number("x"), row.number("y"), row.number("z", 0.0)) for row in rows]
    channels = None
    if any(row.cells.get("channel") for row in rows):
        channels = [row.number("channel") for row in rows]
    skews = [row.number("skew", 0.0) for row in rows]
    return MicrophoneArray(positions, channels, skews=skews, name=str(path))  # type: ignore[arg-type]
