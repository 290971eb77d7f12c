"""How the spike counts of a map of direction neurons are read, here and in exported code."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nengo_binloc.acoustics.directions import from_vectors, to_vectors

ALL, NEW = range(2)  # the map of all sound, and that of what is new


@dataclass(frozen=True)
class PeakFit:
    """Two logistic regressions, for the chances that the direction and the lateral angle are right.

    Right is within ``near`` and ``near_lateral`` degrees. An answer is ambiguous unless the first
    chance is ``sure``. The weights are on the `signs` of the peak.
    """

    direction: Sequence[float]
    lateral: Sequence[float]
    near: float
    near_lateral: float
    sure: float
    most_spikes: float = 2000.0
    least_margin: float = 0.02

    def signs(self, peak: float, rivals: np.ndarray, frames: float, left: float) -> list[float]:
        """From the peak's count and its lateral angle's sine, and its two strongest ``rivals``.

        Those are the greatest counts beyond ``near`` and beyond ``near_lateral``.
        """
        margins = np.log(1 + self.least_margin - rivals / peak)
        return [1.0, np.log(min(peak, self.most_spikes)), np.log(peak / frames), *margins, left**2]


@dataclass(frozen=True, eq=False)
class DirectionMap:
    """The first neurons of a network's ``counter`` each stand for one of the ``directions``.

    Attributes
    ----------
    directions
        (neurons, 2): azimuth and elevation, in degrees.
    uneven, deviations, burst
        There is a source if the peak is so many standard ``deviations`` of a count above ``uneven``
        times the mean. Spikes come in bursts, which count as ``burst`` more in the variance. With
        the defaults, unrelated noise gave spacemap no source in the tuning half of the benchmarks.
    summit, reach
        The neurons within ``reach`` degrees of the peak pull it their way, by how far they are
        above the share ``summit`` of it.
    rival, same_side
        With a ``rival``, as many neurons again follow, which fire for what is new. Their peak is
        read instead if it is a source, and if they have less than that share of it at the first
        peak's lateral angle: where the angle's sine is within ``same_side`` of the first peak's.
    fit
        What gives an answer's confidence, if it has one.
    stray
        What each frame adds to ``burst``, so that a longer sound needs more spikes.
    span
        If it is above 0, the neurons are evenly spaced in the sine of the lateral angle, from
        ``-span`` to ``span``. The peak is then the mean sine of the unbroken run of neurons above
        the ``summit``, however wide that is.
    """

    directions: np.ndarray
    counter: str = "map"
    uneven: float = 1.3
    deviations: float = 5.0
    burst: float = 4.0
    summit: float = 0.93
    reach: float = 20.0
    rival: float | None = None
    same_side: float = 0.09
    fit: PeakFit | None = None
    stray: float = 0.0
    span: float = 0.0

    @cached_property
    def vectors(self) -> np.ndarray:
        return to_vectors(*self.directions.T)

    def least(self, counts: np.ndarray, frames: float = 0) -> float:
        """The count that a source's peak must pass, given each neuron's in so many ``frames``."""
        mean, burst = float(counts.mean()), self.burst + self.stray * frames
        return self.uneven * mean + self.deviations * math.sqrt(mean + burst)

    def is_heard(self, counts: np.ndarray, frames: float = 0) -> bool:
        """Whether each neuron's summed spikes show a source."""
        return bool(counts.max() > self.least(counts, frames))

    def first(self, maps: np.ndarray) -> int:
        """Which of the (maps, neurons) of summed spikes is read."""
        if self.rival is None or not self.is_heard(maps[NEW]):
            return ALL
        beside = np.abs(self.vectors[:, 1] - self.vectors[maps[ALL].argmax(), 1]) < self.same_side
        elsewhere = maps[NEW, beside].max() < self.rival * maps[NEW].max()
        return NEW if elsewhere or not self.is_heard(maps[ALL]) else ALL

    def peak(self, counts: np.ndarray) -> tuple[float, float]:
        """Its azimuth and elevation."""
        best = counts.argmax()
        pull = np.maximum(counts - self.summit * counts[best], 0)
        if self.span:
            runs, sines = np.cumsum(pull == 0), np.linspace(-self.span, self.span, len(counts))
            sine = np.average(sines, weights=pull * (runs == runs[best]))
            return math.degrees(math.asin(np.clip(sine, -1, 1))), 0.0
        pull *= self.vectors @ self.vectors[best] > math.cos(math.radians(self.reach))
        azimuth, elevation = from_vectors(pull @ self.vectors)
        return float(azimuth), float(elevation)
