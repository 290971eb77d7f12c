"""What is steady in each channel, and which frames hold something else.

The background is whatever lasts for `STEADY` frames: the highest level that the sound stays above
for that long. In a recording that may be before or after a frame; in a stream, only before.
"""

from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import kernel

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


class Background(NamedTuple):
    """``power`` and ``novelty`` are (frames, channels), and ``cue`` is (channels, cue).

    ``novelty`` is a frame's power over the background's, once the background's own direction has
    been cancelled as far as it can be: 1 on average, if there is nothing else.
    """

    power: np.ndarray
    cue: np.ndarray
    novelty: np.ndarray
    salience: np.ndarray  # 0 if the frame held nothing new; towards 1, the more it stood out


def find_background(
    power: np.ndarray, cues: np.ndarray, looks: np.ndarray, share: float, heed: np.ndarray
) -> Background:
    """From each frame's power and cue: the level component, then the phase around each centre.

    A channel has so many independent ``looks`` in a frame, and is worth ``share`` of a channel.
    What is new in each frame is multiplied by ``heed``.
    """
    floor, cue, novelty = _by_channel(power, cues, looks)
    new = heed * (share * _evidence(novelty, looks) > _NEW)
    return Background(floor, cue, novelty, _salience(floor, novelty, new))


@kernel
def _by_channel(
    power: np.ndarray, cues: np.ndarray, looks: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    frames, channels = power.shape
    floor, novelty = np.empty_like(power), np.empty_like(power)
    usual, smooth = np.zeros(cues.shape[1:], np.float32), np.empty(frames)
    for c in range(channels):
        for t in range(frames):
            last = min(max(t, _SETTLING + _SMOOTHED - 1), frames - 1)
            smooth[t] = 0
            for back in range(_SMOOTHED):
                smooth[t] += power[max(last - back, 0), c] / _SMOOTHED
        least, cue = _opened(smooth), usual[c]
        # The least of many draws is below their mean. The quiet frames tell by how much.
        most, total, count = np.exp(_SPREAD / np.sqrt(_SMOOTHED * looks[c] + 1)), 1e-9, 0
        for t in range(frames):
            if max(smooth[t], smooth[min(t + _SMOOTHED - 1, frames - 1)]) <= most * least[t]:
                ratio = np.float32(power[t, c] / least[t])
                total, count = total + float(ratio), count + 1
                for k in range(len(cue)):
                    cue[k] += ratio * cues[t, c, k]
        cue /= total
        floor[:, c] = least * max(total / max(count, 1), 1.0)
        k = 1 + 2 * int(np.argmax(cue[1::2] ** 2 + cue[2::2] ** 2))
        length = np.sqrt(cue[0] ** 2 + cue[k] ** 2 + cue[k + 1] ** 2)
        trust = _MOST_COHERENT / max(length**2, length, _MOST_COHERENT)
        for t in range(frames):
            own = cues[t, c]
            along = min(own[0] * cue[0] + own[k] * cue[k] + own[k + 1] * cue[k + 1], length)
            novelty[t, c] = (
                power[t, c] / floor[t, c] * (1 - trust * along) / (1 - trust * length**2)
            )
    return floor, usual, novelty


@kernel
def _evidence(novelty: np.ndarray, looks: np.ndarray) -> np.ndarray:
    frames, channels = novelty.shape
    evidence, sums = np.zeros(frames), np.empty(channels)
    for span in _SPANS:
        for t in range(frames):
            first, stop = max(t - span // 2, 0), min(t + span - span // 2, frames)
            sums[:], total = 0, 0.0
            for row in range(first, stop):
                for c in range(channels):
                    sums[c] += novelty[row, c]
            for c in range(channels):
                ratio = sums[c] / (_WOBBLE * span)
                if ratio > 1:
                    surplus = (span * looks[c] + 1) * (
                        ratio - 1 - np.log(np.float32(ratio))
                    ) - _NOTABLE
                    total += max(surplus, 0)
            evidence[t] = max(evidence[t], total)
    return evidence


@kernel
def _salience(floor: np.ndarray, novelty: np.ndarray, new: np.ndarray) -> np.ndarray:
    partial, salience = np.zeros(len(new)), np.zeros(len(new))
    masking, known = np.zeros(floor.shape[1]), np.zeros(floor.shape[1])
    for t in np.flatnonzero(new):
        for c in range(len(masking)):
            if floor[t, c] != known[c]:  # it seldom changes
                known[c], masking[c] = floor[t, c], floor[t, c] ** _LOUDNESS_POWER
            if novelty[t, c] > _WOBBLE:
                louder = np.float32(novelty[t, c] / _WOBBLE) ** np.float32(_LOUDNESS_POWER)
                partial[t] += masking[c] * (louder - 1)
        partial[t] *= new[t] / masking.sum()
    for t in np.flatnonzero(new):
        mean = partial[max(t - _AROUND, 0) : t + _AROUND + 1].mean()
        salience[t] = new[t] * max(1 - _SALIENT / (mean + 1e-9), 0)
    return salience


@kernel
def _opened(smooth: np.ndarray) -> np.ndarray:
    """For each frame, the highest minimum of any stretch of `STEADY` frames that includes it."""
    length = min(STEADY, len(smooth))
    minima = _running(smooth, length, -1.0)[length - 1 :]
    # The smoothed power lags, so a stretch also stands for the frames just before it.
    padded = np.concatenate((minima, np.zeros(length + _SMOOTHED - 1)))
    return _running(padded, length + _SMOOTHED, 1.0)[_SMOOTHED:]


@kernel
def _running(x: np.ndarray, length: int, sign: float) -> np.ndarray:
    """The maximum of the last ``length`` values; the minimum if ``sign`` is -1."""
    out, queue, head, tail = np.empty(len(x)), np.empty(len(x), np.int64), 0, 0
    for t in range(len(x)):
        while tail > head and sign * x[queue[tail - 1]] <= sign * x[t]:
            tail -= 1
        queue[tail], tail = t, tail + 1
        head += queue[head] <= t - length
        out[t] = x[queue[head]]
    return out
