"""Where in the world one source is, from what a turning head hears of it.

At each heading a model's answer puts the source on a cone around the axis through the ears. The
cones of several headings meet at its azimuth, even if the head's cues are not quite the model's:
a head that is too small or too large looks like an elevation. Each direction on a grid in the
world keeps a cost: how far it lies from the cones, and how far it must have moved to stay on them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.directions import (
    from_vectors,
    great_circle,
    lateral_angle,
    polar_angle,
    to_vectors,
    wrap_azimuth,
)
from nengo_binloc.localizer.results import Source, stated

# Chosen on the tuning half of ``benchmarks/robot.py``. Angles are `spread` degrees, and a look of
# weight 1 that is _SCATTER off costs log(2).
_SCATTER = 3.0
_OWN = 12.0  # a look that is further from a direction is of another source
_RAISED = 0.3  # the cost of an elevation of 30 degrees, which grows with its square
_MOVING = 0.3  # the cost of having moved a degree
_CERTAIN, _DOUBTFUL = 0.3, 0.03  # what a look's whole direction counts for, beside its cone
_SETTLED = 1.0  # by which all azimuths more than _NEAR from the best must cost more
_NEAR = 20.0  # degrees
_CEILING = 30.0  # no direction costs more, so that a wrong belief is given up
_FOLLOWING = 4.0  # the answer for a source that may move stays this near to the latest cone
_HEADING = 5.0  # degrees; one look is remembered for each such range of headings
_CONTRADICTED, _WITNESSES = 0.9, 0.6  # the share and weight of looks that must say the opposite
_HESITANT = 0.3  # what an ambiguous one counts for among them

_AZIMUTHS = np.arange(360.0)
_ELEVATIONS = np.arange(80.0, -81, -5)[:, None]  # from the top: a tie goes to above
_VECTORS = to_vectors(_AZIMUTHS, _ELEVATIONS).astype(np.float32)
_PRIOR = (_RAISED * (_ELEVATIONS / 30) ** 2).astype(np.float32)


def spread(lateral: ArrayLike) -> np.ndarray:
    """Lateral angles on a scale on which errors are even: that of a sphere's time differences."""
    angle = np.radians(lateral)
    return np.degrees(angle + np.sin(angle)) / 2


_SPREAD = spread(lateral_angle(_AZIMUTHS, _ELEVATIONS)).astype(np.float32)
_CARRIED = spread(np.arange(-90.0, 91))


class Look(NamedTuple):
    """A ``source`` as it was heard at one ``yaw``. A fifth of a second of it has ``weight`` 1."""

    source: Source
    yaw: float
    weight: float

    @property
    def angle(self) -> float:
        """Its `spread` lateral angle."""
        return (self.source.lateral + math.degrees(math.sin(math.radians(self.source.lateral)))) / 2

    def gaps(self) -> np.ndarray:
        """How far each direction in the world is from its cone."""
        return np.abs(_seen_from(self.yaw) - np.float32(self.angle))

    def gap(self, azimuth: float, elevation: float) -> float:
        """The same for one direction."""
        lateral = lateral_angle(azimuth - self.yaw, elevation)
        return abs(float(spread(lateral)) - self.angle)

    def at(self, yaw: float) -> Source:
        """Its source as the head has it at another ``yaw``."""
        return _placed(self.source, self.source.azimuth + self.yaw, self.source.elevation, yaw)


def strongest(looks: Sequence[Look]) -> Look:
    return max(looks, key=lambda look: look.weight)


def group(headings: Sequence[Sequence[Look]], most: int) -> list[list[Look]]:
    """Sort each heading's looks into up to ``most`` sources that stand still, clearest first."""
    if len(headings) == 1:
        return [[look] for look in headings[0][:most]]
    left, groups = [list(looks) for looks in headings if looks], list[list[Look]]()
    while left and len(groups) < most:
        support = sum(
            np.max([look.weight * (_cost(_OWN) - _cost(look.gaps())) for look in looks], 0).clip(0)
            for looks in left
        )
        best = _direction(_PRIOR / 100 - support)
        nearest = [min(looks, key=lambda look: look.gap(*best)) for looks in left]
        groups.append([look for look in nearest if look.gap(*best) < _OWN] or nearest[:1])
        left = [rest for looks in left if (rest := [x for x in looks if x not in groups[-1]])]
    return groups


