"""The folder that an export writes, with ``export.json`` to describe it."""

import dataclasses
import json
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from nengo_binloc._storage.files import PathLike, atomic_path
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.errors import OutputError
from nengo_binloc.export.circuit import Circuit

DESCRIPTION = "export.json"
_FORMAT = "nengo_binloc export"


def described(circuit: Circuit, name: str, to: str) -> dict[str, Any]:
    """What every ``export.json`` holds."""
    reading = circuit.reading
    rule = {field.name: getattr(reading, field.name) for field in dataclasses.fields(reading)}
    angles = [
        {
            "azimuth": azimuth,
            "elevation": elevation,
            "lateral": float(lateral_angle(azimuth, elevation)),
        }
        for azimuth, elevation in reading.directions.tolist()
    ]
    maps = ["all sound"] + ["what is new"] * (reading.rival is not None)
    return {
        "format": _FORMAT,
        "version": 1,
        "to": to,
        "model": name,
        "rate": circuit.network.rate,
        "readout": {key: own for key, own in rule.items() if key not in ("directions", "counter")},
        "outputs": [{"map": each, **own} for each in maps for own in angles],
    }


def write_folder(folder: PathLike, files: Mapping[str, bytes], about: Mapping[str, Any]) -> None:
    """No file is replaced until all are whole, and none at all unless an export wrote it."""
    path, text = Path(folder), json.dumps({**about, "files": sorted(files)}, indent=1) + "\n"
    files = {DESCRIPTION: text.encode(), **files}
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    ours = _written_before(path)
    for name in (name for name in files if name not in ours and (path / name).exists()):
        raise OutputError(f"{path / name} exists, and is not from an export. Name another folder.")
    with ExitStack() as stack:
        for name, content in files.items():
            stack.enter_context(atomic_path(path / name)).write_bytes(content)


def _written_before(path: Path) -> list[str]:
    try:
        about = json.loads((path / DESCRIPTION).read_bytes())
        return [DESCRIPTION, *about["files"]] if about["format"] == _FORMAT else []
    except (OSError, ValueError, KeyError, TypeError):
        return []
