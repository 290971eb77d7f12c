"""NengoLoihi's emulator, with a faster way to deliver spikes."""

from typing import Any

import numpy as np
from scipy import sparse

from nengo_binloc._kernels.jit import kernel
from nengo_binloc.backends.loihi.compat import nengo_loihi

_Stock: Any = nengo_loihi.emulator.EmulatorInterface


class Emulator(_Stock):
    """Gives the stock emulator's spikes, for models without learning or population axons.

    That one makes a Python object of every spike on every axon, and an audio-rate network has
    hundreds in a step. Here a kernel delivers them; the neurons are stepped as before.
    """

    strict = True  # a voltage that wraps around is an error, not a warning

    def __init__(self, model: Any, seed: int) -> None:
        self._model = model
        self.reset(seed)
        senders = [*self.block_info.blocks, *self.inputs]
        self._weights = sparse.vstack([self._weights_from(sender) for sender in senders]).tocsr()
        self._starts = np.cumsum([sender.n_neurons for sender in senders])[
            -len(self.inputs) - 1 : -1
        ]

    def reset(self, seed: int) -> None:
        """Go back to the start."""
        for sender in self._model.inputs:
            sender.spikes.clear()
        with np.errstate(invalid="ignore"):  # it fills arrays of integers with NaN at first
            super().__init__(self._model, seed=seed)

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
        fired = np.zeros(self._weights.shape[0], dtype=bool)
        fired[: self.block_info.n_compartments] = self.compartment.spiked
        if self.t:
            for start, sender in zip(self._starts, self.inputs, strict=True):
                fired[start:][sender.spike_idxs(self.t)] = 1
        self.t += 1
        rows = self._weights.indptr, self._weights.indices, self._weights.data
        _deliver(*rows, fired, self.compartment.input[0])
        self.compartment.update(self.rng)
        self.probes.update(self.t, self.compartment)


@kernel
def _deliver(
    starts: np.ndarray, targets: np.ndarray, weights: np.ndarray, fired: np.ndarray, out: np.ndarray
) -> None:
    out[:] = 0
    for sender in np.flatnonzero(fired):
        for synapse in range(starts[sender], starts[sender + 1]):
            out[targets[synapse]] += weights[synapse]
