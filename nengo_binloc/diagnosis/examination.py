"""The one stage that examines a recording or a stream, and says how far to trust its answers.

::

    samples -+- stretches -+- two microphones: delays, shadow, echoes - belief -+- findings
             |             '- an array: each channel's role, the geometry ------+- trust
             '- the same signal; coincident microphones; ultrasound ------------'
"""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nengo_binloc.diagnosis.belief import trust_at
from nengo_binloc.diagnosis.channel_check import ChannelCheck
from nengo_binloc.diagnosis.claim import Claim
from nengo_binloc.diagnosis.delays import short_delay
from nengo_binloc.diagnosis.findings import Finding, MisreadSamples, WiringFault, unexplained
from nengo_binloc.diagnosis.geometry_check import GeometryCheck
from nengo_binloc.diagnosis.mono_detector import MonoDetector
from nengo_binloc.diagnosis.pair_check import PairCheck
from nengo_binloc.diagnosis.spectral_checks import SpectralChecks
from nengo_binloc.diagnosis.stretches import Stretch, Stretcher
from nengo_binloc.io.audio.raw_format import RawBytes

_REMEMBERED = 200  # verdicts, which is more than the stretches of any one block


class _Verdict(NamedTuple):
    """What was known after so many ``seconds``."""

    seconds: float
    findings: list[Finding]
    trust: np.ndarray | float = 1.0  # for what is believed of the head


class Examination:
    """Holds sound at ``rate`` Hz against a ``claim``, for a cochlea that reaches ``highest`` Hz.

    Sound that was ``rendered`` had no wires to be at fault, and one that is taken ``as_recorded``
    is not suspected of faults that it only seems to have.

    Attributes
    ----------
    raw
        The bytes that the samples come from, if those have no header.
    pair
        The check of two microphones, if there is one.
    """

    def __init__(
        self,
        claim: Claim,
        rate: float,
        highest: float = math.inf,
        rendered: bool = False,
        as_recorded: bool = False,
    ) -> None:
        self.raw: RawBytes | None = None
        self._stretcher, array = Stretcher(rate), claim.array
        frequencies = self._stretcher.frequencies
        self._spectra = SpectralChecks(rate, highest, not (array or rendered or as_recorded))
        self._mono = None if array or rendered else MonoDetector(rate)
        self.pair = None if array or as_recorded else PairCheck(claim, rate, frequencies)
        self._channels = (
            ChannelCheck(array.channels, rate, claim.longest, rendered) if array else None
        )
        self._geometry = GeometryCheck(array, frequencies) if array and not as_recorded else None
        self._verdicts = deque([self._verdict(0.0, ended=False)], _REMEMBERED)

    def add(self, block: np.ndarray) -> None:
        """Take the next (samples, microphones)."""
        if self._mono:
            self._mono.add(block)
        self._spectra.add(block[:, :2])
        if self.pair or self._channels:
            self._examine(self._stretcher.add(block))

    def _examine(self, stretches: Iterable[Stretch]) -> None:
        for stretch in stretches:
            if self.pair:
                self.pair.add(stretch)
            elif self._channels:
                found = short_delay(stretch.spectra.mean_direct, self._stretcher.frequencies)
                sound = self._channels.add(stretch, found)
                if self._geometry:
                    self._geometry.add(stretch, found, sound)
            self._verdicts.append(self._verdict(stretch.end, ended=False))

    def finish(self) -> None:
        """Judge the sound as a whole, now that it has ended."""
        if self._verdicts[-1].seconds < math.inf:
            self._examine(self._stretcher.finish())
            if check := self.pair or self._geometry:
                check.finish()
            self._verdicts.append(self._verdict(math.inf, ended=True))

    def _verdict(self, seconds: float, ended: bool) -> _Verdict:
        found = self._channels.findings(ended) if self._channels else []
        if check := self.pair or self._geometry:
            found += check.findings(ended)
        if self.raw and (likely := self.raw.likelier_format(ended)):
            found = [MisreadSamples(self.raw.stated, likely)]
        return _Verdict(seconds, unexplained(found), self.pair.trust if self.pair else 1.0)

    def findings(self, ended: bool, of_cues: Iterable[Finding] = ()) -> list[Finding]:
        """What is sure by now, or now that the sound has ``ended``.

        A model may have found a fault in its own cues, which holds only if its head does.
        """
        if ended:
            self.finish()
        if self.pair and self.pair.is_in_doubt:
            of_cues = [each for each in of_cues if not isinstance(each, WiringFault)]
        mono = self._mono.findings(ended) if self._mono else []
        return [*mono, *self._spectra.findings(ended), *self._verdicts[-1].findings, *of_cues]

    def trust(self, lateral: float, seconds: float = math.inf) -> float:
        """The factor on the confidence of an answer at this lateral angle, after so much sound."""
        if self._spectra.coincident(seconds):
            return 0.0
        known = (each for each in reversed(self._verdicts) if each.seconds <= seconds)
        verdict = next(known, self._verdicts[0])
        return min([trust_at(verdict.trust, lateral), *(each.trust for each in verdict.findings)])
