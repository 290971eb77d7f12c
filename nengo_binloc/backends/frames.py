"""Running a model's second stage: what a back end provides, and how a simulator provides it."""

import functools
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import nengo
import numpy as np

from nengo_binloc._kernels.forking import Lock
from nengo_binloc.errors import InputError
from nengo_binloc.spiking.frame_network import FrameNetwork
from nengo_binloc.spiking.hearing import use_plain_defaults
from nengo_binloc.spiking.processes import SoundStream

# Twins share their network, and a back end may set its objects' seeds while it builds.
_BUILDING = Lock()


class FrameSession(ABC):
    """A `FrameNetwork` that is ready to run, and keeps its state from one call to the next."""

    @property
    @abstractmethod
    def placement(self) -> dict[str, str]:
        """Where each population runs, by its label."""

    @abstractmethod
    def run(self, inputs: np.ndarray) -> np.ndarray:
        """The (frames, size_out) that answer the next (frames, size_in), both float32."""

    @abstractmethod
    def twin(self) -> "FrameSession":
        """The same network at its start, which another thread may run while this one runs."""


def checked_frames(inputs: np.ndarray, size: int) -> np.ndarray:
    """``inputs`` as contiguous float32, if they are (frames, ``size``)."""
    inputs = np.ascontiguousarray(inputs, np.float32)
    if inputs.shape[1:] != (size,):
        raise InputError(f"The network takes (frames, {size}) inputs, not {inputs.shape}.")
    return inputs


class FedNetwork(nengo.Network):
    """A frame network, untouched, with a ``stream`` into its input and a probe on its output."""

    def __init__(self, network: FrameNetwork) -> None:
        super().__init__(label=network.label, seed=0, add_to_container=False)
        use_plain_defaults(self)
        self.stream = SoundStream(network.input.size_in)
        with self:
            self.add(network)
            nengo.Connection(nengo.Node(self.stream, label="frames"), network.input)
            self.answers = nengo.Probe(network.output)


class SimulatorFrameSession(FrameSession):
    """A session on what ``simulator(network, dt, seed)`` builds, all of which runs at ``place``.

    The simulator is built when it is first run, and closed when the session is dropped.
    """

    def __init__(
        self, simulator: Callable[..., Any], network: FrameNetwork, seed: int, place: str
    ) -> None:
        self._simulator, self._network, self._seed, self._place = simulator, network, seed, place

    @functools.cached_property
    def _built(self) -> tuple[FedNetwork, Any]:
        with _BUILDING:
            fed = FedNetwork(self._network)
            sim = self._simulator(fed, self._network.dt, self._seed)
        weakref.finalize(self, sim.close)
        return fed, sim

    @property
    def placement(self) -> dict[str, str]:
        return {str(cells.label): self._place for cells in self._network.all_ensembles}

    def run(self, inputs: np.ndarray) -> np.ndarray:
        inputs = checked_frames(inputs, self._network.input.size_in)
        if not len(inputs):
            return np.empty((0, self._network.output.size_out), np.float32)
        fed, sim = self._built
        fed.stream.push(inputs)
        sim.run_steps(len(inputs))
        outputs = sim.data[fed.answers].astype(np.float32)
        sim.clear_probes()
        return outputs

    def twin(self) -> FrameSession:
        return SimulatorFrameSession(self._simulator, self._network, self._seed, self._place)


def open_on_nengo(network: FrameNetwork, seed: int) -> FrameSession:
    """A session on `nengo.Simulator`."""
    simulator = functools.partial(nengo.Simulator, progress_bar=False)
    return SimulatorFrameSession(simulator, network, seed, "CPU, Nengo's operators")
