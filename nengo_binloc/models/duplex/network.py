"""The duplex network: time and level differences, both measured by coincidence detectors.

::

    ears - gain - cochlea -+- phase-locked spikes - delay lines - time detectors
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
from nengo_binloc.spiking.processes import AutomaticGain, Cochlea

LEVELS = LevelScale()
LEVEL_REACH = 48  # steps of LEVELS.step: +-30 dB
LOUDNESS_INTERVAL = 3  # steps between a loudness neuron's spikes
DECIBELS_PER_SPIKE = LEVELS.step * LOUDNESS_INTERVAL * LEVELS.cycle / FRAME  # of its count


def time_reach(frequencies: np.ndarray, max_itd: float) -> np.ndarray:
    """Each channel's longest lead in steps: enough for the head, and for half a period."""
    return np.ceil(np.maximum(max_itd, 0.5 / frequencies) * RATE).astype(int)


class DuplexNetwork(HearingNetwork):
    """Counts ``"time"``, ``"level"``, ``"cycles"`` and ``"loudness"``; meters ``"gain"``."""

    def __init__(self, frequencies: np.ndarray, max_itd: float = 1e-3, seed: int = 0) -> None:
        super().__init__("duplex", seed)
        with self:
            control = through(self.ears, AutomaticGain(with_gain=True), "gain control")
            self.cochlea = through(control[:2], Cochlea(frequencies, RATE), "cochlea")

            self.time_encoders = one_to_one(self.cochlea, PhaseLocking(), "time encoders")
            reach = time_reach(frequencies, max_itd)
            self.time_detectors = delay_line_detectors(self.time_encoders, reach, "time detectors")

            ramps, self.level_encoders = latency_encoders(self.cochlea, frequencies, LEVELS)
            self.level_detectors = delay_line_detectors(
                self.level_encoders, LEVEL_REACH, "level detectors"
            )

            # These fire regularly for as long as their ramp is above zero: a rate code in dB.
            pause = (LOUDNESS_INTERVAL - 1) / RATE
            regular = NoisyLIF(tau=0, threshold=0, refractory=pause, noise=0)
            self.loudness = one_to_one(ramps, regular, "loudness neurons")

            self.count("time", self.time_detectors)
            self.count("level", self.level_detectors)
            self.count("cycles", self.time_encoders)
            self.count("loudness", self.loudness)
            # Without the gain, the faint noise before a sound would seem as loud as the sound.
            self.meter("gain", control[2])
