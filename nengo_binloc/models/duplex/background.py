"""What is steady in each channel, and which frames hold something else.

The background is whatever lasts for `STEADY` frames: the highest level that the sound stays above
for that long. In a recording that may be before or after a frame; in a stream, only before.
The kernels take the channels in whole vectors.
"""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import (
    LANES,
    across,
    exp,
    lane_bits,
    lanes,
    log,
    maximum,
    minimum,
    sqrt,
    to_floats,
    where,
)
from nengo_binloc.models.duplex.frames import PHASORS

STEADY = 70  # frames: longer than a syllable, and short enough to adapt within a second
_SMOOTHED = 4  # frames: two periods of mains hum
_SETTLING = 4  # frames that the lowest filters take to fill, when a recording starts
_SPREAD = 3.5  # standard deviations between the least and the most that count as background
_MOST_COHERENT = 0.9  # a background's direction is not trusted to hold more still than this
# A frame is new if, over one of these spans of frames, the log-likelihood ratio against steady
# noise passes _NEW, summed over independent channels. Below _NOTABLE a channel adds nothing, so
# that many do not add up. With these, synthetic fans, hiss and hum give no new frame in minutes.
_SPANS, _NOTABLE, _NEW = (2, 8), 2.0, 12.0
_WOBBLE = 1.4  # by this factor (1.5 dB) a steady sound's power may vary beyond chance
# It must also be part of something that is loud enough beside the background, as a faint tick or a
# cricket is not: partial loudness, over the background's, in the _AROUND frames to either side.
# Speech under a fan 5 dB louder mostly passes this, and the empty rooms of the live recordings not.
_SALIENT, _AROUND = 0.035, 20
_LOUDNESS_POWER = 0.3  # Stevens's law


class Heard(NamedTuple):
    """(frames, channels), told with the ``decoded`` frames, whose phasors are one frame sooner."""

    power: np.ndarray
    level: np.ndarray  # the cue's level component
    sech: np.ndarray  # by which its phase components are shorter than the mean phasors; or 0
    coherence: np.ndarray
    decoded: np.ndarray


class Background(NamedTuple):
    """``power`` and ``novelty`` are (frames, channels), and ``cue`` is (cue, channels).

    ``novelty`` is a frame's power over the background's, once the background's own direction has
    been cancelled as far as it can be: 1 on average, if there is nothing else.
    """

    power: np.ndarray
    cue: np.ndarray  # the phase around each centre, then the level component
    novelty: np.ndarray
    salience: np.ndarray  # 0 if the frame held nothing new; towards 1, the more it stood out


