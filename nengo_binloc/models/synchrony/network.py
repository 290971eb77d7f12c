"""Goodman and Brette's (2010) networks: a direction is an assembly of synchrony detectors.

    each ear -> gammatone -> neural filter -> rectify, cube root -> encoder -.
                                                                             +-> detector
    the other ear, likewise -------------------------------------------------'

The two neural filters undo what the head does to a sound from one direction. For that direction
alone the two encoders get the same input and fire together, and so the detector fires.
"""

from typing import Any

import nengo
import numpy as np

from nengo_binloc._storage.limits import NEURONS
from nengo_binloc.frontend.cues import Cues, inside_pi_limit
from nengo_binloc.frontend.gain_delay import ear_delays, ear_gains
from nengo_binloc.frontend.haircell import compress
from nengo_binloc.models.synchrony.level import GainMeter, ScaledCochlea
from nengo_binloc.models.synchrony.params import AssemblyParams, SynchronyParams
from nengo_binloc.spiking.circuits import through
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.hearing import FRAME, RATE, HearingNetwork
from nengo_binloc.spiking.neurons import population
from nengo_binloc.spiking.processes import FirFilters


class AssemblyNetwork(HearingNetwork):
    """The two layers of neurons that the models share. Both are counted.

    Attributes
    ----------
    encoders
        The monaural neurons; the left ear's, then the right's.
    encoder_channels
        Each encoder's cochlear channel.
    detectors
        The binaural neurons, by channel and then by assembly.
    """

    def __init__(self, label: str, params: AssemblyParams, seed: int | None, frame: int) -> None:
        super().__init__(label, seed, frame)
        self.settings = params
        with self:
            self.level = through(self.ears, GainMeter(params.pressure), "gain control")

    def _filter(self, sound: Any, frequencies: np.ndarray) -> nengo.Node:
        """The cochlea for each signal of ``sound``, as if the ears heard the papers' level."""
        cochlea = nengo.Node(ScaledCochlea(frequencies, RATE, sound.size_out), label="cochlea")
        nengo.Connection(sound, cochlea[:-1])
        nengo.Connection(self.level[2], cochlea[-1])
        return cochlea

    def _encode(self, cochlea: nengo.Node, outputs: np.ndarray, gains: np.ndarray) -> None:
        """One encoder for each of the cochlea's ``outputs``, which may repeat."""
        params, size = self.settings, outputs.size
        self.encoders = population(size, params.encoder(), "encoders")
        self.encoder_channels = outputs.ravel() % len(cochlea.output.bank.frequencies)
        # Compression is a power law, so a gain can follow it as gain ** (1/3):
        # one cube root per channel instead of one per neuron.
        weights = params.voltage_scale * params.drive * compress(gains.ravel())
        wiring = DelayedSparse((size, cochlea.size_out), outputs.ravel(), np.arange(size), weights)
        nengo.Connection(cochlea, self.encoders.neurons, transform=wiring)
        self.count("encoders", self.encoders)

    def _detect(self, pairs: np.ndarray, delays: np.ndarray | float) -> None:
        """One detector for each pair of encoders: (2, channels, assemblies)."""
        params, index = self.settings, np.arange(pairs[0].size).reshape(pairs[0].shape)
        self.detectors = population(index.size, params.detector(), "detectors")
        shape = index.size, self.encoders.n_neurons
        wiring = DelayedSparse(shape, pairs, index, params.jump, delays)
        nengo.Connection(self.encoders.neurons, self.detectors.neurons, transform=wiring)
        self.count("detectors", self.detectors)


class SynchronyNetwork(AssemblyNetwork):
    """The approximate model: the neural filters are a gain and a delay, with one assembly per row
    of ``cues``. Delaying an encoder's spikes does the same as delaying its input."""

    def __init__(
        self,
        params: SynchronyParams,
        frequencies: np.ndarray,
        cues: Cues,
        seed: int | None = 0,
        frame: int = FRAME,
    ) -> None:
        super().__init__("synchrony", params, seed, frame)
        NEURONS.check(cues.delay.size, "The synchrony model")
        cues = wired_cues(params, frequencies, cues)
        channel, gain, pair = _encoder_pairs(cues.gain.T, params.shared_encoders)
        with self:
            cochlea = self._filter(self.level[:2], frequencies)
            outputs = np.array([channel, channel + len(frequencies)])
            self._encode(cochlea, outputs, ear_gains(gain, split=params.shared_encoders))
            self._detect(np.array([pair, pair + len(channel)]), ear_delays(cues.delay.T))


