"""Whether a synchrony model's detectors fired more than they would for unrelated sounds.

The papers always have a source. The constants here were set on unrelated white and low-pass
noises of 20 ms to 3 s, with 1 to 80 channels, and with the KEMAR head and LISTEN subject 1003.
"""

import functools

import numpy as np

from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.models.synchrony.params import AssemblyParams
from nengo_binloc.spiking.hearing import RATE

_SIGNIFICANT = 4.0  # standard deviations; the highest of 1,000 unrelated noises reached about this
_MARGIN = 1.1  # on the mean of a channel's detectors, whose chance rates differ a little
_SATURATED = 0.8  # of the busiest channel's rate; below it, the gains set encoders' rates apart
# Any sound that starts in both ears at once sets the encoders off in step, and the higher their
# channel, the longer they stay so. That is worth about one coincidence for each ...
_ONSET_FREQUENCY = 1200.0  # ... so many Hz,
_ONSET_SHARE = 0.3  # in at most this share of the spikes.
_FIRST_SPIKE = 0.1  # the chance that a detector starts so near its threshold that it fires
_BANDS = (500.0, 1000.0, 2000.0, np.inf)  # Hz; low channels lock best, so they are also tried alone
_SHARED_NOISE = 0.25  # ERBs; channels this close hear the same noise, and are lucky together
_HIGH_TONE = 1500.0  # Hz; above it the encoders' membranes smooth most of a tone's phase away
_TONE_WIDTH = 3.0  # ERBs, within which lie all channels that a tone drives at ...
_TONE_TOP = 0.95  # ... this share of the highest rate,
_TONE_FLOOR = 0.6  # while those an octave below fire under this share; white noise gives 0.8


def in_synchrony(
    params: AssemblyParams, frequencies: np.ndarray, detectors: np.ndarray, encoders: np.ndarray
) -> bool:
    """Whether some assembly beat chance.

    ``detectors`` are spike counts, (channels, assemblies); ``encoders`` each channel's mean count.
    """
    onset = np.minimum(frequencies / _ONSET_FREQUENCY, _ONSET_SHARE * encoders) + _FIRST_SPIKE
    chance = _chance_counts(params, detectors, encoders) + onset
    apart = (frequencies[:, None] - frequencies) / (_SHARED_NOISE * erb(frequencies))
    covariance = np.exp(-(apart**2)) * np.sqrt(np.outer(chance, chance))
    for n in np.unique(np.searchsorted(frequencies, _BANDS)):
        count, expected = detectors[:n].sum(axis=0).max(), chance[:n].sum()
        if count > expected:
            # Poisson's deviance, since a few spikes are far from normally distributed.
            deviance = 2 * (count * np.log(count / expected) - count + expected)
            if deviance * expected / covariance[:n, :n].sum() > _SIGNIFICANT**2:
                return True
    return False


def is_high_tone(
    params: AssemblyParams, frequencies: np.ndarray, detectors: np.ndarray, encoders: np.ndarray
) -> bool:
    """Whether the sound is one narrow, high band, and some assembly fired more than by chance.

    Such a sound drives too few channels, and locks them too weakly, to pass `in_synchrony`.
    """
    peak = frequencies[encoders.argmax()]
    top, below = frequencies[encoders >= _TONE_TOP * encoders.max()], frequencies < peak / 2
    return bool(
        peak > _HIGH_TONE
        and below.any()
        and np.ptp(top) < _TONE_WIDTH * erb(peak)
        and encoders[below].mean() < _TONE_FLOOR * encoders.max()
        and detectors.sum(axis=0).max() > _chance_counts(params, detectors, encoders).sum()
    )


def _chance_counts(
    params: AssemblyParams, detectors: np.ndarray, encoders: np.ndarray
) -> np.ndarray:
    """The lower of two upper bounds on what a channel's detector fires for unrelated sounds.

    One holds if encoders fire as fast as they can. The other is the mean over the assemblies,
    which a source can only raise.
    """
    fastest = coincidence_rates(params)[0] * encoders
    usual = np.where(encoders > _SATURATED * encoders.max(), detectors.mean(axis=1), np.inf)
    return np.minimum(fastest, _MARGIN * usual)


def synchrony_index(params: AssemblyParams, coincidences: float, spikes: float) -> float:
    """0 if an assembly's encoders fire together as often as by chance, and 1 if they always do."""
    chance, most = np.multiply(coincidence_rates(params), spikes)
    return float(np.clip((coincidences - chance) / (most - chance), 0, 1)) if most > chance else 0.0


@functools.cache
def coincidence_rates(params: AssemblyParams) -> tuple[float, float]:
    """A detector's spikes per spike of an encoder, if its two are unrelated and if they are alike.

    Measured on the neuron itself, with both firing as fast as they can, at every relative phase.
    """
    neuron, period = params.detector(), max(2, round(params.refractory * RATE))
    lag = np.r_[np.arange(2048) * period // 2048, np.zeros(512, dtype=int)]
    state = {name: np.zeros(len(lag)) for name in neuron.state}
    rng, kick = np.random.default_rng(0), params.jump * RATE
    output, spikes = np.zeros((2, len(lag)))
    for step in range(2 * period):
        arrivals = (step % period == lag) + float(step % period == 0)
        neuron.step(1 / RATE, kick * arrivals, output, rng=rng, **state)
        spikes += (step >= period) * output / RATE
    return float(spikes[:2048].mean()), float(spikes[2048:].mean())
