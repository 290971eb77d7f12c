"""Holding the sound of two microphones against the head that the user has named."""

from collections import deque
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.diagnosis import delays
from nengo_binloc.diagnosis.belief import HEAD, HUMAN, Belief, Evidence
from nengo_binloc.diagnosis.claim import Claim
from nengo_binloc.diagnosis.diffuse_field import echoes_are_late, fit_diffuse_field
from nengo_binloc.diagnosis.findings import Finding
from nengo_binloc.diagnosis.head_findings import (
    BareMicrophones,
    HeadBetween,
    LongDelay,
    Spacing,
    UnknownSpacing,
    WrongSpacing,
)
from nengo_binloc.diagnosis.stretches import Spectra, Stretch
from nengo_binloc.frontend.interaural import SLACK

_ENOUGH = 120  # stretches with a clear source, after which the echoes tell no more
_FEWEST = 2  # such stretches before a stream's head is judged
_LATEST = 4  # and those by which its delay is
_GROWTH = 1.15  # of their number, from one judgement of the head to the next
_AGREEING, _SAME_DELAY = 0.4, 0.15  # the share of the sound that must have a delay, within that
_LOUD, _LASTING = 10.0, 0.25  # dB below the peak, and the share of frames that exceed it in speech
_RESOLUTION, _WIDE = 20e-6, 1.5e-3  # s; the second is the longest ITD of microphones 0.5 m apart
_WRONG, _FAR_OFF = 0.85, 0.6  # chances, both of which a warning needs
_SKEWS = 15  # that are tried, of those that would leave a delay which the head allows
_HUMAN_SIZES = 1.3  # times larger or smaller


class _Source(NamedTuple):
    """The clear source of one stretch."""

    delay: float
    amplitude: float
    is_certain: bool


