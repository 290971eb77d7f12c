"""A circuit as NengoLoihi's blocks, axons and synapses, on its emulator or on a real board."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from nengo.exceptions import SimulationError
from scipy import sparse

from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.loihi.compat import nengo_loihi
from nengo_binloc.backends.loihi.cores import Core, chips_for
from nengo_binloc.backends.loihi.emulator import Emulator
from nengo_binloc.backends.loihi.hardware import Hardware
from nengo_binloc.backends.loihi.lowering import FIXED, Circuit, Synapses
from nengo_binloc.backends.loihi.plasticity import Plasticity
from nengo_binloc.backends.split import CHUNK
from nengo_binloc.errors import BackendError, InputError

TARGETS = {"sim": "Loihi emulator", "loihi": "Loihi board"}


def check_target(target: str) -> None:
    """Refuse a target that is unknown, or that this computer cannot reach."""
    if target not in TARGETS:
        raise InputError(f"Loihi's target must be 'sim' or 'loihi', not {target!r}.")
    if target == "loihi" and not nengo_loihi.hardware.HAS_NXSDK:
        raise BackendError(
            "A Loihi board needs Intel's NxSDK, which is not installed. "
            "Install it, or use the emulator: the target 'sim'."
        )


class Board:
    """Takes the spikes of the circuit's senders, and gives those of the ``probed`` populations.

    Attributes
    ----------
    model
        NengoLoihi's, with a block for each core. It has passed the real board's validation.
    plasticity
        The connections that learn. In the model their synapses take room, and have no weight.
    """

    def __init__(
        self,
        circuit: Circuit,
        cores: list[Core],
        probed: Sequence[Any],
        dt: float,
        target: str,
        seed: int,
    ) -> None:
        self._circuit, self._cores, self._probed = circuit, cores, probed
        self.model = nengo_loihi.builder.Model(dt=dt)
        self._blocks = [_block(circuit, core) for core in cores]
        self._starts = np.array([core.neurons.start for core in cores])
        self._inputs: list[Synapses] = []  # a row for each axon from the host
        plastic, lines = [], []
        for block, core in zip(self._blocks, cores, strict=True):
            self.model.add_block(block)
            for table in core.synapses.formats():
                wired = self._wire(block, core, table)
                if table.rule[0] != FIXED:
                    plastic.append(table)
                    lines.append(wired)
        self.plasticity = Plasticity(circuit, plastic, lines)
        for cells in probed:
            pairs = zip(self._blocks, cores, strict=True)
            blocks = [block for block, core in pairs if core.population is cells]
            self.model.add_probe(nengo_loihi.probe.LoihiProbe(blocks, "spiked"))
        nengo_loihi.builder.validate.validate_model(self.model)
        board = nengo_loihi.hardware.allocators.Greedy()(self.model, chips_for(len(cores)))
        nengo_loihi.hardware.validate.validate_board(board)
        axons = Synapses.joined(self._inputs)
        self._waits = axons.wait
        self._axons = sparse.eye(circuit.first_on_chip, format="csc", dtype=bool)[:, axons.sender]
        self._axons, self._travelling = self._axons.tocsr(), np.zeros((2, 0), int)
        numbers = [n - circuit.first_on_chip for cells in probed for n in circuit.neurons[cells]]
        self._device = (
            Hardware(self.model, seed)
            if target == "loihi"
            else Emulator(self.model, seed, np.array(numbers, int), self.plasticity.engine)
        )

    def _wire(self, block: Any, core: Core, table: Synapses) -> np.ndarray:
        """Add synapses of one format to a block, and give the `Emulator`'s line for each."""
        first, axons = table.axons()
        synapse = nengo_loihi.block.Synapse(len(first))
        places = axons, table.target - core.neurons.start
        shape = len(first), len(core.neurons)
        synapse.set_weights(sparse.csr_matrix((table.weight, places), shape, dtype=np.float32))
        synapse.weights = [weights.astype(np.int32) for weights in synapse.weights]
        synapse.format(compression=0, weight_exp=int(table.exponent[0]))  # 0: sparse
        if table.rule[0] != FIXED:
            synapse.set_learning()
        block.add_synapse(synapse)
        kinds = table.rows(first)
        lines = kinds.sender - self._circuit.first_on_chip
        home = np.searchsorted(self._starts, kinds.sender, side="right") - 1  # -1: the host
        for source in np.unique(home):
            numbers = np.flatnonzero(home == source)
            axon = nengo_loihi.block.Axon(len(numbers))
            axon.target = synapse
            if source < 0:
                sender, mapping = nengo_loihi.inputs.SpikeInput(len(numbers)), numbers
                taken = sum(each.n_neurons for each in [*self._blocks, *self.model.inputs])
                lines[numbers] = taken + np.arange(len(numbers))
                self.model.add_input(sender)
                self._inputs.append(kinds.rows(numbers))
            else:
                sender = self._blocks[source]
                mapping = np.full(sender.n_neurons, -1)
                mapping[kinds.sender[numbers] - self._starts[source]] = numbers
            axon.set_compartment_axon_map(mapping)
            sender.add_axon(axon)
        return lines[axons]

    def run(self, fired: np.ndarray, third: np.ndarray) -> dict[Any, np.ndarray]:
        """From the senders' next (steps, neurons) to each probed population's, as booleans.

        ``third`` is from `Plasticity.third_factors`.
        """
        try:
            spikes = self._device.run(self._arrivals(fired), third)
        except SimulationError as error:
            raise BackendError(
                f"Loihi's numbers cannot hold this network's input ({error}). Lower its weights."
            ) from error
        ends = np.cumsum([len(self._circuit.neurons[cells]) for cells in self._probed], dtype=int)
        return dict(zip(self._probed, np.split(spikes, ends, axis=1), strict=False))

    def _arrivals(self, fired: np.ndarray) -> Any:
        """The host's delay lines: the sparse (steps, axons) that come out as ``fired`` goes in."""
        times, senders = np.divmod(np.flatnonzero(fired), fired.shape[1])
        copies = self._axons[senders]
        new = times.repeat(np.diff(copies.indptr)) + self._waits[copies.indices], copies.indices
        spikes = np.hstack([self._travelling, new])
        due = spikes[0] < len(fired)
        self._travelling = spikes[:, ~due] - [[len(fired)], [0]]
        shape = len(fired), len(self._waits)
        return sparse.csr_matrix((np.ones(due.sum(), bool), tuple(spikes[:, due])), shape)

    def restart(self) -> None:
        """Go back to the start. A board has no reset, so it hears silence until it is at rest."""
        if isinstance(self._device, Emulator):
            self._travelling = self._travelling[:, :0]
            self.plasticity.restart()
            self._device.restart()
            return
        silence = np.zeros((CHUNK, self._circuit.first_on_chip), dtype=bool)
        for _ in range(-(-self._circuit.settling // CHUNK)):
            self.run(silence, np.zeros((CHUNK, 0), int))

    def close(self) -> None:
        """Let go of the device."""
        self._device.close()


def _block(circuit: Circuit, core: Core) -> Any:
    settings, size = circuit.compartments[core.population], len(core.neurons)
    block = nengo_loihi.block.LoihiBlock(size)
    cell, first = block.compartment, core.neurons.start - circuit.neurons[core.population].start
    own = slice(first, first + size)
    cell.decay_u, cell.vth = settings.current_decay[own], settings.threshold[own]
    cell.decay_v = np.full(size, settings.voltage_decay, dtype=np.int32)
    cell.bias = settings.bias[own]
    cell.refract_delay[:] = settings.refractory
    cell.vmin, cell.vmax = -limits.VOLTAGE, limits.VOLTAGE
    cell.scale_u = cell.scale_v = False
    cell.enable_noise[:] = settings.noise_exponent > 0
    cell.noise_exp, cell.noise_at_membrane = max(settings.noise_exponent, 1), 1
    return block
