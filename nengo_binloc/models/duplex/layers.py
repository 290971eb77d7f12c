"""Weighing each frame's cues into layers: what is new, and what is steady.

The new layer has the background's cue taken away, and counts a rising sound far more than a fading
one, which is mostly echoes. The onset detectors add the first milliseconds of each rise.
"""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import (
    LANES,
    across,
    exp,
    lanes,
    log,
    magnitude,
    maximum,
    minimum,
    padded,
    sqrt,
    to_floats,
    where,
)
from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.localizer.model import HANDLED, LONG_ENOUGH, Span
from nengo_binloc.models.duplex import frames, sums
from nengo_binloc.models.duplex.background import Background, Heard, find_background
from nengo_binloc.models.duplex.sums import NEW, REST, STEADY, Layers, Terms
from nengo_binloc.models.duplex.weighting import Weighting
from nengo_binloc.spiking.hearing import FRAME, RATE

_HANDLED_HEED = 0.1  # of what is new while a recorder is `HANDLED`
_UNIT = 1e-3  # amplitude that counts as 1, which keeps the sums well within float32
_WEAK = 4 / np.pi - 1  # phase alone shows as little as pi / 4 of a weak correlation
_OVERLAP = 1.5  # bandwidths between channels that are independent
_MOST_NOISE = 0.99  # of the power; what is left after taking more away is rounding
_SILENT_POWER = np.exp(2.0 * frames.SILENT)


class Channels(NamedTuple):
    """What is fixed about the channels. ``cycles`` and ``looks`` are filled up to whole vectors."""

    frequencies: np.ndarray
    cycles: np.ndarray  # of each one's centre frequency in a frame
    looks: np.ndarray  # its bandwidth times a frame: the number of independent looks
    share: float  # of an independent channel that each is worth, given that neighbours overlap

    @classmethod
    def at(cls, frequencies: np.ndarray) -> "Channels":
        spacing = np.diff(frequencies) / erb(frequencies[1:])
        share = float(np.clip(spacing.mean() / _OVERLAP, 0.01, 1)) if len(spacing) else 1.0
        filled = np.resize(frequencies, padded(len(frequencies)))
        cycles, looks = np.array([filled, erb(filled)], np.float32) * np.float32(FRAME / RATE)
        return cls(frequencies, cycles, looks, share)


class Correction(NamedTuple):
    """What is done to the cues for the microphones' sake."""

    polarity: float = 1.0
    imbalance: float = 0.0  # nepers by which the left one is more sensitive
    level_gain: float = 1.0  # 0 leaves level differences out


def weigh(
    decoded: np.ndarray, span: Span, channels: Channels, correction: Correction, w: Weighting
) -> Layers:
    """A ``span`` of ``decoded`` frames; the rest are context."""
    count, (length, _, width) = span.stop - span.start, decoded.shape
    power, level, sech, coherence = np.empty((4, length, width), np.float32)
    heard, heed = Heard(power, level, sech, coherence, decoded), np.ones(length)
    terms = Terms(np.empty((count, sums.TERMS, width), np.float32), np.zeros((count, 3)))
    if not _correct(heard, correction, span.start, span.stop):
        return Layers(terms, decoded, heard.power, span.start, 1.0, len(channels.frequencies))
    if span.opening and length >= LONG_ENOUGH:
        heed[:HANDLED] = _HANDLED_HEED
    background = find_background(heard, channels.looks, channels.share, heed, span.start)
    _weigh(heard, background, channels, w, span.start, terms)
    count = len(channels.frequencies)
    return Layers(terms, decoded, background.cue, span.start, correction.polarity, count)


@kernel
def _correct(heard: Heard, correction: Correction, start: int, stop: int) -> bool:
    """Fill in what was ``heard``, unless nothing was from ``start`` to ``stop``."""
    decoded, sounds = heard.decoded, False
    for t in range(start, stop):
        for c in range(0 if sounds else decoded.shape[2]):
            sounds |= decoded[t, frames.LEVEL, c] != frames.SILENT
    for t in range(len(decoded) if sounds else 0):
        for c in range(0, decoded.shape[2], LANES):
            at, before = lanes(c), max(t - 1, 0)
            level = decoded[t, frames.LEVEL, at] if t else to_floats(0) + frames.SILENT
            sounding = level > frames.SILENT
            cycled = sounding & (decoded[before, frames.CYCLES, at] > 0.0)
            x = (decoded[t, frames.DIFFERENCE, at] - correction.imbalance) * correction.level_gain
            ratio, locked = exp(x), decoded[before, frames.LOCKED, at]
            cosh = (ratio + 1.0 / ratio) * 0.5
            heard.power[t, at] = where(sounding, exp(level * 2.0) * cosh, _SILENT_POWER)
            inverse = where(cycled, 1.0 / cosh, 0.0)
            sech = heard.sech[t, at] = (1.0 + (1.0 - locked) * _WEAK) * inverse
            tanh = heard.level[t, at] = where(cycled, ratio * inverse - 1.0, 0.0)
            heard.coherence[t, at] = sqrt(minimum(sech * sech * locked + tanh * tanh, 1.0))
    return sounds


@inline
def _write(
    terms: Terms, row: int, layer: int, at: Any, mass: Any, chance: Any, difference: Any
) -> None:
    """The terms of a layer that its cue has no part in."""
    own = layer * sums.EACH
    terms.table[row, own + sums.MASS, at], terms.table[row, own + sums.CHANCE, at] = mass, chance
    terms.table[row, own + sums.IMBALANCE, at] = mass * difference
    terms.sizes[row, layer] += across(mass)


