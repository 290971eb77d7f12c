"""Pieces of wiring that several models use."""

from typing import Any

import nengo
import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.frontend.level import LevelScale
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.hearing import RATE
from nengo_binloc.spiking.neurons import CoincidenceDetector, PhaseLocking, population
from nengo_binloc.spiking.processes import LevelCode

EARS = ((0, 1),)  # as pairs of microphones: the left one, and the right


def through(source: Any, process: nengo.Process, label: str) -> nengo.Node:
    """A Node that applies ``process`` to the output of ``source``, or of a slice of it."""
    node = nengo.Node(process, label=label)
    nengo.Connection(source, node, synapse=None)
    return node


def one_to_one(source: nengo.Node, neuron_type: Any, label: str) -> nengo.Ensemble:
    """One neuron for each output of ``source``."""
    cells = population(source.size_out, neuron_type, label)
    nengo.Connection(source, cells.neurons, synapse=None)
    return cells


def latency_encoders(
    cochlea: nengo.Node, frequencies: np.ndarray, scale: LevelScale
) -> tuple[nengo.Node, nengo.Ensemble]:
    """Ramps, and neurons that fire once a ramp: the earlier, the louder their channel and ear."""
    ramps = through(cochlea, LevelCode(frequencies, scale), "level ramps")
    return ramps, one_to_one(ramps, PhaseLocking(), "level encoders")


def detector_grid(reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each detector's channel and ITD, when channel ``c`` has ITDs of up to +-``reach[c]``."""
    itd_samples = [np.arange(-most, most + 1) for most in reach]
    return np.repeat(np.arange(len(reach)), 2 * reach + 1), np.concatenate(itd_samples)


def delay_line_detectors(
    encoders: nengo.Ensemble,
    reach: int | np.ndarray,
    label: str,
    rate: int = RATE,
    pairs: ArrayLike = EARS,
    latency: int = 0,
) -> nengo.Ensemble:
    """Jeffress delay lines for each of the ``pairs`` of microphones in turn, and each channel.

    The ``encoders`` are all the channels of one microphone, and then those of the next. Each
    detector of a pair's `detector_grid` fires when the spike of the pair's first microphone is
    exactly its ITD, in steps, ahead of the second's. All delays have ``latency`` steps more.
    """
    pairs = np.asarray(pairs)
    channels = encoders.n_neurons // (pairs.max() + 1)
    channel, itd = detector_grid(np.broadcast_to(reach, channels))
    size = len(pairs) * len(itd)
    detectors = population(size, CoincidenceDetector(tau=0, noise=0), label)
    wiring = DelayedSparse(
        (size, encoders.n_neurons),
        pre=(channel[:, None] + channels * pairs[:, None]).reshape(size, 2),
        post=np.arange(size)[:, None],
        weights=0.6 * detectors.neuron_type.threshold,
        delays=np.tile((np.maximum(itd[:, None] * [1, -1], 0) + latency) / rate, (len(pairs), 1)),
    )
    nengo.Connection(encoders.neurons, detectors.neurons, transform=wiring, synapse=None)
    return detectors
