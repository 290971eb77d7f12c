"""Each frame votes for a lateral angle, and each peak in the votes is a source.

Talkers are rarely equally loud at the same moment. So each source's direction is judged from the
frames that voted for it. A model may keep what is new and what is steady in two layers, which are
searched in turn.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.localizer.model import APART, Estimate, Model, Request, Tally, Weighed

_BIN = 5  # degrees of lateral angle
_BINS = 180 // _BIN + 1
_OWN = 1  # bins to either side of a peak that are its voters
_APART = 4  # bins between two peaks, at least
_LAYERS = 2  # whose frames vote, at most
_LEAST_SHARE = 0.07  # of the strongest source's votes; echoes and noise get fewer
_CHANGED = 1.25  # a frame that a later window weighs by this much more or less votes again

_Ballot = tuple[float, int, float]  # the frame's size, its bin, and the height of its vote


class Stream(NamedTuple):
    """Summed ``features`` to look for sources in. The frames of ``layer`` tell several apart."""

    layer: int
    features: np.ndarray
    steady: bool = False


class VotingModel(Model):
    """A model that finds one source in summed features, and several by its frames' votes."""

    @abstractmethod
    def activation(self, features: np.ndarray) -> np.ndarray:
        """Each direction's evidence: from (..., channels, features) to (..., directions)."""

    @abstractmethod
    def estimate(self, features: np.ndarray) -> Estimate | None:
        """The answer for summed (channels, features); None if the ears heard nothing in common."""

    def streams(self, layers: np.ndarray) -> list[Stream]:
        """Where to look for sources, in order, given the summed (layers, channels, features)."""
        return [Stream(0, layers[0])]

    def tallies(self, channels: int, request: Request) -> Callable[[], Tally]:
        poll = Poll(self)
        return lambda: VoteTally(self, poll, request.sources)


class Poll:
    """Asks frames for their votes, and remembers them for windows that overlap."""

    def __init__(self, model: VotingModel) -> None:
        self._model, self._cast = model, dict[int, dict[int, _Ballot]]()
        self._bin_of = np.rint((lateral_angle(*model.directions.T) + 90) / _BIN).astype(int)

    def near(self, direction: int, other: int) -> bool:
        """Whether two of the model's directions would have the same voters."""
        return bool(abs(self._bin_of[direction] - self._bin_of[other]) <= _OWN)

    def ask(self, frames: Weighed, layer: int, chosen: np.ndarray | None) -> dict[int, _Ballot]:
        """The vote of each of the ``chosen`` frames that holds something."""
        sizes, first = np.abs(frames.frames[:, layer]).sum(axis=(1, 2)).tolist(), frames.first
        cast = {n: vote for n, vote in self._cast.get(layer, {}).items() if n >= first}
        voters = [n for n in (range(len(sizes)) if chosen is None else chosen.tolist()) if sizes[n]]
        fresh = [
            n
            for n in voters
            if first + n not in cast or not 1 / _CHANGED < sizes[n] / cast[first + n][0] < _CHANGED
        ]
        if fresh:
            activation = self._model.activation(frames.frames[fresh, layer])
            bins = self._bin_of[activation.argmax(axis=1)].tolist()
            heights = activation.max(axis=1) - activation.sum(axis=1) / activation.shape[1]
            for n, own, height in zip(fresh, bins, heights.tolist(), strict=True):
                cast[first + n] = sizes[n], own, height
        self._cast[layer] = cast
        return {n: cast[first + n] for n in voters}


class Votes:
    """The votes of one layer's frames, and their summed features by the bin they voted for."""

    def __init__(self, poll: Poll, layer: int) -> None:
        self._poll, self._layer, self._heights = poll, layer, [0.0] * _BINS
        self._sums: dict[int, np.ndarray] = {}
        self._last: tuple[Weighed, np.ndarray | None] | None = None

    def add(self, frames: Weighed, chosen: np.ndarray | None, last: bool) -> None:
        """The ``last`` frames are kept, and asked only if `peaks` are wanted."""
        if last:
            self._last = frames, chosen
            return
        for own, voters in self._count(frames, chosen).items():
            total = frames.frames[voters, self._layer].sum(axis=0, dtype=float)
            self._sums[own] = np.add(self._sums.get(own, 0), total, dtype=float)

    def _count(self, frames: Weighed, chosen: np.ndarray | None) -> dict[int, list[int]]:
        voters: dict[int, list[int]] = {}
        for n, (_, own, height) in self._poll.ask(frames, self._layer, chosen).items():
            self._heights[own] += height
            voters.setdefault(own, []).append(n)
        return voters

    def peaks(self) -> Iterator[np.ndarray]:
        """The summed features of each peak's voters, the highest first; none if there is one."""
        voters = self._count(*self._last) if self._last else {}
        # Smoothed, so that a source between two bins is one peak.
        wide = [0.0, *self._heights, 0.0]
        height = [wide[b + 1] + (wide[b] + wide[b + 2]) / 2 for b in range(_BINS)]
        least = max(_LEAST_SHARE * max(height), 1e-30)
        peaks = [
            b
            for b, own in enumerate(height)
            if own >= least and own >= max(height[max(b - _APART + 1, 0) : b + _APART])
        ]
        for peak in sorted(peaks, key=lambda b: -height[b]) if len(peaks) > 1 else ():
            bins = range(peak - _OWN, peak + _OWN + 1)
            parts = [self._sums[b] for b in bins if b in self._sums]
            if self._last and (own_voters := [n for b in bins for n in voters.get(b, ())]):
                parts.append(self._last[0].frames[own_voters, self._layer].sum(axis=0, dtype=float))
            yield sum(parts[1:], parts[0])


class VoteTally(Tally):
    """The sum of frames' (layers, channels, features), and the votes of each layer."""

    def __init__(self, model: VotingModel, poll: Poll, most: int) -> None:
        self._model, self._poll, self._most = model, poll, most
        self._total, self._votes = np.zeros(()), dict[int, Votes]()

    def add(self, frames: Weighed, chosen: np.ndarray | None = None, last: bool = False) -> None:
        self._total = self._total + frames.of(chosen).sum(axis=0, dtype=float)
        for layer in range(min(len(self._total), _LAYERS) if self._most > 1 else 0):
            self._votes.setdefault(layer, Votes(self._poll, layer)).add(frames, chosen, last)

    def features(self) -> np.ndarray:
        return self._model.streams(self._total)[0].features

    def sources(self) -> tuple[list[Estimate], np.ndarray]:
        found: list[Estimate] = []
        for stream in self._model.streams(self._total):
            activation = self._model.activation(stream.features)
            if not found:
                first = activation
            elif any(self._poll.near(int(activation.argmax()), other.index) for other in found):
                continue  # the same source again
            for estimate in self._estimates(stream, self._most - len(found)):
                if _apart(estimate, found):
                    found.append(replace(estimate, steady=stream.steady))
            if len(found) == self._most:
                break
        return found, first

    def _estimates(self, stream: Stream, most: int) -> list[Estimate]:
        # Frames picked for agreeing look coherent even in noise: the whole must be heard first.
        if not (whole := self._model.estimate(stream.features)):
            return []
        found: list[Estimate] = []
        for own in self._votes[stream.layer].peaks() if most > 1 else ():
            estimate = self._model.estimate(own)
            if estimate and _apart(estimate, found):
                found.append(estimate)
            if len(found) == most:
                break
        return found if len(found) > 1 else [whole]


def _apart(estimate: Estimate, others: list[Estimate]) -> bool:
    return all(abs(estimate.lateral - other.lateral) >= APART for other in others)
