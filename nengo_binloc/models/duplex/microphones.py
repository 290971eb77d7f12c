"""Recognising from the sound that a microphone is weak or reversed, or further away than stated.

The phases alone, which no gain changes, give the direction and the polarity. Level differences
that this direction does not explain, and that are the same at all frequencies, are a gain.
"""

from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.heads.geometric import SPEED_OF_SOUND
from nengo_binloc.frontend.interaural import SLACK
from nengo_binloc.models.duplex.candidates import Candidates
from nengo_binloc.models.duplex.cues import TINY, Cues
from nengo_binloc.models.duplex.layers import Channels, Correction
from nengo_binloc.spiking.hearing import RATE

_DECIBELS = 20 / np.log(10)  # in a neper
_SHADOW = 1500.0  # Hz; above this, level differences vary too much between heads to say much
_FEWEST_CHANNELS = 3.0  # independent ones; a note fits as well reversed, or elsewhere with a gain
_FULL_TRUST = 10.0  # locking, in units of chance, at which a channel is half of a witness
_LEAST_FIT = 0.6  # cosine of the phases with the best template, below which they say nothing
# A fault must show by this much. Sound pairs stay below each, in the tuning half and the live
# recordings.
_REVERSED = 0.22  # gain in that cosine
_TOO_FAR = 0.15  # the same, from a delay beyond the slack
_UNEQUAL = 5.0  # dB
# A source this close, in metres, is louder at the nearer microphone, which is no fault. For bare
# ones, which need no compensation, it may be closer.
_NEAREST, _NEAREST_BARE = 0.7, 0.4
_SCATTER = 1.5  # times the median scatter of the channels around that
# Independent channels, summed over windows, that it takes to act on a fault and to warn of it
# while a stream goes on.
_TO_ACT, _TO_WARN = 2.0, 30.0
_MEMORY = 2000.0  # of them; older ones fade, so that a plug that is put right is noticed


class Findings(NamedTuple):
    """What the sound says of the microphones as they were recorded."""

    reversal: float = 0.0  # how much better the phases fit with one of them reversed
    imbalance: float = 0.0  # dB by which the left one is more sensitive
    unexplained: float = 0.0  # what is left of that, if the source was close
    scatter: float = 0.0  # of the channels around that, dB
    overshoot: float = 0.0  # how much better a delay beyond the slack fits
    overshoot_lead: float = 0.0  # that, times the delay in steps


class Microphones:
    """Gathers `Findings` over a recording or a stream. ``bare`` ones have no level cue."""

    def __init__(self, candidates: Candidates, channels: Channels, bare: bool) -> None:
        self._known, self._channels, self._bare = candidates, channels, bare
        self._sums, self._witnesses = np.zeros(len(Findings._fields)), 0.0
        self.findings = Findings()
        self.correction = self._correction()

    def _correction(self) -> Correction:
        found, sure = self.findings, self._witnesses >= _TO_ACT
        unequal = sure and abs(found.unexplained) > max(_UNEQUAL, _SCATTER * found.scatter)
        return Correction(
            -1.0 if sure and found.reversal > _REVERSED else 1.0,
            float(found.imbalance / _DECIBELS) if unequal else 0.0,
            0.0 if self._bare else 1.0,
        )

    def observe(self, cues: Cues, applied: Correction) -> bool:
        """Learn from cues that had a correction ``applied``; False if they say nothing."""
        locked, mass, phasors = cues.locked, cues.mass + TINY, cues.locking
        trust = locked / (locked + _FULL_TRUST)
        locking = np.minimum(np.abs(phasors).max(axis=1) / mass, 1)
        weights = trust**2 * locking
        witnesses = self._channels.share * weights.sum() ** 2 / (weights @ weights + TINY)
        if witnesses < _FEWEST_CHANNELS:
            return False
        known = self._known
        phasors = phasors * (weights / mass)[:, None]
        fits = known.match_phases(phasors) * float(applied.polarity / (weights @ locking))
        reversal = -fits.min() - fits.max()
        fits *= -1 if reversal > _REVERSED else 1
        best, within = int(fits.argmax()), fits[known.stretch <= SLACK].max()
        if fits[best] < _LEAST_FIT:
            return False
        overshoot, lead = fits[best] - within, known.templates.leads[best]
        # Echoes shrink a level difference as they shrink the locking.
        level = np.clip(known.templates.cues[best, 2], -0.999, 0.999)
        expected = np.arcsinh(locking * level / np.sqrt(1 - level**2))
        rest = _DECIBELS * (cues.imbalance / mass - expected)
        if not self._bare:
            weights = weights / (1 + (self._channels.frequencies / _SHADOW) ** 2)
        imbalance = _median(rest, weights)
        scatter = _median(np.abs(rest - imbalance), weights)
        path, nearest = abs(lead) / RATE * SPEED_OF_SOUND, _NEAREST_BARE if self._bare else _NEAREST
        near = np.sign(lead) * _DECIBELS * np.log1p(path / nearest)
        unexplained = imbalance - min(max(imbalance, min(near, 0)), max(near, 0))
        seen = Findings(reversal, imbalance, unexplained, scatter, overshoot, overshoot * abs(lead))
        witnesses *= float(trust @ weights / weights.sum())
        kept = np.exp(-witnesses / _MEMORY)
        self._sums = kept * self._sums + witnesses * np.array(seen)
        self._witnesses = kept * self._witnesses + witnesses
        self.findings = Findings(*(self._sums / max(self._witnesses, TINY)).tolist())
        self.correction = self._correction()
        return True

    def faults(self, ended: bool) -> dict[str, str]:
        """A message for each kind of fault that has been found."""
        if self._witnesses < (_TO_ACT if ended else _TO_WARN):
            return {}
        (polarity, imbalance, _), found, messages = self.correction, self.findings, {}
        wrong = []
        if imbalance:
            weak, strong = ("right", "left") if imbalance > 0 else ("left", "right")
            wrong.append(
                f"the {weak} channel is {abs(found.imbalance):.0f} dB weaker than the {strong}"
            )
        if polarity < 0:
            wrong.append("the right channel's polarity is reversed against the left's")
        if wrong:
            messages["wiring"] = (
                f"{', and '.join(wrong)}. This is compensated; check the microphones."
            )
        if found.overshoot > _TOO_FAR:
            delay = found.overshoot_lead / found.overshoot / RATE
            longest = self._known.longest / RATE
            spacing = delay * SPEED_OF_SOUND
            messages["spacing"] = (
                f"the delay between the channels is {1000 * delay:.2f} ms, and the head allows "
                f"{1000 * longest:.2f} ms, so the angle cannot be trusted. A spacing of "
                f"{spacing:.2g} m or more would fit: check it, as in --head mics:{spacing:.2g}."
            )
        return messages


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    order = values.argsort()  # NumPy's weighted quantile takes ten times as long
    so_far = weights[order].cumsum()
    return float(values[order[so_far.searchsorted(so_far[-1] / 2)]])
