"""Weighting each frame's cues by the gate."""

import math

import numpy as np

from nengo_binloc.backends.protocol import FrameSession
from nengo_binloc.models.duplex.cues import LOUDNESS, ROOM, USUAL_COHERENCE, WEIGHT, Channels
from nengo_binloc.models.duplex.gate import OUTPUTS, Weights
from nengo_binloc.models.duplex.kernels.cues import CueReader, weigh

# Two sums of cues are alike from this cosine on, if their lengths are within this factor and no
# kind of source has grown louder by more than that, or than a faint share of the whole.
_ALIKE, _FACTOR, _FAINT = 0.95, 2.0, 0.02


class FrameWeighting:
    """Takes the decoded frames of one recording or stream through a ``gate``, in order.

    The ``pairs`` of an array share the gate, which hears the mean of their inputs. That costs less
    than a gate for each, and its inputs are less noisy.
    """

    def __init__(
        self, channels: Channels, centres: int, gate: FrameSession, weights: Weights, pairs: int = 1
    ) -> None:
        self._readers = [CueReader(channels, centres) for _ in range(pairs)]
        self._gate, self._bias = gate, weights["output.bias"]

    def __call__(self, decoded: np.ndarray) -> np.ndarray:
        """The weighted cues of two ears, (frames, kinds, 2, rows, channels)."""
        inputs, cues = self._readers[0].read(decoded)
        return weigh(cues, inputs, self._outputs(inputs), self._bias)

    def of_pairs(self, decoded: np.ndarray) -> np.ndarray:
        """From (pairs, frames, ...) to (frames, kinds, pairs, 2, rows, channels)."""
        read = [reader.read(own) for reader, own in zip(self._readers, decoded, strict=True)]
        each = np.stack([inputs for inputs, _ in read], axis=1)
        # A pair counts by its usual coherence, so that one with a dead microphone does not.
        shares = np.maximum(each[:, :, USUAL_COHERENCE].mean(axis=-1), 1e-3)[:, None] ** 2
        shares /= shares.sum(axis=-1, keepdims=True)
        inputs = (shares @ each.reshape(*each.shape[:2], -1)).reshape(read[0][0].shape)
        outputs = self._outputs(inputs)
        return np.stack([weigh(cues, inputs, outputs, self._bias) for _, cues in read], axis=2)

    def _outputs(self, inputs: np.ndarray) -> np.ndarray:
        count, rows, channels = inputs.shape
        outputs = self._gate.run(inputs.reshape(count, rows * channels))
        return outputs.reshape(count, OUTPUTS, channels)


def alike(later: np.ndarray, earlier: np.ndarray) -> bool:
    """Whether two sums of weighted cues are so nearly the same that they hold the same sources."""
    ours, theirs = (each[..., ROOM, WEIGHT:, :].ravel() for each in (later, earlier))
    a, b = math.sqrt(ours @ ours), math.sqrt(theirs @ theirs)
    loud, before = (each[..., ROOM, LOUDNESS, :].sum(axis=-1) for each in (later, earlier))
    similar = ours @ theirs >= _ALIKE * a * b and max(a, b) <= _FACTOR * min(a, b)
    return bool(similar and np.all(loud <= _FACTOR * before + _FAINT * before.sum()))
