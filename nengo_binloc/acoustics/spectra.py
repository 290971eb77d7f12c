"""Transfer functions as impulse responses."""

import numpy as np

from nengo_binloc.acoustics.head import check_size
from nengo_binloc.errors import InputError

_HIGHEST_START = 500.0  # Hz; up to here a head changes little but the phase
_LOUDER = 1.2  # times the other ear's amplitude


def to_responses(
    spectra: np.ndarray, frequencies: np.ndarray, name: str
) -> tuple[np.ndarray, float]:
    """The responses of (count, receivers, frequencies), and their rate: twice the highest Hz."""
    missing = _bins_missing(frequencies, name)
    check_size(name, len(spectra), 2 * (missing + len(frequencies) - 1), spectra.shape[1])
    if not np.isfinite(spectra).all():
        raise InputError(f"{name} has NaN or infinite values in its spectra. Repair it.")
    lowest, shares = spectra[..., :1], np.arange(missing) / max(missing, 1)
    below = np.abs(lowest) * np.exp(1j * np.angle(lowest) * shares)
    responses = np.fft.irfft(np.concatenate([below, spectra], axis=2))
    # Mesh2HRTF's phases have the opposite sign, which reverses time, and the file does not say so.
    if _louder_ear_lags(responses):
        responses = responses[..., ::-1]
    return _unwrapped(responses), round(2 * float(frequencies[-1]))


def _bins_missing(frequencies: np.ndarray, name: str) -> int:
    """How many steps lie between 0 Hz and the first frequency."""
    step = np.diff(frequencies).mean() if len(frequencies) > 1 else 0.0
    if 0 < step < np.inf and 0 <= frequencies[0] <= max(_HIGHEST_START, 1.01 * step):
        missing = round(frequencies[0] / step)
        if np.allclose(frequencies / step, missing + np.arange(len(frequencies)), 0, 0.05):
            return missing
    raise InputError(
        f"{name} has frequencies that do not rise from 0 Hz, or near it, in equal steps. "
        "Convert it to impulse responses."
    )


def _louder_ear_lags(responses: np.ndarray) -> bool:
    """Whether most directions have the sound reach the shadowed ear first, as on no head."""
    taps = responses.shape[2]
    left, right = np.fft.rfft(responses[:: 1 + len(responses) // 256, :2]).swapaxes(0, 1)
    right_lag = (np.fft.irfft(right * left.conj()).argmax(axis=1) + taps // 2) % taps - taps // 2
    levels = np.linalg.norm([left, right], axis=2)
    louder = (levels[0] > _LOUDER * levels[1]).astype(int) - (levels[1] > _LOUDER * levels[0])
    votes = louder * np.sign(right_lag)
    return bool(votes.sum() < -0.5 * np.abs(votes).sum())


def _unwrapped(responses: np.ndarray) -> np.ndarray:
    """Sound that arrives before time 0 wraps round to the end: start where all is quietest."""
    energy = np.einsum("mrn,mrn->n", responses, responses)
    span = max(len(energy) // 8, 1)
    if energy[-2 * span :].sum() <= 1e-3 * energy.sum():
        return responses
    stretches = np.convolve(np.r_[energy, energy[: span - 1]], np.ones(span), "valid")
    return np.roll(responses, -(stretches.argmin() + span // 2), axis=2)
