"""The MAT files of the IRCAM LISTEN and the CIPIC databases."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nengo_binloc._storage import limits
from nengo_binloc._storage.cache import Arrays, cached
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.errors import BinlocError, InputError
from nengo_binloc.io.heads.isolated import fingerprint, parse_apart
from nengo_binloc.io.heads.measured import Measurements

# LISTEN's compensated responses, then its raw ones.
_LISTEN = [("l_eq_hrir_S", "r_eq_hrir_S"), ("l_hrir_S", "r_hrir_S")]

# A CIPIC file holds neither its rate nor its grid, which is interaural-polar.
_CIPIC = ("hrir_l", "hrir_r")
_CIPIC_RATE = 44_100
_CIPIC_RIGHTWARD = np.r_[-80, -65, -55, -45:50:5, 55, 65, 80]
_CIPIC_POLAR = -45 + 5.625 * np.arange(50)

_HEADER_BYTES, _COMPRESSED = 128, 15  # of a version 5 MAT file
_REVISION = 1  # of what this module makes of a file; part of the cache's key


def read_matlab(path: Path) -> Measurements:
    """Read a subject of LISTEN or CIPIC, or take it from the cache."""
    arrays = cached("matlab", [_REVISION, fingerprint(path)], lambda: _read(path))
    return Measurements(arrays["responses"], arrays["positions"], float(arrays["rate"]))


def _read(path: Path) -> Arrays:
    with _naming_damage(path):
        limits.HEAD_SAMPLES.check(_unpacked_bytes(path) / 8, str(path))
    return parse_apart(_parse, path)


def _parse(path: Path) -> Arrays:
    from scipy.io import loadmat

    with _naming_damage(path):
        with path.open("rb") as file:
            wanted = [name for pair in (*_LISTEN, _CIPIC) for name in pair]
            contents = loadmat(file, variable_names=wanted, simplify_cells=True)
        for left, right in _LISTEN:
            if left in contents:
                return vars(_listen(contents[left], contents[right]))
        if _CIPIC[0] in contents:
            return vars(_cipic(*(contents[name] for name in _CIPIC)))
    raise InputError(
        f"{path} holds neither LISTEN's l_eq_hrir_S nor CIPIC's hrir_l. Convert it to SOFA."
    )


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except BinlocError:
        raise
    except Exception as error:  # SciPy's reader raises many kinds on a damaged file
        raise InputError(
            f"{path} is damaged, or is not a MAT file of version 5 to 7 ({error}). "
            "Copy it again, or convert it to SOFA."
        ) from error


def _unpacked_bytes(path: Path) -> int:
    """The size of the variables, from their tags: SciPy cannot tell that of a struct."""
    total = 0
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if not header.endswith((b"\x00\x01IM", b"\x01\x00MI")):
            raise ValueError("its header is of another kind")
        tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")
        while len(raw := file.read(tag.size)) == tag.size:
            kind, size = tag.unpack(raw)
            end = file.tell() + size
            if kind == _COMPRESSED:
                _, size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))
            total += size
            file.seek(end)
    return total


def _listen(left: dict[str, Any], right: dict[str, Any]) -> Measurements:
    responses = np.stack([left["content_m"], right["content_m"]], axis=1).astype(float)
    positions = to_vectors(left["azim_v"].astype(float), left["elev_v"].astype(float))
    if responses.ndim != 3 or positions.shape != (len(responses), 3):
        raise ValueError("its directions do not match its responses")
    return Measurements(responses, positions, float(left["sampling_hz"]))


def _cipic(left: np.ndarray, right: np.ndarray) -> Measurements:
    lateral, polar = np.radians(np.meshgrid(-_CIPIC_RIGHTWARD, _CIPIC_POLAR, indexing="ij"))
    if left.shape[:-1] != lateral.shape:
        raise ValueError(f"hrir_l has shape {left.shape}, not CIPIC's 25 x 50 directions")
    positions = np.stack(
        [np.cos(lateral) * np.cos(polar), np.sin(lateral), np.cos(lateral) * np.sin(polar)], axis=-1
    )
    responses = np.stack([left, right], axis=2).astype(float).reshape(lateral.size, 2, -1)
    return Measurements(responses, positions.reshape(-1, 3), _CIPIC_RATE)
