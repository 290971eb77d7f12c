"""Synapse filters for a block of steps, in place, each with the step of delay that Nengo adds."""

from collections.abc import Callable
from typing import Any

import nengo
import numpy as np

from nengo_binloc._kernels.jit import kernel
from nengo_binloc.spiking.neurons import decay_per_step
from nengo_binloc.spiking.synapses import SquarePulse


def taps_of(synapse: Any, dt: float) -> np.ndarray | None:
    """A synapse's response to a unit input, if that is finite."""
    if synapse is None:
        return np.ones(1)
    return np.append(0, synapse.taps(dt)) if isinstance(synapse, SquarePulse) else None


def make_filter(synapse: Any, size: int, dt: float) -> Callable[[np.ndarray], np.ndarray]:
    """A function that filters successive (steps, size) blocks."""
    if synapse is None:
        return lambda x: x
    if isinstance(synapse, nengo.Lowpass):
        decay, level = decay_per_step(synapse.tau, dt), np.zeros(size)
        return lambda x: _lowpass(x, decay, level)
    if isinstance(synapse, SquarePulse):
        taps = synapse.taps(dt)
        recent = np.zeros((len(taps), size))
        return lambda x: _pulse(x, taps, recent)
    constants = (*synapse.per_step(dt), 1.0 - synapse.utilization, float(synapse.strength), dt)
    resources = np.zeros((3, size))
    return lambda x: _tsodyks_markram(x, constants, resources)


@kernel
def _lowpass(x: np.ndarray, decay: float, level: np.ndarray) -> np.ndarray:
    for t in range(len(x)):
        for i in range(x.shape[1]):
            new = decay * level[i] + (1 - decay) * x[t, i]
            x[t, i], level[i] = level[i], 0.0 if abs(new) < 1e-200 else new  # no denormals
    return x


@kernel
def _pulse(x: np.ndarray, taps: np.ndarray, recent: np.ndarray) -> np.ndarray:
    for t in range(len(x)):
        for i in range(x.shape[1]):
            total, newer = 0.0, x[t, i]
            for k in range(len(taps)):
                total += taps[k] * recent[k, i]
                recent[k, i], newer = newer, recent[k, i]
            x[t, i] = total
    return x


@kernel
def _tsodyks_markram(x: np.ndarray, constants: tuple[float, ...], state: np.ndarray) -> np.ndarray:
    keep_u, keep_y, keep_z, joining, unused, strength, dt = constants
    u, y, z, out = state[0], state[1], state[2], np.empty(x.shape[1])
    for t in range(len(x)):
        # The decay has a loop of its own: only without the powers is it fast as vector code.
        for i in range(len(out)):
            out[i] = strength * y[i] if y[i] > 1e-150 else 0.0  # silence is exactly 0
            z[i] = keep_z * z[i] + joining * y[i]
            u[i], y[i] = keep_u * u[i] + 1e-200, keep_y * y[i] + 1e-200
        for i in range(len(out)):
            if x[t, i] > 0:
                spikes = x[t, i] * dt
                u[i] = 1 - (1 - u[i]) * unused**spikes
                y[i] += (1 - y[i] - z[i]) * (1 - (1 - u[i]) ** spikes)
            x[t, i] = out[i]
    return x
