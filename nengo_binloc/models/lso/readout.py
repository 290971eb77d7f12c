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
from nengo_binloc.io.tables.gains import GainTable
from nengo_binloc.models.lso import stages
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
    """A trained lso network, which puts a tone of one frequency at one of 13 azimuths.

    Attributes
    ----------
    frequency
        That it was trained at, Hz.
    gains, nerve
        The names of the table and of the nerve model that it was trained with.
    tunings
        The fields and weights of the ``"left"`` and the ``"right"`` half.
    history
        Of each half's training; it is not saved.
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
        """Fit the receptive fields, then train the output neurons with ReSuMe.

        ``gains`` is a table, or the path of one. ``nerve`` is ``"zilany-bruce"`` or
        ``"poisson"``; by default the first, if the extra is installed.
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
        """Its nerve's response to a tone, by default at the frequency that it was trained at."""
        return tone_response(self.nerve, frequency or self.frequency, self.params.tone, self.seed)

    def olive_rates(
        self,
        differences: ArrayLike,
        sides: Sequence[str] = tuple(ANGLES),
        frequency: float | None = None,
        seed: int | Sequence[int] = 0,
    ) -> np.ndarray:
        """The (trials, sides) LSO rates, Hz, in a new trial at each level difference, dB."""
        trials, rng = _trials(differences), _stream(seed, _TESTING)
        fibres, backend = self.fibres(frequency), get_backend(self.backend)
        return stages.olive_rates(fibres, trials, sides, self.params, rng, backend)

    def output_counts(self, rates: np.ndarray, side: str, epoch: int | None = None) -> np.ndarray:
        """One half's (trials, angles) output spikes for its LSO's rates; or as after ``epoch``."""
        tuning = self.tunings[side] if epoch is None else self.history[side].tunings[epoch]
        return stages.output_counts(rates, side, tuning, self.params, get_backend(self.backend))

    def respond(self, differences: ArrayLike, seed: int | Sequence[int] = 0) -> np.ndarray:
        """The (trials, 13) output spikes, in the order of `AZIMUTHS`, for level differences."""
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
        """Find the direction of a tone of the trained frequency in a two-ear recording.

        The tone's level in each ear is measured, and the nerve hears a tone with that difference.
        """
        difference = level_difference(open_recording(recording, rate, pair), self.frequency)
        counts = np.zeros(len(AZIMUTHS), dtype=int)
        if difference is not None:
            counts = self.respond([difference], seed)[0]
        azimuth = float(busiest(counts, AZIMUTHS)) if counts.any() else None
        by_azimuth = dict(sorted(zip(AZIMUTHS.tolist(), counts.tolist(), strict=True)))
        return ToneAnswer(azimuth, difference, by_azimuth, self.nerve)

    def network(self, differences: ArrayLike, seed: int = 0) -> LSONetwork:
        """The whole network, with the nerve spikes that `respond` would draw for these trials."""
        rng = _stream(seed, _TESTING)
        spikes = stages.nerve_spikes(self.fibres(), _trials(differences), self.params, rng)
        return LSONetwork(SpikeTrains(spikes, DT), self.tunings, self.params)

    def save(self, path: PathLike) -> None:
        """Write the fields, the weights and the settings."""
        header = {name: getattr(self, name) for name in ("frequency", "gains", "nerve", "seed")}
        arrays = {
            f"{side}.{name}": array
            for side, tuning in self.tunings.items()
            for name, array in asdict(tuning).items()
        }
        write_archive(path, {"model": "lso", **header, "params": asdict(self.params)}, arrays)

    @classmethod
    def load(cls, path: PathLike, backend: str | Backend = "native") -> "LSOClassifier":
        """Read what `save` wrote. It needs the nerve model that it was trained with."""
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
