"""The inner hair cell: half-wave rectification and compression."""

import numpy as np
from numpy.typing import ArrayLike


def compress(pressure: ArrayLike) -> np.ndarray:
    """The cube root of the positive part (Goodman and Brette, 2010).

    A power law, so a gain ``g`` before it equals a gain ``compress(g)`` after it.
    """
    return np.cbrt(np.maximum(pressure, 0))
