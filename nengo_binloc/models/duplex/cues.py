"""The cues of each channel, summed over frames, and the vote that they earn it.

A channel's cue is a vector that has unit length when one source is all that it hears. With
``x`` the level difference in nepers and ``phi`` the phase difference, it is
``(sech(x) cos(phi), sech(x) sin(phi), tanh(x))``. Noise that is unrelated in the two ears shortens
the mean of such vectors without turning it, so they can be added up, and length is coherence.
"""

from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import LANES, exp, lanes, load, log, padded, where
from nengo_binloc.models.duplex.weighting import Weighting

TINY = 1e-36  # stands in for the weight of a silent channel
# A channel's features. From PAIRS on come ``phase`` and then ``locking``, as (real, imaginary).
LEVEL, WEIGHT, CHANCE, MASS, IMBALANCE, MASKED, PAIRS = range(7)
_LENGTH, _COHERENCE, _LOCKED, _VOTE, _INFLUENCE = range(5)
# Where a period is a few steps long, its phasors do not quite cancel. Unrelated noise then shows
# about this much locking, however long it lasts.
_BIAS = 0.06
_IDENTICAL = 5e-5  # misfit to equal ears; a measured head's median plane has more
# Unrelated noise gives each channel's squared locking a mean near its ``chance``, and an
# exponential tail. What passes this is notable.
_NOTABLE = 2.0


class Totals(NamedTuple):
    """Sums over the channels."""

    weight: float
    voted_weight: float
    influence: float  # what a direction that fits perfectly gets
    influence_squared: float
    coherent_influence: float  # each channel's times its coherence
    notable: float  # of their ``locked``
    masked: float  # not 0 if this is what rose above a background that was heard
    unequal: float  # not below 0 unless both ears heard the same, in level and in phase at lead 0


class Cues(NamedTuple):
    """Summed features, with the channels last; each field may have more axes before its own."""

    table: np.ndarray  # (features, channels)
    derived: np.ndarray  # (5, channels), filled up to whole vectors as the next is
    voted: np.ndarray  # (centres, 3, channels): the cue around each, times the channel's vote
    sums: np.ndarray  # the `Totals`

    @classmethod
    def of(cls, features: np.ndarray, weighting: Weighting) -> "Cues":
        """From (channels, features), or several of those."""
        table = np.ascontiguousarray(features.swapaxes(-1, -2), dtype=np.float32)
        stack = table if table.ndim == 3 else table[None]
        count, centres, width = len(stack), (stack.shape[1] - PAIRS) // 4, padded(stack.shape[2])
        derived, sums = np.zeros((count, 5, width), "f"), np.empty((count, len(Totals._fields)))
        voted = np.empty((count, centres, 3, width), np.float32)
        _derive(stack, weighting, derived, voted, sums)
        if table.ndim == 3:
            return cls(table, derived, voted, sums)
        return cls(table, derived[0], voted[0], sums[0])

    @property
    def totals(self) -> Totals:
        return Totals(*self.sums.tolist())

    @property
    def level(self) -> np.ndarray:
        """The third component of the weighted cues."""
        return self.table[LEVEL].astype(float)

    @property
    def weight(self) -> np.ndarray:
        return self.table[WEIGHT].astype(float)

    @property
    def mass(self) -> np.ndarray:
        """The weight again, without regard to coherence."""
        return self.table[MASS].astype(float)

    @property
    def imbalance(self) -> np.ndarray:
        """The level difference as it was recorded, in nepers, summed under `mass`."""
        return self.table[IMBALANCE].astype(float)

    @property
    def phase(self) -> np.ndarray:
        """The first two components of the weighted cues, as complex (channels, centres)."""
        return _complex(self.table[PAIRS : PAIRS + 2 * len(self.voted)])

    @property
    def locking(self) -> np.ndarray:
        """The phasors alone, summed under `mass`."""
        return _complex(self.table[PAIRS + 2 * len(self.voted) :])

    @property
    def locked(self) -> np.ndarray:
        """The power of each channel's locking over that of chance: about 1 for unrelated noise."""
        return self.derived[_LOCKED, : self.table.shape[1]].astype(float)

    @property
    def influence(self) -> np.ndarray:
        """What each channel adds to a direction that fits it perfectly."""
        return self.derived[_INFLUENCE, : self.table.shape[1]]


