"""Wall et al. (2012), Figure 1: a lateral superior olive that tells azimuth from level.

Each half is ``nerve -> (MNTB) -> LSO -> receptive fields -> output neurons``. Every part takes
a number of ``trials``, which it runs side by side as independent copies.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import nengo
import numpy as np

from nengo_binloc.models.lso.params import DT, LSOParams
from nengo_binloc.spiking.circuits import one_to_one, through
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.learning import ReSuMe
from nengo_binloc.spiking.neurons import CoincidenceDetector, NoisyLIF, population
from nengo_binloc.spiking.receptive_fields import HeldRate, ReceptiveFields
from nengo_binloc.spiking.synapses import TsodyksMarkram

_RELAY = CoincidenceDetector(tau=0, threshold=0.5, noise=0)  # a spike out for each spike in


@dataclass(frozen=True, eq=False)
class Tuning:
    """What one half has learned: its fields in Hz, and (outputs, fields) weights in V s."""

    centres: np.ndarray
    widths: np.ndarray
    weights: np.ndarray


class Olive(nengo.Network):
    """One side's MNTB and LSO, which subtract the far ear's spikes from the near ear's.

    ``nerve`` gives the spikes in the order (ears, trials, fibres), the left ear first.

    Attributes
    ----------
    mntb
        An inhibitory neuron for each fibre of the far ear.
    lso
        One neuron for each trial.
    """

    def __init__(self, nerve: nengo.Node, side: str, params: LSOParams) -> None:
        super().__init__(label=f"{side} olive")
        size = nerve.size_out // 2
        near, far = (nerve[:size], nerve[size:])[:: 1 if side == "left" else -1]
        neuron = NoisyLIF(params.tau, params.threshold, refractory=params.refractory, noise=0)
        with self:
            self.mntb = one_to_one(far, _RELAY, f"{side} MNTB")
            self.lso = population(size // params.fibres, neuron, f"{side} LSO")
            currents = nengo.Node(size_in=size, label=f"{side} synapses")
            nengo.Connection(near, currents, synapse=TsodyksMarkram(strength=params.excitation))
            inhibitory = TsodyksMarkram(strength=-params.inhibition)
            nengo.Connection(self.mntb.neurons, currents, synapse=inhibitory)
            fibre, shape = np.arange(size), (self.lso.n_neurons, size)
            mean = DelayedSparse(shape, fibre, fibre // params.fibres, 1 / params.fibres)
            nengo.Connection(currents, self.lso.neurons, transform=mean, synapse=None)


class OutputLayers(nengo.Network):
    """One side's receptive fields and output neurons. ``rates`` gives each trial's LSO rate, Hz.

    Attributes
    ----------
    fields, outputs
        A neuron for each angle of the first trial, then of the next.
    connection
        Between the two. If ``learning``, the desired spikes go to its ``learning_rule``.
    """

    def __init__(
        self,
        rates: nengo.Node,
        side: str,
        tuning: Tuning,
        params: LSOParams,
        learning: bool = False,
    ) -> None:
        super().__init__(label=f"{side} output layers")
        process = ReceptiveFields(tuning.centres, tuning.widths, params.peak, rates.size_out)
        index = np.arange(process.default_size_out).reshape(rates.size_out, -1)
        wiring = DelayedSparse((index.size,) * 2, index[:, None], index[..., None], tuning.weights)
        neuron = NoisyLIF(params.output_tau, params.threshold, refractory=1e-3, noise=0)
        rule = ReSuMe(params.learning_rate, params.output_tau)
        with self:
            trains = through(rates, process, f"{side} receptive fields")
            self.fields = one_to_one(trains, _RELAY, f"{side} field neurons")
            self.outputs = population(index.size, neuron, f"{side} outputs")
            self.connection = nengo.Connection(
                self.fields.neurons,
                self.outputs.neurons,
                transform=wiring,
                synapse=params.output_tau,
                learning_rule_type=rule if learning else None,
            )


class LSONetwork(nengo.Network):
    """Both halves with frozen weights, from the nerve to the outputs. Simulate it with ``dt``.

    ``nerve`` is a process that gives spikes in the order (ears, trials, fibres). They are heard
    for the length of the tone, and then the output neurons answer.

    Attributes
    ----------
    olives, layers
        Each side's `Olive` and `OutputLayers`.
    duration
        Of the tone and the answer together, s.
    """

    dt = DT

    def __init__(
        self, nerve: nengo.Process, tunings: Mapping[str, Tuning], params: LSOParams
    ) -> None:
        super().__init__(label="lso", seed=0)
        self.duration = params.tone + params.answer
        self.olives: dict[str, Olive] = {}
        self.layers: dict[str, OutputLayers] = {}
        with self:
            self.nerve = nengo.Node(nerve, label="auditory nerve")
            for side, tuning in tunings.items():
                olive = self.olives[side] = Olive(self.nerve, side, params)
                counter = HeldRate(olive.lso.n_neurons, params.tone, params.answer)
                rates = through(olive.lso.neurons, counter, f"{side} LSO rate")
                self.layers[side] = OutputLayers(rates, side, tuning, params)
