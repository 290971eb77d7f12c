"""Each frame votes for a lateral angle, and each peak in the votes is a source."""

from collections.abc import Iterator

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.localizer.model import Model, Weighed

_BIN = 5  # degrees of lateral angle
_BINS = 180 // _BIN + 1
_OWN = 1  # bins to either side of a peak that are its voters
_APART = 4  # bins between two peaks, at least
APART = (_APART - 1) * _BIN  # degrees between two sources, at least
_LEAST_SHARE = 0.07  # of the strongest source's votes; echoes and noise get fewer
_CHANGED = 1.25  # a frame that a later window weighs by this much more or less votes again

_Ballot = tuple[float, int, float]  # the frame's size, its bin, and the height of its vote


class Poll:
    """Asks frames for their votes, and remembers them for windows that overlap."""

    def __init__(self, model: Model) -> None:
        self._model, self._cast = model, dict[int, dict[int, _Ballot]]()
        self._bin_of = np.rint((lateral_angle(*model.directions.T) + 90) / _BIN).astype(int)

    def near(self, direction: int, other: int) -> bool:
        """Whether two of the model's directions would have the same voters."""
        return bool(abs(self._bin_of[direction] - self._bin_of[other]) <= _OWN)

    def ask(self, frames: Weighed, layer: int, chosen: np.ndarray | None) -> dict[int, _Ballot]:
        """The vote of each of the ``chosen`` frames that holds something."""
        sizes, first = frames.sizes()[:, layer].tolist(), frames.first
        cast = {n: vote for n, vote in self._cast.get(layer, {}).items() if n >= first}
        voters = [n for n in (range(len(sizes)) if chosen is None else chosen.tolist()) if sizes[n]]
        fresh = [
            n
            for n in voters
            if first + n not in cast or not 1 / _CHANGED < sizes[n] / cast[first + n][0] < _CHANGED
        ]
        if fresh:
            activation = self._model.activation(frames.each_of(layer, np.array(fresh)))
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
            total = frames.total_of(self._layer, np.array(voters))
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
                parts.append(self._last[0].total_of(self._layer, np.array(own_voters)))
            yield sum(parts[1:], parts[0])
