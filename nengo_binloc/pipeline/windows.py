"""The sources of a live stream, one window at a time."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nengo_binloc.backends.feeding import SilenceSkipper
from nengo_binloc.backends.protocol import Counts, Session
from nengo_binloc.diagnosis.findings import YawContradiction
from nengo_binloc.diagnosis.notices import Notices
from nengo_binloc.pipeline.frame_stream import FrameStream
from nengo_binloc.pipeline.headings import Answer, HeadingSums, Heard, last_activation, standing
from nengo_binloc.readout.readout import WeightedFrames
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.tracking.filter import Filter
from nengo_binloc.tracking.track import Tracked

_ENOUGH = 10  # frames that a window with a gap must still have, or else half of its own
_HELD = 4  # frames that may wait for their window, since short runs cost more
_STALE = 0.5  # s for which the last yaw that was fed holds

Watch = Callable[[Counts], None]  # sees each frame as soon as it has been heard


class _Search(NamedTuple):
    """What was found in the ``frames`` of the window that began at ``start``."""

    start: int
    frames: WeightedFrames
    sources: list[Tracked]
    activation: np.ndarray


class Windows:
    """Answers windows of ``window`` seconds, ``hop`` apart, as a ``session`` hears a ``stream``.

    Windows start and stop at places on the stream's timeline. If it has a yaw log from the start,
    that is followed, and else the headings that are added to it as it goes on. With ``repeats``, a
    window may take the answer of an earlier one that had nearly the same evidence.
    """

    def __init__(
        self,
        stream: FrameStream,
        network: HearingNetwork,
        session: Session,
        window: float,
        hop: float,
        logged: bool,
        watch: Watch | None = None,
        repeats: bool = True,
    ) -> None:
        self._stream, self._logged, self._watch, self._repeats = stream, logged, watch, repeats
        self._skipper, self._frame = SilenceSkipper(session, network), network.frame
        self._length = round(window / stream.frame_seconds)
        self._hop = hop / stream.frame_seconds
        self._filter = Filter(
            window, stream.listener.tells_front_from_back, bearings=stream.readout.bearings
        )
        self._notices = Notices()
        self._held: list[np.ndarray] = []
        self._count = 0  # of the windows that are over
        self._search: _Search | None = None
        self._yaw = 0.0  # the last that was known
        self._turned = False  # whether the last window had a yaw

    def feed(self, block: np.ndarray) -> Iterator[Answer]:
        """Hear the next samples, and yield the windows that they complete."""
        yield from self._hear(list(self._stream.pieces([block], last=False)), last=False)

    def finish(self) -> Iterator[Answer]:
        """Yield the last windows. A stream that was shorter than a window gives one."""
        stream = self._stream
        yield from self._hear(list(stream.pieces([])), last=True)
        if stream.heard and not self._count:
            stop = int(stream.timeline.places(np.array(stream.heard)))
            yield from self._answer(0, stop, smoothing=False)
        self._warn(ended=True)

    def _hear(self, pieces: list[np.ndarray], last: bool) -> Iterator[Answer]:
        stream = self._stream
        for piece in self._due(pieces, last):
            for counts in self._skipper.run(piece):
                if self._watch:
                    self._watch(counts)
                stream.hear(counts)
            while self._is_over(start := self._next_start()):
                self._count = max(self._count + 1, self._first_with_sound(start))
                yield from self._answer(start, start + self._length, stream.request.smoothing)
                self._warn(ended=False)
            stream.forget(start)
            if not self._logged:
                stream.yaw.forget(start * stream.frame_seconds)

    def _due(self, pieces: list[np.ndarray], last: bool) -> list[np.ndarray]:
        """The pieces, and those that were held; or none yet, if no window ends in them."""
        pieces, self._held = self._held + pieces, []
        frames = sum(map(len, pieces)) // self._frame
        if frames > _HELD:
            return pieces
        if last or self._watch or frames == _HELD or self._is_over(self._next_start(), frames):
            return [np.concatenate(pieces)] if pieces[1:] else pieces
        self._held = [piece.copy() for piece in pieces]
        return []

    def _next_start(self) -> int:
        return math.floor(self._count * self._hop + 0.5)

    def _first_with_sound(self, start: int) -> int:
        """No window from this place on, up to the one of this number, holds any frame."""
        timeline = self._stream.timeline
        resumes = int(timeline.places(np.array(timeline.frame_at(start))))
        return math.floor((resumes - self._length) / self._hop) - 1

    def _is_over(self, start: int, more: int = 0) -> bool:
        return self._stream.timeline.frame_at(start + self._length - 1) < self._stream.heard + more

    def _answer(self, start: int, stop: int, smoothing: bool) -> list[Answer]:
        """The answer between two places on the timeline; none if too little of it was heard."""
        stream, seconds = self._stream, self._stream.frame_seconds
        time, turns = round((start + stop) / 2 * seconds, 6), self._follow_yaw(stop * seconds)
        first, last = stream.timeline.frame_at(start), stream.timeline.frame_at(stop)
        earlier, self._search = self._search, None
        plain = not turns and stream.timeline.is_unbroken(first)
        if not plain and not self._is_enough(start, stop, turns):
            return []
        stretch = stream.take(first, last, turns)
        if plain and smoothing and earlier and self._holds(earlier, stretch.frames, start):
            self._search = earlier
            return [Answer(stream.judged(earlier.sources, last), earlier.activation, None, time)]
        sums = HeadingSums(stream.readout, self._yaw)
        sums.add(stretch)
        heard = stream.sources(sums)
        self._filter.predict(time)
        sources = self._smoothed(heard, stop - start) if smoothing else self._alone(heard)
        activation = last_activation(heard, self._yaw)
        if plain and self._repeats and all(each.heard for each in sources):
            self._search = _Search(start, stretch.frames, sources, activation)
        return [
            Answer(stream.judged(sources, last), activation, self._yaw if turns else None, time)
        ]

    def _follow_yaw(self, end: float) -> bool:
        """Take the heading at a window's end, and return whether it is known."""
        log = self._stream.yaw
        if self._logged:
            turns = bool(log.knows(end))
            if turns != self._turned:
                self._filter.forget()
                self._turned, self._search = turns, None
        else:
            turns = bool(log.times and end < log.times[-1] + _STALE)
        if turns:
            self._yaw = float(log.at(end))
        return turns

    def _is_enough(self, start: int, stop: int, turns: bool) -> bool:
        """Whether enough of a window's frames are usable, and it does not end in a gap."""
        timeline = self._stream.timeline
        first, last = timeline.frame_at(start), timeline.frame_at(stop)
        if self._stream.usable(first, last, turns).sum() < min(_ENOUGH, (stop - start) / 2):
            return False
        return bool(timeline.places(np.array(last - 1)) >= stop - 1)

    def _holds(self, search: _Search, frames: WeightedFrames, start: int) -> bool:
        """Whether a later window is mostly the same sound, with hardly any new evidence."""
        overlaps = start - search.start < len(frames) // 2
        return overlaps and self._stream.readout.alike(frames, search.frames)

    def _smoothed(self, heard: list[Heard], length: int) -> list[Tracked]:
        for each in heard:
            self._filter.update(each.estimates, each.yaw, each.frames / length)
        return self._filter.sources(self._stream.request.most, self._yaw)

    def _alone(self, heard: list[Heard]) -> list[Tracked]:
        """The window's own answers; the filter only gives them their ids."""
        found = standing(heard, self._stream.listener, self._yaw)[0]
        tracks = self._filter.update([each.estimate for each in found], self._yaw)
        ids = map(self._filter.id_of, tracks)
        return [each._replace(id=own) for each, own in zip(found, ids, strict=True)]

    def _warn(self, ended: bool) -> None:
        contradiction = [YawContradiction()] if self._filter.contradicted else []
        self._notices.give([*self._stream.findings(ended), *contradiction])
