"""Digital silence holds no evidence, whatever a model makes of its neurons' own activity."""

from collections import deque

import numpy as np

_RINGING = 0.1  # s after a sound in which filters and late back ends still answer to it


class Silence:
    """Notes which frames are silent on their way to a network, and mutes them on their way back."""

    def __init__(self, frame: int, dt: float) -> None:
        self._frame, self._needed = frame, _RINGING / (frame * dt)
        self._quiet, self._silent = np.inf, deque[bool]()

    def add(self, pieces: list[np.ndarray]) -> None:
        """Take the next sound, in whole frames."""
        for piece in pieces:
            for sounds in np.count_nonzero(piece.reshape(len(piece) // self._frame, -1), axis=1):
                self._quiet = 0 if sounds else self._quiet + 1
                self._silent.append(self._quiet > self._needed)

    def muted(self, evidence: np.ndarray) -> np.ndarray:
        """The evidence of the next frames, which is 0 in those that were silent."""
        silent = np.array([self._silent.popleft() for _ in evidence], bool)
        return np.where(silent.reshape(-1, *[1] * (evidence.ndim - 1)), 0, evidence)
