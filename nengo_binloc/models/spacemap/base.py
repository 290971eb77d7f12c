"""What the maps share: their places, from a head or from recordings, and reading their peak."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self, cast

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle, tells_front_from_back, to_vectors
from nengo_binloc.acoustics.head import Head
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.errors import InputError
from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.frontend.interaural import LONGEST_ITD, SLACK, TRAINING_ITD
from nengo_binloc.models.spacemap.places import differences_in, differences_of
from nengo_binloc.models.spacemap.weights import reach_for
from nengo_binloc.readout.confidence import NEAR, NEAR_LATERAL, SURE, TIE, Rivals, chance_right
from nengo_binloc.readout.model import Example, Listen, Model, highest_in
from nengo_binloc.spiking.detectors import DetectorNetwork
from nengo_binloc.spiking.direction_map import DirectionMap, PeakFit
from nengo_binloc.spiking.hearing import RATE
from nengo_binloc.tracking.estimate import Estimate

_LEAST_COHERENCE = 0.25  # of a training recording, over its channels
# The two regressions of each model's `PeakFit`, from ``python benchmarks/spacemap.py --fit``
# or ``gated.py --fit``.
_FITS = {
    "spacemap": [[3.24, -0.57, 0.63, 0.3, 0.99, 1.88], [3.64, -0.31, -0.07, -0.36, 0.91, 0.08]],
    "spacemap-small": [[-0.67, 0.23, 0.04, 0.03, 0.82, 2.61], [2.69, 0, -0.42, -0.24, 1.23, 0.74]],
    "spacemap-tiny": [[0.0] * 6, [4.91, -0.88, 0.38, 0.83, 0.27, 0.65]],  # always ambiguous
    "spacemap-gated": [[0.0] * 6, [1.04, 0.43, 0.8, 0.67, 0.05, -0.54]],  # likewise
}


class MapModel(Model):
    """A `DecisionRule` too, whose features are each place's spikes and the number of frames."""

    hears_arrays = False
    places: np.ndarray
    reading: ClassVar[Mapping[str, Any]]  # the settings of its `DirectionMap`
    credits = (
        "The model's settings were chosen on speech from LibriSpeech (Vassil Panayotov; CC BY 4.0)."
    )
    shapes: ClassVar = {
        **Model.shapes,
        "direction": ("places",),  # that each stands for
        "leads": ("places", "channels"),  # their ITDs, s
    }

    def __init__(self, params: Any, tuning: Mapping[str, np.ndarray]) -> None:
        super().__init__(params, tuning)
        self._direction = direction = tuning["direction"].astype(int)
        if not 0 <= direction.min() <= direction.max() < len(self.directions):
            raise InputError(f"Each place of a {self.name} model needs one of its directions.")
        if not np.abs(np.median(tuning["leads"], axis=1)).max() <= SLACK * LONGEST_ITD:
            raise InputError(f"A spacemap model takes time differences of up to {LONGEST_ITD:g} s.")
        self.places = self._place_directions()
        has_sides = tells_front_from_back(to_vectors(*self.places.T)) and not self.lateral_only
        whole, lateral = _FITS[self.name]
        fit = PeakFit(whole, lateral, NEAR + TIE, NEAR_LATERAL + TIE, SURE if has_sides else 2)
        self.map = DirectionMap(self.places, **self.reading, fit=fit)
        self._rivals = Rivals(self.map.vectors)
        self._order = np.argsort(direction, kind="stable")
        placed, self._firsts = np.unique(direction[self._order], return_index=True)
        # A direction without a place has the activation of the nearest lateral angle with one.
        laterals = lateral_angle(*self.directions.T)
        self._shown = np.searchsorted(placed, np.arange(len(laterals)))
        for lacking in np.setdiff1d(np.arange(len(laterals)), placed):
            self._shown[lacking] = np.abs(laterals[placed] - laterals[lacking]).argmin()

    def _place_directions(self) -> np.ndarray:
        return self.directions[self._direction]

    @classmethod
    @abstractmethod
    def _tuned(
        cls,
        params: Any,
        directions: np.ndarray,
        frequencies: np.ndarray,
        differences: Sequence[np.ndarray],
    ) -> Self:
        """From (2, directions), and their ITDs in samples and ILDs in dB, by channel."""

    @classmethod
    def _cochlea(cls, params: Any, highest: float) -> np.ndarray:
        """The frequencies at which its places' differences are measured."""
        return erb_space(params.low, min(params.high, highest), params.channels)

    @classmethod
    def from_head(cls, params: Any, head: Head, highest: float) -> Self:
        frequencies = cls._cochlea(params, highest)
        directions = np.array([head.azimuth, head.elevation])
        return cls._tuned(params, directions, frequencies, differences_of(head, frequencies))

    @classmethod
    def from_examples(cls, params: Any, examples: Sequence[Example], listen: Listen) -> Self:
        highest = highest_in(examples)
        frequencies = cls._cochlea(params, highest)
        reach = reach_for(TRAINING_ITD * RATE, frequencies)
        network, found = DetectorNetwork("spacemap's detectors", frequencies, reach, 0), []
        with network:
            network.count("time", network.time_detectors)
            network.count("level", network.level_detectors)
        for example in examples:
            time = level = np.zeros(())
            for counts in (c for each in example.recordings for c in listen(network, each)):
                time, level = time + counts["time"].sum(0), level + counts["level"].sum(0)
            *differences, coherence = differences_in(time, level, frequencies, reach)
            if coherence < _LEAST_COHERENCE:
                raise example.unheard()
            found.append(differences)
        directions = np.array([(example.azimuth, example.elevation) for example in examples]).T
        return cls._tuned(params, directions, frequencies, list(np.swapaxes(found, 0, 1)))

    def features(self, counts: Counts, channels: int) -> np.ndarray:
        maps = counts["map"].reshape(len(counts["map"]), -1, len(self.places))
        return np.concatenate([maps, np.ones_like(maps[..., :1])], axis=2)

    def activation(self, features: np.ndarray) -> np.ndarray:
        greatest = np.maximum.reduceat(features[..., 0, self._order], self._firsts, axis=-1)
        return greatest[..., self._shown]

    def estimate(self, features: np.ndarray) -> Estimate | None:
        if not self.map.is_heard(counts := features[0, :-1], features[0, -1]):
            return None
        fit, index = cast(PeakFit, self.map.fit), int(self._direction[counts.argmax()])
        signs = self.clarity(features)
        confidence = chance_right([fit.direction, fit.lateral], signs, False, fit.sure)
        return Estimate(index, *self.map.peak(counts), *confidence, chance=confidence[0])

    def clarity(self, features: np.ndarray) -> list[float]:
        """What `estimate` computes its confidence from."""
        counts, frames = features[0, :-1], features[0, -1]
        rivals = -np.array(self._rivals.least(-counts, best := int(counts.argmax()), 0))
        fit = cast(PeakFit, self.map.fit)
        return fit.signs(counts[best], rivals, frames, self.map.vectors[best, 1])

    def direction_map(self, voice: bool = False) -> DirectionMap:
        return self.map
