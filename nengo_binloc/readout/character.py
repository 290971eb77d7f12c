"""What kind of sound a source is, from its share of each layer of a model's cues."""

from typing import NamedTuple

import numpy as np

VOICE, EVENT, STEADY = KINDS = range(3)


class Part(NamedTuple):
    """The summed ``cues`` that one ``layer`` holds of a source, and their ``presence``."""

    layer: int
    cues: np.ndarray
    presence: float


class Character(NamedTuple):
    """What kind of sound a source is. Sources are reported by ascending ``rank``."""

    rank: tuple[float, ...]
    steady: bool = False
    voice: float | None = None
