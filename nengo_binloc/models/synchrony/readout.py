"""Goodman and Brette's (2010) models: the answer is the direction of the most active assembly."""

import functools
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from nengo_binloc.acoustics.directions import great_circle, lateral_angle, to_vectors
from nengo_binloc.acoustics.head import Head
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.errors import InputError
from nengo_binloc.frontend.cues import Cues, best_cues, peak_gains
from nengo_binloc.models.synchrony.chance import in_synchrony, is_high_tone, synchrony_index
from nengo_binloc.models.synchrony.network import (
    AssemblyNetwork,
    IdealSynchronyNetwork,
    LearningNetwork,
    SynchronyNetwork,
    wired_cues,
)
from nengo_binloc.models.synchrony.params import (
    IdealSynchronyParams,
    SynchronyParams,
)
from nengo_binloc.readout.model import USABLE_BAND, Example, Listen, Model
from nengo_binloc.readout.readout import Readout, Task
from nengo_binloc.readout.summing import SummingReadout
from nengo_binloc.spiking.hearing import FRAME
from nengo_binloc.tracking.estimate import Estimate

_RIVAL = 45.0  # degrees; a direction this far from the best is another answer
_LEAD = 1.0  # standard deviations by which the best must beat every rival
_MEDIAN = 5.0  # degrees; this near the median plane, both ears hear the same from everywhere


class _AssemblyModel(Model):
    """The readout. A channel's features are its detectors' counts, then its mean encoder's."""

    hears_arrays = False

    @abstractmethod
    def network(self, seed: int, frame: int = FRAME) -> AssemblyNetwork:
        """A new copy of its network, which counts spikes over ``frame`` steps."""

    @functools.cached_property
    def _encoders_by_channel(self) -> tuple[np.ndarray, np.ndarray]:
        channel = self.network(0).encoder_channels
        return np.argsort(channel, kind="stable"), np.bincount(channel)

    def open_readout(self, task: Task) -> Readout:
        return SummingReadout(task, rule=self)

    def features(self, counts: Counts, channels: int) -> np.ndarray:
        frames, (order, sizes) = len(counts["detectors"]), self._encoders_by_channel
        features = np.empty((frames, len(sizes), len(self.azimuth) + 1), dtype=np.float32)
        features[..., :-1] = counts["detectors"].reshape(frames, len(sizes), -1)
        totals = np.add.reduceat(counts["encoders"][:, order], sizes.cumsum() - sizes, axis=1)
        features[..., -1] = totals / sizes
        features[:, channels:] = 0
        return features

    def activation(self, features: np.ndarray) -> np.ndarray:
        """Each assembly's spike count."""
        return features[..., :-1].sum(axis=-2)

    def estimate(self, features: np.ndarray) -> Estimate | None:
        """The confidence is the synchrony of the winning assembly's inputs, not a probability:
        0 if they coincide as often as by chance, and 1 if they always do."""
        detectors, encoders = features[:, :-1], features[:, -1]
        heard = self.params, self.frequencies, detectors, encoders
        tone = is_high_tone(*heard)
        if not (tone or in_synchrony(*heard)):
            return None
        counts = self.activation(features)
        best = self._winner(counts)
        confidence = synchrony_index(self.params, counts[best], encoders.sum())
        azimuth, elevation = float(self.azimuth[best]), float(self.elevation[best])
        ambiguous = tone or self._ambiguous(counts, best)
        return Estimate(best, azimuth, elevation, confidence, ambiguous)

    def _winner(self, counts: np.ndarray) -> int:
        return int(counts.argmax())

    def _ambiguous(self, counts: np.ndarray, best: int) -> bool:
        ahead = to_vectors(self.azimuth, self.elevation)[:, 0]
        if ahead.min() > -1e-6 or ahead.max() < 1e-6:  # it knows the front or the back alone
            return True
        winner = self.azimuth[best], self.elevation[best]
        rival = counts[great_circle(self.azimuth, self.elevation, *winner) > _RIVAL].max(initial=0)
        close = counts[best] - rival < _LEAD * np.sqrt(counts[best] + rival)
        return bool(close or abs(lateral_angle(*winner)) < _MEDIAN)


