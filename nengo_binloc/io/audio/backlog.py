"""Live sound on its way to a reader who may be too slow for it."""

import threading
import warnings
from collections import deque
from collections.abc import Generator

import numpy as np

from nengo_binloc.errors import BinlocWarning

MOST_WAITING = 0.25  # s of sound; with the work on one window, answers are under 0.5 s late


class Gap(np.ndarray):
    """Silence that stands for lost sound. A `Tracker` passes over it at no cost."""

    @classmethod
    def of(cls, samples: int) -> "Gap":
        return np.zeros((samples, 2)).view(cls)


class Backlog:
    """Blocks at ``rate`` Hz that one thread puts, and another reads while they are recent."""

    def __init__(self, name: str, rate: float) -> None:
        self._name, self._rate, self._changed = name, rate, threading.Condition()
        self._waiting: deque[tuple[int, np.ndarray]] = deque()
        self._held = 0  # samples
        self._behind = self._closed = False

    def put(self, position: int, samples: np.ndarray) -> None:
        """Add (samples, 2) that start so many samples into the stream. This never waits."""
        with self._changed:
            while self._held > MOST_WAITING * self._rate:
                self._held -= len(self._waiting.popleft()[1])
                self._behind = True
            self._waiting.append((position, samples))
            self._held += len(samples)
            self._changed.notify()

    def close(self) -> None:
        """End the stream after what is waiting."""
        with self._changed:
            self._closed = True
            self._changed.notify()

    def blocks(self, patience: float | None = None) -> Generator[np.ndarray, None, None]:
        """Yield the blocks, and a `Gap` for any that were lost; at the end, warn of those once.

        Raises `TimeoutError` after ``patience`` seconds without sound.
        """
        given = lost = gaps = first = 0
        try:
            while item := self._next(patience):
                position, samples = item
                if position > given:
                    first, gaps, lost = first if gaps else given, gaps + 1, lost + position - given
                for start in range(given, position, 2**20):
                    yield Gap.of(min(2**20, position - start))
                yield samples
                given = position + len(samples)
        finally:
            if gaps:
                often = f" and {gaps - 1} more times" if gaps > 1 else ""
                warnings.warn(
                    f"{self._name} overran at {first / self._rate:.2f} s{often}: "
                    f"{lost / self._rate:.3f} s were lost in all, so that answers stayed recent. "
                    "If the computer is too slow, lengthen --hop or lower --channels.",
                    BinlocWarning,
                    stacklevel=2,
                )

    def _next(self, patience: float | None) -> tuple[int, np.ndarray] | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting or self._closed, patience):
                raise TimeoutError
            if not self._waiting:
                return None
            # Going on from the newest leaves a few long stretches whole, and not many scraps.
            while self._behind and len(self._waiting) > 1:
                self._held -= len(self._waiting.popleft()[1])
            self._behind, self._held = False, self._held - len(self._waiting[0][1])
            return self._waiting.popleft()
