"""Gradient descent on the examples."""

import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from nengo_binloc.models.duplex import likelihood
from nengo_binloc.models.duplex.gate import (
    BANDS,
    HIDDEN,
    LAYERS,
    Extent,
    Weights,
    band_shares,
)
from nengo_binloc.models.duplex.readout import DuplexModel
from nengo_binloc.models.duplex.training import graph
from nengo_binloc.models.duplex.training.examples import CENTRES, Example
from nengo_binloc.scenes.drawing import FRAMES

logger = logging.getLogger(__name__)

BATCH = 8  # scenes
_DIRECTIONS = 320  # of a model's candidates that one batch chooses from
_RATE, _ADAM, _WARM_UP, _DECAY, _LARGEST_STEP = 0.012, 0.4, 0.02, 0.005, 2.0
_RESUMED_RATE, _MOMENTA = 0.007, (0.9, 0.99)


class Lessons:
    """The examples that one model heard, as arrays with the scenes first."""

    def __init__(self, model: DuplexModel, examples: Example) -> None:
        self.examples, self._candidates = examples, model.candidates
        frequencies, candidates = model.frequencies, model.candidates
        knots = likelihood.knot_matrix(frequencies, candidates.bare_itd)
        share = likelihood.channel_share(frequencies)
        fixed = *band_shares(frequencies), knots, share, not candidates.bare
        self._fixed = [np.float32(each) for each in fixed]
        centres = np.diff(candidates.centres)[0] * (np.arange(CENTRES) - CENTRES // 2)
        self._phasors, self._levels = likelihood.expected(candidates.templates, centres)

    def __len__(self) -> int:
        return len(self.examples.inputs)

    def batch(
        self, scenes: np.ndarray, generator: np.random.Generator
    ) -> tuple[Example, graph.Setting]:
        """The candidates are those nearest to the sources, and others that stand for the rest.

        They are drawn by priority sampling, so that sums over them estimate sums over all.
        """
        batch, known = Example(*(each[scenes] for each in self.examples)), self._candidates
        closeness = batch.vectors.reshape(-1, 3) @ known.vectors.T.astype("f")
        odds = np.exp(known.log_prior / 2, dtype=float)
        odds[np.argpartition(-closeness, 2)[:, :2]] = np.inf
        priority = odds / generator.random(len(odds))
        order = np.argsort(-priority)
        chosen = np.resize(order[:_DIRECTIONS], _DIRECTIONS)
        drawn = np.minimum(odds[chosen] / priority[order[_DIRECTIONS:]].max(initial=1e-30), 1)
        prior = (np.exp(known.log_prior[chosen]) / drawn / np.bincount(chosen)[chosen]).astype("f")
        copies = {Extent.CHANNEL: self._levels.shape[1], Extent.BAND: len(BANDS), Extent.WHOLE: 1}
        shapes = {n: (copies[LAYERS[n].extent], FRAMES, LAYERS[n].size) for n in HIDDEN}
        voltages = {name: generator.random(shape, np.float32) for name, shape in shapes.items()}
        tables = (
            self._phasors[:, chosen],
            self._levels[..., chosen],
            known.vectors[chosen].astype("f"),
        )
        return batch, graph.Setting._make(
            [*self._fixed, *tables, np.log(prior / prior.sum()), voltages]
        )


def fit(
    start: Weights,
    pools: Iterable[Sequence[Lessons]],
    rounds: int,
    steps: int,
    generator: np.random.Generator,
    progress: Callable[[float], None],
    resumed: bool = False,
) -> Weights:
    """Take so many ``steps`` on each of the ``pools``, of which there are ``rounds``.

    Matrices of synapses move along their orthogonalised momentum (the Muon method), which needs
    fewer steps here than Adam. The other numbers move by Adam. The rate falls to 0, and is
    lower throughout if the training of ``start`` is being ``resumed``.
    """
    trained = {k: tf.Variable(v) for k, v in start.items() if not k.startswith("chance")}
    means, squares = ({k: tf.Variable(tf.zeros_like(v)) for k, v in trained.items()} for _ in "12")

    @tf.function(jit_compile=True, autograph=False)
    def step(batch: Example, setting: graph.Setting, rate: Any, count: Any) -> Any:
        with tf.GradientTape() as tape:
            loss = sum(graph.losses(trained, batch, setting).values())
        slopes = tape.gradient(loss, trained)
        scale = 1 / tf.maximum(tf.linalg.global_norm(list(slopes.values())) / _LARGEST_STEP, 1.0)
        for name, variable in trained.items():
            slope, (first, second) = slopes[name] * scale, _MOMENTA
            mean = means[name].assign(first * means[name] + (1 - first) * slope)
            if name[-1].isdigit():  # a matrix of synapses
                change = _orthogonal(first * mean + (1 - first) * slope) + _DECAY * variable
            else:
                square = squares[name].assign(second * squares[name] + (1 - second) * slope**2)
                change = mean / (1 - first**count) / (tf.sqrt(square / (1 - second**count)) + 1e-8)
                change *= _ADAM
            variable.assign_sub(rate * change)
        return loss

    for number, lessons in enumerate(pools):
        sizes, losses = np.array([len(each) for each in lessons]), []
        for count in range(number * steps + 1, (number + 1) * steps + 1):
            own = lessons[generator.choice(len(sizes), p=sizes / sizes.sum())]
            batch, setting = own.batch(generator.integers(len(own), size=BATCH), generator)
            done = (count - 0.5) / rounds / steps
            rate = (_RESUMED_RATE if resumed else _RATE) * min(done / _WARM_UP, 1 - done)
            losses.append(float(step(batch, setting, np.float32(rate), np.float32(count))))
            progress(done)
        logger.info("Round %d of %d: the loss is %.2f.", number + 1, rounds, np.mean(losses))
    return {**start, **{name: variable.numpy() for name, variable in trained.items()}}


def _orthogonal(matrix: Any) -> Any:
    """The matrix with all its singular values near 1, by Newton-Schulz iteration."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = (tf.transpose(matrix) if tall else matrix) / (tf.norm(matrix) + 1e-12)
    for _ in range(5):
        gram = tf.matmul(x, x, transpose_b=True)
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return tf.transpose(x) if tall else x
