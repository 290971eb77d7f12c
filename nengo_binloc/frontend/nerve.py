"""Auditory nerve fibres: Zilany and Bruce's cat, and a simple one that needs no extra."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.errors import InputError, MissingExtraError
from nengo_binloc.frontend.gammatone import GammatoneBank

RATE = 100_000  # Hz, of the sound that a fibre hears
LOWEST, HIGHEST = 125.0, 40_000.0  # Hz: the cat model's characteristic frequencies
DEAD_TIME = 1e-3  # s: stands for the absolute and the relative refractory period together

_PASCAL = 20e-6  # 0 dB SPL
_RAMP = 2.5e-3  # s, at the start of a tone
_RECOVERY = 50e-3  # s of silence between the repeats of a sound
_HISTOGRAM = 10.0  # s of such repeats
_LEVELS = np.arange(-6.0, 79.0, 6.0)  # dB SPL at which a model is run
_FINE = 0.1  # dB between the levels that are interpolated from those


class Nerve(ABC):
    """A model of fibres with a spontaneous rate of a few spikes a second.

    ``pressure`` is mono, in Pa at `RATE`; ``frequency`` is the characteristic frequency, Hz.
    """

    name: ClassVar[str]

    @abstractmethod
    def firing_rate(self, pressure: ArrayLike, frequency: float, seed: int = 0) -> np.ndarray:
        """A fibre's mean spikes a second, at each sample."""

    def spikes(
        self, pressure: ArrayLike, frequency: float, fibres: int, dt: float, seed: int = 0
    ) -> np.ndarray:
        """Booleans of shape (steps of ``dt`` seconds, fibres); the fibres are independent."""
        generator = SpikeGenerator(self.firing_rate(pressure, frequency, seed), dt)
        return generator.draw(np.zeros(fibres, dtype=int), np.random.default_rng(seed))


def _checked(pressure: ArrayLike, frequency: float) -> np.ndarray:
    sound = np.asarray(pressure, dtype=float)
    if sound.ndim != 1 or len(sound) < RATE // 1000 or not np.isfinite(sound).all():
        raise InputError("A nerve fibre needs at least 1 ms of finite, mono samples.")
    if not LOWEST <= frequency <= HIGHEST:
        raise InputError(
            f"No nerve fibre is tuned to {frequency:g} Hz. "
            f"Choose a frequency from {LOWEST:g} to {HIGHEST:g} Hz."
        )
    return sound


def _steps(samples: int, dt: float) -> int:
    if not 1 / RATE <= dt <= DEAD_TIME:
        raise InputError(f"Nerve spikes cannot be drawn at dt = {dt:g} s. Use 1e-5 to 1e-3.")
    return int(samples / RATE / dt + 1e-6)


class ZilanyBruce(Nerve):
    """The cat's periphery of Zilany and Bruce, in the 2018 version that brucezilany implements."""

    name = "zilany-bruce"
    spontaneous = 4.0  # Hz

    def __init__(self) -> None:
        try:
            import brucezilany  # noqa: F401
        except ImportError as error:
            raise MissingExtraError.needed_by("The Zilany-Bruce nerve", "nerve") from error

    def firing_rate(self, pressure: ArrayLike, frequency: float, seed: int = 0) -> np.ndarray:
        """The histogram of the model's spikes over about 10 s of repeats of the sound."""
        # The model's own estimate of its rate misses the onset, and fails where it phase-locks.
        sound = _checked(pressure, frequency)
        repeats = math.ceil(_HISTOGRAM / (len(sound) / RATE + _RECOVERY))
        return next(self._histograms(sound, frequency, repeats, [seed])) * (RATE / repeats)

    def spikes(
        self, pressure: ArrayLike, frequency: float, fibres: int, dt: float, seed: int = 0
    ) -> np.ndarray:
        """The model's own spikes, one run of its synapse for each fibre."""
        sound = _checked(pressure, frequency)
        spikes = np.zeros((_steps(len(sound), dt), fibres), dtype=bool)
        seeds = np.random.SeedSequence(seed).generate_state(fibres).tolist()
        for fibre, histogram in enumerate(self._histograms(sound, frequency, 1, seeds)):
            steps = (np.flatnonzero(histogram) / RATE / dt + 1e-6).astype(int)
            spikes[steps[steps < len(spikes)], fibre] = True
        return spikes

    def _histograms(
        self, sound: np.ndarray, frequency: float, repeats: int, seeds: list[int]
    ) -> Iterator[np.ndarray]:
        """For each seed, the spikes at each sample, summed over the repeats."""
        import brucezilany as model

        # The binding converts lists much faster than arrays.
        stimulus = model.stimulus.Stimulus(sound.tolist(), RATE, len(sound) / RATE + _RECOVERY)
        potential = model.inner_hair_cell(stimulus, frequency, repeats, species=model.CAT).tolist()
        drive = model.map_to_synapse(potential, self.spontaneous, frequency, 1 / RATE).tolist()
        for seed in seeds:
            output = model.synapse(
                drive,
                frequency,
                repeats,
                stimulus.n_simulation_timesteps,
                # The synapse's slow noise would not average out over the repeats of one fibre.
                noise=model.RANDOM if repeats == 1 else model.ONES,
                spontaneous_firing_rate=self.spontaneous,
                calculate_stats=False,
                rng=model.RandomGenerator(seed % 2**31),
            )
            yield np.asarray(output.psth)[: len(sound)]


