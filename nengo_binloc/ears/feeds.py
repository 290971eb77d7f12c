"""What `Ears` listens to. A simulator asks for sound when it needs it, and must never hang."""

import itertools
import os
import queue
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from typing import Any, Protocol

import numpy as np

from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.acoustics.checks import check_rate
from nengo_binloc.acoustics.resampler import Resampler
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.ears.advice import FOR_EARS, reworded
from nengo_binloc.ears.scene import Player, Scene
from nengo_binloc.errors import BinlocWarning, InputError
from nengo_binloc.io.audio.card import SoundCard
from nengo_binloc.io.audio.channels import wanted
from nengo_binloc.io.audio.recording import Recording, as_ears, open_recording

_BACKLOG = 25  # of a sound card's blocks: a quarter of a second
_IDLE = 2.0  # s without a reader before a sound card is released
_END = object()


class Feed(Protocol):
    """Sound that was sampled at ``rate`` Hz."""

    @property
    def name(self) -> str: ...

    @property
    def rate(self) -> float: ...

    def player(self, rate: float, seed: int) -> Player:
        """Play it at another ``rate``: from the start, if it has one."""


def open_feed(
    sound: Any,
    rate: float | None,
    pair: Sequence[int] | None,
    loop: bool,
    timeout: float,
    array: ChannelMap | None,
) -> Feed:
    """Check whatever `Ears` was given, for two ears or an ``array``, and its options."""
    if not 0 < timeout <= threading.TIMEOUT_MAX:
        raise InputError(f"The timeout must be a finite time above 0 s, not {timeout:g} s.")
    if not isinstance(sound, Scene | SoundCard | Iterator):
        is_array = np.iterable(sound) or hasattr(sound, "__array__")
        if not (is_array or isinstance(sound, str | os.PathLike | Sound | Recording)):
            raise InputError(
                f"Ears cannot hear {sound!r}. Give a file, a Sound, an array, a Scene(), "
                "a SoundCard() or an iterator of blocks."
            )
        return _Recorded(open_recording(sound, rate, wanted(array, pair)), loop)
    if loop or pair is not None:
        raise InputError("loop and pair are for files and arrays. Leave them out.")
    if isinstance(sound, Iterator):
        if rate is None:
            raise InputError("A stream needs its sample rate. Give the rate in Hz.")
        return _Stream(sound, check_rate(rate, "The stream"), timeout, array)
    if rate is not None:
        raise InputError(f"A {type(sound).__name__} knows its own rate. Leave out the rate.")
    if isinstance(sound, SoundCard):
        return _Card(sound, timeout, array)
    if (receivers := sound.head.responses.shape[1]) != (needed := len(array) if array else 2):
        raise InputError(
            f"The scene's head has {receivers} microphones, and the localizer's has {needed}. "
            "Give both the same head."
        )
    return sound


def is_rendered(feed: Feed) -> bool:
    """Whether a simulated head hears it, and no microphones."""
    return isinstance(feed, Scene) or (isinstance(feed, _Recorded) and feed.rendered)


def _player(
    next_block: Callable[[], np.ndarray | None], rate_in: float, rate: float, channels: int
) -> Player:
    """Resample and recut blocks of any length. The first None ends them, and silence follows."""
    resampler, ready, ended = Resampler(rate_in, rate, channels), np.empty((0, channels)), False

    def play(count: int, direction: np.ndarray) -> np.ndarray:
        nonlocal ready, ended
        while len(ready) < count and not ended:
            block = next_block()
            ended = block is None
            new = resampler.process(ready[:0] if block is None else block, last=ended)
            ready = np.concatenate([ready, new])
        out, ready = ready[:count], ready[count:]
        return out if len(out) == count else np.pad(out, [(0, count - len(out)), (0, 0)])

    return play


