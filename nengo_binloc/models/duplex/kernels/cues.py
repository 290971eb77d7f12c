"""`cues.read_cues` and `cues.weigh` for a stream, which comes a few frames at a time."""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import (
    LANES,
    across,
    exp,
    lanes,
    load,
    log,
    magnitude,
    maximum,
    minimum,
    padded,
    sqrt,
    store,
    to_floats,
    where,
)
from nengo_binloc.models.duplex import frames
from nengo_binloc.models.duplex.cues import (
    BACKGROUND,
    FAST,
    FREE_FIELD,
    HEAVIEST,
    IN_FRAME,
    LEVEL,
    LEVEL_RATES,
    LOUDNESS,
    MASK,
    MEDIUM,
    OF_FRAME,
    ONGOING,
    ONSET,
    ONSET_WEIGHT,
    PHASE,
    RANGE,
    ROOM,
    SLOW,
    SQUARES,
    STRENGTH,
    SUBTRACTION,
    WEAK,
    WEIGHT,
    WEIGHTS,
    Channels,
)
from nengo_binloc.models.duplex.gate import INPUTS
from nengo_binloc.readout.character import STEADY

# The rows of `_State.means`, after one for each of LEVEL_RATES.
_OVERALL, _FLUCTUATION, _DETUNING, _RECENT_DIFFERENCE, _USUAL_DIFFERENCE, _MEANS = range(4, 10)


class _State(NamedTuple):
    before: np.ndarray  # the last decoded frame
    means: np.ndarray
    recent: np.ndarray  # mean phasors
    usual: np.ndarray
    background: np.ndarray  # the mean cue


