"""A model for two microphones, applied to the pairs of an array."""

import functools
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.array_geometry import WIDEST, ArrayGeometry, Shape
from nengo_binloc.acoustics.bearings import LATERAL, Bearings
from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.acoustics.directions import from_vectors
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND, microphone_pair
from nengo_binloc.acoustics.head import MOST_RECEIVERS, Head, is_array
from nengo_binloc.acoustics.microphone_array import array_of
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.readout.array.array_sum import ArraySum
from nengo_binloc.readout.array.pair_evidence import PairEvidence
from nengo_binloc.readout.array.steering import FINE, Steering
from nengo_binloc.readout.array.votes import Voter
from nengo_binloc.readout.model import Model
from nengo_binloc.readout.readout import EvidenceSum, Readout, Task, WeightedFrames
from nengo_binloc.spiking.hearing import RATE, HearingNetwork

PREFIX = "array."  # before the names of the geometry's arrays, in `Model.tuning`
_ARRAYS = "positions", "skews", "measured", "residuals"
_SLACK = 1.3  # times the longest delay that the geometry gives, for a microphone that is misplaced


def spacing_for(geometry: ArrayGeometry) -> float:
    """That of two bare microphones, in metres, whose delays cover those of all its pairs."""
    arrivals = geometry.arrivals(geometry.grid(*FINE)).T
    longest = np.abs(np.subtract(*arrivals[geometry.pairs.T])).max()
    return round(float(_SLACK * SPEED_OF_SOUND * longest), 3)


def pair_head(geometry: ArrayGeometry) -> Head:
    """What the model of an array's pairs is tuned to."""
    return microphone_pair(spacing_for(geometry), RATE, widest=2 * WIDEST)


class ArrayModel(Model):
    """The model ``pair``, which is tuned to the `pair_head`, for an array with this ``geometry``.

    It has the name, the parameters and the frequencies of that model.
    """

    def __init__(self, pair: Model, geometry: ArrayGeometry) -> None:
        azimuth, elevation = np.round(from_vectors(geometry.grid(*FINE)), 6) + 0.0
        angles = {"azimuth": azimuth, "elevation": elevation}
        super().__init__(pair.params, angles | {"frequencies": pair.frequencies})
        self.pair, self.geometry, self._spacing = pair, geometry, spacing_for(geometry)
        vars(self).update(name=pair.name, tells_voice=pair.tells_voice)
        vars(self).update(lateral_only=geometry.shape in (Shape.LINE, Shape.UPRIGHT))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.pair, self.geometry)

    @property
    def stored(self) -> dict[str, np.ndarray]:
        """The arrays of a saved file: the pair's tuning, and the geometry."""
        channels = self.geometry.channels
        own = {name: getattr(self.geometry, name) for name in _ARRAYS}
        own |= {"channels": np.array(channels.channels), "width": np.array(channels.width)}
        return self.pair.tuning | {PREFIX + name: array for name, array in own.items()}

    @classmethod
    def from_stored(cls, kind: type[Model], params: Any, arrays: Mapping[str, np.ndarray]) -> Self:
        """The inverse of `stored`. It raises `ValueError` if the arrays do not fit each other."""
        positions, skews, measured, residuals = (arrays[PREFIX + name] for name in _ARRAYS)
        channels = ChannelMap(
            tuple(map(int, arrays[f"{PREFIX}channels"])), int(arrays[f"{PREFIX}width"])
        )
        count = len(channels)
        if (
            not kind.hears_arrays
            or not 3 <= count <= MOST_RECEIVERS
            or (positions.shape, skews.shape, measured.shape[1:]) != ((count, 3), (count,), (3,))
            or residuals.size != len(measured) * count
            or np.any(np.diff([-1, *channels, channels.least_width]) <= 0)
        ):
            raise ValueError("the arrays of its geometry do not fit each other")
        tuning = {name: array for name, array in arrays.items() if not name.startswith(PREFIX)}
        geometry = ArrayGeometry(positions, skews, channels, measured, residuals)
        if not 0 < spacing_for(geometry) <= 2 * WIDEST:
            raise ValueError("its geometry is out of range")
        return cls(kind(params, tuning), geometry)

    def network(self, seed: int) -> HearingNetwork:
        return self.pair.network_for_pairs(seed, self.geometry.pairs, self._spacing)

    def open_readout(self, task: Task) -> Readout:
        evidence = self.pair.open_pair_evidence(task, self.geometry.pairs, self._spacing)
        return ArrayReadout(task, evidence, _steering(self.geometry, evidence.delays.tobytes()))

    def with_gate(self, path: PathLike) -> Self:
        return type(self)(self.pair.with_gate(path), self.geometry)


@functools.lru_cache(8)
def _steering(geometry: ArrayGeometry, delays: bytes) -> Steering:
    return Steering(geometry, np.frombuffer(delays))


def geometry_in(model: Model) -> ArrayGeometry | None:
    """That of a model for an array; None for two ears."""
    return model.geometry if isinstance(model, ArrayModel) else None


def head_for(model: Model, given: Head) -> Head:
    """The ``given`` head, unless that has two ears and the model is for an array."""
    if isinstance(model, ArrayModel) and not is_array(given):
        return array_of(model.geometry, "the model's array")
    return given


def bearings_of(model: Model) -> Bearings:
    """Those by which its sources are told apart."""
    return model.geometry.bearings if isinstance(model, ArrayModel) else LATERAL


def channels_of(model: Model) -> ChannelMap | None:
    """Where an array's microphones are in a recording; None for two ears."""
    return model.geometry.channels if isinstance(model, ArrayModel) else None


class ArrayReadout(Readout):
    """Its frames are those of a `Voter`."""

    def __init__(self, task: Task, evidence: PairEvidence, steering: Steering) -> None:
        super().__init__(task)
        self.bearings = steering.geometry.bearings
        self._evidence, self._steering = evidence, steering
        self._voter = Voter(evidence, steering)

    def decode(self, counts: Counts) -> np.ndarray:
        return self._voter.frames(self._evidence.cues(counts))

    def new_sum(self) -> EvidenceSum:
        return ArraySum(self._evidence, self._steering, self._voter, self.task.request)

    def alike(self, a: WeightedFrames, b: WeightedFrames) -> bool:
        return self._evidence.alike(self._voter.cues_in(a.total), self._voter.cues_in(b.total))
