"""Feeding sound of any rate, in blocks of any length, to a network that counts in frames."""

import warnings
from collections.abc import Iterator

import numpy as np

from nengo_binloc.acoustics.audio.resampler import Resampler
from nengo_binloc.acoustics.recording import Recording
from nengo_binloc.acoustics.sameness import Sameness
from nengo_binloc.backends.protocol import Counts, Session
from nengo_binloc.errors import BinlocWarning
from nengo_binloc.spiking.hearing import HearingNetwork

_MOST_COUNTS = 2_000_000  # in one piece, which bounds memory


class Framer:
    """Resamples to the network's rate, and hands on whole frames only."""

    def __init__(self, network: HearingNetwork, rate: float) -> None:
        self._resampler, self._frame = Resampler(rate, network.rate, 2), network.frame
        counted = sum(node.size_out for node in network.counters.values())
        self._most = network.frame * max(1, _MOST_COUNTS // counted)
        self._rest, self.sameness = np.empty((0, 2)), Sameness(rate)

    def pieces(self, block: np.ndarray, last: bool = False) -> list[np.ndarray]:
        """What is ready after ``block``. The last frame is filled up with the last sample."""
        self.sameness.add(block)
        samples = np.concatenate([self._rest, self._resampler.process(block, last)])
        if last and len(samples):
            samples = np.pad(samples, [(0, -len(samples) % self._frame), (0, 0)], mode="edge")
        whole = len(samples) - len(samples) % self._frame
        samples, self._rest = samples[:whole], samples[whole:]
        return [samples[start : start + self._most] for start in range(0, whole, self._most)]


def hear(session: Session, network: HearingNetwork, recording: Recording) -> Iterator[Counts]:
    """Run a whole recording from the start, and yield its counts a few frames at a time."""
    session.reset()
    yield from map(session.run, pieces_of(recording, network))


def seconds_in(counts: Counts, network: HearingNetwork) -> float:
    return len(next(iter(counts.values()))) * network.frame * network.dt


def pieces_of(recording: Recording, network: HearingNetwork) -> Iterator[np.ndarray]:
    """A whole recording as the network takes it, a little at a time."""
    framer = Framer(network, recording.rate)
    for block in recording.blocks():
        yield from framer.pieces(block)
    yield from framer.pieces(np.empty((0, 2)), last=True)
    for message in framer.sameness.faults(ended=True).values():
        warnings.warn(f"{recording.name}: {message}", BinlocWarning, stacklevel=2)
