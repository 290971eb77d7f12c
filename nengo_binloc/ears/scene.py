"""A simulated source whose direction is decided as the sound goes on."""

import math
import os
from collections.abc import Callable
from numbers import Real

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import one_from_vector, one_vector
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.scene import _WIDEST_SNR
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import LEVEL
from nengo_binloc.ears.advice import FOR_SCENE, reworded
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.files import read_sound
from nengo_binloc.io.heads.load import load_head

# From a number of samples and their (azimuth, elevation) to the next (samples, microphones).
Player = Callable[[int, np.ndarray], np.ndarray]


class Scene:
    """An endless simulated source for `Ears`, which a Nengo model can move around the head.

    The source is heard from the head's direction that is nearest to ``ears.input``. A move is
    cross-faded over 10 ms.

    Parameters
    ----------
    sound
        A `Sound` or a file, which is mixed to mono and repeated; by default white noise.
    head
        A `Head`, or anything that `load_head` takes.
    snr
        If given, independent white noise is added to each ear at this signal-to-noise ratio, in dB.
        The signal is the source's power at an ear, averaged over the head's directions.

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> scene = binloc.Scene(binloc.speech_like(1.0, 44100), "mics:0.15", snr=20)
    >>> with nengo.Network():
    ...     ears = binloc.Ears(scene)
    ...     circling = nengo.Node(lambda t: [90 * t, 0])  # azimuth and elevation, degrees
    ...     _ = nengo.Connection(circling, ears.input, synapse=None)
    """

    @reworded(FOR_SCENE)
    def __init__(
        self,
        sound: Sound | PathLike | None = None,
        head: Head | PathLike = "kemar",
        *,
        snr: float | None = None,
    ) -> None:
        if isinstance(sound, np.ndarray | list | tuple):
            raise InputError("An array of samples needs its sample rate. Give Sound(array, rate).")
        if not isinstance(sound, Sound | str | os.PathLike | None):
            raise InputError(
                f"A Scene cannot play {sound!r}. Give a Sound or a file first, and a head as head=."
            )
        if not isinstance(snr, Real | np.ndarray | None):
            raise InputError(f"snr={snr!r} is not a number. Give it in dB.")
        if snr is not None and not snr >= -_WIDEST_SNR:
            raise InputError(f"An SNR of {snr:g} dB cannot be made. Keep above -{_WIDEST_SNR:g}.")
        self.sound = sound if sound is None or isinstance(sound, Sound) else read_sound(sound)
        self.head, self.snr = load_head(head), snr
        self.name = "white noise" if self.sound is None else self.sound.name
        if self.sound is not None and self.sound.duration < 1e-3:
            raise InputError(
                f"{self.name or 'The sound'} is too short to repeat. Give 1 ms or more."
            )

    @property
    def rate(self) -> float:
        """The lower of the sound's and the head's sample rate, in Hz."""
        return min(self.head.rate, np.inf if self.sound is None else self.sound.rate)

    def player(self, rate: float, seed: int) -> Player:
        """Start the scene, for use outside a Nengo model.

        Parameters
        ----------
        rate
            The sample rate of the output, in Hz.
        seed
            The seed of the noise.

        Returns
        -------
        play :
            A function ``play(count, (azimuth, elevation))`` that returns the next ``count``
            samples, of shape (count, microphones), from that direction in degrees. A move is
            cross-faded over one call, so that it makes no click.
        """
        head, rng = self.head.resampled(rate), np.random.default_rng(seed)
        loop = None if self.sound is None else self.sound.mono().resampled(rate).samples[:, 0]
        noise = 0.0 if self.snr is None else _mean_level(loop, head) * 10 ** (-self.snr / 20)
        past, played, before = np.zeros(head.responses.shape[2] - 1), 0, None

        def play(count: int, direction: np.ndarray) -> np.ndarray:
            nonlocal past, played, before
            if loop is None:
                new = LEVEL * rng.standard_normal(count)
            else:
                new = loop.take(np.arange(played, played + count) % len(loop))
            source = np.concatenate([past, new])
            index = head.nearest(*_over_the_pole(*direction))
            ears = _filtered(source, head.responses[index])
            if before not in (None, index):
                fading = np.linspace(1, 0, count, endpoint=False)[:, None]
                ears += fading * (_filtered(source, head.responses[before]) - ears)
            past, played, before = source[count:], played + count, index
            return ears + noise * rng.standard_normal(ears.shape) if noise else ears

        return play


def _over_the_pole(azimuth: float, elevation: float) -> tuple[float, float]:
    """The same direction with an elevation within 90 degrees, if it is a direction."""
    finite = math.isfinite(azimuth + elevation)
    return one_from_vector(*one_vector(azimuth, elevation)) if finite else (azimuth, elevation)


def _filtered(source: np.ndarray, responses: np.ndarray) -> np.ndarray:
    return np.column_stack([np.convolve(source, response, "valid") for response in responses])


def _mean_level(source: np.ndarray | None, head: Head) -> float:
    """The RMS at an ear, over all directions, of a repeated ``source`` or of white noise."""
    size = max(4096, head.responses.shape[2])
    some = head.responses[:: max(1, len(head) // 200)]
    gain = np.mean(np.abs(np.fft.rfft(some, size)) ** 2, axis=(0, 1))
    if source is None:
        return LEVEL * float(np.sqrt(gain.mean()))
    power = np.abs(np.fft.rfft(source)) ** 2
    passed = power @ np.interp(np.fft.rfftfreq(len(source)), np.fft.rfftfreq(size), gain)
    return float(np.sqrt(np.mean(source**2) * passed / (power.sum() or 1)))
