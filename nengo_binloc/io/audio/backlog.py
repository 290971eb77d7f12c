"""Live sound on its way to a reader who may be too slow for it."""

import threading
import time
from collections import deque
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from nengo_binloc.io.audio.gaps import Gap, Losses

MOST_WAITING = 0.25  # s of sound; with the work on one window, answers are under 0.5 s late


class _Waiting(NamedTuple):
    position: int
    samples: np.ndarray
    pause: int
    since: float


class Backlog:
    """Blocks at ``rate`` Hz that one thread puts, and another reads while they are recent.

    A block is kept for at least ``grace`` seconds, in which a reader can work off a burst.
    """

    def __init__(self, name: str, rate: float, grace: float = 0.0) -> None:
        self._name, self.rate, self._changed = name, rate, threading.Condition()
        self._waiting, self._grace = deque[_Waiting](), grace
        self._held = self._paused = 0  # samples that wait, and of pauses before dropped blocks
        self._behind = self._closed = False

    def put(self, position: int, samples: np.ndarray, pause: int = 0) -> None:
        """Add (samples, channels) that start so many samples into the stream. This never waits.

        For ``pause`` samples before them the source sent nothing, which is not the reader's fault.
        """
        with self._changed:
            now = time.monotonic()
            while (
                self._held > MOST_WAITING * self.rate
                and now - self._waiting[0].since >= self._grace
            ):
                self._take()
                self._behind = True
            self._waiting.append(_Waiting(position, samples, pause, now))
            self._held += len(samples)
            self._changed.notify()

    def close(self) -> None:
        """End the stream after what is waiting."""
        with self._changed:
            self._closed = True
            self._changed.notify()

    def blocks(self, patience: float | None = None) -> Generator[np.ndarray, None, None]:
        """Yield the blocks, and a `Gap` for any that were lost; at the end, warn of those once.

        After each ``patience`` seconds without sound, an empty block is yielded.
        """
        given, losses = 0, Losses()
        try:
            while item := self._next(patience, given):
                losses.add(given, item.position - given - item.pause)
                yield from Gap.blocks(item.position - given, item.samples.shape[1])
                yield item.samples
                given = item.position + len(item.samples)
        finally:
            losses.warn(
                f"{self._name} overran",
                self.rate,
                ", so that answers stayed recent. If the computer is too slow, lengthen --hop or "
                "lower --channels.",
            )

    def _take(self) -> _Waiting:
        item = self._waiting.popleft()
        self._held, self._paused = self._held - len(item.samples), self._paused + item.pause
        return item

    def _next(self, patience: float | None, given: int) -> _Waiting | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting or self._closed, patience):
                return _Waiting(given, np.empty((0, 2)), 0, 0.0)
            if not self._waiting:
                return None
            # Going on from the newest leaves a few long stretches whole, and not many scraps.
            while self._behind and len(self._waiting) > 1:
                self._take()
            item = self._take()._replace(pause=self._paused)
            self._behind, self._paused = False, 0
            return item
