"""The numbers of Fontaine and Brette (2011)."""

from dataclasses import dataclass, fields, replace

import numpy as np

from nengo_binloc.errors import InputError
from nengo_binloc.spiking.learning import STDP

RATE = 200_000  # Hz: the paper's step of 5 microseconds


@dataclass(frozen=True)
class LaminarisParams:
    """The model's numbers, with voltages above rest. `printed` has the paper's own.

    The defaults depart from those in the five values marked, because with the printed ones
    depression nearly silences the neuron. With them the weights gather on the shortest delays;
    `amended` has the values that come nearest to the paper's results.
    """

    level: float = 38.0  # dB SPL within each channel; the paper gives none
    drive: float = 0.2  # V / Pa ** (1/3), from Goodman and Brette (2010)

    fibres: int = 250  # from each ear
    fibre_tau: float = 2e-3  # s
    fibre_threshold: float = 2e-3  # V
    fibre_reset: float = -8e-3  # V
    fibre_refractory: float = 1.7e-3  # s
    fibre_noise: float = 0.3e-3  # V; departs

    tau: float = 0.1e-3  # s
    threshold: float = 10e-3  # V
    refractory: float = 1e-3  # s
    noise: float = 0.2e-3  # V

    max_delay: float = 667e-6  # s
    envelope_width: float = 220e-6  # s: standard deviation of the initial weights' envelope
    max_weight: float = 0.55e-3  # V; departs
    potentiation: float = 0.03  # of max_weight; departs
    depression: float = 0.0075  # of max_weight; departs
    tau_potentiation: float = 50e-6  # s
    tau_depression: float = 250e-6  # s; departs

    fibre_spread: float = 0.0  # dB over which the fibres' sensitivities are spread

    def __post_init__(self) -> None:
        for field in fields(self):
            if not np.isfinite(getattr(self, field.name)):
                raise InputError(f"LaminarisParams.{field.name} must be a finite number.")
        for name in ("fibres", "max_delay", "envelope_width", "max_weight"):
            if getattr(self, name) <= 0:
                raise InputError(f"LaminarisParams.{name} must be above 0.")

    @classmethod
    def printed(cls) -> "LaminarisParams":
        """The values in the paper's Materials and Methods."""
        return cls(
            fibre_noise=0.2e-3,
            max_weight=1e-3,
            potentiation=0.01,
            depression=0.021,
            tau_depression=125e-6,
        )

    @classmethod
    def amended(cls) -> "LaminarisParams":
        """The printed values with a potentiation of 5%, in a quiet sound.

        The printed 1% is probably a misprint: with these time constants, 5% and the printed
        depression of 2.1% give the usual ratio of 1.05 between the window's two areas. Depression
        is 2.25% here, which keeps that ratio when two spikes in one step count as potentiation.
        """
        return replace(cls.printed(), level=15.0, potentiation=0.05, depression=0.0225)

    @classmethod
    def periodic(cls) -> "LaminarisParams":
        """The printed values but for three, with which weights become periodic over all delays.

        Identical fibres fire in volleys, which favour the shortest delays whatever their phase,
        so these differ. The level and the STDP amplitudes are from a scan at 2 to 8 kHz.
        """
        return replace(
            cls.printed(), level=55.0, fibre_spread=40.0, potentiation=0.05, depression=0.031
        )

    def rule(self) -> STDP:
        """The learning rule, in volts."""
        return STDP(
            self.potentiation * self.max_weight,
            self.depression * self.max_weight,
            self.tau_potentiation,
            self.tau_depression,
            min_weight=0,
            max_weight=self.max_weight,
        )


DEFAULTS = LaminarisParams()
