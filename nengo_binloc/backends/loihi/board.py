"""A circuit as NengoLoihi's blocks, axons and synapses, on its emulator or on a real board."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np
from nengo.exceptions import SimulationError
from scipy import sparse

from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.loihi.compat import nengo_loihi
from nengo_binloc.backends.loihi.cores import Core, chips_for
from nengo_binloc.backends.loihi.emulator import Emulator
from nengo_binloc.backends.loihi.lowering import Circuit, Synapses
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
    """

    def __init__(
        self,
        circuit: Circuit,
        cores: list[Core],
        probed: Collection[Any],
        dt: float,
        target: str,
        seed: int,
    ) -> None:
        self._circuit, self._cores, self._target, self._seed = circuit, cores, target, seed
        self.model = nengo_loihi.builder.Model(dt=dt)
        self._blocks = [_block(circuit, core) for core in cores]
        self._starts = np.array([core.neurons.start for core in cores])
        self._lines: dict[Any, Synapses] = {}
        for block, core in zip(self._blocks, cores, strict=True):
            self.model.add_block(block)
            for exponent in np.unique(core.synapses.exponent):
                self._wire(block, core, core.synapses.rows(core.synapses.exponent == exponent))
        self._probes = {cells: self._probe(cells) for cells in probed}
        nengo_loihi.builder.validate.validate_model(self.model)
        board = nengo_loihi.hardware.allocators.Greedy()(self.model, chips_for(len(cores)))
        nengo_loihi.hardware.validate.validate_board(board)
        self._past = np.zeros((circuit.synapses.wait.max(initial=0), circuit.first_on_chip), bool)
        self._steps, self._device = 0, self._connect()

    def _wire(self, block: Any, core: Core, table: Synapses) -> None:
        first, axons = table.axons()
        synapse = nengo_loihi.block.Synapse(len(first))
        places = axons, table.target - core.neurons.start
        shape = len(first), len(core.neurons)
        synapse.set_weights(sparse.csr_matrix((table.weight, places), shape, dtype=np.float32))
        synapse.weights = [weights.astype(np.int32) for weights in synapse.weights]
        synapse.format(compression=0, weight_exp=int(table.exponent[0]))  # 0: sparse
        block.add_synapse(synapse)
        lines = table.rows(first)
        home = np.searchsorted(self._starts, lines.sender, side="right") - 1  # -1: the host
        for source in np.unique(home):
            numbers = np.flatnonzero(home == source)
            axon = nengo_loihi.block.Axon(len(numbers))
            axon.target = synapse
            if source < 0:
                sender, mapping = nengo_loihi.inputs.SpikeInput(len(numbers)), numbers
                self.model.add_input(sender)
                self._lines[sender] = lines.rows(numbers)
            else:
                sender = self._blocks[source]
                mapping = np.full(sender.n_neurons, -1)
                mapping[lines.sender[numbers] - self._starts[source]] = numbers
            axon.set_compartment_axon_map(mapping)
            sender.add_axon(axon)

    def _probe(self, cells: Any) -> Any:
        pairs = zip(self._blocks, self._cores, strict=True)
        blocks = [block for block, core in pairs if core.population is cells]
        probe = nengo_loihi.probe.LoihiProbe(blocks, "spiked")
        self.model.add_probe(probe)
        return probe

    def _connect(self) -> Any:
        if self._target != "loihi":
            return Emulator(self.model, self._seed)
        device = None
        try:
            device = nengo_loihi.hardware.HardwareInterface(
                self.model, use_snips=False, seed=self._seed, n_chips=chips_for(len(self._cores))
            )
            device.connect()
        except Exception as error:  # NxSDK has no class of its own for them
            with suppress(Exception):
                device.close()  # type: ignore[union-attr]
            raise BackendError(
                f"The Loihi board could not be set up ({error}). Check that it is reachable and "
                "free, or use the emulator: the target 'sim'."
            ) from error
        return device

    def run(self, fired: np.ndarray) -> dict[Any, np.ndarray]:
        """From the senders' next (steps, neurons) to each probed population's, as booleans."""
        steps, line = len(fired), np.concatenate([self._past, fired])
        now = len(self._past) + np.arange(steps)[:, None]
        arriving = {
            sender: line[now - lines.wait, lines.sender] for sender, lines in self._lines.items()
        }
        spikes = [
            (sender, self._steps + 1 + step, np.flatnonzero(rows[step]))
            for step in range(steps)
            for sender, rows in arriving.items()
        ]
        self._past, self._steps = line[steps:], self._steps + steps
        self._device.host2chip(spikes, [])
        try:
            self._device.run_steps(steps)
        except SimulationError as error:
            raise BackendError(
                f"Loihi's numbers cannot hold this network's input ({error}). Lower its weights."
            ) from error
        collect = self._device.collect_probe_output
        return {cells: collect(probe) != 0 for cells, probe in self._probes.items()}

    def restart(self) -> None:
        """Go back to the start. A board has no reset, so it hears silence until it is at rest."""
        if self._target != "loihi":
            self._past[:], self._steps = False, 0
            self._device.reset(self._seed)
            return
        for _ in range(-(-self._circuit.settling // CHUNK)):
            self.run(np.zeros((CHUNK, self._circuit.first_on_chip), dtype=bool))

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
