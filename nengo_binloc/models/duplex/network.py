"""The duplex network: the detectors of `spiking.detectors`, and neurons that tell the level."""

import numpy as np

from nengo_binloc.spiking.circuits import one_to_one
from nengo_binloc.spiking.detectors import DetectorNetwork
from nengo_binloc.spiking.hearing import RATE
from nengo_binloc.spiking.neurons import NoisyLIF


def time_reach(frequencies: np.ndarray, max_itd: float) -> np.ndarray:
    """Each channel's longest lead in steps: enough for the head, and for half a period."""
    return np.ceil(np.maximum(max_itd, 0.5 / frequencies) * RATE).astype(int)


class DuplexNetwork(DetectorNetwork):
    """Counts the detectors as ``"time"``, ``"onset time"`` and ``"level"``, and the encoders as
    ``"cycles"``, ``"onsets"`` and ``"loudness"``."""

    def __init__(self, frequencies: np.ndarray, max_itd: float = 1e-3, seed: int = 0) -> None:
        super().__init__("duplex", frequencies, time_reach(frequencies, max_itd), seed)
        with self:
            # These fire for as long as their ramp is above zero: a spike for each step of level.
            regular = NoisyLIF(tau=0, threshold=0, refractory=0, noise=0)
            self.loudness = one_to_one(self.ramps, regular, "loudness neurons")

            self.count("time", self.time_detectors)
            self.count("level", self.level_detectors)
            self.count("cycles", self.time_encoders)
            self.count("loudness", self.loudness)
            self.count("onset time", self.onset_detectors)
            self.count("onsets", self.onset_encoders)
