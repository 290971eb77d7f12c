"""Noticing that some of an array's channels are silent, or that all carry one signal."""

import numpy as np

from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.diagnosis.findings import DeadMicrophones, Finding, IdenticalChannels

_DEAD = 1e-3  # of the loudest channel's power; no mount casts so deep a shadow
_SAME = 1e-5  # of the power; microphones' own noise alone differs by more
_ENOUGH = 0.5  # s of sound, by which a stream that goes on is judged
_AGREEING = 2  # such stretches in a row, since a knock on one microphone dwarfs the others


class ChannelCheck:
    """Compares the slopes of the microphones' signals, which no offset changes."""

    def __init__(self, rate: float, channels: ChannelMap, rendered: bool) -> None:
        self._enough, self._channels, self._rendered = _ENOUGH * rate, channels, rendered
        self._products, self._count = np.zeros((len(channels), len(channels))), 0
        self._verdicts: list[list[Finding]] = []
        self._found: list[Finding] = []

    def add(self, block: np.ndarray) -> None:
        """Take the next (samples, microphones)."""
        for start in range(0, len(block), round(self._enough)):
            slopes = np.diff(block[start : start + round(self._enough)], axis=0)
            self._products += slopes.T @ slopes
            self._count += len(slopes) + 1
            if self._count >= self._enough:
                self._judge()

    def _judge(self) -> None:
        products, powers = self._products, self._products.diagonal()
        self._products, self._count = np.zeros_like(products), 0
        if not powers.any():
            return
        verdict: list[Finding] = []
        if (dead := powers < _DEAD * powers.max()).any():
            verdict = [DeadMicrophones(tuple(np.array(self._channels.channels)[dead].tolist()))]
        elif not self._rendered and np.all(products.mean() > (1 - _SAME) * powers):
            verdict = [IdenticalChannels()]
        self._verdicts = [*self._verdicts, verdict][-_AGREEING:]
        if self._verdicts == [verdict] * _AGREEING:
            self._found = verdict

    def findings(self, ended: bool) -> list[Finding]:
        """What the latest stretches agree on. A short recording is judged as a whole."""
        if ended and len(self._verdicts) < _AGREEING:
            self._judge()
            self._found = self._verdicts[0] if self._verdicts else []
        return self._found

    @property
    def holds_no_direction(self) -> bool:
        return IdenticalChannels() in self._found
