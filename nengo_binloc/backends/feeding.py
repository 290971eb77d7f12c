"""Feeding sound of any rate, in blocks of any length, to a network that counts in frames."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from nengo_binloc.acoustics.prompt_resampler import PromptResampler
from nengo_binloc.acoustics.resampler import Resampler
from nengo_binloc.backends.protocol import Counts, Session, ThreadedSession
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.spiking.hearing import HearingNetwork

_MOST_COUNTS = 4_000_000  # in one piece, which bounds memory


class Framer:
    """Resamples to the network's rate, and hands on whole frames only; if ``live``, at once."""

    def __init__(self, network: HearingNetwork, rate: float, live: bool = False) -> None:
        self._frame, microphones = network.frame, network.ears.size_in
        kind = PromptResampler if live else Resampler
        self._resampler = kind(rate, network.rate, microphones)
        counted = sum(node.size_out for node in network.counters.values())
        self._most = network.frame * max(1, _MOST_COUNTS // counted)
        self._rest = np.empty((0, microphones))

    def pieces(self, block: np.ndarray) -> list[np.ndarray]:
        """What is ready after ``block``."""
        return self._whole(self._after_the_rest(self._resampler.process(block)))

    def rest(self) -> list[np.ndarray]:
        """What is left at the end. The last frame is filled up with the last sample."""
        samples = self._after_the_rest(self._resampler.process(self._rest[:0], last=True))
        if len(samples):
            samples = np.pad(samples, [(0, -len(samples) % self._frame), (0, 0)], mode="edge")
        return self._whole(samples)

    def _after_the_rest(self, samples: np.ndarray) -> np.ndarray:
        return np.concatenate([self._rest, samples]) if len(self._rest) else samples

    def _whole(self, samples: np.ndarray) -> list[np.ndarray]:
        whole = len(samples) - len(samples) % self._frame
        samples, self._rest = samples[:whole], samples[whole:].copy()  # a caller may reuse a block
        return [samples[start : start + self._most] for start in range(0, whole, self._most)]


class SilenceSkipper:
    """Runs a session, except in digital silence that has lasted until its network is at rest."""

    def __init__(self, session: Session, network: HearingNetwork) -> None:
        self._session, self._frame, self._needed = session, network.frame, network.rests_after
        self._sizes = {name: node.size_out for name, node in network.counters.items()}
        self._quiet = 0  # frames

    def run(self, piece: np.ndarray) -> list[Counts]:
        """As `Session.run`, in one part or several."""
        parts = self._split(piece)
        return [self._no_spikes(x) if resting else self._session.run(x) for resting, x in parts]

    def stream(self, pieces: Iterable[np.ndarray]) -> Iterator[Counts]:
        """As `ThreadedSession.stream`."""
        parts = itertools.chain.from_iterable(map(self._split, pieces))
        for resting, run in itertools.groupby(parts, key=lambda part: part[0]):
            samples = (x for _, x in run)
            if not resting and isinstance(self._session, ThreadedSession):
                yield from self._session.stream(samples)
            else:
                yield from map(self._no_spikes if resting else self._session.run, samples)

    def _split(self, piece: np.ndarray) -> list[tuple[bool, np.ndarray]]:
        """Its parts, and whether the network is at rest in each."""
        if self._needed is None or piece[:: self._frame, 0].all():
            self._quiet = 0
            return [(False, piece)]
        resting, frames = [], piece.reshape(len(piece) // self._frame, -1)
        for sounds in np.count_nonzero(frames, axis=1).tolist():
            self._quiet = 0 if sounds else self._quiet + 1
            resting.append(self._quiet > self._needed)
        cuts = [0, *(np.flatnonzero(np.diff(resting)) + 1).tolist(), len(resting)]
        spans = itertools.pairwise(cuts)
        return [(resting[a], piece[a * self._frame : b * self._frame]) for a, b in spans]

    def _no_spikes(self, samples: np.ndarray) -> Counts:
        frames = len(samples) // self._frame
        return {name: np.zeros((frames, size), np.float32) for name, size in self._sizes.items()}


def pieces_of(recording: Recording, network: HearingNetwork) -> Iterator[np.ndarray]:
    """A whole recording as the network takes it, a little at a time."""
    framer = Framer(network, recording.rate)
    for block in recording.blocks():
        yield from framer.pieces(block)
    yield from framer.rest()


def run_from_start(
    session: Session, network: HearingNetwork, pieces: Iterable[np.ndarray]
) -> Iterator[Counts]:
    """Reset the session, run the pieces, and yield their counts a few frames at a time."""
    session.reset()
    yield from SilenceSkipper(session, network).stream(pieces)


def hear(session: Session, network: HearingNetwork, recording: Recording) -> Iterator[Counts]:
    """`run_from_start` for a whole recording."""
    return run_from_start(session, network, pieces_of(recording, network))


def seconds_in(counts: Counts, network: HearingNetwork) -> float:
    return len(next(iter(counts.values()))) * network.frame * network.dt
