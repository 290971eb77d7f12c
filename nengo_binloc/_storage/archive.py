"""The saved-model file: a zip of ``header.json`` and NumPy arrays. Nothing in it is executable."""

import dataclasses
import json
import math
import typing
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from nengo_binloc._storage.files import PathLike, atomic_path, expanded
from nengo_binloc._storage.limits import MODEL_BYTES
from nengo_binloc.errors import InputError, LimitError

FORMAT = "nengo_binloc model"
# This added microphone arrays, and enlarged the gate. A file with neither is written as version 1.
VERSION = 2

T = TypeVar("T")


def write_archive(
    path: PathLike, header: Mapping[str, Any], arrays: Mapping[str, Any], version: int = 1
) -> None:
    """Write a header, which names the ``model``, and numeric arrays."""
    text = header_text({"format": FORMAT, "version": version, **header})
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(_member("header.json"), text)
        for name, array in arrays.items():
            with archive.open(_member(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def header_text(header: Mapping[str, Any]) -> str:
    """As JSON, with NumPy's scalars as plain numbers."""

    def plain(value: Any) -> Any:
        if not isinstance(value, np.generic):
            raise TypeError(f"a {type(value).__name__} is not a plain value")
        return value.item()

    return json.dumps(header, indent=1, default=plain)


def _member(name: str) -> zipfile.ZipInfo:
    info = zipfile.ZipInfo(name)  # with no date, the same model gives the same bytes
    info.compress_type = zipfile.ZIP_DEFLATED
    return info


@contextmanager
def read_archive(path: PathLike) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """Yield the header and the arrays. Whatever fails in using them is reported as damage."""
    try:
        with zipfile.ZipFile(expanded(path)) as archive:
            MODEL_BYTES.check(sum(info.file_size for info in archive.infolist()), f"{path}")
            header = json.loads(archive.read("header.json"))
            _check_version(path, header)
            members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
            arrays = {info.filename[:-4]: _read_array(archive, info) for info in members}
        yield header, arrays
    except (LimitError, UnsuitableModelError):
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot open the model {path}: {error.strerror}.") from error
    except Exception as error:  # zipfile, zlib, json and NumPy each have errors of their own
        raise InputError(
            f"{path} is damaged, or is not a saved model ({error}). Train or save it again."
        ) from error


class UnsuitableModelError(InputError):
    """A sound file of a model, but not one that can be used here."""


def _check_version(path: PathLike, header: dict[str, Any]) -> None:
    if header["format"] != FORMAT or header["version"] < 1:
        raise ValueError("its header is not ours")
    if header["version"] > VERSION:
        raise UnsuitableModelError(
            f"{path} is in format version {header['version']}, which is newer than this "
            f"nengo_binloc reads ({VERSION}). Upgrade nengo_binloc."
        )


def _read_array(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> np.ndarray:
    with archive.open(info) as member:
        np.lib.format.read_magic(member)
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.kind not in "biuf" or math.prod(shape) * dtype.itemsize > info.file_size:
            raise ValueError(f"{info.filename} is not the array that it claims to be")
        array = np.frombuffer(member.read(), dtype).reshape(shape, order="F" if fortran else "C")
    if not np.isfinite(array).all():
        raise ValueError(f"{info.filename} holds values that are not finite")
    return array.copy()


def from_json(kind: type[T], values: Mapping[str, Any]) -> T:
    """The inverse of `dataclasses.asdict`, for parameters; a missing field keeps its default."""
    hints, fields = typing.get_type_hints(kind), {}
    for name, value in values.items():
        hint = hints[name]
        if isinstance(hint, type) and dataclasses.is_dataclass(hint):
            value = from_json(hint, value)
        elif hint in (int, float, bool, str) and type(value) not in (
            hint,
            int if hint is float else hint,
        ):
            raise TypeError(f"{name} is not of type {hint.__name__}")
        elif isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"{name} is not finite")
        fields[name] = tuple(value) if isinstance(value, list) else value
    return kind(**fields)
