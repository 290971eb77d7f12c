"""From the gate's sums of cues to a list of sources.

Each kind's sum holds one source or none, or several if its `cells` say so. What is found at one
lateral angle in several kinds is one source. A sound that is alone is also sought in all kinds
together, since the gate may be unsure of its kind.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.bearings import APART
from nengo_binloc.models.duplex.cells import Cells, Split
from nengo_binloc.models.duplex.character import character
from nengo_binloc.models.duplex.cues import corrected
from nengo_binloc.models.duplex.posterior import (
    HOPELESS,
    OBVIOUS,
    CuePosterior,
    Inference,
)
from nengo_binloc.models.duplex.regressions import Voicing
from nengo_binloc.readout.character import KINDS, VOICE, Character, Part
from nengo_binloc.readout.readout import Correction, EvidenceSum, WeightedFrames
from nengo_binloc.readout.request import Request
from nengo_binloc.tracking.estimate import Estimate, Posterior

_ALL = len(KINDS)  # stands for all kinds together
# The chance of being real from which a source is reported, and that for a further source that was
# asked for by number. Each comes with its own confidence.
_LIKELY, _WORTH_REPORTING = 0.4, 0.3
_SAME = 5.0  # degrees of lateral angle within which all kinds together may refine a source


class Share(NamedTuple):
    """What one kind holds of one source."""

    kind: int
    posterior: CuePosterior
    lateral: float


class Found(NamedTuple):
    """A source: the share that tells its direction, and what all its shares make it."""

    main: Share
    character: Character
    voice_predictors: Voicing


class CueSum(EvidenceSum):
    """Adds up weighted cues, as they were recorded."""

    def __init__(self, inference: Inference, request: Request) -> None:
        self._inference, self._request = inference, request
        # What is left of music among the voice's cues adds up, and must not hide a short phrase.
        self._most = max(request.sought, 1 + request.voice + len(request.ignore))
        self._cells = [Cells(inference, kind) for kind in KINDS if self._most > 1]
        self._total = np.zeros(())

    def add(self, frames: WeightedFrames) -> None:
        used = len(self._inference.frequencies)
        self._total = self._total + frames.total[..., :used]
        for kind, cells in enumerate(self._cells):
            cells.add(frames.frames[:, kind, ..., :used])

    def search(self, correction: Correction) -> "Search":
        return Search(
            self._inference, self._request, self._total, self._cells, self._most, correction
        )

    def features(self, correction: Correction) -> np.ndarray:
        sums = self.search(correction).chosen()[1].sums
        unused = self._inference.candidates.templates.cues.shape[-1] - sums.shape[-1]
        return np.pad(np.concatenate(sums).T, [(0, unused), (0, 0)])

    def sources(self, correction: Correction) -> tuple[list[Estimate], np.ndarray]:
        chosen, first = self.search(correction).chosen()
        found = list(map(self._estimate, chosen))
        if self._request.sources == "auto":
            found[1:] = [each for each in found[1:] if each.chance >= _LIKELY]
        return found, self._inference.activation(first)

    def _estimate(self, source: Found) -> Estimate:
        estimate = self._inference.estimate(source.main.posterior)
        _, steady, voice = source.character
        confidence = estimate.confidence * ((voice or 0) if self._request.voice else 1)
        return replace(
            estimate,
            confidence=confidence,
            steady=steady,
            voice=voice,
            chance=confidence,
            posterior=Posterior(self._inference.candidates.vectors, source.main.posterior.chances),
        )


class Search:
    """Looks for up to ``most`` sources in a ``total`` of cues and its ``cells``, once corrected.

    Attributes
    ----------
    kinds
        The posterior of each kind, and of all together.
    """

    def __init__(
        self,
        inference: Inference,
        request: Request,
        total: np.ndarray,
        cells: Sequence[Cells],
        most: int,
        correction: Correction,
    ) -> None:
        self._inference, self._request = inference, request
        self._cells, self._most, self._correction = cells, most, correction
        sums = corrected(total, correction)
        sums = np.concatenate([sums, sums.sum(axis=0)[None]])
        self.kinds = inference.posteriors(sums, [0] * len(KINDS) + [-np.inf])

    def splits(self, kind: int) -> Iterator[Split]:
        """Up to as many sources as are sought."""
        if self._most > 1:
            own = self._cells[kind].splits(self._correction)
            yield from itertools.islice(own, self._most - 1)

    def found(self) -> list[Found]:
        """All the sources."""
        kinds = self.kinds
        if not self._is_heard():
            return []
        groups: list[list[Share]] = []
        shares = [share for kind in KINDS for share in self._shares(kind, kinds[kind])]
        for share in sorted(shares, key=lambda share: -share.posterior.presence):
            gaps = [abs(group[0].lateral - share.lateral) for group in groups]
            if min(gaps, default=APART) < APART:
                groups[gaps.index(min(gaps))].append(share)
            else:
                groups.append([share])
        if len(groups) < 2 and (kinds[_ALL].presence > 0 or not shares):
            whole = self._share(_ALL, kinds[_ALL])
            if all(abs(share.lateral - whole.lateral) <= _SAME for share in shares):
                return [self._source(whole, shares)]
        return [self._source(group[0], group) for group in groups]

    def _is_heard(self) -> bool:
        """Whether the ears have anything in common, be it too brief for the gate to pass much."""
        presence = max(each.presence for each in self.kinds)
        if not HOPELESS < presence < OBVIOUS:
            return presence > 0
        predictors = self._inference.heard_predictors(self.kinds)
        return self._inference.calibration.chance("heard", predictors) >= _LIKELY

    def chosen(self) -> tuple[list[Found], CuePosterior]:
        """The sources that were asked for, and the first one's posterior, or one in its place."""
        voice = self._request.voice
        wanted = [each for each in self.found() if (each.character.voice or 0) >= 0.5 or not voice]
        chosen = sorted(wanted, key=lambda each: each.character.rank)
        return chosen, chosen[0].main.posterior if chosen else self.kinds[VOICE if voice else _ALL]

    def _shares(self, kind: int, whole: CuePosterior) -> list[Share]:
        if whole.presence <= 0:
            return []
        posteriors = [whole]
        least = _LIKELY if self._request.sources == "auto" else _WORTH_REPORTING
        for split in self.splits(kind):
            if self._inference.calibration.chance("another", split.predictors) < least:
                break
            posteriors = split.posteriors
        return [self._share(kind, each) for each in posteriors]

    def _share(self, kind: int, posterior: CuePosterior) -> Share:
        return Share(kind, posterior, self._inference.lateral(posterior))

    def _source(self, main: Share, shares: Sequence[Share]) -> Found:
        parts = [Part(kind, own.sums, own.presence) for kind, own, _ in shares]
        totals = [each.sums for each in self.kinds]
        return Found(
            main, *character(parts, totals, self._inference.calibration, self._request.voice)
        )
