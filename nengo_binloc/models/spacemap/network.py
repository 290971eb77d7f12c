"""The spacemap network: from the detectors to neurons that each stand for a direction.

::

    time detectors  --+ band neurons, a row for each band -+
    time encoders   --| (against noise)                    |
    level detectors --'                                    +-+- map of all sound
    onset detectors ---- a row for first wavefronts -------+ +- map of what is new
    change detectors --- a row for what is new ------------+ |
                                                           '-' inhibitory neurons (for contrast)

A band neuron fires only while its channels agree with its place in both time and level, so
channels that hold noise or another source have no say. The map adds up the bands.
"""

import nengo
import numpy as np

from nengo_binloc.models.spacemap import weights
from nengo_binloc.models.spacemap.weights import Table, Wiring
from nengo_binloc.spiking.circuits import delay_line_detectors, one_to_one
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.detectors import ONSETS, DetectorNetwork
from nengo_binloc.spiking.neurons import NoisyLIF, PhaseLocking, population

# It fires for a cycle that is 9.5 dB above the last half second, as one in a thousand of noise is.
CHANGES = PhaseLocking(contrast=3.0, tau=0.5, warm_start=True)
_ONSETS = PhaseLocking(
    contrast=ONSETS.contrast, tau=ONSETS.tau, release=ONSETS.release, warm_start=True
)
CELL = NoisyLIF(tau=10e-3, refractory=0, noise=0)
_FAST, SLOW = nengo.Lowpass(0.5e-3), nengo.Lowpass(4e-3)
_POOL_GAIN = 4.0  # times the mean rate, so that the inhibitory neurons' leak matters little
_NO_SHADOW = 0.5  # dB; with no larger level difference, the microphones are bare


def connect(
    pre: nengo.Ensemble, post: nengo.Ensemble, table: Table, synapse: nengo.Lowpass
) -> None:
    """Join two populations by weights that are in spikes for a spike."""
    if len(table.weight):
        shape, volts = (post.n_neurons, pre.n_neurons), table.weight * CELL.threshold * CELL.tau
        transform = DelayedSparse(shape, table.pre, table.post, volts)
        nengo.Connection(pre.neurons, post.neurons, transform=transform, synapse=synapse)


class SpaceMapNetwork(DetectorNetwork):
    """Counts ``"map"`` alone: a neuron for each place, for all sound and then for what is new.

    Attributes
    ----------
    bands, map
        The two layers, as Ensembles.
    """

    delays_on_chip = True
    rests_after = 1000  # the change encoders have then forgotten 170 dB

    def __init__(self, wiring: Wiring, onto_map: Table, seed: int = 0) -> None:
        shadowed = np.abs(wiring.places.levels).max() > _NO_SHADOW
        levels = bool(shadowed and wiring.params.level_inhibition)
        super().__init__("spacemap", wiring.frequencies, wiring.reach, seed, _ONSETS, levels)
        with self:
            changes = one_to_one(self.cochlea, CHANGES, "change encoders")
            self.change_detectors = delay_line_detectors(changes, wiring.reach, "change detectors")

            self.bands = population(wiring.rows * wiring.size, CELL, "band neurons")
            connect(self.time_detectors, self.bands, wiring.from_time_detectors(), _FAST)
            connect(self.time_encoders, self.bands, wiring.from_time_encoders(), _FAST)
            if levels:
                connect(self.level_detectors, self.bands, wiring.from_level_detectors(), _FAST)
            for detectors, row, width in [
                (self.onset_detectors, weights.ONSET_ROW, weights.ONSET_WIDTH),
                (self.change_detectors, weights.NEW_ROW, weights.NEW_WIDTH),
            ]:
                connect(detectors, self.bands, wiring.from_transient_detectors(row, width), _FAST)

            self.map = population(2 * wiring.size, CELL, "map")
            connect(self.bands, self.map, onto_map, SLOW)
            if wiring.params.contrast:
                self._inhibit(wiring, onto_map)
            self.count("map", self.map)

    def _inhibit(self, wiring: Wiring, onto_map: Table) -> None:
        """A neuron for each row fires at its mean rate, and takes that much from the whole map."""
        rows, size = wiring.rows, wiring.size
        pool, band = population(rows, CELL, "inhibitory neurons"), np.arange(rows * size)
        connect(self.bands, pool, Table.joined([(band, band // size, _POOL_GAIN / size)]), _FAST)
        given = np.zeros((rows, 2 * size))
        np.add.at(given, (onto_map.pre // size, onto_map.post), onto_map.weight)
        taken = -wiring.params.contrast / _POOL_GAIN * given
        table = Table.joined([(np.arange(rows)[:, None], np.arange(2 * size), taken)])
        connect(pool, self.map, table, SLOW)
