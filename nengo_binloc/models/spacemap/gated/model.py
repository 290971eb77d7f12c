"""The gated map as a model: its places, its gate, and the reading of its two maps."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import resources
from typing import Self, cast

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.models.spacemap.base import MapModel
from nengo_binloc.models.spacemap.gated.design import (
    FREQUENCIES,
    NEURONS,
    READINGS,
    SHARPNESS,
    sines_of,
)
from nengo_binloc.models.spacemap.gated.network import GatedNetwork
from nengo_binloc.models.spacemap.gated.places import leads_of
from nengo_binloc.models.spacemap.gated.weights import built_in, read_gate
from nengo_binloc.models.spacemap.gated.wiring import Lags
from nengo_binloc.models.spacemap.params import GatedSpaceMapParams
from nengo_binloc.readout.confidence import logistic
from nengo_binloc.readout.readout import Readout, Task
from nengo_binloc.readout.summing import SummingReadout
from nengo_binloc.spiking.direction_map import DirectionMap, PeakFit
from nengo_binloc.spiking.hearing import RATE
from nengo_binloc.tracking.estimate import Estimate

_VOICE = "voice map"
_VOICE_FIT = [-1.04, 0.86, 0.84, 0.59, -0.02, -0.23]  # from ``benchmarks/gated.py --fit``
_BESIDE = 0.18  # the sine of 10 degrees


class GatedSpaceMapModel(MapModel):
    """Its features are the counts of the map that is read, and then those of the map of voices."""

    name = "spacemap-gated"
    params_type = GatedSpaceMapParams
    lateral_only = tells_voice = True
    format_version = 2
    reading = READINGS["map"]
    credits = resources.files(__package__).joinpath("data/NOTICE").read_text("utf-8")

    def __init__(self, params: GatedSpaceMapParams, tuning: Mapping[str, np.ndarray]) -> None:
        super().__init__(params, tuning)
        if {len(tuning[f"{name} bias"]) for name in READINGS} != {len(self._direction)}:
            raise ValueError("its maps do not fit its places")
        if not all(f"{name} bias" in tuning for name in NEURONS):
            raise ValueError("a population is missing")
        fit = replace(cast(PeakFit, self.map.fit), lateral=_VOICE_FIT)
        self._voices = replace(self.map, counter=_VOICE, fit=fit, **READINGS[_VOICE])

    def _place_directions(self) -> np.ndarray:
        return _directions_of(sines_of(len(self._direction)))

    @classmethod
    def _cochlea(cls, params: GatedSpaceMapParams, highest: float) -> np.ndarray:
        return np.unique(np.minimum(FREQUENCIES, highest))

    @classmethod
    def _tuned(
        cls,
        params: GatedSpaceMapParams,
        directions: np.ndarray,
        frequencies: np.ndarray,
        differences: Sequence[np.ndarray],
    ) -> Self:
        vectors = to_vectors(*directions)
        leads = leads_of(vectors, frequencies, differences[0] / RATE)
        places = to_vectors(*_directions_of(sines_of(len(leads))).T)
        nearest = np.argmin(np.abs(places[:, 1:2] - vectors[:, 1]) - 0.1 * places @ vectors.T, 1)
        tuning = {"azimuth": directions[0], "elevation": directions[1], "direction": nearest}
        tuning |= {"frequencies": FREQUENCIES, "leads": leads}
        return cls(params, tuning | Lags(leads).wiring(built_in()))

    @classmethod
    def shipped_arrays(cls) -> list[np.ndarray]:
        return list(built_in().values())

    def with_gate(self, path: PathLike) -> Self:
        wiring = Lags(self.tuning["leads"]).wiring(read_gate(path))
        return type(self)(self.params, self.tuning | wiring)

    def network(self, seed: int) -> GatedNetwork:
        return GatedNetwork(self.tuning, seed)

    @functools.cached_property
    def for_voices(self) -> Self:
        """The same model, which reads the map of voices."""
        model = type(self)(self.params, self.tuning)
        model.map = self._voices
        return model

    def open_readout(self, task: Task) -> Readout:
        return SummingReadout(task, self.for_voices if task.request.voice else self)

    def direction_map(self, voice: bool = False) -> DirectionMap:
        return self._voices if voice else self.map

    def features(self, counts: Counts, channels: int) -> np.ndarray:
        maps = np.hstack([counts[self.map.counter], counts[_VOICE]])
        return super().features({"map": maps}, channels)

    def estimate(self, features: np.ndarray) -> Estimate | None:
        if not (estimate := super().estimate(features)):
            return None
        # As in training: how far the map of voices is, there, above what it needs to be heard.
        voices, frames = features[1, :-1], features[1, -1]
        sines = sines_of(len(voices))
        there = voices[np.abs(sines - sines[features[0, :-1].argmax()]) < _BESIDE].max()
        margin = math.sqrt(there + 1) - math.sqrt(self._voices.least(voices, frames) + 1)
        return replace(estimate, voice=logistic([2 * SHARPNESS], [margin]))


def _directions_of(sines: np.ndarray) -> np.ndarray:
    return np.column_stack([np.degrees(np.arcsin(sines.clip(-1, 1))), 0 * sines])
