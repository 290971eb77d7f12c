"""The duplex network: the detectors of `spiking.detectors`, and neurons that tell the level."""

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.spiking.circuits import EARS, one_to_one, through
from nengo_binloc.spiking.detectors import DetectorNetwork, levels_at
from nengo_binloc.spiking.hearing import RATE
from nengo_binloc.spiking.neurons import NoisyLIF
from nengo_binloc.spiking.processes import LevelCode


def time_reach(frequencies: np.ndarray, max_itd: float, rate: int = RATE) -> np.ndarray:
    """Each channel's longest ITD in steps: enough for the head, and for half a period."""
    return np.ceil(np.maximum(max_itd, 0.5 / frequencies) * rate).astype(int)


class DuplexNetwork(DetectorNetwork):
    """Counts the detectors as ``"time"``, ``"onset time"`` and ``"level"``, and the encoders as
    ``"cycles"``, ``"onsets"`` and ``"loudness"``."""

    rests_after = 50  # the onset encoders have then forgotten 290 dB

    def __init__(
        self,
        frequencies: np.ndarray,
        max_itd: float = 1e-3,
        seed: int = 0,
        rate: int = RATE,
        levels: bool = True,
        pairs: ArrayLike = EARS,
    ) -> None:
        reach = time_reach(frequencies, max_itd, rate)
        super().__init__("duplex", frequencies, reach, seed, levels=levels, rate=rate, pairs=pairs)
        with self:
            if not levels:
                code = LevelCode(frequencies, levels_at(rate)[0], self.ears.size_in)
                self.ramps = through(self.cochlea, code, "level ramps")
            # These fire for as long as their ramp is above zero: a spike for each step of level.
            regular = NoisyLIF(tau=0, threshold=0, refractory=0, noise=0)
            self.loudness = one_to_one(self.ramps, regular, "loudness neurons")

            self.count("time", self.time_detectors)
            if levels:
                self.count("level", self.level_detectors)
            self.count("cycles", self.time_encoders)
            self.count("loudness", self.loudness)
            self.count("onset time", self.onset_detectors)
            self.count("onsets", self.onset_encoders)
