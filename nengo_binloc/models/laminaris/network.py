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
from nengo_binloc.spiking.hearing import HearingNetwork
from nengo_binloc.spiking.neurons import CoincidenceDetector, NoisyLIF, population
from nengo_binloc.spiking.processes import Cochlea

_REFERENCE_PRESSURE = 20e-6  # Pa


@dataclass(frozen=True, eq=False)
class Afferents:
    """The input synapses of laminaris neurons: an axonal delay and a weight for each fibre.

    Start with `draw`, let `develop` change the weights, and test them with `measure_tuning`.
    ``len(afferents)`` is the number of laminaris neurons.

    Parameters
    ----------
    frequencies
        Each neuron's characteristic frequency, in Hz, of shape (neurons,).
    delays
        The axonal delays, in seconds, of shape (neurons, 2, fibres), with the left ear first.
    weights
        The rise in the neuron's voltage for a spike at each synapse, in volts, of the same shape.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> afferents = binloc.Afferents.draw([2000, 4000, 6000], seed=1)
    >>> afferents.weights.shape
    (3, 2, 250)
    >>> afferents.subset([0, 2]).frequencies.tolist()
    [2000.0, 6000.0]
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
        """Draw the synapses of untrained neurons, with uniformly random delays and weights.

        Parameters
        ----------
        frequencies
            The characteristic frequency of each neuron, in Hz.
        params
            The number of fibres, and the ranges of the delays and weights; by default
            ``LaminarisParams()``.
        envelope
            Whether to multiply each side's weights by a Gaussian around a random delay. That gives
            the neuron a mild tuning to a random interaural time difference (ITD).
        seed
            The seed of the delays and weights.

        Returns
        -------
        afferents :
            The synapses of one neuron for each frequency.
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
        """Return the synapses of the ``neurons`` with these indices, which may repeat."""
        index = np.atleast_1d(neurons)
        return Afferents(self.frequencies[index], self.delays[index], self.weights[index])

    def hearing(self, itds: ArrayLike) -> "Afferents":
        """Return the synapses with ``itds``, in seconds, added to the delays of the lagging ear.

        Give one ITD for all neurons or one for each; it is positive when the left ear leads.
        Delaying an ear's axons is the same as delaying its sound, so neurons that hear different
        ITDs can still share their fibres.
        """
        lags = np.maximum(np.broadcast_to(itds, len(self))[:, None] * [-1, 1], 0)
        return replace(self, delays=self.delays + lags[:, :, None])


class Laminaris(nengo.Network):
    """The barn owl's nucleus laminaris, whose neurons learn their best delays by STDP.

    Each ear's sound passes through a gammatone filter, rectification and cube-root compression to
    noisy integrate-and-fire fibres. These reach the laminaris neurons, which detect coincidences,
    through axons with different delays. Neurons with the same characteristic frequency share their
    fibres.

    `develop` and `measure_tuning` build and run this network for you. Use it directly to probe its
    spikes or weights, and simulate it with ``dt=network.dt``.

    Parameters
    ----------
    afferents
        The neurons' frequencies, delays and initial weights.
    params
        The parameters of the neurons and of STDP; by default ``LaminarisParams()``.
    learn
        Whether the synapses have the STDP rule. If false, the weights are frozen.
    label
        The network's name, as for any `nengo.Network`.
    seed
        The seed of the neurons' noise and initial voltages.

    Attributes
    ----------
    ears
        The Node to connect a (left, right) sound to, with ``synapse=None``. White noise with a
        standard deviation of 1 is heard at ``params.level`` in every channel.
    fibres
        The Ensemble of magnocellular neurons, ordered by ear, then by rising frequency, then by
        fibre.
    cells
        The Ensemble of laminaris neurons.
    synapses
        The Connection between the two. Its weights are those of ``afferents``, flattened.
    rate
        The sample rate of the sound, 200 kHz.
    dt
        The time step in seconds, which is the paper's 5 µs.

    References
    ----------
    Fontaine, B. and Brette, R. (2011). Neural development of binaural tuning through Hebbian
    learning predicts frequency-dependent best delays. *Journal of Neuroscience* 31, 11692.

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> [noise] = binloc.binaural_noise(0.05, correlated=True)
    >>> with binloc.Laminaris(binloc.Afferents.draw([4000]), learn=False) as network:
    ...     sound = nengo.Node(binloc.SoundSource(noise, network.rate))
    ...     _ = nengo.Connection(sound, network.ears, synapse=None)
    ...     probe = nengo.Probe(network.cells.neurons)
    >>> with binloc.Simulator(network, dt=network.dt, progress_bar=False) as sim:
    ...     sim.run(0.05)
    >>> sim.data[probe].shape, bool(sim.data[probe].any())
    ((10000, 1), True)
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


def learning_on_loihi(neurons: int) -> HearingNetwork:
    """Neurons from 2 to 8 kHz, with the longest refractory period that Loihi has."""
    params = replace(LaminarisParams.periodic(), refractory=62 / RATE)
    afferents = Afferents.draw(np.geomspace(2000, 8000, neurons), params)
    with HearingNetwork("owl", frame=RATE // 100, rate=RATE) as network:
        owl = Laminaris(afferents, params)
        nengo.Connection(network.ears, owl.ears)
        network.count("laminaris", owl.cells)
    return network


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
