"""What white noise from each of a head's directions would give in each cochlear channel."""

from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.head import Head
from nengo_binloc.frontend.gammatone import GammatoneBank

LONGEST_ITD = 0.01  # s: microphones 3.4 m apart
TRAINING_ITD = 3e-3  # s: microphones a metre apart
# On a real mount sound goes round something, so a delay up to this many times the longest one
# means the end of the range.
SLACK = 1.3
SIDEWAYS = 75.0  # degrees of lateral angle from which a direction has the longest delay
# A direction's broadband ITD comes from below _ITD_BAND, where the pinna's notches begin, and
# mostly from below _ITD_CORNER, where phase is unambiguous. The top channel reaches _SKIRT further.
_ITD_BAND, _ITD_CORNER, _SKIRT = 7000, 1000, 500  # Hz


class Interaural(NamedTuple):
    """``phase`` and ``level`` are (directions, channels), on the same scale.

    Attributes
    ----------
    phase
        Twice the ears' cross power. Its angle is the left ear's lead at the centre frequency.
    level
        The left ear's power less the right's.
    itd_samples
        Each direction's broadband time difference, in whole samples.
    """

    phase: np.ndarray
    level: np.ndarray
    itd_samples: np.ndarray


def interaural(head: Head, frequencies: np.ndarray) -> Interaural:
    """The cues of gammatone filters at these centre frequencies."""
    size, rate = max(4096, 1 << (head.responses.shape[2] - 1).bit_length()), head.rate
    bins = np.fft.rfftfreq(size, 1 / rate)
    passed = np.abs(GammatoneBank(frequencies, rate).response(bins)).T.astype(np.float32) ** 2
    emphasis = (bins < min(frequencies[-1] + _SKIRT, _ITD_BAND)) / np.sqrt(1 + bins / _ITD_CORNER)
    lags = np.arange(-round(LONGEST_ITD * rate), round(LONGEST_ITD * rate) + 1)
    scale, batch, parts = np.abs(head.responses).max() or 1.0, max(1, 2**20 // size), []
    for start in range(0, len(head), batch):
        responses = (head.responses[start : start + batch] / scale).astype(np.float32)
        left, right = np.fft.rfft(responses, size).transpose(1, 0, 2)
        cross = left * right.conj()
        softened = emphasis * cross.conj() / np.sqrt(np.abs(cross) + 1e-30)
        itd_samples = lags[np.fft.irfft(softened)[:, lags].argmax(axis=1)]
        turn = 2j * np.pi * itd_samples[:, None] / rate
        phase = 2 * (cross * np.exp(-turn * bins)) @ passed * np.exp(turn * frequencies)
        parts.append((phase, (np.abs(left) ** 2 - np.abs(right) ** 2) @ passed, itd_samples))
    return Interaural(*map(np.concatenate, zip(*parts, strict=True)))
