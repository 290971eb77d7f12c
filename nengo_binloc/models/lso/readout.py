"""Train the lso network on a table of gains, save it, and classify tones with it."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage.archive import (
    UnsuitableModelError,
    from_json,
    read_archive,
    write_archive,
)
from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.backends.protocol import Backend
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.errors import InputError
from nengo_binloc.frontend.nerve import HIGHEST, LOWEST, NERVES, ToneResponse, get_nerve
from nengo_binloc.io.audio.recording import open_recording
from nengo_binloc.models.lso import stages
from nengo_binloc.models.lso.gains import GainTable
from nengo_binloc.models.lso.network import LSONetwork, Tuning
from nengo_binloc.models.lso.params import ANGLES, AZIMUTHS, DT, LSOParams
from nengo_binloc.models.lso.tones import level_difference
from nengo_binloc.spiking.trains import SpikeTrains

# Training and testing draw from separate streams, so no seed can give both the same spikes.
_TRAINING, _TESTING = 0, 1


@dataclass(frozen=True)
class ToneAnswer:
    """Where a tone came from.

    Attributes
    ----------
    azimuth
        Of the busiest output neuron, degrees; None if there was no tone, or none fired.
    level_difference
        Left minus right, dB; None if there was no tone.
    counts
        The spikes of each output neuron, by its azimuth.
    nerve
        The name of the nerve model.
    """

    azimuth: float | None
    level_difference: float | None
    counts: dict[float, int] = field(repr=False)
    nerve: str


@dataclass(frozen=True, eq=False)
class History:
    """How one half was trained. The rates are its LSO's, (trials, angles), Hz."""

    fitting_rates: np.ndarray
    training_rates: np.ndarray
    tunings: list[Tuning]  # before the first epoch, and after each


