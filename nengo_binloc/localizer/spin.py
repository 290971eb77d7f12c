"""Cutting one turn before a loudspeaker into sounds that are labelled with their directions."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.directions import wrap_azimuth
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.yaw_log import YawLog
from nengo_binloc.errors import BinlocWarning, InputError
from nengo_binloc.io.audio.recording import Recording

_STEP = 5.0  # degrees in one direction
_TICK = 0.01  # s
_SHORTEST, _LONGEST = 8, 100  # ticks in a piece
_KEPT = 2  # pieces of each direction, the loudest, which bounds memory
_FADE = 0.003  # s; a cut would click in both ears at once
_BAND = (200.0, 7000.0)  # Hz in which a piece must hold something that both ears heard
_LONGEST_ITD = 3e-3  # s
_COMMON = 6.0  # standard deviations of the correlation of unrelated noise
_PAUSE = 0.01  # of the usual power; a piece with less is a pause, with only the room in it
_HOLE = 20.0  # degrees between two directions that leave those between them uncovered
_ENOUGH_TURN = 45.0  # degrees from which the time differences tell where the loudspeaker was
_MISPLACED, _WRONG = 25.0, 60.0  # degrees from where it should be, for a warning and an error


class _Piece(NamedTuple):
    samples: np.ndarray
    azimuth: float
    power: float
    itd: float  # of the left ear, s


def lessons_in(
    recording: Recording, log: YawLog, source_azimuth: float
) -> list[tuple[Sound, float]]:
    """Sounds and their azimuths from the head. Warns of directions that the turn leaves out."""
    if not math.isfinite(source_azimuth):
        raise InputError(f"The source's azimuth must be a number, not {source_azimuth:g}.")
    log.check_covers(recording.name, recording.duration)
    kept: dict[int, list[_Piece]] = defaultdict(list)
    for step, samples, azimuths in _cut(recording, log, source_azimuth):
        if piece := _examined(samples, azimuths, recording.rate):
            kept[step] = sorted([*kept[step], piece], key=lambda p: -p.power * len(p.samples))[
                :_KEPT
            ]
    usual = np.median([pieces[0].power for pieces in kept.values()] or 0)
    directions = [
        loud
        for pieces in kept.values()
        if (loud := [p for p in pieces if p.power > _PAUSE * usual])
    ]
    if len(directions) < 2:
        raise InputError(
            f"{recording.name} has sound that both ears heard from {len(directions)} of the "
            "headings; training needs 2 or more. Play noise throughout, and turn "
            f"once around at under {_STEP / _SHORTEST / _TICK:.0f} degrees a second."
        )
    labels = [
        np.average([p.azimuth for p in pieces], weights=[p.power * len(p.samples) for p in pieces])
        for pieces in directions
    ]
    if recording.channels == 2:  # the fit of an array's geometry is its own check
        firsts = [pieces[0] for pieces in directions]
        _check_geometry(firsts, recording.name, log.name, source_azimuth)
    _warn_of_holes(labels, recording.name)
    return [
        (Sound(piece.samples, recording.rate, recording.name), float(azimuth))
        for pieces, azimuth in zip(directions, labels, strict=True)
        for piece in pieces
    ]


def _cut(
    recording: Recording, log: YawLog, source_azimuth: float
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Stretches within one step of azimuth: the step, (ticks, samples, channels), and azimuths."""
    size, step, done = round(_TICK * recording.rate), 0, 0
    ticks, azimuths, rest = list[np.ndarray](), list[float](), np.empty((0, recording.channels))
    for block in recording.blocks():
        whole, rest = np.split(rest := np.r_[rest, block], [len(rest) - len(rest) % size])
        for tick in whole.reshape(-1, size, recording.channels):
            azimuth = source_azimuth - float(log.at((done + size / 2) / recording.rate))
            # A heading that trembles on the border between two steps stays in the one it was in.
            off, done = math.remainder(azimuth - step * _STEP, 360), done + size
            if abs(off) > 0.6 * _STEP or len(ticks) == _LONGEST:
                if len(ticks) >= _SHORTEST:
                    yield step, np.array(ticks), np.array(azimuths)
                ticks, azimuths, step = [], [], round(azimuth / _STEP) % round(360 / _STEP)
            ticks.append(tick)
            azimuths.append(step * _STEP + math.remainder(azimuth - step * _STEP, 360))
    if len(ticks) >= _SHORTEST:
        yield step, np.array(ticks), np.array(azimuths)


