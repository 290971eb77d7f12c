"""Two-ear recordings, from a file or an array: checked once, then read in constant memory."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.checks import as_floats, as_numbers, check_finite, check_rate
from nengo_binloc.acoustics.sound import RenderedSound, Sound
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.gaps import Gap
from nengo_binloc.io.audio.pcm import PcmFormat
from nengo_binloc.io.audio.reader import BLOCK, Audio, open_audio
from nengo_binloc.io.ros.bag import NO_TOPIC, BagAudio, is_bag, open_bag
from nengo_binloc.io.tables.yaw import YawLog

SHORTEST = 0.02  # s: three periods at the lowest cochlear channel
_DEAD = 1e-3  # 60 dB between the ears: far more than any head's shadow
_FRAME, _GLITCH = 256, 20  # samples in a frame; so many loud frames are more than a glitch
_OFFSET = 0.02  # of the peak: a smaller mean is part of the sound
_ORDINARY_PEAKS = (2.0**-10, 2.0**4)
_MOST_CHANNELS = 64  # of an array whose samples run along its second axis

_Reader = Callable[[int], Iterator[np.ndarray]]


@dataclass(frozen=True, eq=False)
class Recording:
    """A checked two-ear recording of ``length`` samples at ``rate`` Hz; see `open_recording`."""

    name: str
    rate: float
    length: int
    _read: _Reader = field(repr=False)
    _offset: np.ndarray = field(repr=False)
    _exponent: int = field(repr=False)
    yaw: YawLog | None = field(default=None, repr=False)  # the head's heading, if it is known
    rendered: bool = False  # whether a simulated head heard it, and no microphones

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.length / self.rate

    def blocks(self, size: int = BLOCK) -> Iterator[np.ndarray]:
        """Yield (at most ``size``, 2) floats, from the start each time it is called.

        A DC offset is removed. An extreme level is brought near 1 by a power of two, the same
        for both ears, so that it is safe in single precision. Missing sound comes as a `Gap`.
        """
        if size < 1:
            raise InputError(f"A block of {size} samples is too small. Ask for at least 1.")
        for block in self._read(size):
            if isinstance(block, Gap):
                yield block
                continue
            block = np.ascontiguousarray(block - self._offset if self._offset.any() else block)
            if self._exponent:
                most = _ORDINARY_PEAKS[1]  # which only a glitch passes
                block = np.ldexp(block, self._exponent).clip(-most, most)
            yield block


def open_recording(
    source: PathLike | ArrayLike | Sound | Recording,
    rate: float | None = None,
    pair: Sequence[int] | None = None,
    audio_topic: str | None = None,
    yaw_topic: str | None = None,
) -> Recording:
    """Check a recording from end to end, so that bad input is refused before any work on it.

    An array needs its ``rate`` in Hz, and so does a file of raw 16-bit stereo samples; other files
    and a `Sound` know their own. ``pair`` picks the left and right channels, counted from 0.
    A `Recording` is returned as it is. The topics are those of a ROS bag.
    """
    if isinstance(source, str | os.PathLike):
        return open_file(source, PcmFormat(rate or 0), pair, audio_topic, yaw_topic)
    _check_no_topics("This sound", audio_topic, yaw_topic)
    if isinstance(source, Recording):
        _check_same_rate(rate, source.rate, source.name)
        return source
    rendered = isinstance(source, RenderedSound)
    if isinstance(source, Sound):
        name, own_rate, source = source.name or "The sound", source.rate, source.samples
    elif rate is None:
        raise InputError("An array of samples needs its sample rate. Give the rate in Hz.")
    else:
        name, own_rate = "The array", check_rate(rate, "The array")
    samples = _samples_first(source, name)
    _check_same_rate(rate, own_rate, name)
    read = partial(_array_blocks, samples, choose_pair(samples.shape[1], pair, name))
    return replace(_survey(name, own_rate, read(BLOCK), read), rendered=rendered)


def open_file(
    path: PathLike,
    raw: PcmFormat,
    pair: Sequence[int] | None = None,
    audio_topic: str | None = None,
    yaw_topic: str | None = None,
) -> Recording:
    """`open_recording` for a file or a bag. Samples that state no format are ``raw``.

    A rate of 0 in it stands for one that was not given.
    """
    if is_bag(path):
        return decode_recording(partial(open_bag, path, raw, audio_topic, yaw_topic), None, pair)
    _check_no_topics(str(path), audio_topic, yaw_topic)
    opener = partial(open_audio, path, raw if raw.rate else None, pair)
    return decode_recording(opener, raw.rate or None, pair)


def decode_recording(
    opener: Callable[[], AbstractContextManager[Audio | BagAudio]],
    rate: float | None = None,
    pair: Sequence[int] | None = None,
) -> Recording:
    """`open_recording` for audio that ``opener`` reads from its start each time it is called."""

    def read(size: int) -> Iterator[np.ndarray]:
        with opener() as again:
            yield from (_pair_of(block, columns) for block in again.blocks(size))

    with opener() as audio:
        columns = _columns(audio, rate, pair)
        blocks = (_pair_of(block, columns) for block in audio.blocks())
        recording = _survey(audio.name, audio.rate, blocks, read)
        yaw = audio.yaw() if isinstance(audio, BagAudio) else None
    audio.warn_of_damage()
    return replace(recording, yaw=yaw)


def live_ears(
    audio: Audio, rate: float | None = None, pair: Sequence[int] | None = None
) -> Iterator[np.ndarray]:
    """The (samples, 2) of a stream as they arrive, with the checks that need no look ahead."""
    columns, length = _columns(audio, rate, pair), 0
    for block in audio.arrivals():
        ears = block[:, columns]
        if audio.is_raw and not np.isfinite(ears).all():
            raise InputError(f"{audio.name} holds NaN or infinite samples. Check --encoding.")
        check_finite(ears, audio.name, length)
        length += len(ears)
        yield ears
    if length < SHORTEST * audio.rate:
        raise InputError(
            f"{audio.name} ended after {length} samples, too few to judge. "
            "Check the program that sends it."
        )
    audio.warn_of_damage()


def as_ears(array: ArrayLike, name: str = "The array") -> np.ndarray:
    """One block of a stream as finite (samples, 2) floats; it may be (2, samples), or integers."""
    samples = _samples_first(array, name)
    choose_pair(samples.shape[1], None, name)
    ears = np.ascontiguousarray(as_floats(samples))
    check_finite(ears, name)
    return ears


def _columns(audio: Audio | BagAudio, rate: float | None, pair: Sequence[int] | None) -> list[int]:
    _check_same_rate(rate, audio.rate, audio.name)
    if isinstance(audio, Audio) and audio.ambisonic:
        raise InputError(
            f"{audio.name} is marked as Ambisonics, whose channels are coincident: they hold no "
            "time difference between two ears. Render it to binaural sound first."
        )
    return choose_pair(audio.channels, pair, audio.name)


def _check_no_topics(name: str, audio_topic: str | None, yaw_topic: str | None) -> None:
    if audio_topic or yaw_topic not in (None, "", NO_TOPIC):
        raise InputError(f"{name} is not a ROS bag, so it has no topics. Leave them out.")


def _check_same_rate(given: float | None, own: float, name: str) -> None:
    if given is not None and given != own:
        raise InputError(f"{name} is at {own:g} Hz, but the rate given is {given}. Leave it out.")


def _samples_first(array: ArrayLike, name: str) -> np.ndarray:
    samples = as_numbers(array, name)
    if samples.ndim == 1:
        return samples[:, None]
    if samples.ndim != 2:
        raise InputError(f"{name} has shape {samples.shape}; give (samples, 2).")
    rows, columns = samples.shape
    channels_first = (rows == 2 and columns != 1) or 0 < rows <= _MOST_CHANNELS < columns
    return samples.T if channels_first and columns != 2 else samples


def _pair_of(block: np.ndarray, columns: list[int]) -> np.ndarray:
    return block if block.shape[1] == 2 and columns == [0, 1] else block[:, columns]


def _array_blocks(samples: np.ndarray, columns: list[int], size: int) -> Iterator[np.ndarray]:
    for start in range(0, len(samples), size):
        yield as_floats(np.array(_pair_of(samples[start : start + size], columns), order="C"))


def choose_pair(channels: int, pair: Sequence[int] | None, name: str) -> list[int]:
    if channels < 2:
        raise InputError(
            f"{name} has {channels} channel (mono); locating a sound needs 2 (left, right). "
            "To place a mono sound, use `binloc render`."
        )
    if pair is None:
        if channels > 2:
            raise InputError(
                f"{name} has {channels} channels; locating a sound needs 2. Pick the left and "
                "the right one, counted from 0, with --pair 0,1 (in Python, pair=(0, 1))."
            )
        return [0, 1]
    chosen = list(pair) if np.iterable(pair) else []
    if len(chosen) != 2 or chosen[0] == chosen[1] or any(c not in range(channels) for c in chosen):
        raise InputError(
            f"{name} has channels 0 to {channels - 1}; --pair must name two different ones, "
            f"not {pair}."
        )
    return [int(channel) for channel in chosen]


def _survey(name: str, rate: float, blocks: Iterator[np.ndarray], read: _Reader) -> Recording:
    """Go through the samples once, for what only the whole recording can tell."""
    length, low, high, mean = 0, np.full(2, np.inf), np.full(2, -np.inf), np.zeros(2)
    loudest, lost = np.empty((2, 0)), 0
    for block in blocks:
        if isinstance(block, Gap):
            lost += len(block)
            continue
        check_finite(block, name, length + lost)
        ears = np.ascontiguousarray(block.T)
        length += len(block)
        starts = np.arange(0, len(block), _FRAME)
        lows, highs = (pick.reduceat(ears, starts, axis=1) for pick in (np.minimum, np.maximum))
        low, high = np.minimum(low, lows.min(axis=1)), np.maximum(high, highs.max(axis=1))
        loudest = np.sort(np.c_[loudest, highs / 2 - lows / 2])[:, -2 * _GLITCH :]
        mean = mean * (1 - len(block) / length) + (ears / length).sum(axis=1)
    _check_length(length, rate, name)
    peaks = high / 2 - low / 2
    _check_both_alive(peaks, np.median(loudest, axis=1), name)
    # Clipping makes the mean of a constant exact, so that it leaves digital silence.
    offset = np.where(np.abs(mean) > _OFFSET * peaks, np.clip(mean, low, high), 0.0)
    level = peaks.min() if peaks.min() < _DEAD * peaks.max() else peaks.max()  # without a glitch
    exponent = 0 if _ORDINARY_PEAKS[0] <= level <= _ORDINARY_PEAKS[1] else -math.frexp(level)[1]
    return Recording(name, rate, length + lost, read, offset, exponent)


def _check_length(length: int, rate: float, name: str) -> None:
    if length == 0:
        raise InputError(f"{name} is empty: it holds no samples. Record or export it again.")
    if length < round(SHORTEST * rate):
        raise InputError(
            f"{name} is too short to judge: it lasts {1000 * length / rate:.3g} ms. "
            f"Give at least {1000 * SHORTEST:g} ms."
        )


def _check_both_alive(peaks: np.ndarray, sustained: np.ndarray, name: str) -> None:
    """One ear's peak is held against what the other sustains, which a glitch does not raise."""
    if peaks.min() < _DEAD * sustained.max() or peaks.min() == 0 < peaks.max():
        raise InputError(
            f"{name} has a dead channel: the {('left', 'right')[peaks.argmin()]} one is silent, "
            "and locating a sound needs both. Check that microphone, or pick others with --pair."
        )
