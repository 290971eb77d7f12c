"""What an array's readout needs of a model: the evidence for the delay within each pair."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nengo_binloc.backends.protocol import Counts
from nengo_binloc.readout.character import Character, Part

_DEAF = 0.15  # of the best pair's presence


class DelayPosteriors(NamedTuple):
    """What some sums of cues say of each pair."""

    presence: np.ndarray  # (sums, pairs): the log odds that the two hear a source in common
    chances: np.ndarray  # (sums, pairs, delays), if they do


def typical(presence: np.ndarray) -> np.ndarray:
    """The mean of the better pairs along the last axis, leaving out two for a dead microphone."""
    return np.sort(presence, axis=-1)[..., 2:].mean(axis=-1)


def working(presence: np.ndarray) -> np.ndarray:
    """Each pair's log odds of hearing the source that the best pair hears.

    Beside a clear source, unrelated noise may reach a presence just above 0 by itself.
    """
    return presence - _DEAF * max(presence.max(), 0)


class PairEvidence(ABC):
    """Reads the spike counts of one recording or stream as cues, which can be added up.

    A model may sort the cues into layers, such as one for voices, which are searched one by one.

    Attributes
    ----------
    delays
        The times, ascending and in seconds, by which a pair's first microphone may lead.
    """

    delays: np.ndarray

    @abstractmethod
    def cues(self, counts: Counts) -> np.ndarray:
        """Take each frame's counts once, in order, and return (frames, layers, pairs, ...)."""

    @abstractmethod
    def fits(self, cues: np.ndarray) -> np.ndarray:
        """Rough log-likelihoods, (frames, layers, pairs, delays), which are linear in the cues."""

    @abstractmethod
    def posteriors(self, sums: np.ndarray) -> DelayPosteriors:
        """For (sums, pairs, ...) of cues."""

    def character(self, parts: Sequence[Part], totals: np.ndarray) -> Character:
        """That of a source, beside the (layers, pairs, ...) ``totals`` of all cues."""
        return Character((-sum(part.presence for part in parts),))

    def alike(self, a: np.ndarray, b: np.ndarray) -> bool:
        """As `Readout.alike`, for two totals."""
        return False
