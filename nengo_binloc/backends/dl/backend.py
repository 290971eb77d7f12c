"""The ``nengo-dl`` back end. TensorFlow is imported when one is made, not before."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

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
    """The ``nengo-dl`` back end, which runs a network as one TensorFlow graph.

    Use it for minibatches of recordings, for a GPU, or to train weights by gradient descent. Every
    neuron, synapse and spike counter is in the graph; the cochlea and other Nodes before the first
    neurons run in NumPy. It needs the ``dl`` extra.

    Parameters
    ----------
    device
        ``"cpu"``, ``"gpu"`` or ``"gpu:N"``. By default it is the first GPU if there is one, and
        else the CPU.
    dtype
        The precision: ``"float32"`` or ``"float64"``.
    batch_size
        The number of recordings that `Localizer.locate_many` runs as one minibatch.
    xla
        Whether to compile the graph with XLA. That takes up to a second, and then it runs
        several times as fast. A network with a ``nengo_dl.TensorNode`` is not compiled.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> ears = binloc.render(binloc.white_noise(0.1, 44100), head, azimuth=30)
    >>> backend = binloc.DLBackend("cpu", batch_size=2)  # doctest: +SKIP
    >>> localizer = binloc.Localizer(head, "spacemap-tiny", backend)  # doctest: +SKIP
    >>> results = localizer.locate_many([ears, ears])  # doctest: +SKIP
    """

    name = "nengo-dl"
    supports = (
        "the vocabulary, and Nengo's own neurons, filters and rules; "
        "Python functions and the front end only before the first neurons"
    )

    def __init__(
        self,
        device: str | None = None,
        dtype: str = "float32",
        batch_size: int = 16,
        xla: bool = True,
    ) -> None:
        from nengo_binloc.backends.dl.simulator import find_device

        if dtype not in ("float32", "float64"):
            raise InputError(f"NengoDL's dtype must be 'float32' or 'float64', not {dtype!r}.")
        if batch_size < 1:
            raise InputError(f"NengoDL's batch_size must be at least 1, not {batch_size}.")
        self.device, self.dtype, self.batch_size = find_device(device), dtype, batch_size
        self.xla = xla
        self._compiled: dict[Any, tuple[StreamedNetwork, DLSimulator]] = {}  # for the last batch

    @classmethod
    def on_device(cls, device: str) -> Self:
        return cls(device)

    def check(self, network: nengo.Network, dt: float) -> None:
        from nengo_binloc.backends.dl.simulator import graph_members

        graph_members(network)

    def simulator(
        self, network: nengo.Network, dt: float, seed: int = 0, minibatch_size: int | None = None
    ) -> "DLSimulator":
        """Check and build a network as a NengoDL simulator.

        Parameters
        ----------
        network
            The network.
        dt
            The time step, in seconds.
        seed
            The seed of the neurons' noise.
        minibatch_size
            The number of copies of the network that run at once, if more than one.

        Returns
        -------
        simulator :
            An object with the interface of `nengo.Simulator`.
        """
        from nengo_binloc.backends.dl.simulator import DLSimulator

        return DLSimulator(network, dt, seed, self.device, self.dtype, minibatch_size, self.xla)

    def open(self, network: HearingNetwork, seed: int = 0) -> Session:
        return SimulatorSession(self, network, seed)

    def open_frames(self, network: FrameNetwork, seed: int = 0) -> FrameSession:
        from nengo_binloc.backends.dl.simulator import DLSimulator

        self.check(network, network.dt)
        # At 100 steps a second, compiling would cost more than it saves.
        simulator = functools.partial(DLSimulator, device=self.device, dtype=self.dtype, xla=False)
        return SimulatorFrameSession(simulator, network, seed, f"TensorFlow, {self.device}")

    def run_batch(
        self, network: HearingNetwork, sounds: Sequence[np.ndarray], seed: int = 0
    ) -> list[Counts]:
        if not len(sounds):
            return []
        # The next batch reuses the simulator, unless it is larger.
        streamed, sim = self._compiled.pop((network, seed), None) or (None, None)
        if streamed is None or sim is None or sim.graph.minibatch_size < len(sounds):
            streamed = StreamedNetwork(network)
            sim = self.simulator(streamed, network.dt, seed, len(sounds))
        shape = sim.graph.minibatch_size, max(map(len, sounds)), network.ears.size_in
        padded = np.zeros(shape)
        for row, samples in zip(padded, sounds, strict=False):
            row[: len(samples)] = samples
        sim.play(streamed.stream, padded)
        counts = {name: sim.data[probe] for name, probe in streamed.counts.items()}
        sim.reset()
        self._compiled = {(network, seed): (streamed, sim)}
        return [
            {name: rows[item, : len(samples) // network.frame] for name, rows in counts.items()}
            for item, samples in enumerate(sounds)
        ]
