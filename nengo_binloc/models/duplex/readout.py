"""The duplex model: each direction's template, matched against the cues in the spike counts."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from nengo_binloc.acoustics.directions import from_vectors, to_vectors
from nengo_binloc.acoustics.head import Head
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.errors import BinlocWarning, InputError
from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.localizer.model import USABLE_BAND, Estimate, Example, Listen, Model
from nengo_binloc.models.duplex import confidence, grid, templates
from nengo_binloc.models.duplex.cues import CueReader, Cues
from nengo_binloc.models.duplex.network import DuplexNetwork
from nengo_binloc.models.duplex.params import DuplexParams
from nengo_binloc.models.duplex.templates import Templates
from nengo_binloc.spiking.hearing import RATE

_ITD_MARGIN = 0.15e-3  # s of delay line beyond the largest time difference
_TRAINING_ITD = 3e-3  # s: microphones a metre apart
_OFF_AXIS = 0.2  # a direction is in front or behind if it is this far (12 degrees) from the side
_FRONT_BIAS = 1e-5  # of misfit, above float32's rounding: a tie goes to the front


class DuplexModel(Model):
    name = "duplex"
    params_type = DuplexParams
    shapes: ClassVar = {
        **Model.shapes,
        "cues": ("directions", 3, "channels"),
        "itd": ("directions",),
    }

    def __init__(self, params: DuplexParams, tuning: Mapping[str, np.ndarray]) -> None:
        super().__init__(params, tuning)
        self._reader = CueReader(self.frequencies, params.max_itd)
        self._share = confidence.independent_share(self.frequencies)
        self._measured = Templates(tuning["cues"].astype(np.float32), tuning["itd"] * RATE)
        vectors = to_vectors(self.azimuth, self.elevation)
        a, b, share = grid.gaps(vectors)
        between = (1 - share[:, None]) * vectors[a] + share[:, None] * vectors[b]
        between /= np.linalg.norm(between, axis=1, keepdims=True)
        self._vectors = np.concatenate([vectors, between])
        self._parents = np.concatenate([np.indices((len(vectors), 2))[0], np.c_[a, b]])
        mixed = self._measured.mixed(a, b, share, self.frequencies)
        self._candidates = Templates.joined([self._measured, mixed])
        shifts = grid.shifts(self._measured.leads)
        self._turns = np.exp(2j * np.pi * np.outer(self.frequencies, shifts) / RATE)
        self._front_and_back = vectors[:, 0].min() < -_OFF_AXIS < _OFF_AXIS < vectors[:, 0].max()

    @classmethod
    def _tuned(
        cls,
        params: DuplexParams,
        directions: Sequence[np.ndarray],
        frequencies: np.ndarray,
        found: Templates,
    ) -> Self:
        itd = found.leads / RATE
        params = replace(params, max_itd=max(params.max_itd, np.abs(itd).max() + _ITD_MARGIN))
        angles = dict(zip(("azimuth", "elevation"), directions, strict=True))
        return cls(params, {**angles, "frequencies": frequencies, "cues": found.cues, "itd": itd})

    @classmethod
    def from_head(cls, params: DuplexParams, head: Head, highest: float) -> Self:
        frequencies = erb_space(params.low, min(params.high, highest), params.channels)
        found = templates.from_head(head, frequencies)
        return cls._tuned(params, (head.azimuth, head.elevation), frequencies, found)

    @classmethod
    def from_examples(
        cls, params: DuplexParams, examples: Sequence[Example], listen: Listen
    ) -> Self:
        highest = USABLE_BAND * min(r.rate for example in examples for r in example.recordings)
        frequencies = erb_space(params.low, min(params.high, highest), params.channels)
        reach = max(params.max_itd, _TRAINING_ITD)
        network, reader = DuplexNetwork(frequencies, reach), CueReader(frequencies, reach)
        learned = []
        for example in examples:
            blocks = (counts for r in example.recordings for counts in listen(network, r))
            cues = Cues.of(np.asarray(sum(reader.read(c, len(frequencies)).sum(0) for c in blocks)))
            if confidence.significance(cues, confidence.independent_share(frequencies)) < 1:
                raise InputError(
                    f"{example.recordings[0].name} holds no sound that both ears heard, so it "
                    f"cannot teach azimuth {example.azimuth:g}. Record it again, or drop its row."
                )
            learned.append(templates.from_cues(cues, reader.centres, frequencies))
        angles = np.array([(example.azimuth, example.elevation) for example in examples]).T
        found = Templates.joined(learned)
        leftward = to_vectors(*angles)[:, 1]
        if (leftward - leftward.mean()) @ found.leads < 0:
            warnings.warn(
                "The recordings contradict their labels: sounds at larger azimuths, which should "
                "be further left, reach the right ear sooner. Answers will follow the labels. "
                "Negate the azimuths, or swap the channels with --pair 1,0.",
                BinlocWarning,
                stacklevel=2,
            )
        return cls._tuned(params, list(angles), frequencies, found)

    def network(self, seed: int) -> DuplexNetwork:
        return DuplexNetwork(self.frequencies, self.params.max_itd, seed)

    def features(self, counts: Counts, channels: int) -> np.ndarray:
        return self._reader.read(counts, channels)

    def activation(self, features: np.ndarray) -> np.ndarray:
        return self._measured.match(Cues.of(features), self._reader.centres)

    def estimate(self, features: np.ndarray) -> Estimate | None:
        cues = Cues.of(features)
        if not cues.influence.any():
            return None
        fits, misfits = self._compare(cues)
        best = int(misfits.argmin())
        agreement = self._candidates.agreement(best, cues, self._reader.centres)
        if not confidence.heard(cues, agreement, self._share):
            return None
        index = int(max(self._parents[best], key=fits.__getitem__))
        predictors = confidence.Predictors.of(cues, self._share, misfits, self._vectors)
        if cues.identical:
            return Estimate(index, 0.0, 0.0, *predictors.confidence(lateral_only=True))
        vector = grid.refine(best, self._vectors, fits, self._candidates.cues, cues.influence)
        azimuth, elevation = map(float, from_vectors(vector))
        return Estimate(index, azimuth, elevation, *predictors.confidence(not self._front_and_back))

    def predictors(self, features: np.ndarray) -> confidence.Predictors:
        """What `estimate` computes its confidence from."""
        cues = Cues.of(features)
        return confidence.Predictors.of(cues, self._share, self._compare(cues)[1], self._vectors)

    def _compare(self, cues: Cues) -> tuple[np.ndarray, np.ndarray]:
        """Each candidate's cosine with the cues, and its misfit: the lowest is the answer."""
        centres, perfect = self._reader.centres, cues.influence.sum() + 1e-30
        fits = self._candidates.match(cues, centres) / perfect
        misfits = grid.misfit(fits)
        misfits[len(self.azimuth) :] *= grid.INTERPOLATION_PENALTY
        if self._front_and_back:  # else no direction has rivals with the same time difference
            top = np.argsort(-fits)[: grid.SHIFTED]
            shifted = self._candidates.match_shifted(top, cues, centres, self._turns).max(axis=1)
            misfits[top] = np.minimum(
                misfits[top], grid.INTERPOLATION_PENALTY * grid.misfit(shifted / perfect)
            )
        return fits, misfits - _FRONT_BIAS * self._vectors[:, 0]
