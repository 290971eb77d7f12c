"""A population's volts and seconds as the whole numbers that the chip computes with."""

from dataclasses import dataclass

import numpy as np

from nengo_binloc.backends.loihi import limits
from nengo_binloc.spiking.neurons import NoisyLIF

RELAY_WEIGHT = 64 * limits.WEIGHT_STEP
_NOISE = np.sqrt((255**2 - 1) / 12) / 2**7  # standard deviation of the chip's, at an exponent of 0
# So many of a population's typical weights may arrive at a neuron together, or of its largest.
_AT_ONCE, _LARGEST_AT_ONCE = 64, 8


@dataclass(frozen=True)
class Compartments:
    """The settings of a population on the chip. Voltages count from the reset."""

    current_decay: int
    voltage_decay: int
    refractory: int  # steps, with that of the spike
    threshold: int
    bias: np.ndarray  # one for each neuron
    noise_exponent: int  # 0 for no noise


def relays(size: int) -> Compartments:
    """Neurons that repeat, one step later, each spike that they get through `RELAY_WEIGHT`."""
    forget = limits.DECAY_UNIT - 1
    return Compartments(forget, forget, 1, RELAY_WEIGHT // 2, np.zeros(size, dtype=np.int32), 0)


def quantise(
    neurons: NoisyLIF,
    bias: np.ndarray,
    current_kept: float,
    jumps: np.ndarray,
    targets: np.ndarray,
    dt: float,
) -> tuple[Compartments, np.ndarray]:
    """The compartments, and the synapses' weights on their scale but not yet rounded.

    ``jumps`` are what each synapse adds to the current of its neuron in ``targets``, in volts per
    step; ``current_kept`` is the share of that current that outlasts a step.
    """
    decay, factor, noise_scale, refractory = neurons.per_step(dt)
    threshold = neurons.threshold - neurons.reset
    drift = factor * bias - (1 - decay) * neurons.reset
    largest = np.abs(jumps).max(initial=0)
    typical = np.median(np.abs(jumps)) if len(jumps) else 0
    burst = max(_AT_ONCE * typical, _LARGEST_AT_ONCE * largest)
    together = min(np.bincount(targets, np.abs(jumps), 1).max(), burst)
    # Units to the volt: as many as overflow allows, less a margin for rounding.
    scale = 0.99 * limits.INPUT / max(threshold, together, 2 * noise_scale)
    if drift.any():
        scale = min(scale, limits.BIAS / np.abs(drift).max())
    # Noise comes in powers of two, so the scale is lowered to the next at which it is exact.
    # Without noise, it is lowered to the next at which the largest weight is.
    noise_exponent = int(np.log2(max(noise_scale * scale / _NOISE, 1)))
    if noise_exponent:
        scale = _NOISE * 2**noise_exponent / noise_scale
    elif (fill := largest * scale / (limits.WEIGHT_LEVELS * limits.WEIGHT_STEP)) >= 1:
        scale *= 2 ** np.floor(np.log2(fill)) / fill
    bias_steps = _power_of_two_above(np.abs(drift) * scale / limits.BIAS_LEVELS)
    compartments = Compartments(
        # The chip takes one more from a current than it is told to.
        current_decay=max(round((1 - current_kept) * limits.DECAY_UNIT) - 1, 0),
        voltage_decay=min(round((1 - decay) * limits.DECAY_UNIT), limits.DECAY_UNIT - 1),
        refractory=refractory + 1,
        threshold=max(round(threshold * scale / limits.THRESHOLD_STEP), 1) * limits.THRESHOLD_STEP,
        bias=(np.rint(drift * scale / bias_steps) * bias_steps).astype(np.int32),
        noise_exponent=noise_exponent,
    )
    return compartments, jumps * scale


def round_weights(weights: np.ndarray, axons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each weight in 8 bits, and its exponent, which all synapses of one axon share."""
    largest = np.zeros(axons.max(initial=0) + 1)
    np.maximum.at(largest, axons, np.abs(weights))
    powers = _power_of_two_above(largest / (limits.WEIGHT_LEVELS * limits.WEIGHT_STEP))[axons]
    steps = powers * limits.WEIGHT_STEP
    return (np.rint(weights / steps) * steps).astype(np.int32), np.log2(powers).astype(np.int64)


def _power_of_two_above(values: np.ndarray) -> np.ndarray:
    return 2 ** np.ceil(np.log2(np.maximum(values, 1)) - 1e-9)
