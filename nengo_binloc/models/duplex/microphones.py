"""Recognising from the cues that a microphone is weak or reversed, in order to compensate for it.

Each fault is a hypothesis: the cues are corrected for it, and judged by the usual likelihood.
"""

import functools
from collections import deque
from typing import Literal, NamedTuple

import numpy as np

from nengo_binloc.diagnosis.findings import Finding, WiringFault
from nengo_binloc.models.duplex import likelihood
from nengo_binloc.models.duplex.cues import LEVEL, ROOM, SQUARES, WEIGHT, rebalanced
from nengo_binloc.models.duplex.posterior import Inference, coherence, lengths
from nengo_binloc.readout.readout import Correction, CueCheck, WeightedFrames

_GAINS = np.arange(-26, 27, 2.0)  # dB by which the left microphone may be more sensitive
_EVEN, _FAULTY = int(np.flatnonzero(_GAINS == 0)[0]), np.abs(_GAINS) > 7
_UNLIKELY = 4.0  # the log odds against each kind of fault, before any sound
_USUAL = 2.5  # dB; the standard deviation of the gain between two sound microphones
_GAIN_PRIOR = np.logaddexp(
    -((_GAINS / _USUAL) ** 2) / 2, np.where(_FAULTY, -2 * _UNLIKELY, -np.inf)
)
_LOG_PRIOR = _GAIN_PRIOR - [[0], [1.5 * _UNLIKELY]]  # of (reversed polarity, gain)
# No more log odds are believed of each independent channel. A ring or a note fills only a few, and
# a room's standing waves can give those any phase and any level.
_EACH_CHANNEL = 1.5
# A head and a room mislead each span of a source alike, so more than a few spans prove no more.
_INDEPENDENT = 2.0
# A gain is believed in full from this effective number of frames on. In a single instant, two
# sounds that overlap can pass for one with any level difference.
_ENOUGH_FRAMES = 3.0
_MOST = 300.0  # log odds from one span; a noiseless one could otherwise outweigh all others
_MEMORY = 20.0  # spans with a source; older ones fade
_CHANGED = 6  # spans in a row that show a change, after which the older ones are forgotten
_LONGEST = 500  # frames of a recording that are judged as one span
_TO_WARN = 4.0  # such spans, while a stream goes on


def _for_gains(t: likelihood.Tolerances) -> likelihood.Tolerances:
    """Each gain is tried, so none is left unknown. Training has shrunk the levels' slopes and
    widened another head's tolerance until levels hardly move a direction, which would hide a gain.
    So levels are taken in full, and another head's as twice as far off as a similar one's."""
    names = "level_mixing", "leakage", "level_noise", "level_variance"
    similar = {name: getattr(t, name)[[0, 1, 2, 2]] for name in names}
    similar["level_variance"][-1] *= 4
    return t._replace(
        **similar, level_slope=np.ones_like(t.level_slope), gain_variance=0.0, shadow=1.0
    )


class _Evidence(NamedTuple):
    """The mean of so many ``spans``."""

    odds: np.ndarray  # of (polarity, gain), against no fault
    channels: float  # that are independent
    frames: float  # their effective number, in all the spans
    spans: float = 1.0

    def followed_by(self, span: "_Evidence") -> "_Evidence":
        spans = self.spans * (1 - 1 / _MEMORY) + 1
        odds = self.odds + (span.odds - self.odds) / spans
        channels = self.channels + (span.channels - self.channels) / spans
        return _Evidence(odds, channels, self.frames + span.frames, spans)

    def verdict(self) -> tuple[int, ...]:
        """The likeliest hypothesis, as an index into the ``odds``."""
        even = self.odds[:, _EVEN, None]
        odds = even + (self.odds - even) * min(self.frames / _ENOUGH_FRAMES, 1)
        odds = odds - max(odds.max() - _EACH_CHANNEL * self.channels, 0)
        odds[0, _EVEN] = 0
        posterior = odds * min(self.spans, _INDEPENDENT) + _LOG_PRIOR
        return tuple(map(int, np.unravel_index(posterior.argmax(), posterior.shape)))


def _best_gain(odds: np.ndarray) -> float:
    """Between the `_GAINS`, by a parabola through the best and its neighbours."""
    best = min(max(int(odds.argmax()), 1), len(odds) - 2)
    below, own, above = odds[best - 1 : best + 2]
    steps = (above - below) / max(2 * (2 * own - below - above), 1e-9)
    return float(np.interp(best + steps, np.arange(len(_GAINS)), _GAINS))


