"""Experiments on laminaris neurons: rear them on a sound, then measure their tuning to ITD."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import nengo
import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.resampler import Resampler
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.backends.protocol import Backend
from nengo_binloc.backends.registry import get_backend
from nengo_binloc.backends.split import learned_weights
from nengo_binloc.errors import InputError
from nengo_binloc.frontend.gammatone import GammatoneBank
from nengo_binloc.models.laminaris.network import Afferents, Laminaris, noise_in_band
from nengo_binloc.models.laminaris.params import DEFAULTS, RATE, LaminarisParams
from nengo_binloc.spiking.circuits import through
from nengo_binloc.spiking.processes import SoundStream, SpikeCounter

_BLOCK = 2**16  # samples
_ITD_STEP = 15e-6  # s: eight points to a period at 8 kHz
_SMOOTHING = 1 / 16  # of a period
_MOST_COPIES = 2000  # neurons in one measuring network: a million synapses
_TOTALS = np.geomspace(4, 64, 25)  # sums of weights, in thresholds: from silence to saturation
_TRIAL = 0.3  # s of noise in which each of those is tried


@dataclass(frozen=True, eq=False)
class Tuning:
    """The (neurons, ITDs) firing ``rates``, Hz, of neurons at ``frequencies``; ``itds`` in s."""

    frequencies: np.ndarray
    itds: np.ndarray
    rates: np.ndarray

    @property
    def best_delays(self) -> np.ndarray:
        """The ITD of each curve's highest peak, anywhere in the range, s; NaN if it is flat.

        The curve is smoothed over a sixteenth of a period, and interpolated.
        """
        from scipy.interpolate import CubicSpline
        from scipy.ndimage import gaussian_filter1d

        widths = _SMOOTHING / (self.frequencies * (self.itds[1] - self.itds[0]))
        smooth = [gaussian_filter1d(*pair) for pair in zip(self.rates, widths, strict=True)]
        fine = np.linspace(self.itds[0], self.itds[-1], 16 * len(self.itds))
        peaks = fine[CubicSpline(self.itds, smooth, axis=1)(fine).argmax(axis=1)]
        return np.where(np.ptp(self.rates, axis=1) > 0, peaks, np.nan)


def inside_pi_limit(delays: ArrayLike, frequencies: ArrayLike) -> np.ndarray:
    """Whether each delay is within half a period of zero. NaN is not."""
    return np.abs(delays) * np.asarray(frequencies) <= 0.5


def binaural_noise(duration: float, *, correlated: bool, seed: int = 0) -> Iterator[np.ndarray]:
    """Generate white noise for `develop` or for a `Laminaris` network, in blocks.

    Parameters
    ----------
    duration
        The total length, in seconds.
    correlated
        Whether both ears get the same noise (an interaural coherence of 1) or independent noises (a
        coherence of 0).
    seed
        The seed of the noise.

    Yields
    ------
    block :
        Up to 65,536 samples at 200 kHz, of shape (samples, 2), with a standard deviation of 1. The
        array is read-only.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> [block.shape for block in binloc.binaural_noise(0.5, correlated=False)]
    [(65536, 2), (34464, 2)]
    """
    rng, steps = np.random.default_rng(seed), _steps(duration)
    for start in range(0, steps, _BLOCK):
        size = min(_BLOCK, steps - start)
        noise = rng.standard_normal((size, 1 if correlated else 2), dtype=np.float32)
        yield np.broadcast_to(noise, (size, 2))


def looped_recording(sound: Sound, duration: float, frequency: float) -> Iterator[np.ndarray]:
    """Blocks of a stereo ``sound``, repeated, and as loud at ``frequency`` as `binaural_noise`."""
    gain = noise_in_band(frequency) / band_level(sound, frequency)
    resampler, remaining = Resampler(sound.rate, RATE, 2), _steps(duration)
    while True:
        for start in range(0, len(sound.samples), _BLOCK):
            block = resampler.process(sound.samples[start : start + _BLOCK])[:remaining]
            yield gain * block
            remaining -= len(block)
            if not remaining:
                return


def band_level(sound: Sound, frequency: float) -> float:
    """The RMS of a stereo ``sound`` in the channel at ``frequency``, if neurons can grow on it."""
    name, channels = sound.name or "The sound", sound.samples.shape[1]
    if channels != 2:
        raise InputError(f"{name} has {channels} channel(s); give a stereo recording.")
    if frequency > 0.45 * sound.rate:
        raise InputError(
            f"{name} is sampled at {sound.rate:g} Hz, too slowly to hold {frequency:g} Hz. "
            f"Give a recording made at {frequency / 0.45:.0f} Hz or more."
        )
    band = GammatoneBank([frequency], sound.rate).process(sound.samples)
    power = np.einsum("te,te->e", band, band, dtype=float) / max(len(band), 1)
    if power.min() < 1e-20:
        raise InputError(f"{name} has an ear that is silent at {frequency:g} Hz. Give another.")
    return float(np.sqrt(power.mean()))


def develop(
    afferents: Afferents,
    sound: Iterable[np.ndarray],
    params: LaminarisParams = DEFAULTS,
    *,
    itds: ArrayLike = 0.0,
    seed: int = 0,
    backend: str | Backend = "native",
) -> Afferents:
    """Play a sound to laminaris neurons while STDP changes their synaptic weights.

    Tuning to the interaural time difference (ITD) takes tens of seconds of sound to develop.

    Parameters
    ----------
    afferents
        The synapses before learning. They are not changed.
    sound
        Blocks of shape (samples, 2) at 200 kHz, such as those of `binaural_noise`.
    params
        The parameters of the neurons and of STDP; by default ``LaminarisParams()``.
    itds
        An ITD to add to the sound, in seconds, positive when the left ear leads: one for all
        neurons, or one for each.
    seed
        The seed of the neurons' noise.
    backend
        The simulator, as for `Localizer`. On ``"loihi"``, ``params.refractory`` can be at most
        0.31 ms.

    Returns
    -------
    afferents :
        The synapses after learning: the same frequencies and delays, with new weights.

    References
    ----------
    Fontaine, B. and Brette, R. (2011). Neural development of binaural tuning through Hebbian
    learning predicts frequency-dependent best delays. *Journal of Neuroscience* 31, 11692.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> params = binloc.LaminarisParams.amended()
    >>> before = binloc.Afferents.draw([4000], params)
    >>> noise = binloc.binaural_noise(0.5, correlated=True)
    >>> after = binloc.develop(before, noise, params, itds=50e-6)
    >>> after.weights.shape, bool((after.weights != before.weights).any())
    ((1, 2, 250), True)
    """
    network = Laminaris(afferents.hearing(itds), params, seed=seed)
    with listen(network, sound, backend) as sim:
        weights = learned_weights(sim, network.synapses)
    return replace(afferents, weights=weights.reshape(afferents.weights.shape))


def measure_tuning(
    afferents: Afferents,
    params: LaminarisParams = DEFAULTS,
    *,
    duration: float = 2.0,
    seed: int = 0,
    mean_rate: float | None = None,
) -> Tuning:
    """Measure laminaris neurons' firing rates against the interaural time difference (ITD).

    The sound is white noise, and the weights are frozen. The ITDs are 15 µs apart, and span all
    that the axonal delays can compensate. Each ITD has its own copy of the neuron, and all copies
    hear one noise, so that differences between noises do not hide a curve's shape.

    Parameters
    ----------
    afferents
        The synapses of the neurons to test.
    params
        The parameters of the neurons; by default ``LaminarisParams()``.
    duration
        The length of the noise, in seconds.
    seed
        The seed of the sound and of the neurons' noise.
    mean_rate
        If given, each neuron's weights are first scaled together until uncorrelated noise makes it
        fire at about this rate, in Hz. Use it for neurons that fire so fast that all their peaks
        are equally high.

    Returns
    -------
    tuning :
        An object with these members.

        - ``itds``: the ITDs in seconds, positive when the left ear leads.
        - ``rates``: the firing rates in Hz, of shape (neurons, ITDs).
        - ``frequencies``: each neuron's characteristic frequency, in Hz.
        - ``best_delays``: the ITD of each curve's highest peak in seconds, after smoothing over a
          sixteenth of a period. It is not wrapped into one period, and is NaN for a flat curve.

    References
    ----------
    Fontaine, B. and Brette, R. (2011). Neural development of binaural tuning through Hebbian
    learning predicts frequency-dependent best delays. *Journal of Neuroscience* 31, 11692.

    Examples
    --------
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> delays = np.zeros((1, 2, 250))
    >>> delays[0, 0] = 90e-6  # the left ear's axons are longer
    >>> afferents = binloc.Afferents(np.array([4000.0]), delays, np.full(delays.shape, 2e-4))
    >>> tuning = binloc.measure_tuning(afferents, duration=0.5)
    >>> tuning.rates.shape, bool(tuning.best_delays[0] > 50e-6)
    ((1, 13), True)
    """
    if mean_rate is not None:
        afferents = _at_rate(afferents, params, mean_rate, seed)
    reach = max(1, int(np.ceil(np.ptp(afferents.delays) / _ITD_STEP)))
    itds = _ITD_STEP * np.arange(-reach, reach + 1)
    neurons, at_once = np.arange(len(afferents)), max(1, _MOST_COPIES // len(itds))
    rates = []
    for group in np.split(neurons, neurons[at_once::at_once]):
        copies = afferents.subset(np.repeat(group, len(itds))).hearing(np.tile(itds, len(group)))
        noise = binaural_noise(duration, correlated=True, seed=seed)
        rates.append(firing_rates(copies, noise, params, seed=seed))
    return Tuning(afferents.frequencies, itds, np.concatenate(rates).reshape(-1, len(itds)))


def _at_rate(afferents: Afferents, params: LaminarisParams, rate: float, seed: int) -> Afferents:
    if not (rate > 0 and rate * params.refractory < 1):
        raise InputError(
            f"A laminaris neuron cannot fire at {rate:g} Hz. Give a rate it can reach."
        )
    totals = np.maximum(afferents.weights.sum(axis=(1, 2), keepdims=True), 1e-30)
    shares, tried = afferents.weights / totals, params.threshold * _TOTALS
    copies = afferents.subset(np.repeat(np.arange(len(afferents)), len(tried)))
    weights = (shares[:, None] * tried[:, None, None]).reshape(copies.weights.shape)
    noise = binaural_noise(_TRIAL, correlated=False, seed=seed)
    rates = firing_rates(replace(copies, weights=weights), noise, params, seed=seed)
    rising = np.maximum.accumulate(rates.reshape(len(afferents), -1), axis=1)
    found = np.array([np.interp(rate, each, tried) for each in rising])
    return replace(afferents, weights=shares * found[:, None, None])


def firing_rates(
    afferents: Afferents,
    sound: Iterable[np.ndarray],
    params: LaminarisParams = DEFAULTS,
    *,
    seed: int = 0,
) -> np.ndarray:
    """Each neuron's mean rate in ``sound``, Hz, with its weights frozen."""
    samples = np.concatenate(list(sound))
    counter = SpikeCounter(len(afferents), len(samples) / RATE)
    with Laminaris(afferents, params, learn=False, seed=seed) as network:
        counts = through(network.cells.neurons, counter, "counts")
        probe = nengo.Probe(counts, sample_every=counter.period(network.dt))
    with listen(network, [samples]) as sim:
        return sim.data[probe][0].astype(float) / counter.window


def listen(
    network: Laminaris, sound: Iterable[np.ndarray], backend: str | Backend = "native"
) -> Any:
    """Connect ``sound`` to the network's ears and play it. The caller closes the simulator."""
    stream = SoundStream()
    with network:
        nengo.Connection(nengo.Node(stream, label="sound"), network.ears, synapse=None)
    sim = get_backend(backend).simulator(network, network.dt, (network.seed or 0) + 1)
    try:
        for block in sound:
            stream.push(block)
            sim.run_steps(len(block))
    except BaseException:
        sim.close()
        raise
    return sim


def _steps(duration: float) -> int:
    if not 1 <= duration * RATE < np.inf:
        raise InputError(f"A sound cannot last {duration:g} s. Give a positive duration.")
    return round(duration * RATE)
