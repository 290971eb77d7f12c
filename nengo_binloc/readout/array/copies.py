"""A user's own model on an array: each pair has a copy of its network, and of its evidence."""

from collections.abc import Callable, Sequence

import nengo
import numpy as np

from nengo_binloc.backends.protocol import Counts
from nengo_binloc.readout.array.pair_evidence import DelayPosteriors, PairEvidence
from nengo_binloc.readout.bayes import PRIOR_ODDS
from nengo_binloc.spiking.hearing import HearingNetwork

_OF_PAIR = " of pair "  # between a counter's name and its pair's number


def joined(copies: Sequence[HearingNetwork], pairs: np.ndarray) -> HearingNetwork:
    """One network, in which each of the ``copies`` hears its pair of microphones."""
    first, microphones = copies[0], int(pairs.max()) + 1
    whole = HearingNetwork(
        first.label, first.seed, first.frame, first.rate, microphones=microphones
    )
    whole.rests_after, whole.delays_on_chip = first.rests_after, first.delays_on_chip
    with whole:
        for number, (copy, pair) in enumerate(zip(copies, pairs.tolist(), strict=True)):
            whole.add(copy)
            nengo.Connection(whole.ears[pair], copy.ears)
            whole.counters |= {f"{k}{_OF_PAIR}{number}": v for k, v in copy.counters.items()}
    return whole


class CopiedEvidence(PairEvidence):
    """Reads a `joined` network. ``evidence`` gives (frames, 1, delays) for one copy's counts."""

    def __init__(
        self, evidence: Callable[[Counts], np.ndarray], delays: np.ndarray, pairs: int
    ) -> None:
        self._evidence, self.delays, self._pairs = evidence, delays, pairs
        widths = np.gradient(delays)
        self._log_prior = np.log(widths / widths.sum())

    def cues(self, counts: Counts) -> np.ndarray:
        each: list[Counts] = [{} for _ in range(self._pairs)]
        for label, values in counts.items():
            name, _, pair = label.rpartition(_OF_PAIR)
            each[int(pair)][name] = values
        return np.stack(list(map(self._evidence, each)), axis=2, dtype=np.float32)

    def fits(self, cues: np.ndarray) -> np.ndarray:
        return cues

    def posteriors(self, sums: np.ndarray) -> DelayPosteriors:
        logs = sums + self._log_prior
        top = logs.max(axis=-1, keepdims=True)
        chances = np.exp(logs - top)
        total = chances.sum(axis=-1, keepdims=True)
        # Evidence that is the same for every delay, as in digital silence, is of no source.
        presence = np.where(np.ptp(sums, axis=-1) > 0, (top + np.log(total))[..., 0], 0)
        return DelayPosteriors(PRIOR_ODDS + presence, chances / total)
