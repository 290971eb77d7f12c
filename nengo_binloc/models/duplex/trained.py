"""All that training sets: the gate's weights, the likelihood's tolerances, and the calibration."""

import functools
from collections.abc import Mapping
from importlib import resources

import numpy as np

from nengo_binloc._storage.archive import UnsuitableModelError, read_archive, write_archive
from nengo_binloc._storage.files import PathLike
from nengo_binloc.models.duplex import regressions
from nengo_binloc.models.duplex.gate import Weights, weight_shapes
from nengo_binloc.models.duplex.likelihood import (
    CONSTANTS,
    CURVES,
    HYPOTHESES,
    KNOTS,
    SPACING_KNOTS,
)

_KIND = "duplex gate"
SHAPES = {
    **dict(weight_shapes()),
    "curves": (CURVES, HYPOTHESES, len(KNOTS) + len(SPACING_KNOTS)),
    "constants": (2 * CONSTANTS, HYPOTHESES),  # and their corrections for bare microphones
    "presence": (1 + HYPOTHESES,),  # for `likelihood.prior_odds`
    **regressions.SHAPES,
}

# A gate of format 1 lacks the last part of these arrays. With zeros there, it works as it did.
_FORMAT_1 = {
    "features.0": (22, 24),
    "curves": (6, 4, 9),
    "constants": (7, 4),
    **dict.fromkeys(["chance.direction", "chance.lateral", "chance.bare_lateral"], (9,)),
    "chance.heard": (8,),
}


def checked(arrays: Mapping[str, np.ndarray]) -> Weights:
    """The arrays of `SHAPES`, in single precision."""
    arrays = {"chance.bare_lateral": arrays["chance.lateral"], **arrays}  # which format 1 shares
    for name, shape in SHAPES.items():
        if arrays[name].shape not in (shape, _FORMAT_1.get(name)):
            raise ValueError(f"the gate's array {name!r} has the wrong shape")
    return {name: _filled(arrays[name], shape) for name, shape in SHAPES.items()}


def _filled(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    missing = [(0, wanted - size) for size, wanted in zip(array.shape, shape, strict=True)]
    return np.pad(array.astype(np.float32), missing)


def read_gate(path: PathLike) -> Weights:
    """Open a file that `write_gate` wrote."""
    with read_archive(path) as (header, arrays):
        if header["model"] != _KIND:
            raise UnsuitableModelError(
                f"{path} holds a {header['model']} model, not a gate. Give it as --model, or make "
                "a gate with `binloc train-gate`."
                if not header["model"].endswith(" gate")
                else f"{path} holds a {header['model']}. Give it with that --model."
            )
        return checked(arrays)


def write_gate(path: PathLike, weights: Weights, about: Mapping[str, object]) -> None:
    """``about`` says how it was trained."""
    write_archive(path, {"model": _KIND, **about}, checked(weights), version=2)


@functools.cache
def built_in() -> Weights:
    """The gate that ships with the package."""
    with resources.as_file(resources.files(__package__) / "data" / "gate.binloc") as path:
        return read_gate(path)
