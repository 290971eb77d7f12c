"""NengoLoihi's emulator as one kernel, with a learning engine."""

from typing import Any, NamedTuple

import numpy as np
from nengo.exceptions import SimulationError
from scipy import sparse

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.loihi.compat import nengo_loihi
from nengo_binloc.backends.loihi.engine import Engine, learn_in_kernel

_DRAWS_AT_ONCE = 2**20


class _Cells(NamedTuple):
    """The settings and the state of every compartment, under NengoLoihi's names."""

    decay_u: np.ndarray
    decay_v: np.ndarray
    bias: np.ndarray
    vth: np.ndarray
    ref: np.ndarray
    input: np.ndarray
    current: np.ndarray
    voltage: np.ndarray
    ref_count: np.ndarray
    spiked: np.ndarray


class Emulator:
    """Gives the stock emulator's spikes, noise included, for the models that `Board` makes.

    That one makes a Python object of every spike on every axon, and an audio-rate network has
    hundreds in a step. Lines are numbered: the compartments, then the axons of the host's inputs.
    """

    def __init__(self, model: Any, seed: int, probed: np.ndarray, engine: Engine) -> None:
        self._seed, self._probed, self._engine = seed, probed, engine
        self._blocks = nengo_loihi.emulator.interface.BlockInfo(model.blocks)
        starts = {s: own.start for b, own in self._blocks.slices.items() for s in b.synapses}
        senders = [*model.blocks, *model.inputs]
        weights = sparse.vstack([self._weights_from(each, starts) for each in senders]).tocsr()
        self._weights = weights.indptr, weights.indices, weights.data
        self.restart()

    def restart(self) -> None:
        """Go back to the start. The engine's owner resets its tables."""
        with np.errstate(invalid="ignore"):  # it fills arrays of integers with NaN at first
            state = nengo_loihi.emulator.interface.CompartmentState(self._blocks)
        self._cells = _Cells(*(getattr(state, name).reshape(-1) for name in _Cells._fields))
        self._noise, self._rng, self._steps = state.noise.mult, np.random.RandomState(self._seed), 0
        self._sent = np.zeros(len(self._weights[0]) - 1, bool)  # in the last step, on each line
        self._key = int(np.random.default_rng(self._seed).integers(2**63))

    def _weights_from(self, sender: Any, starts: dict[Any, int]) -> Any:
        rows, columns, weights = ([np.empty(0, dtype=np.int32)] for _ in range(3))
        for axon in sender.axons:
            for neuron in np.flatnonzero(axon.compartment_map >= 0):
                values, targets = axon.target.axon_weights_indices(axon.compartment_map[neuron])
                rows.append(np.full(len(values), neuron))
                columns.append(starts[axon.target] + targets)
                weights.append(values)
        places = np.concatenate(rows), np.concatenate(columns)
        shape = sender.n_neurons, self._blocks.n_compartments
        return sparse.csr_matrix((np.concatenate(weights), places), shape)

    def run(self, arrivals: Any, third: np.ndarray) -> np.ndarray:
        """From the host's sparse (steps, axons) and the rules' inputs to the probed spikes."""
        size, out = len(self._noise), np.empty((arrivals.shape[0], len(self._probed)), bool)
        most = max(_DRAWS_AT_ONCE // size, 1)
        for start in range(0, len(out), most):
            part = slice(start, start + most)
            shape = len(out[part]), size * bool(self._noise.any())
            noise = self._rng.randint(-127, 128, shape, np.int32), self._noise
            host = arrivals.indptr[start:], arrivals.indices, third[part]
            chip = self._cells, self._weights, self._engine, self._probed
            if not _run(*chip, *host, *noise, self._steps, self._key, self._sent, out[part]):
                raise SimulationError("a neuron's input or current overflows")
            self._steps += shape[0]
        return out

    def close(self) -> None:
        """There is nothing to let go of."""


@kernel
def _run(
    cells: _Cells,
    weights: tuple[np.ndarray, np.ndarray, np.ndarray],
    engine: Engine,
    probed: np.ndarray,
    bounds: np.ndarray,
    arrivals: np.ndarray,
    third: np.ndarray,
    draws: np.ndarray,
    noise: np.ndarray,
    done: int,
    key: int,
    sent: np.ndarray,
    out: np.ndarray,
) -> bool:
    size, (starts, targets, values) = len(noise), weights
    for t in range(len(out)):
        cells.input[:] = 0
        for line in range(len(sent)):
            if sent[line]:
                for synapse in range(starts[line], starts[line + 1]):
                    cells.input[targets[synapse]] += values[synapse]
        for site in range(len(engine.starts) - 1):
            levels = 0
            for k in range(engine.starts[site], engine.starts[site + 1]):
                levels += engine.weight[k] * sent[engine.x1.source[engine.axon[k]]]
            cells.input[engine.y1.source[site]] += levels * engine.sites.unit[site]
        if not _update(cells, draws[t], noise):
            return False
        learn_in_kernel(engine, sent, cells.spiked, third[t], done + t + 1, key)
        for i in range(size):
            sent[i] = cells.spiked[i]
        sent[size:] = False
        for axon in arrivals[bounds[t] : bounds[t + 1]]:
            sent[size + axon] = True
        for i in range(len(probed)):
            out[t, i] = cells.spiked[probed[i]]
    return True


@inline
def _update(cells: _Cells, draws: np.ndarray, noise: np.ndarray) -> bool:
    """Step the compartments, and say whether their numbers held."""
    overflow = False
    for i in range(len(noise)):
        current = _decayed(cells.current[i], cells.decay_u[i] + 1) + cells.input[i]
        drive = current + cells.bias[i] + (int(draws[i] * noise[i]) if len(draws) else 0)
        overflow |= abs(cells.input[i]) >= limits.INPUT
        overflow |= max(abs(current), abs(drive)) > limits.VOLTAGE
        voltage = _decayed(cells.voltage[i], cells.decay_v[i]) + drive
        voltage = 0 if cells.ref_count[i] else min(max(voltage, -limits.VOLTAGE), limits.VOLTAGE)
        fired = voltage > cells.vth[i]
        cells.current[i], cells.voltage[i], cells.spiked[i] = current, voltage * (not fired), fired
        cells.ref_count[i] = max((cells.ref[i] if fired else cells.ref_count[i]) - 1, 0)
    return not overflow


@inline
def _decayed(value: int, decay: int) -> int:
    kept = abs(value) * (limits.DECAY_UNIT - decay) // limits.DECAY_UNIT
    return kept if value >= 0 else -kept