def _examined(ticks: np.ndarray, azimuths: np.ndarray, rate: float) -> _Piece | None:
    """A stretch as a piece; None if the ears heard nothing in common."""
    samples, powers = ticks.reshape(-1, ticks.shape[2]), np.mean(ticks**2, axis=(1, 2))
    edge = np.minimum(np.arange(len(samples)), np.arange(len(samples))[::-1]) / (_FADE * rate)
    samples = samples * np.sin(np.pi / 2 * np.minimum(edge, 1))[:, None] ** 2
    middle = samples.shape[1] // 2  # the first and last of a board's channels may be no microphones
    left, right = np.fft.rfft(samples[:, middle - 1 : middle + 1].T)
    frequencies, cross = np.fft.rfftfreq(len(samples), 1 / rate), right * left.conj()
    phases = (_BAND[0] < frequencies) * (frequencies < _BAND[1]) * cross / (np.abs(cross) + 1e-300)
    lags = np.arange(-round(_LONGEST_ITD * rate), round(_LONGEST_ITD * rate) + 1)
    correlation = np.abs(np.fft.irfft(phases, len(samples)))
    if not correlation[lags].max() > _COMMON * np.sqrt(np.mean(correlation**2)):
        return None
    azimuth, itd = np.average(azimuths, weights=powers), lags[correlation[lags].argmax()] / rate
    return _Piece(samples, float(azimuth), float(powers.mean()), float(itd))


def _check_geometry(pieces: Sequence[_Piece], sound: str, log: str, source_azimuth: float) -> None:
    """Hold the labels against the time differences, which follow the sine of the true azimuth."""
    azimuths, itds = np.radians([p.azimuth for p in pieces]), np.array([p.itd for p in pieces])
    if abs(np.exp(1j * azimuths).mean()) > np.sinc(_ENOUGH_TURN / 360):
        return
    waves = np.column_stack([np.sin(azimuths), np.cos(azimuths)])
    fit = np.linalg.lstsq(waves, itds)[0]
    if np.std(itds - waves @ fit) >= 0.5 * itds.std():
        warnings.warn(
            f"{sound}: what is heard does not follow the turn. Check that it and the log start "
            "together, and that the loudspeaker stands still and is louder than the robot.",
            BinlocWarning,
            stacklevel=4,
        )
        return
    error = math.degrees(math.atan2(fit[1], fit[0]))
    seems = float(wrap_azimuth(source_azimuth + error))
    where = f"the loudspeaker seems to stand at world azimuth {seems:.0f}, not {source_azimuth:g}"
    if abs(error) > _WRONG:
        raise InputError(
            f"{log} contradicts what is heard: {where}. Check the sign of the yaw, which must grow "
            "to the left; that the left channel is first (--pair 1,0); and --source-azimuth."
        )
    if abs(error) > _MISPLACED:
        message = f"{sound}: {where}. Check --source-azimuth, and that the log starts with it."
        warnings.warn(message, BinlocWarning, stacklevel=4)


def _warn_of_holes(azimuths: Sequence[float], sound: str) -> None:
    starts = np.sort(wrap_azimuth(azimuths))
    widths = np.diff(starts, append=starts[0] + 360)
    holes = [
        f"{round(start)} to {round(float(wrap_azimuth(start + width)))}"
        for start, width in zip(starts, widths, strict=True)
        if width > _HOLE
    ]
    if holes:
        warnings.warn(
            f"{sound}: directions not covered, going left: azimuth {', '.join(holes)}. Sounds "
            "from there may be placed wrongly. Turn once around while the loudspeaker plays.",
            BinlocWarning,
            stacklevel=4,
        )
