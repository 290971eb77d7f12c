"""duplex for the pairs of a microphone array, which share one gate."""

from collections.abc import Sequence

import numpy as np

from nengo_binloc.backends.protocol import Counts, FrameSession
from nengo_binloc.models.duplex import likelihood
from nengo_binloc.models.duplex.character import character
from nengo_binloc.models.duplex.cues import LEVEL, PHASE, ROOM, Channels
from nengo_binloc.models.duplex.frames import FrameDecoder
from nengo_binloc.models.duplex.gate import Weights
from nengo_binloc.models.duplex.kernels.likelihood import TemplateTable
from nengo_binloc.models.duplex.posterior import tolerances_at
from nengo_binloc.models.duplex.regressions import Calibration
from nengo_binloc.models.duplex.templates import Templates
from nengo_binloc.models.duplex.weighting import FrameWeighting, alike
from nengo_binloc.readout.array.pair_evidence import (
    DelayPosteriors,
    PairEvidence,
)
from nengo_binloc.readout.character import Character, Part
from nengo_binloc.spiking.hearing import RATE

_FEWEST_DELAYS, _WIDEST_STEP = 65, 20e-6  # s; the step is an eighth of a period at 6 kHz


class DelayTemplates:
    """The cues of two bare microphones for evenly spaced ``delays`` up to the ``longest``, in s.

    They are for the first ``channels`` of these frequencies, in a network of this ``rate``.
    """

    def __init__(
        self, frequencies: np.ndarray, channels: int, longest: float, rate: int, weights: Weights
    ) -> None:
        self.decoder = FrameDecoder(frequencies, longest, rate)
        self.frequencies, centres = frequencies[:channels], self.decoder.centres
        count = max(round(2 * longest / _WIDEST_STEP), _FEWEST_DELAYS) | 1
        self.delays = np.linspace(-longest, longest, count)
        turns = np.exp(2j * np.pi * np.outer(self.delays, self.frequencies))
        templates = Templates.of(turns, np.zeros(turns.shape), self.delays * RATE)
        self.phasors = likelihood.expected(templates, centres)[0]
        self.table = TemplateTable.of(templates, np.full(count, -np.log(count)), centres, channels)
        self.weights, self.calibration = weights, Calibration(weights)
        self.tolerances = tolerances_at(self.frequencies, weights, longest)


class DuplexPairEvidence(PairEvidence):
    """Its layers are the gate's kinds, and a pair's cues are (2, rows, channels)."""

    def __init__(
        self, templates: DelayTemplates, pairs: np.ndarray, gate: FrameSession, voice: bool
    ) -> None:
        self._templates, self._pairs, self._voice = templates, pairs, voice
        self.delays, self._channels = templates.delays, len(templates.frequencies)
        channels, centres = Channels.at(templates.frequencies, True), templates.decoder.centres
        self._weighting = FrameWeighting(
            channels, len(centres), gate, templates.weights, len(pairs)
        )

    def cues(self, counts: Counts) -> np.ndarray:
        decoded = self._templates.decoder.of_pairs(counts, self._channels, self._pairs)
        return self._weighting.of_pairs(decoded)[..., : self._channels]

    def fits(self, cues: np.ndarray) -> np.ndarray:
        phasors = cues[..., ROOM, PHASE:, :].reshape(len(cues), -1, len(self._templates.phasors))
        return (phasors @ self._templates.phasors).reshape(*cues.shape[:3], -1)

    def posteriors(self, sums: np.ndarray) -> DelayPosteriors:
        templates, each = self._templates, sums.reshape(-1, *sums.shape[2:]).astype(np.float32)
        each[..., LEVEL, :] = 0  # between bare microphones it is only their gain
        seen = likelihood.observe(each, templates.tolerances)
        found = templates.table.marginals(seen)
        presence = likelihood.prior_odds(seen, templates.weights["presence"]) + found.of_phases
        shape = sums.shape[:2]
        return DelayPosteriors(presence.reshape(shape), found.chances.reshape(*shape, -1))

    def character(self, parts: Sequence[Part], totals: np.ndarray) -> Character:
        return character(parts, totals, self._templates.calibration, self._voice)[0]

    def alike(self, a: np.ndarray, b: np.ndarray) -> bool:
        return alike(a.sum(axis=1), b.sum(axis=1))
