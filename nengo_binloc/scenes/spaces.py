"""Where a scene takes place: the model that listens, the ears that hear, and the room."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import signal

from nengo_binloc._kernels.threads import in_order
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.synthetic import one_of
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.scenes.corpus import Corpus
from nengo_binloc.spiking.hearing import RATE

Generator = np.random.Generator
T = TypeVar("T")
LONGEST = round(0.9 * RATE)  # samples of a response
_DIRECT = round(2.5e-3 * RATE)  # samples after a response's peak that are its direct sound


@dataclass(frozen=True)
class Rig:
    """A model, tuned to ``head``. Its ``own`` ears may be that head with more directions."""

    head: Head
    own: Head
    strangers: Sequence[Head]
    odds: float = 1.0  # of its being drawn
    room: Head | None = None  # that was measured with its own ears
    rooms_ahead: Sequence[Head] = ()  # measured with a stranger's


def headed_rig(corpus: Corpus, head: Head, odds: float, in_room: bool, step: int = 1) -> Rig:
    """A model with every ``step``th direction of a head, which hears with those and others' ears.

    The measured room ends at 8 kHz, so only a model that does too should be ``in_room``.
    """
    strangers = [each for own in corpus.heads if own is not head for each in _relatives(own)]
    kept = head.subset(np.random.default_rng(0).permutation(len(head))[::step])
    return Rig(kept, head, strangers, odds, corpus.room if in_room else None, corpus.ahead)


def bare_rig(spacing: float, odds: float = 1.0) -> Rig:
    """Two microphones, which may be 4% further apart or closer than the model believes."""
    own, *near = (load_head(f"mics:{spacing * x:.4g}").resampled(RATE) for x in (1, 0.96, 1.04))
    return Rig(own, own, near, odds)


def share_out(
    work: Callable[[int, int, Generator], T],
    rigs: Sequence[Rig],
    scenes: float,
    generator: Generator,
    threads: int,
) -> Iterator[T]:
    """Share the scenes out between the rigs. ``work`` gets a rig's number and its share."""
    odds = np.array([rig.odds for rig in rigs])
    counts = np.ceil(scenes * odds / odds.sum()).astype(int).tolist()
    jobs = zip(range(len(rigs)), counts, generator.spawn(len(rigs)), strict=True)
    return in_order(lambda job: work(*job), jobs, threads, len(rigs))


@functools.cache
def _relatives(head: Head) -> tuple[Head, Head, Head]:
    return head, _scaled(_reflected(head), 0.94), _scaled(head, 1.06)


def _reflected(head: Head) -> Head:
    """Its mirror image, whose left ear is shaped like its right."""
    return replace(head.mirrored(), responses=head.responses[:, ::-1])


def _scaled(head: Head, size: float) -> Head:
    """The same shape, so many times as large."""
    return replace(head, rate=round(RATE / size, -2)).resampled(RATE)


class Space:
    """One of a rig's ``ears``, in one room or in none."""

    def __init__(self, rig: Rig, generator: Generator) -> None:
        self._generator, draw = generator, generator.random()
        draw *= 1 if len(rig.head) == len(rig.own) else 0.5  # a thinned head is there for its gaps
        self.exact = draw < 0.3  # its own ears, and no echoes
        self.ears = rig.own if draw < 0.48 else one_of(rig.strangers, generator)
        self._ahead: Head | None = None
        self._tails: Sequence[np.ndarray] = ()
        if rig.room is not None and not self.exact and generator.random() < 0.3:
            self.ears = rig.room
        elif not self.exact and draw < 0.95:
            self._tails = _simulated_tails(self.ears, generator.choice([0.2, 0.35, 0.55, 0.9, 1.3]))
            if rig.rooms_ahead and generator.random() < 0.5:
                self._tails = _measured_tails(tuple(rig.rooms_ahead))
                if draw >= 0.48 and generator.random() < 0.3:
                    self._ahead = one_of(rig.rooms_ahead, generator)
        self._direct_ratio = generator.uniform(-9, 10)  # dB

    def direction(self) -> int:
        """Any lateral angle, and more often than not near the horizontal plane."""
        generator, head = self._generator, self.ears
        if generator.random() < 0.04:  # what is in phase, as interference is, may yet be a sound
            return head.nearest(0, 0)
        if generator.random() < (0.7 if self.exact else 0.2):
            return int(generator.integers(len(head)))
        return head.nearest(generator.uniform(-180, 180), generator.normal(0, 8))

    def place(self, index: int) -> tuple[np.ndarray, tuple[float, float]]:
        """The (2, taps) response from a direction, and its true azimuth and elevation."""
        generator, head = self._generator, self.ears
        if self._ahead is not None:  # one source at most can stand where this was measured
            measured, self._ahead = self._ahead, None
            return measured.responses[0, :, :LONGEST], (0.0, 0.0)
        direct, angles = (
            head.responses[index, :, :LONGEST],
            (head.azimuth[index], head.elevation[index]),
        )
        if not self._tails:
            return direct, angles
        response, start = np.zeros((2, LONGEST)), _peak(direct)
        tail = one_of(self._tails, generator)[:: generator.choice([-1, 1])]
        ratio = self._direct_ratio + generator.normal(0, 2)
        response[:, start : start + tail.shape[1]] = tail[:, : LONGEST - start]
        response *= np.linalg.norm(direct) * 10 ** (-ratio / 20)
        response[:, : direct.shape[1]] += direct
        for _ in range(generator.integers(4)):  # walls, floors and desks that are near
            echo = head.responses[self.direction()] * generator.uniform(0.1, 0.6)
            late = round(RATE * 2 ** generator.uniform(-10, -5.5))
            response[:, late : late + echo.shape[1]] += echo
        return response, angles


def _peak(response: np.ndarray) -> int:
    return int(np.abs(response).max(axis=0).argmax())


def _tail(response: np.ndarray, start: int) -> np.ndarray:
    """What follows the direct sound that peaks at ``start``, with an energy of 1."""
    tail = response[:, start : start + LONGEST].copy()
    tail[:, :_DIRECT] = 0
    return tail / np.linalg.norm(tail)


@functools.cache
def _measured_tails(rooms: tuple[Head, ...]) -> list[np.ndarray]:
    return [_tail(room.responses[0], _peak(room.responses[0, :, : RATE // 20])) for room in rooms]


@functools.cache
def _simulated_tails(head: Head, reverberation: float) -> list[np.ndarray]:
    tails = []
    for seed, brightness in enumerate([0, 0.3, 0.5, 0.7]):
        echoes = Room(reverberation, -40).around(head, 0, seed).responses[0]
        tails.append(_tail(signal.lfilter([1], [1, -brightness], echoes), _peak(head.responses[0])))
    return tails
