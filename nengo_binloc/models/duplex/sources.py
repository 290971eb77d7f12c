"""From the gate's sums of cues to a list of sources.

Each kind's sum holds one source or none, or several if its `cells` say so. What is found at one
lateral angle in several kinds is one source. A sound that is alone is also sought in all kinds
together, since the gate may be unsure of its kind.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nengo_binloc.localizer.confidence import logistic
from nengo_binloc.localizer.model import APART, Estimate, Request, Tally, Weighed
from nengo_binloc.models.duplex import cells
from nengo_binloc.models.duplex.attention import GatedFrames
from nengo_binloc.models.duplex.cues import EVENT, KINDS, ROOM, STEADY, VOICE
from nengo_binloc.models.duplex.microphones import Microphones
from nengo_binloc.models.duplex.posterior import HOPELESS, Inference, Posterior, lengths, logit

_ALL = len(KINDS)  # stands for all kinds together
# The chance of being real from which a further source is reported. It was asked for, and it comes
# with its own confidence.
_WORTH_REPORTING = 0.3
_LOCKED = 1.5  # `Inference.locking` that unrelated noise does not reach, however brief it is
_SAME = 5.0  # degrees of lateral angle within which all kinds together may refine a source


class Part(NamedTuple):
    """What one kind holds of one source."""

    kind: int
    posterior: Posterior
    lateral: float


class Found(NamedTuple):
    """A source: the part that tells its direction, and all of its parts."""

    main: Part
    parts: Sequence[Part]
    loudness: np.ndarray  # of each kind
    spoken: float  # the weight of its voice's cues
    voice_predictors: list[float]
    voice: float

    @property
    def steady(self) -> bool:
        return bool(self.voice < 0.5 and self.loudness[STEADY] > self.loudness[:STEADY].sum())

    @property
    def rank(self) -> tuple[bool, float]:
        """Steady sources come last. A fan that is switched on counts only while it is an event."""
        return self.steady, -self.loudness[: _ALL if self.steady else STEADY].sum()


class SourceTally(Tally):
    """Adds up `GatedFrames`."""

    def __init__(self, inference: Inference, request: Request) -> None:
        self._inference, self._request = inference, request
        # What is left of music among the voice's cues adds up, and must not hide a short phrase.
        self._most = max(request.sources, 1 + request.voice)
        self._total, self._cells = np.zeros(()), np.zeros(())
        self._microphones: Microphones | None = None

    def add(self, frames: Weighed, chosen: np.ndarray | None = None, last: bool = False) -> None:
        assert isinstance(frames, GatedFrames)
        self._microphones, used = frames.microphones, len(self._inference.frequencies)
        total = frames.total if chosen is None else frames.of(chosen).sum(axis=0)
        self._total = self._total + total[..., :used]
        if self._most > 1:
            own = frames.of(chosen)[..., :used]
            self._cells = self._cells + cells.by_angle(own, self._inference)

    def features(self) -> np.ndarray:
        sums = self._chosen()[1].sums
        unused = self._inference.candidates.templates.cues.shape[-1] - sums.shape[-1]
        return np.pad(np.concatenate(sums).T, [(0, unused), (0, 0)])

    def sources(self) -> tuple[list[Estimate], np.ndarray]:
        chosen, first = self._chosen()
        return list(map(self._estimate, chosen)), self._inference.activation(first)

    def posteriors(self) -> list[Posterior]:
        """Of each kind, and of all together."""
        kinds = self._corrected(self._total)
        sums = np.concatenate([kinds, kinds.sum(axis=0)[None]])
        return self._inference.posteriors(sums, [0] * len(KINDS) + [-np.inf])

    def splits(self, kind: int) -> Iterator[cells.Split]:
        """Up to as many sources as are sought."""
        if self._most > 1:
            own = cells.splits(self._corrected(self._cells[kind]), kind, self._inference)
            yield from itertools.islice(own, self._most - 1)

    def found(self, kinds: Sequence[Posterior]) -> list[Found]:
        """All the sources in the `posteriors`."""
        groups: list[list[Part]] = []
        parts = [part for kind in KINDS for part in self._parts(kind, kinds[kind])]
        for part in sorted(parts, key=lambda part: -part.posterior.presence):
            gaps = [abs(group[0].lateral - part.lateral) for group in groups]
            if min(gaps, default=APART) < APART:
                groups[gaps.index(min(gaps))].append(part)
            else:
                groups.append([part])
        if len(groups) < 2 and self._is_source(kinds[_ALL], bool(parts)):
            whole = self._part(_ALL, kinds[_ALL])
            if all(abs(part.lateral - whole.lateral) <= _SAME for part in parts):
                return [self._source(whole, parts, kinds)]
        return [self._source(group[0], group, kinds) for group in groups]

    def _is_source(self, whole: Posterior, besides_parts: bool) -> bool:
        if whole.presence > 0 or besides_parts:
            return whole.presence > 0
        if self._inference.locking(whole) > _LOCKED:
            return True
        if whole.presence <= HOPELESS:
            return False
        predictors = self._inference.faint_predictors(whole)
        return logistic(self._inference.calibration["faint"], predictors) > 0.5

    def _chosen(self) -> tuple[list[Found], Posterior]:
        """The sources that were asked for, and the first one's posterior, or one in its place."""
        kinds, (most, voice, _) = self.posteriors(), self._request
        wanted = [each for each in self.found(kinds) if each.voice >= 0.5 or not voice]
        chosen = sorted(wanted, key=lambda each: -each.spoken if voice else each.rank)[:most]
        return chosen, chosen[0].main.posterior if chosen else kinds[VOICE if voice else _ALL]

    def _estimate(self, source: Found) -> Estimate:
        estimate = self._inference.estimate(source.main.posterior)
        confidence = estimate.confidence * (source.voice if self._request.voice else 1)
        return replace(estimate, confidence=confidence, steady=source.steady, voice=source.voice)

    def _parts(self, kind: int, whole: Posterior) -> list[Part]:
        if whole.presence <= 0:
            return []
        posteriors = [whole]
        for split in self.splits(kind):
            if (
                logistic(self._inference.calibration["another"], split.predictors)
                < _WORTH_REPORTING
            ):
                break
            posteriors = split.posteriors
        return [self._part(kind, each) for each in posteriors]

    def _part(self, kind: int, posterior: Posterior) -> Part:
        return Part(kind, posterior, self._inference.lateral(posterior))

    def _source(self, main: Part, parts: Sequence[Part], kinds: Sequence[Posterior]) -> Found:
        loudness, weight, presence = np.zeros((3, len(KINDS)))
        for kind, posterior, _ in parts:
            loudness[kind] += posterior.loudness
            weight[kind] += lengths(posterior.sums[ROOM]).sum()
            presence[kind] = max(presence[kind], posterior.presence)
        heard = np.array([kinds[kind].loudness for kind in KINDS])
        predictors = [
            1.0,
            float(presence[VOICE] > 0),
            math.log1p(presence[VOICE]),
            logit(weight[VOICE] / (weight.sum() or 1)),
            logit(heard[VOICE] / (heard[VOICE] + heard[EVENT])),
            logit(weight[VOICE] / (lengths(kinds[VOICE].sums[ROOM]).sum() + 1e-30), 0.05),
        ]
        voice = logistic(self._inference.calibration["voice"], predictors)
        return Found(main, parts, loudness if parts else heard, weight[VOICE], predictors, voice)

    def _corrected(self, sums: np.ndarray) -> np.ndarray:
        return self._microphones.corrected(sums) if self._microphones else sums
