"""How duplex listens to one recording or stream: each frame's cues go through the gate."""

import math
from typing import Self

import numpy as np

from nengo_binloc.backends.protocol import FrameSession
from nengo_binloc.localizer.evidence import Attention, Span, Weighed
from nengo_binloc.models.duplex.cues import LOUDNESS, ROOM, WEIGHT, Channels
from nengo_binloc.models.duplex.gate import OUTPUTS, Weights
from nengo_binloc.models.duplex.kernels.cues import CueReader, weigh
from nengo_binloc.models.duplex.microphones import Correction, Microphones

# Two sums of cues resemble each other from this cosine on, if their lengths are within this factor
# and no kind of source has grown louder by more than that, or than a faint share of the whole.
_ALIKE, _FACTOR, _FAINT = 0.95, 2.0, 0.02


class GatedFrames(Weighed):
    """(frames, kinds, 2, rows, channels) as recorded; ``correction()`` gives the latest."""

    def __init__(self, frames: np.ndarray, microphones: Microphones | None = None) -> None:
        super().__init__(frames)
        self.total = frames.sum(axis=0)
        self.correction = (lambda: microphones.correction) if microphones else Correction

    def resembles(self, other: Self) -> bool:
        ours, theirs = (each.total[:, ROOM, WEIGHT:].ravel() for each in (self, other))
        a, b = math.sqrt(ours @ ours), math.sqrt(theirs @ theirs)
        loud, before = (each.total[:, ROOM, LOUDNESS].sum(axis=1) for each in (self, other))
        alike = ours @ theirs >= _ALIKE * a * b and max(a, b) <= _FACTOR * min(a, b)
        return bool(alike and np.all(loud <= _FACTOR * before + _FAINT * before.sum()))


class DuplexAttention(Attention):
    """Without ``microphones``, the sound is taken as it was recorded."""

    def __init__(
        self,
        channels: Channels,
        centres: int,
        gate: FrameSession,
        weights: Weights,
        microphones: Microphones | None = None,
    ) -> None:
        self._reader, self._gate = CueReader(channels, centres), gate
        self._bias, self._microphones = weights["output.bias"], microphones

    def hear(self, features: np.ndarray) -> np.ndarray:
        inputs, cues = self._reader.read(features)
        count, rows, channels = inputs.shape
        outputs = self._gate.run(inputs.reshape(count, rows * channels))
        return weigh(cues, inputs, outputs.reshape(count, OUTPUTS, channels), self._bias)

    def weigh(self, frames: np.ndarray, span: Span) -> GatedFrames:
        gated = GatedFrames(frames[span.start : span.stop], self._microphones)
        if self._microphones and span.fresh:
            self._microphones.hear(gated.total, len(gated), span.alone)
        return gated

    def faults(self, ended: bool) -> dict[str, str]:
        return self._microphones.faults(ended) if self._microphones else {}
