"""Time and level differences, both measured by coincidence detectors.

::

    ears - middle ear - cochlea -+- phase-locked spikes - delay lines - time detectors
                                 +- the same, adapting  - delay lines - onset detectors
                                 '- level ramps - latency spikes - delay lines - level detectors

This does not depend on the head, which only sets the length of the delay lines.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.frontend.level import LevelScale
from nengo_binloc.spiking.circuits import (
    EARS,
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


def levels_at(rate: int) -> tuple[LevelScale, int]:
    """`LEVELS` and `LEVEL_REACH` for a network with another step, over the same range."""
    longer = RATE / rate
    scale = replace(LEVELS, cycle=round(FRAME / longer), step=LEVELS.step * longer)
    return scale, round(LEVEL_REACH / longer)


class DetectorNetwork(HearingNetwork):
    """Each channel has time and onset detectors for ITDs of up to its ``reach``, in steps.

    An array has them for each of its ``pairs`` of microphones, which share their cochleas and
    encoders. It has no level detectors.
    """

    def __init__(
        self,
        label: str,
        frequencies: np.ndarray,
        reach: np.ndarray,
        seed: int,
        onsets: PhaseLocking = ONSETS,
        levels: bool = True,
        rate: int = RATE,
        pairs: ArrayLike = EARS,
    ) -> None:
        scale, level_reach = levels_at(rate)
        microphones = int(np.max(pairs)) + 1
        super().__init__(label, seed, scale.cycle, rate, microphones=microphones)
        with self:
            pressure = through(self.ears, MiddleEar(microphones), "middle ear")
            filters = Cochlea(frequencies, rate, inputs=microphones)
            self.cochlea = through(pressure, filters, "cochlea")

            self.time_encoders = one_to_one(self.cochlea, PhaseLocking(), "time encoders")
            self.time_detectors = delay_line_detectors(
                self.time_encoders, reach, "time detectors", rate, pairs
            )

            self.onset_encoders = one_to_one(self.cochlea, onsets, "onset encoders")
            self.onset_detectors = delay_line_detectors(
                self.onset_encoders, reach, "onset detectors", rate, pairs
            )

            if levels:
                self.ramps, self.level_encoders = latency_encoders(self.cochlea, frequencies, scale)
                self.level_detectors = delay_line_detectors(
                    self.level_encoders, level_reach, "level detectors", rate
                )
