"""A gate's trained weights, and their file."""

import functools
from collections.abc import Iterator, Mapping
from importlib import resources

from nengo_binloc._storage.archive import UnsuitableModelError, read_archive, write_archive
from nengo_binloc._storage.files import PathLike
from nengo_binloc.models.spacemap.gated.design import CHANNELS, GATE, MAPS, heard_by
from nengo_binloc.models.spacemap.gated.wiring import HARMONICS, Arrays

_KIND = "spacemap-gated gate"


def shapes() -> Iterator[tuple[str, tuple[int, ...]]]:
    """Each array's name and shape. A layer's first axis is its channels, or 1."""
    for name, layer in GATE.items():
        neurons = CHANNELS**layer.local, layer.size
        yield f"{name} bias", (*neurons, 1)
        for source in layer.sources:
            yield f"{source} to {name}", (*neurons, heard_by(name, source).shape[1])
    for name in MAPS:
        yield f"{name} gains", (HARMONICS, CHANNELS)


def read_gate(path: PathLike) -> Arrays:
    """Open a file that `write_gate` wrote."""
    with read_archive(path) as (header, arrays):
        if header["model"] != _KIND:
            raise UnsuitableModelError(
                f"{path} is not a gate for spacemap-gated, but holds {header['model']!r}. "
                "Make one with `binloc train-gate --model spacemap-gated`."
            )
        return {name: arrays[name].astype("f").reshape(shape) for name, shape in shapes()}


def write_gate(path: PathLike, weights: Arrays, about: Mapping[str, object]) -> None:
    """``about`` says how it was trained."""
    write_archive(path, {"model": _KIND, **about}, weights, version=2)


@functools.cache
def built_in() -> Arrays:
    """The gate that ships with the package."""
    with resources.as_file(resources.files(__package__) / "data" / "gate.binloc") as path:
        return read_gate(path)
