"""What a back end provides. It implements neurons, connections and rules, never a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, Self

import nengo
import numpy as np

from nengo_binloc.backends.frames import FrameSession as FrameSession
from nengo_binloc.backends.native.frame_session import open_natively
from nengo_binloc.errors import InputError
from nengo_binloc.spiking.frame_network import FrameNetwork
from nengo_binloc.spiking.hearing import HearingNetwork

Counts = dict[str, np.ndarray]  # for each counter of a network: (frames, neurons)


class Session(ABC):
    """A network that is ready to hear, and keeps its state from one call to the next."""

    @property
    @abstractmethod
    def placement(self) -> dict[str, str]:
        """Where each population runs, by its label."""

    @abstractmethod
    def run(self, samples: np.ndarray) -> Counts:
        """Hear the next (samples, 2): at least one frame, and a whole number of them."""

    @abstractmethod
    def reset(self) -> None:
        """Go back to the start, with the same noise."""

    @abstractmethod
    def close(self) -> None:
        """Free the simulator."""


class ThreadedSession(Session):
    """One that can keep so many ``threads`` busy: with one stream, or each with a twin."""

    threads: int

    @abstractmethod
    def stream(self, pieces: Iterable[np.ndarray]) -> Iterator[Counts]:
        """`run` each piece. It may read ahead, and give the frames in other portions."""

    @abstractmethod
    def twin(self) -> Session:
        """The same network at its start, for another thread."""


class Backend(ABC):
    """A simulator. Others are added under the entry point group ``nengo_binloc.backends``."""

    name: ClassVar[str]
    supports: ClassVar[str]  # in words, for people
    batch_size = 1  # how many recordings `run_batch` likes to get at once

    @classmethod
    def on_device(cls, device: str) -> Self:
        """The back end that ``NAME:DEVICE`` stands for."""
        raise InputError(f"The {cls.name} back end has no devices. Leave out ':{device}'.")

    @abstractmethod
    def check(self, network: nengo.Network, dt: float) -> None:
        """Raise a `BackendError` that names what it cannot run, without building anything."""

    @abstractmethod
    def simulator(self, network: nengo.Network, dt: float, seed: int = 0) -> Any:
        """Check and build any network: the result has `nengo.Simulator`'s interface."""

    @abstractmethod
    def open(self, network: HearingNetwork, seed: int = 0) -> Session:
        """Check and build a network that is to be fed sound."""

    def open_frames(self, network: FrameNetwork, seed: int = 0) -> FrameSession:
        """Check and build a model's second stage. By default the host's native engine runs it."""
        return open_natively(network, seed)

    def run_batch(
        self, network: HearingNetwork, sounds: Sequence[np.ndarray], seed: int = 0
    ) -> list[Counts]:
        """Hear each sound from the start. A back end with minibatches does them together."""
        session, results = self.open(network, seed), []
        try:
            for samples in sounds:
                session.reset()
                results.append(session.run(samples))
        finally:
            session.close()
        return results
