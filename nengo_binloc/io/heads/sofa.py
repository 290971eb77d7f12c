"""SOFA (AES69) files that hold impulse responses or transfer functions of 2 to 16 receivers."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from nengo_binloc._storage.cache import Arrays, cached
from nengo_binloc.acoustics.head import MOST_RECEIVERS, RINGING, check_size
from nengo_binloc.acoustics.spectra import to_responses
from nengo_binloc.errors import BinlocError, InputError
from nengo_binloc.io.heads.isolated import fingerprint, parse_apart
from nengo_binloc.io.heads.measured import Measurements
from nengo_binloc.io.heads.sofa_geometry import positions, values

# Convention: the axes of its data (Measurements, Receivers, N samples or frequencies, Emitters).
_RESPONSES = {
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
_SPECTRA = {
    "SimpleFreeFieldHRTF": "MRN",
    "SimpleFreeFieldTF": "MRN",
    "GeneralTF": "MRN",
    "FreeFieldHRTF": "MRNE",
    "GeneralTF-E": "MRNE",
}
_CONVENTIONS = _RESPONSES | _SPECTRA
_REVISION = 3  # of what this module makes of a file; part of the cache's key


def read_sofa(path: Path) -> Measurements:
    """Read a SOFA file, or take it from the cache."""
    arrays = cached("sofa", [_REVISION, fingerprint(path)], lambda: _read(path))
    return Measurements(arrays["responses"], arrays["positions"], float(arrays["rate"]))


def _read(path: Path) -> Arrays:
    found = parse_apart(_parse, path)
    if "frequencies" in found:
        responses, rate = to_responses(found["data"], found["frequencies"], str(path))
    else:
        responses, rate = _delayed(found["data"], found["delays"], str(path)), found["rate"]
    return {"responses": responses, "positions": found["positions"], "rate": np.array(rate)}


def _parse(path: Path) -> Arrays:
    import netCDF4

    try:
        # An absolute path cannot be taken for a URL.
        with netCDF4.Dataset(path.resolve()) as sofa:
            return _contents(sofa, str(path))
    except BinlocError:
        raise
    except Exception as error:  # the library raises many kinds on a damaged file
        raise InputError(
            f"{path} cannot be read as SOFA "
            f"({getattr(error, 'strerror', None) or error}). It may be damaged: copy or export it "
            "again."
        ) from error


def _contents(sofa: Any, name: str) -> Arrays:
    convention = str(sofa.SOFAConventions).strip()
    if convention not in _CONVENTIONS:
        raise InputError(
            f"{name} follows the SOFA convention {convention}, which cannot be read. "
            f"Convert it to one of {', '.join(_CONVENTIONS)}."
        )
    variable = sofa["Data.Real" if convention in _SPECTRA else "Data.IR"]
    axes = _CONVENTIONS[convention][: variable.ndim]
    size = {"E": 1} | dict(zip(axes, variable.shape, strict=True))
    for part in ["Receiver"] + ["Emitter"] * (size["E"] > 1):
        if "harmonics" in str(getattr(sofa.variables.get(f"{part}Position"), "Type", "")).lower():
            raise InputError(
                f"{name} follows the SOFA convention {convention} with spherical harmonics, which "
                "cannot be read. Export its responses for a grid of directions."
            )
    if not 2 <= (receivers := size["R"]) <= MOST_RECEIVERS:
        raise InputError(
            f"{name} has {receivers} receivers; a head needs 2 (left, right), and an array 3 to "
            f"{MOST_RECEIVERS}."
        )
    count = size["M"] * size["E"]
    check_size(name, count, size["N"], receivers)
    found: Arrays = {"positions": positions(sofa, size["M"], size["E"]).reshape(count, 3)}
    # Receiver 0 is the left ear whatever ReceiverPosition says: many files have its sign wrong.
    data = values(variable, receivers * count * size["N"])
    if convention in _SPECTRA:
        data = data + 1j * values(sofa["Data.Imag"], data.size).reshape(data.shape)
        found["frequencies"] = values(sofa["N"], size["N"]).reshape(size["N"])
    else:
        rates = np.unique(values(sofa["Data.SamplingRate"], count))
        if len(rates) != 1:
            raise InputError(f"{name} mixes sample rates. Resample its responses to one rate.")
        found |= {"rate": rates[0], "delays": _delays(sofa, size["M"], receivers, size["E"])}
    data = np.einsum(f"{axes}->{'MERN' if 'E' in axes else 'MRN'}", data)
    return found | {"data": data.reshape(count, receivers, size["N"])}


def _delays(sofa: Any, count: int, receivers: int, emitters: int) -> np.ndarray:
    """Data.Delay in samples, shape (M * E, R)."""
    if "Data.Delay" not in sofa.variables:
        return np.zeros((count * emitters, receivers))
    delays = np.atleast_3d(np.atleast_2d(values(sofa["Data.Delay"], receivers * count * emitters)))
    if not np.isfinite(delays).all():
        raise ValueError("Data.Delay has missing values")
    return (
        np.broadcast_to(delays, (count, receivers, emitters)).swapaxes(1, 2).reshape(-1, receivers)
    )


def _delayed(responses: np.ndarray, delays: np.ndarray, name: str) -> np.ndarray:
    """Put the delays into the responses, leaving out the part that all of them share."""
    delays = delays - delays.min()
    if not delays.any():
        return responses
    margin = RINGING if (delays % 1).any() else 0
    taps = responses.shape[2] + math.ceil(delays.max()) + 2 * margin
    check_size(name, len(responses), taps, responses.shape[1])
    phase = -2j * np.pi * np.fft.rfftfreq(2 * taps)
    result = np.empty((*responses.shape[:2], taps))
    for index, (pair, delay) in enumerate(zip(responses, delays + margin, strict=True)):
        spectrum = np.fft.rfft(pair, 2 * taps) * np.exp(phase * delay[:, None])
        result[index] = np.fft.irfft(spectrum)[:, :taps]
    return result
