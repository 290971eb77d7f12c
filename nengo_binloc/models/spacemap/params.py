"""The settings of the three maps."""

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


@dataclass(frozen=True)
class SmallSpaceMapParams:
    """Settings of ``spacemap-small``, the map for microcontrollers and small chips."""

    channels: int = 14
    low: float = 280.0  # Hz
    high: float = 7000.0  # Hz; lowered to what the head or the training recordings hold
    rate: int = 32000  # steps a second, in thousands
    spacing: float = 4.0  # degrees between its neurons, for ears that tell the lateral angle alone

    def __post_init__(self) -> None:
        if self.rate % 1000 or not 8000 <= self.rate <= 48000:
            raise InputError(
                f"A compact map takes 8000 to 48000 steps a second, in whole thousands, "
                f"not {self.rate}."
            )
        if not 20 <= self.low < self.high <= 0.4 * self.rate:
            raise InputError(
                f"The channels must rise from 20 Hz or more to at most {0.4 * self.rate:g} Hz at "
                f"this rate, not run from {self.low:g} to {self.high:g} Hz."
            )
        if not 0.1 <= self.spacing <= 90:
            raise InputError(f"The spacing must be 0.1 to 90 degrees, not {self.spacing:g}.")
        object.__setattr__(self, "rate", int(self.rate))


@dataclass(frozen=True)
class TinySpaceMapParams(SmallSpaceMapParams):
    """Settings of ``spacemap-tiny``: one layer of detectors and one map, for two microphones."""

    channels: int = 8
    low: float = 600.0
    high: float = 5000.0
    rate: int = 16000
    spacing: float = 5.0
