"""Checks that sounds, heads and tables share."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage import limits
from nengo_binloc.errors import InputError

LOWEST_RATE = 1000  # Hz; anything lower is a rate in kHz, or a damaged header


def check_rate(rate: object, name: str) -> float:
    """A usable sample rate in Hz, as an ``int`` if it is whole."""
    if not isinstance(rate, numbers.Real) or not LOWEST_RATE <= float(rate) < math.inf:
        raise InputError(
            f"{name} has a sample rate of {rate}. Give the rate in Hz, at least {LOWEST_RATE}."
        )
    hertz = float(rate)
    limits.SAMPLE_RATE.check(hertz, name)
    return int(hertz) if hertz.is_integer() else hertz


def as_numbers(values: ArrayLike, name: str) -> np.ndarray:
    """``values`` as an array of integers or floats, not copied if it already is one."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers.") from error
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} holds {array.dtype} values; samples must be integers or floats.")
    return array


def as_floats(samples: np.ndarray) -> np.ndarray:
    """Samples as float64; integers are taken as PCM, and their full scale becomes 1."""
    if samples.dtype.kind == "f":
        return samples.astype(float, copy=False)
    half_scale = 2.0 ** (8 * samples.dtype.itemsize - 1)
    scaled = samples * (1 / half_scale)
    return scaled - 1 if samples.dtype.kind == "u" else scaled


def check_finite(samples: np.ndarray, name: str, start: int = 0) -> None:
    """Refuse NaN and infinity in a (samples, channels) block that begins at sample ``start``."""
    finite = np.isfinite(samples)
    if not finite.all():
        raise InputError(
            f"{name} has NaN or infinite samples, the first at sample "
            f"{start + np.argwhere(~finite)[0, 0]:,}. Repair them or cut them out."
        )
