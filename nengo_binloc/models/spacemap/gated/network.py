"""The gated map's network. Everything after the detectors is updated every 4 ms.

::

    cochlea -+- time encoders - delay lines - detectors - lags ----------------+- relays - map
             |       '- pitches ----------.                '- phases -.           ^
             |                            '---- coherence <-----------'           | inhibition
             '- level encoders - loudness -------'- spectrum - context - detail - gate

There are two gates, each with its relays and its map: one for any sound, and one for voices.
"""

from collections.abc import Mapping

import nengo
import numpy as np

from nengo_binloc.models.spacemap.gated.design import CHANNELS, FREQUENCIES, MAPS, NEURONS, RATE
from nengo_binloc.models.spacemap.gated.wiring import EAR_OF_CHANNEL
from nengo_binloc.spiking.circuits import delay_line_detectors, through
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.spiking.neurons import PhaseLocking, population
from nengo_binloc.spiking.processes import MiddleEar, Resonators
from nengo_binloc.spiking.slow_neurons import LevelChange

_FAINTEST = 1e-9  # a channel that has rung down to this has no more cycles
_LATENCY = 80  # steps, so that the gate has heard a rise before its cycles reach the relays


class GatedNetwork(HearingNetwork):
    """Has each population whose bias is in the ``wiring``, and counts both maps.

    Attributes
    ----------
    populations
        The Ensembles, by their labels.
    """

    delays_on_chip = True
    rests_after = 1000  # the slowest currents have then fallen by 140 dB

    def __init__(self, wiring: Mapping[str, np.ndarray], seed: int) -> None:
        super().__init__("spacemap-gated", seed, rate=RATE)
        reach = wiring["reach"].astype(int)
        if reach.shape != (CHANNELS,) or not 0 < reach.min() <= reach.max() < RATE / 50:
            raise ValueError("its delay lines are out of range")
        with self:
            pressure = through(self.ears, MiddleEar(), "middle ear")
            cochlea = through(pressure, Resonators(FREQUENCIES, RATE), "cochlea")
            times = population(2 * CHANNELS, PhaseLocking(threshold=0), "time encoders", _FAINTEST)
            levels = population(2 * CHANNELS, LevelChange(), "level encoders")
            nengo.Connection(cochlea, times.neurons)
            nengo.Connection(cochlea[EAR_OF_CHANNEL.repeat(2)], levels.neurons)
            delay_line_detectors(times, reach, "time detectors", RATE, latency=_LATENCY)
            for name, neurons in NEURONS.items():
                if (bias := wiring.get(f"{name} bias")) is not None:
                    population(len(bias), neurons, name, bias)
            self.populations = {cells.label: cells for cells in self.ensembles}
            for key in sorted(key for key in wiring if " to " in key):
                pre, post = (self.populations[name] for name in key.split(" to "))
                (sources, targets), weights = wiring[key][:, :2].astype(int).T, wiring[key][:, 2]
                shape = post.n_neurons, pre.n_neurons
                transform = DelayedSparse(shape, sources, targets, weights)
                nengo.Connection(pre.neurons, post.neurons, transform=transform)
            for name in MAPS:
                if name in self.populations:
                    self.count(name, self.populations[name])
