"""The ``nengo-dl`` back end. TensorFlow is imported when one is made, not before."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import nengo
import numpy as np

from nengo_binloc.backends.frames import FrameSession, SimulatorFrameSession
from nengo_binloc.backends.host import SimulatorSession, StreamedNetwork
from nengo_binloc.backends.protocol import Backend, Counts, Session
from nengo_binloc.errors import InputError
from nengo_binloc.spiking.frame_network import FrameNetwork
from nengo_binloc.spiking.hearing import HearingNetwork

if TYPE_CHECKING:
    from nengo_binloc.backends.dl.simulator import DLSimulator


class DLBackend(Backend):
    """NengoDL, with every neuron, synapse and counter in one TensorFlow graph.

    Parameters
    ----------
    device
        ``"cpu"``, ``"gpu"`` or ``"gpu:N"``. By default the first GPU, if there is one.
    dtype
        ``"float32"`` or ``"float64"``.
    batch_size
        How many recordings a `Localizer` runs as one minibatch.
    """

    name = "nengo-dl"
    supports = (
        "the vocabulary, and Nengo's own neurons, filters and rules; "
        "Python functions and the front end only before the first neurons"
    )

    def __init__(
        self, device: str | None = None, dtype: str = "float32", batch_size: int = 16
    ) -> None:
        from nengo_binloc.backends.dl.simulator import find_device

        if dtype not in ("float32", "float64"):
            raise InputError(f"NengoDL's dtype must be 'float32' or 'float64', not {dtype!r}.")
        if batch_size < 1:
            raise InputError(f"NengoDL's batch_size must be at least 1, not {batch_size}.")
        self.device, self.dtype, self.batch_size = find_device(device), dtype, batch_size

    @classmethod
    def on_device(cls, device: str) -> Self:
        return cls(device)

    def check(self, network: nengo.Network, dt: float) -> None:
        from nengo_binloc.backends.dl.simulator import graph_members

        graph_members(network)

    def simulator(
        self, network: nengo.Network, dt: float, seed: int = 0, minibatch_size: int | None = None
    ) -> "DLSimulator":
        """With a ``minibatch_size``, that many copies run at once."""
        from nengo_binloc.backends.dl.simulator import DLSimulator

        return DLSimulator(network, dt, seed, self.device, self.dtype, minibatch_size)

    def open(self, network: HearingNetwork, seed: int = 0) -> Session:
        return SimulatorSession(self, network, seed)

    def open_frames(self, network: FrameNetwork, seed: int = 0) -> FrameSession:
        self.check(network, network.dt)
        return SimulatorFrameSession(self.simulator, network, seed, f"TensorFlow, {self.device}")

    def run_batch(
        self, network: HearingNetwork, sounds: Sequence[np.ndarray], seed: int = 0
    ) -> list[Counts]:
        if not len(sounds):
            return []
        padded = np.zeros((len(sounds), max(map(len, sounds)), 2))
        for row, samples in zip(padded, sounds, strict=True):
            row[: len(samples)] = samples
        streamed = StreamedNetwork(network)
        with self.simulator(streamed, network.dt, seed, len(sounds)) as sim:
            sim.play(streamed.stream, padded)
        counts = {name: sim.data[probe] for name, probe in streamed.counts.items()}
        return [
            {name: rows[item, : len(samples) // network.frame] for name, rows in counts.items()}
            for item, samples in enumerate(sounds)
        ]
