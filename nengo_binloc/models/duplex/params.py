"""The settings of the duplex model."""

from dataclasses import dataclass

from nengo_binloc.errors import InputError
from nengo_binloc.frontend.interaural import LONGEST_ITD
from nengo_binloc.spiking.hearing import RATE

MOST_CYCLES = 16000 / RATE  # in a step; spikes no longer tell the phase of more


@dataclass(frozen=True)
class DuplexParams:
    """Settings of the duplex model."""

    channels: int = 80
    low: float = 150.0  # Hz; measured heads have no reliable timing below this
    high: float = 16000.0  # Hz; lowered to what the head or the training recordings hold
    max_itd: float = 1e-3  # s; raised to fit the head or the training recordings
    rate: int = RATE  # steps a second, in hundreds; the channels end at `MOST_CYCLES` of it
    level_detectors: bool = True  # without them, the ears' loudness counts are subtracted

    def __post_init__(self) -> None:
        if not 0 < self.max_itd <= LONGEST_ITD:
            raise InputError(
                f"The duplex model takes time differences of up to {LONGEST_ITD:g} s, "
                f"not {self.max_itd:g} s. Use microphones that are closer together."
            )
        if self.low < 20:
            raise InputError(f"The lowest channel must be at 20 Hz or more, not {self.low:g} Hz.")
        if self.rate % 100 or not 8000 <= self.rate <= RATE:
            raise InputError(
                f"The duplex model takes 8000 to {RATE} steps a second, in whole hundreds, "
                f"not {self.rate}."
            )
        object.__setattr__(self, "rate", int(self.rate))


@dataclass(frozen=True)
class LightDuplexParams(DuplexParams):
    """Settings of ``duplex-light``: for bare microphones, and for small computers."""

    channels: int = 32
    rate: int = 16000
    level_detectors: bool = False
