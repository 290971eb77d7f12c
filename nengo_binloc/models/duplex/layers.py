"""Weighing each frame's cues into layers: what is new, and what is steady.

The new layer has the background's cue taken away, and counts a rising sound far more than a fading
one, which is mostly echoes. The onset detectors add the first milliseconds of each rise.
"""

from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.localizer.model import HANDLED, LONG_ENOUGH, Span
from nengo_binloc.models.duplex import cues, frames
from nengo_binloc.models.duplex.background import Background, find_background
from nengo_binloc.models.duplex.weighting import Weighting
from nengo_binloc.spiking.hearing import FRAME, RATE

# The third holds what the steady layer leaves out, weighed in its way: with it, the whole sound.
NEW, STEADY, REST = range(3)
_HANDLED_HEED = 0.1  # of what is new while a recorder is `HANDLED`
_UNIT = 1e-3  # amplitude that counts as 1, which keeps the sums well within float32
_WEAK = 4 / np.pi - 1  # phase alone shows as little as pi / 4 of a weak correlation
_OVERLAP = 1.5  # bandwidths between channels that are independent
_MOST_NOISE = 0.99  # of the power; what is left after taking more away is rounding


class Channels(NamedTuple):
    """What is fixed about the channels."""

    frequencies: np.ndarray
    cycles: np.ndarray  # of each one's centre frequency in a frame
    looks: np.ndarray  # its bandwidth times a frame: the number of independent looks
    share: float  # of an independent channel that each is worth, given that neighbours overlap

    @classmethod
    def at(cls, frequencies: np.ndarray) -> "Channels":
        spacing = np.diff(frequencies) / erb(frequencies[1:])
        share = float(np.clip(spacing.mean() / _OVERLAP, 0.01, 1)) if len(spacing) else 1.0
        return cls(frequencies, frequencies * FRAME / RATE, erb(frequencies) * FRAME / RATE, share)


class Correction(NamedTuple):
    """What is done to the cues for the microphones' sake."""

    polarity: float = 1.0
    imbalance: float = 0.0  # nepers by which the left one is more sensitive
    level_gain: float = 1.0  # 0 leaves level differences out


class _Frames(NamedTuple):
    """(frames, channels), with the phases moved one frame on, to where their level is told."""

    power: np.ndarray
    difference: np.ndarray  # as recorded, nepers
    cues: np.ndarray  # (frames, channels, cue): the level component, then the phases
    coherence: np.ndarray
    sech: np.ndarray  # by which the phase components are shorter than the mean phasors


def weigh(
    heard: np.ndarray, span: Span, channels: Channels, correction: Correction, w: Weighting
) -> np.ndarray:
    """The (frames, 3, channels, features) of a ``span`` of decoded frames; the rest are context."""
    own, heed = _corrected(heard, correction), np.ones(len(heard))
    if span.opening and len(heard) >= LONG_ENOUGH:
        heed[:HANDLED] = _HANDLED_HEED
    background = find_background(own.power, own.cues, channels.looks, channels.share, heed)
    width = heard.shape[2] - frames.PHASORS
    out = np.zeros((span.stop - span.start, 3, heard.shape[1], cues.PAIRS + width), np.float32)
    _weigh(heard, own, background, channels, correction.polarity, w, span.start, out)
    return out


@kernel
def _corrected(heard: np.ndarray, correction: Correction) -> _Frames:
    shape, width = heard.shape[:2], (heard.shape[2] - frames.PHASORS) // 2
    power, coherence, sech = (
        np.full(shape, np.exp(2.0 * frames.SILENT)),
        np.zeros(shape),
        np.ones(shape),
    )
    out = np.zeros((*shape, 1 + width), np.float32)
    for t in range(1, shape[0]):
        for c in range(shape[1]):
            row, n = heard[t - 1, c, frames.PHASORS :], heard[t - 1, c, frames.CYCLES]
            if heard[t, c, frames.LEVEL] == frames.SILENT:
                continue
            x = correction.level_gain * (heard[t, c, frames.DIFFERENCE] - correction.imbalance)
            ratio, locked = np.exp(np.float32(x)), np.float32(0)
            cosh = (ratio + 1 / ratio) / 2
            power[t, c] = np.exp(2 * heard[t, c, frames.LEVEL]) * cosh
            if n == 0:
                continue
            for k in range(0, width, 2):
                locked = max(locked, row[k] ** 2 + row[k + 1] ** 2)
            locked = min(locked / n**2, np.float32(1))
            sech[t, c], out[t, c, 0] = (1 + _WEAK * (1 - locked)) / cosh, ratio / cosh - 1
            coherence[t, c] = np.sqrt(min(sech[t, c] ** 2 * locked + out[t, c, 0] ** 2, 1.0))
            scale = np.float32(correction.polarity * sech[t, c] / n)
            for k in range(width):
                out[t, c, 1 + k] = row[k] * scale
    return _Frames(power, heard[:, :, frames.DIFFERENCE].copy(), out, coherence, sech)


