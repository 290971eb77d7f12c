"""A population's volts and seconds as the whole numbers that the chip computes with."""

from dataclasses import dataclass

import numpy as np

from nengo_binloc.backends.loihi import limits
from nengo_binloc.circuit.layers import Layer

RELAY_WEIGHT = 64 * limits.WEIGHT_STEP
_LARGEST_WEIGHT = limits.WEIGHT_LEVELS * limits.WEIGHT_STEP  # at an exponent of 0
_NOISE = np.sqrt((255**2 - 1) / 12) / 2**7  # standard deviation of the chip's, at an exponent of 0
# So many of a population's typical weights may arrive at a neuron together, or of its largest.
_AT_ONCE, _LARGEST_AT_ONCE = 64, 8
# A slow neuron's current may add up to so many thresholds, or of its largest weights.
_THRESHOLDS_HELD, _LARGEST_HELD = 32, 512


@dataclass(frozen=True)
class Compartments:
    """The settings of a population on the chip. Voltages count from the reset."""

    current_decay: np.ndarray  # one for each neuron, as for the next two
    threshold: np.ndarray
    bias: np.ndarray
    voltage_decay: int
    refractory: int  # steps, with that of the spike
    noise_exponent: int  # 0 for no noise
    scale: float = 1.0  # the chip's units to the volt; the most, if the neurons differ


def relays(size: int) -> Compartments:
    """Neurons that repeat, one step later, each spike that they get through `RELAY_WEIGHT`."""
    forget, ones = limits.DECAY_UNIT - 1, np.ones(size, np.int32)
    return Compartments(forget * ones, RELAY_WEIGHT // 2 * ones, 0 * ones, forget, 1, 0)


def quantise(
    layer: Layer, jumps: np.ndarray, targets: np.ndarray, axons: np.ndarray
) -> tuple[Compartments, np.ndarray, np.ndarray]:
    """The compartments, and each synapse's weight and its exponent.

    ``jumps`` are what each synapse adds to the current of its neuron in ``targets``, in volts.
    """
    reset = layer.reset or 0.0
    threshold, drift = layer.threshold - reset, layer.drive - (1 - layer.decay) * reset
    most = limits.BIAS / np.abs(drift).max() if drift.any() else np.inf
    if layer.is_slow:
        largest, noise_exponent = layer.largest_weights(), 0
        held = np.maximum(_THRESHOLDS_HELD * threshold, _LARGEST_HELD * largest)
        scale = np.minimum(limits.VOLTAGE / np.maximum(held, 4 * np.abs(drift).max()), most)
        powers = 2 ** np.floor(np.log2(largest * scale / _LARGEST_WEIGHT))
        scale = np.minimum(scale, powers * _LARGEST_WEIGHT / largest)
        powers = np.maximum(powers, 2.0**limits.LEAST_EXPONENT)[targets]
    else:
        common, noise_exponent = _scale(layer.noise, threshold, jumps, targets, most)
        scale, largest = np.full(layer.size, common), np.zeros(axons.max(initial=0) + 1)
        np.maximum.at(largest, axons, np.abs(jumps) * common)  # an axon has one exponent
        powers = _power_of_two_above(largest / _LARGEST_WEIGHT)[axons]
    bias_steps = _power_of_two_above(np.abs(drift) * scale / limits.BIAS_LEVELS)
    leaks = np.rint((1 - layer.current_decay) * limits.DECAY_UNIT).astype(np.int32)
    thresholds = np.rint(threshold * scale / limits.THRESHOLD_STEP).clip(1).astype(np.int32)
    compartments = Compartments(
        current_decay=np.maximum(leaks - 1, 0),  # the chip takes one more than it is told to
        threshold=thresholds * limits.THRESHOLD_STEP,
        bias=(np.rint(drift * scale / bias_steps) * bias_steps).astype(np.int32),
        voltage_decay=min(round((1 - layer.decay) * limits.DECAY_UNIT), limits.DECAY_UNIT - 1),
        refractory=layer.refractory + 1,
        noise_exponent=noise_exponent,
        scale=float(scale.max()),
    )
    steps = powers * limits.WEIGHT_STEP
    weights = np.rint(jumps * scale[targets] / steps) * steps
    return compartments, weights.astype(np.int32), np.log2(powers).astype(np.int64)


def _scale(
    noise: float, threshold: float, jumps: np.ndarray, targets: np.ndarray, most: float
) -> tuple[float, int]:
    """Units to the volt, of which overflow allows the ``most``; and the noise's exponent."""
    largest = np.abs(jumps).max(initial=0)
    typical = np.median(np.abs(jumps)) if len(jumps) else 0
    burst = max(_AT_ONCE * typical, _LARGEST_AT_ONCE * largest)
    together = min(np.bincount(targets, np.abs(jumps), 1).max(), burst)
    scale = min(0.99 * limits.INPUT / max(threshold, together, 2 * noise), most)
    # Noise comes in powers of two, so the scale is lowered to the next at which it is exact.
    # Without noise, it is lowered to the next at which the largest weight is.
    if noise_exponent := int(np.log2(max(noise * scale / _NOISE, 1))):
        scale = _NOISE * 2**noise_exponent / noise
    elif (fill := largest * scale / _LARGEST_WEIGHT) >= 1:
        scale *= 2 ** np.floor(np.log2(fill)) / fill
    return scale, noise_exponent


def _power_of_two_above(values: np.ndarray) -> np.ndarray:
    return 2 ** np.ceil(np.log2(np.maximum(values, 1)) - 1e-9)
