"""From a model's features to sources, of which there may be several.

Talkers are rarely equally loud at the same moment. So each frame votes for a lateral angle, each
peak in the votes is a source, and its direction is judged from the frames that voted for it.
A model may keep what is new and what is steady in two layers, which are searched in turn.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from nengo_binloc._kernels.threads import serial_blas
from nengo_binloc.acoustics.directions import lateral_angle, to_vectors
from nengo_binloc.errors import InputError
from nengo_binloc.localizer.model import USABLE_BAND, Estimate, Model, Stream, tells_front_from_back
from nengo_binloc.localizer.results import Result, Source, stated

_BIN = 5  # degrees of lateral angle
_BINS = 180 // _BIN + 1
_OWN = 1  # bins to either side of a peak that are its voters
_SMOOTHING = (0.5, 1, 0.5)  # over the votes, so that a source between two bins is one peak
_APART = 4  # bins between two sources, at least
_LEAST_SHARE = 0.07  # of the strongest source's votes; echoes and noise get fewer
_CLEAR = 0.5  # a turn is held against a model's front and back only if they reach 30 degrees out
_LAYERS = 2  # whose frames vote, at most


class Tally:
    """The sum of frames' (layers, channels, features): in all, and by the bin they voted for."""

    def __init__(self) -> None:
        self.total = np.zeros(())
        self.votes = np.zeros((_LAYERS, _BINS))
        self.by_bin: list[dict[int, np.ndarray]] = [{} for _ in range(_LAYERS)]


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
        self._bin_of = np.rint((lateral_angle(*model.directions.T) + 90) / _BIN).astype(int)
        self.tells_front_from_back = tells_front_from_back(to_vectors(*model.directions.T), _CLEAR)

    @serial_blas()
    def add(self, tally: Tally, frames: np.ndarray) -> Tally:
        """Add (frames, layers, channels, features) to ``tally``."""
        tally.total = tally.total + frames.sum(axis=0, dtype=float)
        for layer in range(min(frames.shape[1], _LAYERS) if self.sources > 1 else 0):
            own, sums = frames[:, layer], tally.by_bin[layer]
            if not len(own := own[own.any(axis=(1, 2))]):
                continue
            activation = self.model.activation(own)
            bins = self._bin_of[activation.argmax(axis=1)]
            np.add.at(tally.votes[layer], bins, activation.max(axis=1) - activation.mean(axis=1))
            for b in np.unique(bins).tolist():
                sums[b] = sums.get(b, 0) + own[bins == b].sum(axis=0, dtype=float)
        return tally

    @serial_blas()
    def result(self, tally: Tally, name: str, time: float | None = None) -> Result:
        found: list[tuple[Estimate, bool]] = []
        for stream in self.model.streams(tally.total):
            activation = self.model.activation(stream.features)
            if not found:
                first = activation
            elif any(self._near(activation.argmax(), other) for other, _ in found):
                continue  # the same source again
            for estimate in self._estimates(tally, stream, self.sources - len(found)):
                if all(_apart(estimate, e) for e, _ in found):
                    found.append((estimate, stream.steady))
            if len(found) == self.sources:
                break
        sources, directions = [self._source(*each) for each in found], self.model.directions.copy()
        return Result(sources, first, directions, time, name)

    def _estimates(self, tally: Tally, stream: Stream, most: int) -> list[Estimate]:
        layer, features, steady = stream
        # Frames picked for agreeing look coherent even in noise: the whole must be heard first.
        if not (whole := self.model.estimate(features)):
            return []
        found: list[Estimate] = []
        for own in _peaks(tally, layer) if most > 1 else ():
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

    def _near(self, index: np.integer, other: Estimate) -> bool:
        return bool(abs(self._bin_of[index] - self._bin_of[other.index]) <= _OWN)

    def _source(self, estimate: Estimate, steady: bool) -> Source:
        return Source(
            **stated(estimate.azimuth, estimate.elevation),
            confidence=round(float(estimate.confidence), 3),
            ambiguous=bool(estimate.ambiguous),
            head=self._heads[estimate.index] if self._heads else None,
            steady=steady,
            front_back_known=not estimate.ambiguous,
        )


def _peaks(tally: Tally, layer: int) -> Iterator[np.ndarray]:
    """The summed features of each peak's voters, the highest peak first; none if there is one."""
    height, sums = np.convolve(tally.votes[layer], _SMOOTHING, "same"), tally.by_bin[layer]
    peaks = [
        b
        for b in np.argsort(-height, kind="stable")
        if height[b] >= max(height[max(b - _APART + 1, 0) : b + _APART].max(), 1e-30)
        and height[b] >= _LEAST_SHARE * height.max()
    ]
    for peak in peaks if len(peaks) > 1 else ():
        yield np.sum([sums[b] for b in sums if abs(b - peak) <= _OWN], axis=0)


def _apart(a: Estimate, b: Estimate) -> bool:
    gap = lateral_angle(a.azimuth, a.elevation) - lateral_angle(b.azimuth, b.elevation)
    return bool(abs(gap) >= (_APART - 1) * _BIN)
