"""The duplex model: each direction's template, matched against the cues in the spike counts."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from nengo_binloc.acoustics.directions import from_vectors, to_vectors
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.recording import Recording
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.errors import BinlocWarning
from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.frontend.interaural import LONGEST_ITD, SLACK, TRAINING_ITD, interaural
from nengo_binloc.localizer.listener import Listener
from nengo_binloc.localizer.model import (
    Estimate,
    Example,
    Listen,
    Model,
    Stream,
    highest_in,
)
from nengo_binloc.models.duplex import confidence, grid, mixture, streams, templates
from nengo_binloc.models.duplex.attention import DuplexAttention
from nengo_binloc.models.duplex.candidates import Candidates
from nengo_binloc.models.duplex.cues import TINY, Cues
from nengo_binloc.models.duplex.frames import FrameDecoder
from nengo_binloc.models.duplex.layers import STEADY, Channels
from nengo_binloc.models.duplex.microphones import Microphones
from nengo_binloc.models.duplex.network import DuplexNetwork
from nengo_binloc.models.duplex.params import DuplexParams
from nengo_binloc.models.duplex.templates import Templates
from nengo_binloc.models.duplex.weighting import FITTED
from nengo_binloc.spiking.hearing import RATE

_ITD_MARGIN = 0.15e-3  # s of delay line beyond the largest time difference
_ANOTHER = 0.4  # evidence for a simultaneous source; one alone in the tuning room has under 0.35
_NO_SHADOW = 0.02  # a level cue, in any template, below which the microphones are bare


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
        measured = Templates(tuning["cues"].astype(np.float32), tuning["itd"] * RATE)
        self.max_itd = min(max(params.max_itd, SLACK * np.abs(tuning["itd"]).max()), LONGEST_ITD)
        self.weighting = FITTED
        self._decoder = FrameDecoder(self.frequencies, self.max_itd)
        self._channels = Channels.at(self.frequencies)
        self._bare = bool(np.abs(measured.cues[:, 2]).max() < _NO_SHADOW)
        self.candidates = Candidates(
            measured, self.directions, self.frequencies, self._decoder.centres
        )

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
        found = Templates.of(*interaural(head, frequencies))
        return cls._tuned(params, (head.azimuth, head.elevation), frequencies, found)

    @classmethod
    def from_examples(
        cls, params: DuplexParams, examples: Sequence[Example], listen: Listen
    ) -> Self:
        highest = highest_in(examples)
        frequencies = erb_space(params.low, min(params.high, highest), params.channels)
        reach = max(params.max_itd, TRAINING_ITD)
        network, decoder = DuplexNetwork(frequencies, reach), FrameDecoder(frequencies, reach)
        channels, learned = Channels.at(frequencies), []

        def summed(recording: Recording) -> np.ndarray:
            blocks = (decoder(counts, len(frequencies)) for counts in listen(network, recording))
            spans = Listener(DuplexAttention(channels, FITTED)).whole(blocks)
            return np.sum(
                [frames[:, STEADY:].sum(axis=(0, 1), dtype=float) for frames in spans], axis=0
            )

        for example in examples:
            cues = Cues.of(np.sum(list(map(summed, example.recordings)), axis=0), FITTED)
            if confidence.significance(cues, channels.share) < 1:
                raise example.unheard()
            learned.append(templates.from_cues(cues, decoder.centres, frequencies))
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
        return DuplexNetwork(self.frequencies, self.max_itd, seed)

    def features(self, counts: Counts, channels: int) -> np.ndarray:
        return self._decoder(counts, channels)

    def attention(self) -> DuplexAttention:
        microphones = Microphones(self.candidates, self._channels, self._bare)
        return DuplexAttention(self._channels, self.weighting, microphones)

    def activation(self, features: np.ndarray) -> np.ndarray:
        cues = Cues.of(features, self.weighting)
        return self.candidates.measured.match(cues, self._decoder.centres)

    def estimate(self, features: np.ndarray) -> Estimate | None:
        cues, known, share = (
            Cues.of(features, self.weighting),
            self.candidates,
            self._channels.share,
        )
        if not cues.influence.any():
            return None
        fits, misfits = known.compare(cues)
        best = int(misfits.argmin())
        if not confidence.heard(cues, known.templates.agreement(best, cues, known.centres), share):
            return None
        index = int(max(known.parents[best], key=fits.__getitem__))
        predictors = confidence.Predictors.of(cues, share, misfits, known.vectors)
        if cues.identical:
            return Estimate(index, 0.0, 0.0, *predictors.confidence(lateral_only=True))
        if known.stretch[best]:
            azimuth, elevation = self.directions[index].tolist()
            return Estimate(index, azimuth, elevation, *predictors.confidence(lateral_only=True))
        within = slice(known.between.stop)
        nearby = known.vectors[within], fits, known.templates.cues, cues.influence
        azimuth, elevation = map(float, from_vectors(grid.refine(best, *nearby)))
        return Estimate(index, azimuth, elevation, *predictors.confidence(not known.front_and_back))

    def besides(self, features: np.ndarray, found: Sequence[Estimate]) -> Estimate | None:
        """The source in what is left, once each channel has lost what those ``found`` explain."""
        known, centres, rest = self.candidates.measured, self.candidates.centres, features
        for estimate in found:
            before, last = Cues.of(rest, self.weighting), known.one(estimate.index)
            rest = mixture.without(rest, before, last, self.frequencies, centres)
        cues = Cues.of(rest, self.weighting)
        fits = known.match(cues, centres) / (cues.influence.sum() + TINY)
        pair = Templates.joined([last, known.one(int(fits.argmax()))])
        evidence = fits.max() * mixture.explained(before, pair, centres, self._channels.share)
        return self.estimate(rest) if evidence > _ANOTHER else None

    def streams(self, layers: np.ndarray) -> list[Stream]:
        return streams.choose(
            layers, self.candidates, self.weighting, self._channels.share, self._bare
        )

    def predictors(self, features: np.ndarray) -> confidence.Predictors:
        """What `estimate` computes its confidence from."""
        cues, known = Cues.of(features, self.weighting), self.candidates
        misfits = known.compare(cues)[1]
        return confidence.Predictors.of(cues, self._channels.share, misfits, known.vectors)
