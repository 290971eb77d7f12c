"""How far answers are from the truth: the papers' measures, and Middlebrooks's (1999).

Directions are arrays of shape (trials, 2): azimuth and elevation in degrees. A trial with no
answer has NaN as its estimate. It is counted under ``no_answer``, is wrong in every share, and
has the error of a blind guess in every mean, so that declining to answer never improves a score.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.directions import (
    great_circle,
    lateral_angle,
    polar_angle,
    to_vectors,
    wrap_azimuth,
)
from nengo_binloc.errors import InputError

_RESAMPLES = 2000
_Z = 1.959964  # of a two-sided 95% interval
_ON_PLANE = 1e-6  # a unit vector this near to a plane is on neither side of it
_GUESSES = 400  # directions, spread evenly, that stand for a blind guess

MEASURES = {
    "great_circle": "great-circle error, deg",
    "lateral": "lateral error, deg",
    "azimuth": "folded azimuth error, deg",
    "elevation": "elevation error, deg",
    "left_right": "left/right correct, %",
    "front_back": "front/back correct, %",
    "up_down": "up/down correct, %",
    "lateral_rms": "lateral RMS error, deg",
    "polar_rms": "local polar RMS error, deg",
    "quadrant_errors": "quadrant errors, %",
    "no_answer": "no answer, %",
    "within_10": "lateral within 10 deg, %",
}


@dataclass(frozen=True)
class Score:
    """A measure over ``trials`` trials, with its 95% confidence interval; NaN with no trials."""

    value: float
    low: float
    high: float
    unit: str
    trials: int


def fold_azimuth(azimuth: ArrayLike) -> np.ndarray:
    """The azimuth in [-90, 90] that remains when front and back are not told apart."""
    azimuth = wrap_azimuth(azimuth)
    return np.where(np.abs(azimuth) > 90, np.copysign(180, azimuth) - azimuth, azimuth)


def errors(truth: ArrayLike, estimate: ArrayLike) -> dict[str, np.ndarray]:
    """Each trial's ``great_circle``, ``lateral``, folded ``azimuth`` and ``elevation`` error."""
    truth, estimate = _directions(truth, estimate)
    found, missing = _distances(truth, estimate), np.isnan(estimate[:, 0])
    for name, guessed in _distances(truth[missing, None], _even_directions()).items():
        found[name][missing] = guessed.mean(axis=1)
    return found


def score(
    truth: ArrayLike, estimate: ArrayLike, seed: int = 0, all_around: bool = False
) -> dict[str, Score]:
    """Every measure in `MEASURES`. ``seed`` is that of the bootstrap.

    For a method that hears ``all_around``, the azimuth is not folded, and ``within_10`` is of it.
    """
    truth, estimate = _directions(truth, estimate)
    distances = errors(truth, estimate)
    if all_around:
        unfolded = np.abs(wrap_azimuth(truth[:, 0] - estimate[:, 0]))
        distances["azimuth"] = np.nan_to_num(unfolded, nan=90.0)
    scores = {name: mean_score(values, seed=seed) for name, values in distances.items()}
    true, answered = to_vectors(*truth.T), to_vectors(*estimate.T)
    for name, axis in [("left_right", 1), ("front_back", 0), ("up_down", 2)]:
        sided = np.abs(true[:, axis]) > _ON_PLANE
        scores[name] = share_score((np.sign(true) * answered)[sided, axis] > _ON_PLANE)
    scores |= _middlebrooks(truth, estimate, distances["lateral"], seed)
    missing = np.isnan(estimate[:, 0])
    near = ~missing & (distances["azimuth" if all_around else "lateral"].round(6) <= 10)
    return scores | {"no_answer": share_score(missing), "within_10": share_score(near)}


def mean_score(values: ArrayLike, unit: str = "degrees", seed: int = 0) -> Score:
    """The mean, with a percentile bootstrap interval."""
    return _bootstrap(np.asarray(values, dtype=float), np.mean, unit, seed)


