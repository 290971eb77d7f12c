"""One recording or stream on its way from counts to frames that can be added up."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from nengo_binloc.localizer.model import Attention, Span

_SPAN = 500  # frames of a recording that are weighed at once, if they need context


class Listener:
    """Keeps a model's recent features, for its `Attention` to weigh. Frames are counted from 0."""

    def __init__(self, attention: Attention) -> None:
        self.attention, self.heard = attention, 0
        self._kept: list[np.ndarray] = []  # the last frames
        self._fresh = 0  # the first frame that has been in no fresh span

    def add(self, features: np.ndarray) -> None:
        """Take the next frames."""
        self._kept.extend(features)
        self.heard += len(features)

    def weigh(self, start: int, stop: int, ahead: int = 0, blurred: bool = False) -> np.ndarray:
        """Those frames, in view of the context before them and of frames ``ahead`` of them.

        Nothing is learned about the microphones from frames that a turn has ``blurred``.
        """
        self.forget(start)
        first, fresh = self.heard - len(self._kept), start >= self._fresh and not blurred
        self._fresh = stop if fresh else self._fresh
        frames = np.array(self._kept[: stop + ahead - first])
        return self.attention.weigh(frames, Span(start - first, stop - first, first == 0, fresh))

    def forget(self, start: int) -> None:
        """Keep only what a span from ``start`` on needs."""
        del self._kept[: max(len(self._kept) - (self.heard - start + self.attention.context), 0)]

    def whole(
        self, blocks: Iterable[np.ndarray], cut: Callable[[int, int], int] = lambda _, stop: stop
    ) -> Iterator[np.ndarray]:
        """Weigh each frame of a recording once, with the context on both its sides.

        ``cut`` is given a span's start and stop, and may end it sooner.
        """
        context, done = self.attention.context, 0
        for features in blocks:
            self.add(features)
            while self.heard - done >= (_SPAN + context if context else 1):
                start, done = done, cut(done, done + _SPAN if context else self.heard)
                yield self.weigh(start, done, context)
        while done < self.heard:
            start, done = done, cut(done, self.heard)
            yield self.weigh(start, done, context)