class PoissonFibre(Nerve):
    """A gammatone filter whose envelope sets the rate by a sigmoid.

    It neither adapts nor locks to the phase. Its range is about that of `ZilanyBruce`.
    """

    name = "poisson"
    spontaneous, saturated = 4.0, 240.0  # Hz
    midpoint = 25.0  # dB SPL
    spread = 5.0  # dB for each factor of e at the foot of the sigmoid

    def firing_rate(self, pressure: ArrayLike, frequency: float, seed: int = 0) -> np.ndarray:
        from scipy.signal import hilbert

        sound = _checked(pressure, frequency)
        band = GammatoneBank([frequency], RATE, inputs=1).process(sound[:, None])[:, 0]
        envelope = np.abs(hilbert(band, 2 * len(band)))[: len(band)] / math.sqrt(2)
        level = 20 * np.log10(envelope / _PASCAL + 1e-9)
        driven = 1 / (1 + np.exp((self.midpoint - level) / self.spread))
        return self.spontaneous + (self.saturated - self.spontaneous) * driven


NERVES: dict[str, type[Nerve]] = {ZilanyBruce.name: ZilanyBruce, PoissonFibre.name: PoissonFibre}


def get_nerve(name: str | None = None) -> Nerve:
    """``"zilany-bruce"`` or ``"poisson"``; by default the first, if the extra is installed."""
    if name is None:
        try:
            return ZilanyBruce()
        except MissingExtraError:
            return PoissonFibre()
    if name not in NERVES:
        raise InputError(f"There is no nerve called {name!r}. Choose from: {', '.join(NERVES)}.")
    return NERVES[name]()


class SpikeGenerator:
    """Poisson spikes with a dead time, whose mean follows one of ``rates``, (rows, samples).

    The rates are at `RATE`; the spikes are in steps of ``dt`` seconds.
    """

    def __init__(self, rates: ArrayLike, dt: float) -> None:
        rows = np.atleast_2d(rates)
        self.steps, self._dead = _steps(rows.shape[1], dt), round(DEAD_TIME / dt)
        edges = np.rint(np.arange(self.steps + 1) * dt * RATE).astype(int)
        expected = _running_total(rows)[:, edges] / RATE
        # Only the fibres that have not just fired can fire, so they must do so more readily.
        recent = expected[:, :-1] - expected[:, np.maximum(np.arange(self.steps) - self._dead, 0)]
        chance = np.clip(np.diff(expected) / np.maximum(1 - recent, 0.05), 0, 0.99)
        # One rising sequence over all rows lets a single search serve every fibre.
        self._hazard = _running_total(-np.log1p(-chance).reshape(1, -1))[0]

    def draw(self, rows: ArrayLike, rng: np.random.Generator) -> np.ndarray:
        """Booleans of shape (steps, fibres): an independent fibre for each entry of ``rows``."""
        first = np.ravel(rows) * self.steps
        spikes = np.zeros((self.steps, len(first)), dtype=bool)
        fibres, ready = np.arange(len(first)), first
        while len(fibres):
            due = self._hazard[ready] + rng.standard_exponential(len(fibres))
            step = np.searchsorted(self._hazard, due, side="right") - 1 - first[fibres]
            fired = step < self.steps
            fibres, step = fibres[fired], step[fired]
            spikes[step, fibres] = True
            ready = first[fibres] + np.minimum(step + 1 + self._dead, self.steps)
        return spikes


def _running_total(rows: np.ndarray) -> np.ndarray:
    return np.pad(np.cumsum(rows, axis=1), [(0, 0), (1, 0)])


def tone_burst(frequency: float, level: float, duration: float) -> np.ndarray:
    """The pressure, Pa at `RATE`, of a tone of ``level`` dB SPL with a ramped onset."""
    t = np.arange(round(duration * RATE)) / RATE
    amplitude = math.sqrt(2) * _PASCAL * 10 ** (level / 20)
    return amplitude * np.minimum(t / _RAMP, 1) * np.sin(2 * np.pi * frequency * t)


class ToneResponse:
    """Fibres that hear a tone at their characteristic frequency, at any level.

    The model gives its firing rate once for each of a ladder of levels. Spike trains are then
    drawn from those rates, each one afresh, at a thousandth of the cost of running the model.

    Attributes
    ----------
    midpoint
        The level at which a fibre is half way to saturation, dB SPL.
    """

    def __init__(
        self, nerve: Nerve, frequency: float, duration: float, dt: float, seed: int = 0
    ) -> None:
        from scipy.interpolate import make_interp_spline

        tones = (tone_burst(frequency, level, duration) for level in _LEVELS)
        rates = np.array([nerve.firing_rate(tone, frequency, seed) for tone in tones])
        self._levels = np.linspace(_LEVELS[0], _LEVELS[-1], round(np.ptp(_LEVELS) / _FINE) + 1)
        rates = make_interp_spline(_LEVELS, rates, k=1)(self._levels)
        means = rates.mean(axis=1)
        self.midpoint = float(self._levels[np.argmax(means >= (means[0] + means.max()) / 2)])
        self._generator = SpikeGenerator(rates, dt)

    def spikes(self, levels: ArrayLike, rng: np.random.Generator) -> np.ndarray:
        """Booleans of shape (steps, fibres), for one fibre at each of ``levels``, dB SPL."""
        rows = np.rint((np.asarray(levels) - self._levels[0]) / _FINE)
        return self._generator.draw(np.clip(rows, 0, len(self._levels) - 1).astype(int), rng)
