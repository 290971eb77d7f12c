"""A localizer's model in the saved-model file."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from nengo_binloc._storage.archive import (
    UnsuitableModelError,
    from_json,
    read_archive,
    write_archive,
)
from nengo_binloc._storage.files import PathLike
from nengo_binloc._storage.limits import CHANNELS
from nengo_binloc.localizer.model import Model
from nengo_binloc.localizer.registry import MODELS, model_type
from nengo_binloc.spiking.hearing import RATE

HeadSizes = Sequence[tuple[str, int]]  # each head's name and number of directions, in order


def save_model(path: PathLike, model: Model, heads: HeadSizes, seed: int) -> None:
    header = {"model": model.name, "params": dataclasses.asdict(model.params)}
    write_archive(path, {**header, "heads": heads, "seed": seed}, model.tuning)


def load_model(path: PathLike) -> tuple[Model, HeadSizes, int]:
    """The model, its heads and its seed."""
    with read_archive(path) as (header, arrays):
        if header["model"] not in MODELS:
            raise UnsuitableModelError(
                f"{path} holds a model of the kind {header['model']!r}; a Localizer takes "
                f"{', '.join(MODELS)}. An 'lso' model opens with LSOClassifier.load, and a gate "
                "with --gate."
            )
        frequencies, seed = arrays["frequencies"], header["seed"]
        CHANNELS.check(frequencies.size, f"{path}")
        if not np.all(np.diff([10, *frequencies, RATE / 2]) >= 0):
            raise ValueError("its frequencies are out of order or out of range")
        if np.abs(arrays["elevation"]).max() > 90 or type(seed) is not int:
            raise ValueError("an elevation or its seed is out of range")
        kind = model_type(header["model"])
        model = kind(from_json(kind.params_type, header["params"]), arrays)
        heads = [(str(name), int(size)) for name, size in header["heads"]]
        sizes = [size for _, size in heads]
        if heads and (min(sizes) < 1 or sum(sizes) != len(model.azimuth)):
            raise ValueError("its heads do not add up to its directions")
        model.network(seed)  # so that impossible values count as damage
        return model, heads, seed
