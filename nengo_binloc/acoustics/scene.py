"""Placing a sound at a direction around a head."""

import numpy as np

from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.sound import RenderedSound, Sound
from nengo_binloc.errors import InputError

_WIDEST_SNR = 300.0  # dB; double precision holds no more


def render(
    sound: Sound,
    head: Head,
    azimuth: float,
    elevation: float = 0.0,
    *,
    snr: float | None = None,
    seed: int = 0,
) -> Sound:
    """What the two ears hear of ``sound``, mixed to mono, from a direction in degrees.

    The direction used is ``head.nearest(azimuth, elevation)``. The result is at the head's rate,
    includes the tail of the response, and is neither scaled nor clipped. ``snr`` (dB) adds
    independent white noise to each ear, relative to the mean power of the two ears.
    """
    from scipy.signal import oaconvolve

    responses = head.responses[head.nearest(azimuth, elevation)]
    source = sound.mono().resampled(head.rate).samples
    if len(source) == 0:
        raise InputError(f"{sound.name or 'The sound'} is empty: there is nothing to render.")
    ears = oaconvolve(source, responses.T, axes=0)
    if snr is not None and snr != np.inf:
        ears = ears + _noise(ears, snr, seed)
    return RenderedSound(np.ascontiguousarray(ears), head.rate, sound.name)


def _noise(ears: np.ndarray, snr: float, seed: int) -> np.ndarray:
    if not abs(snr) <= _WIDEST_SNR:
        raise InputError(f"An SNR of {snr:g} dB cannot be made. Keep within {_WIDEST_SNR:g} of 0.")
    level = np.sqrt(np.mean(ears**2)) * 10 ** (-snr / 20)
    # A stream of its own: `white_noise` with the same seed must not reappear as the noise.
    generator = np.random.default_rng(np.random.SeedSequence(seed).spawn(1)[0])
    return level * generator.standard_normal(ears.shape)