class CueReader:
    """Reads the first channels of decoded frames that have phasors around so many ``centres``."""

    def __init__(self, channels: Channels, centres: int) -> None:
        self._count, self._frames = len(channels.cycles), 0
        width = padded(self._count)
        filled = {k: np.resize(v, width) for k, v in channels._asdict().items() if np.ndim(v)}
        self._channels = Channels._make((channels._asdict() | filled).values())
        rows = frames.PHASORS + 4 * centres, _MEANS, 2 * centres, 2 * centres, PHASE + 2 * centres
        self._state = _State(*(np.zeros((count, width), np.float32) for count in rows))
        self._state.means[:_FLUCTUATION] = frames.SILENT

    def read(self, decoded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `read_cues`, but the cues' channels are filled up to whole vectors."""
        inputs = np.empty((len(decoded), INPUTS, self._count), np.float32)
        cues = np.empty((len(decoded), 3, *self._state.background.shape), np.float32)
        _read(decoded, self._channels, self._state, self._frames, inputs, cues)
        self._frames += len(decoded)
        return inputs, cues


@inline
def _compress(x: Any) -> Any:
    return x / sqrt(magnitude(x) + 0.2)


@inline
def _log_odds_of_cosine(cosine: Any) -> Any:
    return log(1.02 - minimum(cosine, 1.0)) * -0.5


@inline
def _share(frame: np.ndarray, at: Any) -> Any:
    share = frame[frames.ONSETS, at] / maximum(frame[frames.CYCLES, at], 0.5)
    return sqrt(minimum(share, 1.0)) * 2.0


@inline
def _within_range(x: Any) -> Any:
    return maximum(minimum(x, RANGE), -RANGE)


@inline
def _follow(means: np.ndarray, row: int, at: Any, value: Any, rate: float, least: float) -> Any:
    """Move a running mean, and return it. In silence it ends at 0, not in slow denormal numbers."""
    mean = means[row, at] + (value - means[row, at]) * max(rate, least)
    mean = means[row, at] = where(magnitude(mean) > 1e-9, mean, 0.0)
    return mean


@inline
def _level_above_mean(
    means: np.ndarray, row: int, at: Any, level: Any, rate: float, least: float
) -> Any:
    rise = _within_range(level - means[row, at])
    means[row, at] = level - rise * (1 - max(rate, least))
    return rise


@inline
def _read_phases(
    state: _State, at: Any, heard: Any, sech: Any, least: float, cues: np.ndarray, out: np.ndarray
) -> None:
    before, recent, usual = state.before, state.recent, state.usual
    factor = sech * (1.0 + (1.0 - before[frames.LOCKED, at]) * WEAK)
    with_recent = with_usual = of_recent = of_usual = of_lately = to_floats(0) - 9.0
    for k in range(0, len(recent), 2):
        x, y = before[frames.PHASORS + k, at] * heard, before[frames.PHASORS + k + 1, at] * heard
        cues[ONGOING, PHASE + k, at], cues[ONGOING, PHASE + k + 1, at] = x * factor, y * factor
        a, b = recent[k, at], recent[k + 1, at]
        with_recent = maximum(with_recent, x * a + y * b)
        of_recent = maximum(of_recent, a * a + b * b)
        a, b = _follow(recent, k, at, x, FAST, least), _follow(recent, k + 1, at, y, FAST, least)
        of_lately = maximum(of_lately, a * a + b * b)
        a, b = usual[k, at], usual[k + 1, at]
        with_usual, of_usual = maximum(with_usual, x * a + y * b), maximum(of_usual, a * a + b * b)
        _follow(usual, k, at, x, SLOW, least)
        _follow(usual, k + 1, at, y, SLOW, least)
    for k in range(len(recent)):
        cues[ONSET, PHASE + k, at] = before[frames.PHASORS + len(recent) + k, at] * heard * sech
    out[14, at] = _log_odds_of_cosine(with_recent / sqrt(of_recent + 1e-3))
    out[15, at] = _log_odds_of_cosine(with_usual / sqrt(of_usual + 1e-3))
    out[16, at], out[17, at] = (
        _log_odds_of_cosine(sqrt(of_lately)),
        _log_odds_of_cosine(sqrt(of_usual)),
    )


@inline
def _read_lanes(
    frame: np.ndarray,
    channels: Channels,
    state: _State,
    at: Any,
    least: float,
    overall: Any,
    cues: np.ndarray,
    out: np.ndarray,
) -> None:
    before, means = state.before, state.means
    level, difference = frame[frames.LEVEL, at], frame[frames.DIFFERENCE, at]
    cycles, ratio = before[frames.CYCLES, at], exp(difference)
    heard = where((level > frames.SILENT) & (cycles > 0.0), to_floats(1), 0.0)
    sech, onset = 2.0 / (ratio + 1.0 / ratio), where(before[frames.ONSETS, at] > 0.0, heard, 0.0)
    cues[ONGOING, WEIGHT, at], cues[ONGOING, LEVEL, at] = heard, heard * (ratio * sech - 1.0)
    cues[ONSET, WEIGHT, at], cues[ONSET, LEVEL, at] = onset, onset * (ratio * sech - 1.0)
    cues[ONSET, LOUDNESS, at] = cues[BACKGROUND, LOUDNESS, at] = to_floats(0)
    cues[ONGOING, SQUARES, at] = cues[ONSET, SQUARES, at] = to_floats(0)
    cues[BACKGROUND, SQUARES, at] = to_floats(0)
    _read_phases(state, at, heard, sech if channels.shadow else to_floats(1), least, cues, out)
    for row in range(WEIGHT, len(state.background)):
        cues[BACKGROUND, row, at] = state.background[row, at]
        _follow(state.background, row, at, cues[ONGOING, row, at], SLOW, least)

    for row in range(len(LEVEL_RATES)):
        rise = _level_above_mean(means, row, at, level, LEVEL_RATES[row], least)
        out[row, at] = _compress(rise)
        if row == 1:
            out[4, at] = sqrt(_follow(means, _FLUCTUATION, at, magnitude(rise), MEDIUM, least))
    out[5, at] = maximum(level - overall, -2 * RANGE) * (1 / 3) + 1.0
    out[6, at] = _compress(_level_above_mean(means, _OVERALL, at, overall, SLOW, least))
    out[7, at] = _compress(_within_range(level - out[7, at]))
    out[8, at] = _log_odds_of_cosine(sqrt(before[frames.LOCKED, at]))
    out[9, at] = _log_odds_of_cosine(sqrt(frame[frames.LOCKED, at]))
    out[10, at], out[11, at] = _share(before, at), _share(frame, at)
    detuning = heard * (cycles - channels.cycles[at]) / (channels.time_bandwidth[at] + 0.5)
    out[12, at] = _compress(detuning)
    out[13, at] = _compress(_follow(means, _DETUNING, at, detuning, FAST, least))
    for n, rate in enumerate((FAST, SLOW)):
        out[18 + n, at] = sqrt(magnitude(difference - means[_RECENT_DIFFERENCE + n, at]))
        _follow(means, _RECENT_DIFFERENCE + n, at, difference, rate, least)
    out[20, at] = channels.octaves[at] * 0.5
    in_phase = before[frames.PHASORS + len(state.recent) // 2 - 1, at] * heard
    out[22, at] = _log_odds_of_cosine(maximum(in_phase, 0.0))
    for row in range(len(before)):
        before[row, at] = frame[row, at]


@kernel
def _read(
    decoded: np.ndarray,
    channels: Channels,
    state: _State,
    first: int,
    inputs: np.ndarray,
    cues: np.ndarray,
) -> None:
    count, width = inputs.shape[2], cues.shape[3]
    out = np.zeros((INPUTS, width), np.float32)
    for t in range(len(decoded)):
        frame, own, least = decoded[t], cues[t], 1 / max(first + t, 1)
        low = whole = to_floats(0)
        for c in range(0, width, LANES):
            level, at = frame[frames.LEVEL, lanes(c)], lanes(c)
            power = own[ONGOING, LOUDNESS, at] = where(level > frames.SILENT, exp(level * 2.0), 0.0)
            counted = load(channels.broadband.reshape(1, -1), 0, c, count - c)
            low, whole = low + exp(level * 2.0) * counted, whole + power
        for c in range(count):
            below, above = max(c - channels.neighbour, 0), min(c + channels.neighbour, count - 1)
            out[7, c] = (frame[frames.LEVEL, below] + frame[frames.LEVEL, above]) / 2
        overall = log(to_floats(0) + (across(low) + 1e-30)) * 0.5
        age, each = max(2 * np.sqrt(least) - 0.2, 0), 1 / np.sqrt(across(whole) + 1e-30)
        for c in range(0, width, LANES):
            at = lanes(c)
            own[ONGOING, LOUDNESS, at] = own[ONGOING, LOUDNESS, at] * each
            _read_lanes(frame, channels, state, at, least, overall, own, out)
            out[21, at] = to_floats(0) + age
            for row in range(INPUTS):
                store(inputs[t], row, c, count - c, out[row, at])


@inline
def _output(outputs: np.ndarray, bias: np.ndarray, row: int, c: int) -> Any:
    return maximum(load(outputs, row, c, outputs.shape[1] - c) + bias[row], -30.0)


@inline
def _weight(logarithm: Any) -> Any:
    return exp(maximum(minimum(logarithm, HEAVIEST), -30.0))


@inline
def _logistic(logit: Any) -> Any:
    return 1.0 / (exp(0.0 - minimum(logit, 30.0)) + 1.0)


@inline
def _weigh_lanes(
    cues: np.ndarray, inputs: np.ndarray, outputs: np.ndarray, bias: np.ndarray, c: int, out: Any
) -> None:
    at, left = lanes(c), inputs.shape[1] - c
    logits = (
        _output(outputs, bias, 0, c),
        _output(outputs, bias, 1, c),
        _output(outputs, bias, 2, c),
    )
    top = maximum(maximum(logits[0], logits[1]), logits[2])
    shares = _weight(logits[0] - top), _weight(logits[1] - top), _weight(logits[2] - top)
    each = 1.0 / (shares[0] + shares[1] + shares[2])
    amplitude = (load(inputs, IN_FRAME, c, left) - 1.0) * 3.0 + load(inputs, OF_FRAME, c, left)
    in_the_open = _weight(amplitude * STRENGTH) * _logistic(_output(outputs, bias, MASK, c))
    of_onset = _weight(_output(outputs, bias, ONSET_WEIGHT, c))
    removed = cues[ONGOING, WEIGHT, at] * _logistic(_output(outputs, bias, SUBTRACTION, c))
    for kind, odds in enumerate(shares):
        share, of_ongoing = odds * each, _weight(_output(outputs, bias, WEIGHTS + kind, c))
        subtracted = removed * (0.0 if kind == STEADY else 1.0)
        own = in_the_open * share * share
        for row in range(WEIGHT, cues.shape[1]):
            ongoing, onset = cues[ONGOING, row, at], cues[ONSET, row, at]
            new = ongoing - subtracted * cues[BACKGROUND, row, at]
            out[kind, FREE_FIELD, row, at] = share * own * ongoing
            out[kind, ROOM, row, at] = share * (of_ongoing * new + of_onset * onset)
        free = own * cues[ONGOING, WEIGHT, at]
        room = of_ongoing * cues[ONGOING, WEIGHT, at] + of_onset * cues[ONSET, WEIGHT, at]
        out[kind, FREE_FIELD, SQUARES, at] = share * free * free
        out[kind, ROOM, SQUARES, at] = share * room * room
        loudness = share * cues[ONGOING, LOUDNESS, at]
        out[kind, FREE_FIELD, LOUDNESS, at] = out[kind, ROOM, LOUDNESS, at] = loudness


@kernel
def weigh(
    cues: np.ndarray, inputs: np.ndarray, outputs: np.ndarray, bias: np.ndarray
) -> np.ndarray:
    """As `cues.weigh`, for ``outputs + bias``."""
    out = np.empty((len(cues), 3, 2, cues.shape[2], cues.shape[3]), np.float32)
    for t in range(len(cues)):
        for c in range(0, cues.shape[3], LANES):
            _weigh_lanes(cues[t], inputs[t], outputs[t], bias, c, out[t])
    return out
