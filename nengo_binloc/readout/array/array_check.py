"""Recognising from the pairs' cues that one of an array's microphones is dead, or misplaced."""

from collections import deque

import numpy as np

from nengo_binloc.diagnosis.findings import DeadMicrophones, Finding, MisplacedMicrophones
from nengo_binloc.readout.array.pair_evidence import PairEvidence, typical, working
from nengo_binloc.readout.array.steering import Steering
from nengo_binloc.readout.array.votes import Voter, VoteSum
from nengo_binloc.readout.readout import CueCheck, WeightedFrames

_STRETCH = 80  # frames that are judged at once
_REMEMBERED = 3  # stretches with a clear source, all of which must show a fault
_CLEAR = 5.0  # the presence of such a source
# A pair's path difference may miss by this share of the aperture, as echoes make it. A wavefront's
# curvature adds to that, for a source as near as this many metres, or apertures if that is more.
_ECHOES, _NEAREST, _NEAREST_IN_APERTURES = 0.025, 0.5, 2.0


class ArrayCheck(CueCheck):
    """Judges the strongest source in each stretch of sound."""

    def __init__(self, evidence: PairEvidence, steering: Steering, voter: Voter) -> None:
        self._evidence, self._steering, self._voter = evidence, steering, voter
        self._geometry, self._votes = steering.geometry, VoteSum(voter)
        self._dead = deque[set[int]](maxlen=_REMEMBERED)
        self._misfits = deque[float](maxlen=_REMEMBERED)

    def add(self, frames: WeightedFrames, answered: bool) -> None:
        rest = frames.frames
        while len(rest):
            room = _STRETCH - self._votes.frames
            self._votes.add(WeightedFrames(rest[:room]))
            rest = rest[room:]
            if self._votes.frames == _STRETCH:
                self._judge()

    def _judge(self) -> None:
        votes, self._votes = self._votes, VoteSum(self._voter)
        layer = int(votes.weights.argmax())
        for peak in votes.peaks(layer, 1):
            presence, chances = self._evidence.posteriors(
                np.array([votes.totals[layer], peak.cues])
            )
            if typical(presence[0]) > _CLEAR:
                pairs = self._geometry.pairs
                self._dead.append(set(pairs.flat) - set(pairs[working(presence[0]) > 0].flat))
                self._misfits.append(self._steering.misfit(presence[1], chances[1]))

    def findings(self, ended: bool) -> list[Finding]:
        if ended and self._votes.frames:
            self._judge()
        if len(self._dead) < (1 if ended else _REMEMBERED):
            return []
        if dead := set.intersection(*self._dead):
            channels = self._geometry.channels.channels
            return [DeadMicrophones(tuple(channels[each] for each in sorted(dead)))]
        aperture = self._geometry.aperture
        curvature = aperture**2 / (11 * max(_NEAREST, _NEAREST_IN_APERTURES * aperture))
        if min(self._misfits) > _ECHOES * aperture + curvature:
            return [MisplacedMicrophones(float(np.median(self._misfits)))]
        return []
