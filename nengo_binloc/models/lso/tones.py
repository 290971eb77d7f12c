"""Measuring a tone in a recording."""

import warnings

import numpy as np

from nengo_binloc.errors import BinlocWarning, InputError
from nengo_binloc.io.audio.recording import SHORTEST, Recording

_NEAR = 150.0  # Hz: a tone this near to the frequency counts, with the window's main lobe
_AROUND = 1000.0  # Hz on each side, in which the noise is measured
_PROMINENCE = 10.0  # times the noise's power
_LEAST_SHARE = 1e-4  # of the strongest component's power; less may be its distortion


def level_difference(recording: Recording, frequency: float) -> float | None:
    """Left minus right, dB, of a tone at ``frequency``; None, and a warning, if there is none."""
    if frequency + _NEAR >= recording.rate / 2:
        raise InputError(
            f"{recording.name} is sampled at {recording.rate:g} Hz and cannot hold a tone of "
            f"{frequency:g} Hz. Record at a higher rate, or train at a lower frequency."
        )
    frequencies, power = _spectrum(recording)
    distance, both = np.abs(frequencies - frequency), power.sum(axis=1)
    near = distance <= _NEAR
    noise = np.median(power[~near & (distance <= _AROUND)], axis=0)
    # The peak of the neighbourhood must be this tone's own, and not the skirt of another's.
    peak = np.argmax(both * (distance <= 2 * _NEAR))
    floor = max(_PROMINENCE * noise.sum(), _LEAST_SHARE * both.max())
    if not near[peak] or both[peak] <= floor:
        strongest = f"is strongest at {frequencies[both.argmax()]:.0f} Hz"
        warnings.warn(
            f"{recording.name} holds no tone at {frequency:g} Hz: "
            f"it {strongest if both.any() else 'is silent'}.",
            BinlocWarning,
            stacklevel=3,
        )
        return None
    left, right = np.maximum(power[peak] - noise, 1e-8 * both[peak])
    return float(10 * np.log10(left / right))


def _spectrum(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and each ear's power summed over half-overlapping windows: (bins, 2)."""
    size = round(SHORTEST * recording.rate)
    window, hop = np.hanning(size), size // 2
    power, waiting = np.zeros((size // 2 + 1, 2)), np.empty((0, 2))
    for block in recording.blocks():
        waiting = np.vstack([waiting, block])
        if len(waiting) >= size:
            frames = np.lib.stride_tricks.sliding_window_view(waiting, size, axis=0)[::hop]
            power += np.sum(np.abs(np.fft.rfft(frames * window)) ** 2, axis=0).T
            waiting = waiting[len(frames) * hop :]
    return np.fft.rfftfreq(size, 1 / recording.rate), power
