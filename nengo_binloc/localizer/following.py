"""The first source's sound from a live stream."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from nengo_binloc.acoustics.directions import one_vector
from nengo_binloc.acoustics.limiter import Limiter
from nengo_binloc.localizer.results import Result, Source
from nengo_binloc.localizer.tracker import Tracker
from nengo_binloc.separation.mount import Mount
from nengo_binloc.separation.separator import PeakLimiter, Separator

_HOPS, _STEPS = 8, 2  # of the filter, in a block
_AHEAD = 0.15  # s that the tracker runs ahead, so that a new talker's first sound is not lost
_HELD = 0.5  # s of silence, after which another source is followed
_REMEMBERED = 5.0  # s, after which a silent source is no longer held off


class Follower:
    """Filters a stream at ``rate`` Hz for the first source of the ``tracker`` that is ``wanted``.

    It stays with that source until it pauses. Before there is any, the sound is silence.

    Attributes
    ----------
    followed
        The source's id, or None if there has been none.
    """

    def __init__(
        self, tracker: Tracker, mount: Mount, rate: float, wanted: Callable[[Source], bool]
    ) -> None:
        self._wanted = wanted
        self._tracker, self._separator = tracker, Separator(mount, rate, _STEPS)
        self._guard, self._limiter = Limiter(rate), PeakLimiter(rate)
        self._block, self._ahead = _HOPS * self._separator.hop, round(_AHEAD * rate)
        self._waiting, self._early = np.zeros((0, mount.microphones)), self._separator.delay
        self._places: dict[int | None, tuple[float, np.ndarray]] = {}
        self.followed: int | None = None
        self._heard = -np.inf  # when that last sounded, in s
        self._shown: int | None = None  # the source in the last block

    def sound(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Mono pieces, which together are as long as the (samples, microphones) ``blocks``."""
        owed = 0
        for block in blocks:
            # Pieces of one size give the same sound however the stream arrives.
            while len(block):
                piece, block = np.split(block, [self._block + self._ahead - len(self._waiting)])
                for result in self._tracker.feed(piece):
                    self._note(result)
                self._waiting = np.vstack([self._waiting, self._guard.process(piece)])
                owed += len(piece)
                if len(self._waiting) == self._block + self._ahead:
                    yield (wave := self._next())
                    owed -= len(wave)
        for result in self._tracker.finish():
            self._note(result)
        while owed:
            self._waiting = np.pad(self._waiting, [(0, self._block), (0, 0)])
            yield (wave := self._next()[:owed])
            owed -= len(wave)

    def _note(self, result: Result) -> None:
        time = result.time or 0.0
        for source in result.sources:
            self._places[source.id] = time, np.array(one_vector(source.azimuth, source.elevation))
        ids = [source.id for source in result.sources if self._wanted(source)]
        if ids and self.followed not in ids and time - self._heard > _HELD:
            self.followed = ids[0]
        self._heard = time if self.followed in ids else self._heard
        self._places = {
            name: own
            for name, own in self._places.items()
            if time - own[0] < _REMEMBERED or name == self.followed
        }

    def _next(self) -> np.ndarray:
        block, self._waiting = np.split(self._waiting, [self._block])
        waves = self._separator.process(block, {n: own[1] for n, own in self._places.items()})
        before, now = (waves.get(n, np.zeros(len(block))) for n in (self._shown, self.followed))
        fade = np.sin(np.linspace(0, np.pi / 2, len(block))) ** 2 if self._shown is not None else 1
        wave = (before + fade * (now - before))[self._early :]
        self._shown, self._early = self.followed, 0
        return self._limiter.process(wave)
