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
    """Simulate what the two ears of a head hear of a sound from one direction.

    The sound is convolved with the impulse responses of the head's nearest direction. Responses are
    not interpolated, and the result is neither scaled nor clipped. A `MicrophoneArray` hears a
    plane wave from exactly the direction that is given.

    Parameters
    ----------
    sound
        The source. It is mixed to mono and resampled to the head's rate.
    head
        The head that hears it.
    azimuth
        The source's azimuth in degrees: 0 is ahead and +90 is left.
    elevation
        The source's elevation in degrees: +90 is above.
    snr
        If given, independent white noise is added to each ear at this signal-to-noise ratio, in dB.
        The signal is the mean power of the two ears.
    seed
        The seed of that noise.

    Returns
    -------
    ears :
        A sound of shape (samples, 2) at the head's rate, with the left ear first. It is longer than
        the source by the tail of the responses. An array gives its own channels, of which those
        without a microphone are silent.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("kemar")
    >>> ears = binloc.render(binloc.white_noise(0.1, 44100), head, azimuth=60, snr=30)
    >>> left, right = ears.samples.std(axis=0)
    >>> bool(left > 2 * right)  # the head shadows the right ear
    True
    """
    from scipy.signal import oaconvolve

    responses = head._from(azimuth, elevation)
    source = sound.mono().resampled(head.rate).samples
    if len(source) == 0:
        raise InputError(f"{sound.name or 'The sound'} is empty: there is nothing to render.")
    ears = oaconvolve(source, responses.T, axes=0)
    if snr is not None and snr != np.inf:
        ears = ears + _noise(ears, snr, seed)
    channels = head._channel_map()
    recorded = np.zeros((len(ears), channels.least_width))
    recorded[:, channels.channels] = ears
    return RenderedSound(recorded, head.rate, sound.name)


def _noise(ears: np.ndarray, snr: float, seed: int) -> np.ndarray:
    if not abs(snr) <= _WIDEST_SNR:
        raise InputError(f"An SNR of {snr:g} dB cannot be made. Keep within {_WIDEST_SNR:g} of 0.")
    level = np.sqrt(np.mean(ears**2)) * 10 ** (-snr / 20)
    # A stream of its own: `white_noise` with the same seed must not reappear as the noise.
    generator = np.random.default_rng(np.random.SeedSequence(seed).spawn(1)[0])
    return level * generator.standard_normal(ears.shape)
