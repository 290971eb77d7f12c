"""Taking whole recordings through a network and its readout: alone, side by side, or as a batch."""

import functools
import itertools
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, closing
from typing import Any

import numpy as np

from nengo_binloc._kernels.threads import in_order
from nengo_binloc.backends.protocol import Backend, Counts, Session, ThreadedSession
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.localizer.evidence import Tally, Weighed
from nengo_binloc.localizer.frame_buffer import FrameBuffer
from nengo_binloc.localizer.headings import Headings, frames_in_focus, last_activation, standing
from nengo_binloc.localizer.model import Model, checked_network
from nengo_binloc.localizer.notices import combined
from nengo_binloc.localizer.readout import Readout
from nengo_binloc.localizer.results import Result
from nengo_binloc.localizer.stream import Warn, hear, pieces_of, seconds_in, warn
from nengo_binloc.localizer.tuning import Progress
from nengo_binloc.tracking.filter import CONTRADICTION

_LONGEST_IN_A_BATCH = 5.0  # s; a batch is held in memory
_LONGEST_ON_A_CORE = 60.0  # s; a longer recording gets all cores, and a progress of its own
_AHEAD = 16  # recordings that may be finished while an earlier one is not

Readouts = Callable[[Recording], Readout]
ProgressOf = Callable[[Recording], AbstractContextManager[Progress | None]]