class _Recorded:
    """A file or an array, read a block at a time."""

    def __init__(self, recording: Recording, loop: bool) -> None:
        self.name, self.rate, self.rendered = recording.name, recording.rate, recording.rendered
        self._recording, self._loop = recording, loop

    def player(self, rate: float, seed: int) -> Player:
        turns = itertools.count() if self._loop else range(1)
        blocks = (block for _ in turns for block in self._recording.blocks())
        return _player(lambda: next(blocks, None), self.rate, rate, self._recording.channels)


class _Live:
    """Blocks, or the error that ended them, which another thread puts into a queue."""

    def __init__(
        self, name: str, rate: float, timeout: float, backlog: int, array: ChannelMap | None
    ) -> None:
        self._array = array
        self.name, self.rate, self._timeout = name, rate, timeout
        self._arrived: queue.Queue[Any] = queue.Queue(backlog)

    def player(self, rate: float, seed: int) -> Player:
        return _player(self._next_block, self.rate, rate, len(self._array) if self._array else 2)

    def _next_block(self) -> np.ndarray | None:
        raise NotImplementedError

    def _wait(self) -> Any:
        try:
            return self._arrived.get(timeout=self._timeout)
        except queue.Empty:
            raise InputError(
                f"{self.name} has sent no sound for {self._timeout:g} s. "
                "Check its source, or give Ears a longer timeout."
            ) from None

    def _unpack(self, item: Any) -> np.ndarray | None:
        if isinstance(item, BaseException):
            raise item
        return None if item is _END else as_ears(item, f"{self.name}'s block", self._array)


class _Stream(_Live):
    """An iterator, of which nothing is lost: it is only advanced when sound is needed."""

    def __init__(
        self, blocks: Iterator[Any], rate: float, timeout: float, array: ChannelMap | None
    ) -> None:
        super().__init__("The stream", rate, timeout, 1, array)
        self._blocks, self._asked = blocks, False

    def _next_block(self) -> np.ndarray | None:
        if not self._asked:
            self._asked = True
            threading.Thread(target=self._fetch, daemon=True).start()
        item = self._wait()
        self._asked = False
        return self._unpack(item)

    def _fetch(self) -> None:
        # A source that is polled yields empty blocks while it has nothing: they are not sound.
        deadline, item = time.monotonic() + self._timeout, np.empty((0, 2))
        try:
            while item is not _END and not np.size(item):
                if time.monotonic() > deadline:
                    self._asked = False
                    return
                item = next(self._blocks, _END)  # type: ignore[arg-type]
            self._arrived.put(item)
        except BaseException as error:
            self._arrived.put(error)


class _Card(_Live):
    """A sound card, which does not wait: a simulator that falls behind skips to recent sound.

    Nengo does not tell a Node that its simulator has closed, so the card is released when it has
    not been read for a while, and opened again when it is.
    """

    def __init__(self, card: SoundCard, timeout: float, array: ChannelMap | None) -> None:
        super().__init__("The sound card", card.rate, timeout, _BACKLOG, array)
        self._card, self._last_read = card, 0.0
        self._recorder: threading.Thread | None = None
        self._skipped = self._warned = False

    def _next_block(self) -> np.ndarray | None:
        self._last_read = time.monotonic()
        if self._recorder is None or not self._recorder.is_alive():
            while not self._arrived.empty():
                self._unpack(self._arrived.get())  # stale, unless it is an error
            self._skipped = False
            self._recorder = threading.Thread(target=self._record, daemon=True)
            self._recorder.start()
        if self._skipped and not self._warned:
            self._warned = True
            message = "The simulation fell behind the sound card, so some sound is skipped."
            warnings.warn(message, BinlocWarning, stacklevel=2)
        return self._unpack(self._wait())

    @reworded(FOR_EARS)
    def _record(self) -> None:
        try:
            with closing(self._card.blocks()) as blocks:
                for block in blocks:
                    self._keep(block)
                    if time.monotonic() - self._last_read > _IDLE:
                        return
        except Exception as error:
            self._keep(error)

    def _keep(self, item: Any) -> None:
        if self._arrived.full():
            self._skipped = True
            with suppress(queue.Empty):
                self._arrived.get_nowait()
        self._arrived.put(item)
