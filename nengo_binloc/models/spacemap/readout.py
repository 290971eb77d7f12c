"""The spacemap model. Its readout counts the spikes of the map, and takes their peaks."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.directions import (
    from_vectors,
    lateral_angle,
    tells_front_from_back,
    to_vectors,
)
from nengo_binloc.acoustics.head import Head
from nengo_binloc.backends.protocol import Counts, FrameSession
from nengo_binloc.errors import InputError
from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.frontend.interaural import LONGEST_ITD, SLACK, TRAINING_ITD
from nengo_binloc.localizer.confidence import Rivals
from nengo_binloc.localizer.evidence import Attention, Request, Span, Weighed
from nengo_binloc.localizer.model import Example, Listen, Model, highest_in
from nengo_binloc.localizer.summing import Stream
from nengo_binloc.models.spacemap.network import SpaceMapNetwork
from nengo_binloc.models.spacemap.params import SpaceMapParams
from nengo_binloc.models.spacemap.peaks import Clarity, summit
from nengo_binloc.models.spacemap.places import Places, differences_in, differences_of
from nengo_binloc.models.spacemap.weights import Table, Wiring, reach_for
from nengo_binloc.spiking.detectors import DetectorNetwork
from nengo_binloc.spiking.hearing import RATE
from nengo_binloc.tracking.estimate import Estimate

ALL, NEW = range(2)  # the two maps
_LEAST_COHERENCE = 0.25  # of a training recording, over its channels
# Unrelated noise, in the tuning half, left no peak that was _HEARD standard deviations of a count
# above _UNEVEN times the map's mean. Its spikes come in bursts, which count as _BURST more.
_HEARD, _UNEVEN, _BURST = 5.0, 1.3, 4.0
_SAME_SIDE = 5.0  # degrees of lateral angle
# The peak of all sound is a background if the new map's spikes there are fewer than these shares
# of the new map's own peak and of that of all sound. With fewer than _FLUTTER it is steady, too.
_RIVAL, _BACKGROUND, _FLUTTER = 0.9, 0.28, 0.02
# A recording often starts with the click of the button that started it. In one that is long enough
# to do without them, the first frames are not new.
_HANDLED, _LONG_ENOUGH = 20, 150  # frames


class _Maps(Attention):
    """The two maps as layers, and a third with the new map's mean over the frames just before."""

    context = 70  # frames: longer than a syllable
    span = 500

    def weigh(self, frames: np.ndarray, span: Span) -> Weighed:
        maps = frames[: span.stop].copy()
        if span.opening and len(frames) >= _LONG_ENOUGH:
            maps[:_HANDLED, NEW, :-1] = 0
        before = maps[: span.start, NEW].sum(axis=0) / self.context
        own = maps[span.start :]
        layers = np.concatenate([own, np.tile(before, (len(own), 1, 1))], axis=1)
        return Weighed(layers[:, :, None])


