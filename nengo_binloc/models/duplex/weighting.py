"""Weighting each frame's cues by the gate."""

import math

import numpy as np

from nengo_binloc.backends.protocol import FrameSession
from nengo_binloc.models.duplex.cues import LOUDNESS, ROOM, WEIGHT, Channels
from nengo_binloc.models.duplex.gate import OUTPUTS, Weights
from nengo_binloc.models.duplex.kernels.cues import CueReader, weigh

# Two sums of cues are alike from this cosine on, if their lengths are within this factor and no
# kind of source has grown louder by more than that, or than a faint share of the whole.
_ALIKE, _FACTOR, _FAINT = 0.95, 2.0, 0.02


class FrameWeighting:
    """Takes the decoded frames of one recording or stream through a ``gate``, in order."""

    def __init__(
        self, channels: Channels, centres: int, gate: FrameSession, weights: Weights
    ) -> None:
        self._reader = CueReader(channels, centres)
        self._gate, self._bias = gate, weights["output.bias"]

    def __call__(self, decoded: np.ndarray) -> np.ndarray:
        """The weighted cues, (frames, kinds, 2, rows, channels)."""
        inputs, cues = self._reader.read(decoded)
        count, rows, channels = inputs.shape
        outputs = self._gate.run(inputs.reshape(count, rows * channels))
        return weigh(cues, inputs, outputs.reshape(count, OUTPUTS, channels), self._bias)


def alike(later: np.ndarray, earlier: np.ndarray) -> bool:
    """Whether two sums of weighted cues are so nearly the same that they hold the same sources."""
    ours, theirs = (each[..., ROOM, WEIGHT:, :].ravel() for each in (later, earlier))
    a, b = math.sqrt(ours @ ours), math.sqrt(theirs @ theirs)
    loud, before = (each[..., ROOM, LOUDNESS, :].sum(axis=-1) for each in (later, earlier))
    similar = ours @ theirs >= _ALIKE * a * b and max(a, b) <= _FACTOR * min(a, b)
    return bool(similar and np.all(loud <= _FACTOR * before + _FAINT * before.sum()))