@dataclass(frozen=True, eq=False)
class LSOClassifier:
    """A network that finds a tone's azimuth from its interaural level difference (ILD).

    This is the model of the lateral superior olive (LSO) by Wall et al. (2012). One classifier
    serves one frequency, and chooses among 13 azimuths, every 10 degrees from -60 to 60. Its left
    half answers for 0 to 60 degrees, and its right half for -10 to -60. Make one with `train` or
    `load`. For broadband sounds, use a `Localizer`.

    Attributes
    ----------
    frequency
        The frequency that it was trained at, in Hz.
    gains
        The name of the `GainTable` that it was trained on.
    nerve
        The name of its model of the auditory nerve.
    seed
        The seed of its training.
    params
        The network's parameters.
    tunings
        What the ``"left"`` and the ``"right"`` half have learned: the ``centres`` and ``widths`` of
        the receptive fields in Hz, and the ``weights`` in volt-seconds, of shape (outputs, fields).
    history
        For each half, the LSO's ``fitting_rates`` and ``training_rates`` in Hz, of shape
        (trials, azimuths), and the ``tunings`` before the first epoch and after each. It is not
        saved.
    backend
        The simulator, as for `Localizer`.

    References
    ----------
    Wall, J. A., McDaid, L. J., Maguire, L. P. and McGinnity, T. M. (2012). Spiking neural network
    model of sound localisation using the interaural intensity difference. *IEEE Transactions on
    Neural Networks and Learning Systems* 23(4), 574-586.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("kemar")
    >>> params = binloc.LSOParams(fibres=100, fitting_trials=10, training_trials=5)
    >>> table = binloc.GainTable.from_head(head, frequencies=[5000])
    >>> lso = binloc.LSOClassifier.train(table, 5000, params, nerve="poisson")
    >>> answer = lso.classify(binloc.render(binloc.tone(5000, 0.1, 44100), head, azimuth=-20))
    >>> abs(answer.azimuth + 20) <= 10, answer.level_difference < 0
    (True, True)
    """

    frequency: float
    gains: str
    nerve: str
    seed: int
    params: LSOParams = field(repr=False)
    tunings: Mapping[str, Tuning] = field(repr=False)
    history: Mapping[str, History] = field(default_factory=dict, repr=False)
    backend: str | Backend = "native"

    @classmethod
    def train(
        cls,
        gains: GainTable | PathLike,
        frequency: float,
        params: LSOParams | None = None,
        *,
        nerve: str | None = None,
        seed: int = 0,
        backend: str | Backend = "native",
    ) -> "LSOClassifier":
        """Fit the receptive fields, and then train the output neurons with `ReSuMe`.

        Parameters
        ----------
        gains
            The gains of the head that will make the recordings: a table, or the path of one. It
            must hold the 13 azimuths.
        frequency
            The tone's frequency, in Hz.
        params
            The network's parameters; by default ``LSOParams()``.
        nerve
            The model of the auditory nerve, as for `AuditoryNerve`: ``"zilany-bruce"`` or
            ``"poisson"``. By default it is the first if the ``nerve`` extra is installed.
        seed
            The seed of the nerve's spikes and of the initial weights.
        backend
            The simulator, as for `Localizer`. With ``"loihi"``, the output neurons learn on the
            emulator. The LSO has facilitating synapses, which Loihi lacks, and runs on the host.

        Returns
        -------
        classifier :
            The trained classifier.
        """
        table = gains if isinstance(gains, GainTable) else GainTable.read(gains)
        table.at(AZIMUTHS, frequency)  # name all that is missing before any work
        name, params = get_nerve(nerve).name, params or LSOParams()
        blank = cls(float(frequency), table.name, name, seed, params, {}, backend=backend)
        rng = _stream(seed, _TRAINING)
        history = {
            side: blank._train_half(side, table.level_differences(angles, frequency), rng)
            for side, angles in ANGLES.items()
        }
        tunings = {side: half.tunings[-1] for side, half in history.items()}
        return replace(blank, tunings=tunings, history=history)

    def _train_half(self, side: str, differences: np.ndarray, rng: np.random.Generator) -> History:
        params, angles, backend = self.params, len(differences), get_backend(self.backend)
        trials = np.tile(differences, params.fitting_trials + params.training_trials)
        rates = stages.olive_rates(self.fibres(), trials, [side], params, rng, backend)
        fitting, training = np.split(rates.reshape(-1, angles), [params.fitting_trials])
        weights = rng.uniform(0, params.initial_weight, (angles, angles))
        start = Tuning(*stages.fit_fields(fitting, params), weights)
        tunings = stages.learn_weights(training, side, start, params, backend)
        return History(fitting, training, tunings)

    def fibres(self, frequency: float | None = None) -> ToneResponse:
        """Return the nerve's response to a tone of ``frequency`` Hz, by default the trained one.

        The result's ``spikes(levels, rng)`` draws a spike train for each level in dB SPL.
        """
        return tone_response(self.nerve, frequency or self.frequency, self.params.tone, self.seed)

    def olive_rates(
        self,
        differences: ArrayLike,
        sides: Sequence[str] = tuple(ANGLES),
        frequency: float | None = None,
        seed: int | Sequence[int] = 0,
    ) -> np.ndarray:
        """Simulate the nerve and the LSO neurons, in one trial for each ILD.

        Parameters
        ----------
        differences
            The ILD of each trial, left minus right, in dB.
        sides
            The halves to simulate, of ``"left"`` and ``"right"``.
        frequency
            The tone's frequency, in Hz; by default the trained one.
        seed
            The seed of the nerve's spikes. No seed repeats the spikes of the training.

        Returns
        -------
        rates :
            The LSO neurons' firing rates in Hz, of shape (trials, sides).
        """
        trials, rng = _trials(differences), _stream(seed, _TESTING)
        fibres, backend = self.fibres(frequency), get_backend(self.backend)
        return stages.olive_rates(fibres, trials, sides, self.params, rng, backend)

    def output_counts(self, rates: np.ndarray, side: str, epoch: int | None = None) -> np.ndarray:
        """Simulate one half's receptive fields and output neurons.

        Parameters
        ----------
        rates
            The firing rate of that half's LSO neuron in each trial, in Hz.
        side
            ``"left"`` or ``"right"``.
        epoch
            If given, the weights are those after so many epochs. This needs the ``history``.

        Returns
        -------
        counts :
            The output neurons' spike counts, of shape (trials, azimuths). The azimuths are 0 to 60
            degrees on the left, and -10 to -60 on the right.
        """
        tuning = self.tunings[side] if epoch is None else self.history[side].tunings[epoch]
        return stages.output_counts(rates, side, tuning, self.params, get_backend(self.backend))

    def respond(self, differences: ArrayLike, seed: int | Sequence[int] = 0) -> np.ndarray:
        """Simulate the whole network, in one trial for each ILD.

        Parameters
        ----------
        differences
            The ILD of each trial, left minus right, in dB.
        seed
            The seed of the nerve's spikes.

        Returns
        -------
        counts :
            The output neurons' spike counts, of shape (trials, 13), for the azimuths 0, 10, ... 60
            and then -10, -20, ... -60 degrees.
        """
        rates = self.olive_rates(differences, seed=seed)
        return np.hstack([self.output_counts(rates[:, i], side) for i, side in enumerate(ANGLES)])

    def classify(
        self,
        recording: PathLike | ArrayLike | Sound,
        rate: float | None = None,
        *,
        pair: Sequence[int] | None = None,
        seed: int = 0,
    ) -> ToneAnswer:
        """Find the azimuth of a tone of the trained frequency in a two-channel recording.

        The tone's ILD is measured, and the nerve is played a tone with that ILD, so the recording's
        level need not be calibrated.

        Parameters
        ----------
        recording
            A file, a `Sound`, or an array of shape (samples, 2).
        rate
            The sample rate of an array, in Hz.
        pair
            The left and the right channel of a recording that has more than two.
        seed
            The seed of the nerve's spikes.

        Returns
        -------
        answer :
            An object with these members.

            - ``azimuth``: that of the most active output neuron, in degrees; None if there was no
              tone, or no neuron fired.
            - ``level_difference``: the ILD, left minus right, in dB; None if there was no tone.
            - ``counts``: each output neuron's spike count, by its azimuth.
            - ``nerve``: the name of the model of the auditory nerve.

        Warns
        -----
        BinlocWarning
            If the recording holds no tone within 150 Hz of the trained frequency.
        """
        difference = level_difference(open_recording(recording, rate, pair), self.frequency)
        counts = np.zeros(len(AZIMUTHS), dtype=int)
        if difference is not None:
            counts = self.respond([difference], seed)[0]
        azimuth = float(busiest(counts, AZIMUTHS)) if counts.any() else None
        by_azimuth = dict(sorted(zip(AZIMUTHS.tolist(), counts.tolist(), strict=True)))
        return ToneAnswer(azimuth, difference, by_azimuth, self.nerve)

    def network(self, differences: ArrayLike, seed: int = 0) -> LSONetwork:
        """Build the trained network as a `nengo.Network`, to probe or to simulate yourself.

        Parameters
        ----------
        differences
            The ILD of each trial, left minus right, in dB. The trials run side by side.
        seed
            The seed of the nerve's spikes, which are drawn as in `respond`.

        Returns
        -------
        network :
            A network with frozen weights. Simulate it with ``dt=network.dt`` for
            ``network.duration`` seconds. For each side, ``network.olives[side].lso`` and
            ``network.layers[side].outputs`` are the Ensembles of the LSO and the output neurons.
        """
        rng = _stream(seed, _TESTING)
        spikes = stages.nerve_spikes(self.fibres(), _trials(differences), self.params, rng)
        return LSONetwork(SpikeTrains(spikes, DT), self.tunings, self.params)

    def save(self, path: PathLike) -> None:
        """Write the receptive fields, the weights and the parameters to the file ``path``."""
        header = {name: getattr(self, name) for name in ("frequency", "gains", "nerve", "seed")}
        arrays = {
            f"{side}.{name}": array
            for side, tuning in self.tunings.items()
            for name, array in asdict(tuning).items()
        }
        write_archive(path, {"model": "lso", **header, "params": asdict(self.params)}, arrays)

    @classmethod
    def load(cls, path: PathLike, backend: str | Backend = "native") -> "LSOClassifier":
        """Read the classifier that `save` wrote to ``path``, to be run on ``backend``.

        The model of the auditory nerve that it was trained with must be installed.
        """
        with read_archive(path) as (header, arrays):
            if header["model"] != "lso":
                raise UnsuitableModelError(
                    f"{path} holds a {header['model']} model, not an lso classifier. "
                    "Load it with Localizer.load."
                )
            frequency, nerve, seed = float(header["frequency"]), header["nerve"], header["seed"]
            if not LOWEST <= frequency <= HIGHEST or nerve not in NERVES or int(seed) < 0:
                raise ValueError("its frequency, nerve or seed is impossible")
            params = from_json(LSOParams, header["params"])
            tunings = {side: _tuning(arrays, side) for side in ANGLES}
            loaded = cls(frequency, str(header["gains"]), nerve, int(seed), params, tunings)
        get_nerve(nerve)
        return replace(loaded, backend=backend)


