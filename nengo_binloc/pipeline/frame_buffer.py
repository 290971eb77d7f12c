"""The latest decoded frames of a recording or a stream."""

import numpy as np

from nengo_binloc.readout.readout import Readout, Span, WeightedFrames


class FrameBuffer:
    """Keeps as many as the ``readout`` needs to weigh a span. Frames are counted from 0."""

    def __init__(self, readout: Readout) -> None:
        self._readout, self.heard = readout, 0
        self._room, self._from, self._to = np.empty(0), 0, 0  # the last frames are kept in it

    def add(self, frames: np.ndarray) -> None:
        """Take the next frames."""
        kept, count = self._room[self._from : self._to], len(frames)
        if not len(kept):
            self._room, self._from, self._to = frames, 0, 0
        else:
            if self._to + count > len(self._room):  # a new one, as earlier spans may still be read
                self._room = np.empty((2 * len(kept) + count, *kept.shape[1:]), kept.dtype)
                self._room[: len(kept)], self._from, self._to = kept, 0, len(kept)
            self._room[self._to : self._to + count] = frames
        self._to += count
        self.heard += count

    def weigh(self, start: int, stop: int, ahead: int) -> WeightedFrames:
        """Those frames, in view of the context before them and of frames ``ahead`` of them."""
        self.forget(start)
        first = self.heard - (self._to - self._from)
        frames = self._room[self._from : self._to][: stop + ahead - first]
        return self._readout.weigh(frames, Span(start - first, stop - first, first == 0))

    def forget(self, start: int) -> None:
        """Keep only what a span from ``start`` on needs."""
        needed = max(self.heard - start + self._readout.context, 0)
        self._from = max(self._from, self._to - needed)
