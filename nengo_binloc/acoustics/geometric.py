"""Heads computed from geometry, for distant sources: a rigid sphere and two bare microphones.

Neither tells front from back or up from down, so they hold only the frontal horizontal directions.
"""

import math

import numpy as np

from nengo_binloc.acoustics.checks import check_rate
from nengo_binloc.acoustics.head import RINGING, Head
from nengo_binloc.errors import InputError

SPEED_OF_SOUND = 343.0  # m/s, in air at 20 degrees Celsius
_AZIMUTH = np.arange(-90.0, 91.0)
# The cosine of the angle between each source and each ear, shape (directions, 2).
_COSINES = np.outer(np.sin(np.radians(_AZIMUTH)), [1.0, -1.0])


def rigid_sphere(radius: float, rate: float) -> Head:
    """A sphere of ``radius`` metres with an ear at each end of a diameter.

    This is Rayleigh's series for the pressure on its surface under a plane wave.
    """
    from scipy.special import eval_legendre, spherical_jn, spherical_yn

    name = f"sphere:{radius:g}"
    _check_size(name, "radius", radius, 0.005, 0.5)
    # Waves that creep around the sphere go on arriving for several times radius / c.
    frequencies = _frequencies(name, 16 * radius, rate)
    ka = 2 * np.pi * frequencies[1:] * radius / SPEED_OF_SOUND
    needed = ka + 4 * np.cbrt(ka) + 10
    orders = np.arange(math.ceil(needed[-1]))
    # Orders far above ka add nothing, and their Bessel functions overflow.
    n, column = np.nonzero(orders[:, None] < needed)
    x = ka[column]
    hankel_slope = spherical_jn(n, x, derivative=True) - 1j * spherical_yn(n, x, derivative=True)
    terms = np.zeros((len(orders), len(frequencies)), dtype=complex)
    terms[0, 0] = 1.0
    terms[n, column + 1] = (2 * n + 1) * 1j ** ((n - 1) % 4) / (x**2 * hankel_slope)
    legendre = eval_legendre(orders, _COSINES.reshape(-1, 1))
    spectra = (legendre @ terms).reshape(*_COSINES.shape, -1)
    return _head(name, _responses(spectra, radius, rate), rate)


def microphone_pair(spacing: float, rate: float, widest: float = 2.0) -> Head:
    """Two omnidirectional microphones ``spacing`` metres apart, with nothing between them."""
    name = f"mics:{spacing:g}"
    _check_size(name, "spacing", spacing, 0.005, widest)
    arrivals = -_COSINES * spacing / 2 / SPEED_OF_SOUND
    return _head(name, delayed_impulses(arrivals, spacing / 2, name, rate), rate)


def delayed_impulses(arrivals: np.ndarray, reach: float, name: str, rate: float) -> np.ndarray:
    """Impulses at these times, none of which is further from 0 than ``reach`` metres of sound."""
    spectra = np.exp(-2j * np.pi * _frequencies(name, 2 * reach, rate) * arrivals[..., None])
    return _responses(spectra, reach, rate)


def _check_size(name: str, what: str, metres: float, least: float, most: float) -> None:
    if not least <= metres <= most:
        raise InputError(
            f"The head {name} has an impossible {what}. Give it in metres, {least:g} to {most:g}."
        )


def _frequencies(name: str, path: float, rate: float) -> np.ndarray:
    """The FFT frequencies of a response long enough for sound to travel ``path`` metres."""
    half = math.ceil(path / SPEED_OF_SOUND * check_rate(rate, name) / 2) + RINGING + 1
    return np.fft.rfftfreq(2 * half, 1 / rate)


def _responses(spectra: np.ndarray, reach: float, rate: float) -> np.ndarray:
    """From spectra relative to a centre, which is at most ``reach`` metres from each ear."""
    fraction = np.linspace(0, 1, spectra.shape[-1])  # of the Nyquist frequency
    # A fractional delay has no value at the Nyquist frequency; fading out keeps its ringing short.
    fade = np.sin(np.pi / 2 * np.clip((1 - fraction) / 0.1, 0, 1)) ** 2
    onset = RINGING + math.ceil(reach / SPEED_OF_SOUND * rate)
    return np.roll(np.fft.irfft(spectra * fade), onset, axis=-1)


def _head(name: str, responses: np.ndarray, rate: float) -> Head:
    return Head(name, responses, rate, _AZIMUTH, np.zeros_like(_AZIMUTH), lateral_only=True)
