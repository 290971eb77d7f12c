"""The jobs: each trains one network, and tests it on trials that it has never had."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nengo_binloc.backends.registry import get_backend
from nengo_binloc.models.lso.gains import GainTable
from nengo_binloc.models.lso.params import ANGLES, AZIMUTHS, LSOParams
from nengo_binloc.models.lso.readout import LSOClassifier, busiest
from nengo_binloc.models.lso.stages import learn_weights, nerve_spikes

SNRS = (0.1, 1.0, 5.0, 10.0, 20.0, 30.0)  # dB
NERVE_AZIMUTH = 50.0  # of Figures 4 and 5; the paper counts to the right and calls it -50
UNTRAINED, SHUFFLED = "untrained weights", "shuffled labels"

_LEFT = len(ANGLES["left"])
_OWN, _OTHER, _NOISY, _SHUFFLE = range(4)  # each kind of test has its own spikes


@dataclass(frozen=True)
class Study:
    """One network, trained at ``frequency``, and how many trials of each angle test it."""

    gains: GainTable
    frequency: float
    params: LSOParams
    nerve: str
    seed: int
    trials: int
    others: tuple[float, ...] = ()  # further frequencies to test at, Hz
    other_trials: int = 0  # at each of those, and at each of `SNRS`

    def train(self) -> LSOClassifier:
        return LSOClassifier.train(
            self.gains, self.frequency, self.params, nerve=self.nerve, seed=self.seed
        )

    def differences(self, trials: int, frequency: float | None = None) -> np.ndarray:
        """The (trials, 13) level differences, dB."""
        row = self.gains.level_differences(AZIMUTHS, frequency or self.frequency)
        return np.tile(row, (trials, 1))


def answers_key(frequency: float) -> str:
    """Where a job's result holds its (trials, 13) answers at a frequency, with the side given."""
    return f"answers_{frequency:.0f}"


def brief_study(study: Study) -> dict[str, np.ndarray]:
    """The answers at the trained frequency and at the others, with the side given."""
    classifier = study.train()
    rates = _own_rates(classifier, study.differences(study.trials), (study.seed, _OWN))
    own = _read_out(classifier, rates)
    return {answers_key(study.frequency): own, **_other_frequencies(classifier, study)}


def controlled_study(study: Study) -> dict[str, np.ndarray]:
    """The ``answers`` at the trained frequency, and those of the controls to the same spikes."""
    classifier = study.train()
    rates = _own_rates(classifier, study.differences(study.trials), (study.seed, _OWN))
    return {
        "answers": _read_out(classifier, rates),
        UNTRAINED: _read_out(classifier, rates, epoch=0),
        SHUFFLED: _read_out(_mistaught(classifier), rates),
    }


def _mistaught(classifier: LSOClassifier) -> LSOClassifier:
    """The same fields, trials and epochs, but each trial's label is a random one of its side."""
    rng, tunings = np.random.default_rng((classifier.seed, _SHUFFLE)), {}
    for side, half in classifier.history.items():
        rates, backend = rng.permuted(half.training_rates, axis=1), get_backend(classifier.backend)
        tunings[side] = learn_weights(rates, side, half.tunings[0], classifier.params, backend)[-1]
    return replace(classifier, tunings=tunings)


def full_study(study: Study) -> dict[str, Any]:
    """As `brief_study`; and without the side, by epoch, in noise, and what each layer does."""
    classifier = study.train()
    shape = (study.trials, len(AZIMUTHS), 2)
    rates = classifier.olive_rates(study.differences(study.trials), seed=(study.seed, _OWN))
    counts = [classifier.output_counts(rates[:, i], side) for i, side in enumerate(ANGLES)]
    own_rates = np.where(AZIMUTHS >= 0, *np.moveaxis(rates.reshape(shape), 2, 0))
    halves, epochs = classifier.history.values(), range(study.params.epochs + 1)
    training_rates = np.hstack([half.training_rates for half in halves])
    left = classifier.history["left"].tunings
    return {
        answers_key(study.frequency): _read_out(classifier, own_rates),
        **_other_frequencies(classifier, study),
        "side_unknown": busiest(np.hstack(counts), AZIMUTHS).reshape(shape[:2]),
        "test_by_epoch": [_read_out(classifier, own_rates, epoch) for epoch in epochs],
        "training_by_epoch": [_read_out(classifier, training_rates, epoch) for epoch in epochs],
        "in_noise": [_in_noise(classifier, study, index) for index in range(len(SNRS))],
        "olive_rates": np.hstack([half.fitting_rates for half in halves]),
        "nerve_rates": _nerve_rates(classifier, study),
        "centres": left[-1].centres,
        "widths": left[-1].widths,
        "weights": [tuning.weights for tuning in left],
    }


def _own_rates(
    classifier: LSOClassifier,
    differences: np.ndarray,
    seed: Sequence[int],
    frequency: float | None = None,
) -> np.ndarray:
    """Each half hears only the columns of its own side, as in the paper."""
    rates = [
        classifier.olive_rates(own, [side], frequency, (*seed, index)).reshape(own.shape)
        for index, (side, own) in enumerate(_by_side(differences).items())
    ]
    return np.hstack(rates)


def _by_side(columns: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(ANGLES, np.split(columns, [_LEFT], axis=1), strict=True))


def _read_out(classifier: LSOClassifier, rates: np.ndarray, epoch: int | None = None) -> np.ndarray:
    """The answers to (trials, 13) LSO rates, each from the half on its own side."""
    halves = [
        busiest(classifier.output_counts(own.ravel(), side, epoch), ANGLES[side]).reshape(own.shape)
        for side, own in _by_side(rates).items()
    ]
    return np.hstack(halves)


def _other_frequencies(classifier: LSOClassifier, study: Study) -> dict[str, np.ndarray]:
    answers = {}
    for other in study.others:
        differences, seed = study.differences(study.other_trials, other), study.seed
        rates = _own_rates(classifier, differences, (seed, _OTHER, round(other)), other)
        answers[answers_key(other)] = _read_out(classifier, rates)
    return answers


def _in_noise(classifier: LSOClassifier, study: Study, index: int) -> np.ndarray:
    """Noise on each ear's gain, as MATLAB's awgn adds it by default: against a power of 1."""
    seed, clean = (study.seed, _NOISY, index), study.differences(study.other_trials)
    noise = np.random.default_rng(seed).normal(0, 10 ** (-SNRS[index] / 20), (2, *clean.shape))
    return _read_out(classifier, _own_rates(classifier, clean + noise[0] - noise[1], seed))


def _nerve_rates(classifier: LSOClassifier, study: Study) -> np.ndarray:
    """The (100 trials, fibres) rates of the near ear, Hz."""
    difference = study.gains.level_differences(NERVE_AZIMUTH, study.frequency)
    rng = np.random.default_rng(study.seed)
    spikes = nerve_spikes(classifier.fibres(), np.repeat(difference, 100), study.params, rng)
    return spikes.sum(axis=0).reshape(2, 100, -1)[0] / study.params.tone
