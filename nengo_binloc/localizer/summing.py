"""Finding sources in a plain sum of frames, as every model but duplex does.

A model may keep what is new and what is steady in two layers, which are searched in turn.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.localizer.evidence import Tally, Weighed
from nengo_binloc.tracking.estimate import APART, Estimate
from nengo_binloc.tracking.peaks import divisions

_BIN = 5  # degrees of lateral angle
_LAYERS = 2  # that are divided between sources, at most
_LEAST_GAIN = 0.07  # for `divisions`; echoes and noise add less


class Stream(NamedTuple):
    """Summed ``features`` to look for sources in. The frames of ``layer`` tell several apart."""

    layer: int
    features: np.ndarray
    steady: bool = False


class Summed(Protocol):
    """What a `SumTally` needs of a `Model`."""

    def activation(self, features: np.ndarray) -> np.ndarray: ...

    def estimate(self, features: np.ndarray) -> Estimate | None: ...

    def streams(self, layers: np.ndarray) -> list[Stream]: ...


def lateral_bins(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ``laterals`` and ``members`` of a `SumTally`, for a model's (directions, 2)."""
    bins, members = np.unique(np.rint(lateral_angle(*directions.T) / _BIN), return_inverse=True)
    return _BIN * bins, members


class SumTally(Tally):
    """For several sources, frames are also added up by which of the ``laterals`` they fit best.

    ``members`` says which of those each of the model's directions belongs to.
    """

    def __init__(self, model: Summed, laterals: np.ndarray, members: np.ndarray, most: int) -> None:
        self._model, self._laterals, self._members, self._most = model, laterals, members, most
        self._total, self._parts = np.zeros(()), dict[tuple[int, int], np.ndarray]()
        self._heights = np.zeros((_LAYERS, len(laterals)))  # of those frames' activations

    def add(self, frames: Weighed, chosen: np.ndarray | None = None) -> None:
        own = frames.of(chosen)
        self._total = self._total + own.sum(axis=0, dtype=float)
        for layer in range(min(own.shape[1], _LAYERS) if self._most > 1 else 0):
            activation = self._model.activation(own[:, layer])
            best = self._members[activation.argmax(axis=1)]
            np.add.at(self._heights[layer], best, activation.max(axis=1) - activation.mean(axis=1))
            for n in np.unique(best).tolist():
                part = own[best == n, layer].sum(axis=0, dtype=float)
                self._parts[layer, n] = part + self._parts.get((layer, n), 0)

    def features(self) -> np.ndarray:
        return self._model.streams(self._total)[0].features

    def sources(self) -> tuple[list[Estimate], np.ndarray]:
        found: list[Estimate] = []
        for stream in self._model.streams(self._total):
            if not found:
                activation = self._model.activation(stream.features)
            for estimate in self._estimates(stream):
                if stream.steady:  # a further source of an earlier stream may be this one's flutter
                    found[1:] = [
                        each for each in found[1:] if each.steady or _apart(each, [estimate])
                    ]
                if _apart(estimate, found):
                    found.append(replace(estimate, steady=stream.steady))
            if found and self._most == 1:
                break
        return found, activation

    def _estimates(self, stream: Stream) -> list[Estimate]:
        # Frames picked for agreeing look coherent even in noise: the whole must be heard first.
        if not (whole := self._model.estimate(stream.features)):
            return []
        nearness = np.maximum(1 - np.abs(self._laterals[:, None] - self._laterals) / APART, 0)
        fits, found = self._heights[stream.layer, :, None] * nearness, [whole]
        for owners, _ in itertools.islice(
            divisions(fits, self._laterals, _LEAST_GAIN), self._most - 1
        ):
            several: list[Estimate] = []
            for source in range(owners.max() + 1):
                parts = (
                    self._parts[stream.layer, n] for n in np.flatnonzero(owners == source).tolist()
                )
                estimate = self._model.estimate(sum(parts, 0 * stream.features))
                several += [estimate] if estimate and _apart(estimate, several) else []
            found = several if len(several) > len(found) else found
        return found


def _apart(estimate: Estimate, others: list[Estimate]) -> bool:
    return all(abs(estimate.lateral - other.lateral) >= APART for other in others)
