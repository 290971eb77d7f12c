"""Recordings, from a file or an array: checked once, then read in constant memory."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.acoustics.checks import as_floats, as_numbers, check_finite, check_rate
from nengo_binloc.acoustics.limiter import ceiling_of
from nengo_binloc.acoustics.sound import RenderedSound, Sound
from nengo_binloc.acoustics.yaw_log import YawLog
from nengo_binloc.errors import InputError, warn
from nengo_binloc.io.audio.channels import Wanted, choose_channels
from nengo_binloc.io.audio.gaps import Gap
from nengo_binloc.io.audio.pcm import PcmFormat
from nengo_binloc.io.audio.raw_format import RawBytes, misreading
from nengo_binloc.io.audio.reader import BLOCK, Audio, open_audio
from nengo_binloc.io.ros.bag import NO_TOPIC, BagAudio, is_bag, open_bag

SHORTEST = 0.02  # s: three periods at the lowest cochlear channel
_DEAD = 1e-3  # 60 dB between the ears: far more than any head's shadow
_FRAME, _GLITCH = 256, 20  # samples in a frame; so many loud frames are more than a glitch
_OFFSET = 0.02  # of the peak: a smaller mean is part of the sound
_ORDINARY_PEAKS = (2.0**-10, 2.0**4)
_EXPONENTS = 1025  # that a double of at least 1 may have, and 0
_MOST_CHANNELS = 64  # of an array whose samples run along its second axis

_Reader = Callable[[int], Iterator[np.ndarray]]


@dataclass(frozen=True, eq=False)
class Recording:
    """A checked recording of ``length`` samples at ``rate`` Hz; see `open_recording`."""

    name: str
    rate: float
    length: int
    _read: _Reader = field(repr=False)
    _offset: np.ndarray = field(repr=False)
    _exponent: int = field(repr=False)
    yaw: YawLog | None = field(default=None, repr=False)  # the head's heading, if it is known
    rendered: bool = False  # whether a simulated head heard it, and no microphones
    raw: RawBytes | None = field(default=None, repr=False)  # its start, if it has no header

    @property
    def channels(self) -> int:
        """The number of microphones."""
        return len(self._offset)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.length / self.rate

    def blocks(self, size: int = BLOCK) -> Iterator[np.ndarray]:
        """Yield (at most ``size``, channels) floats, from the start each time it is called.

        A DC offset is removed. An extreme level is brought near 1 by a power of two, the same
        for all channels, so that it is safe in single precision. Missing sound comes as a `Gap`.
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
    pair: Wanted = None,
    audio_topic: str | None = None,
    yaw_topic: str | None = None,
) -> Recording:
    """Check a recording from end to end, so that bad input is refused before any work on it.

    An array needs its ``rate`` in Hz, and so does a file of raw 16-bit stereo samples; other files
    and a `Sound` know their own. ``pair`` picks the channels: left and right, or an array's.
    A `Recording` is returned as it is. The topics are those of a ROS bag.
    """
    if isinstance(source, str | os.PathLike):
        return open_file(source, PcmFormat(rate or 0), pair, audio_topic, yaw_topic)
    _check_no_topics("This sound", audio_topic, yaw_topic)
    if isinstance(source, Recording):
        check_same_rate(rate, source.rate, source.name)
        if pair is None or isinstance(pair, ChannelMap):
            choose_channels(source.channels, pair and ChannelMap.plain(len(pair)), source.name)
        return source
    name, own_rate, samples = checked_array(source, rate)
    columns = choose_channels(samples.shape[1], pair, name)
    read = partial(_array_blocks, samples, columns)
    recording = _survey(name, own_rate, columns, read(BLOCK), read)
    return replace(recording, rendered=isinstance(source, RenderedSound))


def checked_array(source: ArrayLike | Sound, rate: float | None) -> tuple[str, float, np.ndarray]:
    """Its name, its rate in Hz, and its numbers as (samples, channels)."""
    if isinstance(source, Sound):
        name, own_rate, source = source.name or "The sound", source.rate, source.samples
    elif rate is None:
        raise InputError("An array of samples needs its sample rate. Give the rate in Hz.")
    else:
        name, own_rate = "The array", check_rate(rate, "The array")
    samples = _samples_first(source, name)
    check_same_rate(rate, own_rate, name)
    return name, own_rate, samples


