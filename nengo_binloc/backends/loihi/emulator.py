"""NengoLoihi's emulator, with a faster way to deliver spikes."""

from typing import Any

import numpy as np
from scipy import sparse

from nengo_binloc.backends.loihi.compat import nengo_loihi

_Stock: Any = nengo_loihi.emulator.EmulatorInterface


class Emulator(_Stock):
    """Gives the stock emulator's spikes, for models without learning or population axons.

    That one makes a Python object of every spike on every axon, and an audio-rate network has
    hundreds in a step. Here one sparse product delivers them; the neurons are stepped as before.
    """

    strict = True  # a voltage that wraps around is an error, not a warning

    def __init__(self, model: Any, seed: int) -> None:
        with np.errstate(invalid="ignore"):  # it fills arrays of integers with NaN at first
            super().__init__(model, seed=seed)
        senders = [*self.block_info.blocks, *self.inputs]
        self._weights = sparse.vstack([self._weights_from(sender) for sender in senders]).T.tocsr()
        self._starts = np.cumsum([sender.n_neurons for sender in senders])[
            -len(self.inputs) - 1 : -1
        ]

    def _weights_from(self, sender: Any) -> Any:
        rows, columns, weights = ([np.empty(0, dtype=np.int32)] for _ in range(3))
        for axon in sender.axons:
            synapse, first = axon.target, self.synapses.slices[axon.target].start
            for neuron in np.flatnonzero(axon.compartment_map >= 0):
                values, targets = synapse.axon_weights_indices(axon.compartment_map[neuron])
                rows.append(np.full(len(values), neuron))
                columns.append(first + targets)
                weights.append(values)
        places = np.concatenate(rows), np.concatenate(columns)
        shape = sender.n_neurons, self.block_info.n_compartments
        return sparse.csr_matrix((np.concatenate(weights), places), shape)

    def step(self) -> None:
        fired = np.zeros(self._weights.shape[1], dtype=np.int32)
        fired[: self.block_info.n_compartments] = self.compartment.spiked
        if self.t:
            for start, sender in zip(self._starts, self.inputs, strict=True):
                fired[start:][sender.spike_idxs(self.t)] = 1
        self.t += 1
        self.compartment.input[0] = self._weights @ fired
        self.compartment.update(self.rng)
        self.probes.update(self.t, self.compartment)