class SynchronyModel(_AssemblyModel):
    """The approximate model: a best delay (s) and gain (dB) for each direction and channel."""

    name = "synchrony"
    params_type = SynchronyParams
    shapes: ClassVar = {
        **Model.shapes,
        "delay": ("directions", "channels"),
        "gain": ("directions", "channels"),
    }

    @classmethod
    def from_cues(
        cls, params: SynchronyParams, directions: np.ndarray, frequencies: np.ndarray, cues: Cues
    ) -> Self:
        """The model with these assemblies; ``directions`` is (azimuths, elevations)."""
        angles = {"azimuth": directions[0], "elevation": directions[1]}
        return cls(params, {**angles, "frequencies": frequencies, **vars(cues)})

    @classmethod
    def from_head(cls, params: SynchronyParams, head: Head, highest: float) -> Self:
        frequencies = params.frequencies(highest)
        cues = best_cues(head, frequencies, params.max_delay)
        return cls.from_cues(params, np.array([head.azimuth, head.elevation]), frequencies, cues)

    @classmethod
    def from_examples(
        cls, params: SynchronyParams, examples: Sequence[Example], listen: Listen
    ) -> Self:
        """Each direction's assembly is the most active detector of each channel."""
        rate = min(recording.rate for example in examples for recording in example.recordings)
        frequencies = params.frequencies(USABLE_BAND * rate)
        network = LearningNetwork(params, frequencies)
        chosen = [network.assembly(_count(network, example, listen)) for example in examples]
        cues = Cues(np.array([c.delay for c in chosen]), np.array([c.gain for c in chosen]))
        directions = np.array([(example.azimuth, example.elevation) for example in examples])
        return cls.from_cues(params, directions.T, frequencies, cues)

    @property
    def cues(self) -> Cues:
        """The assemblies' delays and gains."""
        return Cues(self.tuning["delay"], self.tuning["gain"])

    def network(self, seed: int, frame: int = FRAME) -> SynchronyNetwork:
        return SynchronyNetwork(self.params, self.frequencies, self.cues, seed, frame)

    @functools.cached_property
    def _wirings(self) -> np.ndarray:
        """A number for each assembly, the same for those with the same delays and gains."""
        cues = wired_cues(self.params, self.frequencies, self.cues)
        rows = np.hstack([cues.delay, cues.gain]) + 0.0  # adding 0 turns -0 into 0
        return np.unique(rows, axis=0, return_inverse=True)[1].ravel()

    def _winner(self, counts: np.ndarray) -> int:
        """Only noise tells apart assemblies that are wired alike, as neighbours are for two
        microphones. So they compete as one, and the one in their middle answers."""
        means = np.bincount(self._wirings, counts) / np.bincount(self._wirings)
        alike = np.flatnonzero(self._wirings == self._wirings[means[self._wirings].argmax()])
        lateral = lateral_angle(*self.directions[alike].T)
        return int(alike[np.abs(lateral - np.median(lateral)).round(6).argmin()])


class IdealSynchronyModel(_AssemblyModel):
    """The ideal model, which holds the head's responses themselves."""

    name = "synchrony-ideal"
    params_type = IdealSynchronyParams
    neurons_per_pair = 3
    tuning_seconds = 0  # its filters come from a head, so it cannot be trained
    shapes: ClassVar = {
        **Model.shapes,
        "responses": ("directions", 2, "taps"),
        "peaks": ("directions", "channels"),
    }

    @classmethod
    def from_head(cls, params: IdealSynchronyParams, head: Head, highest: float) -> Self:
        frequencies = params.frequencies(highest)
        angles = {"azimuth": head.azimuth, "elevation": head.elevation}
        peaks = np.maximum(peak_gains(head, frequencies), np.finfo(np.float32).tiny)
        filters = {"responses": head.responses.astype(np.float32), "peaks": peaks}
        return cls(params, {**angles, "frequencies": frequencies, **filters})

    def network(self, seed: int, frame: int = FRAME) -> IdealSynchronyNetwork:
        filters = self.tuning["responses"], self.tuning["peaks"]
        return IdealSynchronyNetwork(self.params, self.frequencies, *filters, seed, frame)


def _count(network: LearningNetwork, example: Example, listen: Listen) -> np.ndarray:
    total, heard = np.zeros(network.detectors.n_neurons), 0.0
    for recording in example.recordings:
        for counts in listen(network, recording):
            total += counts["detectors"].sum(axis=0)
            heard += counts["encoders"].mean(axis=1).sum()
    if heard < 1:
        raise InputError(
            f"{example.recordings[0].name} is silent, or too short to learn from. "
            "Record a second or more of a broadband sound."
        )
    return total
