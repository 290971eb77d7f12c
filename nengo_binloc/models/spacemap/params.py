"""The settings of the spacemap model."""

import math
from dataclasses import dataclass

from nengo_binloc.errors import InputError


@dataclass(frozen=True)
class SpaceMapParams:
    """Settings of the spacemap model. The defaults did best on the tuning half of the benchmarks.

    The strengths are in units of what a band neuron gets from a sound that fits it perfectly.
    """

    channels: int = 48
    low: float = 150.0  # Hz
    high: float = 14000.0  # Hz; lowered to what the head or the training recordings hold
    band: int = 4  # channels that converge on a band neuron
    coherence: float = 0.25  # below this, a band at 1 kHz stays silent
    level_inhibition: float = 1.4  # from a level difference that does not fit
    onset_gain: float = 10.0  # of a cycle that is an onset, over one that is not
    contrast: float = 1.0  # share of the map's mean input that inhibits all of it

    def __post_init__(self) -> None:
        if not 20 <= self.low < self.high:
            raise InputError(
                f"The channels must start at 20 Hz or more and rise, not run from {self.low:g} "
                f"to {self.high:g} Hz."
            )
        if not isinstance(self.band, int) or self.band < 1:
            raise InputError(f"A band has 1 or more channels, not {self.band!r}.")
        for name in ("coherence", "level_inhibition", "onset_gain", "contrast"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"The {name} must be 0 or more, not {getattr(self, name):g}.")
