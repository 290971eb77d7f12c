"""The three maps. Their readouts count the map's spikes, and take their peaks."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.directions import (
    lateral_angle,
    tells_front_from_back,
    to_vectors,
)
from nengo_binloc.errors import InputError
from nengo_binloc.models.spacemap import designs
from nengo_binloc.models.spacemap.base import MapModel
from nengo_binloc.models.spacemap.compact import CompactNetwork, wired
from nengo_binloc.models.spacemap.network import SpaceMapNetwork
from nengo_binloc.models.spacemap.params import (
    SmallSpaceMapParams,
    SpaceMapParams,
    TinySpaceMapParams,
)
from nengo_binloc.models.spacemap.places import (
    Places,
    horizontal_grid,
)
from nengo_binloc.models.spacemap.weights import Table, Wiring
from nengo_binloc.readout.readout import Readout, Span, Task, WeightedFrames
from nengo_binloc.readout.summing import Stream, SummingReadout
from nengo_binloc.spiking.direction_map import ALL, NEW
from nengo_binloc.spiking.hearing import RATE

_SAME_SIDE = 5.0  # degrees of lateral angle
# The peak of all sound is a background if the new map's spikes there are fewer than these shares
# of the new map's own peak and of that of all sound. With fewer than _FLUTTER it is steady, too.
_RIVAL, _BACKGROUND, _FLUTTER = 0.9, 0.28, 0.02
# A recording often starts with the click of the button that started it. In one that is long enough
# to do without them, the first frames are not new.
_HANDLED, _LONG_ENOUGH = 20, 150  # frames


class _MapReadout(SummingReadout):
    """The two maps as layers, and a third with the new map's mean over the frames just before."""

    context = 70  # frames: longer than a syllable
    span = 500

    def __init__(self, task: Task, model: MapModel) -> None:
        super().__init__(task, model)
        self._map, self._lateral = model.map, lateral_angle(*model.places.T)

    def weigh(self, frames: np.ndarray, span: Span) -> WeightedFrames:
        maps = frames[: span.stop].copy()
        if span.opening and len(frames) >= _LONG_ENOUGH:
            maps[:_HANDLED, NEW, :-1] = 0
        before = maps[: span.start, NEW].sum(axis=0) / self.context
        own = maps[span.start :]
        layers = np.concatenate([own, np.tile(before, (len(own), 1, 1))], axis=1)
        return WeightedFrames(layers[:, :, None])

    def streams(self, layers: np.ndarray) -> list[Stream]:
        """The map of all sound comes first, unless its peak is a background to something new."""
        whole, new, before = layers[:, 0, :-1]
        near = np.abs(self._lateral - self._lateral[whole.argmax()]) <= _SAME_SIDE
        there = new[near].max()
        background = there < min(_RIVAL * new.max(), _BACKGROUND * whole.max())
        if self._map.is_heard(new) and (background or not self._map.is_heard(whole)):
            return [Stream(NEW, layers[NEW]), Stream(ALL, layers[ALL], steady=True)]
        steady = max(there, before[near].max()) < _FLUTTER * whole.max()
        return [Stream(ALL, layers[ALL], bool(steady))]


class _CompactReadout(SummingReadout):
    """Each map is a layer, and they are read as exported code reads them."""

    def __init__(self, task: Task, model: MapModel) -> None:
        super().__init__(task, model)
        self._map = model.map

    def weigh(self, frames: np.ndarray, span: Span) -> WeightedFrames:
        return WeightedFrames(frames[span.start : span.stop, :, None])

    def streams(self, layers: np.ndarray) -> list[Stream]:
        if self._map.first(layers[:, 0, :-1]) == NEW:
            return [Stream(NEW, layers[NEW]), Stream(ALL, layers[ALL], steady=True)]
        return [Stream(ALL, layers[ALL])]


class SpaceMapModel(MapModel):
    name = "spacemap"
    params_type = SpaceMapParams
    neurons_per_pair = 1
    reading: ClassVar = {"rival": _RIVAL}
    shapes: ClassVar = {
        **MapModel.shapes,
        "levels": ("places", "channels"),  # dB
        "synapses": ("synapses", 2),  # from a band neuron to one of the map
        "weights": ("synapses",),
    }

    def __init__(self, params: SpaceMapParams, tuning: Mapping[str, np.ndarray]) -> None:
        super().__init__(params, tuning)
        places = Places(self._direction, tuning["leads"] * RATE, tuning["levels"])
        self._wiring = Wiring(params, self.frequencies, places)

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
        tuning = _placed(directions, frequencies, places) | {"levels": places.levels}
        return cls(params, tuning | _kept(table))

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

    def open_readout(self, task: Task) -> Readout:
        return _MapReadout(task, self)

    def _table(self) -> Table:
        pre, post = self.tuning["synapses"].astype(int).T
        return Table(pre, post, self.tuning["weights"])


class SmallSpaceMapModel(MapModel):
    name = "spacemap-small"
    params_type: ClassVar[type] = SmallSpaceMapParams
    design: ClassVar = designs.SMALL
    reading = design.reading

    def __init__(self, params: SmallSpaceMapParams, tuning: Mapping[str, np.ndarray]) -> None:
        super().__init__(params, tuning)
        if "weights" not in tuning:  # it is new, or from a file that holds only its places
            self.tuning |= wired(self.design, self.frequencies, tuning["leads"], params.rate)

    @classmethod
    def _tuned(
        cls,
        params: SmallSpaceMapParams,
        directions: np.ndarray,
        frequencies: np.ndarray,
        differences: Sequence[np.ndarray],
    ) -> Self:
        vectors, lateral = to_vectors(*directions), lateral_angle(*directions)
        kept = np.arange(len(lateral))
        if cls.lateral_only or not tells_front_from_back(vectors):
            kept = horizontal_grid(vectors, params.spacing)
        places = Places.of(differences[0][kept], differences[1][kept], lateral[kept], most=3)
        places = places._replace(direction=kept[places.direction])
        return cls(params, _placed(directions, frequencies, places))

    def network(self, seed: int) -> CompactNetwork:
        return CompactNetwork(self.design, self.tuning, self.params.rate, seed)

    def open_readout(self, task: Task) -> Readout:
        return _CompactReadout(task, self)


class TinySpaceMapModel(SmallSpaceMapModel):
    name = "spacemap-tiny"
    params_type = TinySpaceMapParams
    design = designs.TINY
    reading = design.reading
    lateral_only = True


def _placed(
    directions: np.ndarray, frequencies: np.ndarray, places: Places
) -> dict[str, np.ndarray]:
    tuning = {"azimuth": directions[0], "elevation": directions[1], "frequencies": frequencies}
    return tuning | {"direction": places.direction, "leads": places.itd_samples / RATE}


def _kept(table: Table) -> dict[str, np.ndarray]:
    return {"synapses": np.column_stack([table.pre, table.post]), "weights": table.weight}
