"""The places on the map, and the differences that each expects: from a head, or learned."""

from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.head import Head
from nengo_binloc.frontend.interaural import SIDEWAYS, SLACK, interaural
from nengo_binloc.spiking.circuits import detector_grid
from nengo_binloc.spiking.detectors import LEVEL_REACH, LEVELS
from nengo_binloc.spiking.hearing import RATE

_DECIBELS = 20 / np.log(10)  # in a neper
_FEWEST_BEYOND = 3  # places past each end of the range; if there are more, they are a sample apart


class Places(NamedTuple):
    """Each stands for one ``direction``, by its index. The left ear's excess counts as positive."""

    direction: np.ndarray
    itd_samples: np.ndarray  # (places, channels), at 44.1 kHz
    levels: np.ndarray  # (places, channels), dB

    @classmethod
    def of(
        cls, itds: np.ndarray, levels: np.ndarray, lateral: np.ndarray, most: int = 24
    ) -> "Places":
        """One for each direction, and up to ``most`` at each side for a real mount's longer delays.

        They are in the order of their time differences, so that neighbours share their inputs.
        """
        broadband, parts = np.median(itds, axis=1), [(np.arange(len(itds)), itds, levels)]
        for end in sorted({int(lateral.argmin()), int(lateral.argmax())}):
            if abs(lateral[end]) >= SIDEWAYS:
                slack = (SLACK - 1) * broadband[end]
                count = int(np.clip(np.ceil(abs(slack)), _FEWEST_BEYOND, most))
                longer = itds[end] + np.linspace(0, slack, count + 1)[1:, None]
                parts.append((np.full(count, end), longer, np.tile(levels[end], (count, 1))))
        direction, itds, levels = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(np.median(itds, axis=1), kind="stable")
        return cls(direction[order], itds[order], levels[order])


def horizontal_grid(vectors: np.ndarray, spacing: float) -> np.ndarray:
    """The indices of the directions that best stand for lateral angles so many degrees apart."""
    wanted = np.linspace(-90, 90, 2 * round(90 / spacing) + 1)[:, None]
    aside = np.abs(np.degrees(np.arcsin(vectors[:, 1].clip(-1, 1))) - wanted)
    # Up, down and behind are worse than ahead by more than a few degrees to the side.
    return np.unique((aside + 60 * (np.hypot(*vectors[:, ::2].T) - vectors[:, 0])).argmin(axis=1))


def differences_of(head: Head, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (directions, channels) ITDs in samples and levels in dB."""
    phase, level, broadband = interaural(head, frequencies)
    levels = _DECIBELS * np.arcsinh(level / (np.abs(phase) + 1e-30))
    return _nearest_itd(phase, broadband[:, None], frequencies), levels


def differences_in(
    time: np.ndarray, level: np.ndarray, frequencies: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each channel's ITD and level in the detectors' summed counts, and how coherent they are."""
    channel, itd = detector_grid(reach)
    period, common = RATE / frequencies[channel], np.abs(itd) <= reach.min()
    # Each channel's counts as a multiple of its mean, so that every channel has a say.
    mean = np.bincount(channel, time) / (2 * reach + 1)
    relative = np.sqrt(time / (mean[channel] + 1e-9))
    votes = np.bincount(itd[common] + reach.min(), relative[common])
    broadband = np.convolve(votes, [0.5, 1, 0.5], "same").argmax() - reach.min()
    near = time * np.clip(period / 2 + 0.5 - np.abs(itd - broadband), 0, 1)
    turned = near * np.exp(2j * np.pi * itd / period)
    phase = np.bincount(channel, turned.real) + 1j * np.bincount(channel, turned.imag)
    coherence = np.abs(phase) / (np.bincount(channel, near) + 1e-9)
    counts = np.cumsum(level.reshape(len(frequencies), -1), axis=1)
    median = np.argmax(counts >= counts[:, -1:] / 2, axis=1) - LEVEL_REACH
    levels = np.where(counts[:, -1] > 0, LEVELS.step * median, 0)
    return _nearest_itd(phase, broadband, frequencies), levels, float(coherence.mean())


def _nearest_itd(phase: np.ndarray, near: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    turn = 2 * np.pi * frequencies / RATE
    return near + np.angle(phase * np.exp(-1j * turn * near)) / turn
