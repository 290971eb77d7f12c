"""How duplex listens to one recording or stream."""

import numpy as np

from nengo_binloc.localizer.model import Attention, Span
from nengo_binloc.models.duplex import layers
from nengo_binloc.models.duplex.background import STEADY
from nengo_binloc.models.duplex.cues import Cues
from nengo_binloc.models.duplex.layers import Channels, Correction
from nengo_binloc.models.duplex.microphones import Microphones
from nengo_binloc.models.duplex.sums import REST, Layers
from nengo_binloc.models.duplex.weighting import Weighting

_SAME_GAIN = 0.1  # nepers; a correction that moves by less is not worth weighing again


class DuplexAttention(Attention):
    """Weighs frames into layers, corrected for what is known of the ``microphones`` by then.

    Without them nothing is corrected, which suits training: a model learns its own faults.
    """

    context = STEADY + 10

    def __init__(
        self, channels: Channels, weighting: Weighting, microphones: Microphones | None = None
    ) -> None:
        self._channels, self._weighting, self.microphones = channels, weighting, microphones

    def weigh(self, frames: np.ndarray, span: Span) -> Layers:
        applied = self.microphones.correction if self.microphones else Correction()
        weighed = layers.weigh(frames, span, self._channels, applied, self._weighting)
        if not (span.fresh and self.microphones):
            return weighed
        for layer in weighed.total()[:REST]:
            if self.microphones.observe(Cues.of(layer, self._weighting), applied):
                break
        better = self.microphones.correction
        if all(abs(a - b) <= _SAME_GAIN for a, b in zip(better, applied, strict=True)):
            return weighed
        return layers.weigh(frames, span, self._channels, better, self._weighting)

    def faults(self, ended: bool) -> dict[str, str]:
        return self.microphones.faults(ended) if self.microphones else {}
