"""The paper's simulations, cut into jobs that share nothing: one characteristic frequency each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import nengo
import numpy as np

from nengo_binloc._storage.cache import Arrays
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.frontend.gammatone import GammatoneBank
from nengo_binloc.models.laminaris.network import Afferents, Laminaris
from nengo_binloc.models.laminaris.paper.controls import CONTROLS
from nengo_binloc.models.laminaris.params import RATE, LaminarisParams
from nengo_binloc.models.laminaris.readout import (
    Tuning,
    binaural_noise,
    develop,
    listen,
    looped_recording,
    measure_tuning,
)

OWN_RATE, BEFORE = "tested at its own rate", "before"
_CORRELATED_FIBRES = 20  # of one ear
_LONGEST_LAG = 200  # steps


@dataclass(frozen=True)
class Cohort:
    """Neurons at one ``frequency``, Hz, that develop together for ``duration`` seconds.

    With ``teachers``, one ITD for each neuron, s, they hear delayed noise; otherwise uncorrelated
    noise. A tuning curve takes ``test_duration`` seconds of noise, at a mean rate of ``test_rate``
    Hz if given. The ``controls`` are measured too: `OWN_RATE`, `BEFORE`, or names in `CONTROLS`.
    Those that begin under an ``envelope`` are always measured before.
    """

    frequency: float
    neurons: int
    duration: float
    test_duration: float
    params: LaminarisParams
    seed: tuple[int, ...]
    envelope: bool = False
    teachers: tuple[float, ...] = ()
    controls: tuple[str, ...] = ()
    test_rate: float | None = None


def rear(cohort: Cohort, recordings: Sequence[Sound] = ()) -> dict[str, Any]:
    """Develop and measure a cohort; every array but ``itds`` has a row for each neuron.

    ``recordings`` take the place of the noise, in turn and for equal times.
    """
    entropy = [*cohort.seed, round(cohort.frequency)]
    wiring, sound, membranes, test = np.random.SeedSequence(entropy).generate_state(4).tolist()
    params, frequencies = cohort.params, np.full(cohort.neurons, cohort.frequency)
    young = Afferents.draw(frequencies, params, envelope=cohort.envelope, seed=wiring)
    heard = _environment(cohort, recordings, sound)
    grown = develop(young, heard, params, itds=cohort.teachers or 0.0, seed=membranes)

    def tuning(afferents: Afferents, rate: float | None = cohort.test_rate) -> Tuning:
        duration = cohort.test_duration
        return measure_tuning(afferents, params, duration=duration, seed=test, mean_rate=rate)

    after, rng = tuning(grown), np.random.default_rng(test)
    result = {
        "frequencies": frequencies,
        "teachers": np.array(cohort.teachers),
        "delays": grown.delays,
        "weights": grown.weights,
        "first_weights": young.weights,
        "itds": after.itds,
        "rates": after.rates,
        "after": after.best_delays,
    }
    if cohort.envelope or BEFORE in cohort.controls:
        result[BEFORE] = tuning(young).best_delays
    if OWN_RATE in cohort.controls:
        result[OWN_RATE] = tuning(grown, None).best_delays
    for name in filter(CONTROLS.__contains__, cohort.controls):
        result[name] = tuning(CONTROLS[name](grown, rng)).best_delays
    return result


def measure_again(job: tuple[Cohort, Afferents]) -> dict[str, np.ndarray]:
    """The best delays of a cohort's grown neurons, in another noise of its ``test_duration``."""
    cohort, grown = job
    [seed] = np.random.SeedSequence([*cohort.seed, round(cohort.frequency), 1]).generate_state(1)
    tuning = measure_tuning(
        grown,
        cohort.params,
        duration=cohort.test_duration,
        seed=int(seed),
        mean_rate=cohort.test_rate,
    )
    return {"frequencies": grown.frequencies, "after": tuning.best_delays}


def _environment(cohort: Cohort, recordings: Sequence[Sound], seed: int) -> Iterator[np.ndarray]:
    if not recordings:
        yield from binaural_noise(cohort.duration, correlated=bool(cohort.teachers), seed=seed)
    for sound in recordings:
        yield from looped_recording(sound, cohort.duration / len(recordings), cohort.frequency)


def joined(cohorts: Sequence[Arrays], name: str) -> np.ndarray:
    """One of `rear`'s arrays for all the neurons of several cohorts."""
    return np.concatenate([cohort[name] for cohort in cohorts])


def fibre_responses(frequency: float, params: LaminarisParams, seed: int) -> dict[str, Any]:
    """One second of filtered noise, some fibres' spikes, and their mean cross-correlogram.

    The correlogram is 1 for independent fibres.
    """
    sound = np.concatenate(list(binaural_noise(1.0, correlated=True, seed=seed)))
    afferents = Afferents.draw(frequency, replace(params, fibres=_CORRELATED_FIBRES))
    with Laminaris(afferents, params, learn=False, seed=seed) as network:
        probe = nengo.Probe(network.fibres.neurons[:_CORRELATED_FIBRES])
    with listen(network, [sound]) as sim:
        steps, fibres = np.nonzero(sim.data[probe])
    pairs = np.zeros(_LONGEST_LAG + 1)
    for apart in range(1, len(steps)):
        lags = steps[apart:] - steps[:-apart]
        if lags.min() > _LONGEST_LAG:
            break
        counted = (lags <= _LONGEST_LAG) & (fibres[apart:] != fibres[:-apart])
        pairs += np.bincount(lags[counted], minlength=len(pairs))
    chance = (len(steps) ** 2 - np.sum(np.bincount(fibres) ** 2)) / len(sound)
    return {
        "filtered": GammatoneBank([frequency], RATE).process(sound)[:, 0],
        "times": steps / RATE,
        "fibres": fibres,
        "lags": np.arange(-_LONGEST_LAG, _LONGEST_LAG + 1) / RATE,
        "correlogram": np.r_[pairs[:0:-1], 2 * pairs[0], pairs[1:]] / chance,
    }