def busiest(counts: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
    """The azimuth of each trial's busiest neuron: the first if they tie, NaN if none fired."""
    return np.where(counts.any(axis=-1), azimuths[counts.argmax(axis=-1)], np.nan)


@functools.lru_cache(maxsize=16)
def tone_response(nerve: str, frequency: float, duration: float, seed: int) -> ToneResponse:
    """A nerve model's response at one frequency, kept because it takes seconds to compute."""
    return ToneResponse(get_nerve(nerve), frequency, duration, DT, seed)


def _stream(seed: int | Sequence[int], purpose: int) -> np.random.Generator:
    if np.min(seed) < 0:
        raise InputError(f"The seed {seed} is negative. Give 0 or more.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[purpose]))


def _trials(differences: ArrayLike) -> np.ndarray:
    trials = np.ravel(differences).astype(float)
    if not len(trials) or not np.isfinite(trials).all():
        raise InputError("The level differences are empty or not finite. Give one per trial, dB.")
    return trials


def _tuning(arrays: Mapping[str, np.ndarray], side: str) -> Tuning:
    centres, widths, weights = (arrays[f"{side}.{k}"] for k in ("centres", "widths", "weights"))
    n = len(ANGLES[side])
    if (centres.shape, widths.shape, weights.shape) != ((n,), (n,), (n, n)) or widths.min() <= 0:
        raise ValueError(f"its {side} half does not have {n} sound fields")
    return Tuning(centres, widths, weights)
