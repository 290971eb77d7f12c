"""From an array's votes and cues to its sources."""

import math
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics import bearings
from nengo_binloc.acoustics.array_geometry import Shape
from nengo_binloc.acoustics.directions import one_from_vector
from nengo_binloc.readout import confidence
from nengo_binloc.readout.array import chances
from nengo_binloc.readout.array.pair_evidence import PairEvidence, typical
from nengo_binloc.readout.array.steering import Directions, Steering
from nengo_binloc.readout.array.votes import Peak, Voter, VoteSum
from nengo_binloc.readout.character import Character, Part
from nengo_binloc.readout.readout import Correction, EvidenceSum, WeightedFrames
from nengo_binloc.readout.request import Request
from nengo_binloc.tracking.estimate import Estimate, Posterior

# The chance of being real from which a source is reported, and that for one that was asked for by
# number. The first source needs neither, and comes with its own confidence.
_LIKELY, _WORTH_REPORTING = 0.5, 0.3
_ONE_SIDE, _DECIDED = 30.0, 2 / 3  # an azimuth is known if it has this chance of being so near
_DEPTH = 50.0  # of the activation, below its peak


class _Sighting(NamedTuple):
    """A peak of one layer's votes, and the direction that its cues give."""

    part: Part
    peak: Peak
    directions: Directions
    vector: np.ndarray
    bearing: float


class Candidate(NamedTuple):
    """The sightings at one bearing, which may be a source. The ``main`` one is the clearest."""

    main: _Sighting
    character: Character
    predictors: chances.Predictors
    real: float  # the chance of that


