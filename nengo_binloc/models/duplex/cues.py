"""The cues of each channel, summed over frames, and the vote that they earn it.

A channel's cue is a vector that has unit length when one source is all that it hears. With
``x`` the level difference in nepers and ``phi`` the phase difference, it is
``(sech(x) cos(phi), sech(x) sin(phi), tanh(x))``. Noise that is unrelated in the two ears shortens
the mean of such vectors without turning it, so they can be added up, and length is coherence.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nengo_binloc.models.duplex.weighting import Weighting

TINY = 1e-36  # stands in for the weight of a silent channel
# A channel's features. From PAIRS on come ``phase`` and then ``locking``, as (real, imaginary).
LEVEL, WEIGHT, CHANCE, MASS, IMBALANCE, MASKED, PAIRS = range(7)
# Where a period is a few steps long, its phasors do not quite cancel. Unrelated noise then shows
# about this much locking, however long it lasts.
_BIAS = 0.06
_IDENTICAL = 5e-5  # misfit to equal ears; a measured head's median plane has more


@dataclass(frozen=True)
class Cues:
    """The parts of a features array: (..., channels), and (..., channels, centres) if complex."""

    level: np.ndarray  # the third component of the weighted cues
    weight: np.ndarray
    chance: np.ndarray  # the variance that unrelated noise would give ``locking``
    mass: np.ndarray  # the weight again, without regard to coherence; under it are summed ...
    imbalance: np.ndarray  # ... the level difference as it was recorded, in nepers
    masked: np.ndarray  # not 0 if this is what rose above a background that was heard
    phase: np.ndarray  # the first two components of the weighted cues, as one complex number
    locking: np.ndarray  # the phasors alone, under ``mass``
    weighting: Weighting

    @classmethod
    def of(cls, features: np.ndarray, weighting: Weighting) -> "Cues":
        pairs = np.ascontiguousarray(features[..., PAIRS:], dtype=np.float32).view(np.complex64)
        centres = pairs.shape[-1] // 2
        level, weight, chance, mass, imbalance, masked = (features[..., n] for n in range(PAIRS))
        phase, locking = pairs[..., :centres], pairs[..., centres:]
        return cls(level, weight, chance, mass, imbalance, masked, phase, locking, weighting)

    @cached_property
    def length(self) -> np.ndarray:
        """Each channel's length, around the lead at which that is greatest."""
        return np.hypot(np.abs(self.phase).max(axis=-1), self.level)

    @cached_property
    def coherence(self) -> np.ndarray:
        """0 for noise, 1 for one source alone."""
        return np.minimum(self.length / (self.weight + TINY), 1)

    @cached_property
    def locked(self) -> np.ndarray:
        """The power of each channel's locking over that of chance: about 1 for unrelated noise."""
        chance = self.chance + (_BIAS * self.mass.astype(float)) ** 2
        return np.abs(self.locking).max(axis=-1).astype(float) ** 2 / (chance + TINY)

    @cached_property
    def vote(self) -> np.ndarray:
        """The factor on each channel: it favours the coherent and certain, and tempers the loud."""
        w = self.weighting
        certainty = self.locked / (self.locked + w.half_certain)
        tempered = (self.weight + TINY) ** -w.compression_power
        return self.coherence**w.vote_coherence_power * certainty**2 * tempered

    @cached_property
    def influence(self) -> np.ndarray:
        """What each channel adds to a direction that fits it perfectly."""
        return self.vote * self.length

    @property
    def identical(self) -> bool:
        """Whether both ears heard the same: no difference in level, nor in phase at lead 0."""
        central = self.phase[:, self.phase.shape[1] // 2]
        whole = self.vote @ np.hypot(np.abs(central), self.level)
        return bool(self.vote @ central.real > (1 - _IDENTICAL) * whole)
