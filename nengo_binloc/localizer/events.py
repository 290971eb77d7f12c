"""Joining a stream's windows into the stretches in which each source sounds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nengo_binloc.acoustics.bearings import Bearings
from nengo_binloc.acoustics.directions import one_from_vector, one_vector
from nengo_binloc.localizer.results import Source, stated

PAUSE = 1.0  # s; a longer one ends an event


@dataclass(frozen=True, kw_only=True)
class Event(Source):
    """A period during which one source sounded, with its mean direction.

    `Localizer.track` and `Localizer.tracker` give events in place of windows if ``events`` is set.
    A ``pause`` ends an event. An event also has all the fields of a `Source`. Its
    angles are averaged over its windows, each of which is weighted by its confidence.

    Attributes
    ----------
    start
        The centre of the first window in which the source was heard, in seconds.
    end
        The centre of the last such window, in seconds, but at least one hop after ``start``.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> ears = binloc.render(binloc.speech_like(1.0, 44100), head, azimuth=30)
    >>> [event] = binloc.Localizer(head, "duplex-light").track(ears, events=True)
    >>> round(event.lateral, -1), round(event.start, 1), round(event.end, 1)
    (30.0, 0.1, 0.9)
    """

    start: float
    end: float


class Stretch:
    """The running means of one source's windows, from the time ``start``."""

    def __init__(self, start: float, bearings: Bearings) -> None:
        self.start = self.end = start
        self._bearings = bearings
        self._count, self._weight, self._sums = 0, 0.0, np.zeros(11)

    def add(self, source: Source, time: float) -> None:
        self.end, self._last, weight = time, source, source.confidence + 1e-3
        vector = one_vector(source.azimuth, source.elevation)
        bearing = self._bearings.of_one(source.azimuth, source.elevation)
        flags = source.ambiguous, source.front_back_known, source.steady, source.voice or 0
        world = one_vector(source.world_azimuth or 0, 0)
        self._sums += weight * np.array([*vector, *world, *flags, bearing])
        self._count, self._weight = self._count + 1, self._weight + weight

    def event(self, shortest: float) -> Event:
        means, last = self._sums / self._weight, self._last
        *world, _, ambiguous, known, steady, voice, bearing = means[3:].tolist()
        vector = means[:3]
        if not self._bearings.all_around:  # fronts and backs must not cancel
            vector = self._bearings.toward(bearing, vector)
        # An azimuth that a turn has settled beats the mean, which holds the earlier doubts.
        world_azimuth = stated(*one_from_vector(world[0], world[1], 0))["azimuth"]
        if last.world_azimuth is None or last.front_back_known:
            world_azimuth = last.world_azimuth
        return Event(
            **stated(*one_from_vector(*vector)),
            confidence=round(self._weight / self._count - 1e-3, 3),
            ambiguous=ambiguous > 0.5,
            head=last.head,
            steady=steady > 0.5,
            front_back_known=known >= 0.5 if world_azimuth is None else last.front_back_known,
            id=last.id,
            world_azimuth=world_azimuth,
            voice=None if last.voice is None else round(voice, 3),
            start=self.start,
            end=round(max(self.end, self.start + shortest), 6),
        )


class Stretches:
    """Collects the events of windows that are ``hop`` seconds apart."""

    def __init__(self, hop: float, bearings: Bearings, pause: float = PAUSE) -> None:
        self._hop, self._bearings, self._pause = hop, bearings, pause
        self._open: dict[int | None, Stretch] = {}

    def add(self, heard: Sequence[Source], time: float) -> list[Event]:
        """Take the sources that sound in the next window, and return the events that are over."""
        over = self.ended(time - max(self._pause, self._hop) - 1e-6)
        for source in heard:
            self._open.setdefault(source.id, Stretch(time, self._bearings)).add(source, time)
        return over

    def ended(self, before: float) -> list[Event]:
        """End those that were last heard before this time."""
        over = sorted((each.end, n) for n, each in self._open.items() if each.end < before)
        return [self._open.pop(n).event(self._hop) for _, n in over]
