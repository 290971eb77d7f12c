"""The paper's Table II: a small conventional network, which does not spike, as a baseline."""

import warnings
from typing import Any

import numpy as np

from nengo_binloc.models.lso.paper.trials import Study, answers_key
from nengo_binloc.models.lso.params import ANGLES, AZIMUTHS
from nengo_binloc.models.lso.readout import tone_response
from nengo_binloc.models.lso.stages import nerve_spikes

_STARTS = 3  # so small a network often settles in a poor minimum


def available() -> bool:
    """Whether scikit-learn is installed."""
    try:
        import sklearn  # noqa: F401
    except ImportError:
        return False
    return True


def baseline_study(study: Study, samples: int) -> dict[str, np.ndarray]:
    """Train a regressor for each side on ``samples`` trials an angle; answer as `brief_study`."""
    rng = np.random.default_rng((study.seed, round(study.frequency)))
    training = _nerve_counts(study, study.frequency, samples, rng)
    columns = {side: np.isin(AZIMUTHS, angles) for side, angles in ANGLES.items()}
    networks = {side: _fit(training[:, own], AZIMUTHS[own], rng) for side, own in columns.items()}
    results = {}
    for frequency in (study.frequency, *study.others):
        trials = study.trials if frequency == study.frequency else study.other_trials
        counts = _nerve_counts(study, frequency, trials, rng)
        halves = []
        for side, own in columns.items():
            estimates = 60 * networks[side].predict(counts[:, own].reshape(-1, 2))
            nearest = np.abs(estimates[:, None] - ANGLES[side]).argmin(axis=1)
            halves.append(ANGLES[side][nearest].reshape(trials, -1))
        results[answers_key(frequency)] = np.hstack(halves)
    return results


def _nerve_counts(
    study: Study, frequency: float, trials: int, rng: np.random.Generator
) -> np.ndarray:
    """The (trials, 13, ears) spike counts of the whole nerve that the spiking network has."""
    fibres = tone_response(study.nerve, frequency, study.params.tone, study.seed)
    spikes = (
        nerve_spikes(fibres, row, study.params, rng) for row in study.differences(trials, frequency)
    )
    return np.array([s.sum(axis=0).reshape(2, len(AZIMUTHS), -1).sum(axis=2).T for s in spikes])


def _fit(counts: np.ndarray, angles: np.ndarray, rng: np.random.Generator) -> Any:
    """Two tanh units and a linear output, as in the paper; L-BFGS for its Levenberg-Marquardt."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    inputs, targets = counts.reshape(-1, 2), np.tile(angles, len(counts)) / 60
    fitted = []
    for start in rng.integers(2**31, size=_STARTS):
        network = MLPRegressor(
            hidden_layer_sizes=(2,),
            activation="tanh",
            solver="lbfgs",
            max_iter=500,
            tol=1e-7,
            random_state=start,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            fitted.append(make_pipeline(StandardScaler(), network).fit(inputs, targets))
    return max(fitted, key=lambda pipeline: pipeline.score(inputs, targets))
