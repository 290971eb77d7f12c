"""The head's yaw for live sound, which waits for a yaw that comes after it."""

import math
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from nengo_binloc.acoustics.yaw_log import YawLog
from nengo_binloc.errors import BinlocWarning
from nengo_binloc.io.ros.yaw_topic import YawTopic

_KEPT = 70.0  # s, which is more than the longest window
_AWAITED = 1.0  # s for which sound waits for its yaw
_POLL = 0.01  # s
_PATIENCE = 2.0  # s of sound without a yaw before a warning


class Heading:
    """Takes a ``topic``'s messages in one thread, and keeps a ``log`` by the sound's time."""

    def __init__(self, topic: str) -> None:
        self.log, self._topic = YawLog(topic, partial=True), YawTopic(topic, _KEPT)
        self._lock, self._missed_since, self._warned = threading.Lock(), math.inf, False
        self._given_up = False  # whether a wait has been in vain, and no message has come since

    def receive(self, message: Any, arrival: float) -> None:
        with self._lock:
            self._topic.add(message, arrival)
            self._given_up = False

    def at(self, when: float) -> float | None:
        """Degrees to the left at a time on ROS's clock; None if the messages do not tell."""
        with self._lock:
            log = self._topic.log
            if log.knows(when):
                self._missed_since = math.inf
                return float(log.at(when))
            last = log.times[-1] - when if log.times else None
        self._missed_since = min(self._missed_since, when)
        if when - self._missed_since > _PATIENCE and not self._warned:
            self._warned = True
            cause = "none has come" if last is None else f"its last stamp is {last:+.1f} s off"
            warnings.warn(
                f"{log.name} has no yaw for the sound's time ({cause}), so head turns are not "
                "used until it has. Check the topic, and that both use one clock.",
                BinlocWarning,
                stacklevel=2,
            )
        return None

    def accompany(
        self, pieces: Iterable[np.ndarray], rate: float, clock: Callable[[float], float]
    ) -> Iterator[np.ndarray]:
        """Yield each piece once its yaw is in the ``log``, or has been awaited in vain.

        An empty piece only lets time pass. ``clock`` gives ROS's time for seconds into the sound.
        """
        waiting, heard = deque[tuple[np.ndarray, float, float, float]](), 0

        def ready() -> Iterator[np.ndarray]:
            while waiting and self._is_due(*waiting[0][2:]):
                piece, end, when, _ = waiting.popleft()
                if (yaw := self.at(when)) is not None:
                    self.log.add(end, yaw)
                    self.log.forget(end - _KEPT)
                yield piece

        for piece in pieces:
            if len(piece):
                heard += len(piece)
                waiting.append((piece, heard / rate, clock(heard / rate), time.monotonic()))
            yield from ready()
        while waiting:
            time.sleep(_POLL)
            yield from ready()

    def _is_due(self, when: float, since: float) -> bool:
        with self._lock:
            times = self._topic.log.times
            if times and times[-1] >= when - 1e-3:
                return True
            self._given_up |= time.monotonic() - since > _AWAITED
            return self._given_up
