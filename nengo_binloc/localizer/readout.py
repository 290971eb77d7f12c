"""A model's readout, set up for one recording or stream."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nengo_binloc.acoustics.directions import tells_front_from_back, to_vectors
from nengo_binloc.acoustics.spectral_checks import SpectralChecks
from nengo_binloc.backends.protocol import Backend, FrameSession
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.localizer.evidence import Attention, Request, Tally
from nengo_binloc.localizer.model import USABLE_BAND, Model
from nengo_binloc.localizer.results import Result, Source, stated
from nengo_binloc.tracking.track import Tracked

_CLEAR = 0.5  # a turn is held against a model's front and back only if they reach 30 degrees out


class SecondStages:
    """A model's second stage on a back end, built once for each number of channels."""

    def __init__(self, model: Model, backend: Backend, seed: int) -> None:
        self.model, self._backend, self._seed = model, backend, seed
        self._built, self._lock = dict[int, FrameSession | None](), threading.Lock()

    def start(self, channels: int) -> FrameSession | None:
        """A session of the caller's own; None if the model has no second stage."""
        with self._lock:
            if channels not in self._built:
                network = self.model.second_stage(channels)
                built = None if network is None else self._backend.open_frames(network, self._seed)
                self._built[channels] = built
            built = self._built[channels]
        return None if built is None else built.twin()


def check_request(model: Model, request: Request) -> None:
    """Refuse what the model cannot answer."""
    if not isinstance(request.most, int | np.integer) or request.most < 1:
        raise InputError(
            f"The number of sources must be 1 or more, or 'auto', not {request.sources!r}."
        )
    if request.voice and not model.tells_voice:
        raise SettingsError(
            f"The {model.name} model cannot tell a voice from other sounds. "
            "Use duplex or duplex-light, or leave out --voice."
        )


class Readout:
    """Answers a ``request`` from the counts for a sound that was sampled at ``rate``.

    Whoever reads the sound hands it to the ``checks``. A ``rendered`` one had no microphones.
    """

    def __init__(
        self,
        stages: SecondStages,
        rate: float,
        request: Request,
        heads: Sequence[str] = (),
        rendered: bool = False,
    ) -> None:
        model = self.model = stages.model
        check_request(model, request)
        self._stages, self.request, self._heads = stages, request, heads
        self.channels = int(np.sum(model.frequencies <= USABLE_BAND * rate + 1e-6))
        if self.channels == 0:
            raise InputError(
                f"A sound sampled at {rate:g} Hz holds nothing that the model hears: its lowest "
                f"channel is at {model.frequencies[0]:g} Hz. Record at a higher rate."
            )
        self.rendered = rendered
        self.hear_at(rate)
        self.tally = model.tallies(self.channels, request)
        sided = tells_front_from_back(to_vectors(*model.directions.T), _CLEAR)
        self.tells_front_from_back = sided and not model.lateral_only

    def hear_at(self, rate: float) -> None:
        """Start the ``checks`` anew, for sound that is handed to them at this rate."""
        highest = float(self.model.frequencies[: self.channels].max())
        self.checks = SpectralChecks(rate, highest, not (self.rendered or self.request.as_recorded))

    def attention(self) -> Attention:
        return self.model.attention(self.channels, self.request, self._stages.start(self.channels))

    def judged(self, found: Sequence[Tracked], heard: float = math.inf) -> list[Tracked]:
        """The sources, without confidence if the microphones seemed coincident at ``heard`` s."""
        if not self.checks.coincident(heard):
            return list(found)
        doubted = (replace(each.estimate, confidence=0.0, ambiguous=True) for each in found)
        pairs = zip(found, doubted, strict=True)
        return [each._replace(estimate=own, front_back_known=False) for each, own in pairs]

    def result(self, tally: Tally, name: str) -> Result:
        """For a head that stood still."""
        found, activation = tally.sources()
        alone = [Tracked(each, not each.ambiguous) for each in found[: self.request.most]]
        return self.report(self.judged(alone), activation, name)

    def report(
        self,
        found: Sequence[Tracked],
        activation: np.ndarray,
        name: str = "",
        time: float | None = None,
        yaw: float | None = None,
    ) -> Result:
        """``yaw`` is the head's at the end, if it is known."""
        sources = [self.source(each, yaw) for each in found]
        return Result(sources, activation, self.model.directions.copy(), time, name)

    def source(self, found: Tracked, yaw: float | None) -> Source:
        estimate = found.estimate
        return Source(
            **stated(estimate.azimuth, estimate.elevation),
            confidence=round(float(estimate.confidence), 3),
            ambiguous=bool(estimate.ambiguous),
            head=self._heads[estimate.index] if self._heads else None,
            steady=estimate.steady,
            front_back_known=found.front_back_known,
            id=found.id,
            world_azimuth=None if yaw is None else stated(estimate.azimuth + yaw, 0)["azimuth"],
            voice=None if estimate.voice is None else round(estimate.voice, 3),
        )
