"""Following sources through a stream."""

import math
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from nengo_binloc.acoustics.checks import check_rate
from nengo_binloc.acoustics.yaw_log import YawLog
from nengo_binloc.backends.protocol import Session
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.io.audio.gaps import Gap
from nengo_binloc.io.audio.raw_format import RawBytes
from nengo_binloc.io.audio.recording import SHORTEST, as_ears
from nengo_binloc.localizer.events import PAUSE, Event, Stretches
from nengo_binloc.localizer.results import Reporter
from nengo_binloc.pipeline.frame_stream import FrameStream
from nengo_binloc.pipeline.headings import Answer
from nengo_binloc.pipeline.listener import Listener
from nengo_binloc.pipeline.windows import Watch, Windows
from nengo_binloc.readout.array.array_model import channels_of
from nengo_binloc.spiking.hearing import HearingNetwork

_LONGEST = 60.0  # s; a window's frames are all kept in memory
_PIECE = 2**16  # samples


def check_window(window: float, hop: float, network: HearingNetwork) -> None:
    """Refuse a window or a hop, in seconds, that a `Tracker` cannot have."""
    for name, value, least in [
        ("window", window, SHORTEST),
        ("hop", hop, network.frame * network.dt),
    ]:
        if not least - 1e-9 <= value <= _LONGEST:
            raise SettingsError(f"The {name} must be {least:g} to {_LONGEST:g} s, not {value:g} s.")


class Tracker:
    """Follows sound sources through a stream that arrives in blocks.

    Make one with `Localizer.tracker`. It gives a `Result` for each window of the stream, or an
    `Event` for each period in which a source sounds.

    The network runs once over the stream and keeps its state, so overlapping windows cost no more
    simulation, and the results do not depend on how the stream is cut into blocks. Windows start
    and end on the network's frames of 10 ms. Sound that is missing from a file, or that a
    `SoundCard` has dropped, is skipped: its time counts, but no window ends in it.

    Examples
    --------
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> ears = binloc.render(binloc.white_noise(0.45, 44100), head, azimuth=30)
    >>> tracker = binloc.Localizer(head, "duplex-light").tracker(ears.rate)
    >>> for block in np.array_split(ears.samples, 20):
    ...     for result in tracker.feed(block):
    ...         print(result.time, round(result.sources[0].lateral, -1))
    0.1 30.0
    0.2 30.0
    0.3 30.0
    >>> tracker.finish()
    []
    """

    def __init__(
        self,
        network: HearingNetwork,
        session: Session,
        readout: Listener,
        rate: float,
        window: float,
        hop: float,
        yaw: YawLog | None = None,
        watch: Watch | None = None,
        repeats: bool = True,
        *,
        heads: Sequence[str] = (),
    ) -> None:
        """Assemble a tracker from the parts that `Localizer.tracker` makes.

        Parameters
        ----------
        network
            The model's network.
        session
            That network, built on a back end.
        readout
            What turns its spike counts into sources.
        rate
            The stream's sample rate, in Hz.
        window
            The length of a window, in seconds.
        hop
            The time from one window to the next, in seconds.
        yaw
            The head's headings, if they are known in advance.
        watch
            A function that is given the spike counts as soon as they are simulated.
        repeats
            Whether a window may reuse the answer of an earlier one with nearly the same evidence.
        heads
            The name of each direction's head, if the model has several.
        """
        check_window(window, hop, network)
        self._rate, self._hop, self._logged = check_rate(rate, "The stream"), hop, yaw is not None
        self._stream = FrameStream(network, readout, rate, yaw, live=True)
        self._windows = Windows(
            self._stream, network, session, window, hop, self._logged, watch, repeats
        )
        self._session, self._reporter = session, Reporter(readout.model.directions, heads)
        self._array = channels_of(readout.model)
        self._finished = False

    def feed(self, block: ArrayLike, yaw: float | None = None) -> list[Any]:
        """Process the next block of the stream.

        Parameters
        ----------
        block
            The samples, of shape (samples, 2), with the left ear first. It may have any length. For
            an array, it has all the channels of a recording, or those of the microphones alone.
        yaw
            The head's heading at the end of the block, in degrees, positive to the left. Leave it
            out if the head does not turn, or if the tracker was made with a yaw log.

        Returns
        -------
        results :
            A `Result` for each window that the block completes, which may be none. With ``events``,
            an `Event` for each one that has ended.
        """
        if self._finished:
            raise InputError("This tracker has finished. Make a new one for another stream.")
        if yaw is not None and self._logged:
            raise InputError("This tracker was made with a yaw log. Feed it sound alone.")
        samples = block if isinstance(block, Gap) else as_ears(block, "The block", self._array)
        end = self._stream.seconds + len(samples) / self._rate
        if yaw is not None:
            self._stream.yaw.add(end, yaw)
        elif self._logged:
            self._stream.yaw.check_covers("the stream", end, ongoing=True)
        if isinstance(samples, Gap):
            self._stream.skip(len(samples))
            return []
        parts = (samples[start : start + _PIECE] for start in range(0, len(samples), _PIECE))
        return self._report(answer for part in parts for answer in self._windows.feed(part))

    def finish(self) -> list[Any]:
        """End the stream, free the simulator, and return the remaining results or events.

        A stream that was shorter than a window gives one result.
        """
        if self._finished:
            return []
        self._finished = True
        with closing(self._session):
            return self._report(self._windows.finish())

    def unfinished(self) -> list[Any]:
        """End the events that are still open and return them, without processing more sound.

        Use it when a stream is interrupted. A tracker that gives windows returns an empty list.
        """
        return []

    def _examine_raw(self, raw: RawBytes | None) -> None:
        """Also judge the format of the bytes that the stream's samples come from."""
        self._stream.examination.raw = raw

    def _report(self, answers: Iterable[Answer]) -> list[Any]:
        return list(map(self._reporter.result, answers))


class EventTracker(Tracker):
    """Gives an `Event` for each stretch in which a source sounds, once that has ended."""

    pause = PAUSE

    @cached_property
    def _stretches(self) -> Stretches:
        return Stretches(self._hop, self._stream.readout.bearings, self.pause)

    def finish(self) -> list[Event]:
        return super().finish() + self.unfinished()

    def unfinished(self) -> list[Event]:
        return self._stretches.ended(math.inf)

    def _report(self, answers: Iterable[Answer]) -> list[Event]:
        events = []
        for sources, _, yaw, time in answers:
            heard = [self._reporter.source(each, yaw) for each in sources if each.heard]
            events += self._stretches.add(heard, time or 0.0)
        return events
