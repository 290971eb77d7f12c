"""Neuron types that think once a period, and not in every step: an encoder, and a chip's neuron."""

from typing import Any, ClassVar

import numpy as np
from nengo.builder import Builder, Model, Signal
from nengo.builder.neurons import SimNeurons, build_neurons
from nengo.dists import Choice
from nengo.params import NumberParam, TupleParam

from nengo_binloc.spiking.neurons import PhysicalNeuron, decay_per_step


class LevelChange(PhysicalNeuron):
    """A delta modulator of loudness, like the ON and OFF cells of a silicon cochlea.

    Its neurons come in pairs, which should take the same channel of a cochlea. The first of a pair
    fires whenever the level has risen by ``decibels``, and the second whenever it has fallen by as
    much. So a synapse that decays with some time constant, and takes their difference, holds the
    level less its mean over that time. The power is measured once a ``period``, and smoothed over
    ``tau``. Its changes in the first ``warm_up`` seconds are not sent.
    """

    state: ClassVar = {name: Choice([0]) for name in ("sum", "power", "sent", "steps")}
    FLOOR = 1e-18  # that is added to each period's sum of squares

    decibels = NumberParam("decibels", low=0, low_open=True)
    tau = NumberParam("tau", low=0)
    period = NumberParam("period", low=0, low_open=True)
    warm_up = NumberParam("warm_up", low=0)

    def __init__(
        self,
        decibels: float = 1.5,
        tau: float = 2.5e-3,
        period: float = 1e-3,
        warm_up: float = 12e-3,
    ) -> None:
        super().__init__()
        self.decibels, self.tau, self.period, self.warm_up = decibels, tau, period, warm_up

    def per_period(self, dt: float) -> tuple[int, int, float, float]:
        """The steps of a period and of the warm-up, the power's decay, and a spike's ratio."""
        steps = max(round(self.period / dt), 1)
        warming = steps * max(round(self.warm_up / (steps * dt)), 1)
        return steps, warming, decay_per_step(self.tau, steps * dt), 10 ** (self.decibels / 10)

    def step(self, dt: float, J: np.ndarray, output: np.ndarray, **state: Any) -> None:
        period, warming, decay, ratio = self.per_period(dt)
        total, power, sent, steps = (state[name] for name in self.state)
        rose, fell = power > sent * ratio, power * ratio < sent
        sent *= np.where(rose, ratio, np.where(fell, 1 / ratio, 1))
        output[::2], output[1::2] = rose[::2] / dt, fell[1::2] / dt
        total += J * J
        steps += 1
        if steps[0] % period == 0:
            power[:], total[:] = decay * power + total + self.FLOOR, 0
            if steps[0] <= warming:
                sent[:] = power
            else:
                steps -= period


class CubaLIF(PhysicalNeuron):
    """The current-based leaky integrate-and-fire neuron of Loihi and NIR, on a clock of its own.

    Connect to it with ``synapse=None``. A spike adds its weight to the neuron's current. At the end
    of each ``period``, the voltage decays toward the population's bias with ``tau``, and then gains
    the current, which decays in its turn. Above 1, the neuron fires once and its voltage becomes 0.
    The neurons take the ``synapse_taus`` in turn, as the time constants of their currents.
    """

    state: ClassVar = {name: Choice([0]) for name in ("voltage", "current", "steps")}
    threshold = 1.0

    tau = NumberParam("tau", low=0)
    synapse_taus = TupleParam("synapse_taus")
    period = NumberParam("period", low=0, low_open=True)

    def __init__(
        self, tau: float = 12e-3, synapse_taus: tuple[float, ...] = (0.0,), period: float = 4e-3
    ) -> None:
        super().__init__()
        self.tau, self.synapse_taus, self.period = tau, synapse_taus, period

    def per_period(self, dt: float) -> tuple[int, float]:
        """A period's steps of ``dt`` seconds, and the factor by which the voltage decays."""
        steps = max(round(self.period / dt), 1)
        return steps, decay_per_step(self.tau, steps * dt)

    def current_decays(self, dt: float, size: int) -> np.ndarray:
        """The factor by which the current of each of so many neurons decays in a period."""
        period = self.per_period(dt)[0] * dt
        return np.resize([decay_per_step(tau, period) for tau in self.synapse_taus], size)

    def step(self, dt: float, J: np.ndarray, output: np.ndarray, **state: Any) -> None:
        (period, decay), voltage, current = self.per_period(dt), state["voltage"], state["current"]
        current += dt * (J - state["bias"])
        state["steps"][:], output[:] = (state["steps"] + 1) % period, 0
        if state["steps"][0] == 0:
            voltage[:] = decay * voltage + (1 - decay) * state["bias"] + current
            current *= self.current_decays(dt, len(current))
            output[:] = (voltage > self.threshold) / dt
            voltage[voltage > self.threshold] = 0


class SimWholePopulation(SimNeurons):
    """Steps neurons whose place in their population matters, so Nengo must not merge it."""


@Builder.register(LevelChange)
@Builder.register(CubaLIF)
def _build(model: Model, neuron_type: PhysicalNeuron, neurons: Any) -> None:
    build_neurons(model, neuron_type, neurons)
    plain, bias = model.operators.pop(), model.sig[neurons]["bias"].initial_value
    state = {**plain.state, "bias": Signal(bias.copy(), name=f"{neurons}.own_bias")}
    model.add_op(SimWholePopulation(neuron_type, plain.J, plain.output, state))
