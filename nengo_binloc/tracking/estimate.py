"""What a model has to say of one source."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.directions import one_lateral_angle


class Posterior(NamedTuple):
    """Some directions, as (directions, 3) unit ``vectors``, and the chance of each."""

    vectors: np.ndarray
    chances: np.ndarray


@dataclass(frozen=True)
class Estimate:
    """One source in a recording or a window. The rest of its fields are those of a `Source`.

    Attributes
    ----------
    index
        The best of the model's directions, which the angles may refine.
    chance
        That it is a source and its bearing is right. The default is for a model whose confidence
        is no probability.
    posterior
        Where it may be, if the model has more to say than the best direction.
    azimuth_known
        Whether the azimuth can be trusted although the answer is ambiguous, as a flat array's is.
    """

    index: int
    azimuth: float
    elevation: float
    confidence: float
    ambiguous: bool
    steady: bool = False
    voice: float | None = None
    chance: float = 0.9
    posterior: Posterior | None = field(default=None, compare=False, repr=False)
    azimuth_known: bool = False

    @property
    def lateral(self) -> float:
        return one_lateral_angle(self.azimuth, self.elevation)

    @property
    def front_back_known(self) -> bool:
        return self.azimuth_known or not self.ambiguous
