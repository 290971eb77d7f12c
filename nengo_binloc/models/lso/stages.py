"""Running the lso network in two stages, which meet at the LSO's spike count.

The brainstem needs a fine step for 50 ms, and the output layers a coarse one for ten times as
long. Apart, each runs many trials at once, and an epoch need not repeat the brainstem's work.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import nengo
import numpy as np

from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.backends.protocol import Backend
from nengo_binloc.frontend.nerve import ToneResponse
from nengo_binloc.models.lso.network import Olive, OutputLayers, Tuning
from nengo_binloc.models.lso.params import DT, LSOParams
from nengo_binloc.spiking.circuits import through
from nengo_binloc.spiking.processes import SoundSource, SpikeCounter
from nengo_binloc.spiking.timing import every
from nengo_binloc.spiking.trains import SpikeTrains

_OUTPUT_DT = 1e-3  # s
_PAUSE = 0.1  # s between training trials, in which the synapses and traces fade
_FIBRES_AT_ONCE = 20_000  # from each ear


def nerve_spikes(
    tone: ToneResponse, differences: np.ndarray, params: LSOParams, rng: np.random.Generator
) -> np.ndarray:
    """Fresh (steps, ears x trials x fibres) spikes, for a trial at each level difference, dB.

    The ears' mean level is always the same, so that the sound's own level need not be known.
    """
    thresholds = params.threshold_range * ((np.arange(params.fibres) + 0.5) / params.fibres - 0.5)
    ears = tone.midpoint - params.headroom + np.multiply.outer([0.5, -0.5], differences)
    return tone.spikes(ears[..., None] - thresholds, rng)


def olive_rates(
    tone: ToneResponse,
    differences: np.ndarray,
    sides: Sequence[str],
    params: LSOParams,
    rng: np.random.Generator,
    backend: Backend,
) -> np.ndarray:
    """The (trials, sides) rates of the LSO neurons in Hz, for a trial at each level difference."""
    if backend.name == "loihi":  # which has no facilitating synapses
        backend = NativeBackend()
    counts, batch = [], max(1, _FIBRES_AT_ONCE // params.fibres)
    for first in range(0, len(differences), batch):
        spikes = nerve_spikes(tone, differences[first : first + batch], params, rng)
        with nengo.Network(seed=0) as network:
            nerve = nengo.Node(SpikeTrains(spikes, DT))
            olives = [Olive(nerve, side, params).lso for side in sides]
        counts.append(np.column_stack(_count(network, olives, params.tone, DT, backend)))
    return np.concatenate(counts) / params.tone


def output_counts(
    rates: np.ndarray, side: str, tuning: Tuning, params: LSOParams, backend: Backend
) -> np.ndarray:
    """The (trials, angles) spike counts of one side's output neurons, given its LSO's rates."""
    # These layers have no noise, so trials with the same rate would only repeat each other.
    distinct, trial = np.unique(rates, return_inverse=True)
    with nengo.Network(seed=0) as network:
        layers = OutputLayers(nengo.Node(distinct), side, tuning, params)
    (counts,) = _count(network, [layers.outputs], params.answer, _OUTPUT_DT, backend)
    return counts.reshape(len(distinct), -1)[trial]


def _count(
    network: nengo.Network, ensembles: Sequence[Any], duration: float, dt: float, backend: Backend
) -> list[np.ndarray]:
    probes = []
    with network:
        for ensemble in ensembles:
            counter = SpikeCounter(ensemble.n_neurons, duration)
            node = through(ensemble.neurons, counter, f"{ensemble.label} counts")
            probes.append(nengo.Probe(node, sample_every=counter.period(dt)))
    with backend.simulator(network, dt) as sim:
        sim.run_steps(counter.steps(dt))
    return [sim.data[probe][-1].astype(int) for probe in probes]


def fit_fields(rates: np.ndarray, params: LSOParams) -> tuple[np.ndarray, np.ndarray]:
    """The centres and widths, Hz, of a field for each column of (trials, angles) LSO rates."""
    centres = rates.mean(axis=0)
    distances = np.abs(centres[:, None] - centres) + np.diag(np.full(len(centres), np.inf))
    # Reaching half way to the nearest field at half height leaves no rate between them unheard;
    # and no field is narrower than one spike in the count.
    halfway = distances.min(axis=1) / 2 / np.sqrt(np.log(2))
    spread = params.width * rates.std(axis=0)
    return centres, np.maximum(np.maximum(spread, halfway), 1 / params.tone)


def learn_weights(
    rates: np.ndarray, side: str, start: Tuning, params: LSOParams, backend: Backend
) -> list[Tuning]:
    """The tuning at the start and after each epoch of ReSuMe on (trials, angles) LSO rates."""
    if not params.epochs:
        return [start]
    answer, pause = round(params.answer / _OUTPUT_DT), round(_PAUSE / _OUTPUT_DT)
    shown = np.pad(
        np.repeat(rates.reshape(-1, 1), answer, 1), [(0, 0), (0, pause)], constant_values=-1
    )
    beats = np.diff(np.floor(np.arange(answer + 1) * params.target * _OUTPUT_DT + 1e-9)) > 0
    one_round = np.kron(np.eye(rates.shape[1]), np.pad(beats, (0, pause))[:, None])
    with nengo.Network(seed=0) as network:
        source = nengo.Node(SoundSource(shown.ravel(), 1 / _OUTPUT_DT, loop=True))
        connection = OutputLayers(source, side, start, params, learning=True).connection
        supervisor = nengo.Node(SpikeTrains(one_round, _OUTPUT_DT, loop=True))
        nengo.Connection(supervisor, connection.learning_rule, synapse=None)
        probe = nengo.Probe(connection, "weights", sample_every=every(shown.size, _OUTPUT_DT))
    with backend.simulator(network, _OUTPUT_DT) as sim:
        sim.run_steps(params.epochs * shown.size)
    learned = sim.data[probe].reshape(-1, *start.weights.shape)
    return [start, *(replace(start, weights=weights) for weights in learned)]
