"""Feeding sound of any rate, in blocks of any length, to a network that counts in frames."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from nengo_binloc.acoustics.limiter import Limiter
from nengo_binloc.acoustics.mono_detector import MonoDetector
from nengo_binloc.acoustics.prompt_resampler import PromptResampler
from nengo_binloc.acoustics.resampler import Resampler
from nengo_binloc.acoustics.spectral_checks import SpectralChecks
from nengo_binloc.backends.protocol import Counts, Session, ThreadedSession
from nengo_binloc.errors import BinlocWarning
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.spiking.hearing import HearingNetwork

_MOST_COUNTS = 4_000_000  # in one piece, which bounds memory

Warn = Callable[[str], None]


def warn(message: str) -> None:
    warnings.warn(message, BinlocWarning, stacklevel=3)


class Framer:
    """Resamples to the network's rate, and hands on whole frames only; ``live``, at once.

    The channels of sound that was ``rendered`` may well be the same.
    """

    def __init__(
        self, network: HearingNetwork, rate: float, live: bool = False, rendered: bool = False
    ) -> None:
        rates, self._frame = (rate, network.rate), network.frame
        self._resampler = PromptResampler(*rates) if live else Resampler(*rates, 2)
        counted = sum(node.size_out for node in network.counters.values())
        self._most = network.frame * max(1, _MOST_COUNTS // counted)
        self._rest, self._mono = np.empty((0, 2)), None if rendered else MonoDetector(rate)
        self._limiter = Limiter(rate) if live else None

    def pieces(self, block: np.ndarray, last: bool = False) -> list[np.ndarray]:
        """What is ready after ``block``. The last frame is filled up with the last sample."""
        block = self._limiter.process(block) if self._limiter else block
        if self._mono:
            self._mono.add(block)
        samples = self._resampler.process(block, last)
        if len(self._rest):
            samples = np.concatenate([self._rest, samples])
        if last and len(samples):
            samples = np.pad(samples, [(0, -len(samples) % self._frame), (0, 0)], mode="edge")
        whole = len(samples) - len(samples) % self._frame
        samples, self._rest = samples[:whole], samples[whole:].copy()  # a caller may reuse a block
        return [samples[start : start + self._most] for start in range(0, whole, self._most)]

    def faults(self, ended: bool) -> dict[str, str]:
        """As `Attention.faults`."""
        same = self._mono.faults(ended) if self._mono else {}
        return same | (self._limiter.faults() if self._limiter else {})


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
        resting = []
        for sounds in np.count_nonzero(piece.reshape(-1, 2 * self._frame), axis=1).tolist():
            self._quiet = 0 if sounds else self._quiet + 1
            resting.append(self._quiet > self._needed)
        cuts = [0, *(np.flatnonzero(np.diff(resting)) + 1).tolist(), len(resting)]
        spans = itertools.pairwise(cuts)
        return [(resting[a], piece[a * self._frame : b * self._frame]) for a, b in spans]

    def _no_spikes(self, samples: np.ndarray) -> Counts:
        frames = len(samples) // self._frame
        return {name: np.zeros((frames, size), np.float32) for name, size in self._sizes.items()}


def hear(
    session: Session,
    network: HearingNetwork,
    recording: Recording,
    warn: Warn = warn,
    checks: SpectralChecks | None = None,
) -> Iterator[Counts]:
    """Run a whole recording from the start, and yield its counts a few frames at a time."""
    session.reset()
    yield from SilenceSkipper(session, network).stream(pieces_of(recording, network, warn, checks))


def seconds_in(counts: Counts, network: HearingNetwork) -> float:
    return len(next(iter(counts.values()))) * network.frame * network.dt


def pieces_of(
    recording: Recording,
    network: HearingNetwork,
    warn: Warn = warn,
    checks: SpectralChecks | None = None,
) -> Iterator[np.ndarray]:
    """A whole recording as the network takes it, a little at a time; ``checks`` see it too."""
    framer = Framer(network, recording.rate, rendered=recording.rendered)
    for block in recording.blocks():
        if checks:
            checks.add(block)
        yield from framer.pieces(block)
    yield from framer.pieces(np.empty((0, 2)), last=True)
    for message in framer.faults(ended=True).values():
        warn(f"{recording.name}: {message}")
