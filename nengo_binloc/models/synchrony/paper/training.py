"""Learning each direction's assembly from noise, in the network of every delay and gain."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.scene import render
from nengo_binloc.acoustics.stimuli import white_noise
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.frontend.cues import Cues
from nengo_binloc.models.synchrony.network import LearningNetwork
from nengo_binloc.models.synchrony.params import SynchronyParams
from nengo_binloc.models.synchrony.readout import SynchronyModel
from nengo_binloc.spiking.hearing import RATE

_TRAINING = 1  # keeps the training noises apart from every test sound with the same seed


@dataclass(frozen=True)
class Lesson:
    """``seconds`` of white noise from the one direction of ``head``."""

    head: Head
    seconds: int
    seed: int


def train(run: Run, head: Head, params: SynchronyParams, seconds: int) -> list[SynchronyModel]:
    """The model as it stands after 1, 2, ... ``seconds`` of noise from each direction."""
    seeds = np.random.SeedSequence([run.settings.seed, _TRAINING]).generate_state(len(head))
    lessons = [Lesson(head.subset(i), seconds, int(seed)) for i, seed in enumerate(seeds)]
    learned = run.map("learning", partial(assemblies, params), lessons)
    delays, gains = (np.stack([each[cue] for each in learned], axis=1) for cue in ("delay", "gain"))
    directions = np.array([head.azimuth, head.elevation])
    return [
        SynchronyModel.from_cues(params, directions, params.frequencies(), Cues(*cues))
        for cues in zip(delays, gains, strict=True)
    ]


def assemblies(params: SynchronyParams, lesson: Lesson) -> dict[str, np.ndarray]:
    """The ``delay`` and ``gain`` of the most active detectors so far: (seconds, channels)."""
    network = LearningNetwork(params, params.frequencies(), lesson.seed)
    return vars(network.assembly(np.cumsum(list(_counts(network, lesson)), axis=0)))


def responses(params: SynchronyParams, lesson: Lesson) -> dict[str, np.ndarray]:
    """Each detector's ``rate`` in Hz, (channels, gains, delays), with ``gains`` and ``delays``."""
    network = LearningNetwork(params, params.frequencies(), lesson.seed)
    rate = np.mean(list(_counts(network, lesson)), axis=0).reshape(params.channels, -1)
    gains, delays = np.unique(network.choices.gain), np.unique(network.choices.delay)
    order = np.lexsort([network.choices.delay, network.choices.gain])
    grid = rate[:, order].reshape(-1, len(gains), len(delays))
    return {"rate": grid, "gains": gains, "delays": delays}


def _counts(network: LearningNetwork, lesson: Lesson) -> Iterator[np.ndarray]:
    """Each detector's spike count in each second."""
    head, noise = lesson.head, white_noise(lesson.seconds, RATE, lesson.seed)
    ears = render(noise, head, head.azimuth[0], head.elevation[0]).samples
    session = NativeBackend().open(network, lesson.seed)
    for second in np.split(ears[: lesson.seconds * RATE], lesson.seconds):
        yield session.run(second)["detectors"].sum(axis=0)
