"""SOFA (AES69) files that hold impulse responses of two receivers."""

import hashlib
import math
from pathlib import Path
from typing import Any

import numpy as np

from nengo_binloc._storage.cache import Arrays, cached
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.acoustics.head import RINGING, check_size
from nengo_binloc.acoustics.heads.measured import Measurements
from nengo_binloc.errors import BinlocError, InputError

# Convention: the axes of Data.IR (Measurements, Receivers, N samples, Emitters).
_CONVENTIONS = {
    "SimpleFreeFieldHRIR": "MRN",
    "GeneralFIR": "MRN",
    "SingleRoomSRIR": "MRN",
    "SingleRoomDRIR": "MRN",
    "FreeFieldHRIR": "MRNE",
    "GeneralFIR-E": "MRNE",
    "SingleRoomMIMOSRIR": "MRNE",
    "GeneralFIRE": "MREN",
    "MultiSpeakerBRIR": "MREN",
}
_REVISION = 2  # of what this module makes of a file; part of the cache's key


def read_sofa(path: Path) -> Measurements:
    """Read a SOFA file; the cache spares a second reading the import of sofar."""
    with path.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").digest()
    arrays = cached("sofa", [_REVISION, content], lambda: _parse(path))
    return Measurements(arrays["responses"], arrays["positions"], float(arrays["rate"]))


def _parse(path: Path) -> Arrays:
    import sofar

    try:
        # A stream verifies nothing, and shows each array's size before it is read.
        with sofar.SofaStream(str(path.resolve())) as sofa:
            return _contents(sofa, str(path))
    except BinlocError:
        raise
    except (OSError, RuntimeError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as SOFA "
            f"({getattr(error, 'strerror', None) or error}). It may be damaged: copy or export it "
            "again."
        ) from error


def _contents(sofa: Any, name: str) -> Arrays:
    convention = str(sofa.GLOBAL_SOFAConventions).strip()
    if convention not in _CONVENTIONS:
        raise InputError(
            f"{name} follows the SOFA convention {convention}, which cannot be read. "
            f"Convert it to one of {', '.join(_CONVENTIONS)}."
        )
    axes = _CONVENTIONS[convention][: sofa.Data_IR.ndim]
    size = {"E": 1} | dict(zip(axes, sofa.Data_IR.shape, strict=True))
    if size["R"] != 2:
        raise InputError(f"{name} has {size['R']} receivers; a head needs 2 (left, right).")
    count = size["M"] * size["E"]
    check_size(name, count, size["N"])
    positions = _positions(sofa, size["M"], size["E"])
    rates = np.unique(_values(sofa.Data_SamplingRate, count))
    if len(rates) != 1:
        raise InputError(f"{name} mixes sample rates. Resample its responses to one rate.")
    # Receiver 0 is the left ear whatever ReceiverPosition says: many files have its sign wrong.
    responses = _values(sofa.Data_IR, 2 * count * size["N"])
    responses = np.einsum(f"{axes}->{'MERN' if 'E' in axes else 'MRN'}", responses)
    responses = responses.reshape(count, 2, size["N"])
    return {
        "responses": _delayed(responses, _delays(sofa, size["M"], size["E"]), name),
        "positions": positions.reshape(count, 3),
        "rate": rates[0],
    }


def _values(variable: Any, most: int) -> np.ndarray:
    """A variable's numbers, with NaN where the file has none, if there are at most ``most``."""
    if math.prod(variable.shape) > most:
        raise ValueError(f"{variable.name} has the wrong shape, {variable.shape}")
    return np.ma.filled(variable[...].astype(float, copy=False), np.nan)


def _points(sofa: Any, name: str, most: int, default: list[float] | None = None) -> np.ndarray:
    """A variable of coordinates (its second axis), made Cartesian and moved to the last axis."""
    if default is not None and not hasattr(sofa, name):
        return np.array([default])
    values = np.moveaxis(np.atleast_2d(_values(getattr(sofa, name), 3 * most)), 1, -1)
    kind, units = _coordinate_system(sofa, name)
    if kind == "cartesian" or (not kind and default is not None):
        return values
    if kind != "spherical":
        raise ValueError(f"{name} is {kind or 'of no type'}, neither cartesian nor spherical")
    first, second, radius = np.moveaxis(values, -1, 0)
    angles = np.degrees([first, second]) if units.startswith("rad") else (first, second)
    if name not in ("EmitterPosition", "ListenerPosition") and not radius.any():
        radius = np.ones_like(radius)  # directions without distances
    return to_vectors(*angles) * radius[..., None]


