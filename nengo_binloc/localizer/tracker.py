"""Following sources through a stream."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.checks import check_rate
from nengo_binloc.acoustics.recording import SHORTEST, as_ears
from nengo_binloc.backends.protocol import Session
from nengo_binloc.errors import BinlocWarning, InputError, SettingsError
from nengo_binloc.localizer.listener import Listener
from nengo_binloc.localizer.readout import Readout, Tally
from nengo_binloc.localizer.results import Result
from nengo_binloc.localizer.stream import Framer
from nengo_binloc.spiking.hearing import HearingNetwork

_LONGEST = 60.0  # s; a window's frames are all kept in memory
_PIECE = 2**16  # samples


class Tracker:
    """Gives a `Result` for each window of a stream. Make one with `Localizer.tracker`.

    The network runs once over the stream and keeps its state, so overlapping windows cost no more
    simulation, and the results do not depend on how the stream is cut into blocks.
    Windows start and end on the network's frames of 10 ms.
    """

    def __init__(
        self,
        network: HearingNetwork,
        session: Session,
        readout: Readout,
        rate: float,
        window: float,
        hop: float,
    ) -> None:
        self._seconds = network.frame * network.dt
        for name, value, least in [("window", window, SHORTEST), ("hop", hop, self._seconds)]:
            if not least - 1e-9 <= value <= _LONGEST:
                raise SettingsError(
                    f"The {name} must be {least:g} to {_LONGEST:g} s, not {value:g} s."
                )
        self._session, self._readout = session, readout
        self._framer = Framer(network, check_rate(rate, "The stream"))
        self._length, self._hop = round(window / self._seconds), hop / self._seconds
        self._listener, self._windows = Listener(readout.model.attention()), 0
        self._warned: set[str] = set()
        self._finished = False

    def feed(self, block: ArrayLike) -> list[Result]:
        """Hear the next (samples, 2), of any length, and return the windows that they complete."""
        if self._finished:
            raise InputError("This tracker has finished. Make a new one for another stream.")
        samples = as_ears(block, "The block")
        parts = (samples[start : start + _PIECE] for start in range(0, len(samples), _PIECE))
        return [result for part in parts for result in self._hear(part)]

    def finish(self) -> list[Result]:
        """End the stream, and return the last windows; one, if it was shorter than a window."""
        if self._finished:
            return []
        self._finished, results = True, self._hear(np.empty((0, 2)), last=True)
        self._session.close()
        if self._listener.heard and not self._windows:
            results = [self._result(0, self._listener.heard)]
        self._warn(ended=True)
        return results

    def _hear(self, samples: np.ndarray, last: bool = False) -> list[Result]:
        results, readout = [], self._readout
        for piece in self._framer.pieces(samples, last):
            self._listener.add(readout.model.features(self._session.run(piece), readout.channels))
            while (start := self._next_start()) + self._length <= self._listener.heard:
                results.append(self._result(start, start + self._length))
                self._warn(ended=False)
            self._listener.forget(start)
        return results

    def _next_start(self) -> int:
        return math.floor(self._windows * self._hop + 0.5)

    def _result(self, start: int, stop: int) -> Result:
        self._windows += 1
        tally = self._readout.add(Tally(), self._listener.weigh(start, stop))
        return self._readout.result(tally, "", round((start + stop) / 2 * self._seconds, 6))

    def _warn(self, ended: bool) -> None:
        faults = self._framer.sameness.faults(ended) | self._listener.attention.faults(ended)
        for kind, message in faults.items():
            if kind not in self._warned:
                self._warned.add(kind)
                warnings.warn(f"The stream: {message}", BinlocWarning, stacklevel=2)
