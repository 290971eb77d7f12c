"""What the maps share: their places, from a head or from recordings, and reading their peak."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle, tells_front_from_back
from nengo_binloc.acoustics.head import Head
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.errors import InputError
from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.frontend.interaural import LONGEST_ITD, SLACK, TRAINING_ITD
from nengo_binloc.models.spacemap.clarity import WEIGHTS, Clarity
from nengo_binloc.models.spacemap.places import differences_in, differences_of
from nengo_binloc.models.spacemap.weights import reach_for
from nengo_binloc.readout.confidence import Rivals, chance_right
from nengo_binloc.readout.model import Example, Listen, Model, highest_in
from nengo_binloc.spiking.detectors import DetectorNetwork
from nengo_binloc.spiking.hearing import RATE
from nengo_binloc.tracking.estimate import Estimate

_LEAST_COHERENCE = 0.25  # of a training recording, over its channels


class MapModel(Model):
    """A `DecisionRule` too, whose features are each place's spikes and the number of frames."""

    hears_arrays = False
    places: np.ndarray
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
        self.places = self.directions[direction]
        self.map = self.direction_map()
        self._rivals = Rivals(self.map.vectors)
        self._order = np.argsort(direction, kind="stable")
        placed, self._firsts = np.unique(direction[self._order], return_index=True)
        # A direction without a place has the activation of the nearest lateral angle with one.
        laterals = lateral_angle(*self.directions.T)
        self._shown = np.searchsorted(placed, np.arange(len(laterals)))
        for lacking in np.setdiff1d(np.arange(len(laterals)), placed):
            self._shown[lacking] = np.abs(laterals[placed] - laterals[lacking]).argmin()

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
    def from_head(cls, params: Any, head: Head, highest: float) -> Self:
        frequencies = erb_space(params.low, min(params.high, highest), params.channels)
        directions = np.array([head.azimuth, head.elevation])
        return cls._tuned(params, directions, frequencies, differences_of(head, frequencies))

    @classmethod
    def from_examples(cls, params: Any, examples: Sequence[Example], listen: Listen) -> Self:
        highest = highest_in(examples)
        frequencies = erb_space(params.low, min(params.high, highest), params.channels)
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
        if not self.map.is_heard(counts := features[0, :-1]):
            return None
        lateral_only = self.lateral_only or not tells_front_from_back(self.map.vectors)
        confidence = chance_right(WEIGHTS[self.name], self.clarity(features), lateral_only)
        index = int(self._direction[counts.argmax()])
        return Estimate(index, *self.map.peak(counts), *confidence, chance=confidence[0])

    def clarity(self, features: np.ndarray) -> Clarity:
        """What `estimate` computes its confidence from."""
        return Clarity.of(features[0, :-1], features[0, -1], self._rivals)