class ArraySum(EvidenceSum):
    """Adds up the frames of a `Voter`."""

    def __init__(
        self, evidence: PairEvidence, steering: Steering, voter: Voter, request: Request
    ) -> None:
        self._evidence, self._steering, self._request = evidence, steering, request
        self._geometry, self._votes = steering.geometry, VoteSum(voter)

    def add(self, frames: WeightedFrames) -> None:
        self._votes.add(frames)

    def features(self, correction: Correction) -> np.ndarray:
        """The cues of all layers together, with the model's last axis first."""
        total = self._votes.totals.sum(axis=0)
        return total.reshape(-1, total.shape[-1]).T

    def sources(self, correction: Correction) -> tuple[list[Estimate], np.ndarray]:
        request = self._request
        found = sorted(self.candidates(), key=lambda each: -each.real)
        found = [each for each in found if (each.character.voice or 0) >= 0.5 or not request.voice]
        if not found:
            return [], np.zeros(len(self._steering.vectors))
        least = _LIKELY if request.sources == "auto" else _WORTH_REPORTING
        found[1:] = [each for each in found[1:] if each.real >= least]
        found.sort(key=lambda each: each.character.rank)
        logs = np.log(found[0].main.directions.likelihoods + math.exp(-_DEPTH), dtype=float)
        return list(map(self._estimate, found)), logs - logs.min()

    def candidates(self) -> list[Candidate]:
        """All that may be sources."""
        groups: list[list[_Sighting]] = []
        close = math.cos(math.radians(bearings.APART))
        for each in sorted(self._sightings(), key=lambda each: -each.part.presence):
            for group in groups:
                gap = self._geometry.bearings.gaps(group[0].bearing, each.bearing)
                if gap < bearings.APART or group[0].vector @ each.vector > close:
                    group.append(each)
                    break
            else:
                groups.append([each])
        return list(map(self._candidate, groups))

    def _sightings(self) -> list[_Sighting]:
        """Those of every layer that holds a source at all.

        Frames that were picked for agreeing look coherent even in noise, so the layer as a whole
        must be heard first.
        """
        votes, request = self._votes, self._request
        layers = len(votes.weights)
        most = request.sought + request.voice  # what is left of music must not hide a short phrase
        peaks = [(layer, peak) for layer in range(layers) for peak in votes.peaks(layer, most)]
        sums = np.array([*votes.totals, *(peak.cues for _, peak in peaks)])
        of_pairs, delays = self._evidence.posteriors(sums)
        presence, sightings = typical(of_pairs).tolist(), []
        for number, (layer, peak) in enumerate(peaks, start=layers):
            if presence[layer] > 0 and (presence[number] > 0 or peak.height == 1):
                part = Part(layer, peak.cues, presence[number])
                directions = self._steering.directions(of_pairs[number], delays[number])
                sightings.append(_Sighting(part, peak, directions, *self._best(directions.chances)))
        return sightings

    def _candidate(self, group: list[_Sighting]) -> Candidate:
        part, peak, directions, vector, bearing = main = group[0]
        votes, is_line = self._votes, self._geometry.shape is Shape.LINE
        character = self._evidence.character([each.part for each in group], votes.totals)
        share_of_all = sum(each.peak.weight for each in group) / votes.weights.sum()
        log_share = math.log(peak.weight / votes.weights[part.layer] + 0.01)
        log_length = math.log(min(votes.frames, 500) / 200)
        near = self._mass(directions, bearing, bearings.NEAR)
        predictors = chances.Predictors(
            log_share_of_all=math.log(share_of_all + 0.01),
            log_share_of_layer=log_share,
            log_height=math.log(peak.height),
            log_background=math.log(peak.background + 0.01),
            bearing_log_odds=confidence.log_odds(near, 0.01),
            agreement=directions.agreement,
            voice=0.5 if character.voice is None else character.voice,
            steepness=0 if is_line else vector[2] ** 2,
            log_length=log_length,
            log_share_by_length=log_share * log_length,
            is_line=is_line,
            inverse_pairs=1 / len(self._geometry.pairs),
        )
        return Candidate(main, character, predictors, chances.chance(chances.REAL, predictors))

    def _best(self, posterior: np.ndarray) -> tuple[np.ndarray, float]:
        """The mean bearing around the posterior's peak, at the elevation of the peak itself."""
        vectors, kind = self._steering.vectors, self._geometry.bearings
        top = posterior.argmax()
        near = np.flatnonzero(posterior > 0.01 * posterior[top])
        offsets = (self._steering.bearings[near] - self._steering.bearings[top] + 180) % 360 - 180
        weights = posterior[near] / posterior[top] * (np.abs(offsets) <= bearings.APART)
        bearing = float(self._steering.bearings[top] + weights @ offsets / weights.sum())
        return kind.toward(bearing, weights**4 @ vectors[near]), math.remainder(bearing, 360)

    def _mass(self, directions: Directions, bearing: float, within: float) -> float:
        gaps = self._geometry.bearings.gaps(self._steering.bearings, bearing)
        return float(directions.chances @ (gaps <= within))

    def _estimate(self, candidate: Candidate) -> Estimate:
        found, character = candidate.main, candidate.character
        vectors, posterior, shape = (
            self._steering.vectors,
            found.directions.chances,
            self._geometry.shape,
        )
        closeness = vectors @ found.vector
        whole = posterior @ (closeness >= math.cos(math.radians(confidence.NEAR)))
        trust = chances.chance(chances.NEAR, candidate.predictors)
        trust *= (character.voice or 0) if self._request.voice else 1
        return Estimate(
            int(closeness.argmax()),
            *one_from_vector(*found.vector.tolist()),
            confidence=trust,
            ambiguous=bool(shape is not Shape.SOLID or whole < confidence.SURE),
            steady=character.steady,
            voice=character.voice,
            chance=trust,
            posterior=Posterior(vectors, posterior),
            azimuth_known=self._is_azimuth_known(found),
        )

    def _is_azimuth_known(self, found: _Sighting) -> bool:
        kind, vector = self._geometry.bearings, found.vector
        if not kind.all_around or self._mass(found.directions, found.bearing, _ONE_SIDE) < _DECIDED:
            return False
        if self._geometry.shape is Shape.FLAT:  # if it is tilted, a mirror image has another one
            vector = vector - 2 * (vector @ self._geometry.normal) * self._geometry.normal
        return bool(kind.gaps(kind.of(vector), found.bearing) <= bearings.NEAR)