class BatchRunner:
    """A model's ``network`` on a back end, which is built when it is first needed."""

    def __init__(self, model: Model, backend: Backend, seed: int) -> None:
        self._model, self._backend, self._seed = model, backend, seed
        self.network, self._lock = checked_network(model, seed), threading.RLock()
        self._session: Session | None = None

    @property
    def session(self) -> Session:
        with self._lock:
            if self._session is None:
                self._session = self._backend.open(self.network, self._seed)
            return self._session

    def tally(self, recording: Recording, readout: Readout, progress: Progress | None) -> Tally:
        """All that a recording's frames add up to."""
        with (
            self._lock,
            closing(self._hear(self.session, recording, readout, progress, warn)) as heard,
        ):
            return self._add_up(recording, readout, heard, warn)

    def locate(self, recording: Recording, readout: Readout, progress: Progress | None) -> Result:
        """A recording's sources. If it has a yaw, they stood still while the head turned."""
        if (log := recording.yaw) is None:
            return readout.result(self.tally(recording, readout, progress), recording.name)
        log.check_covers(recording.name, recording.duration)

        def times(start: int, stop: int) -> np.ndarray:
            return np.arange(start, stop) * self.network.frame * self.network.dt

        def cut(start: int, stop: int) -> int:
            return start + frames_in_focus(log.at(times(start, stop)))

        yaw, done = float(log.at(recording.duration)), 0
        headings = Headings(readout.tally, yaw)
        with (
            self._lock,
            closing(self._hear(self.session, recording, readout, progress, warn)) as heard,
        ):
            for frames in self._frames(recording, readout, heard, warn, cut=cut):
                own = times(done, done + len(frames))
                headings.add(frames, log.at(own), log.knows(own))
                done += len(frames)
        everywhere = headings.heard()
        found, contradicted = standing(everywhere, readout, yaw)
        if contradicted:
            warn(f"{recording.name}: {CONTRADICTION}")
        activation = last_activation(everywhere, yaw)
        return readout.report(readout.judged(found), activation, recording.name, yaw=yaw)

    def each(
        self, recordings: Iterable[Recording], readouts: Readouts, progress_of: ProgressOf
    ) -> Iterator[Result | InputError]:
        """Each one's result, or what went wrong with it, in order and as soon as it is known."""
        size = self._backend.batch_size
        longest = _LONGEST_IN_A_BATCH if size > 1 else _LONGEST_ON_A_CORE
        groups = itertools.groupby(recordings, lambda r: r.duration <= longest and r.yaw is None)
        for short, group in groups:
            first = list(itertools.islice(group, 2 if short else 0))
            run = itertools.chain(first, group)
            if short and size > 1:
                while batch := list(itertools.islice(run, size)):
                    yield from self._as_a_batch(batch, readouts)
            elif (
                first[1:] and isinstance(self.session, ThreadedSession) and self.session.threads > 1
            ):
                yield from self._side_by_side(self.session, run, readouts, progress_of)
            else:
                yield from (self._alone(recording, readouts, progress_of) for recording in run)

    def _alone(
        self, recording: Recording, readouts: Readouts, progress_of: ProgressOf
    ) -> Result | InputError:
        try:
            with progress_of(recording) as progress:
                return self.locate(recording, readouts(recording), progress)
        except InputError as error:
            return error

    def _as_a_batch(
        self, batch: Sequence[Recording], readouts: Readouts
    ) -> list[Result | InputError]:
        results: list[Result | InputError] = []
        try:
            own = {each: readouts(each) for each in batch}
            pieces = (pieces_of(each, self.network, warn, own[each].checks) for each in batch)
            sounds = [np.concatenate(list(each)) for each in pieces]
            heard = self._backend.run_batch(self.network, sounds, self._seed)
            for recording, counts in zip(batch, heard, strict=True):
                readout = own[recording]
                tally = self._add_up(recording, readout, [counts], warn)
                results.append(readout.result(tally, recording.name))
        except InputError as error:
            if len(batch) == 1:
                return [error]
            return [found for one in batch for found in self._as_a_batch([one], readouts)]
        return results

    def _side_by_side(
        self,
        session: ThreadedSession,
        recordings: Iterable[Recording],
        readouts: Readouts,
        progress_of: ProgressOf,
    ) -> Iterator[Result | InputError]:
        abandoned, caller, shares = threading.Event(), threading.get_ident(), dict[int, float]()

        def note(number: int, share: float) -> None:
            if abandoned.is_set():
                raise CancelledError
            shares[number] = share
            if threading.get_ident() == caller and progress and shares.get(awaited, 0) < 1:
                progress(shares.get(awaited, 0))

        def locate(numbered: tuple[int, Recording]) -> tuple[Result | InputError, list[str]]:
            (number, recording), said = numbered, list[str]()  # warnings wait for their turn
            try:
                readout, noting = readouts(recording), functools.partial(note, number)
                heard = self._hear(session.twin(), recording, readout, noting, said.append)
                tally = self._add_up(recording, readout, heard, said.append)
                return readout.result(tally, recording.name), said
            except InputError as error:
                return error, said

        taken, in_turn = itertools.tee(enumerate(recordings))
        with closing(in_order(locate, taken, session.threads, _AHEAD, abandoned.set)) as done:
            for awaited, recording in in_turn:
                with progress_of(recording) as progress:
                    found, said = next(done)
                    if progress:
                        progress(1.0)
                shares.pop(awaited, None)
                for message in said:
                    warn(message)
                yield found

    def _hear(
        self,
        session: Session,
        recording: Recording,
        readout: Readout,
        progress: Progress | None,
        warn: Warn,
    ) -> Generator[Counts, None, None]:
        done = 0.0
        for counts in hear(session, self.network, recording, warn, readout.checks):
            yield counts
            done += seconds_in(counts, self.network)
            if progress:
                progress(min(done / recording.duration, 1.0))

    def _add_up(
        self, recording: Recording, readout: Readout, heard: Iterable[Counts], warn: Warn
    ) -> Tally:
        tally = readout.tally()
        for frames in self._frames(recording, readout, heard, warn):
            tally.add(frames)
        return tally

    def _frames(
        self,
        recording: Recording,
        readout: Readout,
        heard: Iterable[Counts],
        warn: Warn,
        **how: Any,
    ) -> Iterator[Weighed]:
        buffer = FrameBuffer(readout.attention())
        yield from buffer.whole((self._model.features(c, readout.channels) for c in heard), **how)
        faults = readout.checks.faults(ended=True), buffer.attention.faults(ended=True)
        for message in combined(*faults).values():
            warn(f"{recording.name}: {message}")
