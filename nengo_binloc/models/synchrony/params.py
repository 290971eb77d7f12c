"""The numbers of Goodman and Brette's (2010) models, and the neurons that they describe."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from nengo.dists import Uniform

from nengo_binloc.errors import InputError
from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.spiking.neurons import AdEx, CoincidenceDetector, NoisyLIF

_CAPACITANCE = 281e-12  # F; this and the next two are Brette and Gerstner's (2005) regular spiking
_COUPLING = 4e-9  # S
_INCREMENT = 80.5e-12  # A


@dataclass(frozen=True)
class AssemblyParams:
    """The cochlea and the neurons of both models; defaults from the paper's Table 1."""

    channels: int = 80
    low: float = 150.0  # lowest centre frequency, Hz
    high: float = 5000.0  # highest, Hz
    # The paper plays every sound at this level. A recording has none, so a gain control sets it.
    level: float = 80.0  # dB SPL
    drive: float = 0.2  # V per cube root of a pascal
    threshold: float = 10e-3  # V above rest, which is also the reset
    noise: float = 1e-3  # standard deviation of every membrane, V
    tau: float = 1e-3  # the encoders' membrane time constant, s
    refractory: float = 5e-3  # encoders only, s
    detector_tau: float = 1e-3  # s
    weight: float = 5e-3  # V: two coincident spikes just reach threshold
    adaptive: bool = False  # adaptive exponential neurons; see `voltage_scale` and `jump`

    def __post_init__(self) -> None:
        self._require("drive", "threshold", "tau", "refractory", "detector_tau", "weight", "level")
        self._require("noise", zero_allowed=True)
        self._at_most(0.1, "tau", "refractory", "detector_tau")
        self._at_most(10, "drive", "threshold", "weight", "noise")
        self._at_most(140, "level")
        self.frequencies()

    def _at_most(self, most: float, *names: str) -> None:
        for name in names:
            if (value := getattr(self, name)) > most:
                raise InputError(f"The synchrony model's {name} is {value}; the most is {most}.")

    def _require(self, *names: str, zero_allowed: bool = False) -> None:
        for name in names:
            value = getattr(self, name)
            if not (math.isfinite(value) and (value > 0 or (zero_allowed and value == 0))):
                least = "0 or more" if zero_allowed else "above 0"
                raise InputError(f"The synchrony model's {name} must be {least}, not {value}.")

    def frequencies(self, highest: float = math.inf) -> np.ndarray:
        """The channels' centre frequencies, none above ``highest`` Hz."""
        return erb_space(self.low, min(self.high, highest), self.channels)

    @property
    def pressure(self) -> float:
        """``level`` as an RMS pressure, Pa."""
        return 20e-6 * 10 ** (self.level / 20)

    @property
    def voltage_scale(self) -> float:
        """The factor on threshold, drive and noise: doubled in the paper's adaptive neurons."""
        return 2.0 if self.adaptive else 1.0

    @property
    def jump(self) -> float:
        """By how much a spike raises a detector's voltage, V.

        An adaptive neuron fires only from where its upswing outweighs its leak, 5 mV above its
        threshold. Two of the paper's doubled weights fall short of that and hardly ever fire it,
        so here, in a departure, the weight keeps its proportion to that voltage instead.
        """
        neuron = self.detector()
        if not isinstance(neuron, AdEx):
            return self.weight
        firing = neuron.cutoff
        for _ in range(10):
            firing = neuron.threshold + neuron.slope * math.log(firing / neuron.slope)
        return self.weight * firing / self.threshold

    def encoder(self) -> NoisyLIF:
        """The monaural neuron."""
        if self.adaptive:
            return self._adaptive(self.tau, refractory=self.refractory)
        return NoisyLIF(self.tau, refractory=self.refractory, **self._membrane())

    def detector(self) -> NoisyLIF:
        """The binaural neuron."""
        if self.adaptive:
            return self._adaptive(self.detector_tau, impulses=True)
        return CoincidenceDetector(self.detector_tau, **self._membrane())

    def _membrane(self) -> dict[str, Any]:
        threshold, noise = self.voltage_scale * self.threshold, self.voltage_scale * self.noise
        start = {"voltage": Uniform(0, threshold)}
        return {"threshold": threshold, "noise": noise, "initial_state": start}

    def _adaptive(self, tau: float, **settings: Any) -> AdEx:
        leak = _CAPACITANCE / tau
        adaptation: dict[str, Any] = {"coupling": _COUPLING / leak, "increment": _INCREMENT / leak}
        return AdEx(tau, **adaptation, **self._membrane(), **settings)


@dataclass(frozen=True)
class IdealSynchronyParams(AssemblyParams):
    """The ideal model, in which each ear is filtered by the other ear's response."""


@dataclass(frozen=True)
class SynchronyParams(AssemblyParams):
    """The approximate model, in which each ear gets a gain and a delay.

    ``shared_encoders`` departs from the paper: directions with the same gain, on the grid that
    learning uses, share their encoders, and each ear takes half of the gain. Without it the wiring
    is the paper's: two encoders for every detector, and the louder ear is turned down.
    """

    shared_encoders: bool = True
    use_delays: bool = True
    use_gains: bool = True
    pi_limit: bool = False  # wrap each delay to within half a period
    max_delay: float = 1e-3  # s
    max_gain: float | None = None  # dB between the ears; the learning paper states 10
    learned_delays: int = 69  # to choose from, one sample apart
    learned_gains: int = 61  # to choose from, ``gain_step`` apart
    gain_step: float = 32 / 60  # dB between the ears: 61 gains span +-8 dB in each ear

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("max_delay", "learned_delays", "learned_gains", "gain_step")
        self._at_most(0.02, "max_delay")
        self._at_most(1001, "learned_delays", "learned_gains")
        self._at_most(20, "gain_step")
        if self.max_gain is not None:
            self._require("max_gain", zero_allowed=True)
        if not self.learned_delays % 2 == self.learned_gains % 2 == 1:
            raise InputError("learned_delays and learned_gains must be odd, so as to include 0.")
