"""One recording or live stream on its way from samples to sources.

::

    blocks - pieces - [the network] - hear - take - HeadingSums - sources
                '- examination                 '- cue check

`whole` drives it for a recording whose sources stand still, and `windows` for live sound.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from nengo_binloc.acoustics.directions import one_lateral_angle
from nengo_binloc.acoustics.limiter import Limiter
from nengo_binloc.acoustics.yaw_log import YawLog
from nengo_binloc.backends.feeding import Framer
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.diagnosis.findings import CorruptSample, Finding
from nengo_binloc.frontend.deskew import Deskew
from nengo_binloc.io.audio.gaps import Gap
from nengo_binloc.pipeline.frame_buffer import FrameBuffer
from nengo_binloc.pipeline.headings import BLURRED, HeadingSums, Heard, Stretch
from nengo_binloc.pipeline.listener import Listener
from nengo_binloc.pipeline.silence import Silence
from nengo_binloc.pipeline.timeline import Timeline
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.tracking.estimate import Estimate
from nengo_binloc.tracking.track import Tracked

_BRIDGED = 5.0  # s of a recording's gap that are heard as silence, before the rest is skipped
_CONTRADICTED = 0.5  # the trust from which down nothing is claimed of front, back and elevation


class FrameStream:
    """Sound at ``rate`` Hz for a ``network``, and what its ``listener`` makes of the spikes.

    Frames are counted from 0, as they are heard. Sound that is ``live`` is handed on without
    waiting for later samples, and may be corrupt.

    Attributes
    ----------
    examination
        What holds the sound against the head.
    yaw
        The head's headings, if any are known.
    timeline
        The place in time of each frame.
    """

    def __init__(
        self,
        network: HearingNetwork,
        listener: Listener,
        rate: float,
        yaw: YawLog | None = None,
        live: bool = False,
    ) -> None:
        self.listener, self.readout = listener, listener.readout
        self.request = self.readout.task.request
        self.yaw, self.timeline = yaw or YawLog(), Timeline()
        self.frame_seconds = network.frame * network.dt
        self._limiter = Limiter(rate) if live else None
        self._deskew = Deskew(self.request.skew * rate) if self.request.skew else None
        self.examination = listener.examination(rate)
        self._framer = Framer(network, rate, live)
        self._buffer = FrameBuffer(self.readout)
        self._cue_check = self.readout.new_check()
        self._rate = rate
        self._fed = self._lost = 0  # samples
        self._gap = 0  # samples of the gap that the last block was part of
        self._corrupt: list[Finding] = []
        self._silence = None if listener.knows_silence else Silence(network.frame, network.dt)
        self._checked = 0  # the first frame that the cue check has not had

    @property
    def heard(self) -> int:
        """The number of frames so far."""
        return self._buffer.heard

    def pieces(self, blocks: Iterable[np.ndarray], last: bool = True) -> Iterator[np.ndarray]:
        """Check the next blocks of sound, and yield them as the network takes them."""
        for block in blocks:
            self._gap = self._gap + len(block) if isinstance(block, Gap) else 0
            if self._gap > _BRIDGED * self._rate:
                self.skip(len(block))
                continue
            block = self._mended(block)
            block = self._deskew.process(block) if self._deskew else block
            self._fed += len(block)
            self.examination.add(block)
            yield from self._noted(self._framer.pieces(block))
        if last:
            yield from self._noted(self._framer.rest())

    @property
    def seconds(self) -> float:
        """The time that has been fed or skipped."""
        return (self._fed + self._lost) / self._rate

    def skip(self, samples: int) -> None:
        """Let the time of so many lost samples pass, at no cost."""
        self._lost += samples
        frame = self._rate * self.frame_seconds
        self.timeline.skip(round(self._fed / frame), round(self._lost / frame))

    def _mended(self, block: np.ndarray) -> np.ndarray:
        if self._limiter is None:
            return np.array(block) if isinstance(block, Gap) else block
        block = self._limiter.process(block)
        if not self._corrupt and (time := self._limiter.first_corrupt) is not None:
            self._corrupt = [CorruptSample(time + self._lost / self._rate)]
        return block

    def _noted(self, pieces: list[np.ndarray]) -> list[np.ndarray]:
        if self._silence:
            self._silence.add(pieces)
        return pieces

    def hear(self, counts: Counts) -> None:
        """Take the network's spike counts for the next frames."""
        frames = self.readout.decode(counts)
        self._buffer.add(self._silence.muted(frames) if self._silence else frames)

    def yaws(self, start: int, stop: int) -> np.ndarray:
        """The heading in each of these frames."""
        return self.yaw.at(self.timeline.places(np.arange(start, stop)) * self.frame_seconds)

    def usable(self, start: int, stop: int, turns: bool) -> np.ndarray:
        """Which of these frames no gap has touched, and have a known heading if the head turns."""
        frames = np.arange(start, stop)
        usable = self.timeline.whole(frames)
        if turns and len(frames):
            usable &= self.yaw.knows(self.timeline.places(frames) * self.frame_seconds)
        return usable

    def take(
        self, start: int, stop: int, turns: bool, ahead: int = 0, answered: bool = True
    ) -> Stretch:
        """Weigh these frames, in view of so many ``ahead``, and let go of the earlier ones.

        They are ``answered`` by themselves, unless they are only part of a longer sum.
        """
        frames = self._buffer.weigh(start, stop, ahead)
        if not turns and self.timeline.is_unbroken(start):  # as most are
            stretch = Stretch(frames)
        else:
            yaws = self.yaws(start, stop) if turns else None
            stretch = Stretch(frames, yaws, self.usable(start, stop, turns))
        # Nothing is learned about the microphones from frames that a turn has blurred.
        blurred = stretch.yaws is not None and np.ptp(stretch.yaws) > 2 * BLURRED
        if start >= self._checked and not blurred:
            self._cue_check.add(frames, answered)
            self._checked = stop
        return stretch

    def forget(self, place: int) -> None:
        """Keep only what is needed from this place on the timeline on."""
        first = self.timeline.frame_at(place)
        self._buffer.forget(first)
        self.timeline.forget(min(first, self.heard))

    def sources(self, sums: HeadingSums) -> list[Heard]:
        """What was heard at each heading, with the microphones' faults undone."""
        heard = sums.heard(self._cue_check.correction)
        if not self.request.ignore:
            return heard
        return [
            each._replace(estimates=list(filter(self._wants, each.estimates))) for each in heard
        ]

    def _wants(self, source: Estimate) -> bool:
        return self.request.wants(source, self.readout.bearings)

    def features(self, sums: HeadingSums) -> np.ndarray:
        """As `Localizer.features`."""
        return sums.features(self._cue_check.correction)

    def judged(self, found: Sequence[Tracked], frame: float = math.inf) -> list[Tracked]:
        """Those that are not ignored, as sure as the examination of the sound allowed by then."""
        seconds = frame * self.frame_seconds
        return [self._trusted(each, seconds) for each in found if self._wants(each.estimate)]

    def _trusted(self, source: Tracked, seconds: float) -> Tracked:
        estimate = source.estimate
        lateral = one_lateral_angle(estimate.azimuth, estimate.elevation)
        if (trust := self.examination.trust(lateral, seconds)) == 1:
            return source
        estimate = replace(estimate, confidence=trust * estimate.confidence)
        if trust > _CONTRADICTED:
            return source._replace(estimate=estimate)
        return source._replace(estimate=replace(estimate, ambiguous=True), front_back_known=False)

    def findings(self, ended: bool) -> list[Finding]:
        """All that is wrong by now, or now that the sound has ``ended``."""
        cues = self._cue_check.findings(ended)
        return [*self._corrupt, *self.examination.findings(ended, cues)]
