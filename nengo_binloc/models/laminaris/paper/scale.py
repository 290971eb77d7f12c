"""How much a run simulates. A quick run's population is a part of the full one's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nengo_binloc.models.laminaris.paper.rearing import Cohort
from nengo_binloc.models.laminaris.params import LaminarisParams

PARAMS = LaminarisParams.amended()
LOWEST, HIGHEST = 2000.0, 8000.0  # Hz
EXAMPLE = 4000.0  # Hz: the frequency of the neurons that are shown singly


@dataclass(frozen=True)
class Scale:
    """The numbers of neurons, and the durations in seconds."""

    frequencies: int  # in the population that hears noise
    other_frequencies: int  # in the other populations, and with teachers
    other_neurons: int  # at each of those
    teachers: int  # ITDs at each frequency; even, so that none is 0, which needs no learning
    other_test: float  # of noise for each curve of the other populations
    teacher_test: float  # and of the neurons with teachers
    neurons: int = 10  # at each frequency of the population that hears noise
    duration: float = 100.0  # of development
    teaching: float = 60.0  # of development with a teacher
    test: float = 32.0  # of noise for a tuning curve
    short_test: float = 4.0  # for the controls that change the weights

    def cohorts(
        self,
        frequencies: Sequence[float],
        neurons: int,
        seed: tuple[int, ...],
        params: LaminarisParams = PARAMS,
    ) -> list[Cohort]:
        """Cohorts that begin under Gaussian envelopes."""
        return [Cohort(f, neurons, self.duration, params, seed, envelope=True) for f in frequencies]


QUICK = Scale(7, other_frequencies=4, other_neurons=4, teachers=6, other_test=8, teacher_test=8)
FULL = Scale(19, other_frequencies=7, other_neurons=6, teachers=14, other_test=32, teacher_test=16)


def spread(count: int) -> list[float]:
    """So many characteristic frequencies, evenly over the owl's range, in whole Hz."""
    return np.linspace(LOWEST, HIGHEST, count).round().tolist()
