"""The readout of every model but duplex: frames are added up, and a decision rule reads the sum.

A model may keep what is new and what is steady in two layers, which are searched in turn.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from nengo_binloc.acoustics.bearings import APART
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.readout.divisions import divisions
from nengo_binloc.readout.readout import (
    Correction,
    EvidenceSum,
    Readout,
    Span,
    Task,
    WeightedFrames,
)
from nengo_binloc.tracking.estimate import Estimate

_BIN = 5  # degrees of lateral angle
_LAYERS = 2  # that are divided between sources, at most
_LEAST_GAIN = 0.07  # for `divisions`; echoes and noise add less


class DecisionRule(Protocol):
    """How summed spike counts choose one of the (directions, 2): by Bayes's rule, or a paper's."""

    directions: np.ndarray

    def features(self, counts: Counts, channels: int) -> np.ndarray:
        """Turn counts into (frames, channels, features), each frame from its own counts alone.

        Only the first ``channels`` channels hold sound, and the others must add nothing.
        """

    def activation(self, features: np.ndarray) -> np.ndarray:
        """Each direction's evidence: from (..., channels, features) to (..., directions)."""

    def estimate(self, features: np.ndarray) -> Estimate | None:
        """The answer for summed (channels, features); None if the ears heard nothing in common."""


class Stream(NamedTuple):
    """Summed ``features`` to look for sources in. The frames of ``layer`` tell several apart."""

    layer: int
    features: np.ndarray
    steady: bool = False


class SummingReadout(Readout):
    """Its weighted frames are (frames, layers, channels, features), by default with one layer.

    Attributes
    ----------
    laterals, members
        Lateral angles a few degrees apart, and the index among them of each of the directions.
    """

    def __init__(self, task: Task, rule: DecisionRule) -> None:
        super().__init__(task)
        self.rule = rule
        bins = np.rint(lateral_angle(*rule.directions.T) / _BIN)
        bins, self.members = np.unique(bins, return_inverse=True)
        self.laterals = _BIN * bins

    def decode(self, counts: Counts) -> np.ndarray:
        return self.rule.features(counts, self.task.channels)

    def weigh(self, frames: np.ndarray, span: Span) -> WeightedFrames:
        return WeightedFrames(frames[span.start : span.stop, None])

    def streams(self, layers: np.ndarray) -> list[Stream]:
        """Where to look for sources, in order, given the summed (layers, channels, features)."""
        return [Stream(0, layers[0])]

    def new_sum(self) -> EvidenceSum:
        return _FeatureSum(self)


class _FeatureSum(EvidenceSum):
    """For several sources, frames are also added up by the lateral angle that they fit best."""

    def __init__(self, readout: SummingReadout) -> None:
        self._readout, self._rule = readout, readout.rule
        self._most = readout.task.request.sought
        self._total = np.zeros(())
        self._parts: dict[tuple[int, int], np.ndarray] = {}  # by layer and lateral angle
        self._heights = np.zeros((_LAYERS, len(readout.laterals)))  # of those frames' activations

    def add(self, frames: WeightedFrames) -> None:
        own = frames.frames
        self._total = self._total + own.sum(axis=0, dtype=float)
        for layer in range(min(own.shape[1], _LAYERS) if self._most > 1 else 0):
            activation = self._rule.activation(own[:, layer])
            best = self._readout.members[activation.argmax(axis=1)]
            np.add.at(self._heights[layer], best, activation.max(axis=1) - activation.mean(axis=1))
            for n in np.unique(best).tolist():
                part = own[best == n, layer].sum(axis=0, dtype=float)
                self._parts[layer, n] = part + self._parts.get((layer, n), 0)

    def features(self, correction: Correction) -> np.ndarray:
        return self._readout.streams(self._total)[0].features

    def sources(self, correction: Correction) -> tuple[list[Estimate], np.ndarray]:
        found: list[Estimate] = []
        for stream in self._readout.streams(self._total):
            if not found:
                activation = self._rule.activation(stream.features)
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
        if not (whole := self._rule.estimate(stream.features)):
            return []
        laterals = self._readout.laterals
        closeness = np.maximum(1 - np.abs(laterals[:, None] - laterals) / APART, 0)
        fits, found = self._heights[stream.layer, :, None] * closeness, [whole]
        for owners, _ in itertools.islice(divisions(fits, laterals, _LEAST_GAIN), self._most - 1):
            several: list[Estimate] = []
            for source in range(owners.max() + 1):
                parts = (
                    self._parts[stream.layer, n] for n in np.flatnonzero(owners == source).tolist()
                )
                estimate = self._rule.estimate(sum(parts, 0 * stream.features))
                several += [estimate] if estimate and _apart(estimate, several) else []
            found = several if len(several) > len(found) else found
        return found


def _apart(estimate: Estimate, others: list[Estimate]) -> bool:
    return all(abs(estimate.lateral - other.lateral) >= APART for other in others)
