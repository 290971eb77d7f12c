"""The paper's simulations, cut into jobs that share nothing: one characteristic frequency each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import nengo
import numpy as np

from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.frontend.gammatone import GammatoneBank
from nengo_binloc.models.laminaris.network import Afferents, Laminaris
from nengo_binloc.models.laminaris.params import RATE, LaminarisParams
from nengo_binloc.models.laminaris.readout import (
    binaural_noise,
    develop,
    listen,
    looped_recording,
    measure_tuning,
)

_CORRELATED_FIBRES = 20  # of one ear
_LONGEST_LAG = 200  # steps


@dataclass(frozen=True)
class Cohort:
    """Neurons at one ``frequency``, Hz, that develop together for ``duration`` seconds.

    With ``teachers``, one ITD for each neuron, s, they hear delayed noise; otherwise uncorrelated
    noise. With ``envelope``, their weights begin under Gaussians.
    """

    frequency: float
    neurons: int
    duration: float
    params: LaminarisParams
    seed: tuple[int, ...]
    envelope: bool = False
    teachers: tuple[float, ...] = ()

    def seeds(self) -> list[int]:
        """For the wiring, the sound, the membranes, the test, and a second test."""
        entropy = [*self.seed, round(self.frequency)]
        return np.random.SeedSequence(entropy).generate_state(5).tolist()

    def young(self) -> Afferents:
        """The synapses before learning."""
        frequencies = np.full(self.neurons, self.frequency)
        return Afferents.draw(
            frequencies, self.params, envelope=self.envelope, seed=self.seeds()[0]
        )


@dataclass(frozen=True)
class TuningTest:
    """The arguments of `measure_tuning`."""

    afferents: Afferents
    params: LaminarisParams
    duration: float
    mean_rate: float | None
    seed: int


def rear(cohort: Cohort, recordings: Sequence[Sound] = ()) -> dict[str, np.ndarray]:
    """The cohort's ``weights`` after learning.

    ``recordings`` take the place of the noise, in turn and for equal times.
    """
    _, sound, membranes, *_ = cohort.seeds()
    heard, itds = _environment(cohort, recordings, sound), cohort.teachers or 0.0
    grown = develop(cohort.young(), heard, cohort.params, itds=itds, seed=membranes)
    return {"weights": grown.weights}


def measure(test: TuningTest) -> dict[str, np.ndarray]:
    """The fields of a `Tuning`."""
    settings: dict[str, Any] = {"duration": test.duration, "mean_rate": test.mean_rate}
    return vars(measure_tuning(test.afferents, test.params, seed=test.seed, **settings))


def _environment(cohort: Cohort, recordings: Sequence[Sound], seed: int) -> Iterator[np.ndarray]:
    if not recordings:
        yield from binaural_noise(cohort.duration, correlated=bool(cohort.teachers), seed=seed)
    for sound in recordings:
        yield from looped_recording(sound, cohort.duration / len(recordings), cohort.frequency)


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
