"""Folders with one stereo response per direction, named as LISTEN, SADIE or Surrey name them."""

import re
from pathlib import Path

import numpy as np

from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.acoustics.head import check_size
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.files import sound_files
from nengo_binloc.io.audio.reader import open_audio
from nengo_binloc.io.heads.measured import Measurements

_ANGLE = r"[-+]?\d+(?:[.,]\d+)?"
_LISTEN = re.compile(r"_T(?P<azimuth>\d{3})_P(?P<elevation>\d{3})$")
_SADIE = re.compile(rf"azi_(?P<azimuth>{_ANGLE})_ele_(?P<elevation>{_ANGLE})(?:_|$)", re.I)
_SURREY = re.compile(r"(?:^|_)(?P<azimuth>[-+]?\d+(?:\.\d+)?)deg(?:_|$)")


def read_folder(folder: Path) -> Measurements:
    """Read every response whose file name gives a direction."""
    directions = {
        path: direction for path in sound_files(folder) if (direction := _direction(path.stem))
    }
    if not directions:
        raise InputError(
            f"{folder} holds no responses named by direction, as in x_T030_P000.wav (LISTEN), "
            "azi_30,0_ele_0,0.wav (SADIE) or x_30deg.wav (Surrey). Name such a folder, or a SOFA "
            "or MAT file."
        )
    with open_audio(next(iter(directions))) as first:
        rate = first.rate
    pairs = [_response(path, rate, len(directions)) for path in directions]
    responses = np.zeros((len(pairs), 2, max(map(len, pairs))))
    for response, pair in zip(responses, pairs, strict=True):
        response[:, : len(pair)] = pair.T
    return Measurements(responses, to_vectors(*np.transpose(list(directions.values()))), rate)


def _response(path: Path, rate: float, count: int) -> np.ndarray:
    """One of ``count`` responses, (taps, 2)."""
    samples = np.empty((0, 2))
    with open_audio(path) as audio:
        if (audio.rate, audio.channels) != (rate, 2):
            raise InputError(f"{path} is not a 2-channel response at {rate:g} Hz. Convert it.")
        for block in audio.blocks():
            check_size(str(path.parent), count, len(samples) + len(block))
            samples = np.concatenate([samples, block])
    if audio.damaged or not len(samples):
        raise InputError(f"{path} is cut short or damaged. Copy it again.")
    return samples


def _direction(stem: str) -> tuple[float, float] | None:
    match = _LISTEN.search(stem) or _SADIE.search(stem) or _SURREY.search(stem)
    if match is None:
        return None
    angles = match["azimuth"], match.groupdict().get("elevation", "0")
    azimuth, elevation = (float(angle.replace(",", ".")) for angle in angles)
    return azimuth, elevation
