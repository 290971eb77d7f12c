"""Whether a source is a voice, whether it is steady, and in which place it is reported."""

import math
from collections.abc import Sequence

import numpy as np

from nengo_binloc.models.duplex.cues import LOUDNESS, ROOM
from nengo_binloc.models.duplex.posterior import lengths
from nengo_binloc.models.duplex.regressions import Calibration, Voicing
from nengo_binloc.readout.character import EVENT, KINDS, STEADY, VOICE, Character, Part
from nengo_binloc.readout.confidence import log_odds


def character(
    parts: Sequence[Part],
    totals: Sequence[np.ndarray] | np.ndarray,
    calibration: Calibration,
    voices: bool,
) -> tuple[Character, Voicing]:
    """From what each kind holds of a source, and holds in all, as (..., 2, rows, channels).

    If only ``voices`` are wanted, the clearest comes first. Otherwise the loudest does, and steady
    sources come last.
    """
    loudness, weight, presence = np.zeros((3, len(KINDS)))
    for kind, cues, own in parts:
        loudness[kind] += _loudness(cues)
        weight[kind] += _weight(cues)
        presence[kind] = max(presence[kind], own)
    heard = np.array([_loudness(totals[kind]) for kind in KINDS])
    predictors = Voicing(
        has_voice_cues=float(presence[VOICE] > 0),
        log_voice_presence=math.log1p(presence[VOICE]),
        voice_share_of_weight=log_odds(weight[VOICE] / (weight.sum() or 1)),
        voice_share_of_loudness=log_odds(loudness[VOICE] / (loudness.sum() or 1)),
        voice_share_of_scene=log_odds(heard[VOICE] / (heard[VOICE] + heard[EVENT])),
        share_of_voice_cues=log_odds(weight[VOICE] / (_weight(totals[VOICE]) + 1e-30), 0.05),
    )
    voice, loudness = calibration.chance("voice", predictors), loudness if parts else heard
    steady = bool(voice < 0.5 and loudness[STEADY] > loudness[:STEADY].sum())
    # A fan behind a talker adds nothing to the talker.
    counted = loudness[:STEADY] if voice >= 0.5 else loudness
    rank = (-weight[VOICE],) if voices else (steady, -counted.sum())
    return Character(rank, steady, voice), predictors


def _loudness(cues: np.ndarray) -> float:
    return float(cues[..., ROOM, LOUDNESS, :].sum()) + 1e-30


def _weight(cues: np.ndarray) -> float:
    return lengths(cues[..., ROOM, :, :]).sum()