def open_file(
    path: PathLike,
    raw: PcmFormat,
    pair: Wanted = None,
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
    pair: Wanted = None,
) -> Recording:
    """`open_recording` for audio that ``opener`` reads from its start each time it is called."""

    def read(size: int) -> Iterator[np.ndarray]:
        with opener() as again:
            yield from (_picked(block, columns) for block in again.blocks(size))

    with opener() as audio:
        columns = _columns(audio, rate, pair)
        blocks = (_picked(block, columns) for block in audio.blocks())
        try:
            recording = _survey(audio.name, audio.rate, columns, blocks, read)
        except InputError:
            _blame_the_format(audio)
            raise
        yaw = audio.yaw() if isinstance(audio, BagAudio) else None
    audio.warn_of_damage()
    return replace(recording, yaw=yaw, raw=raw_of(audio))


def live_ears(audio: Audio, rate: float | None = None, pair: Wanted = None) -> Iterator[np.ndarray]:
    """A stream's chosen channels as they arrive, corrupt samples included."""
    columns, length, numbers = _columns(audio, rate, pair), 0, 0
    for block in audio.arrivals():
        ears = _picked(block, columns)
        if audio.raw:
            numbers += (finite := int(np.isfinite(ears).sum()))
            if finite < ears.size:
                _blame_the_format(audio)
        length += len(ears)
        yield ears
    if audio.raw and length and not numbers:
        raise InputError(f"{audio.name} held only NaN or infinite samples. Check --encoding.")
    if length < SHORTEST * audio.rate:
        raise InputError(
            f"{audio.name} ended after {length} samples, too few to judge. "
            "Check the program that sends it."
        )
    audio.warn_of_damage()


def as_ears(
    array: ArrayLike, name: str = "The array", microphones: ChannelMap | None = None
) -> np.ndarray:
    """One block of a stream as (samples, 2) floats; it may be (2, samples), or integers.

    For an array, it has all the channels of a recording, or the ``microphones`` alone.
    """
    samples = as_numbers(array, name)
    if microphones is None or samples.shape[1:] not in [
        (len(microphones),),
        (microphones.least_width,),
    ]:
        samples = _samples_first(samples, name)
    if microphones is None or samples.shape[1] != len(microphones):
        samples = _picked(samples, choose_channels(samples.shape[1], microphones, name))
    return np.ascontiguousarray(as_floats(samples))


def raw_of(audio: Audio | BagAudio) -> RawBytes | None:
    """The start of audio that has no header."""
    return audio.raw if isinstance(audio, Audio) else None


def _blame_the_format(audio: Audio | BagAudio) -> None:
    """Raw samples in another format than the stated one can seem to be NaN, or a dead channel."""
    if (raw := raw_of(audio)) and (likely := raw.likelier_format(ended=True)):
        raise InputError(f"{audio.name}: {misreading(raw.stated, likely)}") from None


def _columns(audio: Audio | BagAudio, rate: float | None, pair: Wanted) -> list[int]:
    check_same_rate(rate, audio.rate, audio.name)
    if isinstance(audio, Audio) and audio.ambisonic:
        raise InputError(
            f"{audio.name} is marked as Ambisonics, whose channels are coincident: they hold no "
            "time difference between two ears. Render it to binaural sound first."
        )
    return choose_channels(audio.channels, pair, audio.name)


def _check_no_topics(name: str, audio_topic: str | None, yaw_topic: str | None) -> None:
    if audio_topic or yaw_topic not in (None, "", NO_TOPIC):
        raise InputError(f"{name} is not a ROS bag, so it has no topics. Leave them out.")


def check_same_rate(given: float | None, own: float, name: str) -> None:
    if given is not None and given != own:
        raise InputError(f"{name} is at {own:g} Hz, but the rate given is {given}. Leave it out.")


