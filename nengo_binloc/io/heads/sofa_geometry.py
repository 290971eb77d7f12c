"""Where the sources of a SOFA file are, as its listener sees them."""

import math
from typing import Any

import numpy as np

from nengo_binloc.acoustics.directions import to_vectors

_ORIGIN, _AHEAD, _LEFT, _UP = np.r_[np.zeros((1, 3)), np.eye(3)]


def values(variable: Any, most: int) -> np.ndarray:
    """A variable's numbers, with NaN where the file has none, if there are at most ``most``."""
    if math.prod(variable.shape) > most:
        raise ValueError(f"{variable.name} has the wrong shape, {variable.shape}")
    return np.ma.filled(variable[...].astype(float, copy=False), np.nan)


def positions(sofa: Any, count: int, emitters: int) -> np.ndarray:
    """Where each emitter is for the listener, who may be the one that turns: (M, E, 3)."""
    offsets = _ORIGIN[None]
    # Spherical harmonics of order 0, which is all that one emitter holds, have no position.
    if emitters > 1 or "harmonics" not in _coordinate_system(sofa, "EmitterPosition")[0]:
        offsets = _points(sofa, "EmitterPosition", count * emitters, _ORIGIN)
    source = _points(sofa, "SourcePosition", count, direction=True)
    if offsets.any() and not values(sofa["SourcePosition"], 3 * count).any():
        source = _ORIGIN[None]  # the emitters carry the directions
        offsets = _points(sofa, "EmitterPosition", count * emitters, _ORIGIN, direction=True)
    offsets = offsets[None] if offsets.ndim == 2 else offsets.swapaxes(0, 1)
    listener = _points(sofa, "ListenerPosition", count, _ORIGIN)
    in_room = (source - listener)[:, None] + offsets @ _frame(sofa, "Source", count)
    relative = in_room @ _frame(sofa, "Listener", count).swapaxes(1, 2)
    return np.broadcast_to(relative, (count, emitters, 3))


def _points(
    sofa: Any, name: str, most: int, default: np.ndarray | None = None, direction: bool = False
) -> np.ndarray:
    """A variable of coordinates (its second axis), made Cartesian and moved to the last axis.

    The angles of a ``direction`` count even where its distance is left at 0.
    """
    if default is not None and name not in sofa.variables:
        return default[None]
    points = np.moveaxis(np.atleast_2d(values(sofa[name], 3 * most)), 1, -1)
    kind, units = _coordinate_system(sofa, name)
    if kind == "cartesian" or (not kind and default is not None):
        return points
    if kind != "spherical":
        raise ValueError(f"{name} is {kind or 'of no type'}, neither cartesian nor spherical")
    first, second, radius = np.moveaxis(points, -1, 0)
    angles = np.degrees([first, second]) if units.startswith("rad") else (first, second)
    if direction:
        known = radius[radius > 0]
        radius = np.where(radius == 0, known.min() if known.size else 1.0, radius)
    return to_vectors(*angles) * radius[..., None]


def _coordinate_system(sofa: Any, name: str) -> tuple[str, str]:
    """The type and the units of a variable of coordinates, blank where the file is silent."""
    variable = sofa.variables.get(name)
    if not hasattr(variable, "Type"):
        variable = sofa.variables.get(name.replace("Up", "View"))  # the standard gives them one
    kind, units = (str(getattr(variable, key, "")).lower() for key in ("Type", "Units"))
    implied = "spherical" if "deg" in units else "cartesian" if "met" in units else ""
    return kind.strip() or implied, units.strip()


def _frame(sofa: Any, owner: str, count: int) -> np.ndarray:
    """The ahead, left and up vectors of "Listener" or "Source", as rows: (1 or count, 3, 3)."""
    ahead = _points(sofa, f"{owner}View", count, _AHEAD, direction=True)
    up = _points(sofa, f"{owner}Up", count, _UP, direction=True)
    if _is_left_unset(sofa, f"{owner}Up", count) and np.abs(ahead[..., :2]).max() > 1e-9:
        up = _UP[None]
    # Writers leave zeros where they have nothing to say.
    ahead = np.where(ahead.any(axis=-1, keepdims=True), ahead, _AHEAD)
    left = np.cross(up, ahead)
    unset = np.linalg.norm(left, axis=-1, keepdims=True) < 1e-9
    left = np.where(unset, np.cross(_UP, ahead), left)
    left = np.where(left.any(axis=-1, keepdims=True), left, _LEFT)  # it looks straight up or down
    frame = np.stack(np.broadcast_arrays(ahead, left, np.cross(ahead, left)), axis=1)
    with np.errstate(invalid="ignore"):
        return frame / np.linalg.norm(frame, axis=-1, keepdims=True)


def _is_left_unset(sofa: Any, name: str, count: int) -> bool:
    """Whether an up vector still holds the Cartesian default, which as angles would point ahead."""
    if name not in sofa.variables:
        return True
    stated = np.atleast_2d(values(sofa[name], 3 * count))
    return not stated[:, :2].any() and bool((stated[:, 2] >= 0).all())
