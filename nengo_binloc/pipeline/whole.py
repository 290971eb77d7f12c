"""The sources of a whole recording, during which they stand still."""

from collections.abc import Iterable, Iterator

from nengo_binloc.backends.protocol import Counts
from nengo_binloc.diagnosis.findings import Finding, YawContradiction, unexplained
from nengo_binloc.pipeline.frame_stream import FrameStream
from nengo_binloc.pipeline.headings import (
    Answer,
    HeadingSums,
    frames_in_focus,
    last_activation,
    standing,
)


def locate(
    stream: FrameStream, counts: Iterable[Counts], yaw: float | None
) -> tuple[Answer, list[Finding]]:
    """From all the ``counts`` of the stream's sound. The head ends at ``yaw``, if it turns."""
    sums, findings = add_up(stream, counts, yaw)
    heard = stream.sources(sums)
    sources, contradicted = standing(heard, stream.listener, yaw or 0.0)
    answer = Answer(stream.judged(sources), last_activation(heard, yaw or 0.0), yaw)
    return answer, [*findings, YawContradiction()] if contradicted else findings


def add_up(
    stream: FrameStream, counts: Iterable[Counts], yaw: float | None = None
) -> tuple[HeadingSums, list[Finding]]:
    """Every frame once, with the context on both its sides; and what is wrong with the sound."""
    sums, turns = HeadingSums(stream.readout, yaw or 0.0), yaw is not None
    for start, stop in _spans(stream, counts, turns):
        sums.add(stream.take(start, stop, turns, stream.readout.context, answered=turns))
    return sums, unexplained(stream.findings(ended=True))


def _spans(stream: FrameStream, counts: Iterable[Counts], turns: bool) -> Iterator[tuple[int, int]]:
    """Hear the counts, and yield each span of frames as soon as its context is there too."""

    def end_of(start: int, stop: int) -> int:
        return start + frames_in_focus(stream.yaws(start, stop)) if turns else stop

    context, span, done = stream.readout.context, stream.readout.span, 0
    for each in counts:
        stream.hear(each)
        while stream.heard - done >= max(span + context, 1):
            start, done = done, end_of(done, done + span if span else stream.heard)
            yield start, done
    while done < stream.heard:
        start, done = done, end_of(done, stream.heard)
        yield start, done
