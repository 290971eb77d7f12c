"""One recording or stream on its way from counts to frames that can be added up."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from nengo_binloc.localizer.evidence import Attention, Span, Weighed


class FrameBuffer:
    """Keeps a model's recent features, for its `Attention` to weigh. Frames are counted from 0."""

    def __init__(self, attention: Attention) -> None:
        self.attention, self.heard = attention, 0
        self._room, self._from, self._to = np.empty(0), 0, 0  # the last frames are kept in it
        self._fresh = 0  # the first frame that has been in no fresh span

    def add(self, features: np.ndarray) -> None:
        """Take the next frames."""
        features = self.attention.hear(features)
        kept, count = self._room[self._from : self._to], len(features)
        if not len(kept):
            self._room, self._from, self._to = features, 0, 0
        else:
            if self._to + count > len(self._room):  # a new one, as earlier spans may still be read
                self._room = np.empty((2 * len(kept) + count, *kept.shape[1:]), kept.dtype)
                self._room[: len(kept)], self._from, self._to = kept, 0, len(kept)
            self._room[self._to : self._to + count] = features
        self._to += count
        self.heard += len(features)

    def weigh(
        self, start: int, stop: int, ahead: int = 0, blurred: bool = False, alone: bool = True
    ) -> Weighed:
        """Those frames, in view of the context before them and of frames ``ahead`` of them.

        Nothing is learned about the microphones from frames that a turn has ``blurred``.
        """
        self.forget(start)
        first, fresh = self.heard - (self._to - self._from), start >= self._fresh and not blurred
        self._fresh = stop if fresh else self._fresh
        frames = self._room[self._from : self._to][: stop + ahead - first]
        span = Span(start - first, stop - first, first == 0, fresh, alone)
        return self.attention.weigh(frames, span)

    def forget(self, start: int) -> None:
        """Keep only what a span from ``start`` on needs."""
        needed = max(self.heard - start + self.attention.context, 0)
        self._from = max(self._from, self._to - needed)

    def whole(
        self, blocks: Iterable[np.ndarray], cut: Callable[[int, int], int] | None = None
    ) -> Iterator[Weighed]:
        """Weigh each frame of a recording once, with the context on both its sides.

        ``cut`` is given a span's start and stop, and may end it sooner.
        """
        context, span, done = self.attention.context, self.attention.span, 0
        alone, cut = cut is not None, cut or (lambda _, stop: stop)
        for features in blocks:
            self.add(features)
            while self.heard - done >= max(span + context, 1):
                start, done = done, cut(done, done + span if span else self.heard)
                yield self.weigh(start, done, context, alone=alone)
        while done < self.heard:
            start, done = done, cut(done, self.heard)
            yield self.weigh(start, done, context, alone=alone)