class SpaceMapModel(Model):
    """Its features are each place's spikes, and then the number of frames."""

    name = "spacemap"
    places: np.ndarray
    params_type = SpaceMapParams
    neurons_per_pair = 1
    shapes: ClassVar = {
        **Model.shapes,
        "direction": ("places",),
        "leads": ("places", "channels"),  # s
        "levels": ("places", "channels"),  # dB
        "synapses": ("synapses", 2),  # from a band neuron to one of the map
        "weights": ("synapses",),
    }

    def __init__(self, params: SpaceMapParams, tuning: Mapping[str, np.ndarray]) -> None:
        super().__init__(params, tuning)
        direction = tuning["direction"].astype(int)
        if not np.array_equal(np.unique(direction), np.arange(len(self.directions))):
            raise InputError("Each direction of a spacemap model needs a place on the map.")
        if not np.abs(np.median(tuning["leads"], axis=1)).max() <= SLACK * LONGEST_ITD:
            raise InputError(f"A spacemap model takes time differences of up to {LONGEST_ITD:g} s.")
        places = Places(direction, tuning["leads"] * RATE, tuning["levels"])
        self._wiring = Wiring(params, self.frequencies, places)
        self.places = self.directions[direction]
        self._vectors, self._lateral = to_vectors(*self.places.T), lateral_angle(*self.places.T)
        self._rivals = Rivals(self._vectors)
        self._lateral_only = not tells_front_from_back(self._vectors)
        self._by_direction = np.argsort(direction, kind="stable")
        self._firsts = np.searchsorted(direction[self._by_direction], np.unique(direction))

    @classmethod
    def _tuned(
        cls,
        params: SpaceMapParams,
        directions: np.ndarray,
        frequencies: np.ndarray,
        differences: Sequence[np.ndarray],
    ) -> Self:
        places = Places.of(differences[0], differences[1], lateral_angle(*directions))
        table = Wiring(params, frequencies, places).onto_the_map()
        tuning = {"azimuth": directions[0], "elevation": directions[1], "frequencies": frequencies}
        return cls(
            params, tuning | places._asdict() | {"leads": places.leads / RATE} | _kept(table)
        )

    @classmethod
    def from_head(cls, params: SpaceMapParams, head: Head, highest: float) -> Self:
        frequencies = erb_space(params.low, min(params.high, highest), params.channels)
        directions = np.array([head.azimuth, head.elevation])
        return cls._tuned(params, directions, frequencies, differences_of(head, frequencies))

    @classmethod
    def from_examples(
        cls, params: SpaceMapParams, examples: Sequence[Example], listen: Listen
    ) -> Self:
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

    @property
    def weights(self) -> np.ndarray:
        """From the band neurons onto the map, (2 * places, band neurons), in spikes for a spike."""
        matrix = np.zeros((2 * self._wiring.size, self._wiring.rows * self._wiring.size))
        table = self._table()
        np.add.at(matrix, (table.post, table.pre), table.weight)
        return matrix

    def with_weights(self, weights: ArrayLike) -> Self:
        """The same model with other `weights`. A weight of 0 is no synapse."""
        matrix, shape = np.asarray(weights, dtype=float), self.weights.shape
        if matrix.shape != shape or not np.isfinite(matrix).all() or not matrix.any():
            raise InputError(f"The map's weights must be finite, not all 0, and of shape {shape}.")
        post, pre = np.nonzero(matrix)
        return type(self)(self.params, self.tuning | _kept(Table(pre, post, matrix[post, pre])))

    def network(self, seed: int) -> SpaceMapNetwork:
        return SpaceMapNetwork(self._wiring, self._table(), seed)

    def features(self, counts: Counts, channels: int) -> np.ndarray:
        maps = counts["map"].reshape(-1, 2, len(self.places))
        return np.pad(maps, [(0, 0), (0, 0), (0, 1)], constant_values=1)

    def attention(self, channels: int, request: Request, stage: FrameSession | None) -> Attention:
        return _Maps()

    def activation(self, features: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(features[..., 0, self._by_direction], self._firsts, axis=-1)

    def estimate(self, features: np.ndarray) -> Estimate | None:
        if not _heard(counts := features[0, :-1]):
            return None
        azimuth, elevation = map(float, from_vectors(summit(counts, self._vectors)))
        index = int(self._wiring.places.direction[counts.argmax()])
        confidence = self.clarity(features).confidence(self._lateral_only)
        return Estimate(index, azimuth, elevation, *confidence, chance=confidence[0])

    def streams(self, layers: np.ndarray) -> list[Stream]:
        """The map of all sound comes first, unless its peak is a background to something new."""
        whole, new, before = layers[:, 0, :-1]
        near = np.abs(self._lateral - self._lateral[whole.argmax()]) <= _SAME_SIDE
        there = new[near].max()
        background = there < min(_RIVAL * new.max(), _BACKGROUND * whole.max())
        if _heard(new) and (background or not _heard(whole)):
            return [Stream(NEW, layers[NEW]), Stream(ALL, layers[ALL], steady=True)]
        steady = max(there, before[near].max()) < _FLUTTER * whole.max()
        return [Stream(ALL, layers[ALL], bool(steady))]

    def clarity(self, features: np.ndarray) -> Clarity:
        """What `estimate` computes its confidence from."""
        return Clarity.of(features[0, :-1], features[0, -1], self._rivals)

    def _table(self) -> Table:
        pre, post = self.tuning["synapses"].astype(int).T
        return Table(pre, post, self.tuning["weights"])


def _heard(counts: np.ndarray) -> bool:
    return bool(counts.max() > _UNEVEN * counts.mean() + _HEARD * np.sqrt(counts.mean() + _BURST))


def _kept(table: Table) -> dict[str, np.ndarray]:
    return {"synapses": np.column_stack([table.pre, table.post]), "weights": table.weight}
