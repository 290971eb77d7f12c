"""The duplex model: detectors, a gate that weighs their cues, and a likelihood for each direction.

::

    counts - frames - cues -+- gate -+- weighted cues - likelihood - sources
                            '--------'
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.acoustics.head import Head
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.backends.protocol import Counts, FrameSession
from nengo_binloc.errors import BinlocWarning, InputError
from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.frontend.interaural import LONGEST_ITD, SLACK, TRAINING_ITD, interaural
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.models.duplex import templates, trained
from nengo_binloc.models.duplex.candidates import Candidates
from nengo_binloc.models.duplex.cues import FREE_FIELD, Channels
from nengo_binloc.models.duplex.frames import FrameDecoder
from nengo_binloc.models.duplex.gate import GateNetwork, Weights
from nengo_binloc.models.duplex.microphones import MicrophoneCheck
from nengo_binloc.models.duplex.network import DuplexNetwork
from nengo_binloc.models.duplex.pairs import DelayTemplates, DuplexPairEvidence
from nengo_binloc.models.duplex.params import MOST_CYCLES, DuplexParams, LightDuplexParams
from nengo_binloc.models.duplex.posterior import Inference, holds_a_source
from nengo_binloc.models.duplex.sources import CueSum
from nengo_binloc.models.duplex.templates import Templates
from nengo_binloc.models.duplex.weighting import FrameWeighting, alike
from nengo_binloc.readout.array.pair_evidence import PairEvidence
from nengo_binloc.readout.model import Example, Listen, Model, highest_in
from nengo_binloc.readout.readout import CueCheck, EvidenceSum, Readout, Task, WeightedFrames
from nengo_binloc.spiking.hearing import RATE

_ITD_MARGIN = 0.15e-3  # s of delay line beyond the largest time difference
_GATE = "gate."  # before the names of a user's own gate's arrays, in `Model.tuning`


class DuplexModel(Model):
    name = "duplex"
    tells_voice = True
    params_type: ClassVar[type] = DuplexParams
    shapes: ClassVar = {
        **Model.shapes,
        "cues": ("directions", 3, "channels"),
        "itd": ("directions",),
    }

    def __init__(self, params: DuplexParams, tuning: Mapping[str, np.ndarray]) -> None:
        super().__init__(params, tuning)
        if self.frequencies[-1] >= params.rate / 2:
            raise InputError(f"The model's channels are too high for {params.rate} steps a second.")
        measured = Templates(tuning["cues"].astype(np.float32), tuning["itd"] * RATE)
        self.longest_itd = float(np.abs(tuning["itd"]).max())
        self.max_itd = min(max(params.max_itd, SLACK * self.longest_itd), LONGEST_ITD)
        self.decoder = FrameDecoder(self.frequencies, self.max_itd, params.rate)
        self.candidates = Candidates(
            measured, self.directions, self.frequencies, self.decoder.centres
        )
        own = {k.removeprefix(_GATE): v for k, v in tuning.items() if k.startswith(_GATE)}
        self._own_weights = trained.checked(own) if own else None
        self.format_version = 2 if "gate.chance.bare_lateral" in tuning else 1
        self._gates: dict[int, GateNetwork] = {}
        self._delay_templates: dict[tuple[int, float], DelayTemplates] = {}
        self._inferences: dict[int, Inference] = {}

    @classmethod
    def _tuned(
        cls,
        params: DuplexParams,
        directions: Sequence[np.ndarray],
        frequencies: np.ndarray,
        found: Templates,
    ) -> Self:
        itd = found.itd_samples / RATE
        params = replace(params, max_itd=max(params.max_itd, np.abs(itd).max() + _ITD_MARGIN))
        angles = dict(zip(("azimuth", "elevation"), directions, strict=True))
        return cls(params, {**angles, "frequencies": frequencies, "cues": found.cues, "itd": itd})

    @classmethod
    def from_head(cls, params: DuplexParams, head: Head, highest: float) -> Self:
        frequencies = _frequencies(params, highest)
        found = Templates.of(*interaural(head, frequencies))
        return cls._tuned(params, (head.azimuth, head.elevation), frequencies, found)

    @classmethod
    def from_examples(
        cls, params: DuplexParams, examples: Sequence[Example], listen: Listen
    ) -> Self:
        highest = highest_in(examples)
        frequencies = _frequencies(params, highest)
        reach = max(params.max_itd, TRAINING_ITD)
        network = DuplexNetwork(frequencies, reach, 0, params.rate, params.level_detectors)
        decoder = FrameDecoder(frequencies, reach, params.rate)
        weights, learned, errors = trained.built_in(), [], []
        gate = NativeBackend().open_frames(GateNetwork(frequencies, weights))

        def summed(recording: Recording) -> np.ndarray:
            channels = Channels.at(frequencies, bare=False)
            weighting = FrameWeighting(channels, len(decoder.centres), gate.twin(), weights)
            blocks = (decoder(counts, len(frequencies)) for counts in listen(network, recording))
            return np.sum([weighting(block).sum((0, 1), float) for block in blocks], axis=0)

        for example in examples:
            sums = np.sum(list(map(summed, example.recordings)), axis=0)[..., : len(frequencies)]
            if not holds_a_source(sums, frequencies, weights):
                raise example.unheard()
            learned.append(templates.from_cues(sums[FREE_FIELD], decoder.centres, frequencies))
            errors.append(templates.variances(sums[FREE_FIELD]))
        angles = np.array([(example.azimuth, example.elevation) for example in examples]).T
        vectors, found = to_vectors(*angles), Templates.joined(learned)
        found, leftward = (
            templates.pooled(found, np.array(errors), vectors, frequencies),
            vectors[:, 1],
        )
        if (leftward - leftward.mean()) @ found.itd_samples < 0:
            warnings.warn(
                "The recordings contradict their labels: sounds at larger azimuths, which should "
                "be further left, reach the right ear sooner. Answers will follow the labels. "
                "Negate the azimuths, or swap the channels with --pair 1,0.",
                BinlocWarning,
                stacklevel=2,
            )
        return cls._tuned(params, list(angles), frequencies, found)

    def network(self, seed: int) -> DuplexNetwork:
        rate, levels = self.params.rate, self.params.level_detectors
        return DuplexNetwork(self.frequencies, self.max_itd, seed, rate, levels)

    def open_readout(self, task: Task) -> Readout:
        return DuplexReadout(task, self)

    @property
    def weights(self) -> Weights:
        """Those of its own gate, or else of the built-in one."""
        return self._own_weights or trained.built_in()

    def with_gate(self, path: PathLike) -> Self:
        return self.with_weights(trained.read_gate(path))

    def with_weights(self, weights: Weights) -> Self:
        """The same model with other `weights`."""
        return type(self)(self.params, self.tuning | {_GATE + k: v for k, v in weights.items()})

    def channels(self, count: int) -> Channels:
        """The first so many."""
        return Channels.at(self.frequencies[:count], self.candidates.bare)

    def gate(self, channels: int) -> GateNetwork:
        """A new copy, for sound in the first so many channels."""
        return GateNetwork(self.frequencies[:channels], self.weights)

    def start_gate(self, task: Task) -> FrameSession:
        """One network serves all readouts, so that it is built once."""
        if task.channels not in self._gates:
            self._gates[task.channels] = self.gate(task.channels)
        return task.start(self._gates[task.channels])

    def network_for_pairs(self, seed: int, pairs: np.ndarray, spacing: float) -> DuplexNetwork:
        longest = spacing / SPEED_OF_SOUND
        return DuplexNetwork(self.frequencies, longest, seed, self.params.rate, False, pairs)

    def open_pair_evidence(self, task: Task, pairs: np.ndarray, spacing: float) -> PairEvidence:
        if (key := (task.channels, spacing / SPEED_OF_SOUND)) not in self._delay_templates:
            made = DelayTemplates(self.frequencies, *key, self.params.rate, self.weights)
            self._delay_templates[key] = made
        gate = self.start_gate(task)
        return DuplexPairEvidence(self._delay_templates[key], pairs, gate, task.request.voice)

    def inference(self, channels: int) -> Inference:
        """For sound in the first so many channels."""
        if channels not in self._inferences:
            frequencies = self.frequencies[:channels]
            self._inferences[channels] = Inference(self.candidates, frequencies, self.weights)
        return self._inferences[channels]


class DuplexReadout(Readout):
    """Its frames are weighted cues, (frames, kinds, 2, rows, channels)."""

    def __init__(self, task: Task, model: DuplexModel) -> None:
        super().__init__(task)
        self._decoder, self._inference = model.decoder, model.inference(task.channels)
        gate, channels = model.start_gate(task), model.channels(task.channels)
        self._weighting = FrameWeighting(channels, len(model.decoder.centres), gate, model.weights)

    def decode(self, counts: Counts) -> np.ndarray:
        return self._weighting(self._decoder(counts, self.task.channels))

    def new_check(self) -> CueCheck:
        return CueCheck() if self.task.request.as_recorded else MicrophoneCheck(self._inference)

    def new_sum(self) -> EvidenceSum:
        return CueSum(self._inference, self.task.request)

    def alike(self, a: WeightedFrames, b: WeightedFrames) -> bool:
        return alike(a.total, b.total)


class LightDuplexModel(DuplexModel):
    name = "duplex-light"
    params_type = LightDuplexParams


def _frequencies(params: DuplexParams, highest: float) -> np.ndarray:
    if params.rate < RATE:
        highest = min(highest, MOST_CYCLES * params.rate)
    return erb_space(params.low, min(params.high, highest), params.channels)
