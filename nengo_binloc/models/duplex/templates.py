"""The cues that each direction gives: computed from a head, learned, or interpolated."""

from dataclasses import dataclass

import numpy as np

from nengo_binloc.models.duplex.cues import LEVEL, PHASE, SQUARES, WEIGHT
from nengo_binloc.spiking.hearing import RATE

# For `pooled`: how far neighbours reach, and the squared difference of their cues at that distance.
# In the built-in head it grows with frequency, and levels off from 1.5 kHz on.
_REACH, _DRIFT, _DRIFT_KNEE = np.radians(15), 0.2, 1500.0


@dataclass(frozen=True)
class Templates:
    """``cues`` is (directions, 3, channels), of unit length; ``itd_samples`` are the ITDs."""

    cues: np.ndarray
    itd_samples: np.ndarray

    @classmethod
    def of(cls, phase: np.ndarray, level: np.ndarray, itd_samples: np.ndarray) -> "Templates":
        cues = np.stack([phase.real, phase.imag, level], axis=1, dtype=float)
        cues /= np.linalg.norm(cues, axis=1, keepdims=True) + 1e-30
        return cls(cues.astype(np.float32), itd_samples.astype(float))

    @classmethod
    def joined(cls, parts: "list[Templates]") -> "Templates":
        cues, itd_samples = zip(*((part.cues, part.itd_samples) for part in parts), strict=True)
        return cls(np.concatenate(cues), np.concatenate(itd_samples))

    def subset(self, indices: np.ndarray) -> "Templates":
        return Templates(self.cues[indices], self.itd_samples[indices])

    def delayed(self, which: int, itd_samples: np.ndarray, frequencies: np.ndarray) -> "Templates":
        """Copies of one template, with these ``itd_samples`` in place of its own."""
        real, imaginary, level = self.cues[which]
        turns = np.exp(
            2j * np.pi / RATE * np.outer(itd_samples - self.itd_samples[which], frequencies)
        )
        return Templates.of((real + 1j * imaginary) * turns, level + 0 * turns.real, itd_samples)

    def mixed(
        self, a: np.ndarray, b: np.ndarray, share: np.ndarray, frequencies: np.ndarray
    ) -> "Templates":
        """Those ``share`` of the way from directions ``a`` to ``b``."""
        start, end, t = self.cues[a], self.cues[b], share[:, None].astype(np.float32)
        first, last = (cues[:, 0] + 1j * cues[:, 1] for cues in (start, end))
        shift = self.itd_samples[b] - self.itd_samples[a]
        # The change in ITD says how many whole turns the phase makes on the way.
        turn = (2 * np.pi / RATE * shift[:, None] * frequencies).astype(np.float32)
        rest = (np.angle(last * first.conj()) - turn + np.pi) % (2 * np.pi) - np.pi
        angle = np.angle(first) + t * (turn + rest)
        phase = ((1 - t) * np.abs(first) + t * np.abs(last)) * (np.cos(angle) + 1j * np.sin(angle))
        level = (1 - t) * start[:, 2] + t * end[:, 2]
        return Templates.of(phase, level, self.itd_samples[a] + share * shift)


def between_centres(itd_samples: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre below each ITD, and the share of the way to the next."""
    position = np.clip(
        (itd_samples - centres[0]) / (centres[1] - centres[0]), 0, len(centres) - 1 - 1e-6
    )
    below = position.astype(int)
    return below, (position - below).astype(np.float32)


def from_cues(sums: np.ndarray, centres: np.ndarray, frequencies: np.ndarray) -> Templates:
    """The template of one direction, from the summed (rows, channels) of sounds from there."""
    itd_samples = np.arange(np.ceil(centres[0]), np.floor(centres[-1]) + 1)
    (below, share), phasors = between_centres(itd_samples, centres), sums[PHASE:].T
    phasors = phasors[:, ::2] + 1j * phasors[:, 1::2]
    phase = (1 - share) * phasors[:, below] + share * phasors[:, below + 1]
    aligned = phase * np.exp(-2j * np.pi * frequencies[:, None] * itd_samples / RATE)
    best = int((aligned.real / (sums[WEIGHT, :, None] + 1e-30)).sum(axis=0).argmax())
    return Templates.of(phase[None, :, best], sums[None, LEVEL], itd_samples[best : best + 1])


def variances(sums: np.ndarray) -> np.ndarray:
    """The squared error to expect of each channel's cue in `from_cues`."""
    powers = sums[PHASE::2] ** 2 + sums[PHASE + 1 :: 2] ** 2 + sums[LEVEL] ** 2
    weight = sums[WEIGHT] ** 2 + 1e-30
    chance, coherent = sums[SQUARES] / weight, np.minimum(powers.max(axis=0) / weight, 1)
    return (1 - coherent) * chance / np.maximum(coherent - chance, 1e-3) + 1e-6 + (chance == 0)


def pooled(
    learned: Templates, errors: np.ndarray, vectors: np.ndarray, frequencies: np.ndarray
) -> Templates:
    """Fill in channels that a direction's lesson left unclear, as speech does, from its neighbours.

    Each direction counts by the inverse of its `variances`, the ``errors``, plus what its distance
    adds to them.
    """
    turns = np.exp(2j * np.pi / RATE * np.outer(learned.itd_samples, frequencies))
    real, imaginary, level = learned.cues.swapaxes(0, 1)
    cues, means = np.array([(real + 1j * imaginary) / turns, level]), []
    drift = _DRIFT * np.minimum(frequencies / _DRIFT_KNEE, 1)
    for vector in vectors:
        apart = np.sum((vectors - vector) ** 2, axis=1, keepdims=True) / _REACH**2
        means.append(np.sum(cues * np.exp(-apart) / (errors + drift * apart), axis=1))
    phase, level = np.swapaxes(means, 0, 1)
    return Templates.of(phase * turns, level.real, learned.itd_samples)
