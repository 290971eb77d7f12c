"""The populations of the gated map, and which of them its gate's trained layers listen to.

A saved model or gate holds its weights, and takes its neurons from here. So never change these, and
give a better circuit a name of its own.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.spiking.slow_neurons import CubaLIF

RATE = 16000
CHANNELS = 16
FREQUENCIES = erb_space(250, 5600, CHANNELS)
PERIOD = CubaLIF().period
SPAN = 1.3  # the places are evenly spaced in the sine of the lateral angle, this far to either side
PHASES = 4
_LEVELS = 127

# What the gate hears, with the neurons of each channel.
CUES = {"level encoders": 2, "phases": 2 * PHASES, "new phases": PHASES, "pitches": 2}


class Layer(NamedTuple):
    """If it is ``local``, each channel has so many neurons, which hear no other local channel."""

    size: int
    local: bool
    synapse_taus: tuple[float, ...]
    sources: tuple[str, ...]


_CHANNEL = "loudness", "coherence"
_ALL = "detail", *_CHANNEL, "context"
GATE = {
    "loudness": Layer(12, True, (6e-3, 25e-3, 80e-3, 0.3), ("level encoders",)),
    "coherence": Layer(4, True, (0.0, 40e-3), ("phases", "new phases", "pitches")),
    "spectrum": Layer(36, False, (0.0, 15e-3, 60e-3), _CHANNEL),
    "context": Layer(32, False, (0.0, 30e-3, 0.12, 0.5), ("spectrum",)),
    "detail": Layer(8, True, (0.0, 0.0, 20e-3, 80e-3), (*_CHANNEL, "context")),
    # A channel's first neuron shuts it. Its second shuts only the lags of its usual phase.
    "gate": Layer(2, True, (0.0,), _ALL),
    "voice gate": Layer(2, True, (0.0,), _ALL),
}
MAPS = {"map": ("gate", "relays"), "voice map": ("voice gate", "voice relays")}
NEURONS = {
    "lags": CubaLIF(),
    "phases": CubaLIF(synapse_taus=(8e-3, 0.4)),  # as it is now, and as it usually is
    "new phases": CubaLIF(synapse_taus=(12e-3,)),
    "pitches": CubaLIF(synapse_taus=(20e-3,)),
    **{name: CubaLIF(7e-3, layer.synapse_taus) for name, layer in GATE.items()},
    **{relays: CubaLIF(tau=0) for _, relays in MAPS.values()},
    **dict.fromkeys(MAPS, CubaLIF(80e-3, (30e-3,))),
}
# The settings of each map's `DirectionMap`. A map of voices is allowed some stray spikes.
_READING = {"uneven": 1.2, "deviations": 1.5, "summit": 0.8, "span": SPAN}
READINGS: dict[str, Any] = {
    "map": _READING | {"burst": 10.0, "stray": 0.01},
    "voice map": _READING | {"burst": 5.0, "stray": 0.5},
}
SHARPNESS = 2.0  # log odds for each unit by which the square roots of two counts differ


def sines_of(places: int) -> np.ndarray:
    """Those of the lateral angles that so many places stand for."""
    return np.linspace(-SPAN, SPAN, places)


def heard_by(name: str, source: str) -> np.ndarray:
    """The neurons of a ``source`` that a layer hears: a row for each channel, or one for all."""
    size, local = (CUES[source], True) if source in CUES else GATE[source][:2]
    if not (local and GATE[name].local):
        return np.arange(size * CHANNELS**local)[None]
    channels = np.arange(CHANNELS)[:, None]
    if source == "level encoders":  # its own, and the two nearest
        channels = np.hstack([channels, channels - 1, channels + 1])
        channels[0, 1], channels[-1, 2] = 2, CHANNELS - 3
    return (size * channels[..., None] + np.arange(size)).reshape(CHANNELS, -1)


def decays(name: str, size: int) -> tuple[float, np.ndarray]:
    """What a period leaves of a population's voltages, and of the currents of so many neurons."""
    return NEURONS[name].per_period(1 / RATE)[1], NEURONS[name].current_decays(1 / RATE, size)


def in_8_bits(name: str, matrices: Iterable[np.ndarray]) -> list[np.ndarray]:
    """All the weights onto a population, (..., neurons, inputs), as a chip can hold them.

    Neurons with the same time constant share a unit, which is 1/127 of their largest weight.
    """
    kinds, matrices = len(NEURONS[name].synapse_taus), list(matrices)
    grouped = [each.reshape(-1, kinds, each.shape[-1]) for each in matrices]
    unit = np.max([np.abs(each).max(axis=(0, 2)) for each in grouped], axis=0)[:, None] / _LEVELS
    rounded = (np.rint(each / (unit + 1e-30)) * unit for each in grouped)
    return [each.reshape(own.shape) for each, own in zip(rounded, matrices, strict=True)]
