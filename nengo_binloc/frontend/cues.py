"""What a head does to each cochlear channel: the delay and the gain that make the ears agree."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.head import Head
from nengo_binloc.frontend.gammatone import GammatoneBank, erb

_BATCH_VALUES = 2**22  # directions are taken in batches of about this many numbers
_RINGING = 3.0  # over the bandwidth: by then a gammatone has faded by 80 dB
_SKIRT = 1e-8  # of a channel's peak power; frequencies that it passes less are left out
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Cues:
    """For each (direction, channel), by how much the left ear's signal differs from the right's.

    Attributes
    ----------
    delay
        How much earlier it is, s.
    gain
        How much louder it is, dB.
    """

    delay: np.ndarray
    gain: np.ndarray


def best_cues(head: Head, frequencies: ArrayLike, max_delay: float = 1e-3) -> Cues:
    """The delay and gain that best turn one ear's filtered response into the other's.

    As in Goodman and Brette (2010), the delay is the peak of the cross-correlation, in whole
    samples up to ``max_delay`` seconds, and the gain is that peak over the right ear's energy.
    """
    bank = GammatoneBank(frequencies, head.rate)
    reach = round(max_delay * head.rate)
    lags = np.arange(-reach, reach + 1)
    size = 1 << (_filtered_length(head, bank) + reach).bit_length()
    bins = np.fft.rfftfreq(size)
    power = np.abs(bank.response(bins * head.rate)) ** 2
    turns = np.exp(2j * np.pi * bins[:, None] * lags)
    delay, ratio = np.empty((2, len(head), len(power)))
    for rows in _batches(len(head), 2 * size):
        left, right = np.fft.rfft(head.responses[rows], size).swapaxes(0, 1)
        cross, energy = right * left.conj(), np.abs(right) ** 2 @ power.T
        for channel, passed in enumerate(power):
            first, last = np.flatnonzero(passed > _SKIRT * passed.max())[[0, -1]]
            band = slice(first, last + 1)
            correlation = ((cross[:, band] * passed[band]) @ turns[band]).real
            delay[rows, channel] = lags[correlation.argmax(axis=1)] / head.rate
            peak = np.abs(correlation.max(axis=1))
            ratio[rows, channel] = (peak + _TINY) / (energy[:, channel] + _TINY)
    return Cues(delay, 20 * np.log10(ratio))


def peak_gains(head: Head, frequencies: ArrayLike) -> np.ndarray:
    """The larger of the ears' filtered peaks over the filter's own: (directions, channels)."""
    bank = GammatoneBank(frequencies, head.rate)
    length = _filtered_length(head, bank)

    def peaks(responses: np.ndarray) -> np.ndarray:
        padded = np.pad(responses.T, [(0, length - responses.shape[1]), (0, 0)])
        filtered = GammatoneBank(frequencies, head.rate, inputs=len(responses)).process(padded)
        return np.abs(filtered).max(axis=0).reshape(len(responses), -1)

    rows = head.responses.reshape(2 * len(head), -1)
    batches = _batches(len(rows), length * len(bank.frequencies))
    ears = np.concatenate([peaks(rows[batch]) for batch in batches])
    return ears.reshape(len(head), 2, -1).max(axis=1) / peaks(np.ones((1, 1)))


def inside_pi_limit(delay: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Delays (..., channels) with the same phases, but at most half a period long."""
    cycles = delay * frequencies
    return (cycles - np.round(cycles)) / frequencies


def _filtered_length(head: Head, bank: GammatoneBank) -> int:
    return head.responses.shape[2] + round(_RINGING * head.rate / erb(bank.frequencies).min())


def _batches(count: int, values_each: int) -> Iterator[slice]:
    step = max(1, _BATCH_VALUES // values_each)
    return (slice(start, start + step) for start in range(0, count, step))
