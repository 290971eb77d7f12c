"""What the weights look like, and the same neurons with other weights."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nengo_binloc.models.laminaris.network import Afferents

SMOOTHED, UNIFORM = "periodicity smoothed away", "untrained uniform weights"
UNTRAINED = "before learning"

_BAND = 0.4  # of a period: about the share of the synapses that learning keeps


def smoothed(grown: Afferents, rng: np.random.Generator) -> Afferents:
    """The learned weights' envelope: a Gaussian of half a period leaves 1% of the periodicity."""
    weights = np.empty_like(grown.weights)
    for index in np.ndindex(weights.shape[:2]):
        periods = grown.delays[index] * grown.frequencies[index[0]]
        kernel = np.exp(-2 * (periods[:, None] - periods) ** 2)
        weights[index] = kernel @ grown.weights[index] / kernel.sum(axis=1)
    return replace(grown, weights=weights)


def untrained(grown: Afferents, rng: np.random.Generator) -> Afferents:
    """Uniformly random weights: no envelope and no periodicity."""
    return replace(grown, weights=rng.uniform(0, grown.weights.max(), grown.weights.shape))


def periodic(grown: Afferents, rng: np.random.Generator) -> Afferents:
    """Equal bands a period apart, at a random phase on each side: the paper's mechanism, pure."""
    cycles = _cycles(grown) + rng.random((len(grown), 2, 1))
    return replace(grown, weights=grown.weights.max() * (cycles % 1 < _BAND))


CONTROLS: dict[str, Callable[[Afferents, np.random.Generator], Afferents]] = {
    SMOOTHED: smoothed,
    UNIFORM: untrained,
    "periodic weights set by rule": periodic,
}


def last_over_first(afferents: Afferents) -> float:
    """The mean weight in the last third of the delays, over that in the first."""
    place, weights = afferents.delays / afferents.delays.max(), afferents.weights
    return float(weights[place > 2 / 3].mean() / weights[place < 1 / 3].mean())


def periodicity(afferents: Afferents) -> float:
    """How well the weights follow one sinusoid of the neuron's period on each side: their mean
    correlation with it, in whichever half of the delays that is lower."""
    turns, weights = np.exp(2j * np.pi * _cycles(afferents)), afferents.weights
    centred = weights - weights.mean(axis=2, keepdims=True)
    waves = (turns * (centred * turns).sum(axis=2, keepdims=True).conj()).real
    late, sides = afferents.delays > afferents.delays.max() / 2, list(np.ndindex(waves.shape[:2]))
    halves = [
        np.mean([_correlation(waves[i][half[i]], weights[i][half[i]]) for i in sides])
        for half in (late, ~late)
    ]
    return float(min(halves))


def _cycles(afferents: Afferents) -> np.ndarray:
    return afferents.delays * afferents.frequencies[:, None, None]


def _correlation(x: np.ndarray, y: np.ndarray) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if np.ptp(x) and np.ptp(y) else 0.0
