"""Turning the posterior into honest chances, on scenes that did not set the weights."""

import operator
from collections.abc import Iterator, Sequence

import numpy as np

from nengo_binloc.acoustics.directions import great_circle, lateral_angle
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.models.duplex.gate import Weights
from nengo_binloc.models.duplex.posterior import HOPELESS, OBVIOUS, CuePosterior, Inference
from nengo_binloc.models.duplex.regressions import REGRESSIONS, Predictors
from nengo_binloc.models.duplex.sources import CueSum, Search
from nengo_binloc.models.duplex.training.examples import ExampleMaker
from nengo_binloc.models.duplex.weighting import FrameWeighting
from nengo_binloc.readout.character import KINDS, VOICE
from nengo_binloc.readout.confidence import NEAR, NEAR_LATERAL
from nengo_binloc.readout.readout import Correction, WeightedFrames
from nengo_binloc.readout.request import Request
from nengo_binloc.scenes.drawing import FRAMES, Scene, unrelated_noise

_LENGTHS = 3, 10, 20, 50, 120, FRAMES  # frames of the stretches of each scene that are answered
_UNRELATED = 0.6  # scenes in which the ears hear nothing in common, for each of the others
_presence = operator.attrgetter("presence")

Row = tuple[str, Predictors, bool]  # one of the `REGRESSIONS`, its predictors, and what was true


class Examiner:
    """Locates scenes as a localizer with these ``weights`` would, and compares with the truth."""

    def __init__(self, maker: ExampleMaker, weights: Weights) -> None:
        self._maker, self._model = maker, maker.model.with_weights(weights)
        self._channels = len(self._model.frequencies)
        self._gate = NativeBackend().open_frames(self._model.gate(self._channels))

    def rows(self, scene: Scene, generator: np.random.Generator) -> Iterator[Row]:
        inference = self._model.inference(self._channels)
        countable = not (scene.moving or scene.cluttered)
        for one, several in self._searches(scene, generator):
            kinds = one.kinds
            if _in_doubt(kinds) and _near(inference.lateral(max(kinds, key=_presence)), scene):
                yield "heard", inference.heard_predictors(kinds), True
            elif _in_doubt(kinds) and scene.interfered and countable and not scene.sources:
                yield "heard", inference.heard_predictors(kinds), False
            for search in (one, several):
                yield from _source_rows(search, inference, scene)
            yield from _split_rows(several, inference, scene) if countable else ()
        if generator.random() < _UNRELATED:
            for one, _ in self._searches(unrelated_noise(generator), generator):
                if _in_doubt(kinds := one.kinds):
                    yield "heard", inference.heard_predictors(kinds), False

    def _searches(self, scene: Scene, generator: np.random.Generator) -> Iterator[list[Search]]:
        """Stretches of the scene, each searched for one source and for several."""
        model, inference = self._model, self._model.inference(self._channels)
        channels, centres = model.channels(self._channels), len(model.decoder.centres)
        weighting = FrameWeighting(channels, centres, self._gate.twin(), model.weights)
        frames = weighting(self._maker.decoded(scene))
        for length in _LENGTHS:
            start = generator.integers(FRAMES - length + 1) * (generator.random() < 0.7)
            sums = [CueSum(inference, Request(most)) for most in (1, 3)]
            for each in sums:
                each.add(WeightedFrames(frames[start : start + length]))
            yield [each.search(Correction()) for each in sums]


def _in_doubt(kinds: Sequence[CuePosterior]) -> bool:
    return HOPELESS < max(map(_presence, kinds)) < OBVIOUS


def _source_rows(search: Search, inference: Inference, scene: Scene) -> Iterator[Row]:
    for found in search.found():
        _, posterior, lateral = found.main
        estimate = inference.estimate(posterior)
        near, predictors = _near(lateral, scene), inference.summary(posterior)[2]
        yield inference.lateral_regression, predictors, bool(near)
        if inference.candidates.front_and_back:
            truths = ((source.azimuth, source.elevation) for source in scene.sources)
            errors = [great_circle(estimate.azimuth, estimate.elevation, *t) for t in truths]
            yield "direction", predictors, bool(min(errors, default=180) <= NEAR)
        if near or not any(source.voice for source in scene.sources):
            yield "voice", found.voice_predictors, any(scene.sources[n].voice for n in near)


def _split_rows(search: Search, inference: Inference, scene: Scene) -> Iterator[Row]:
    for kind, whole in zip(KINDS, search.kinds, strict=False):
        for split, predictors in search.splits(kind) if whole.presence > 0 else ():
            # Another kind's sound that has leaked in is no further source of this kind.
            own = frozenset(n for n, s in enumerate(scene.sources) if s.voice == (kind == VOICE))
            found = [own.intersection(_near(inference.lateral(x), scene, NEAR)) for x in split]
            real = all(found) and len(frozenset.union(*found)) >= len(set(found)) == len(found)
            yield "another", predictors, real
            if not real:
                break


def _near(lateral: float, scene: Scene, within: float = NEAR_LATERAL) -> list[int]:
    """The sources that have about this lateral angle."""
    angles = (lateral_angle(source.azimuth, source.elevation) for source in scene.sources)
    return [n for n, angle in enumerate(angles) if abs(angle - lateral) <= within]


def calibrated(weights: Weights, rows: Sequence[Row]) -> Weights:
    """``weights``, with a logistic regression for each of the `REGRESSIONS`."""
    fitted = {}
    for name, kind in REGRESSIONS.items():
        own = [
            [1.0, *predictors, true] for regression, predictors, true in rows if regression == name
        ]
        table = np.reshape(own, (-1, len(kind._fields) + 2))
        fitted[f"chance.{name}"] = _logistic(table[:, :-1], table[:, -1])
    return {**weights, **fitted}


def _logistic(predictors: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    from scipy.optimize import minimize
    from scipy.special import expit

    def loss(w: np.ndarray) -> tuple[float, np.ndarray]:
        z = predictors @ w
        value = np.sum(np.logaddexp(0, z) - outcomes * z) + 0.05 * w @ w
        return value, (expit(z) - outcomes) @ predictors + 0.1 * w

    return minimize(loss, np.zeros(predictors.shape[1]), jac=True).x.astype(np.float32)
