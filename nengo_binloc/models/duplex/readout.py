"""The duplex model: each direction's template, matched against the cues in the spike counts."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from nengo_binloc.acoustics.directions import one_from_vector, to_vectors
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.recording import Recording
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.errors import BinlocWarning, InputError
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
from nengo_binloc.models.duplex import confidence, grid, streams, templates
from nengo_binloc.models.duplex.attention import DuplexAttention
from nengo_binloc.models.duplex.candidates import Candidates
from nengo_binloc.models.duplex.cues import TINY, Cues
from nengo_binloc.models.duplex.frames import FrameDecoder
from nengo_binloc.models.duplex.layers import Channels
from nengo_binloc.models.duplex.microphones import Microphones
from nengo_binloc.models.duplex.mixture import Mixtures
from nengo_binloc.models.duplex.network import DuplexNetwork
from nengo_binloc.models.duplex.params import MOST_CYCLES, DuplexParams, LightDuplexParams
from nengo_binloc.models.duplex.sums import STEADY
from nengo_binloc.models.duplex.templates import Templates
from nengo_binloc.models.duplex.weighting import FITTED
from nengo_binloc.spiking.hearing import RATE

_ITD_MARGIN = 0.15e-3  # s of delay line beyond the largest time difference
_ANOTHER = 0.4  # evidence for a simultaneous source; one alone in the tuning room has under 0.35
_NO_SHADOW = 0.02  # a level cue, in any template, below which the microphones are bare


class DuplexModel(Model):
    name = "duplex"
    params_type: ClassVar[type] = DuplexParams
    shapes: ClassVar = {
        **Model.shapes,
        "cues": ("directions", 3, "channels"),
        "itd": ("directions",),
    }

    def __init__(self, params: DuplexParams, tuning: Mapping[str, np.ndarray]) -> None:
        super().__init__(params, tuning)
        if self.frequencies[-1] >= params.rate / 2:
            raise InputError(f"The model's channels are too high for {params.rate} steps a second.")
        measured = Templates(tuning["cues"].astype(np.float32), tuning["itd"] * RATE)
        self.max_itd = min(max(params.max_itd, SLACK * np.abs(tuning["itd"]).max()), LONGEST_ITD)
        self.weighting = FITTED
        self._decoder = FrameDecoder(self.frequencies, self.max_itd, params.rate)
        self._channels = Channels.at(self.frequencies)
        self._bare = bool(np.abs(measured.cues[:, 2]).max() < _NO_SHADOW)
        self.candidates = Candidates(
            measured, self.directions, self.frequencies, self._decoder.centres
        )
        self._mixtures = Mixtures(
            measured, self.frequencies, self._decoder.centres, self._channels.share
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
        frequencies = _frequencies(params, highest)
        found = Templates.of(*interaural(head, frequencies))
        return cls._tuned(params, (head.azimuth, head.elevation), frequencies, found)

    @classmethod
    def from_examples(
        cls, params: DuplexParams, examples: Sequence[Example], listen: Listen
    ) -> Self:
        highest = highest_in(examples)
        frequencies = _frequencies(params, highest)
        reach = max(params.max_itd, TRAINING_ITD)
        network = DuplexNetwork(frequencies, reach, 0, params.rate, params.level_detectors)
        decoder = FrameDecoder(frequencies, reach, params.rate)
        channels, learned = Channels.at(frequencies), []

        def summed(recording: Recording) -> np.ndarray:
            blocks = (decoder(counts, len(frequencies)) for counts in listen(network, recording))
            spans = Listener(DuplexAttention(channels, FITTED)).whole(blocks)
            return np.sum([frames.total()[STEADY:] for frames in spans], (0, 1), dtype=float)

        for example in examples:
            cues = Cues.of(np.sum(list(map(summed, example.recordings)), axis=0), FITTED)
            if confidence.significance(cues.totals, channels.share) < 1:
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
        rate, levels = self.params.rate, self.params.level_detectors
        return DuplexNetwork(self.frequencies, self.max_itd, seed, rate, levels)

    def features(self, counts: Counts, channels: int) -> np.ndarray:
        return self._decoder(counts, channels)

    def attention(self) -> DuplexAttention:
        microphones = Microphones(self.candidates, self._channels, self._bare)
        return DuplexAttention(self._channels, self.weighting, microphones)

    def activation(self, features: np.ndarray) -> np.ndarray:
        stack = features.reshape(-1, *features.shape[-2:])
        return self.candidates.match(Cues.of(stack, self.weighting)).reshape(
            *features.shape[:-2], -1
        )

    def estimate(self, features: np.ndarray) -> Estimate | None:
        return self.estimate_with(features, None)

    def estimate_with(self, features: np.ndarray, activation: np.ndarray | None) -> Estimate | None:
        cues, known = Cues.of(features, self.weighting), self.candidates
        share = self._channels.share
        if not (totals := cues.totals).influence_squared:
            return None
        fits, misfits = known.compare(cues, activation)
        best = int(misfits.argmin())
        agreement = functools.partial(known.templates.agreement, best, cues, known.centres)
        if not confidence.heard(totals, agreement, share):
            return None
        index = max(known.parents[best].tolist(), key=fits.item)
        predictors = confidence.Predictors.of(totals, share, misfits, known.rivals)
        if totals.unequal < 0:
            return Estimate(index, 0.0, 0.0, *predictors.confidence(lateral_only=True))
        if known.stretch[best]:
            azimuth, elevation = self.directions[index].tolist()
            return Estimate(index, azimuth, elevation, *predictors.confidence(lateral_only=True))
        within = slice(known.between.stop)
        nearby = known.vectors[within], fits, known.templates.cues, cues.influence
        azimuth, elevation = one_from_vector(*grid.refine(best, *nearby))
        return Estimate(index, azimuth, elevation, *predictors.confidence(not known.front_and_back))

    def besides(self, features: np.ndarray, found: Sequence[Estimate]) -> Estimate | None:
        """The source in what is left, once each channel has lost what those ``found`` explain."""
        rest = features
        for estimate in found:
            before = Cues.of(rest, self.weighting)
            rest = self._mixtures.without(before, estimate.index)
        cues = Cues.of(rest, self.weighting)
        matched = self.candidates.match(cues)
        best = int(matched.argmax())
        fit = matched.item(best) / (cues.totals.influence + TINY)
        evidence = fit * self._mixtures.explained(before, found[-1].index, best)
        return self.estimate_with(rest, matched) if evidence > _ANOTHER else None

    def streams(self, layers: np.ndarray) -> list[Stream]:
        return streams.choose(
            layers, self.candidates, self.weighting, self._channels.share, self._bare
        )

    def predictors(self, features: np.ndarray) -> confidence.Predictors:
        """What `estimate` computes its confidence from."""
        cues, known = Cues.of(features, self.weighting), self.candidates
        misfits = known.compare(cues)[1]
        return confidence.Predictors.of(cues.totals, self._channels.share, misfits, known.rivals)


class LightDuplexModel(DuplexModel):
    name = "duplex-light"
    params_type = LightDuplexParams


def _frequencies(params: DuplexParams, highest: float) -> np.ndarray:
    if params.rate < RATE:
        highest = min(highest, MOST_CYCLES * params.rate)
    return erb_space(params.low, min(params.high, highest), params.channels)
