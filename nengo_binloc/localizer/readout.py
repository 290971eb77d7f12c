"""From a model's features to sources, of which there may be several.

Talkers are rarely equally loud at the same moment. So the frames vote, and each source's direction
is judged from those that voted for it. A model may keep what is new and what is steady in two
layers, which are searched in turn.
"""

from collections.abc import Sequence

import numpy as np

from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.errors import InputError
from nengo_binloc.localizer.model import (
    USABLE_BAND,
    Estimate,
    Model,
    Stream,
    Weighed,
    tells_front_from_back,
)
from nengo_binloc.localizer.results import Result, Source, stated
from nengo_binloc.localizer.votes import APART, Poll, Votes

_CLEAR = 0.5  # a turn is held against a model's front and back only if they reach 30 degrees out
_LAYERS = 2  # whose frames vote, at most


class Tally:
    """The sum of frames' (layers, channels, features), and the votes of each layer."""

    def __init__(self) -> None:
        self.total = np.zeros(())
        self.votes: dict[int, Votes] = {}


class Readout:
    """Reads up to ``sources`` sources from the counts for a sound that was sampled at ``rate``."""

    def __init__(
        self, model: Model, rate: float, sources: int, heads: Sequence[str | None]
    ) -> None:
        if not isinstance(sources, int | np.integer) or sources < 1:
            raise InputError(f"The number of sources must be 1 or more, not {sources!r}.")
        self.model, self.sources, self._heads = model, sources, heads
        self.channels = int(np.sum(model.frequencies <= USABLE_BAND * rate + 1e-6))
        if self.channels == 0:
            raise InputError(
                f"A sound sampled at {rate:g} Hz holds nothing that the model hears: its lowest "
                f"channel is at {model.frequencies[0]:g} Hz. Record at a higher rate."
            )
        self._poll = Poll(model)
        self.tells_front_from_back = tells_front_from_back(to_vectors(*model.directions.T), _CLEAR)

    def add(
        self, tally: Tally, frames: Weighed, chosen: np.ndarray | None = None, last: bool = False
    ) -> Tally:
        """Add the ``frames``, or the ``chosen`` ones. It saves work to say if they are the last."""
        total = frames.total(chosen)
        tally.total = np.add(tally.total, total, dtype=float) if tally.total.ndim else total
        for layer in range(min(len(total), _LAYERS) if self.sources > 1 else 0):
            votes = tally.votes.setdefault(layer, Votes(self._poll, layer))
            votes.add(frames, chosen, last)
        return tally

    def result(self, tally: Tally, name: str, time: float | None = None) -> Result:
        found: list[tuple[Estimate, bool]] = []
        for stream in self.model.streams(tally.total):
            activation = stream.activation
            if activation is None:
                activation = self.model.activation(stream.features)
            if not found:
                first = activation
            elif any(self._poll.near(int(activation.argmax()), other.index) for other, _ in found):
                continue  # the same source again
            for estimate in self._estimates(tally, stream, activation, self.sources - len(found)):
                if all(_apart(estimate, e) for e, _ in found):
                    found.append((estimate, stream.steady))
            if len(found) == self.sources:
                break
        sources, directions = [self._source(*each) for each in found], self.model.directions.copy()
        return Result(sources, first, directions, time, name)

    def _estimates(
        self, tally: Tally, stream: Stream, activation: np.ndarray, most: int
    ) -> list[Estimate]:
        layer, features, steady, _ = stream
        # Frames picked for agreeing look coherent even in noise: the whole must be heard first.
        if not (whole := self.model.estimate_with(features, activation)):
            return []
        found: list[Estimate] = []
        for own in tally.votes[layer].peaks() if most > 1 else ():
            estimate = self.model.estimate(own)
            if estimate and all(_apart(estimate, other) for other in found):
                found.append(estimate)
            if len(found) == most:
                break
        found = found if len(found) > 1 else [whole]
        # Steady sources never take turns. Beside a talker, what is left over is mostly an echo.
        while steady and len(found) < most and (more := self.model.besides(features, found)):
            if not all(_apart(more, other) for other in found):
                break
            found.append(more)
        return found

    def _source(self, estimate: Estimate, steady: bool) -> Source:
        return Source(
            **stated(estimate.azimuth, estimate.elevation),
            confidence=round(float(estimate.confidence), 3),
            ambiguous=bool(estimate.ambiguous),
            head=self._heads[estimate.index] if self._heads else None,
            steady=steady,
            front_back_known=not estimate.ambiguous,
        )


def _apart(a: Estimate, b: Estimate) -> bool:
    return abs(a.lateral - b.lateral) >= APART
