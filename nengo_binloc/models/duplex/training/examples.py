"""A scene as training sees it: what the detectors heard, and what the gate should make of it."""

from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.models.duplex.cues import LEVEL, PHASE, WEIGHT
from nengo_binloc.models.duplex.kernels.cues import CueReader
from nengo_binloc.models.duplex.params import DuplexParams
from nengo_binloc.models.duplex.readout import DuplexModel
from nengo_binloc.readout.model import USABLE_BAND
from nengo_binloc.scenes.drawing import Scene
from nengo_binloc.scenes.truth import Judge
from nengo_binloc.spiking.hearing import RATE

CENTRES = 9  # of phasors, around 0; those of a model are cut or filled up to so many
INPUT_SCALE, CUE_SCALE = 32, 80  # examples are kept in 8 bits


class Example(NamedTuple):
    inputs: np.ndarray  # (channels, frames, inputs)
    cues: np.ndarray  # (channels, frames, 3, rows)
    shares: np.ndarray  # (channels, frames, kinds) of the power, each cell times its importance
    vectors: np.ndarray  # (sources, 3)
    worth: np.ndarray  # (windows, kinds + 1, sources + 2) of each answer, as in `Truth`
    exact: np.ndarray  # 1 if the ears are the model's own and there are no echoes


class ExampleMaker:
    """Runs scenes through the detectors of one rig's model."""

    def __init__(self, head: Head, params: DuplexParams) -> None:
        highest = USABLE_BAND * RATE
        self.model = DuplexModel.from_head(params, head, highest)
        self._network = self.model.network(0)
        self._session = NativeBackend(1).open(self._network)
        self._judge = Judge(self.model.frequencies)

    def decoded(self, scene: Scene) -> np.ndarray:
        samples = Sound(scene.samples * 0.05, RATE).resampled(self._network.rate).samples
        self._session.reset()
        return self.model.decoder(self._session.run(samples), len(self.model.frequencies))

    def example(self, scene: Scene) -> Example:
        model, count = self.model, len(self.model.frequencies)
        reader = CueReader(model.channels(count), len(model.candidates.centres))
        inputs, cues = reader.read(self.decoded(scene))
        cues[:, :, LEVEL] *= not model.candidates.bare
        phasors = np.pad(cues[:, :, PHASE:], [(0, 0), (0, 0), (CENTRES, CENTRES), (0, 0)])
        middle = phasors[:, :, len(model.candidates.centres) :][:, :, : 2 * CENTRES]
        cues = np.concatenate([cues[:, :, WEIGHT:PHASE], middle], axis=2)[..., :count]
        inputs, cues = _packed(inputs, INPUT_SCALE), _packed(cues, CUE_SCALE)
        shares, vectors, worth = self._judge.truth(scene)
        shares = _packed(shares.swapaxes(1, 2), 127)
        return Example(inputs, cues, shares, vectors, worth, np.array(scene.exact, "f"))


def _packed(values: np.ndarray, scale: float) -> np.ndarray:
    """With the channels first, in 8 bits."""
    packed = np.rint(values * scale).clip(-127, 127).astype(np.int8)
    return np.ascontiguousarray(np.moveaxis(packed, -1, 0))
