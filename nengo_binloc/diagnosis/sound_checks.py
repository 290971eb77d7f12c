"""All the checks that read a recording's or a stream's samples."""

import math

import numpy as np

from nengo_binloc.diagnosis.findings import Finding
from nengo_binloc.diagnosis.mono_detector import MonoDetector
from nengo_binloc.diagnosis.spectral_checks import SpectralChecks


class SoundChecks:
    """Judges two channels at ``rate`` Hz, for a model whose cochlea reaches ``highest`` Hz.

    Sound that was ``rendered`` had no microphones, and one that is taken ``as_recorded`` is not
    suspected of coincident ones.
    """

    def __init__(self, rate: float, highest: float, rendered: bool, as_recorded: bool) -> None:
        self._mono = None if rendered else MonoDetector(rate)
        self._spectra = SpectralChecks(rate, highest, not (rendered or as_recorded))

    def add(self, block: np.ndarray) -> None:
        """Take the next (samples, channels)."""
        if self._mono:
            self._mono.add(block)
        self._spectra.add(block)

    def findings(self, ended: bool) -> list[Finding]:
        """What is sure by now, or now that the sound has ``ended``."""
        return [*(self._mono.findings(ended) if self._mono else []), *self._spectra.findings(ended)]

    def holds_no_direction(self, time: float = math.inf) -> bool:
        """Whether it seemed so after so many seconds of sound; by default, now."""
        return self._spectra.coincident(time)
