"""A statistical room around a head, for when no measured one is at hand."""

from dataclasses import dataclass, replace

import numpy as np

from nengo_binloc.acoustics.head import Head, is_array
from nengo_binloc.errors import SettingsError

_FIRST_ECHO = 3e-3  # s: the floor's, at the earliest
_DENSE_AFTER = 0.06  # s; the echoes' density grows with the square of time until then
_DENSITY = 3000.0  # echoes a second, from then on
_SHORTEST, _LONGEST = 0.05, 3.0  # s of reverberation
_DIRECTIONS = 48  # from which they come


@dataclass(frozen=True)
class Room:
    """Echoes that fade by 60 dB in ``reverberation`` seconds.

    The direct sound has ``direct_ratio`` dB more energy than all of them; by default, as much as a
    talker one or two metres away in a living room.
    """

    reverberation: float
    direct_ratio: float = 3.0

    def __post_init__(self) -> None:
        if not _SHORTEST <= self.reverberation <= _LONGEST:
            raise SettingsError(
                f"The reverberation time must be {_SHORTEST:g} to {_LONGEST:g} s, "
                f"not {self.reverberation:g} s."
            )

    def around(self, head: Head, index: int, seed: int = 0) -> Head:
        """Direction ``index`` of ``head``, followed by echoes from all around."""
        from scipy.signal import fftconvolve

        generator = np.random.default_rng(seed)
        times = np.arange(round((_FIRST_ECHO + self.reverberation) * head.rate)) / head.rate
        density = _DENSITY * np.clip(times / _DENSE_AFTER, 0.2, 1) ** 2 * (times >= _FIRST_ECHO)
        (steps,) = np.nonzero(generator.random(len(times)) < density / head.rate)
        sizes = 10 ** (-3 * times[steps] / self.reverberation) / np.sqrt(density[steps])
        # Early echoes are copies of the sound; later ones have been scattered.
        sizes *= np.where(times[steps] < _DENSE_AFTER / 4, 1, generator.choice([-1, 1], len(steps)))
        trains = np.zeros((_DIRECTIONS, 1, len(times)))
        trains[generator.integers(_DIRECTIONS, size=len(steps)), 0, steps] = sizes
        around = generator.uniform([-180, -1], [180, 1], (_DIRECTIONS, 2))
        frontal = not is_array(head) and np.abs(head.azimuth).max() <= 90
        flat = replace(head, lateral_only=True) if frontal else head
        sides = [flat.nearest(azimuth, np.degrees(np.arcsin(up))) for azimuth, up in around]
        echoes = fftconvolve(trains, head.responses[sides], axes=2).sum(axis=0)
        direct = head.responses[index]
        echoes *= np.sqrt(np.sum(direct**2) / (np.sum(echoes**2) or 1)) * 10 ** (
            -self.direct_ratio / 20
        )
        echoes[:, : direct.shape[1]] += direct
        return replace(head.subset(index), responses=echoes[None])
