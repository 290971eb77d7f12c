"""The spacing of two microphones, from the coherence of a room's echoes.

Sound from all around has the coherence sin(kd) / kd between microphones that are d apart, where k
is the wavenumber (Cook et al., 1955). What is left of the direct sound is fitted beside it.
"""

import functools
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.diagnosis.delays import short_delay
from nengo_binloc.diagnosis.stretches import Spectra

SPACINGS = np.geomspace(0.02, 2.0, 116)  # m, 4% apart
# The constants below were fitted to simulated rooms and to live recordings.
_HORIZONTAL = 0.25  # the share of echoes that stay in the horizontal plane
_VARIANCE, _FEW = 0.015, 11  # of a bin's coherence in one room, which so few frames double
_DOUBLED = 1500.0  # Hz, at which that variance has doubled
# The prior shares of the coherence: the echoes', the onsets', a plane wave's, and that of sound in
# phase, whose sum is known best; what the plane wave gains from high frequencies to low; and how
# much more horizontal than usual the echoes are.
_SHARES = np.array([0.7, 0.25, 0, 0, 0, 0])
_DEVIATIONS = np.array([0.22, 0.4, 0.2, 0.1, 0.12, 0.1])
_PRECISION = np.diag(_DEVIATIONS**-2) + np.pad(np.full((4, 4), 0.08**-2), (0, 2))
_DEPENDENT = 2.0  # bins that count as one
_ERROR, _ERROR_IN_METRES = 0.04, 0.004  # of the best fit: a share, and what the mount adds
_DRY, _ECHOING = 0.15, 0.3  # the echoes' shares between which a fit comes to be believed
_ONSETS = 0.5  # in each bin, at least
_BELIEVED = 0.97  # at best
_WIDEST = 1.0  # m; further apart, the coherence in the band is that of unrelated noise
_REVERSED = 30.0  # of chi squared, by which a reversed polarity or a skew must fit better


class DiffuseFit(NamedTuple):
    """What the echoes say."""

    likelihood: np.ndarray  # of each of the `SPACINGS`, with a mean of 1
    share: float  # of the decaying sound that is diffuse
    misfit: float  # the best spacing's chi squared

    @property
    def shows_the_spacing(self) -> bool:
        return bool(self.likelihood.max() > 4)


def fit_diffuse_field(pair: Spectra, frequencies: np.ndarray) -> DiffuseFit:
    """From the spectra of one ``pair``, at these ``frequencies`` in Hz."""
    onsets, tails = _coherence(pair.mean_direct), _coherence(pair.tails / pair.counts.clip(1))
    delay, weights = short_delay(onsets, frequencies), pair.counts / (pair.counts + _FEW)
    plane = delay.sign * np.exp(2j * np.pi * frequencies * delay.seconds)
    field = _diffuse_coherence(frequencies.tobytes())
    precisions = weights / _VARIANCE / (1 + frequencies / _DOUBLED)
    straight, turned = (
        _misfits(sign * tails, precisions, field, sign * onsets, sign * plane) for sign in (1, -1)
    )
    misfits, shares = turned if turned[0].min() + _REVERSED < straight[0].min() else straight
    best = misfits.argmin()
    excess = max(misfits[best] / (weights.sum() + 1), 1) ** 0.3
    likelihood = _blur() @ np.exp((misfits[best] - misfits) / (2 * _DEPENDENT * excess))
    believed = np.interp(shares[best], [_DRY, _ECHOING], [0, _BELIEVED])
    # A steady source that moves is heard from all around too, but it has no onsets to echo.
    believed *= SPACINGS[best] <= _WIDEST and pair.squares.mean() > _ONSETS
    likelihood = believed * likelihood / likelihood.mean() + 1 - believed
    return DiffuseFit(likelihood, shares[best], misfits[best])


def echoes_are_late(pair: Spectra, frequencies: np.ndarray, skews: np.ndarray) -> bool:
    """Whether they fit better once one of these ``skews``, in seconds, is undone.

    A skew delays the echoes as much as the direct sound, and a wide spacing does not.
    """

    def misfit(skew: float) -> float:
        turn = np.exp(-2j * np.pi * frequencies * skew)
        undone = pair._replace(direct=pair.direct * turn, tails=pair.tails * turn)
        return fit_diffuse_field(undone, frequencies).misfit

    return min(map(misfit, skews)) + _REVERSED < misfit(0)


def _coherence(phasors: np.ndarray) -> np.ndarray:
    """That of Gaussian signals whose phase alone gives these mean phasors."""
    return phasors * (4 / np.pi - (4 / np.pi - 1) * np.abs(phasors) ** 2.5)


def _misfits(
    tails: np.ndarray,
    weights: np.ndarray,
    field: np.ndarray,
    onsets: np.ndarray,
    plane: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """For each spacing, a ridge regression's chi squared, and its share for the diffuse field."""
    diffuse, flatter = field
    tilted = np.cos(np.linspace(0, np.pi, len(tails))) * (plane - diffuse)
    terms = np.stack(np.broadcast_arrays(diffuse, onsets, plane, 1, tilted, flatter), axis=1)
    # Real and imaginary parts count as observations of their own.
    terms, seen = terms.view(float), tails.astype(complex).view(float)
    weighted = terms * np.repeat(weights, 2)
    fits = weighted @ seen + _PRECISION @ _SHARES
    shares = np.linalg.solve(weighted @ terms.swapaxes(1, 2) + _PRECISION, fits[..., None])[..., 0]
    total = weights @ np.abs(tails) ** 2 + _SHARES @ _PRECISION @ _SHARES
    return total - np.sum(shares * fits, axis=1), shares[:, 0]


@functools.lru_cache(8)
def _diffuse_coherence(frequencies: bytes) -> np.ndarray:
    """The usual (spacings, frequencies), and what a horizontal field has over a spherical one."""
    from scipy.special import j0

    kd = 2 * np.pi / SPEED_OF_SOUND * np.outer(SPACINGS, np.frombuffer(frequencies))
    flatter = j0(kd) - np.sinc(kd / np.pi)
    return np.array([np.sinc(kd / np.pi) + _HORIZONTAL * flatter, flatter])


@functools.cache
def _blur() -> np.ndarray:
    """From fitted spacings to true ones, with the errors that no length of sound removes."""
    true = SPACINGS[:, None]
    kernel = student(np.log(SPACINGS / true), np.hypot(_ERROR, _ERROR_IN_METRES / true))
    return kernel / kernel.sum(axis=1, keepdims=True)


def student(error: np.ndarray | float, scale: np.ndarray | float) -> np.ndarray:
    """Student's density with four degrees of freedom, but for a constant factor."""
    return (1 + np.square(error / scale) / 4) ** -2.5 / scale
