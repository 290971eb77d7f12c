"""The numbers of Liu, Erwin and Wermter (2008)."""

import math
from dataclasses import dataclass, replace

from nengo_binloc.errors import InputError

_LONGEST = 10e-3  # s, for a delay or a pulse: sound travels 3.4 m in that time


@dataclass(frozen=True)
class MidbrainParams:
    """Settings of the midbrain model; defaults from Table I, but for ``tau`` and ``latency``.

    With the printed ``tau`` one pulse all but fires a cell, and so does any second one within
    6 ms. The printed ``latency`` is the same on every synapse, so it only delays the answer.
    """

    channels: int = 16
    low: float = 200.0  # Hz
    high: float = 4000.0  # Hz
    max_itd: float = 0.9e-3  # s; raised to fit a wider head
    latency: float = 0.0  # s
    pulse: float = 0.08e-3  # s
    current: float = 0.1  # A, during a pulse
    capacitance: float = 10e-3  # F
    threshold: float = 8e-4  # V
    tau: float = 0.08e-3  # membrane time constant, s
    tolerance: float = 30.0  # degrees around the level estimate in which time spikes count
    level_tables: bool = True  # one for each channel; False is Equation 3's one curve for all

    def __post_init__(self) -> None:
        for name in ("max_itd", "pulse", "current", "capacitance", "threshold", "tau", "tolerance"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"The midbrain model's {name} must be positive and finite.")
        for name in ("max_itd", "latency", "pulse"):
            if not 0 <= getattr(self, name) <= _LONGEST:
                raise InputError(f"The midbrain model's {name} must be 0 to {_LONGEST:g} seconds.")

    def as_printed(self) -> "MidbrainParams":
        """These settings with Table I's own ``tau`` and ``latency``, whose time map is flat."""
        return replace(self, tau=1.6e-3, latency=2.1e-3)
