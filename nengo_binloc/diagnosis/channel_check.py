"""Noticing which of three or more channels are not raw microphones. It needs no geometry."""

import itertools
from collections import Counter, deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.diagnosis import delays
from nengo_binloc.diagnosis.array_findings import (
    DeadMicrophones,
    DuplicatedChannels,
    IdenticalChannels,
    ProcessedChannels,
)
from nengo_binloc.diagnosis.findings import Finding
from nengo_binloc.diagnosis.stretches import Stretch, Stretcher, pairs_of

MICROPHONE, EMPTY, DEAD, COPY, PROCESSED = "microphone", "empty", "dead", "duplicate", "processed"
_SILENT = 1e-3  # of the others' power; no mount casts so deep a shadow
_SAME = 1e-5  # of the power; microphones' own noise alone differs by more
_HEARD, _DEAF = (
    5.0,
    0.45,
)  # the clarity of a channel that hears; the share of it that a deaf one has
_LATE, _LATE_BY = 2.5, 0.5e-3  # times the longest delay among the others, and seconds more
_UNSTEADY, _UNSTEADY_BY = 2.0, 6.0  # times the range of the others' relative levels, and dB more
_LEVELS = 6  # stretches, over which that range is taken
_LATEST = 3  # stretches, by which a stream that goes on is judged


class Role(NamedTuple):
    """What a channel holds. If it is a copy, ``of`` is the column that it copies."""

    holds: str = MICROPHONE
    of: int = -1


class ChannelCheck:
    """Judges stretches of sound at ``rate`` Hz, from these ``channels`` of a recording.

    Channels may be identical if the sound was ``rendered``. No delay up to ``longest`` seconds is
    suspect.
    """

    def __init__(
        self, channels: Iterable[int], rate: float, longest: float = 0.0, rendered: bool = False
    ) -> None:
        self._channels, self._rate = list(channels), rate
        self._longest, self._rendered = longest, rendered
        self._latest = [deque[Role](maxlen=_LATEST) for _ in self._channels]
        self._all = [Counter[Role]() for _ in self._channels]
        self._levels = deque[np.ndarray](maxlen=_LEVELS)
        self._roles = [Role()] * len(self._channels)

    def add(self, stretch: Stretch, found: delays.Delay) -> list[int]:
        """Take a stretch and its pairs' delays, and return the columns of its sound microphones."""
        self._levels.append(stretch.loudness)
        roles = self._by_samples(stretch.samples)
        live = [column for column in range(len(self._channels)) if column not in roles]
        roles |= self._by_source(stretch, found, live)
        for column, role in roles.items():
            self._all[column][role] += 1
            self._latest[column].append(role)
            # A knock on one microphone dwarfs the others, so one stretch changes nothing.
            if self._latest[column].count(role) >= _LATEST - (role.holds in (EMPTY, COPY)):
                self._roles[column] = role
        return [column for column, role in sorted(roles.items()) if role == Role()]

    def _by_samples(self, samples: np.ndarray) -> dict[int, Role]:
        """Compares the signals' slopes, in which a low hum that they share counts for little."""
        slopes = np.diff(samples.astype(float), axis=0)
        products = slopes.T @ slopes
        powers = products.diagonal()
        silent = powers <= _SILENT * np.sort(powers)[-2 if len(powers) > 2 else -1]
        roles = {column: Role(EMPTY) for column in np.flatnonzero(silent).tolist()}
        same = products**2 > (1 - _SAME) * np.outer(powers, powers)
        for first, second in np.argwhere(np.triu(same, 1) & (not self._rendered)).tolist():
            if first not in roles:
                roles.setdefault(second, Role(COPY, first))
        return roles

    def _by_source(self, stretch: Stretch, found: delays.Delay, live: list[int]) -> dict[int, Role]:
        """For the ``live`` columns, if some of them hear a clear source."""
        clarity, seconds = (
            as_matrix(np.abs(each), len(self._channels))[np.ix_(live, live)]
            for each in found[1::-1]
        )
        if len(live) < 2 or clarity.max() < delays.CLEAR:
            return {}
        best, roles = clarity.max(axis=1), {}
        levels = np.concatenate(self._levels)[:, live]
        levels = np.sort(levels[:, :, None] - levels[:, None], axis=0)
        ranges = levels[-1 - len(levels) // 10] - levels[len(levels) // 10]
        hearing = best > _HEARD
        for n, column in enumerate(live):
            others = hearing & (np.arange(len(live)) != n)
            among = (seconds * (clarity > delays.CLEAR))[np.ix_(others, others)].max(initial=0)
            if not hearing[n] and best[n] > _DEAF * best.max():
                continue
            if not hearing[n]:
                late = delays.long_delay(stretch, (live[best.argmax()], column), self._rate)
                roles[column] = Role(DEAD if late is None else PROCESSED)
            elif others.sum() >= 2 and (
                seconds[n, others].min() > max(_LATE * among, self._longest) + _LATE_BY
                or ranges[n, others].min()
                > _UNSTEADY * ranges[np.ix_(others, others)].mean() + _UNSTEADY_BY
            ):
                roles[column] = Role(PROCESSED)
            else:
                roles[column] = Role()
        return roles

    def roles(self, ended: bool) -> list[Role]:
        """Each column's, by the latest stretches, or by most of a sound that has ``ended``."""
        if not ended:
            return self._roles
        return [max([Role(), *counts], key=counts.__getitem__) for counts in self._all]

    def findings(self, ended: bool) -> list[Finding]:
        roles, channels = self.roles(ended), self._channels

        def holding(*kinds: str) -> tuple[int, ...]:
            return tuple(c for c, role in zip(channels, roles, strict=True) if role.holds in kinds)

        if holding(COPY) and len(holding(COPY, EMPTY)) == len(channels) - 1:
            return [IdenticalChannels()]
        found: list[Finding] = []
        if dead := holding(EMPTY, DEAD):
            found.append(DeadMicrophones(dead))
        if copies := holding(COPY):
            originals = tuple(channels[role.of] for role in roles if role.holds == COPY)
            found.append(DuplicatedChannels(copies, originals))
        if processed := holding(PROCESSED):
            found.append(ProcessedChannels(processed))
        return found


def roles_in(sound: Sound) -> list[Role]:
    """Those of a whole recording's channels, of which nothing is claimed."""
    count, stretcher = sound.samples.shape[1], Stretcher(sound.rate)
    sounding = np.ptp(sound.samples, axis=0) > 0
    if sounding.sum() < 2:
        return [Role(MICROPHONE if each else EMPTY) for each in sounding]
    check = ChannelCheck(range(count), sound.rate)
    for stretch in itertools.chain(stretcher.add(sound.samples), stretcher.finish()):
        check.add(stretch, delays.short_delay(stretch.spectra.mean_direct, stretcher.frequencies))
    return check.roles(ended=True)


def as_matrix(values: np.ndarray, count: int, sign: int = 1) -> np.ndarray:
    """From a value for each of the `pairs_of`; below the diagonal they have this ``sign``."""
    matrix = np.zeros((count, count, *values.shape[1:]))
    matrix[tuple(pairs_of(count).T)] = values
    return matrix + sign * matrix.swapaxes(0, 1)