def _samples_first(array: ArrayLike, name: str) -> np.ndarray:
    samples = as_numbers(array, name)
    if samples.ndim == 1:
        return samples[:, None]
    if samples.ndim != 2:
        raise InputError(f"{name} has shape {samples.shape}; give (samples, channels).")
    rows, columns = samples.shape
    channels_first = (rows == 2 and columns != 1) or 0 < rows <= _MOST_CHANNELS < columns
    return samples.T if channels_first and columns != 2 else samples


def _picked(block: np.ndarray, columns: list[int]) -> np.ndarray:
    if isinstance(block, Gap):
        return Gap.of(len(block), len(columns))
    return block if columns == list(range(block.shape[1])) else block[:, columns]


def _array_blocks(samples: np.ndarray, columns: list[int], size: int) -> Iterator[np.ndarray]:
    for start in range(0, len(samples), size):
        yield as_floats(np.array(_picked(samples[start : start + size], columns), order="C"))


def _survey(
    name: str, rate: float, columns: list[int], blocks: Iterator[np.ndarray], read: _Reader
) -> Recording:
    """Go through the samples once, for what only the whole recording can tell."""
    count, length, lost = len(columns), 0, 0
    low, high, mean = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
    loudest, sizes = np.empty((count, 0)), np.zeros(_EXPONENTS, int)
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
        tops = np.maximum(highs, -lows).max(axis=0)
        sizes += np.bincount(np.frexp(tops[tops > 0])[1].clip(0), minlength=_EXPONENTS)
        mean = mean * (1 - len(block) / length) + (ears / length).sum(axis=1)
    _check_length(length, rate, name)
    if (ceiling := ceiling_of(sizes)) < np.inf:
        mended = partial(_silenced, read, ceiling)
        return _survey(name, rate, columns, mended(BLOCK, name, rate), mended)
    peaks = high / 2 - low / 2
    _check_two_alive(peaks, np.median(loudest, axis=1), columns, name)
    # Clipping makes the mean of a constant exact, so that it leaves digital silence.
    offset = np.where(np.abs(mean) > _OFFSET * peaks, np.clip(mean, low, high), 0.0)
    second, first = np.sort(peaks)[-2:]
    level = second if second < _DEAD * first else first  # without a glitch
    exponent = 0 if _ORDINARY_PEAKS[0] <= level <= _ORDINARY_PEAKS[1] else -math.frexp(level)[1]
    return Recording(name, rate, length + lost, read, offset, exponent)


def _silenced(
    read: _Reader, ceiling: float, size: int, name: str = "", rate: float = 1
) -> Iterator[np.ndarray]:
    """The blocks without samples above the ``ceiling``. With a ``name``, warn of the first."""
    done = 0
    for block in read(size):
        if not isinstance(block, Gap) and (corrupt := np.abs(block).max(axis=1) > ceiling).any():
            if name:
                time = (done + corrupt.argmax()) / rate
                warn(
                    f"{name} has samples too large to be sound at {time:.2f} s, which are skipped."
                )
            block, name = np.where(corrupt[:, None], 0.0, block), ""
        done += len(block)
        yield block


def _check_length(length: int, rate: float, name: str) -> None:
    if length == 0:
        raise InputError(f"{name} is empty: it holds no samples. Record or export it again.")
    if length < round(SHORTEST * rate):
        raise InputError(
            f"{name} is too short to judge: it lasts {1000 * length / rate:.3g} ms. "
            f"Give at least {1000 * SHORTEST:g} ms."
        )


def _check_two_alive(
    peaks: np.ndarray, sustained: np.ndarray, columns: list[int], name: str
) -> None:
    """Each channel's peak is held against what the others sustain, which no glitch raises."""
    dead = (peaks < _DEAD * sustained.max()) | ((peaks == 0) & peaks.any())
    if len(peaks) == 2 and dead.any():
        raise InputError(
            f"{name} has a dead channel: the {('left', 'right')[peaks.argmin()]} one is silent, "
            "and locating a sound needs both. Check that microphone, or pick others with --pair."
        )
    if np.sum(~dead) < 2:
        raise InputError(
            f"{name} has dead channels: of the array's microphones, only channel "
            f"{columns[peaks.argmax()]} has sound. Check them, and that --head fits this recording."
        )