def _faults_in(verdict: tuple[int, ...]) -> tuple[int, float]:
    """Whether the polarity is reversed, and the sign of a faulty gain."""
    return verdict[0], np.sign(_GAINS[verdict[1]]) * _FAULTY[verdict[1]]


class MicrophoneCheck(CueCheck):
    """Weighs the hypotheses over one recording or stream."""

    def __init__(self, inference: Inference) -> None:
        self._inference, self._tolerances = inference, _for_gains(inference.tolerances)
        self._waiting, self._frames = np.zeros((), np.float32), 0
        self._evidence = _Evidence(np.zeros((2, len(_GAINS))), 0.0, 0.0, 0.0)
        self._latest = deque[_Evidence](maxlen=_CHANGED)
        self._gain = 0.0  # dB, if it is faulty

    def add(self, frames: WeightedFrames, answered: bool) -> None:
        self._waiting, self._frames = self._waiting + frames.total, self._frames + len(frames)
        if answered or self._frames >= _LONGEST:
            self._learn()

    def _learn(self) -> None:
        sums = self._waiting[..., : len(self._inference.frequencies)]
        self._waiting, self._frames = np.zeros((), np.float32), 0
        sums = sums[lengths(sums[:, ROOM]).sum(axis=1).argmax()]
        if (judged := self._judge(sums)) is None:
            return
        odds, channels = judged
        frames = np.sum(sums[ROOM, WEIGHT] ** 2) / (sums[ROOM, SQUARES].sum() + 1e-30)
        self._latest.append(_Evidence(odds.clip(-_MOST, _MOST), channels, frames))
        self._evidence = self._changed() or self._evidence.followed_by(self._latest[-1])
        reverse, gain = self._evidence.verdict()
        self._gain = _best_gain(self._evidence.odds[reverse]) if _FAULTY[gain] else 0.0
        gain_matters = not self._inference.candidates.bare
        self.correction = Correction(-1.0 if reverse else 1.0, self._gain if gain_matters else 0.0)

    def _changed(self) -> _Evidence | None:
        """The latest spans alone, if every one of them speaks for a new fault or for its end."""
        if len(self._latest) < _CHANGED:
            return None
        latest = functools.reduce(_Evidence.followed_by, self._latest)
        now, before = latest.verdict(), self._evidence.verdict()
        agreed = all(span.odds[now] > span.odds[before] for span in self._latest)
        return latest if agreed and _faults_in(now) != _faults_in(before) else None

    def _judge(self, sums: np.ndarray) -> tuple[np.ndarray, float] | None:
        """The log odds, and the number of independent channels; None if there is no source."""
        inference, known = self._inference, self._inference.candidates
        if known.bare:  # their phasors are not shortened by a level difference, as a head's are
            tanh = sums[:, LEVEL, None] / (sums[:, WEIGHT, None] + 1e-30)
            sums[:, WEIGHT : LEVEL + 1] /= np.sqrt(1 - np.minimum(tanh.clip(-1, 1) ** 2, 0.999))
        tried = rebalanced(np.array([sums] * len(_GAINS)), _GAINS[:, None, None].astype("f"))
        # A gain that is left in would pass for coherence, and so be preferred.
        whole = np.hypot(lengths(tried), tried[..., LEVEL, :])
        tried[..., WEIGHT, :] = whole / (coherence(sums) + 1e-3)
        seen, table = likelihood.observe(tried, self._tolerances), inference.coarse
        found = table.marginals(seen), table.marginals(seen._replace(phasors=-seen.phasors))
        of_phases, odds, *_ = map(np.array, zip(*found, strict=True))
        presence = likelihood.prior_odds(seen, inference.weights["presence"]) + of_phases
        if presence[:, _EVEN].max() <= 0:
            return None
        weight = seen.concentration[_EVEN, -1]
        return odds - odds[0, _EVEN], inference.share * weight.sum() ** 2 / (weight @ weight)

    def findings(self, ended: bool) -> list[Finding]:
        if ended and self._frames:
            self._learn()
        if not ended and self._evidence.spans < _TO_WARN:
            return []
        reverse = self.correction.polarity < 0
        weak: Literal["left", "right"] = "right" if self._gain > 0 else "left"
        fault = WiringFault(weak if self._gain else None, abs(self._gain), reverse)
        return [fault] if self._gain or reverse else []
