"""Taking one source out of summed cues, to find another that sounds at the same time.

Cues add up by power. So if a channel holds two sources and one of them is known, there is just one
amount of that one whose removal leaves a cue of full coherence: the other's.
"""

import numpy as np

from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.models.duplex.cues import LEVEL, PAIRS, TINY, WEIGHT, Cues
from nengo_binloc.models.duplex.templates import Templates, at_leads
from nengo_binloc.spiking.hearing import RATE

_FEW = 2.0  # independent channels, at which the evidence is halved
_APART = 1e-3  # 1 less the cosine of two cues, below which spike counts do not tell them apart


def without(
    features: np.ndarray, cues: Cues, known: Templates, frequencies: np.ndarray, centres: np.ndarray
) -> np.ndarray:
    """``features``, whose ``cues`` these are, less the one source ``known``."""
    (real, imaginary, level), weight = known.cues[0], cues.weight + TINY
    phase, heard = real + 1j * imaginary, at_leads(cues.phase, known.leads, centres)[:, 0] / weight
    along = (heard * phase.conj()).real + cues.level / weight * level
    power = np.minimum(np.abs(heard) ** 2 + (cues.level / weight) ** 2, 1)
    share = np.clip((1 - power) / (2 * np.maximum(1 - along, _APART)), 0, 1)
    # Noise only shortens a cue. What shows a second source is the part that is turned aside.
    aside = np.maximum(power - np.maximum(along, 0) ** 2, 0)
    # A source's phase fades around other leads than its own, the sooner the wider the channel.
    fading = np.exp(-np.pi * np.outer(erb(frequencies), (centres - known.leads) / RATE) ** 2)
    left = aside[:, None] * (cues.phase - (share * weight * phase)[:, None] * fading)
    rest = features.copy()
    rest[:, LEVEL] = aside * (cues.level - share * weight * level)
    rest[:, WEIGHT] = aside * (1 - share) * cues.weight
    rest[:, PAIRS : PAIRS + 2 * len(centres)] = left.astype(complex).view(float)
    return rest


def explained(cues: Cues, pair: Templates, centres: np.ndarray, share: float) -> float:
    """The share of what the first of a ``pair`` leaves unexplained that the second accounts for,
    and less if that is in few channels, each worth ``share`` of an independent one."""
    phases = at_leads(cues.phase, pair.leads, centres)
    phase = phases[np.arange(len(phases)), np.abs(phases).argmax(axis=1)]
    heard = np.stack([phase.real, phase.imag, cues.level]) / (cues.weight + TINY)
    first, second = pair.cues
    aside = heard - first * np.maximum(np.sum(heard * first, axis=0), 0)
    toward = second - first * np.maximum(np.sum(second * first, axis=0), 0)
    found = np.maximum(np.sum(aside * toward, axis=0), 0) ** 2 / (
        np.sum(toward**2, axis=0) + 10 * _APART
    )
    found, whole = cues.influence * found, cues.influence @ np.sum(aside**2, axis=0)
    channels = share * found.sum() ** 2 / (found @ found + TINY)
    return float(found.sum() / (whole + TINY) * channels / (channels + _FEW))
