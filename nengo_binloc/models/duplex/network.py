"""The duplex network: time and level differences, both measured by coincidence detectors.

::

    ears - middle ear - cochlea -+- phase-locked spikes - delay lines - time detectors
                                 +- the same, adapting  - delay lines - onset detectors
                                 '- level ramps -+- latency spikes - delay lines - level detectors
                                                 '- loudness neurons

It does not depend on the head, which only sets the length of the delay lines and the readout.
"""

import numpy as np

from nengo_binloc.frontend.level import LevelScale
from nengo_binloc.spiking.circuits import (
    delay_line_detectors,
    latency_encoders,
    one_to_one,
    through,
)
from nengo_binloc.spiking.hearing import FRAME, RATE, HearingNetwork
from nengo_binloc.spiking.neurons import NoisyLIF, PhaseLocking
from nengo_binloc.spiking.processes import Cochlea, MiddleEar

# A ramp a frame spans 274 dB, so no gain control is needed, which would flatten the onsets.
# Each frame's spikes tell the level of the frame before.
LEVELS = LevelScale(cycle=FRAME, ceiling=100.0, averaged=True)
LEVEL_REACH = 48  # steps of LEVELS.step: +-30 dB
# It fires in the first milliseconds of a rise, and then stays silent through the echoes. Of six
# settings, this did best on distant speech in the tuning half.
ONSETS = PhaseLocking(contrast=2.0, tau=6e-3, release=15e-3)


def time_reach(frequencies: np.ndarray, max_itd: float) -> np.ndarray:
    """Each channel's longest lead in steps: enough for the head, and for half a period."""
    return np.ceil(np.maximum(max_itd, 0.5 / frequencies) * RATE).astype(int)


class DuplexNetwork(HearingNetwork):
    """Counts the detectors as ``"time"``, ``"onset time"`` and ``"level"``, and the encoders as
    ``"cycles"``, ``"onsets"`` and ``"loudness"``."""

    def __init__(self, frequencies: np.ndarray, max_itd: float = 1e-3, seed: int = 0) -> None:
        super().__init__("duplex", seed)
        reach = time_reach(frequencies, max_itd)
        with self:
            pressure = through(self.ears, MiddleEar(), "middle ear")
            self.cochlea = through(pressure, Cochlea(frequencies, RATE), "cochlea")

            self.time_encoders = one_to_one(self.cochlea, PhaseLocking(), "time encoders")
            self.time_detectors = delay_line_detectors(self.time_encoders, reach, "time detectors")

            self.onset_encoders = one_to_one(self.cochlea, ONSETS, "onset encoders")
            self.onset_detectors = delay_line_detectors(
                self.onset_encoders, reach, "onset detectors"
            )

            ramps, self.level_encoders = latency_encoders(self.cochlea, frequencies, LEVELS)
            self.level_detectors = delay_line_detectors(
                self.level_encoders, LEVEL_REACH, "level detectors"
            )

            # These fire for as long as their ramp is above zero: a spike for each step of level.
            regular = NoisyLIF(tau=0, threshold=0, refractory=0, noise=0)
            self.loudness = one_to_one(ramps, regular, "loudness neurons")

            self.count("time", self.time_detectors)
            self.count("level", self.level_detectors)
            self.count("cycles", self.time_encoders)
            self.count("loudness", self.loudness)
            self.count("onset time", self.onset_detectors)
            self.count("onsets", self.onset_encoders)