def _coordinate_system(sofa: Any, name: str) -> tuple[str, str]:
    """The type and the units of a variable of coordinates, blank where the file is silent."""
    if not hasattr(sofa, f"{name}_Type"):
        name = name.replace("Up", "View")  # which the standard gives one type
    kind, units = (str(getattr(sofa, f"{name}_{key}", "")).lower() for key in ("Type", "Units"))
    implied = "spherical" if "deg" in units else "cartesian" if "met" in units else ""
    return kind.strip() or implied, units.strip()


def _frame(sofa: Any, owner: str, count: int) -> np.ndarray:
    """The ahead, left and up vectors of "Listener" or "Source", as rows: (1 or count, 3, 3)."""
    ahead = _points(sofa, f"{owner}View", count, [1.0, 0.0, 0.0])
    up = _points(sofa, f"{owner}Up", count, [0.0, 0.0, 1.0])
    # Writers leave zeros where they have nothing to say.
    ahead = np.where(ahead.any(axis=-1, keepdims=True), ahead, [1.0, 0.0, 0.0])
    left = np.cross(up, ahead)
    unset = np.linalg.norm(left, axis=-1, keepdims=True) < 1e-9
    left = np.where(unset, np.cross([0.0, 0.0, 1.0], ahead), left)
    frame = np.stack(np.broadcast_arrays(ahead, left, np.cross(ahead, left)), axis=1)
    with np.errstate(invalid="ignore"):
        return frame / np.linalg.norm(frame, axis=-1, keepdims=True)


def _positions(sofa: Any, count: int, emitters: int) -> np.ndarray:
    """Where each emitter is for the listener, who may be the one that turns: (M, E, 3)."""
    source = _points(sofa, "SourcePosition", count)
    listener = _points(sofa, "ListenerPosition", count, [0.0, 0.0, 0.0])
    offsets = _points(sofa, "EmitterPosition", count * emitters, [0.0, 0.0, 0.0])
    offsets = offsets[None] if offsets.ndim == 2 else offsets.swapaxes(0, 1)
    if offsets.any() and not _values(sofa.SourcePosition, 3 * count).any():
        source = np.zeros((1, 3))  # the emitters carry the directions
    in_room = (source - listener)[:, None] + offsets @ _frame(sofa, "Source", count)
    relative = in_room @ _frame(sofa, "Listener", count).swapaxes(1, 2)
    return np.broadcast_to(relative, (count, emitters, 3))


def _delays(sofa: Any, count: int, emitters: int) -> np.ndarray:
    """Data.Delay in samples, shape (M * E, 2)."""
    if not hasattr(sofa, "Data_Delay"):
        return np.zeros((count * emitters, 2))
    delays = np.atleast_3d(np.atleast_2d(_values(sofa.Data_Delay, 2 * count * emitters)))
    return np.broadcast_to(delays, (count, 2, emitters)).swapaxes(1, 2).reshape(-1, 2)


def _delayed(responses: np.ndarray, delays: np.ndarray, name: str) -> np.ndarray:
    """Put the delays into the responses, leaving out the part that all of them share."""
    if not np.isfinite(delays).all():
        raise ValueError("Data.Delay has missing values")
    delays = delays - delays.min()
    if not delays.any():
        return responses
    margin = RINGING if (delays % 1).any() else 0
    taps = responses.shape[2] + math.ceil(delays.max()) + 2 * margin
    check_size(name, len(responses), taps)
    phase = -2j * np.pi * np.fft.rfftfreq(2 * taps)
    result = np.empty((len(responses), 2, taps))
    for index, (pair, delay) in enumerate(zip(responses, delays + margin, strict=True)):
        spectrum = np.fft.rfft(pair, 2 * taps) * np.exp(phase * delay[:, None])
        result[index] = np.fft.irfft(spectrum)[:, :taps]
    return result
