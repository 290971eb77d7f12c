"""The numbers of Wall et al. (2012), and ours where the paper gives none."""

from dataclasses import dataclass, fields

import numpy as np

from nengo_binloc.errors import InputError

DT = 1e-4  # s
ANGLES = {"left": np.arange(0.0, 61.0, 10.0), "right": np.arange(-10.0, -61.0, -10.0)}
AZIMUTHS = np.concatenate(list(ANGLES.values()))  # of the output neurons, in their order

_MOST = {"fibres": 10_000, "tone": 1, "answer": 10, "target": 1000, "peak": 1000}
_MAY_BE_ZERO = ("headroom", "threshold_range", "refractory", "inhibition", "epochs")


@dataclass(frozen=True)
class LSOParams:
    """The paper's numbers where it gives any (marked *); the same at every frequency."""

    tone: float = 50e-3  # s *
    fibres: int = 400  # from each ear; the paper has one
    headroom: float = 6.0  # dB by which the ears' mean level is below the fibres' midpoint
    threshold_range: float = 24.0  # dB over which the fibres' thresholds are spread

    tau: float = 5e-3  # the LSO neuron's membrane, s
    threshold: float = 10e-3  # V
    refractory: float = 0.3e-3  # s
    excitation: float = 3.0  # V, if all the resources of all its synapses were active
    inhibition: float = 1.5  # V, likewise

    fitting_trials: int = 100  # for each angle *
    width: float = 3.0  # of a field, in standard deviations of its angle's LSO rate
    peak: float = 40.0  # Hz *

    answer: float = 0.5  # s for which the fields drive the output neurons
    output_tau: float = 20e-3  # s, of their membranes, their synapses and ReSuMe's trace
    target: float = 100.0  # Hz, of the supervisor's regular train
    learning_rate: float = 8e-7  # V s
    initial_weight: float = 4e-4  # V s: weights start uniform between 0 and this
    training_trials: int = 10  # for each angle *
    epochs: int = 15  # *

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value, most = getattr(self, name), _MOST.get(name, 1e6)
            if not (0 < value <= most or (name in _MAY_BE_ZERO and value == 0)):
                raise InputError(f"The lso's {name} is {value}. Give a positive one, to {most:g}.")
