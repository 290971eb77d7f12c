"""The place in time of each frame that was heard, in a stream with gaps."""

import numpy as np

_CLICK = 3  # frames after a gap that hold the click of the join, which seems to come from ahead


class Timeline:
    """Frames are counted as they are heard; places count those that were lost, too."""

    def __init__(self) -> None:
        self._joins: list[tuple[int, int]] = [(-_CLICK - 1, 0)]  # a frame, and all lost before it

    def skip(self, frame: int, lost: int) -> None:
        """From this frame on, so many have been ``lost`` since the start."""
        self._joins = [*(join for join in self._joins if join[0] != frame), (frame, lost)]

    def places(self, frames: np.ndarray) -> np.ndarray:
        starts, lost = np.transpose(self._joins)
        return frames + lost[np.searchsorted(starts, frames, side="right") - 1]

    def frame_at(self, place: int) -> int:
        """The first frame at or after a place."""
        frame = place - self._joins[0][1]
        for start, lost in self._joins[1:]:
            frame = frame if frame < start else max(place - lost, start)
        return frame

    def whole(self, frames: np.ndarray) -> np.ndarray:
        """Which frames no join has touched."""
        since = frames[:, None] - np.array([start for start, _ in self._joins])
        return ~np.any((since >= -1) & (since <= _CLICK), axis=1)

    def is_unbroken(self, frame: int) -> bool:
        """Whether no join has touched any frame from this one on."""
        return self._joins[-1][0] + _CLICK < frame

    def forget(self, frame: int) -> None:
        """Keep only what frames from this one on need."""
        while len(self._joins) > 1 and self._joins[1][0] + _CLICK < frame:
            del self._joins[0]