class PairCheck:
    """Judges stretches at ``rate`` Hz, whose spectra have these ``frequencies``.

    Attributes
    ----------
    heard
        The number of stretches that had a clear source.
    """

    def __init__(self, claim: Claim, rate: float, frequencies: np.ndarray) -> None:
        self._claim, self._rate, self._frequencies = claim, rate, frequencies
        self._usual = max(claim.longest, _WIDE) + _WIDE / 2
        self._spectra: Spectra | None = None
        self._sources, self.heard = deque[_Source](maxlen=2 * _ENOUGH), 0
        self._shadows = np.zeros(3)  # sums of the amplitude, and of it times the path and the dB
        self._belief: Belief | None = None
        self._judged = 0  # of those that were heard
        self._trust: np.ndarray | float = 1.0
        if claim.estimate is not None:
            self._trust = Belief(claim, claim.estimate, 1.0, True).trust()

    def add(self, stretch: Stretch) -> None:
        """Take the next one."""
        if self.heard < _ENOUGH:
            self._spectra = stretch.spectra.plus(self._spectra)
        near = delays.short_delay(stretch.spectra.mean_direct[0], self._frequencies, self._usual)
        delay = delays.long_delay(stretch, (0, 1), self._rate, float(near.clarity))
        # A lone clap shows the delay of an echo as clearly as it would a skew.
        lasts = np.mean(stretch.loudness > stretch.loudness.max(axis=0) - _LOUD) > _LASTING
        is_direct = lasts or abs(near.seconds) <= self._usual
        is_certain = delay is not None or bool(near.clarity > delays.CERTAIN and is_direct)
        if delay is None and near.clarity > delays.CLEAR:
            delay = float(near.seconds)
            if (shadow := delays.shadow(stretch.spectra, self._frequencies, delay)) is not None:
                own = [1, abs(delay) * SPEED_OF_SOUND, shadow * np.sign(delay)]
                self._shadows += stretch.amplitude * np.array(own)
        if delay is not None:
            self._sources.append(_Source(delay, stretch.amplitude, is_certain))
            self.heard += 1
        if max(_GROWTH * self._judged, _FEWEST) <= self.heard <= _ENOUGH:
            self._judge()

    def belief(self) -> Belief | None:
        """From all the sound so far; None if it held no clear source."""
        if self._spectra is None or not self.heard:
            return None
        pair = self._spectra.of_pair(0)
        delay = delays.short_delay(pair.mean_direct, self._frequencies, self._usual)
        path = abs(float(delay.seconds)) * SPEED_OF_SOUND if delay.clarity > delays.CLEAR else 0.0
        weight, paths, decibels = self._shadows.tolist()
        shadow = (paths / weight, decibels / weight) if weight else None
        evidence = Evidence(fit_diffuse_field(pair, self._frequencies), path, shadow)
        return Belief.given(evidence, self._claim)

    def delay(self) -> float | None:
        """The median delay of the second channel in seconds; None if no source was clear."""
        if not self._sources:
            return None
        seconds, amplitudes, _ = np.transpose(self._sources)
        order = np.argsort(seconds)
        median = seconds[order][np.searchsorted(amplitudes[order].cumsum(), amplitudes.sum() / 2)]
        return float(median)

    def _judge(self) -> None:
        self._judged = self.heard
        if self._claim.name and self._claim.estimate is None:
            self._belief = self.belief()
            self._trust = self._belief.trust() if self._belief else 1.0

    def finish(self) -> None:
        """Judge all of the sound, which has ended."""
        self._judge()

    @property
    def trust(self) -> np.ndarray | float:
        """The factors on the confidence for what is believed of the head, as `Belief.trust`."""
        return self._trust

    @property
    def is_in_doubt(self) -> bool:
        """Whether the head is more likely wrong than right."""
        return self._belief is not None and self._belief.far_off > 0.5

    def findings(self, ended: bool) -> list[Finding]:
        """What is wrong now, or with the whole of a sound that has ``ended``."""
        belief = self._belief
        shown = spacing_in(belief) if belief else None
        if (delay := self._long_delay(ended)) is not None:
            fits = shown is not None and shown.high > abs(delay) * SPEED_OF_SOUND
            if fits and self._spectra is not None:
                skews = delay + self._claim.longest * np.linspace(-1, 1, _SKEWS)
                fits = not echoes_are_late(self._spectra.of_pair(0), self._frequencies, skews)
            return [LongDelay(delay, self._claim.longest, shown if fits else None)]
        if self._claim.guessed:
            return [UnknownSpacing()]
        if belief is None or belief.wrong < _WRONG or belief.far_off < _FAR_OFF:
            return []
        if belief.head > 0.5:
            return [HeadBetween(self._claim.name, head_in(belief))]
        if self._claim.shadow:
            return [BareMicrophones(self._claim.name, shown)]
        return [WrongSpacing(self._claim.path, shown)] if shown else []

    def _long_delay(self, ended: bool) -> float | None:
        sources = list(self._sources)[0 if ended else -_LATEST :]
        longer = [s for s in sources if abs(s.delay) > SLACK * self._claim.longest + _RESOLUTION]
        if not longer:
            return None
        loudest = max(longer, key=lambda source: source.amplitude).delay
        alike = [source for source in longer if abs(source.delay / loudest - 1) < _SAME_DELAY]
        share = sum(s.amplitude for s in alike) / sum(s.amplitude for s in sources)
        is_enough = len(alike) >= _FEWEST or (ended and alike[0].is_certain)
        return loudest if share >= _AGREEING and is_enough else None


def spacing_in(belief: Belief) -> Spacing | None:
    """That of bare microphones, if the sound shows it."""
    return Spacing(*belief.spacing()) if belief.has_echoes and belief.head <= 0.5 else None


def head_in(belief: Belief) -> str:
    """The name of the head that is nearest to one that the sound shows."""
    size = belief.spacing(HEAD)[0]
    is_human = abs(np.log(size / HUMAN)) < np.log(_HUMAN_SIZES)
    return "kemar" if is_human else f"sphere:{size / 3:.2g}"
