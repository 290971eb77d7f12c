"""The whole of training: scenes, gradient descent, calibration."""

import functools
import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import numpy as np

from nengo_binloc._kernels.threads import serial_blas, thread_count
from nengo_binloc._storage.files import PathLike
from nengo_binloc.models.duplex.gate import Weights
from nengo_binloc.models.duplex.trained import built_in, read_gate, write_gate
from nengo_binloc.models.duplex.training.calibration import Examiner, Row, calibrated
from nengo_binloc.models.duplex.training.examples import Example, ExampleMaker
from nengo_binloc.models.duplex.training.rigs import CHANNELS, rigs
from nengo_binloc.models.duplex.training.start import untrained
from nengo_binloc.scenes.corpus import Corpus
from nengo_binloc.scenes.drawing import draw_scene
from nengo_binloc.scenes.schedule import BUILT_IN, Progress, Schedule
from nengo_binloc.scenes.spaces import share_out

# Scenes are drawn in rounds, and the last few rounds are kept.
_ROUND, _KEPT = 1500, 4
_FIXED_MEMORY, _SCENE_MEMORY = 5e9, 1e6  # bytes
USUAL = Schedule(scenes=21000, epochs=5)
_CALIBRATING = 2000  # scenes
# What they hold, in turn, as for `draw_scene`; None is any scene.
_CASTS = "VV", None, None, "VVV", None, None, None, "V", None, None, "SS", None


def memory(schedule: Schedule) -> float:
    """The most that training will take, in bytes."""
    return _FIXED_MEMORY + _SCENE_MEMORY * min(schedule.scenes, (_KEPT + 1) * _ROUND)


def train_gate(
    data: PathLike,
    noises: Sequence[PathLike],
    output: PathLike,
    schedule: Schedule,
    progress: Progress,
) -> None:
    """Write a new gate to ``output``, from the ``data`` folder and a user's own ``noises``."""
    import nengo_binloc.backends.dl.compat  # noqa: F401 (it sets TensorFlow up)

    resumed = schedule.start and (
        built_in() if schedule.start == BUILT_IN else read_gate(schedule.start)
    )
    corpus = Corpus.read(data, noises)
    from nengo_binloc.models.duplex.training.fit import BATCH, Lessons, fit

    generator, models = np.random.default_rng(schedule.seed), rigs(corpus)
    makers = [ExampleMaker(rig.head, params) for rig, params in models]
    every, part = [rig for rig, _ in models], corpus.part(calibrating=False)
    rounds = math.ceil(schedule.scenes / _ROUND)

    def lessons(number: int, count: int, generator: np.random.Generator) -> Lessons:
        scenes = (draw_scene(part, every[number], generator) for _ in range(count))
        examples = zip(*map(makers[number].example, scenes), strict=True)
        return Lessons(makers[number].model, Example(*map(np.array, examples)))

    def drawn(threads: int, generator: np.random.Generator) -> list[Lessons]:
        return list(share_out(lessons, every, schedule.scenes / rounds, generator, threads))

    def pools(generators: list[np.random.Generator]) -> Iterator[list[Lessons]]:
        """The latest rounds. The next is drawn while they are learned."""
        latest = deque([drawn(thread_count(None), generators.pop())], _KEPT)
        with ThreadPoolExecutor(1) as helper:
            while generators:
                coming = helper.submit(drawn, 1, generators.pop())
                yield [each for own in latest for each in own]
                latest.append(coming.result())
        yield [each for own in latest for each in own]

    progress("Training", 0.0)
    with serial_blas():
        steps = math.ceil(schedule.epochs * schedule.scenes / rounds / BATCH)
        start, report = resumed or untrained(generator), functools.partial(progress, "Training")
        drawn_pools = pools(generator.spawn(rounds))
        weights = fit(start, drawn_pools, rounds, steps, generator, report, bool(resumed))
        scenes = min(schedule.scenes, _CALIBRATING)
        generator = np.random.default_rng([schedule.seed, 1])
        # Which sources there are to calibrate depends on the calibration, so a rough one is first.
        for count in (scenes // 4, scenes):
            weights = calibrate(weights, corpus, max(count, 1), generator, progress)
    write_gate(output, weights, asdict(schedule))


def calibrate(
    weights: Weights,
    corpus: Corpus,
    scenes: int,
    generator: np.random.Generator,
    progress: Progress,
) -> Weights:
    """On talkers and events that training left out, and with the models' usual channels."""
    models, part, found = rigs(corpus), corpus.part(calibrating=True), list[Row]()
    every = [rig for rig, _ in models]

    def rows(number: int, count: int, generator: np.random.Generator) -> list[Row]:
        rig, params = models[number]
        if params.channels == CHANNELS:
            params = replace(params, channels=type(params).channels)
        examiner = Examiner(ExampleMaker(rig.head, params), weights)
        casts = itertools.cycle(_CASTS)
        drawn = (draw_scene(part, rig, generator, next(casts)) for _ in range(count))
        return [row for scene in drawn for row in examiner.rows(scene, generator)]

    progress("Calibration", 0.0)
    for done, own in enumerate(share_out(rows, every, scenes, generator, thread_count(None)), 1):
        found += own
        progress("Calibration", done / len(every))
    return calibrated(weights, found)
