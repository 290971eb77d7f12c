"""A model, set up for one recording or stream."""

import threading
from collections.abc import Callable

import numpy as np

from nengo_binloc.acoustics.directions import tells_front_from_back, to_vectors
from nengo_binloc.backends.protocol import Backend, FrameSession
from nengo_binloc.diagnosis.sound_checks import SoundChecks
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.readout.array.array_model import channels_of
from nengo_binloc.readout.model import USABLE_BAND, Model
from nengo_binloc.readout.readout import Task
from nengo_binloc.readout.request import Request
from nengo_binloc.spiking.frame_network import FrameNetwork

_CLEAR = 0.5  # a turn is held against a model's front and back only if they reach 30 degrees out


class SecondStages:
    """Builds each of the second networks that readouts ask for once, on a back end."""

    def __init__(self, backend: Backend, seed: int) -> None:
        self._backend, self._seed = backend, seed
        self._built: dict[FrameNetwork, FrameSession] = {}
        self._lock = threading.Lock()

    def start(self, network: FrameNetwork) -> FrameSession:
        """A session of the caller's own."""
        with self._lock:
            if network not in self._built:
                self._built[network] = self._backend.open_frames(network, self._seed)
            return self._built[network].twin()

    @property
    def placement(self) -> dict[str, str]:
        """Where each population runs, by its label."""
        return {k: v for stage in self._built.values() for k, v in stage.placement.items()}


def check_request(model: Model, request: Request) -> None:
    """Refuse what the model cannot answer."""
    if request.voice and not model.tells_voice:
        raise SettingsError(
            f"The {model.name} model cannot tell a voice from other sounds. "
            "Use duplex or duplex-light, or leave out --voice."
        )


class Listener:
    """A ``model`` and its ``readout``, for a ``request`` and sound that was sampled at ``rate``.

    ``start`` runs the model's second network, if it has one. Sound that was ``rendered`` had no
    microphones, which therefore cannot be at fault.
    """

    def __init__(
        self,
        model: Model,
        start: Callable[[FrameNetwork], FrameSession],
        rate: float,
        request: Request,
        rendered: bool = False,
    ) -> None:
        check_request(model, request)
        channels = int(np.sum(model.frequencies <= USABLE_BAND * rate + 1e-6))
        if channels == 0:
            raise InputError(
                f"A sound sampled at {rate:g} Hz holds nothing that the model hears: its lowest "
                f"channel is at {model.frequencies[0]:g} Hz. Record at a higher rate."
            )
        self.model, self._rendered = model, rendered
        self.readout = model.open_readout(Task(channels, request, start))

    @property
    def tells_front_from_back(self) -> bool:
        """Whether two ears can by their own cues, which a turn may then contradict."""
        vectors = to_vectors(*self.model.directions.T)
        return tells_front_from_back(vectors, _CLEAR) and not self.model.lateral_only

    def sound_checks(self, rate: float) -> SoundChecks:
        """New checks, for the sound as it arrives at this rate."""
        channels, request, _ = self.readout.task
        highest = float(self.model.frequencies[:channels].max())
        return SoundChecks(
            rate, highest, channels_of(self.model), self._rendered, request.as_recorded
        )
