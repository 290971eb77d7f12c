"""A model, set up for one recording or stream."""

from collections.abc import Callable

import numpy as np

from nengo_binloc._kernels.forking import Lock
from nengo_binloc.acoustics.directions import tells_front_from_back, to_vectors
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.acoustics.head import Head
from nengo_binloc.backends.protocol import Backend, FrameSession
from nengo_binloc.diagnosis.claim import Claim
from nengo_binloc.diagnosis.examination import Examination
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.readout.array.array_model import geometry_in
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
        self._lock = Lock()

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
            "Use duplex, duplex-light or spacemap-gated, or leave out --voice."
        )
    if request.skew and geometry_in(model):
        raise SettingsError(
            "--skew is for two channels. For an array, give each microphone's in the column skew "
            "of its table."
        )


class Listener:
    """A ``model`` and its ``readout``, for a ``request`` and sound that was sampled at ``rate``.

    ``start`` runs the model's second network, if it has one. Sound that was ``rendered`` had no
    microphones, which therefore cannot be at fault. The sound is held against the ``claim``.
    """

    def __init__(
        self,
        model: Model,
        start: Callable[[FrameNetwork], FrameSession],
        rate: float,
        request: Request,
        rendered: bool = False,
        claim: Claim | None = None,
    ) -> None:
        check_request(model, request)
        channels = int(np.sum(model.frequencies <= USABLE_BAND * rate + 1e-6))
        if channels == 0:
            raise InputError(
                f"A sound sampled at {rate:g} Hz holds nothing that the model hears: its lowest "
                f"channel is at {model.frequencies[0]:g} Hz. Record at a higher rate."
            )
        self.model, self._rendered = model, rendered
        self._claim = claim or claim_of(model)
        self.readout = model.open_readout(Task(channels, request, start))

    @property
    def knows_silence(self) -> bool:
        """Whether the readout is the model's own. The default one believes any evidence."""
        return type(getattr(self.model, "pair", self.model)).open_readout is not Model.open_readout

    @property
    def tells_front_from_back(self) -> bool:
        """Whether two ears can by their own cues, which a turn may then contradict."""
        vectors = to_vectors(*self.model.directions.T)
        return tells_front_from_back(vectors, _CLEAR) and not self.model.lateral_only

    def examination(self, rate: float) -> Examination:
        """A new one, for the sound as it arrives at this rate."""
        channels, request, _ = self.readout.task
        highest = float(self.model.frequencies[:channels].max())
        return Examination(self._claim, rate, highest, self._rendered, request.as_recorded)


def claim_of(model: Model, head: Head | None = None) -> Claim:
    """What a model says about the microphones, and the one ``head`` that it was tuned to."""
    if array := geometry_in(model):
        return Claim(array.aperture / SPEED_OF_SOUND + np.ptp(array.skews), array=array)
    measured = Claim() if head is None else Claim.of(head)
    return measured if measured.name else Claim(model.longest_itd)