def median_score(values: ArrayLike, unit: str, seed: int = 0) -> Score:
    """The median, with a percentile bootstrap interval."""
    return _bootstrap(np.asarray(values, dtype=float), np.median, unit, seed)


def difference_score(first: Score, second: Score) -> Score:
    """The first less the second, for independent trials (Newcombe's square-and-add interval)."""
    value = first.value - second.value
    low = value - float(np.hypot(first.value - first.low, second.high - second.value))
    high = value + float(np.hypot(first.high - first.value, second.value - second.low))
    return Score(value, low, high, first.unit, first.trials + second.trials)


def share_score(successes: ArrayLike) -> Score:
    """The percentage that is true, with Wilson's interval, which holds at 0 and 100% too."""
    hits = np.asarray(successes, dtype=bool)
    if hits.size == 0:
        return Score(np.nan, np.nan, np.nan, "%", 0)
    share, spread = float(hits.mean()), _Z**2 / hits.size
    centre = (share + spread / 2) / (1 + spread)
    half = (spread * share * (1 - share) + spread**2 / 4) ** 0.5 / (1 + spread)
    low, high = np.clip([centre - half, centre + half], [0, share], [share, 1]).tolist()
    return Score(100 * share, 100 * low, 100 * high, "%", hits.size)


def _middlebrooks(
    truth: np.ndarray, estimate: np.ndarray, lateral_error: np.ndarray, seed: int
) -> dict[str, Score]:
    missing = np.isnan(estimate[:, 0])
    # Responses are selected by their own lateral angle; a missing one by its target's.
    lateral = np.abs(lateral_angle(*np.where(missing[:, None], truth, estimate).T)).round(6)
    polar = np.abs(wrap_azimuth(polar_angle(*estimate.T) - polar_angle(*truth.T))).round(6)
    central, local = lateral <= 30, polar <= 90
    return {
        "lateral_rms": _bootstrap(lateral_error[lateral <= 60], _rms, "degrees", seed),
        "polar_rms": _bootstrap(polar[central & local], _rms, "degrees", seed),
        "quadrant_errors": share_score(~local[central]),
    }


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _bootstrap(
    values: np.ndarray, statistic: Callable[[np.ndarray], float], unit: str, seed: int
) -> Score:
    if values.size < 2:  # one trial says nothing about the spread
        value = float(statistic(values)) if values.size else np.nan
        return Score(value, np.nan, np.nan, unit, values.size)
    generator = np.random.default_rng(seed)
    draws = [statistic(generator.choice(values, values.size)) for _ in range(_RESAMPLES)]
    low, high = np.percentile(draws, [2.5, 97.5]).tolist()
    return Score(float(statistic(values)), low, high, unit, values.size)


def _distances(truth: np.ndarray, estimate: np.ndarray) -> dict[str, np.ndarray]:
    true, found = np.moveaxis(truth, -1, 0), np.moveaxis(estimate, -1, 0)
    return {
        "great_circle": great_circle(*true, *found),
        "lateral": np.abs(lateral_angle(*true) - lateral_angle(*found)),
        "azimuth": np.abs(fold_azimuth(true[0]) - fold_azimuth(found[0])),
        "elevation": np.abs(true[1] - found[1]),
    }


def _even_directions() -> np.ndarray:
    """A Fibonacci lattice on the sphere."""
    index = np.arange(_GUESSES) + 0.5
    elevation = np.degrees(np.arcsin(2 * index / _GUESSES - 1))
    return np.column_stack([index * 180 * (3 - 5**0.5), elevation])


def _directions(truth: ArrayLike, estimate: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    true, found = np.asarray(truth, dtype=float), np.asarray(estimate, dtype=float)
    if true.ndim != 2 or true.shape[1] != 2 or found.shape != true.shape:
        raise InputError(
            f"The true directions have shape {true.shape} and the estimates {found.shape}. "
            "Give both as (trials, 2): azimuth and elevation."
        )
    if not np.isfinite(true).all():
        raise InputError("A true direction is NaN or infinite. Leave that trial out.")
    return true, np.where(np.isfinite(found).all(axis=1, keepdims=True), found, np.nan)
