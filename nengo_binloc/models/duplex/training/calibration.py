"""Turning the posterior into honest chances, on scenes that did not set the weights."""

import operator
from collections.abc import Iterator, Sequence

import numpy as np

from nengo_binloc.acoustics.directions import great_circle, lateral_angle
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.localizer.confidence import NEAR, NEAR_LATERAL
from nengo_binloc.localizer.evidence import Request
from nengo_binloc.models.duplex.attention import GatedFrames
from nengo_binloc.models.duplex.cues import KINDS, VOICE
from nengo_binloc.models.duplex.gate import Weights
from nengo_binloc.models.duplex.posterior import HOPELESS, OBVIOUS, Inference, Posterior
from nengo_binloc.models.duplex.sources import SourceTally
from nengo_binloc.models.duplex.trained import CHANCES
from nengo_binloc.models.duplex.training.examples import ExampleMaker
from nengo_binloc.models.duplex.training.scenes import FRAMES, Scene, unrelated_noise

_LENGTHS = 3, 10, 20, 50, 120, FRAMES  # frames of the stretches of each scene that are answered
_UNRELATED = 0.6  # scenes in which the ears hear nothing in common, for each of the others
_presence = operator.attrgetter("presence")

Row = tuple[str, Sequence[float], bool]  # one of `CHANCES`, its predictors, and what was true


class Examiner:
    """Locates scenes as a localizer with these ``weights`` would, and compares with the truth."""

    def __init__(self, maker: ExampleMaker, weights: Weights) -> None:
        self._maker, self._model = maker, maker.model.with_weights(weights)
        self._channels = len(self._model.frequencies)
        self._gate = NativeBackend().open_frames(self._model.second_stage(self._channels))

    def rows(self, scene: Scene, generator: np.random.Generator) -> Iterator[Row]:
        inference = self._model.inference(self._channels)
        countable = not (scene.moving or scene.cluttered)
        for one, several in self._tallies(scene, generator):
            kinds = one.posteriors()
            if _in_doubt(kinds) and _near(inference.lateral(max(kinds, key=_presence)), scene):
                yield "heard", inference.heard_predictors(kinds), True
            for tally in (one, several):
                yield from _source_rows(tally, inference, scene)
            yield from _split_rows(several, inference, scene) if countable else ()
        if generator.random() < _UNRELATED:
            for one, _ in self._tallies(unrelated_noise(generator), generator):
                if _in_doubt(kinds := one.posteriors()):
                    yield "heard", inference.heard_predictors(kinds), False

    def _tallies(self, scene: Scene, generator: np.random.Generator) -> Iterator[list[SourceTally]]:
        """Stretches of the scene, each added up for one source and for several."""
        request, inference = Request(as_recorded=True), self._model.inference(self._channels)
        attention = self._model.attention(self._channels, request, self._gate.twin())
        frames = attention.hear(self._maker.decoded(scene))
        for length in _LENGTHS:
            start = generator.integers(FRAMES - length + 1) * (generator.random() < 0.7)
            tallies = [SourceTally(inference, Request(most)) for most in (1, 3)]
            for tally in tallies:
                tally.add(GatedFrames(frames[start : start + length]))
            yield tallies


def _in_doubt(kinds: Sequence[Posterior]) -> bool:
    return HOPELESS < max(map(_presence, kinds)) < OBVIOUS


def _source_rows(tally: SourceTally, inference: Inference, scene: Scene) -> Iterator[Row]:
    for found in tally.found(tally.posteriors()):
        _, posterior, lateral = found.main
        estimate = inference.estimate(posterior)
        near, predictors = _near(lateral, scene), inference.summary(posterior)[2]
        yield "lateral", predictors, bool(near)
        if inference.candidates.front_and_back:
            truths = ((source.azimuth, source.elevation) for source in scene.sources)
            errors = [great_circle(estimate.azimuth, estimate.elevation, *t) for t in truths]
            yield "direction", predictors, bool(min(errors, default=180) <= NEAR)
        if near or not any(source.voice for source in scene.sources):
            yield "voice", found.voice_predictors, any(scene.sources[n].voice for n in near)


def _split_rows(tally: SourceTally, inference: Inference, scene: Scene) -> Iterator[Row]:
    for kind, whole in zip(KINDS, tally.posteriors(), strict=False):
        for split, predictors in tally.splits(kind) if whole.presence > 0 else ():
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
    """``weights``, with a logistic regression for each of the `CHANCES`."""
    fitted = {}
    for name in CHANCES:
        count = CHANCES[name]
        table = np.reshape([[*x, y] for own, x, y in rows if own == name], (-1, count + 1))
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
