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

    @property
    def is_direct(self) -> bool:
        return [each.rows for each in self.pathways] == [1]


class CompactNetwork(HearingNetwork):
    """Counts ``"map"``, which has a neuron for each place of the ``tuning``, once that is `wired`.

    Unless it is tiny, these are followed by as many for what is new.
    """

    delays_on_chip = True
    rests_after = 2500  # the slowest encoders have then forgotten 180 dB

    def __init__(
        self, design: Design, tuning: Mapping[str, np.ndarray], rate: int, seed: int
    ) -> None:
        super().__init__(design.label, seed, rate=rate)
        (places, channels), reach = tuning["leads"].shape, tuning["reach"].astype(int)
        if reach.shape != (channels,) or not 0 < reach.min() <= reach.max() < rate / 100:
            raise ValueError("its delay lines are out of range")
        numbers, sources, targets = tuning["synapses"].astype(int).T

        def connect(pre: nengo.Ensemble, post: nengo.Ensemble, number: int) -> None:
            if (own := numbers == number).any():
                shape, volts = (post.n_neurons, pre.n_neurons), tuning["weights"][own]
                volts = volts * post.neuron_type.threshold
                transform = DelayedSparse(shape, sources[own], targets[own], volts)
                nengo.Connection(pre.neurons, post.neurons, transform=transform)

        with self:
            pressure = through(self.ears, MiddleEar(), "middle ear")
            self.cochlea = through(pressure, Cochlea(tuning["frequencies"], rate), "cochlea")
            if design.is_direct:
                self.map = population(places, CoincidenceDetector(design.tau, noise=0), "map")
            else:
                self.map = population(2 * places, PeriodicLIF(design.tau), "map")
            for number, pathway in enumerate(design.pathways):
                encoders = one_to_one(self.cochlea, pathway.encoders, f"{pathway.name} encoders")
                detectors = delay_line_detectors(encoders, reach, f"{pathway.name} detectors", rate)
                rows, size = self.map, min(pathway.rows, channels) * places
                if not design.is_direct:
                    rows = population(size, PeriodicLIF(pathway.tau), f"{pathway.name} rows")
                    connect(rows, self.map, 2 * number + 1)
                connect(detectors, rows, 2 * number)
            self.count("map", self.map)


def wired(
    design: Design, frequencies: np.ndarray, itds: np.ndarray, rate: int
) -> dict[str, np.ndarray]:
    """The delay lines' ``reach``, the ``synapses`` and the ``weights`` for (places, channels) s.

    A synapse is its connection's number, its source and its target. Pathway n has connection 2n
    from its detectors onto its rows, and 2n + 1 from those onto the map.
    """
    tails, (places, channels) = np.minimum(0.5 / frequencies, design.tail), itds.shape
    reach = np.ceil(rate * (np.abs(np.median(itds, axis=1)).max() + tails)).astype(int)
    windows = np.minimum(rate / frequencies, 2 * reach).sum()
    SYNAPSES.check(len(design.pathways) * places * windows, f"The {design.label} model")
    synapses, weights = [], []
    for number, pathway in enumerate(design.pathways):
        row_of = np.arange(channels) * (rows := min(pathway.rows, channels)) // channels
        cells, votes = np.arange(rows * places), np.array([[pathway.vote], [pathway.new_vote]])
        voting = Table.joined([(cells, cells % places + np.array([[0], [places]]), votes / rows)])
        tuned = _tuned(pathway, row_of, frequencies, itds * rate, reach, rate)
        for own, table in enumerate([tuned, voting], 2 * number):
            unit = np.abs(table.weight).max(initial=0) / _LEVELS or 1
            pre, post, levels = Table.joined(
                [(table.pre, table.post, np.rint(table.weight / unit))]
            )
            synapses.append(np.column_stack([np.full(len(pre), own), pre, post]))
            weights.append(levels * unit)
    return {"reach": reach, "synapses": np.vstack(synapses), "weights": np.hstack(weights)}


def _tuned(
    pathway: Pathway,
    row_of: np.ndarray,
    frequencies: np.ndarray,
    itds: np.ndarray,
    reaches: np.ndarray,
    rate: int,
) -> Table:
    """The synapses from the detectors onto the rows. The ``itds`` are in steps."""
    khz, places, first = frequencies / 1000, np.arange(len(itds))[:, None], 0
    gains = pathway.gain * khz**pathway.gain_power / np.bincount(row_of)[row_of]
    costs = pathway.threshold * khz**pathway.threshold_power
    # A sound between two places must excite both.
    broadband = np.median(itds, axis=1)
    gaps = np.gradient(broadband) if len(broadband) > 1 else np.zeros(1)
    narrowest = np.maximum(1.5 * gaps[:, None], _NARROWEST)
    blocks = []
    for channel, reach in enumerate(reaches.tolist()):
        period, own = rate / frequencies[channel], itds[:, channel, None]
        off, post = np.arange(-reach, reach + 1) - own, row_of[channel] * len(places) + places
        peak = bell(off / np.minimum(np.maximum(pathway.width * period, narrowest), period / 2))
        window = np.clip(period / 2 + 0.5 - np.abs(off), 0, 1)
        chance = peak.sum(axis=1, keepdims=True) / (window.sum(axis=1, keepdims=True) + 1e-9)
        weights = gains[channel] * (peak - (chance + costs[channel] * (1 - chance)) * window)
        blocks.append((first + np.arange(2 * reach + 1), post, weights))
        first += 2 * reach + 1
    return Table.joined(blocks)
