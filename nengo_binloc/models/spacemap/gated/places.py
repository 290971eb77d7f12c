"""The ITDs that the gated map's places expect."""

import numpy as np

from nengo_binloc.errors import InputError
from nengo_binloc.models.spacemap.gated.design import FREQUENCIES, RATE, SPAN, sines_of
from nengo_binloc.models.spacemap.places import horizontal_grid

_GRID = 5.0  # degrees
# Places are at most so many steps of ITD apart, if that takes from 26 to 78 to either side.
_GAP, _FEWEST, _MOST = 0.6, 26, 78


def leads_of(vectors: np.ndarray, frequencies: np.ndarray, itds: np.ndarray) -> np.ndarray:
    """(places, channels), from some (directions, 3) and their ITDs at other ``frequencies``.

    Beyond the outermost directions, an ITD goes on growing with the sine of the lateral angle.
    """
    kept = horizontal_grid(vectors, _GRID)
    sines, first = np.unique(vectors[kept, 1].round(3), return_index=True)
    known = np.array([np.interp(FREQUENCIES, frequencies, own) for own in itds[kept[first]]])
    if len(sines) < 2 or not np.ptp(broadband := np.median(known, axis=1)):
        raise InputError(
            "The spacemap-gated model needs two or more directions that differ in their lateral "
            "angles and in their time differences."
        )
    slope = np.polyfit(sines, broadband, 1)[0]
    side = int(np.clip(np.ceil(abs(slope) * SPAN * RATE / _GAP), _FEWEST, _MOST))
    places = sines_of(2 * side + 1)
    beyond = slope * (places - places.clip(sines[0], sines[-1]))
    return np.array([np.interp(places, sines, own) + beyond for own in known.T]).T
