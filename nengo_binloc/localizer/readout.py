"""From a model's features to sources, of which there may be several.

Talkers are rarely equally loud at the same moment. So each frame votes for a lateral angle, each
peak in the votes is a source, and its direction is judged from the frames that voted for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nengo_binloc._kernels.threads import serial_blas
from nengo_binloc.acoustics.directions import lateral_angle, wrap_azimuth
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.errors import InputError
from nengo_binloc.localizer.model import USABLE_BAND, Estimate, Model
from nengo_binloc.localizer.results import Result, Source

_BIN = 5  # degrees of lateral angle
_BINS = 180 // _BIN + 1
_OWN = 1  # bins to either side of a peak that are its voters
_SMOOTHING = (0.5, 1, 0.5)  # over the votes, so that a source between two bins is one peak
_APART = 4  # bins between two sources, at least
_LEAST_SHARE = 0.07  # of the strongest source's votes; echoes and noise get fewer


@dataclass(frozen=True)
class Frame:
    """One frame's (channels, features), with the bin that it votes for and how strongly."""

    features: np.ndarray
    bin: int | None = None
    vote: float = 0.0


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

    @serial_blas()
    def frames(self, counts: Counts) -> list[Frame]:
        features = self.model.features(counts, self.channels)
        if self.sources == 1:
            return [Frame(frame) for frame in features]
        activation = self.model.activation(features)
        votes = activation.max(axis=1) - activation.mean(axis=1)
        return list(map(Frame, features, self._bin_of[activation.argmax(axis=1)], votes))

    @serial_blas()
    def result(self, tally: "Tally", name: str, time: float | None = None) -> Result:
        whole = self.model.estimate(tally.total)
        estimates = [whole] if whole else []
        # Frames picked for agreeing look coherent even in noise: the whole must be heard first.
        if whole and self.sources > 1 and len(several := self._separate(tally)) > 1:
            estimates = several
        sources = [self._source(estimate) for estimate in estimates]
        activation = self.model.activation(tally.total)
        return Result(sources, activation, self.model.directions.copy(), time, name)

    def _separate(self, tally: "Tally") -> list[Estimate]:
        height = np.convolve(tally.votes, _SMOOTHING, "same")
        peaks = [
            b
            for b in np.argsort(-height, kind="stable")
            if height[b] >= max(height[max(b - _APART + 1, 0) : b + _APART].max(), 1e-30)
            and height[b] >= _LEAST_SHARE * height.max()
        ]
        found: list[Estimate] = []
        for peak in peaks:
            own = [tally.by_bin[b] for b in tally.by_bin if abs(b - peak) <= _OWN]
            estimate = self.model.estimate(np.sum(own, axis=0))
            if estimate and all(_apart(estimate, other) for other in found):
                found.append(estimate)
            if len(found) == self.sources:
                break
        return found

    def _source(self, estimate: Estimate) -> Source:
        azimuth = float(wrap_azimuth(round(estimate.azimuth, 2)))
        elevation = round(float(estimate.elevation), 2) + 0.0  # adding 0 turns -0 into 0
        return Source(
            round(azimuth, 2) + 0.0,
            elevation,
            round(float(lateral_angle(azimuth, elevation)), 2) + 0.0,
            round(float(estimate.confidence), 3),
            bool(estimate.ambiguous),
            self._heads[estimate.index] if self._heads else None,
        )


def _apart(a: Estimate, b: Estimate) -> bool:
    gap = lateral_angle(a.azimuth, a.elevation) - lateral_angle(b.azimuth, b.elevation)
    return bool(abs(gap) >= (_APART - 1) * _BIN)


class Tally:
    """The sum of frames' features: in all, and by the lateral angle that they voted for."""

    def __init__(self) -> None:
        self.total = np.zeros(())
        self.votes = np.zeros(_BINS)
        self.by_bin: dict[int, np.ndarray] = {}

    def add(self, frames: Sequence[Frame]) -> "Tally":
        for frame in frames:
            if not self.total.ndim:
                self.total = np.zeros(frame.features.shape)
            self.total += frame.features
            if frame.bin is not None:
                if frame.bin not in self.by_bin:
                    self.by_bin[frame.bin] = np.zeros_like(self.total)
                self.by_bin[frame.bin] += frame.features
                self.votes[frame.bin] += frame.vote
        return self
