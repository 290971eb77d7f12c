"""What a user asks of one recording or stream."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

from nengo_binloc.acoustics.bearings import Bearings
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.diagnosis.delays import LONGEST
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.tracking.estimate import Estimate

Sources = int | Literal["auto"]
Ignored = float | str | Iterable[float | str | tuple[float, float]]
_MOST_SOURCES = 5  # that are sought when their number is left open
_USUAL_WIDTH = 30.0  # degrees


class Sector(NamedTuple):
    """The directions within half a ``width`` of an ``azimuth``, in degrees."""

    azimuth: float
    width: float = _USUAL_WIDTH

    def may_hold(self, source: Estimate, bearings: Bearings) -> bool:
        """A source whose front or back is unknown may be anywhere on its cone of confusion."""
        if source.front_back_known or bearings.all_around:
            return abs(math.remainder(source.azimuth - self.azimuth, 360)) <= self.width / 2
        across = self.azimuth + self.width * np.linspace(-0.5, 0.5, math.ceil(self.width) + 1)
        covered = bearings.of(to_vectors(across, 0))
        return (
            covered.min() - 0.5
            <= bearings.of_one(source.azimuth, source.elevation)
            <= covered.max() + 0.5
        )


def sectors(ignore: Ignored) -> tuple[Sector, ...]:
    """From azimuths, (azimuth, width) pairs, or texts of the form ``AZIMUTH[:WIDTH]``."""
    several = isinstance(ignore, Iterable) and not isinstance(ignore, str)
    return tuple(map(_sector, ignore if several else [ignore]))  # type: ignore[arg-type]


def _sector(given: Any) -> Sector:
    try:
        parts = given.split(":") if isinstance(given, str) else np.atleast_1d(given)
        sector = Sector(*map(float, parts))
    except (TypeError, ValueError):
        sector = Sector(math.nan)
    if not (abs(sector.azimuth) <= 360 and 0 < sector.width < 360):
        raise SettingsError(
            f"Cannot ignore {given!r}. Give an azimuth in degrees, and perhaps a width under 360, "
            "as in --ignore 90 or --ignore 90:40 (in Python, ignore=[90] or ignore=[(90, 40)])."
        )
    return sector


@dataclass(frozen=True)
class Request:
    """The keywords of `Localizer.locate` and `Localizer.track` that say what to listen for."""

    sources: Sources = 1  # at most, or as many as are heard
    voice: bool = False  # speech alone
    as_recorded: bool = False  # no microphone fault is compensated
    smoothing: bool = True  # a stream's earlier windows count in each answer
    ignore: Any = ()  # what `sectors` takes, which is replaced by what it gives
    skew: float = 0.0  # s by which the second channel is late

    def __post_init__(self) -> None:
        if not (isinstance(self.skew, Real) and abs(self.skew) <= LONGEST):
            raise SettingsError(
                f"The skew must be {-LONGEST:g} to {LONGEST:g} s, not {self.skew!r}. Give it in "
                "seconds, as in --skew 0.005 for a second channel that is 5 ms late."
            )
        if not isinstance(self.most, int | np.integer) or self.most < 1:
            raise InputError(
                f"The number of sources must be 1 or more, or 'auto', not {self.sources!r}."
            )
        object.__setattr__(self, "ignore", sectors(() if self.ignore is None else self.ignore))

    @property
    def most(self) -> int:
        """The number of sources that are reported, at most."""
        return _MOST_SOURCES if self.sources == "auto" else self.sources

    @property
    def sought(self) -> int:
        """The number that must be found for that, since some may be ignored."""
        return self.most + sum(math.ceil(each.width / (2 * _USUAL_WIDTH)) for each in self.ignore)

    def wants(self, source: Estimate, bearings: Bearings) -> bool:
        """Whether it is outside all that is ignored."""
        return not any(sector.may_hold(source, bearings) for sector in self.ignore)