@inline
def _add(
    out: np.ndarray, level: float, phases: np.ndarray, weight: float, scale: float, locking: float
) -> None:
    """Add a cue to a channel's features. ``scale`` and ``locking`` are factors on its phases."""
    out[cues.LEVEL] += weight * level
    out[cues.WEIGHT] += weight
    a, b, width = np.float32(weight * scale), np.float32(locking), len(phases)
    for k in range(width):
        out[cues.PAIRS + k] += phases[k] * a
        out[cues.PAIRS + width + k] += phases[k] * b


@kernel
def _weigh(
    heard: np.ndarray,
    own: _Frames,
    background: Background,
    channels: Channels,
    polarity: float,
    w: Weighting,
    start: int,
    out: np.ndarray,
) -> None:
    middle = frames.PHASORS + own.cues.shape[2] - 1
    for c in range(heard.shape[1]):
        looks, usual, peak = channels.looks[c], background.cue[c], 0.0
        bandwidth, margin = looks**w.steady_bandwidth_power, 1 + w.margin / np.sqrt(looks + 1)
        for t in range(1, start + len(out)):
            power, peak = own.power[t, c], max(peak * w.peak_decay, own.power[t - 1, c])
            if t < start or own.coherence[t, c] == 0:
                continue
            row, cue, sech = heard[t - 1, c], own.cues[t, c], own.sech[t, c]
            # A channel that fires off its own frequency only hears its neighbour's sound.
            n = row[frames.CYCLES]
            detuning = max(abs(n - channels.cycles[c]) - 0.5, 0.0) / (w.tuning_width * looks)
            tuned, excess = 1 / (1 + detuning**2), 0.0
            amplitude = np.sqrt(power) / _UNIT
            whole = amplitude**w.steady_amplitude_power * bandwidth * tuned
            if background.salience[t]:
                novelty = background.novelty[:, c]
                around = (novelty[t - 1] + novelty[min(t + 1, len(novelty) - 1)]) / 2
                mean = (novelty[t] + w.neighbours * around) / (1 + w.neighbours)
                excess = max(1 - margin / mean, 0.0)

            sure = own.coherence[t, c] ** w.steady_coherence_power
            for layer, mass in ((STEADY, whole * (1 - excess)), (REST, whole * excess)):
                if mass > 0:
                    plain = out[t - start, layer, c]
                    _add(plain, cue[0], cue[1:], mass * sure, 1.0, mass / sech)
                    plain[cues.MASS], plain[cues.CHANCE] = mass, mass * whole / (looks * tuned)
                    plain[cues.IMBALANCE] = mass * own.difference[t, c]
            noise = w.subtraction * background.power[t, c] / power
            if excess == 0 or noise > _MOST_NOISE:
                continue

            new, rise = out[t - start, NEW, c], power / (power + peak)
            mass = amplitude**w.new_amplitude_power * looks**w.new_bandwidth_power * tuned
            mass *= background.salience[t] * excess**w.excess_power
            mass, first = mass * rise**w.rise_power, mass * rise**w.onset_rise_power
            weight = mass * own.coherence[t, c] ** w.new_coherence_power
            _add(new, cue[0], cue[1:], weight, 1.0, mass / sech)
            _add(new, usual[0], usual[1:], -noise * weight, 1.0, -noise * mass / sech)
            onsets, more = row[frames.ONSETS], 0.0
            if onsets > 0:
                more = first * w.onset_gain * min(onsets / n, 1.0) ** w.onset_share_power
                more *= (1 - noise) ** w.onset_excess_power
                scale = polarity * np.sqrt(max(1 - cue[0] ** 2, 0)) / onsets
                _add(new, cue[0], row[middle:], more, scale, more * polarity / onsets)
            new[cues.MASS] = (1 - noise) * mass + more
            new[cues.CHANCE] = (mass + more) ** 2 / (looks * tuned)
            new[cues.IMBALANCE] = new[cues.MASS] * own.difference[t, c]
