"""What the microphones hear of a plane wave, and of sound from all around."""

import numpy as np

from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.diagnosis.claim import Claim, path_share

_SHADOWED = 300.0, 4000.0  # Hz, between which a head's shadow grows to its full depth
_AROUND = 1.25, (500.0, 2000.0)  # a head's ITD is so much longer at low frequencies than at high
_SPEECH = np.linspace(300, 4000, 38)  # Hz


class Mount:
    """An array, or two microphones whose second is ``skew`` seconds late, as a ``claim`` has them.

    A head is known only by its size and its shadow. That is enough to start from.
    """

    def __init__(self, claim: Claim, skew: float = 0.0) -> None:
        self._claim, array = claim, claim.array
        self._skews = array.skews if array else np.array([0, skew])
        self._positions = array.positions if array else np.outer([1, 0], [0, claim.path, 0])
        self.microphones = len(self._skews)

    def steering(self, vector: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """(frequencies, microphones), of length 1, for sound from a unit vector."""
        claim, hertz = self._claim, frequencies[:, None]
        if claim.array:
            responses = np.exp(-2j * np.pi * hertz * claim.array.arrivals(vector[None]))
        else:
            share = path_share(np.degrees(np.arcsin(np.clip(vector[1], -1, 1))), not claim.shadow)
            longer = np.interp(hertz, _AROUND[1], [_AROUND[0] if claim.shadow else 1, 1])
            times = self._skews + [0, claim.longest * share] * longer
            decibels = np.array([0, claim.shadow * share]) * np.interp(hertz, _SHADOWED, [0, 1])
            responses = 10 ** (-decibels / 20) * np.exp(-2j * np.pi * hertz * times)
        return responses / np.linalg.norm(responses, axis=1, keepdims=True)

    def diffuse(self, frequencies: np.ndarray) -> np.ndarray:
        """The (frequencies, microphones, microphones) coherence of a room's echoes."""
        apart = np.linalg.norm(self._positions[:, None] - self._positions, axis=2)
        hertz, late = frequencies[:, None, None], self._skews[:, None] - self._skews
        return np.sinc(2 * hertz * apart / SPEED_OF_SOUND) * np.exp(-2j * np.pi * hertz * late)

    def likeness(self, one: np.ndarray, other: np.ndarray) -> float:
        """The share of speech's band from one unit vector that a beam toward the other passes."""
        products = self.steering(one, _SPEECH) * self.steering(other, _SPEECH).conj()
        return float(np.mean(np.abs(products.sum(axis=1)) ** 2))