def find_background(
    heard: Heard, looks: np.ndarray, share: float, heed: np.ndarray, start: int = 0
) -> Background:
    """For the frames from ``start`` on; those before are context.

    A channel has so many independent ``looks`` in a frame, and is worth ``share`` of a channel.
    What is new in each frame is multiplied by ``heed``.
    """
    floor, novelty = np.empty((2, *heard.power.shape), np.float32)
    cue = np.zeros(((heard.decoded.shape[1] - PHASORS) // 2 + 1, len(looks)), np.float32)
    found = Background(floor, cue, novelty, np.zeros(len(floor)))
    _find_floor(heard, looks, found)
    _find_news(heard, looks, share, heed, max(start - _AROUND, 0), found)
    return found


@inline
def _extreme(a: Any, b: Any, lowest: bool) -> Any:
    return minimum(a, b) if lowest else maximum(a, b)


@inline
def _slide(x: np.ndarray, count: int, length: int, lowest: bool, out: np.ndarray, to: int) -> None:
    """The extreme of each ``length`` rows of the first ``count``, into ``out`` from row ``to``.

    Each stretch is the end of one block of that length and the start of the next (van Herk, 1992).
    """
    at = lanes(0)
    for block in range(0, count - length + 1, length):
        last, stretches = block + length - 1, min(length, count - length + 1 - block)
        so_far = x[last, at]
        for t in range(last, block - 1, -1):
            so_far = _extreme(so_far, x[t, at], lowest)
            if t < block + stretches:
                out[to + t, at] = so_far
        so_far = x[last, at]
        for t in range(1, stretches):
            so_far = _extreme(so_far, x[last + t, at], lowest)
            out[to + block + t, at] = _extreme(so_far, out[to + block + t, at], lowest)


@inline
def _floor_of_lanes(
    heard: Heard, looks: np.ndarray, c: int, found: Background, work: np.ndarray
) -> None:
    """The floor of some channels; and in ``novelty``, for now, each frame's share in their cue."""
    power, frames, at, own = heard.power, len(heard.power), lanes(c), lanes(0)
    smooth, minima, least, length = work[0], work[1], work[2], min(STEADY, frames)
    for t in range(frames):
        last, total = min(max(t, _SETTLING + _SMOOTHED - 1), frames - 1), to_floats(0)
        for back in range(_SMOOTHED):
            total = total + power[max(last - back, 0), at]
        smooth[t, own] = total * (1 / _SMOOTHED)
    # For each frame, the highest minimum of any stretch that includes it. The smoothed power lags,
    # so a stretch also stands for the frames just before it.
    _slide(smooth, frames, length, True, minima, length - 1)
    _slide(minima, frames + length + _SMOOTHED - 1, length + _SMOOTHED, False, least, 0)
    # The least of many draws is below their mean. The quiet frames tell by how much.
    most = exp(_SPREAD / sqrt(looks[at] * _SMOOTHED + 1.0))
    total = to_floats(0)
    count = to_floats(0)
    for t in range(frames):
        loudest = maximum(smooth[t, own], smooth[min(t + _SMOOTHED - 1, frames - 1), own])
        quiet = loudest <= most * least[t, own]
        ratio = found.novelty[t, at] = where(quiet, power[t, at] / least[t, own], 0.0)
        total, count = total + ratio, where(quiet, count + 1.0, count)
    lift, each = maximum(total / maximum(count, 1.0), 1.0), 1.0 / (total + 1e-9)
    for t in range(frames):
        found.power[t, at], found.novelty[t, at] = least[t, own] * lift, found.novelty[t, at] * each


@inline
def _add_to_cue(heard: Heard, t: int, shares: np.ndarray, cue: np.ndarray) -> None:
    for c in range(0, cue.shape[1], LANES):
        at, level = lanes(c), len(cue) - 1
        if lane_bits(shares[t, at] > 0.0):
            cue[level, at] = cue[level, at] + shares[t, at] * heard.level[t, at]
            factor = shares[t, at] * heard.sech[t, at]
            for k in range(level):
                cue[k, at] = cue[k, at] + heard.decoded[t - 1, PHASORS + k, at] * factor


@kernel
def _find_floor(heard: Heard, looks: np.ndarray, found: Background) -> None:
    work = np.zeros((3, len(heard.power) + STEADY + _SMOOTHED, LANES), np.float32)
    for c in range(0, len(looks), LANES):
        _floor_of_lanes(heard, looks, c, found, work)
    for t in range(1, len(heard.power)):
        _add_to_cue(heard, t, found.novelty, found.cue)


@inline
def _novelty(
    heard: Heard,
    first: int,
    found: Background,
    best: np.ndarray,
    usual: np.ndarray,
    own: np.ndarray,
) -> None:
    """Each channel's cue is taken around the centre at which the background's is longest."""
    cue, channels, level = found.cue, len(best), len(found.cue) - 1
    for c in range(channels):
        greatest = -1.0
        for k in range(0, level, 2):
            size = cue[k, c] ** 2 + cue[k + 1, c] ** 2
            if size > greatest:
                greatest = size
                best[c] = PHASORS + k
                usual[0, c] = cue[k, c]
                usual[1, c] = cue[k + 1, c]
    for t in range(first, len(heard.power)):
        for c in range(channels):
            row, before = best[c], np.uint64(max(t - 1, 0))
            own[c] = heard.decoded[before, row, c] * usual[0, c]
            own[c] += heard.decoded[before, row + np.uint64(1), c] * usual[1, c]
        for c in range(0, channels, LANES):
            at = lanes(c)
            a, b, z = usual[0, at], usual[1, at], cue[level, at]
            square = a * a + b * b + z * z
            trust = _MOST_COHERENT / maximum(maximum(square, sqrt(square)), _MOST_COHERENT)
            along = minimum(heard.level[t, at] * z + heard.sech[t, at] * own[at], sqrt(square))
            left = found.power[t, at] * (1.0 - trust * square)
            found.novelty[t, at] = heard.power[t, at] * (1.0 - trust * along) / left


@inline
def _evidence(novelty: np.ndarray, looks: np.ndarray, t: int, span: int) -> float:
    total = to_floats(0)
    for c in range(0, len(looks), LANES):
        at, ratio = lanes(c), to_floats(0)
        for row in range(max(t - span // 2, 0), min(t + span - span // 2, len(novelty))):
            ratio = ratio + novelty[row, at]
        ratio = ratio * (1 / (_WOBBLE * span))
        if lane_bits(ratio > 1.0):
            surplus = (looks[at] * span + 1.0) * (ratio - 1.0 - log(ratio)) - _NOTABLE
            total = total + where(ratio > 1.0, maximum(surplus, 0.0), 0.0)
    return across(total)


@inline
def _partial_loudness(found: Background, t: int) -> float:
    partial = masking = to_floats(0)
    for c in range(0, found.power.shape[1], LANES):
        ratio = found.novelty[t, lanes(c)] * (1 / _WOBBLE)
        own = exp(log(found.power[t, lanes(c)]) * _LOUDNESS_POWER)
        partial = partial + where(ratio > 1.0, own * (exp(log(ratio) * _LOUDNESS_POWER) - 1.0), 0.0)
        masking = masking + own
    return across(partial) / across(masking)


@kernel
def _find_news(
    heard: Heard, looks: np.ndarray, share: float, heed: np.ndarray, first: int, found: Background
) -> None:
    frames, scratch = len(heed), np.empty((3, len(looks)), np.float32)
    best, partial = np.empty(len(looks), np.uint64), np.zeros(frames)
    _novelty(heard, max(first - max(_SPANS) // 2, 0), found, best, scratch[:2], scratch[2])
    for t in range(first, frames):
        for span in _SPANS:
            if share * _evidence(found.novelty, looks, t, span) > _NEW:
                found.salience[t], partial[t] = heed[t], heed[t] * _partial_loudness(found, t)
                break
    for t in range(first, frames):
        low, high, total = max(t - _AROUND, 0), min(t + _AROUND + 1, frames), 0.0
        for near in range(low, high if found.salience[t] else low):
            total += partial[near]
        found.salience[t] *= max(1 - _SALIENT / (total / (high - low) + 1e-9), 0)
