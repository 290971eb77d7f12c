"""The midbrain network of Liu, Erwin and Wermter (2008), Figures 4 and 5.

::

    ears - gain - cochlea -+- a spike at each peak - delay lines - coincidence cells (MSO)
                           '- level ramps - latency spikes - delay lines - level cells (LSO)

The paper computes each level difference by arithmetic and then fires its cell. Here that cell
is a coincidence detector too, of spikes that come the earlier, the louder their ear is.
"""

import math
from dataclasses import dataclass, replace

import nengo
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
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.neurons import NoisyLIF, PhaseLocking, population
from nengo_binloc.spiking.processes import AutomaticGain, Cochlea
from nengo_binloc.spiking.synapses import SquarePulse

LEVELS = LevelScale(step=1.0)
LEVEL_REACH = 24  # steps of LEVELS.step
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


def time_differences(params: MidbrainParams) -> np.ndarray:
    """Each coincidence cell's best lead of the left ear, s; they are one step apart."""
    reach = math.ceil(round(params.max_itd * RATE, 6))
    return np.arange(-reach, reach + 1) / RATE


def level_differences() -> np.ndarray:
    """By how many dB the left ear is louder, for each level cell of a channel."""
    return np.arange(-LEVEL_REACH, LEVEL_REACH + 1) * LEVELS.step


class MidbrainNetwork(HearingNetwork):
    """Counts ``"time"`` and ``"level"``: two maps, of channels by differences between the ears."""

    def __init__(self, params: MidbrainParams, frequencies: np.ndarray, seed: int = 0) -> None:
        super().__init__("midbrain", seed)
        with self:
            steady = through(self.ears, AutomaticGain(), "gain control")
            self.cochlea = through(steady, Cochlea(frequencies, RATE, order=2), "cochlea")

            self.time_encoders = one_to_one(self.cochlea, PhaseLocking("peak"), "time encoders")
            self.time_detectors = _coincidence_cells(self.time_encoders, params)

            _, self.level_encoders = latency_encoders(self.cochlea, frequencies, LEVELS)
            self.level_detectors = delay_line_detectors(
                self.level_encoders, LEVEL_REACH, "level detectors"
            )

            self.count("time", self.time_detectors)
            self.count("level", self.level_detectors)


def _coincidence_cells(encoders: nengo.Ensemble, params: MidbrainParams) -> nengo.Ensemble:
    """Both olives. In each, the near ear has one fixed delay and the far ear a delay line."""
    channels, lead = encoders.n_neurons // 2, time_differences(params)
    index = np.arange(channels * len(lead)).reshape(channels, -1, 1)
    soma = NoisyLIF(params.tau, params.threshold, refractory=0, noise=0)
    cells = population(index.size, soma, "time detectors")
    wiring = DelayedSparse(
        (index.size, 2 * channels),
        pre=np.arange(channels)[:, None, None] + [0, channels],
        post=index,
        # The neuron takes R * I, and a weight is the area of its pulse.
        weights=params.tau / params.capacitance * params.current * params.pulse,
        delays=round(params.latency * RATE) / RATE + np.maximum(lead[:, None] * [1, -1], 0),
    )
    nengo.Connection(
        encoders.neurons, cells.neurons, transform=wiring, synapse=SquarePulse(params.pulse)
    )
    return cells
