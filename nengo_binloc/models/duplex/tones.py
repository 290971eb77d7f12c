"""Locating a tone with bare microphones.

A tone fills about one channel. The likelihood lets echoes turn that channel's phase by as much as
the whole range of two close microphones, so the chance phases of the many channels that hold only
noise would decide. Nothing in a steady tone tells whether it has echoes. If it has none, its
phase is exact, and if it has, that phase is still the best guess. The posterior is mixed with it.
"""

import numpy as np

from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.models.duplex.candidates import Candidates
from nengo_binloc.models.duplex.cues import LOUDNESS, PHASE
from nengo_binloc.spiking.hearing import RATE

_SKIRT = 1.5  # bandwidths to each side of the loudest channel, which a tone also excites
_PURE, _MIXED = 0.08, 0.2  # shares of the coherent loudness outside those; speech has more
_PHASE_ERROR = 0.025  # rad, without echoes
_DRY = 0.7  # the weight of a pure tone's own phase
_STILL = 0.75, 0.95  # the coherences from which that counts at all, and in full
_ALIASES = 0.25  # the power of the usual posterior, by which it chooses among whole periods


def with_a_tone(
    chances: np.ndarray,
    sums: np.ndarray,
    coherence: np.ndarray,
    candidates: Candidates,
    frequencies: np.ndarray,
) -> np.ndarray:
    """The candidates' ``chances``, sharpened if the free-field (rows, channels) are of a tone."""
    loudness = sums[LOUDNESS] * coherence**2
    peak = int(loudness.argmax())
    outside = np.abs(frequencies - frequencies[peak]) > _SKIRT * erb(frequencies[peak])
    share = loudness @ outside / loudness.sum() if loudness[peak] > 0 else 1
    if share >= _MIXED:
        return chances
    phases = np.arctan2(sums[PHASE + 1 :: 2, peak], sums[PHASE::2, peak])
    itds = candidates.templates.itd_samples
    nearest = np.abs(itds[:, None] - candidates.centres).argmin(axis=1)
    misfits = 1 - np.cos(phases[nearest] - 2 * np.pi * frequencies[peak] * itds / RATE)
    misfits[candidates.stretch > 0] = np.inf  # a longer delay would only be an alias
    dry = np.exp((misfits.min() - misfits) / _PHASE_ERROR**2) * (chances + 1e-20) ** _ALIASES
    weight = np.interp(share, [_PURE, _MIXED], [_DRY, 0]) * np.interp(
        coherence[peak], _STILL, [0, 1]
    )
    return ((1 - weight) * chances + weight * dry / dry.sum()).astype(chances.dtype)
