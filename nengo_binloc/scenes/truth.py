"""What can be heard in a scene, and what each answer to a stretch of it is worth."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.frontend.gammatone import GammatoneBank
from nengo_binloc.readout.character import EVENT, KINDS, STEADY, VOICE
from nengo_binloc.scenes.drawing import FRAMES, MOST_SOURCES, Scene, Source
from nengo_binloc.spiking.hearing import FRAME, RATE

SEGMENT = 10  # frames
# The stretches of a scene that are answered, as segments: the first, then three lengths.
WINDOWS = [(0, 1), *((n, n + size) for size in (2, 6, 24) for n in range(0, 24, size))]
_SPECTRUM = 1024  # samples
_FLUTTER = 2.5  # dB by which a steady sound's bands vary, over fifths of a second
_SETTLING = 0.25, 0.55  # s after its onset, between which a steady sound stops being an event
# What it is worth to find a source of one kind (row) where one of another (column) was sought.
_CONFUSION = np.array([[1, 0.05, 0.02], [0, 1, 0.05], [0, 0.05, 1]])
_SILENCE = 0.003  # and to report nothing, when there is something to hear
_INVENTED, _CLUTTER = 0.002, 0.1  # and a source that is not there, in plain noise and in clutter

WINDOW_MATRIX = np.array([[a <= n < b for n in range(FRAMES // SEGMENT)] for a, b in WINDOWS], "f")


class Truth(NamedTuple):
    """The ``worth`` is for each kind and then all together: of each source, of none, and of any."""

    shares: np.ndarray  # (frames, channels, kinds) of the power, each cell times its importance
    vectors: np.ndarray  # (sources, 3)
    worth: np.ndarray  # (windows, kinds + 1, sources + 2)


class Judge:
    """Finds the truth of scenes, for a cochlea with these ``frequencies``."""

    def __init__(self, frequencies: np.ndarray) -> None:
        bank = GammatoneBank(frequencies, RATE)
        self._bank = np.abs(bank.response(fft.rfftfreq(_SPECTRUM, 1 / RATE))).T.astype("f") ** 2

    def _power(self, waves: np.ndarray) -> np.ndarray:
        """(frames, channels), a frame late as the cues are."""
        padded = np.pad(waves.astype("f"), [(0, 0), (_SPECTRUM // 2 + FRAME // 2 + 100, _SPECTRUM)])
        parts = np.lib.stride_tricks.sliding_window_view(padded, _SPECTRUM, 1)[:, ::FRAME]
        spectra = fft.rfft(parts[:, :FRAMES] * np.hanning(_SPECTRUM).astype("f") ** 2)
        return (spectra.real**2 + spectra.imag**2).sum(axis=0) @ self._bank

    def truth(self, scene: Scene) -> Truth:
        powers = [self._power(source.ears) for source in scene.sources]
        shares = np.zeros((*(noise := self._power(scene.noise)).shape, len(KINDS)))
        shares[..., STEADY], total = noise, noise + sum(powers) + 1e-12
        vectors = np.tile([1.0, 0, 0], (MOST_SOURCES, 1))
        loudness, audible = np.zeros((2, len(WINDOWS), len(KINDS), MOST_SOURCES))
        for n, (source, power) in enumerate(zip(scene.sources, powers, strict=True)):
            dry = self._power(source.dry[None])
            kinds, vectors[n] = kinds_of(source, dry), to_vectors(source.azimuth, source.elevation)
            shares += power[..., None] * kinds[:, None]
            sent = dry > np.maximum(1e-4 * dry.max(), 0.01 * dry.max(axis=0))
            clear = np.mean(sent & (power > total / 5), axis=1)
            audible[..., n] = _by_window(clear[:, None] * kinds)
            loudness[..., n] = _by_window(np.sqrt(power.sum(axis=1))[:, None] * kinds)
        strength = loudness / (loudness.max(axis=2, keepdims=True) + 1e-20)
        strength *= loudness / (loudness.max(axis=1, keepdims=True) + 1e-20)
        found = np.max(np.sqrt(strength)[:, :, None] * _CONFUSION[..., None], axis=1)
        strongest = loudness.sum(axis=1) / (loudness.sum(axis=1).max(axis=1)[:, None] + 1e-20)
        found = np.hstack([found, np.sqrt(strongest)[:, None]])
        audible = np.c_[audible.sum(axis=2), audible.sum(axis=(1, 2))]
        nothing = np.maximum(np.exp(-audible / 0.12), _SILENCE)
        anywhere = np.full_like(nothing, _CLUTTER if scene.cluttered else _INVENTED)
        anywhere[:, VOICE] = 0
        importance = np.minimum(total / total.mean(), 1) ** 0.3
        shares *= (importance / total)[..., None]
        return Truth(shares, vectors.astype("f"), np.dstack([found, nothing, anywhere]).astype("f"))


def kinds_of(source: Source, dry: np.ndarray) -> np.ndarray:
    """How far a source is of each kind in each frame, given its (frames, channels) of power."""
    kinds, blocks = np.zeros((FRAMES, len(KINDS))), dry.reshape(-1, 20, dry.shape[1]).mean(axis=1)
    if source.voice:
        kinds[:, VOICE] = 1
        return kinds
    blocks = blocks[blocks.sum(axis=1) > 1e-6 * blocks.sum(axis=1).max()][1:-1]
    if len(blocks) >= 2:
        weights = np.sqrt(blocks.mean(axis=0))
        flutter = np.average(np.std(10 * np.log10(blocks + 1e-20), 0, ddof=1), weights=weights)
        frames = np.sort(dry.sum(axis=1))[-20 * len(blocks) :]
        if flutter < _FLUTTER and np.median(frames) > frames.mean() / 2:
            age = np.arange(FRAMES) * FRAME / RATE - (source.onset if source.onset > 0 else -1)
            kinds[:, STEADY] = np.interp(age, _SETTLING, [0, 1])
    kinds[:, EVENT] = 1 - kinds[:, STEADY]
    return kinds


def _by_window(values: np.ndarray) -> np.ndarray:
    return WINDOW_MATRIX @ values.reshape(-1, SEGMENT, values.shape[1]).sum(axis=1)
