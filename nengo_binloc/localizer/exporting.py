"""Handing a model's network and its map to an exporter."""

from collections.abc import Collection

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.backends.feeding import pieces_of
from nengo_binloc.errors import SettingsError
from nengo_binloc.export.c.library import EDITABLE, c_files
from nengo_binloc.export.circuit import Circuit
from nengo_binloc.export.folder import described, legal_files, write_folder
from nengo_binloc.export.nir.chain import Chain, input_spikes
from nengo_binloc.export.nir.graph import nir_files
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.pipeline.listener import check_request
from nengo_binloc.readout.model import Model
from nengo_binloc.readout.request import Request

_TARGETS = {"c": "C", "nir": "NIR"}
_KEMAR = (
    "Its directions come from the KEMAR measurements of Bill Gardner and Keith Martin, Copyright "
    "1994 by the MIT Media Laboratory. They are free to use, provided that the authors are cited."
)
_WINDOW = 0.2  # s, as for tracking


def export(
    model: Model,
    heads: Collection[str],
    seed: int,
    folder: PathLike,
    to: str,
    window: float | None,
    hop: float | None,
    dt: float | None,
    voice: bool,
) -> None:
    if to not in _TARGETS:
        raise SettingsError(f"There is no export to {to!r}. Choose from: {', '.join(_TARGETS)}.")
    unused = {"--dt": dt} if to == "c" else {"--window": window, "--hop": hop}
    for flag in (flag for flag, value in unused.items() if value is not None):
        raise SettingsError(f"{flag} has no effect on an export to {_TARGETS[to]}. Leave it out.")
    circuit, window = _circuit(model, seed, to, voice), _WINDOW if window is None else window
    if to == "c":
        files, about = c_files(circuit, model.name, window, window / 2 if hop is None else hop)
    else:
        files, about = nir_files(circuit, dt)
    files |= legal_files([model.credits, _KEMAR * ("kemar" in heads)])
    write_folder(folder, files, described(circuit, model.name, to, voice) | about, EDITABLE)


def nir_input(model: Model, seed: int, recording: Recording) -> np.ndarray:
    circuit = _circuit(model, seed, "nir", False)
    pieces = pieces_of(recording, circuit.network)
    return input_spikes(Chain(circuit), circuit.network, pieces)


def _circuit(model: Model, seed: int, to: str, voice: bool) -> Circuit:
    check_request(model, Request(voice=voice))
    reading = model.direction_map(voice)
    return Circuit(model.network(seed), reading, _TARGETS[to], subtracts=to == "c")
