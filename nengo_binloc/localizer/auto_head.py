"""The head ``auto``: bare microphones at the spacing that the sound shows, or the built-in head."""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.limiter import Limiter
from nengo_binloc.diagnosis.belief import Belief
from nengo_binloc.diagnosis.claim import Claim
from nengo_binloc.diagnosis.head_findings import Spacing
from nengo_binloc.diagnosis.pair_check import PairCheck, spacing_in
from nengo_binloc.diagnosis.stretches import Stretcher
from nengo_binloc.errors import InputError
from nengo_binloc.frontend.deskew import Deskew
from nengo_binloc.io.audio.gaps import Gap
from nengo_binloc.io.audio.raw_format import RawBytes
from nengo_binloc.io.audio.recording import as_ears
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.localizer.tracker import Tracker

logger = logging.getLogger(__name__)

_IN_A_FILE, _IN_A_STREAM = 60, 9  # stretches of 0.5 s with a clear source, that a head is chosen by
_BACKLOG = 15.0  # s of a stream that are kept until then


class HeadChooser:
    """Listens to two channels at ``rate`` Hz, the second of which is ``skew`` seconds late."""

    def __init__(self, rate: float, skew: float) -> None:
        self._deskew = Deskew(skew * rate) if skew else None
        self._stretcher = Stretcher(rate)
        self.check = PairCheck(Claim(), rate, self._stretcher.frequencies)

    def hear(self, blocks: Iterable[np.ndarray], enough: int = _IN_A_FILE) -> bool:
        """Take blocks until so many stretches have had a clear source; False if they end first."""
        for block in blocks:
            for stretch in self._stretcher.add(
                self._deskew.process(block) if self._deskew else block
            ):
                self.check.add(stretch)
                if self.check.heard >= enough:
                    return True
        return False

    def finish(self) -> None:
        """Take what is left of a sound that has ended."""
        for stretch in self._stretcher.finish():
            self.check.add(stretch)

    def choose(self) -> tuple[Head, Claim]:
        """The likeliest head, with what is uncertain about it. The choice is logged."""
        belief = self.check.belief() or Belief.prior()
        spacing, is_head = spacing_in(belief), belief.head > 0.5
        head = load_head("kemar" if is_head else Spacing(*belief.spacing()).head)
        if spacing or is_head:
            shown = f"bare microphones {spacing}" if spacing else "a head between the microphones"
            logger.info("--head auto chose %s: the sound shows %s.", head.name, shown)
        guessed = not (spacing or is_head)
        return head, replace(Claim.of(head), estimate=belief.chances, guessed=guessed)


class AutoTracker(Tracker):
    """Holds a stream back until it has shown its head, and then ``start``s a tracker for that."""

    def __init__(
        self, start: Callable[[Head, Claim], Tracker], rate: float, skew: float, logged: bool
    ) -> None:
        self._start, self._rate, self._logged = start, rate, logged
        self._chooser, self._limiter = HeadChooser(rate, skew), Limiter(rate)
        self._backlog = deque[tuple[np.ndarray, float | None]]()
        self._held = self._dropped = 0  # samples
        self._tracker: Tracker | None = None
        self._raw: RawBytes | None = None

    def feed(self, block: ArrayLike, yaw: float | None = None) -> list[Any]:
        if self._tracker:
            return self._tracker.feed(block, yaw)
        if yaw is not None and (self._logged or not math.isfinite(yaw)):
            raise InputError("A yaw must be a finite number, and is not taken beside a yaw log.")
        samples = block if isinstance(block, Gap) else as_ears(block, "The block").copy()
        self._backlog.append((samples, yaw))
        self._held += len(samples)
        heard = [] if isinstance(samples, Gap) else [self._limiter.process(samples)]
        if self._chooser.hear(heard, _IN_A_STREAM):
            return self._caught_up()[1]
        while self._held - (oldest := len(self._backlog[0][0])) > _BACKLOG * self._rate:
            self._backlog.popleft()
            self._held, self._dropped = self._held - oldest, self._dropped + oldest
        return []

    def finish(self) -> list[Any]:
        if self._tracker:
            return self._tracker.finish()
        self._chooser.finish()
        tracker, results = self._caught_up()
        return results + tracker.finish()

    def unfinished(self) -> list[Any]:
        return self._tracker.unfinished() if self._tracker else []

    def _examine_raw(self, raw: RawBytes | None) -> None:
        self._raw = raw

    def _caught_up(self) -> tuple[Tracker, list[Any]]:
        tracker = self._tracker = self._start(*self._chooser.choose())
        tracker._examine_raw(self._raw)
        waiting = [*((gap, None) for gap in Gap.blocks(self._dropped)), *self._backlog]
        self._backlog.clear()
        return tracker, [result for each in waiting for result in tracker.feed(*each)]
