"""The duplex network: time and level differences, both measured by coincidence detectors.

::

    ears - gain - cochlea -+- phase-locked spikes - delay lines - time detectors
                           '- level ramps -+- latency spikes - delay lines - level detectors
                                           '- loudness neurons

It does not depend on the head, which only sets the length of the delay lines and the readout.
"""

from dataclasses import dataclass

import numpy as np

from nengo_binloc.errors import InputError
from nengo_binloc.frontend.level import LevelScale
from nengo_binloc.networks.hearing import (
    RATE,
    HearingNetwork,
    delay_line_detectors,
    latency_encoders,
    one_to_one,
    through,
)
from nengo_binloc.spiking.neurons import NoisyLIF, PhaseLocking
from nengo_binloc.spiking.processes import AutomaticGain, Cochlea

LONGEST_ITD = 0.01  # s: microphones 3.4 m apart
LEVELS = LevelScale()
LEVEL_REACH = 48  # steps of LEVELS.step: +-30 dB
LOUDNESS_INTERVAL = 3  # steps between a loudness neuron's spikes


@dataclass(frozen=True)
class DuplexParams:
    """Settings of the duplex model."""

    channels: int = 80
    low: float = 150.0  # Hz; measured heads have no reliable timing below this
    high: float = 16000.0  # Hz; lowered to what the head or the training recordings hold
    max_itd: float = 1e-3  # s; raised to fit the head or the training recordings

    def __post_init__(self) -> None:
        if not 0 < self.max_itd <= LONGEST_ITD:
            raise InputError(
                f"The duplex model takes time differences of up to {LONGEST_ITD:g} s, "
                f"not {self.max_itd:g} s. Use microphones that are closer together."
            )
        if self.low < 20:
            raise InputError(f"The lowest channel must be at 20 Hz or more, not {self.low:g} Hz.")


def time_reach(frequencies: np.ndarray, max_itd: float) -> np.ndarray:
    """Each channel's longest lead in steps: enough for the head, and for half a period."""
    return np.ceil(np.maximum(max_itd, 0.5 / frequencies) * RATE).astype(int)


class DuplexNetwork(HearingNetwork):
    """Counts ``"time"``, ``"level"``, ``"cycles"`` and ``"loudness"``."""

    readout_needs_gain = True

    def __init__(self, frequencies: np.ndarray, max_itd: float = 1e-3, seed: int = 0) -> None:
        super().__init__("duplex", seed)
        with self:
            steady = through(self.ears, AutomaticGain(), "gain control")
            self.cochlea = through(steady, Cochlea(frequencies, RATE), "cochlea")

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
