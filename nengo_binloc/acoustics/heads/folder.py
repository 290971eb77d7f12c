"""Folders with one stereo WAV response per direction, named as LISTEN or Surrey name them."""

import re
from pathlib import Path

import numpy as np

from nengo_binloc.acoustics.audiofile import audio_format
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.acoustics.head import check_size
from nengo_binloc.acoustics.heads.measured import Measurements
from nengo_binloc.acoustics.sound import read_sound, sound_files
from nengo_binloc.errors import InputError

_LISTEN = re.compile(r"_T(?P<azimuth>\d{3})_P(?P<elevation>\d{3})$")
_SURREY = re.compile(r"(?:^|_)(?P<azimuth>[-+]?\d+(?:\.\d+)?)deg(?:_|$)")


def read_folder(folder: Path) -> Measurements:
    """Read every response whose file name gives a direction."""
    directions = {
        path: direction for path in sound_files(folder) if (direction := _direction(path.stem))
    }
    if not directions:
        raise InputError(
            f"{folder} holds no responses named by direction, as in x_T030_P000.wav (LISTEN) "
            "or x_30deg.wav (Surrey). Name such a folder, or a SOFA or MAT file."
        )
    headers = [audio_format(path) for path in directions]
    rate, taps = headers[0].rate, max(header.length for header in headers)
    for path, header in zip(directions, headers, strict=True):
        if (header.rate, header.channels) != (rate, 2):
            raise InputError(f"{path} is not a 2-channel response at {rate:g} Hz. Convert it.")
    check_size(str(folder), len(directions), taps)
    responses = np.zeros((len(directions), 2, taps))
    for response, path in zip(responses, directions, strict=True):
        samples = read_sound(path).samples
        response[:, : len(samples)] = samples.T
    return Measurements(responses, to_vectors(*np.transpose(list(directions.values()))), rate)


def _direction(stem: str) -> tuple[float, float] | None:
    match = _LISTEN.search(stem) or _SURREY.search(stem)
    if match is None:
        return None
    return float(match["azimuth"]), float(match.groupdict().get("elevation", 0))
