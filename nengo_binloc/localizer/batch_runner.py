"""Sharing whole recordings out over a back end: one alone, several side by side, or a batch."""

import functools
import itertools
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, closing

import numpy as np

from nengo_binloc._kernels.forking import Lock
from nengo_binloc._kernels.threads import in_order
from nengo_binloc.backends.feeding import run_from_start, seconds_in
from nengo_binloc.backends.protocol import Backend, Counts, Session, ThreadedSession
from nengo_binloc.diagnosis.claim import Claim
from nengo_binloc.diagnosis.findings import Finding
from nengo_binloc.errors import InputError, warn
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.localizer.results import Reporter, Result
from nengo_binloc.localizer.tuning import Progress
from nengo_binloc.pipeline import whole
from nengo_binloc.pipeline.frame_stream import FrameStream
from nengo_binloc.pipeline.listener import Listener, SecondStages
from nengo_binloc.readout.model import Model, checked_network
from nengo_binloc.readout.request import Request

_LONGEST_IN_A_BATCH = 5.0  # s; a batch is held in memory
_LONGEST_ON_A_CORE = 60.0  # s; a longer recording gets all cores, and a progress of its own
_AHEAD = 16  # recordings that may be finished while an earlier one is not

ProgressOf = Callable[[Recording], AbstractContextManager[Progress | None]]


class BatchRunner:
    """A model's ``network`` and its second ``stages`` on a back end, built when first needed."""

    def __init__(
        self, model: Model, backend: Backend, seed: int, reporter: Reporter, claim: Claim
    ) -> None:
        self._claim = claim
        self._model, self._backend, self._seed, self._reporter = model, backend, seed, reporter
        self.network, self.stages = checked_network(model, seed), SecondStages(backend, seed)
        self._session: Session | None = None
        self._lock = Lock()

    @property
    def session(self) -> Session:
        with self._lock:
            if self._session is None:
                self._session = self._backend.open(self.network, self._seed)
            return self._session

    def locate(self, recording: Recording, request: Request, progress: Progress | None) -> Result:
        """A recording's sources. If it has a yaw, they stood still while the head turned."""
        result, findings = self.examine(recording, request, progress)
        warn_of(findings, recording)
        return result

    def examine(
        self, recording: Recording, request: Request, progress: Progress | None = None
    ) -> tuple[Result, list[Finding]]:
        """As `locate`, with the findings in the place of warnings."""
        stream = self._stream(recording, request)
        with self._lock:
            return self._located(self.session, stream, recording, progress)

    def features(self, recording: Recording) -> np.ndarray:
        """As `Localizer.features`."""
        stream = self._stream(recording, Request())
        with self._lock, closing(self._counts(self.session, stream, recording, None)) as counts:
            sums, findings = whole.add_up(stream, counts)
        warn_of(findings, recording)
        return stream.features(sums)

    def each(
        self, recordings: Iterable[Recording], request: Request, progress_of: ProgressOf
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
                    yield from self._as_a_batch(batch, request)
            elif (
                first[1:] and isinstance(self.session, ThreadedSession) and self.session.threads > 1
            ):
                yield from self._side_by_side(self.session, run, request, progress_of)
            else:
                yield from (self._alone(recording, request, progress_of) for recording in run)

    def listener(self, rate: float, request: Request, rendered: bool = False) -> Listener:
        """A new one, for one recording or stream."""
        return Listener(self._model, self.stages.start, rate, request, rendered, self._claim)

    def _stream(self, recording: Recording, request: Request) -> FrameStream:
        rate = recording.rate
        listener = self.listener(rate, request, recording.rendered)
        if recording.yaw:
            recording.yaw.check_covers(recording.name, recording.duration)
        stream = FrameStream(self.network, listener, rate, recording.yaw)
        stream.examination.raw = recording.raw
        return stream

    def _counts(
        self, session: Session, stream: FrameStream, recording: Recording, progress: Progress | None
    ) -> Generator[Counts, None, None]:
        done = 0.0
        for counts in run_from_start(session, self.network, stream.pieces(recording.blocks())):
            yield counts
            done += seconds_in(counts, self.network)
            if progress:
                progress(min(done / recording.duration, 1.0))

    def _located(
        self, session: Session, stream: FrameStream, recording: Recording, progress: Progress | None
    ) -> tuple[Result, list[Finding]]:
        yaw = None if recording.yaw is None else float(recording.yaw.at(recording.duration))
        with closing(self._counts(session, stream, recording, progress)) as counts:
            answer, findings = whole.locate(stream, counts, yaw)
        return self._reporter.result(answer, recording.name), findings

    def _alone(
        self, recording: Recording, request: Request, progress_of: ProgressOf
    ) -> Result | InputError:
        try:
            with progress_of(recording) as progress:
                return self.locate(recording, request, progress)
        except InputError as error:
            return error

    def _as_a_batch(
        self, batch: Sequence[Recording], request: Request
    ) -> list[Result | InputError]:
        results: list[Result | InputError] = []
        try:
            streams = [(each, self._stream(each, request)) for each in batch]
            sounds = [np.concatenate(list(own.pieces(each.blocks()))) for each, own in streams]
            heard = self._backend.run_batch(self.network, sounds, self._seed)
            for (recording, stream), counts in zip(streams, heard, strict=True):
                answer, findings = whole.locate(stream, [counts], None)
                warn_of(findings, recording)
                results.append(self._reporter.result(answer, recording.name))
        except InputError as error:
            if len(batch) == 1:
                return [error]
            return [found for one in batch for found in self._as_a_batch([one], request)]
        return results

    def _side_by_side(
        self,
        session: ThreadedSession,
        recordings: Iterable[Recording],
        request: Request,
        progress_of: ProgressOf,
    ) -> Iterator[Result | InputError]:
        abandoned, caller, shares = threading.Event(), threading.get_ident(), dict[int, float]()

        def note(number: int, share: float) -> None:
            if abandoned.is_set():
                raise CancelledError
            shares[number] = share
            if threading.get_ident() == caller and progress and shares.get(awaited, 0) < 1:
                progress(shares.get(awaited, 0))

        def locate(numbered: tuple[int, Recording]) -> tuple[Result | InputError, list[Finding]]:
            number, recording = numbered
            try:
                stream, noting = self._stream(recording, request), functools.partial(note, number)
                return self._located(session.twin(), stream, recording, noting)
            except InputError as error:
                return error, []

        taken, in_turn = itertools.tee(enumerate(recordings))
        with closing(in_order(locate, taken, session.threads, _AHEAD, abandoned.set)) as done:
            for awaited, recording in in_turn:
                with progress_of(recording) as progress:
                    found, findings = next(done)
                    if progress:
                        progress(1.0)
                shares.pop(awaited, None)
                warn_of(findings, recording)  # in its turn
                yield found


def warn_of(findings: Iterable[Finding], recording: Recording) -> None:
    for finding in findings:
        warn(f"{recording.name}: {finding.message}")