@inline
def _weigh_plain(
    heard: Heard,
    t: int,
    at: Any,
    layer: int,
    mass: Any,
    sure: Any,
    each: Any,
    row: int,
    terms: Terms,
) -> None:
    own, table, weight = layer * sums.EACH, terms.table, mass * sure
    table[row, own + sums.LEVEL, at] = weight * heard.level[t, at]
    table[row, own + sums.WEIGHT, at] = weight
    table[row, own + sums.PHASE, at] = weight * heard.sech[t, at]
    table[row, own + sums.LOCKING, at] = mass
    _write(terms, row, layer, at, mass, mass * each, heard.decoded[t, frames.DIFFERENCE, at])


@inline
def _weigh_new(
    heard: Heard,
    background: Background,
    w: Weighting,
    t: int,
    at: Any,
    mass: Any,
    rise: Any,
    coherence: Any,
    looks: Any,
    row: int,
    terms: Terms,
) -> None:
    """``rise`` and ``coherence`` are logarithms."""
    level, sech, own, table = heard.level[t, at], heard.sech[t, at], NEW * sums.EACH, terms.table
    noise = background.power[t, at] * w.subtraction / heard.power[t, at]
    mass, noise = where(noise > _MOST_NOISE, 0.0, mass), minimum(noise, _MOST_NOISE)
    onsets = heard.decoded[t - 1, frames.ONSETS, at]
    cycles = heard.decoded[t - 1, frames.CYCLES, at]
    more = exp(
        rise * w.onset_rise_power
        + log(minimum(onsets / maximum(cycles, 0.5), 1.0)) * w.onset_share_power
        + log(1.0 - noise) * w.onset_excess_power
    )
    more = where(onsets > 0.0, more * mass * w.onset_gain, 0.0)
    mass = mass * exp(rise * w.rise_power)
    weight = mass * exp(coherence * w.new_coherence_power)
    usual = background.cue[len(background.cue) - 1, at]
    table[row, own + sums.LEVEL, at] = (weight + more) * level - noise * weight * usual
    table[row, own + sums.WEIGHT, at] = (1.0 - noise) * weight + more
    table[row, own + sums.PHASE, at], table[row, own + sums.LOCKING, at] = weight * sech, mass
    table[row, sums.USUAL, at] = 0.0 - noise * weight
    table[row, sums.USUAL + 1, at] = 0.0 - noise * mass / maximum(sech, 1e-9)
    table[row, sums.ONSET, at] = more * sqrt(maximum(1.0 - level * level, 0.0))
    table[row, sums.ONSET + 1, at] = more
    chance = (mass + more) * (mass + more) / looks
    difference = heard.decoded[t, frames.DIFFERENCE, at]
    _write(terms, row, NEW, at, (1.0 - noise) * mass + more, chance, difference)


@inline
def _weigh_lanes(
    heard: Heard,
    background: Background,
    channels: Channels,
    w: Weighting,
    start: int,
    at: Any,
    terms: Terms,
) -> None:
    looks, novelty, peak = channels.looks[at], background.novelty, to_floats(0)
    log_looks, margin = log(looks), 1.0 + w.margin / sqrt(looks + 1.0)
    for t in range(1, start + len(terms.table)):
        power, peak = heard.power[t, at], maximum(peak * w.peak_decay, heard.power[t - 1, at])
        if t < start:
            continue
        # A channel that fires off its own frequency only hears its neighbour's sound.
        off = magnitude(heard.decoded[t - 1, frames.CYCLES, at] - channels.cycles[at]) - 0.5
        detuning = maximum(off, 0.0) / (looks * w.tuning_width)
        tuned, coherence = 1.0 / (1.0 + detuning * detuning), log(heard.coherence[t, at])
        counted = where(heard.coherence[t, at] > 0.0, tuned, 0.0)
        amplitude = log(power) * 0.5 - np.log(_UNIT)
        whole = exp(amplitude * w.steady_amplitude_power + log_looks * w.steady_bandwidth_power)
        whole, excess = whole * counted, to_floats(0)
        sure, each = exp(coherence * w.steady_coherence_power), whole / (looks * tuned)
        if background.salience[t]:
            around = (novelty[t - 1, at] + novelty[min(t + 1, len(novelty) - 1), at]) * 0.5
            mean = (novelty[t, at] + around * w.neighbours) * (1 / (1 + w.neighbours))
            excess = maximum(1.0 - margin / mean, 0.0)
            _weigh_plain(heard, t, at, REST, whole * excess, sure, each, t - start, terms)
            mass = amplitude * w.new_amplitude_power + log_looks * w.new_bandwidth_power
            mass = exp(mass + log(excess) * w.excess_power) * background.salience[t]
            mass, rise = where(excess > 0.0, mass * counted, 0.0), log(power / (power + peak))
            _weigh_new(
                heard, background, w, t, at, mass, rise, coherence, looks * tuned, t - start, terms
            )
        _weigh_plain(heard, t, at, STEADY, whole * (1.0 - excess), sure, each, t - start, terms)


@kernel
def _weigh(
    heard: Heard, background: Background, channels: Channels, w: Weighting, start: int, terms: Terms
) -> None:
    for c in range(0, len(channels.looks), LANES):
        _weigh_lanes(heard, background, channels, w, start, lanes(c), terms)
