"""Time and level differences, both measured by coincidence detectors.

::

    ears - middle ear - cochlea -+- phase-locked spikes - delay lines - time detectors
                                 +- the same, adapting  - delay lines - onset detectors
                                 '- level ramps - latency spikes - delay lines - level detectors

This does not depend on the head, which only sets the length of the delay lines.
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
from nengo_binloc.spiking.neurons import PhaseLocking
from nengo_binloc.spiking.processes import Cochlea, MiddleEar

# A ramp a frame spans 274 dB, so no gain control is needed, which would flatten the onsets.
# Each frame's spikes tell the level of the frame before.
LEVELS = LevelScale(cycle=FRAME, ceiling=100.0, averaged=True)
LEVEL_REACH = 48  # steps of LEVELS.step: +-30 dB
# It fires in the first milliseconds of a rise, and then stays silent through the echoes.
ONSETS = PhaseLocking(contrast=2.0, tau=6e-3, release=15e-3)


class DetectorNetwork(HearingNetwork):
    """Each channel has time and onset detectors for leads of up to its ``reach``, in steps."""

    def __init__(
        self,
        label: str,
        frequencies: np.ndarray,
        reach: np.ndarray,
        seed: int,
        onsets: PhaseLocking = ONSETS,
        levels: bool = True,
    ) -> None:
        super().__init__(label, seed)
        with self:
            pressure = through(self.ears, MiddleEar(), "middle ear")
            self.cochlea = through(pressure, Cochlea(frequencies, RATE), "cochlea")

            self.time_encoders = one_to_one(self.cochlea, PhaseLocking(), "time encoders")
            self.time_detectors = delay_line_detectors(self.time_encoders, reach, "time detectors")

            self.onset_encoders = one_to_one(self.cochlea, onsets, "onset encoders")
            self.onset_detectors = delay_line_detectors(
                self.onset_encoders, reach, "onset detectors"
            )

            if levels:
                self.ramps, self.level_encoders = latency_encoders(
                    self.cochlea, frequencies, LEVELS
                )
                self.level_detectors = delay_line_detectors(
                    self.level_encoders, LEVEL_REACH, "level detectors"
                )
