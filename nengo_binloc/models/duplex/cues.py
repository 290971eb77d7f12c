"""From decoded frames to each channel's cues, and to what the gate is told about them.

For a level difference of ``x`` nepers and a phase difference ``phi``, a channel's cue is the unit
vector ``(tanh(x), sech(x) cos(phi), sech(x) sin(phi))``. Noise that is unrelated in the two ears
shortens the mean of such vectors without turning it. So cues can be added up, and the length of
their mean is the interaural coherence.

This is the method in plain NumPy. `kernels.cues` has the compiled version that a localizer runs.
"""

from typing import NamedTuple

import numpy as np

from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.models.duplex import frames
from nengo_binloc.models.duplex.gate import BANDS, INPUTS
from nengo_binloc.readout.character import KINDS, STEADY
from nengo_binloc.readout.readout import Correction
from nengo_binloc.spiking.hearing import FRAME, RATE

# The kinds of source, in the order in which the gate answers for them.
# A frame's cues: from the time detectors, from the onset detectors, and the first's recent mean.
ONGOING, ONSET, BACKGROUND = range(3)
# The rows of a cue, or of a weighted sum of cues. From PHASE on are the cosine and the sine parts
# around each of the decoder's centres. Only sums have a LOUDNESS, and the SQUARES of their weights.
LOUDNESS, SQUARES, WEIGHT, LEVEL, PHASE = range(5)
# Each kind has two weighted sums. With the model's own ears and no echoes, a cue that is not noise
# counts by its strength. In a room, the first wavefronts count most.
FREE_FIELD, ROOM = range(2)
# The gate's outputs, all logarithms or logits: each kind's share of the power; each kind's weight
# in a room, and the onset cue's; the share of the strength that counts in a free field; and how
# much of the background to subtract.
WEIGHTS, ONSET_WEIGHT, MASK, SUBTRACTION = 3, 6, 7, 8
# The inputs that tell a channel's power: its level in the frame, and the frame's above the usual.
IN_FRAME, OF_FRAME = 5, 6
USUAL_COHERENCE = 17  # the input that tells the length of the mean phasor over the last 0.7 s
STRENGTH = 1.4  # the power of a channel's amplitude that is its strength
HEAVIEST = 8.0  # the largest logarithm of a weight

# The shares of the way to the present that running means go in a frame.
LEVEL_RATES = tuple(-np.expm1(-FRAME / RATE / np.array([0.01, 0.04, 0.15, 0.7])).astype("f"))
FAST, MEDIUM, SLOW = LEVEL_RATES[1:]
RANGE = 4.6  # nepers (40 dB); a mean is kept this near the level, so silence leaves no trace
WEAK = 4 / np.pi - 1  # phase alone shows as little as pi / 4 of a weak correlation
_DECIBELS = 20 / np.log(10)  # in a neper
_CONTRAST = 1.3  # bandwidths between a channel and the neighbours that it is compared with


class Channels(NamedTuple):
    """What is fixed about the channels."""

    cycles: np.ndarray  # of each one's centre frequency in a frame
    time_bandwidth: np.ndarray  # of a frame
    octaves: np.ndarray  # above 1 kHz
    broadband: np.ndarray  # 1 for those that count toward the overall level
    neighbour: int  # how many channels away a neighbour is
    shadow: float  # 1 with a head; 0 for bare microphones, whose gains must not weigh the phase

    @classmethod
    def at(cls, frequencies: np.ndarray, bare: bool) -> "Channels":
        frame, low = FRAME / RATE, frequencies <= max(BANDS[-1], frequencies[0])
        rows = frequencies * frame, erb(frequencies) * frame, np.log2(frequencies / 1000), low
        neighbour = max(round(_CONTRAST / spacing(frequencies)), 1)
        cycles, time_bandwidth, octaves, broadband = np.array(rows, np.float32)
        return cls(cycles, time_bandwidth, octaves, broadband, neighbour, float(not bare))


def spacing(frequencies: np.ndarray) -> float:
    """The distance between neighbouring channels, in bandwidths."""
    steps = np.diff(frequencies) / erb(frequencies[1:])
    return max(float(steps.mean()), 0.01) if len(steps) else np.inf


