"""What a model has to say of one source."""

from dataclasses import dataclass, field

import numpy as np

from nengo_binloc.acoustics.directions import one_lateral_angle

APART = 15.0  # degrees of lateral angle between two sources, at least


@dataclass(frozen=True)
class Estimate:
    """One source in a recording or a window. The rest of its fields are those of a `Source`.

    Attributes
    ----------
    index
        The best of the model's directions, which the angles may refine.
    chance
        That it is a source and its lateral angle is right. The default is for a model whose
        confidence is no probability.
    posterior
        Some lateral angles and the chance of each, if the model has more to say than the best.
    """

    index: int
    azimuth: float
    elevation: float
    confidence: float
    ambiguous: bool
    steady: bool = False
    voice: float | None = None
    chance: float = 0.9
    posterior: tuple[np.ndarray, np.ndarray] | None = field(default=None, compare=False, repr=False)

    @property
    def lateral(self) -> float:
        return one_lateral_angle(self.azimuth, self.elevation)