class IdealSynchronyNetwork(AssemblyNetwork):
    """The ideal model: for each direction, each ear is filtered by the other ear's response.

    ``responses`` is (directions, 2, taps) at the network's rate. Both ears are then divided by
    ``peaks`` (directions, channels), from `frontend.cues.peak_gains`.
    """

    def __init__(
        self,
        params: AssemblyParams,
        frequencies: np.ndarray,
        responses: np.ndarray,
        peaks: np.ndarray,
        seed: int | None = 0,
        frame: int = FRAME,
    ) -> None:
        super().__init__("synchrony-ideal", params, seed, frame)
        NEURONS.check(2 * peaks.size, "The ideal synchrony model")
        index = np.arange(2 * peaks.size).reshape(2, *peaks.shape)
        with self:
            # Linear filters commute: the head's go first, once for all channels.
            swapped = FirFilters(responses[:, ::-1].swapaxes(0, 1), RATE)
            filtered = through(self.level[:2], swapped, "the other ear's filters")
            self._encode(self._filter(filtered, frequencies), index, 1 / np.array([peaks, peaks]))
            self._detect(index.swapaxes(1, 2), 0.0)


class LearningNetwork(SynchronyNetwork):
    """A detector for every delay and gain in every channel: 80 x 69 x 61 by default.

    Attributes
    ----------
    choices
        The delay and gain of each of a channel's detectors.
    """

    def __init__(self, params: SynchronyParams, frequencies: np.ndarray, seed: int | None = 0):
        delays = (np.arange(params.learned_delays) - params.learned_delays // 2) / RATE
        gains = (np.arange(params.learned_gains) - params.learned_gains // 2) * params.gain_step
        delay, gain = (grid.ravel() for grid in np.meshgrid(delays, gains))
        # Of detectors that fired equally often, `assembly` takes the first: the least extreme.
        order = np.lexsort([np.abs(delay), np.abs(gain)])
        self.choices = Cues(delay[order], gain[order])
        shape = len(order), len(frequencies)
        every = (np.broadcast_to(values[order, None], shape) for values in (delay, gain))
        super().__init__(params, frequencies, Cues(*every), seed, frame=RATE // 10)

    def assembly(self, counts: np.ndarray) -> Cues:
        """The paper's rule: from (..., detectors) counts, each channel's most active detector."""
        winner = counts.reshape(*counts.shape[:-1], -1, len(self.choices.delay)).argmax(axis=-1)
        return Cues(self.choices.delay[winner], self.choices.gain[winner])


def wired_cues(params: SynchronyParams, frequencies: np.ndarray, cues: Cues) -> Cues:
    """What is left of a head's cues under the model's options."""
    delay, gain = cues.delay * params.use_delays, cues.gain * params.use_gains
    if params.pi_limit:
        delay = np.round(inside_pi_limit(delay, frequencies) * RATE) / RATE
    if params.max_gain is not None:
        gain = np.clip(gain, -params.max_gain, params.max_gain)
    if params.shared_encoders:
        gain = np.round(gain / params.gain_step) * params.gain_step
    return Cues(delay, gain)


def _encoder_pairs(gain: np.ndarray, shared: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For (channels, assemblies) gains: each pair's channel and gain, and each detector's pair."""
    channel = np.arange(len(gain)).repeat(gain.shape[1])
    if not shared:
        return channel, gain.ravel(), np.arange(gain.size).reshape(gain.shape)
    levels, level = np.unique(gain.ravel(), return_inverse=True)
    kinds, pair = np.unique(channel * len(levels) + level, return_inverse=True)
    return kinds // len(levels), levels[kinds % len(levels)], pair.reshape(gain.shape)
