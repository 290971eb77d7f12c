"""The headings under which robots, plotters and phones export a yaw."""

import re

from nengo_binloc.io.tables.reader import DEGREES, Column

SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "\N{GREEK SMALL LETTER MU}s", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanoseconds"], 1e-9),
}
TIME = Column("time", ["t", "timestamp", "stamp"], SECONDS)
_CLOCKWISE = {"cw": -1.0} | {f"cw_{unit}": -factor for unit, factor in DEGREES.items()}
YAW = Column("yaw", ["yaw angle", "yaw_angle"], DEGREES | _CLOCKWISE)
COMPASS = Column("heading", ["compass", "bearing", "course"], DEGREES)
# Names of our own, which `standard` gives to the columns that it recognises.
DATE, NANOSECONDS, FRAME, WORLD = "date", "nanosec", "frame", "world frame"
ORIENTATION = [f"quaternion {axis}" for axis in "xyzw"]
RATES, FORCE = ([f"{field} {axis}" for axis in "xyz"] for field in ("rate", "force"))

_DATED = re.compile(r"^date(?:[ _/]?time)?$")
_PATH = r"(?:.*[./])?"  # a topic, and the fields that hold this one
_RENAMED = {
    rf"{_PATH}header[./]stamp(?:[./]secs?)?|secs?": "header stamp",
    rf"{_PATH}header[./]stamp[./](?:nanosec|nsecs?)|nanosec|nsecs?": NANOSECONDS,
    r"%time|__time": "stamp",
    rf"{_PATH}child_frame_id": FRAME,
    rf"{_PATH}frame_id": WORLD,
    rf"{_PATH}angular_velocity[./_]([xyz])": r"rate \1",
    rf"{_PATH}linear_acceleration[./_]([xyz])": r"force \1",
    r"/.*/yaw": "yaw_rad",  # PlotJuggler's, from a quaternion
    r".*[./](yaw(?:_\w+)?)": r"\1",
    r"heading[ _(]+ccw[ _,]*(\w*)\)?": r"yaw_\1",
    r"heading[ _(]+cw[ _,]*(\w*)\)?": r"yaw_cw_\1",
}


def standard(header: list[str]) -> list[str]:
    """The header, with our own names for the columns of a stamp, a quaternion and an IMU."""
    names = [_renamed(heading.removesuffix("[]").strip()) for heading in header]
    if FRAME not in names:  # without a child frame, the header's is the sensor's own
        names = [FRAME if name == WORLD else name for name in names]
    if names.count("header stamp") == 1:  # when it was measured goes before when it was recorded
        recorded = [name for name in names if TIME.unit_in(name) is not None]
        names = ["recorded" if name in recorded else name for name in names]
        names[names.index("header stamp")] = "time"
    if not any(TIME.unit_in(name) is not None for name in names):  # a logger names only the unit
        units = [f"time_{name}" if name in SECONDS else name for name in names]
        names = units if units != names else [_DATED.sub("time", name) for name in names]
    for stem in [name[:-1] for name in names if name.endswith("w")]:
        if all(stem + axis in names for axis in "xyz"):
            for axis, name in zip("xyzw", ORIENTATION, strict=True):
                names[names.index(stem + axis)] = name
    return names


def _renamed(heading: str) -> str:
    for pattern, name in _RENAMED.items():
        if found := re.fullmatch(pattern, heading):
            return found.expand(name)
    return heading
