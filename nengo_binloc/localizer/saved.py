"""A localizer's model in the saved-model file."""

import dataclasses
import json
from collections.abc import Sequence
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._storage.archive import (
    UnsuitableModelError,
    from_json,
    header_text,
    read_archive,
    write_archive,
)
from nengo_binloc._storage.files import PathLike
from nengo_binloc._storage.limits import CHANNELS
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.localizer import registry
from nengo_binloc.readout.array.array_model import PREFIX, ArrayModel
from nengo_binloc.readout.model import Model
from nengo_binloc.spiking.hearing import RATE

HeadSizes = Sequence[tuple[str, int]]  # each head's name and number of directions, in order


class Saved(NamedTuple):
    """What a file, or a pickle, holds of a `Localizer`."""

    model: Model
    heads: HeadSizes
    seed: int


def save_model(path: PathLike, model: Model, heads: HeadSizes, seed: int) -> None:
    arrays, version = model.tuning, 1
    if isinstance(model, ArrayModel):
        arrays, version = model.stored, 2
        model = model.pair
    version = max(version, model.format_version)
    kind = registry.checked(type(model), model.name)
    header = {"model": model.name, "params": dataclasses.asdict(model.params)}
    if registry.is_a_users(kind):
        _check_storable(model, header["params"])
        packages = metadata.packages_distributions().get(kind.__module__.partition(".")[0], [""])
        header |= {"class": registry.path_of(kind), "package": packages[0]}
    write_archive(path, {**header, "heads": heads, "seed": seed}, arrays, version)


def _check_storable(model: Model, values: Any) -> None:
    """Refuse to write a file that could not be opened again."""
    subject = f"The {model.name} model cannot be saved"
    try:
        from_json(model.params_type, json.loads(header_text(values)))
    except (TypeError, ValueError, NameError) as error:
        raise InputError(
            f"{subject}: {error}. Its parameters must be numbers, texts or tuples of them, of the "
            "types that they are declared with."
        ) from error
    for name, array in model.tuning.items():
        if np.asarray(array).dtype.kind not in "biuf" or not np.isfinite(array).all():
            raise InputError(f"{subject}: its array {name!r} must hold finite real numbers.")


def _kind_in(path: PathLike, header: dict[str, Any], given: type[Model] | None) -> type[Model]:
    name, origin = header["model"], str(header.get("class", ""))
    if given is not None and given.name != name:
        raise UnsuitableModelError(f"{path} holds the model {name!r}, and not {given.name!r}.")
    try:
        kind = given or registry.saved_type(name, origin)
    except SettingsError as error:
        raise UnsuitableModelError(f"{path} needs the model {name!r}. {error}") from error
    if kind is not None:
        return kind
    if not origin:
        raise UnsuitableModelError(
            f"{path} holds a model of the kind {name!r}; a Localizer takes "
            f"{', '.join(registry.MODELS)}. An 'lso' model opens with LSOClassifier.load, and a "
            "gate with --gate."
        )
    package = f"the package {header['package']!r}" if header.get("package") else "its package"
    raise UnsuitableModelError(
        f"{path} holds the model {name!r}, which was the class {origin!r}, and a saved file never "
        f"imports code. If you trust it, install {package} with an entry point for it, or name "
        "the class: --model-class package.module:Class, or Localizer.load(path, model=Class)."
    )


def load_model(path: PathLike, given: type[Model] | None = None) -> Saved:
    """The model, its heads and its seed. Its class is the ``given`` one, or a registered one."""
    with read_archive(path) as (header, arrays):
        kind = _kind_in(path, header, given)
        frequencies, seed = arrays["frequencies"], header["seed"]
        CHANNELS.check(frequencies.size, f"{path}")
        if not np.all(np.diff([10, *frequencies, RATE / 2]) >= 0):
            raise ValueError("its frequencies are out of order or out of range")
        if np.abs(arrays["elevation"]).max() > 90 or type(seed) is not int:
            raise ValueError("an elevation or its seed is out of range")
        params: Any = from_json(kind.params_type, header["params"])
        is_array = header["version"] > 1 and any(name.startswith(PREFIX) for name in arrays)
        model = ArrayModel.from_stored(kind, params, arrays) if is_array else kind(params, arrays)
        heads = [(str(name), int(size)) for name, size in header["heads"]]
        sizes = [size for _, size in heads]
        if heads and (min(sizes) < 1 or sum(sizes) != len(model.azimuth)):
            raise ValueError("its heads do not add up to its directions")
        model.network(seed)  # so that impossible values count as damage
        return Saved(model, heads, seed)
