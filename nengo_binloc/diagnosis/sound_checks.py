"""All the checks that read a recording's or a stream's samples."""

import math

import numpy as np

from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.diagnosis.channel_check import ChannelCheck
from nengo_binloc.diagnosis.findings import Finding
from nengo_binloc.diagnosis.mono_detector import MonoDetector
from nengo_binloc.diagnosis.spectral_checks import SpectralChecks


class SoundChecks:
    """Judges sound at ``rate`` Hz, for a model whose cochlea reaches ``highest`` Hz.

    It has two channels, or those of an ``array``. Sound that was ``rendered`` had no microphones,
    and one that is taken ``as_recorded`` is not suspected of faults that it only seems to have.
    """

    def __init__(
        self,
        rate: float,
        highest: float,
        array: ChannelMap | None,
        rendered: bool,
        as_recorded: bool,
    ) -> None:
        self._spectra = SpectralChecks(rate, highest, not (array or rendered or as_recorded))
        self._array = None if array is None else ChannelCheck(rate, array, rendered)
        self._channels = self._array or (None if rendered else MonoDetector(rate))

    def add(self, block: np.ndarray) -> None:
        """Take the next (samples, microphones)."""
        if self._channels:
            self._channels.add(block)
        self._spectra.add(block[:, :2])

    def findings(self, ended: bool) -> list[Finding]:
        """What is sure by now, or now that the sound has ``ended``."""
        of_channels = self._channels.findings(ended) if self._channels else []
        return [*of_channels, *self._spectra.findings(ended)]

    def holds_no_direction(self, time: float = math.inf) -> bool:
        """Whether it seemed so after so many seconds of sound; by default, now."""
        return self._array.holds_no_direction if self._array else self._spectra.coincident(time)
