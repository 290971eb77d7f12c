"""Synapse models. As with every Nengo synapse, a connection delivers their output a step later."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nengo.exceptions import ValidationError
from nengo.params import NumberParam
from nengo.synapses import Synapse

from nengo_binloc.spiking.neurons import decay_per_step

Step = Callable[[float, np.ndarray], np.ndarray]


class SquarePulse(Synapse):
    """Spreads each spike evenly over ``duration`` seconds, keeping its area."""

    duration = NumberParam("duration", low=0, low_open=True)

    def __init__(self, duration: float) -> None:
        super().__init__()
        self.duration = duration

    def taps(self, dt: float) -> np.ndarray:
        """The share of the pulse that falls in each step; the last step may be partly covered."""
        steps = round(self.duration / dt, 9)
        return np.minimum(steps - np.arange(np.ceil(steps)), 1) / steps

    def make_state(
        self, shape_in: Any, shape_out: Any, dt: float, dtype: Any = None, y0: Any = 0
    ) -> dict[str, np.ndarray]:
        return {"recent": np.full((len(self.taps(dt)), *shape_in), y0, dtype=dtype or float)}

    def make_step(self, shape_in: Any, shape_out: Any, dt: float, rng: Any, state: Any) -> Step:
        taps, recent = self.taps(dt), state["recent"]

        def step_pulse(t: float, x: np.ndarray) -> np.ndarray:
            recent[1:] = recent[:-1]
            recent[0] = x
            return np.tensordot(taps, recent, 1).reshape(np.shape(x))

        return step_pulse


class TsodyksMarkram(Synapse):
    """A synapse that facilitates and depresses (Tsodyks, Pawelzik and Markram, 1998).

    Its resources are ready (x), active (y) or recovering. At a spike ``u += U (1 - u)``, and then
    ``u x`` of them become active. The output is ``strength * y``. The defaults are the paper's
    facilitating synapse; with ``tau_facilitation=0`` it only depresses.

    Nengo filters after the transform, and each dimension is one synapse. So connect one to one
    with a weight of 1, set the weight as ``strength``, and sum afterwards in a passthrough Node.

    Parameters
    ----------
    utilization
        U, the share of the resources that a first spike releases.
    tau_facilitation, tau_recovery, tau_inactivation
        Seconds.
    strength
        The output if all resources were active.
    """

    utilization = NumberParam("utilization", low=0, low_open=True, high=1)
    tau_facilitation = NumberParam("tau_facilitation", low=0)
    tau_recovery = NumberParam("tau_recovery", low=0, low_open=True)
    tau_inactivation = NumberParam("tau_inactivation", low=0, low_open=True)
    strength = NumberParam("strength")

    def __init__(
        self,
        utilization: float = 0.03,
        tau_facilitation: float = 530e-3,
        tau_recovery: float = 130e-3,
        tau_inactivation: float = 1.5e-3,
        strength: float = 1.0,
    ) -> None:
        super().__init__()
        self.utilization, self.tau_facilitation = utilization, tau_facilitation
        self.tau_recovery, self.tau_inactivation = tau_recovery, tau_inactivation
        self.strength = strength
        if tau_recovery == tau_inactivation:
            raise ValidationError("must differ from tau_inactivation", "tau_recovery", self)

    def per_step(self, dt: float) -> tuple[float, float, float, float]:
        """What a step leaves of u, y and the recovering, and the share of y that joins those."""
        active = decay_per_step(self.tau_inactivation, dt)
        recovering = decay_per_step(self.tau_recovery, dt)
        joining = (recovering - active) / (1 - self.tau_inactivation / self.tau_recovery)
        return decay_per_step(self.tau_facilitation, dt), active, recovering, joining

    def make_state(
        self, shape_in: Any, shape_out: Any, dt: float, dtype: Any = None, y0: Any = 0
    ) -> dict[str, np.ndarray]:
        return {name: np.zeros(shape_in, dtype) for name in ("used", "active", "recovering")}

    def make_step(self, shape_in: Any, shape_out: Any, dt: float, rng: Any, state: Any) -> Step:
        u, y, z = state["used"], state["active"], state["recovering"]
        keep_u, keep_y, keep_z, joining = self.per_step(dt)

        def step_resources(t: float, x: np.ndarray) -> np.ndarray:
            spikes = np.maximum(x * dt, 0)
            z[...] = keep_z * z + joining * y
            y[...] *= keep_y
            u[...] = 1 - (1 - keep_u * u) * (1 - self.utilization) ** spikes
            y[...] += (1 - y - z) * (1 - (1 - u) ** spikes)
            return (self.strength * y).reshape(np.shape(x))

        return step_resources