class Bearing:
    """The evidence for one source. It may be ``moving``; a model may tell ``front_from_back``."""

    def __init__(self, front_from_back: bool, moving: bool = False) -> None:
        self._front_from_back, self._moving = front_from_back, moving
        self._costs = np.zeros_like(_SPREAD)
        self._carried = np.zeros_like(_CARRIED)  # the costs if it turns with the head
        self._looks: dict[int, tuple[Look, np.ndarray]] = {}  # by heading, each with its vote
        self.contradicts = False  # the turn says front where the sound says back, or the reverse

    def add(self, looks: Sequence[Look], share: float = 1.0) -> None:
        """Take the next looks, of which this ``share`` has not been given before."""
        if self._moving:
            self._costs = _after_moving(self._costs)
        for look in looks:
            self._costs += np.float32(share * look.weight) * _cost(look.gaps())
            self._carried += share * look.weight * _cost(_CARRIED - look.angle)
            self._looks[round(look.yaw % 360 / _HEADING) % round(360 / _HEADING)] = (
                look,
                _vote(look),
            )
        least = self._costs.min()
        self._costs, self._carried = self._costs - least, self._carried - least
        if self._moving:
            self._costs = np.minimum(self._costs, _CEILING)
            self._carried = self._carried.clip(-_CEILING, _CEILING)

    def shifts(self, before: float, now: float) -> tuple[np.ndarray, np.ndarray]:
        """By how much a turn may have changed its `spread` lateral angle, and each one's cost."""
        costs = self._costs + _PRIOR
        shifts, costs = _seen_from(now) - _seen_from(before), np.append(costs, self._carried.min())
        costs[-1] += _SETTLED
        return np.append(shifts, 0), costs - costs.min()

    def source(self, looks: Sequence[Look], yaw: float) -> Source:
        """The answer at ``yaw``, given the ``looks`` that were added last."""
        main, costs = strongest(looks), self._costs + _PRIOR
        weights = [look.weight for look in looks]
        confidence, steady = np.average(
            [(look.source.confidence, look.source.steady) for look in looks], 0, weights
        )
        heard = replace(
            main.source, confidence=round(confidence.item(), 3), steady=bool(steady > 0.5)
        )
        if self._carried.min() < costs.min() - _SETTLED:
            return _placed(heard, heard.azimuth + yaw, heard.elevation, yaw)
        known = [each for each in self._looks.values() if each[0].gap(*_direction(costs)) < _OWN]
        best = _direction(costs + sum(vote for _, vote in known))
        elsewhere = np.abs(wrap_azimuth(_AZIMUTHS - best[0])) > _NEAR
        rival = min(costs[:, elsewhere].min(), self._carried.min())
        settled = rival - costs.min() > _SETTLED and main.gap(*best) < _OWN
        if not settled and (len(known) < 2 or not heard.ambiguous):
            return main._replace(source=heard).at(yaw)
        witnesses = [look for look, _ in known]
        self.contradicts = settled and self._front_from_back and _opposed(witnesses, best[0])
        trusted = bool(settled and not self.contradicts)
        whole = trusted and _confirmed(witnesses, *best)
        heard = replace(heard, ambiguous=not whole, front_back_known=trusted)
        return _placed(heard, *(_toward(main, *best) if self._moving else best), yaw)


def _seen_from(yaw: float) -> np.ndarray:
    return np.roll(_SPREAD, round(yaw % 360), axis=1)


def _cost(gaps: ArrayLike) -> np.ndarray:
    """It grows slowly, so that a wild look does little harm."""
    return np.log1p(np.square(gaps) / _SCATTER**2)


def _direction(costs: np.ndarray) -> tuple[float, float]:
    row, column = np.unravel_index(costs.argmin(), costs.shape)
    return float(_AZIMUTHS[column]), float(_ELEVATIONS[row, 0])


def _vote(look: Look) -> np.ndarray:
    """The cost of each direction by the look's own front, back and elevation."""
    source = look.source
    closeness = _VECTORS @ to_vectors(source.azimuth + look.yaw, source.elevation).astype("f4")
    trust = _DOUBTFUL if source.ambiguous else _CERTAIN
    return look.weight * trust * np.log1p(2 * (1 - closeness) / float(np.radians(_NEAR / 2)) ** 2)


def _after_moving(costs: np.ndarray) -> np.ndarray:
    """Each direction's least cost, if the source may have come there from any other."""
    around = _within_reach(np.tile(costs, 2).T, _MOVING).T
    return _within_reach(np.minimum(*np.hsplit(around, 2)), 5 * _MOVING)


def _within_reach(costs: np.ndarray, step: float) -> np.ndarray:
    ramp = step * np.arange(len(costs), dtype=np.float32)[:, None]
    upward = np.minimum.accumulate(costs - ramp) + ramp
    return np.minimum.accumulate((upward + ramp)[::-1])[::-1] - ramp


def _opposed(looks: Sequence[Look], azimuth: float) -> bool:
    """Whether the model nearly always heard it on the other side of the ears' axis."""
    weights = [look.weight * (_HESITANT if look.source.ambiguous else 1) for look in looks]
    azimuths = np.reshape([(look.source.azimuth, azimuth - look.yaw) for look in looks], (-1, 2))
    # Within 30 degrees of the axis, front and back differ less and less.
    agreement = weights * np.clip(2 * np.cos(np.radians(azimuths)), -1, 1).prod(axis=1)
    against = -agreement[agreement < 0].sum()
    return bool(against > max(_WITNESSES, _CONTRADICTED * np.abs(agreement).sum()))


def _confirmed(looks: Sequence[Look], azimuth: float, elevation: float) -> bool:
    """Whether the model was sure of this whole direction at some headings, and of no other."""
    sure = [look.at(0) for look in looks if not look.source.ambiguous]
    gaps = [great_circle(each.azimuth, each.elevation, azimuth, elevation) for each in sure]
    return bool(sure) and bool(np.mean(np.less(gaps, _NEAR / 2)) > 0.75)


def _toward(look: Look, azimuth: float, elevation: float) -> tuple[float, float]:
    """The direction moved straight toward the look's cone, until it is near."""
    if (gap := look.gap(azimuth, elevation)) <= _FOLLOWING:
        return azimuth, elevation
    own = lateral_angle(azimuth - look.yaw, elevation)
    side = np.radians(look.source.lateral + (own - look.source.lateral) * _FOLLOWING / gap)
    polar = np.radians(polar_angle(azimuth - look.yaw, elevation))
    moved = from_vectors([np.cos(side) * np.cos(polar), np.sin(side), np.cos(side) * np.sin(polar)])
    return float(moved[0]) + look.yaw, float(moved[1])


def _placed(source: Source, azimuth: float, elevation: float, yaw: float) -> Source:
    """``source`` at this direction in the world, as the head has it at ``yaw``."""
    world_azimuth = stated(azimuth, elevation)["azimuth"]
    return replace(source, **stated(azimuth - yaw, elevation), world_azimuth=world_azimuth)