def _complex(pairs: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(pairs.T).view(np.complex64)


@inline
def _greatest_power(table: np.ndarray, first: int, centres: int, out: np.ndarray) -> None:
    for c in range(table.shape[1]):
        out[c] = 0
    for k in range(first, first + 2 * centres, 2):
        for c in range(table.shape[1]):
            power = np.float64(table[k, c]) ** 2 + np.float64(table[k + 1, c]) ** 2
            out[c] = power if power > out[c] else out[c]


@inline
def _lengths(table: np.ndarray, centres: int, powers: np.ndarray, derived: np.ndarray) -> None:
    """Each channel's length, around the lead at which that is greatest, and what follows."""
    _greatest_power(table, PAIRS, centres, powers)
    for c in range(table.shape[1]):
        length = derived[_LENGTH, c] = np.sqrt(powers[c] + np.float64(table[LEVEL, c]) ** 2)
        derived[_COHERENCE, c] = min(length / (table[WEIGHT, c] + TINY), 1)
    _greatest_power(table, PAIRS + 2 * centres, centres, powers)
    for c in range(table.shape[1]):
        derived[_LOCKED, c] = powers[c] / (table[CHANCE, c] + (_BIAS * table[MASS, c]) ** 2 + TINY)


@inline
def _vote(table: np.ndarray, w: Weighting, derived: np.ndarray, voted: np.ndarray) -> None:
    """The factor on each channel: it favours the coherent and certain, and tempers the loud."""
    for c in range(0, table.shape[1], LANES):
        at, n = lanes(c), table.shape[1] - c
        coherence, locked = derived[_COHERENCE, at], derived[_LOCKED, at]
        tempered = log(load(table, WEIGHT, c, n) + TINY) * w.compression_power
        certainty = locked / (locked + w.half_certain)
        vote = exp(log(coherence) * w.vote_coherence_power - tempered) * certainty * certainty
        vote = derived[_VOTE, at] = where(coherence > 0.0, vote, 0.0)
        derived[_INFLUENCE, at] = vote * derived[_LENGTH, at]
        level = vote * load(table, LEVEL, c, n)
        for centre in range(len(voted)):
            voted[centre, 0, at] = vote * load(table, PAIRS + 2 * centre, c, n)
            voted[centre, 1, at] = vote * load(table, PAIRS + 2 * centre + 1, c, n)
            voted[centre, 2, at] = level


@inline
def _sum(table: np.ndarray, derived: np.ndarray, central: np.ndarray, out: np.ndarray) -> None:
    weight = voted_weight = influence = squared = coherent = notable = masked = unequal = 0.0
    for c in range(table.shape[1]):
        own, real = np.float64(derived[_INFLUENCE, c]), np.float64(central[0, c])
        weight, masked = weight + table[WEIGHT, c], masked + table[MASKED, c]
        voted_weight += derived[_VOTE, c] * table[WEIGHT, c]
        influence, squared = influence + own, squared + own * own
        coherent += own * derived[_COHERENCE, c]
        notable += max(derived[_LOCKED, c] - _NOTABLE, 0)
        aside = np.float64(central[1, c]) ** 2 + np.float64(central[2, c]) ** 2
        unequal += (1 - _IDENTICAL) * np.sqrt(real * real + aside) - real
    sums = weight, voted_weight, influence, squared, coherent, notable, masked, unequal
    for index, value in enumerate(sums):
        out[index] = value


@kernel
def _derive(
    tables: np.ndarray, w: Weighting, derived: np.ndarray, voted: np.ndarray, sums: np.ndarray
) -> None:
    powers, centres = np.empty(tables.shape[2]), voted.shape[1]
    for n in range(len(tables)):
        _lengths(tables[n], centres, powers, derived[n])
        _vote(tables[n], w, derived[n], voted[n])
        _sum(tables[n], derived[n], voted[n, centres // 2], sums[n])
