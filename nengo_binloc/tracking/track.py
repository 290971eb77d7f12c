"""One source, as it is followed: its `Belief`, and the answer that follows from it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.bearings import NEAR
from nengo_binloc.acoustics.directions import one_from_vector, one_vector
from nengo_binloc.tracking.bearing_grid import BearingGrid
from nengo_binloc.tracking.belief import Belief
from nengo_binloc.tracking.estimate import Estimate
from nengo_binloc.tracking.front_back import AGREEING, FrontBack

_SUREST = 0.995  # no estimate is believed more
_MEMORY = 1.25  # windows, over which a source's kind and its front or back are averaged
_FADING = 2.0  # s in which an earlier confidence, and an earlier front or back, fall to 1 / e
_NEAR, _SETTLED = 20.0, 0.8  # an azimuth is known once it has this chance of being so near


class Observation(NamedTuple):
    """An ``estimate`` at one ``yaw``, from so many ``windows`` of sound."""

    estimate: Estimate
    yaw: float
    windows: float
    odds: float  # that it is a source
    heard: np.ndarray  # the chance of each bearing, by this sound alone
    likelihood: np.ndarray  # of each true bearing, over that of a bearing that is unknown

    @classmethod
    def at(cls, estimate: Estimate, yaw: float, windows: float, grid: BearingGrid) -> "Observation":
        chance, heard = min(max(estimate.chance, 1e-3), _SUREST), grid.heard(estimate)
        likelihood = heard @ grid.errors * grid.size
        return cls(estimate, yaw, windows, chance / (1 - chance), heard, likelihood)

    @property
    def weight(self) -> float:
        """The errors of more than a window at one heading are the same errors again."""
        return min(self.windows, 1)


class Tracked(NamedTuple):
    """A track's answer, relative to the head. It was not ``heard`` if it is only expected."""

    estimate: Estimate
    front_back_known: bool
    id: int | None = None
    heard: bool = True


class _Answer(NamedTuple):
    vector: np.ndarray  # toward the source, relative to the head
    ambiguous: bool
    front_back_known: bool
    opposed: bool = False


class Track:
    """A source, from its first ``observation`` on. ``proof`` is the log odds that it is real.

    ``sided`` and ``moving`` are as for the `Filter`.
    """

    def __init__(
        self,
        observation: Observation,
        time: float,
        proof: float,
        sided: bool,
        moving: bool,
        grid: BearingGrid,
    ) -> None:
        self._grid, self._bearings = grid, grid.bearings
        self.belief, self.proof = Belief(time, observation.yaw, grid.bearings), proof
        self.id: int | None = None
        self._sided, self._memory = sided, _MEMORY if moving else math.inf
        self.time, self.weight = time, 0.0  # when it was last heard, and for how many windows
        self.unseen = 1.0  # the share of the present window that it has not been told of yet
        self._observation, first = observation, observation.estimate  # the last one
        # The bearing that followed from it, and the chance that this is near.
        self._heard = self._bearings.of_one(first.azimuth, first.elevation), 1.0
        self._front_back = FrontBack(self._memory)
        self._steady = self._voice = self._trust = self._windows = 0.0
        self.update(observation, self.belief.expected(observation.yaw), _SUREST, time)

    def consider(
        self, observation: Observation, expected: np.ndarray, share: float, unseen: float
    ) -> None:
        """Let its belief take an observation that is of this source with the chance ``share``.

        ``expected`` is what the belief held of each bearing before.
        """
        ratio = observation.likelihood * (share / float(expected @ observation.likelihood)) + (
            1 - share
        )
        self.belief.update(ratio ** (observation.weight * unseen), observation.yaw)

    def update(
        self, observation: Observation, expected: np.ndarray, share: float, time: float
    ) -> None:
        """`consider` an observation that was assigned to it, and count as heard."""
        self.consider(observation, expected, share, self.unseen)
        fading, weight = (
            math.exp((self.time - time) / _FADING),
            share * observation.weight * self.unseen,
        )
        estimate = observation.estimate
        if self.weight:  # the whole window counts in its own answer, and the past is its prior
            prior = self._grid.errors @ expected
            posterior = prior * (observation.heard * (share / float(prior @ observation.heard)))
            self._heard = self._grid.peak(posterior + prior * ((1 - share) / prior.sum()))
        self._observation, self.time, self.weight = observation, time, self.weight + weight
        self._windows += (length := share * observation.windows * self.unseen)
        rate = length / min(self._windows, self._memory)
        self._steady += rate * (estimate.steady - self._steady)
        self._voice += rate * ((estimate.voice or 0.0) - self._voice)
        self._trust = max(estimate.confidence, self._trust * fading)
        self._front_back.add(
            estimate, observation.yaw, weight, fading, self._sided and self.belief.turned
        )

    def answer(self, time: float, yaw: float) -> tuple[Tracked, bool]:
        """The source at that time, and whether its front or back contradicts the turn."""
        estimate, heading, heard = (
            self._observation.estimate,
            self._observation.yaw,
            time == self.time,
        )
        bearing, nearness = self._heard if heard else self._grid.peak(self.belief.expected(heading))
        own = np.array(one_vector(estimate.azimuth, estimate.elevation))
        usual = self._bearings.toward(bearing, _turned(self._front_back.toward, -heading))
        ambiguous = bool(estimate.ambiguous or own @ usual < AGREEING)
        answer = _Answer(
            usual if ambiguous else self._bearings.toward(bearing, own),
            ambiguous,
            estimate.azimuth_known or not ambiguous,
        )
        if self.belief.turned and self.belief.carried:
            answer = _Answer(
                self._bearings.toward(bearing, own), estimate.ambiguous, estimate.front_back_known
            )
            heading = yaw
        elif self.belief.turned and not self._bearings.all_around:
            answer = self._after_a_turn(answer, heading)
        azimuth, elevation = one_from_vector(*answer.vector.tolist())
        estimate = replace(
            estimate,
            azimuth=azimuth + heading - yaw,
            elevation=elevation,
            confidence=nearness * self._trust * math.exp((self.time - time) / _FADING),
            ambiguous=answer.ambiguous,
            steady=self.steady,
            voice=None if estimate.voice is None else self._voice,
            posterior=None,
        )
        return Tracked(estimate, answer.front_back_known, self.id, heard), answer.opposed

    @property
    def steady(self) -> bool:
        return self._steady > 0.5

    def _after_a_turn(self, own: _Answer, heading: float) -> _Answer:
        """Where its cones meet, unless they leave that open and its ``own`` answer does not."""
        azimuth, size, chance = self.belief.direction(self._front_back.preference(), _NEAR)
        astray = abs(self._bearings.of_one(azimuth - heading, size) - self._heard[0]) > NEAR
        if chance < _SETTLED and (astray or not own.ambiguous):
            return own
        opposed = chance >= _SETTLED and self._front_back.oppose(azimuth)
        known = chance >= _SETTLED and not opposed
        vector = np.array(one_vector(azimuth, size if self._front_back.toward[2] >= 0 else -size))
        if known and (whole := self._front_back.confirmed(vector)) is not None:
            return _Answer(_turned(whole, -heading), ambiguous=False, front_back_known=True)
        return _Answer(_turned(vector, -heading), True, known, opposed)


def _turned(vector: np.ndarray, degrees: float) -> np.ndarray:
    (x, y, z), angle = vector.tolist(), math.radians(degrees)
    cosine, sine = math.cos(angle), math.sin(angle)
    return np.array([cosine * x - sine * y, sine * x + cosine * y, z])
