"""The whole of training: scenes, and gradient descent."""

import functools
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import numpy as np

from nengo_binloc._kernels.threads import serial_blas, thread_count
from nengo_binloc._storage.files import PathLike
from nengo_binloc.models.spacemap.gated.training.descent import Adam, untrained
from nengo_binloc.models.spacemap.gated.training.gradient import Gradient, gradient
from nengo_binloc.models.spacemap.gated.training.lessons import BATCH, Listener, Packed, rigs
from nengo_binloc.models.spacemap.gated.weights import built_in, read_gate, write_gate
from nengo_binloc.models.spacemap.gated.wiring import Arrays
from nengo_binloc.scenes.corpus import Corpus
from nengo_binloc.scenes.schedule import BUILT_IN, Progress, Schedule
from nengo_binloc.scenes.spaces import share_out

USUAL = Schedule(scenes=20000, epochs=16)
_AT_ONCE = 2  # batches in a step
_SIZE, _RESUMED = 0.02, 0.006  # of the first steps, from random weights and from trained ones
_WARM_UP = 30  # steps


def memory(schedule: Schedule) -> float:
    """The most that training will take, in bytes."""
    return 2.5e9 + 1e5 * schedule.scenes


def train_gate(
    data: PathLike,
    noises: Sequence[PathLike],
    output: PathLike,
    schedule: Schedule,
    progress: Progress,
) -> None:
    """Write a new gate to ``output``, from the ``data`` folder and a user's own ``noises``."""
    drawing, descending = np.random.default_rng(schedule.seed).spawn(2)
    if schedule.start is None:
        start, size = untrained(descending), _SIZE
    else:
        start = built_in() if schedule.start == BUILT_IN else read_gate(schedule.start)
        start, size = {name: own.copy() for name, own in start.items()}, _RESUMED
    corpus = Corpus.read(data, noises).part(calibrating=False)
    steps = math.ceil(schedule.epochs * schedule.scenes / BATCH / _AT_ONCE)
    with serial_blas():
        lessons = _lessons(corpus, schedule.scenes, drawing, progress)
        weights = _fit(start, lessons, steps, size, descending, progress)
    write_gate(output, weights, asdict(schedule))


def _lessons(
    corpus: Corpus, scenes: int, generator: np.random.Generator, progress: Progress
) -> list[Packed]:
    every, lessons = rigs(corpus), list[Packed]()

    def drawn(number: int, count: int, generator: np.random.Generator) -> list[Packed]:
        listener = Listener(every[number].head)
        return [listener.lesson(corpus, every[number], generator) for _ in range(count)]

    progress("Drawing scenes", 0.0)
    for own in share_out(drawn, every, scenes / BATCH, generator, thread_count(None)):
        lessons += own
        progress("Drawing scenes", min(len(lessons) * BATCH / scenes, 1.0))
    return lessons


def _fit(
    weights: Arrays,
    lessons: Sequence[Packed],
    steps: int,
    size: float,
    generator: np.random.Generator,
    progress: Progress,
) -> Arrays:
    adam, report = Adam(weights), functools.partial(progress, "Training")

    def of(number: int) -> Gradient:
        return gradient(weights, lessons[number].unpacked())

    with ThreadPoolExecutor(min(thread_count(None), _AT_ONCE)) as pool:
        for step in range(steps):
            gradients = list(pool.map(of, generator.integers(len(lessons), size=_AT_ONCE)))
            share = min((step + 1) / _WARM_UP, 0.51 + 0.49 * math.cos(math.pi * step / steps))
            adam.step(gradients, size * share)
            report((step + 1) / steps)
    return weights
