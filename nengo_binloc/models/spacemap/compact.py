"""The small and the tiny map, which listen to time differences alone.

::

    ears - cochlea - encoders - delay lines - detectors -+- rows of band neurons - map     (small)
                                                         '------------------------ map     (tiny)

Each `Pathway` has encoders and detectors of its own. A place's neuron is excited by the detectors
near its own time difference, and inhibited by those in the rest of the period, so that unrelated
sound adds up to nothing. All weights are whole multiples of 1/127 of their connection's largest.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import nengo
import numpy as np

from nengo_binloc._storage.limits import SYNAPSES
from nengo_binloc.models.spacemap.weights import Table, bell
from nengo_binloc.spiking.circuits import delay_line_detectors, one_to_one, through
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.spiking.neurons import CoincidenceDetector, PeriodicLIF, PhaseLocking, population
from nengo_binloc.spiking.processes import Cochlea, MiddleEar

_LEVELS = 127
_NARROWEST = 1.5  # steps from a bell's peak to its foot


class Pathway(NamedTuple):
    """Weights are in spikes for a spike, and are powers of the frequency in kHz."""

    name: str
    encoders: PhaseLocking
    width: float  # periods from the peak of the excitation to its foot
    gain: float  # of a cycle that fits, at 1 kHz, if all the channels of a row have one
    gain_power: float
    threshold: float = 0.0  # the share of that which every cycle takes away, fitting or not
    threshold_power: float = 0.0
    rows: int = 1  # between which the channels are divided
    tau: float = 10e-3  # of those rows' neurons, s
    vote: float = 0.0  # of all the rows together, on the map of all sound
    new_vote: float = 0.0  # and on the map of what is new


class Design(NamedTuple):
    """With one pathway of one row, that row is the map."""

    label: str
    pathways: tuple[Pathway, ...]
    tau: float  # of the map's neurons, s
    tail: float  # s of delay line beyond the longest time difference, at most
    reading: Mapping[str, Any]  # the settings of its `DirectionMap`


class CompactNetwork(HearingNetwork):
    """Counts ``"map"``, which has a neuron for each row of (places, channels) ``itds``, in s.

    Unless it is tiny, these are followed by as many for what is new.
    """

    delays_on_chip = True
    rests_after = 2500  # the slowest encoders have then forgotten 180 dB

    def __init__(
        self, design: Design, frequencies: np.ndarray, itds: np.ndarray, rate: int, seed: int
    ) -> None:
        super().__init__(design.label, seed, rate=rate)
        self._frequencies, self._itds, places = frequencies, itds * rate, len(itds)
        tails = np.minimum(0.5 / frequencies, design.tail)
        self._reach = np.ceil(rate * (np.abs(np.median(itds, axis=1)).max() + tails)).astype(int)
        windows = np.minimum(rate / frequencies, 2 * self._reach).sum()
        SYNAPSES.check(len(design.pathways) * places * windows, f"The {design.label} model")
        direct, channels = [each.rows for each in design.pathways] == [1], len(frequencies)
        with self:
            pressure = through(self.ears, MiddleEar(), "middle ear")
            self.cochlea = through(pressure, Cochlea(frequencies, rate), "cochlea")
            cell = CoincidenceDetector(design.tau, noise=0) if direct else PeriodicLIF(design.tau)
            self.map = population(places if direct else 2 * places, cell, "map")
            for pathway in design.pathways:
                encoders = one_to_one(self.cochlea, pathway.encoders, f"{pathway.name} encoders")
                label = f"{pathway.name} detectors"
                detectors = delay_line_detectors(encoders, self._reach, label, rate)
                row_of = np.arange(channels) * min(pathway.rows, channels) // channels
                rows = self.map if direct else self._rows(pathway, row_of)
                _connect(detectors, rows, self._tuning(pathway, row_of))
            self.count("map", self.map)

    def _rows(self, pathway: Pathway, row_of: np.ndarray) -> nengo.Ensemble:
        """A neuron for each row and place, which votes for that place on the map."""
        places, count = len(self._itds), int(row_of[-1]) + 1
        rows = population(count * places, PeriodicLIF(pathway.tau), f"{pathway.name} rows")
        cells, votes = np.arange(rows.n_neurons), np.array([[pathway.vote], [pathway.new_vote]])
        onto = cells % places + np.array([[0], [places]])
        _connect(rows, self.map, Table.joined([(cells, onto, votes / count)]))
        return rows

    def _tuning(self, pathway: Pathway, row_of: np.ndarray) -> Table:
        """The synapses from the detectors onto the rows."""
        khz, places, first = self._frequencies / 1000, np.arange(len(self._itds))[:, None], 0
        gains = pathway.gain * khz**pathway.gain_power / np.bincount(row_of)[row_of]
        costs = pathway.threshold * khz**pathway.threshold_power
        # A sound between two places must excite both.
        broadband = np.median(self._itds, axis=1)
        gaps = np.gradient(broadband) if len(broadband) > 1 else np.zeros(1)
        narrowest = np.maximum(1.5 * gaps[:, None], _NARROWEST)
        blocks = []
        for channel, reach in enumerate(self._reach.tolist()):
            period, own = self.rate / self._frequencies[channel], self._itds[:, channel, None]
            off, post = np.arange(-reach, reach + 1) - own, row_of[channel] * len(places) + places
            peak = bell(off / np.minimum(np.maximum(pathway.width * period, narrowest), period / 2))
            window = np.clip(period / 2 + 0.5 - np.abs(off), 0, 1)
            chance = peak.sum(axis=1, keepdims=True) / (window.sum(axis=1, keepdims=True) + 1e-9)
            weights = gains[channel] * (peak - (chance + costs[channel] * (1 - chance)) * window)
            blocks.append((first + np.arange(2 * reach + 1), post, weights))
            first += 2 * reach + 1
        return Table.joined(blocks)


def _connect(pre: nengo.Ensemble, post: nengo.Ensemble, table: Table) -> None:
    if len(table.weight):
        unit = np.abs(table.weight).max() / _LEVELS
        pres, posts, levels = Table.joined([(table.pre, table.post, np.rint(table.weight / unit))])
        volts = levels * unit * post.neuron_type.threshold
        transform = DelayedSparse((post.n_neurons, pre.n_neurons), pres, posts, volts)
        nengo.Connection(pre.neurons, post.neurons, transform=transform)
