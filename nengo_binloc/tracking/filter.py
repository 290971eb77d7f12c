"""The filter: which estimate is of which source, which sources are new, and which have ended."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from nengo_binloc.acoustics.bearings import APART, LATERAL, Bearings
from nengo_binloc.tracking.bearing_grid import BearingGrid
from nengo_binloc.tracking.estimate import Estimate
from nengo_binloc.tracking.track import Observation, Track, Tracked

_NEW = 0.4  # the prior odds of a new source against a known one, for each second of the window
_STEADY = 0.3  # what a steady source counts for against it, since it makes few stray answers
_UNPROVED = 0.2  # and those of one that is not yet taken for real
_AGAIN, _MISSED = 3.0, 0.4  # factors on a new source's odds for a window with it, and without
_HOPELESS = -5.0  # log odds at which a new source is dropped
_COASTING, _COASTED_WINDOWS = 0.3, 1.5  # s and windows for which a silent source is reported
_LIFE, _LONGEST_LIFE = 3.0, 60.0  # s of silence that end a track; ten more for each of sound
_PLAUSIBLE = 0.2  # the chance from which a silent source takes a share of an estimate
_MOST_TRACKS = 8


class Filter:
    """Follows sources through windows that are so long, in seconds.

    For each window, call `predict`, `update` for each heading in it, and then `sources`. Unless
    they are ``moving``, sources stand still and never end, and time plays no part. ``sided`` says
    whether the model can tell front from back by itself, and ``bearings`` are what it hears best.
    """

    def __init__(
        self, window: float, sided: bool, moving: bool = True, bearings: Bearings = LATERAL
    ) -> None:
        self._grid = BearingGrid(bearings)
        self._window, self._sided, self._moving = window, sided, moving
        self._tracks, self._ids = list[Track](), itertools.count()
        self._time, self._ranks = 0.0, dict[Track, float]()
        self._unseen = 1.0  # the share of this window that the last did not hold
        self.contradicted = False  # whether a source's front or back contradicts the yaw's sign

    def predict(self, time: float) -> None:
        """Go on to the next window."""
        self._unseen = min((time - self._time) / self._window, 1)
        self._time, self._ranks = time, {}
        self._tracks = [track for track in self._tracks if self._lives(track)]
        for track in self._tracks:
            track.belief.predict(time)
            track.unseen = min((time - track.time) / self._window, 1)

    def forget(self) -> None:
        """End every track, since the head has turned by an unknown angle. No id is used again."""
        self._tracks = []

    def update(self, estimates: Sequence[Estimate], yaw: float, windows: float = 1) -> list[Track]:
        """Take what was heard at one heading, in its order, and return each estimate's track.

        The head spent so many ``windows`` there.
        """
        observations = [
            Observation.at(estimate, yaw, windows, self._grid) for estimate in estimates
        ]
        known, found = list(self._tracks), self._assign(observations) if observations else []
        for track in known:
            if track.proof <= 0 and track not in found:
                track.proof += min(windows, 1) * self._unseen * math.log(_MISSED)
        for rank, track in enumerate(found):
            self._ranks[track] = self._ranks.get(track, 0) + windows / (1 + rank)
        if len(self._tracks) > _MOST_TRACKS:
            self._tracks.sort(key=lambda t: (t not in self._ranks, t.proof <= 0, -t.time))
            del self._tracks[_MOST_TRACKS:]
        return found

    def sources(self, most: int, yaw: float) -> list[Tracked]:
        """Those that are not steady first; in each group, those that this window holds."""
        coasting = min(_COASTING, _COASTED_WINDOWS * self._window) + 1e-6
        sounding = [t for t in self._tracks if t.proof > 0 and self._time - t.time < coasting]
        sounding.sort(key=lambda track: (track.steady, -self._ranks.get(track, 0), -track.time))
        found = list[Tracked]()
        for track in sounding:
            if len(found) == most:
                break
            source, opposed = track.answer(self._time, yaw)
            if source.heard or all(self._gap(source, other) >= APART for other in found):
                found.append(source._replace(id=self.id_of(track)))
                self.contradicted |= opposed
        return found

    def _gap(self, a: Tracked, b: Tracked) -> float:
        bearings = self._grid.bearings
        ends = (bearings.of_one(each.estimate.azimuth, each.estimate.elevation) for each in (a, b))
        return float(bearings.gaps(*ends))

    def id_of(self, track: Track) -> int | None:
        """Tracks are numbered as they are first reported, if they may move."""
        if track.id is None and self._moving:
            track.id = next(self._ids)
        return track.id

    def _assign(self, observations: Sequence[Observation]) -> list[Track]:
        """Give each observation a track of its own, old or new, so that all are likeliest.

        The odds of each choice are against the observation's being an echo or noise.
        """
        from scipy.optimize import linear_sum_assignment

        tracks, new = list(self._tracks), _NEW * self._window
        new /= new + max((_STEADY if t.steady else 1 for t in tracks if t.proof > 0), default=0)
        expected = [track.belief.expected(observations[0].yaw) for track in tracks]
        odds = np.empty((len(observations), len(tracks) + len(observations)))
        for n, observation in enumerate(observations):
            odds[n] = 1 + observation.odds * new
            for k, track in enumerate(tracks):
                prior = 1 if track.proof > 0 else _UNPROVED
                odds[n, k] = observation.odds * prior * (expected[k] @ observation.likelihood)
        found, chosen = [], linear_sum_assignment(np.log(odds + 1e-30), maximize=True)[1].tolist()
        free = [k for k in range(len(tracks)) if k not in chosen]
        for observation, row, k in zip(observations, odds.tolist(), chosen, strict=True):
            if k < len(tracks):
                track, total = tracks[k], row[k] + row[-1] + sum(row[other] for other in free)
                if track.proof <= 0:
                    track.proof += (
                        observation.weight * track.unseen * math.log(_AGAIN * observation.odds)
                    )
                track.update(observation, expected[k], row[k] / total, self._time)
                # It may yet be of a silent source, which then takes over as the two move apart.
                for other in (n for n in free if row[n] > _PLAUSIBLE * total):
                    tracks[other].consider(
                        observation, expected[other], row[other] / total, self._unseen
                    )
            else:
                track = Track(
                    observation,
                    self._time,
                    math.log(observation.odds * new),
                    self._sided,
                    self._moving,
                    self._grid,
                )
                self._tracks.append(track)
            found.append(track)
        return found

    def _lives(self, track: Track) -> bool:
        life = min(_LIFE + 10 * track.weight * self._window, _LONGEST_LIFE)
        return track.proof > _HOPELESS and self._time - self._window - track.time <= life
