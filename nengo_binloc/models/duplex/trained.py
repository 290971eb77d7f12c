"""All that training sets: the gate's weights, the likelihood's tolerances, and the calibration."""

import functools
from collections.abc import Mapping
from importlib import resources

import numpy as np

from nengo_binloc._storage.archive import UnsuitableModelError, read_archive, write_archive
from nengo_binloc._storage.files import PathLike
from nengo_binloc.models.duplex import regressions
from nengo_binloc.models.duplex.gate import Weights, weight_shapes
from nengo_binloc.models.duplex.likelihood import CONSTANTS, CURVES, HYPOTHESES, KNOTS

_KIND = "duplex gate"
SHAPES = {
    **dict(weight_shapes()),
    "curves": (CURVES, HYPOTHESES, len(KNOTS)),
    "constants": (CONSTANTS, HYPOTHESES),
    "presence": (1 + HYPOTHESES,),  # for `likelihood.prior_odds`
    **regressions.SHAPES,
}


def checked(arrays: Mapping[str, np.ndarray]) -> Weights:
    """The arrays of `SHAPES`, in single precision."""
    for name, shape in SHAPES.items():
        if arrays[name].shape != shape:
            raise ValueError(f"the gate's array {name!r} has the wrong shape")
    return {name: arrays[name].astype(np.float32) for name in SHAPES}


def read_gate(path: PathLike) -> Weights:
    """Open a file that `write_gate` wrote."""
    with read_archive(path) as (header, arrays):
        if header["model"] != _KIND:
            raise UnsuitableModelError(
                f"{path} holds a {header['model']} model, not a gate. Give it as --model, or make "
                "a gate with `binloc train-gate`."
            )
        return checked(arrays)


def write_gate(path: PathLike, weights: Weights, about: Mapping[str, object]) -> None:
    """``about`` says how it was trained."""
    write_archive(path, {"model": _KIND, **about}, checked(weights))


@functools.cache
def built_in() -> Weights:
    """The gate that ships with the package."""
    with resources.as_file(resources.files(__package__) / "data" / "gate.binloc") as path:
        return read_gate(path)
