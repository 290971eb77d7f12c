"""The barn owl's nucleus laminaris, whose delay tuning grows by STDP (Fontaine and Brette, 2011).

    ears -> gammatone, cube root -> magnocellular fibres -> delays, STDP -> laminaris neurons

An ITD or a best delay is positive when the left ear leads.
"""

from dataclasses import dataclass, replace

import nengo
import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.errors import InputError
from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.frontend.haircell import compress
from nengo_binloc.models.laminaris.params import DEFAULTS, RATE, LaminarisParams
from nengo_binloc.spiking.circuits import through
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.neurons import CoincidenceDetector, NoisyLIF, population
from nengo_binloc.spiking.processes import Cochlea

_REFERENCE_PRESSURE = 20e-6  # Pa


@dataclass(frozen=True, eq=False)
class Afferents:
    """The synapses of laminaris neurons: one from each fibre at the neuron's frequency.

    ``frequencies`` are the (neurons,) characteristic frequencies, Hz. ``delays``, s, and
    ``weights``, V, are (neurons, 2, fibres), with the left ear first.
    """

    frequencies: np.ndarray
    delays: np.ndarray
    weights: np.ndarray

    def __post_init__(self) -> None:
        shape = self.delays.shape
        if len(shape) != 3 or shape[:2] != (len(self), 2) or self.weights.shape != shape:
            raise InputError(
                f"The delays are {shape} and the weights {self.weights.shape}; "
                f"both must be ({len(self)}, 2, fibres): a row for each frequency."
            )

    def __len__(self) -> int:
        return len(self.frequencies)

    @classmethod
    def draw(
        cls,
        frequencies: ArrayLike,
        params: LaminarisParams = DEFAULTS,
        *,
        envelope: bool = False,
        seed: int = 0,
    ) -> "Afferents":
        """One neuron for each of ``frequencies``, with uniformly random delays and weights.

        With ``envelope``, each side's weights lie under a Gaussian around a random delay, which
        gives the neuron a mild tuning to a random ITD.
        """
        frequencies = np.ravel(np.asarray(frequencies, dtype=float))
        if not len(frequencies):
            raise InputError("No frequencies were given. Give one for each laminaris neuron.")
        rng, shape = np.random.default_rng(seed), (len(frequencies), 2, params.fibres)
        delays = rng.integers(round(params.max_delay * RATE), size=shape, endpoint=True) / RATE
        weights = rng.uniform(0, params.max_weight, shape)
        if envelope:
            centres = rng.uniform(0, params.max_delay, (*shape[:2], 1))
            weights *= np.exp(-0.5 * ((delays - centres) / params.envelope_width) ** 2)
        return cls(frequencies, delays, weights)

    def subset(self, neurons: ArrayLike) -> "Afferents":
        """The neurons with these indices, which may repeat."""
        index = np.atleast_1d(neurons)
        return Afferents(self.frequencies[index], self.delays[index], self.weights[index])

    def hearing(self, itds: ArrayLike) -> "Afferents":
        """Neurons that each hear the sound with an ITD of their own added, s.

        To delay an ear's sound is to delay its fibres' spikes. So the ITD goes on the lagging
        side's axons, and neurons that hear different ITDs can still share their fibres.
        """
        lags = np.maximum(np.broadcast_to(itds, len(self))[:, None] * [-1, 1], 0)
        return replace(self, delays=self.delays + lags[:, :, None])


class Laminaris(nengo.Network):
    """Laminaris neurons and their fibres. Simulate it with ``dt=network.dt``.

    Neurons with one characteristic frequency share their fibres. Without ``learn``, the weights
    are frozen and there is no rule.

    Attributes
    ----------
    ears
        The Node to connect a (left, right) sound to, with ``synapse=None``. White noise with a
        standard deviation of 1 is heard at ``params.level`` in every channel.
    fibres
        The magnocellular neurons, by ear, then rising frequency, then fibre.
    cells
        The laminaris neurons.
    synapses
        The connection between them. Its weights are those of ``afferents``, flattened.
    """

    rate = RATE
    dt = 1 / RATE

    def __init__(
        self,
        afferents: Afferents,
        params: LaminarisParams = DEFAULTS,
        *,
        learn: bool = True,
        label: str = "laminaris",
        seed: int | None = 0,
    ) -> None:
        super().__init__(label=label, seed=seed)
        frequencies, channel = np.unique(afferents.frequencies, return_inverse=True)
        per_ear = afferents.delays.shape[2]
        index = np.arange(2 * len(frequencies) * per_ear).reshape(2, -1, per_ear)
        with self:
            self.ears = nengo.Node(size_in=2, label="ears")
            cochlea = through(self.ears, Cochlea(frequencies, RATE, compress=True), "cochlea")

            self.fibres = population(index.size, _fibre(params), "magnocellularis")
            nerve = DelayedSparse(
                (index.size, cochlea.size_out),
                pre=index // per_ear,
                post=index,
                weights=np.outer(_drive(frequencies, params), _sensitivities(per_ear, params)),
            )
            nengo.Connection(cochlea, self.fibres.neurons, transform=nerve, synapse=None)

            detector = CoincidenceDetector(
                params.tau, params.threshold, refractory=params.refractory, noise=params.noise
            )
            self.cells = population(len(afferents), detector, "laminaris")
            axons = DelayedSparse(
                (len(afferents), index.size),
                pre=index.swapaxes(0, 1)[channel],
                post=np.arange(len(afferents))[:, None, None],
                weights=afferents.weights,
                delays=afferents.delays,
            )
            self.synapses = nengo.Connection(
                self.fibres.neurons,
                self.cells.neurons,
                transform=axons,
                synapse=None,
                learning_rule_type=params.rule() if learn else None,
            )


def noise_in_band(frequencies: ArrayLike) -> np.ndarray:
    """The RMS that each channel passes of white noise with a standard deviation of 1."""
    return np.sqrt(erb(frequencies) / (RATE / 2))


def _drive(frequencies: np.ndarray, params: LaminarisParams) -> np.ndarray:
    # Compression is a power law, so the gain that sets the level can follow it.
    pressure = _REFERENCE_PRESSURE * 10 ** (params.level / 20)
    return params.drive * compress(pressure / noise_in_band(frequencies))


def _sensitivities(fibres: int, params: LaminarisParams) -> np.ndarray:
    decibels = params.fibre_spread * ((np.arange(fibres) + 0.5) / fibres - 0.5)
    return compress(10 ** (decibels / 20))


def _fibre(params: LaminarisParams) -> NoisyLIF:
    # Fibres that all began at one voltage would open with a volley.
    start = nengo.dists.Uniform(params.fibre_reset, params.fibre_threshold)
    return NoisyLIF(
        params.fibre_tau,
        params.fibre_threshold,
        params.fibre_reset,
        params.fibre_refractory,
        params.fibre_noise,
        initial_state={"voltage": start},
    )
