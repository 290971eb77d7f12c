"""From the gate's sums of cues to a list of sources.

Each kind's sum holds one source or none, or several if its `cells` say so. What is found at one
lateral angle in several kinds is one source. A sound that is alone is also sought in all kinds
together, since the gate may be unsure of its kind.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nengo_binloc.localizer.confidence import logistic
from nengo_binloc.localizer.evidence import Request, Tally, Weighed
from nengo_binloc.models.duplex.attention import GatedFrames
from nengo_binloc.models.duplex.cells import Cells, Split
from nengo_binloc.models.duplex.cues import EVENT, KINDS, ROOM, STEADY, VOICE
from nengo_binloc.models.duplex.microphones import Correction
from nengo_binloc.models.duplex.posterior import (
    HOPELESS,
    OBVIOUS,
    Inference,
    Posterior,
    lengths,
    logit,
)
from nengo_binloc.tracking.estimate import APART, Estimate

_ALL = len(KINDS)  # stands for all kinds together
# The chance of being real from which a source is reported, and that for a further source that was
# asked for by number. Each comes with its own confidence.
_LIKELY, _WORTH_REPORTING = 0.4, 0.3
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
        """Steady sources come last. A fan behind a talker adds nothing to the talker."""
        return self.steady, -self.loudness[: STEADY if self.voice >= 0.5 else _ALL].sum()


class SourceTally(Tally):
    """Adds up `GatedFrames`."""

    def __init__(self, inference: Inference, request: Request) -> None:
        self._inference, self._request = inference, request
        # What is left of music among the voice's cues adds up, and must not hide a short phrase.
        self._most = max(request.most, 1 + request.voice)
        self._cells = [Cells(inference, kind) for kind in KINDS if self._most > 1]
        self._total = np.zeros(())
        self._correction: Callable[[], Correction] = Correction

    def add(self, frames: Weighed, chosen: np.ndarray | None = None) -> None:
        assert isinstance(frames, GatedFrames)
        self._correction, used = frames.correction, len(self._inference.frequencies)
        own = frames.of(chosen)
        total = frames.total if chosen is None else own.sum(axis=0)
        self._total = self._total + total[..., :used]
        for kind, cells in enumerate(self._cells):
            cells.add(own[:, kind, ..., :used])

    def features(self) -> np.ndarray:
        sums = self._chosen()[1].sums
        unused = self._inference.candidates.templates.cues.shape[-1] - sums.shape[-1]
        return np.pad(np.concatenate(sums).T, [(0, unused), (0, 0)])

    def sources(self) -> tuple[list[Estimate], np.ndarray]:
        chosen, first = self._chosen()
        found = list(map(self._estimate, chosen))
        if self._request.sources == "auto":
            found[1:] = [each for each in found[1:] if each.chance >= _LIKELY]
        return found, self._inference.activation(first)

    def posteriors(self) -> list[Posterior]:
        """Of each kind, and of all together."""
        kinds = self._correction().apply(self._total)
        sums = np.concatenate([kinds, kinds.sum(axis=0)[None]])
        return self._inference.posteriors(sums, [0] * len(KINDS) + [-np.inf])

    def splits(self, kind: int) -> Iterator[Split]:
        """Up to as many sources as are sought."""
        if self._most > 1:
            own = self._cells[kind].splits(self._correction())
            yield from itertools.islice(own, self._most - 1)

    def found(self, kinds: Sequence[Posterior]) -> list[Found]:
        """All the sources in the `posteriors`."""
        if not self._is_heard(kinds):
            return []
        groups: list[list[Part]] = []
        parts = [part for kind in KINDS for part in self._parts(kind, kinds[kind])]
        for part in sorted(parts, key=lambda part: -part.posterior.presence):
            gaps = [abs(group[0].lateral - part.lateral) for group in groups]
            if min(gaps, default=APART) < APART:
                groups[gaps.index(min(gaps))].append(part)
            else:
                groups.append([part])
        if len(groups) < 2 and (kinds[_ALL].presence > 0 or not parts):
            whole = self._part(_ALL, kinds[_ALL])
            if all(abs(part.lateral - whole.lateral) <= _SAME for part in parts):
                return [self._source(whole, parts, kinds)]
        return [self._source(group[0], group, kinds) for group in groups]

    def _is_heard(self, kinds: Sequence[Posterior]) -> bool:
        """Whether the ears have anything in common, be it too brief for the gate to pass much."""
        presence, fit = max(each.presence for each in kinds), self._inference.calibration["heard"]
        if not HOPELESS < presence < OBVIOUS:
            return presence > 0
        return logistic(fit, self._inference.heard_predictors(kinds)) >= _LIKELY

    def _chosen(self) -> tuple[list[Found], Posterior]:
        """The sources that were asked for, and the first one's posterior, or one in its place."""
        kinds, voice = self.posteriors(), self._request.voice
        wanted = [each for each in self.found(kinds) if each.voice >= 0.5 or not voice]
        chosen = sorted(wanted, key=lambda each: -each.spoken if voice else each.rank)
        return chosen, chosen[0].main.posterior if chosen else kinds[VOICE if voice else _ALL]

    def _estimate(self, source: Found) -> Estimate:
        estimate = self._inference.estimate(source.main.posterior)
        confidence = estimate.confidence * (source.voice if self._request.voice else 1)
        return replace(
            estimate,
            confidence=confidence,
            steady=source.steady,
            voice=source.voice,
            chance=confidence,
            posterior=(self._inference.candidates.lateral, source.main.posterior.chances),
        )

    def _parts(self, kind: int, whole: Posterior) -> list[Part]:
        if whole.presence <= 0:
            return []
        posteriors, fit = [whole], self._inference.calibration["another"]
        least = _LIKELY if self._request.sources == "auto" else _WORTH_REPORTING
        for split in self.splits(kind):
            if logistic(fit, split.predictors) < least:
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
            logit(loudness[VOICE] / (loudness.sum() or 1)),
            logit(heard[VOICE] / (heard[VOICE] + heard[EVENT])),
            logit(weight[VOICE] / (lengths(kinds[VOICE].sums[ROOM]).sum() + 1e-30), 0.05),
        ]
        voice = logistic(self._inference.calibration["voice"], predictors)
        return Found(main, parts, loudness if parts else heard, weight[VOICE], predictors, voice)