def read_cues(decoded: np.ndarray, channels: Channels) -> tuple[np.ndarray, np.ndarray]:
    """The gate's (frames, inputs, channels) and the (frames, 3, rows, channels) of cues.

    ``decoded`` is a whole recording. The result is a frame late, since the level of a frame is
    told in the next. No input depends on the head or on either microphone's gain. Only the last
    depends on the direction: electrical interference is in phase in the two channels.
    """
    before = np.concatenate([np.zeros_like(decoded[:1]), decoded[:-1]])
    level, difference = decoded[:, frames.LEVEL], decoded[:, frames.DIFFERENCE]
    cycles, onsets, locked = (before[:, row] for row in range(frames.CYCLES, frames.PHASORS))
    heard = (level > frames.SILENT) & (cycles > 0)
    phasors, onset_phasors = np.split(before[:, frames.PHASORS :] * heard[:, None], 2, axis=1)

    def cue(phase: np.ndarray, weight: np.ndarray) -> np.ndarray:
        first = np.stack([0 * level, 0 * level, weight, weight * np.tanh(difference)], axis=1)
        return np.concatenate([first, phase / np.cosh(channels.shadow * difference)[:, None]], 1)

    ongoing = cue(phasors * (1 + WEAK * (1 - locked[:, None])), heard)
    cues = np.stack([ongoing, cue(onset_phasors, heard & (onsets > 0)), _mean(ongoing, SLOW)], 1)
    cues[:, ONGOING, LOUDNESS] = _loudness(level)

    overall = np.log(np.exp(2 * level) @ channels.broadband[:, None] + 1e-30) / 2
    rises = [_level_above_mean(level, rate) for rate in LEVEL_RATES]
    index = np.arange(level.shape[1])
    around = [level.take(index + n * channels.neighbour, 1, mode="clip") for n in (-1, 1)]
    detuning = heard * (cycles - channels.cycles) / (channels.time_bandwidth + 0.5)
    recent, usual = _mean(phasors, FAST), _mean(phasors, SLOW)
    lately = _mean(phasors, FAST, including=True)
    inputs = [
        *map(_compress, rises),
        np.sqrt(_mean(np.abs(rises[1]), MEDIUM, including=True)),
        np.maximum(level - overall, -2 * RANGE) / 3 + 1,
        _compress(_level_above_mean(overall, SLOW)),
        _compress(np.clip(level - sum(around) / 2, -RANGE, RANGE)),
        _log_odds_of_cosine(np.sqrt(locked)),
        _log_odds_of_cosine(np.sqrt(decoded[:, frames.LOCKED])),
        _share(onsets, cycles),
        _share(decoded[:, frames.ONSETS], decoded[:, frames.CYCLES]),
        _compress(detuning),
        _compress(_mean(detuning, FAST, including=True)),
        _log_odds_of_cosine(_product(phasors, recent) / np.sqrt(_product(recent, recent) + 1e-3)),
        _log_odds_of_cosine(_product(phasors, usual) / np.sqrt(_product(usual, usual) + 1e-3)),
        _log_odds_of_cosine(np.sqrt(_product(lately, lately))),
        _log_odds_of_cosine(np.sqrt(_product(usual, usual))),
        np.sqrt(np.abs(difference - _mean(difference, FAST))),
        np.sqrt(np.abs(difference - _mean(difference, SLOW))),
        channels.octaves / 2,
        np.maximum(2 / np.sqrt(np.arange(len(level))[:, None].clip(1)) - 0.2, 0),
        _log_odds_of_cosine(np.maximum(phasors[:, phasors.shape[1] // 2 - 1], 0)),
    ]
    assert len(inputs) == INPUTS
    return np.stack(np.broadcast_arrays(*inputs), axis=1), cues


def log_strength(inputs: np.ndarray) -> np.ndarray:
    """Each channel's amplitude over that of a usual frame, to a power; from the gate's inputs."""
    return STRENGTH * (3 * (inputs[..., IN_FRAME, :] - 1) + inputs[..., OF_FRAME, :])


def weigh(cues: np.ndarray, inputs: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """The weighted cues, (frames, kinds, 2, rows, channels), by the gate's ``outputs``."""
    outputs = outputs[:, :, None]
    in_the_open = np.exp(log_strength(inputs))[:, None, None] / (
        1 + np.exp(-outputs[:, MASK, None])
    )
    shares = np.exp(outputs[:, :WEIGHTS] - outputs[:, :WEIGHTS].max(axis=1, keepdims=True))
    shares /= shares.sum(axis=1, keepdims=True)
    weights = np.exp(np.minimum(outputs[:, WEIGHTS:MASK], HEAVIEST))
    of_ongoing, of_onset = np.split(weights, [len(KINDS)], axis=1)
    subtracted = 1 / (1 + np.exp(-outputs[:, SUBTRACTION:])) * cues[:, :1, WEIGHT, None]
    subtracted = subtracted * (np.array(KINDS) != STEADY)[:, None, None]
    ongoing, onset, background = np.split(cues, 3, axis=1)
    in_a_room = of_ongoing * (ongoing - subtracted * background) + of_onset * onset
    in_the_open = in_the_open * shares**2  # a louder kind's cues must not leak in by their strength
    sums = np.stack(np.broadcast_arrays(in_the_open * ongoing, in_a_room), axis=2)
    sums[..., LOUDNESS, :] = ongoing[:, :, None, LOUDNESS]
    heard, with_onset = ongoing[:, :, WEIGHT], onset[:, :, WEIGHT]
    sums[:, :, FREE_FIELD, SQUARES] = heard * in_the_open[:, :, 0] ** 2
    sums[:, :, ROOM, SQUARES] = (heard * of_ongoing[:, :, 0] + with_onset * of_onset[:, :, 0]) ** 2
    return shares[:, :, None] * sums


def rebalanced(sums: np.ndarray, gain: np.ndarray | float) -> np.ndarray:
    """(..., rows, channels) as they would be with ``gain`` dB less in the left microphone."""
    cosh, sinh = np.cosh(gain / _DECIBELS), np.sinh(gain / _DECIBELS)
    weight, level, out = sums[..., WEIGHT, :], sums[..., LEVEL, :], sums.copy()
    out[..., WEIGHT, :] = cosh * weight - sinh * level
    out[..., LEVEL, :] = cosh * level - sinh * weight
    return out


def corrected(sums: np.ndarray, correction: Correction) -> np.ndarray:
    """(..., rows, channels) as microphones without a fault would have given them."""
    if correction == Correction():
        return sums
    sums = rebalanced(sums, correction.gain)
    sums[..., PHASE:, :] *= correction.polarity
    return sums


def _loudness(level: np.ndarray) -> np.ndarray:
    """Each channel's share of the frame's power, times the frame's amplitude."""
    power = np.exp(2 * level) * (level > frames.SILENT)
    return power / np.sqrt(power.sum(axis=1, keepdims=True) + 1e-30)


def _mean(values: np.ndarray, rate: float, including: bool = False) -> np.ndarray:
    """The running mean before each frame, or ``including`` it. At first it is the plain mean."""
    means = np.zeros((len(values) + 1, *values.shape[1:]))
    for n, value in enumerate(values):
        means[n + 1] = means[n] + max(rate, 1 / max(n, 1)) * (value - means[n])
    return means[1:] if including else means[:-1]


def _level_above_mean(level: np.ndarray, rate: float) -> np.ndarray:
    """The level above its running mean."""
    rises, mean = np.zeros(level.shape), frames.SILENT
    for n, now in enumerate(level):
        rises[n] = np.clip(now - mean, -RANGE, RANGE)
        mean = now - (1 - max(rate, 1 / max(n, 1))) * rises[n]
    return rises


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The dot product of two phasors, around the centre at which it is greatest."""
    return (a[:, ::2] * b[:, ::2] + a[:, 1::2] * b[:, 1::2]).max(axis=1)


def _compress(x: np.ndarray) -> np.ndarray:
    return x / np.sqrt(0.2 + np.abs(x))


def _log_odds_of_cosine(cosine: np.ndarray) -> np.ndarray:
    """On a scale that tells 0.9 from 0.99."""
    return -np.log(1.02 - np.minimum(cosine, 1)) / 2


def _share(onsets: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    return 2 * np.sqrt(np.minimum(onsets / np.maximum(cycles, 0.5), 1))
