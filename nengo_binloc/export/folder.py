"""The folder that an export writes, with ``export.json`` to describe it."""

import dataclasses
import hashlib
import json
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack, suppress
from importlib import resources
from pathlib import Path
from typing import Any

from nengo_binloc._storage.files import PathLike, atomic_path, expanded
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.errors import OutputError, warn
from nengo_binloc.export.circuit import Circuit

DESCRIPTION, LICENCE = "export.json", "MIT-0"
_LEGAL = "LICENSE.binloc", "NOTICE.binloc"  # names that a project of the user's will not have
_ELSEWHERE = "Or name another folder."
_FORMAT = "nengo_binloc export"


def described(circuit: Circuit, name: str, to: str, voice: bool) -> dict[str, Any]:
    """What every ``export.json`` holds."""
    reading = circuit.reading
    rule = dataclasses.asdict(reading)
    angles = [
        {
            "azimuth": azimuth,
            "elevation": elevation,
            "lateral": float(lateral_angle(azimuth, elevation)),
        }
        for azimuth, elevation in reading.directions.tolist()
    ]
    maps = ["voices" if voice else "all sound"] + ["what is new"] * (reading.rival is not None)
    return {
        "format": _FORMAT,
        "version": 1,
        "to": to,
        "model": name,
        "licence": LICENCE,
        "rate": circuit.network.rate,
        "readout": {key: own for key, own in rule.items() if key not in ("directions", "counter")},
        "outputs": [{"map": each, **own} for each in maps for own in angles],
    }


def write_folder(
    folder: PathLike,
    files: Mapping[str, bytes],
    about: Mapping[str, Any],
    editable: Collection[str] = (),
) -> None:
    """Only what an export wrote is replaced, and nothing until all the new files are whole.

    An ``editable`` file that has been changed is kept. The description is replaced first, and
    holds the checksums of the old files too, so that an interrupted export can be repeated.
    """
    path, files = Path(expanded(folder)), dict(files)
    try:
        path.mkdir(parents=True, exist_ok=True)
        found = {name: _checksum(path / name) for name in files if (path / name).exists()}
    except OSError as error:
        raise OutputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    known, about, kept = _written_before(path), {**about, "files": sorted(files)}, []
    for name, content in list(files.items()):
        new, earlier = hashlib.sha256(content).hexdigest(), known.get(name)
        there = found.get(name, new)
        if there in (new, *(earlier or ())) or (earlier == [] and name not in editable):
            known[name] = sorted({there, new})
        elif earlier is None:
            raise OutputError(
                f"{path / name} exists, and is not from an export. Move it. {_ELSEWHERE}"
            )
        elif name in editable or name in _LEGAL:
            kept.append(name)
            del files[name]
        else:
            raise OutputError(f"{path / name} has been edited. Delete it first. {_ELSEWHERE}")
    files[DESCRIPTION] = (json.dumps({**about, "checksums": known}, indent=1) + "\n").encode()
    with ExitStack() as stack:  # which replaces them in reverse order
        for name, content in files.items():
            stack.enter_context(atomic_path(path / name)).write_bytes(content)
    for name in kept:
        warn(f"{path / name} was kept, since it differs. Delete it to get a new one.")


def legal_files(credits: Iterable[str]) -> dict[str, bytes]:
    """The licence, and the ``credits`` of the data behind the model, if there are any."""
    licence = resources.files(__package__).joinpath("MIT-0.txt").read_bytes()
    notice = "\n\n".join(each.strip() for each in credits if each)
    return dict(zip(_LEGAL, [licence, f"{notice}\n".encode()][: 1 + bool(notice)], strict=False))


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _written_before(path: Path) -> dict[str, list[str]]:
    """Each file's checksums, of which an export from before there were any has none."""
    if not (path / DESCRIPTION).exists():
        return {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        about = json.loads((path / DESCRIPTION).read_bytes())
        if about["format"] == _FORMAT:
            sums = dict.fromkeys(about["files"], ()) | dict(about.get("checksums", {}))
            return {name: list(own) for name, own in sums.items()}
    raise OutputError(
        f"{path / DESCRIPTION} exists, and is not from an export. Move it. {_ELSEWHERE}"
    )
