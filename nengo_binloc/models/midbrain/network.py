"""The midbrain network of Liu, Erwin and Wermter (2008), Figures 4 and 5.

::

    ears - gain - cochlea -+- a spike at each peak - delay lines - coincidence cells (MSO)
                           '- level ramps - latency spikes - delay lines - level cells (LSO)

The paper computes each level difference by arithmetic and then fires its cell. Here that cell
is a coincidence detector too, of spikes that come the earlier, the louder their ear is.
"""

import math

import nengo
import numpy as np

from nengo_binloc.frontend.level import LevelScale
from nengo_binloc.models.midbrain.params import MidbrainParams
from nengo_binloc.spiking.circuits import (
    delay_line_detectors,
    latency_encoders,
    one_to_one,
    through,
)
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.hearing import RATE, HearingNetwork
from nengo_binloc.spiking.neurons import NoisyLIF, PhaseLocking, population
from nengo_binloc.spiking.processes import AutomaticGain, Cochlea
from nengo_binloc.spiking.synapses import SquarePulse

LEVELS = LevelScale(step=1.0)
LEVEL_REACH = 24  # steps of LEVELS.step


def time_differences(params: MidbrainParams) -> np.ndarray:
    """Each coincidence cell's best lead of the left ear, s; they are one step apart."""
    reach = math.ceil(round(params.max_itd * RATE, 6))
    return np.arange(-reach, reach + 1) / RATE


def level_differences() -> np.ndarray:
    """By how many dB the left ear is louder, for each level cell of a channel."""
    return np.arange(-LEVEL_REACH, LEVEL_REACH + 1) * LEVELS.step


class MidbrainNetwork(HearingNetwork):
    """Counts ``"time"`` and ``"level"``: two maps, of channels by differences between the ears;
    and ``"cycles"``: the phase-locked spikes of each ear and channel."""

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
            self.count("cycles", self.time_encoders)


def _coincidence_cells(encoders: nengo.Ensemble, params: MidbrainParams) -> nengo.Ensemble:
    """Both olives. In each, the near ear has one fixed delay and the far ear a delay line."""
    channels, itd = encoders.n_neurons // 2, time_differences(params)
    index = np.arange(channels * len(itd)).reshape(channels, -1, 1)
    soma = NoisyLIF(params.tau, params.threshold, refractory=0, noise=0)
    cells = population(index.size, soma, "time detectors")
    wiring = DelayedSparse(
        (index.size, 2 * channels),
        pre=np.arange(channels)[:, None, None] + [0, channels],
        post=index,
        # The neuron takes R * I, and a weight is the area of its pulse.
        weights=params.tau / params.capacitance * params.current * params.pulse,
        delays=round(params.latency * RATE) / RATE + np.maximum(itd[:, None] * [1, -1], 0),
    )
    nengo.Connection(
        encoders.neurons, cells.neurons, transform=wiring, synapse=SquarePulse(params.pulse)
    )
    return cells
