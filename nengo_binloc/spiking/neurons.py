"""Neuron types. Voltages are in volts above rest, and an input current is given as R * I."""

from collections.abc import Callable
from typing import Any, ClassVar

import nengo
import numpy as np
from nengo.builder import Builder, Model
from nengo.builder.neurons import SimNeurons, build_neurons
from nengo.dists import Choice
from nengo.exceptions import BuildError
from nengo.neurons import NeuronType
from nengo.params import BoolParam, EnumParam, NumberParam

from nengo_binloc._storage.limits import NEURONS


def decay_per_step(tau: float, dt: float) -> float:
    """What is left after one step of something that fades with ``tau``; nothing if it is 0."""
    return float(np.exp(-dt / tau)) if tau > 0 else 0.0


class PhysicalNeuron(NeuronType):
    """A spiking neuron in physical units: unless told otherwise, gain is 1 and bias is 0."""

    spiking = True
    negative = False

    def gain_bias(self, max_rates: Any, intercepts: Any) -> tuple[np.ndarray, np.ndarray]:
        return np.ones(np.shape(max_rates)), np.zeros(np.shape(max_rates))

    def max_rates_intercepts(self, gain: Any, bias: Any) -> tuple[None, None]:
        return None, None

    def rates(self, x: Any, gain: Any, bias: Any) -> np.ndarray:
        raise BuildError(
            f"{type(self).__name__} neurons have no tuning curves to decode from. "
            "Connect from, or probe, the ensemble's `.neurons`."
        )


class NoisyLIF(PhysicalNeuron):
    """Leaky integrate-and-fire neuron with membrane noise (Goodman and Brette, 2010).

    ``tau dv/dt = -v + J + noise * sqrt(2 tau) * xi``, solved exactly over each step. It fires when
    ``v > threshold``, then stays at ``reset`` for ``round(refractory / dt)`` more steps.

    Parameters
    ----------
    tau
        Membrane time constant, s. With 0 the neuron remembers nothing between steps.
    threshold, reset
        V above rest.
    refractory
        Seconds.
    noise
        Standard deviation of the free membrane, V.
    impulses
        If true, a spike through a weight ``w`` raises the voltage by ``w`` at once.
    initial_state
        As for any Nengo neuron, e.g. ``{"voltage": Uniform(0, 0.01)}``.
    """

    state: ClassVar = {"voltage": Choice([0]), "refractory_steps": Choice([0])}

    tau = NumberParam("tau", low=0)
    threshold = NumberParam("threshold")
    reset = NumberParam("reset")
    refractory = NumberParam("refractory", low=0)
    noise = NumberParam("noise", low=0)
    impulses = BoolParam("impulses")

    def __init__(
        self,
        tau: float = 1e-3,
        threshold: float = 10e-3,
        reset: float = 0.0,
        refractory: float = 5e-3,
        noise: float = 1e-3,
        impulses: bool = False,
        initial_state: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(initial_state)
        self.tau, self.threshold, self.reset = tau, threshold, reset
        self.refractory, self.noise, self.impulses = refractory, noise, impulses

    def per_step(self, dt: float) -> tuple[float, float, float, int]:
        """One step's decay, factor on the input and noise, and the refractory steps."""
        decay = decay_per_step(self.tau, dt)
        jitter = self.noise * float(np.sqrt(1 - decay**2))
        return decay, dt if self.impulses else 1 - decay, jitter, round(self.refractory / dt)

    def step(self, dt: float, J: np.ndarray, output: np.ndarray, **state: Any) -> None:
        self._integrate_and_fire(dt, J, output, state, 0.0, self.threshold)

    def _integrate_and_fire(
        self,
        dt: float,
        J: np.ndarray,
        output: np.ndarray,
        state: dict[str, Any],
        intrinsic: np.ndarray | float,
        cutoff: float,
    ) -> np.ndarray:
        decay, factor, jitter, pause = self.per_step(dt)
        voltage, waiting = state["voltage"], state["refractory_steps"]
        moved = decay * voltage + factor * J + intrinsic
        if jitter:
            moved += jitter * state["rng"].standard_normal(len(voltage))
        free = waiting <= 0
        fired = free & (moved > cutoff)
        voltage[:] = np.where(free & ~fired, moved, self.reset)
        waiting[:] = np.where(fired, pause, np.maximum(waiting - 1, 0))
        output[:] = fired / dt
        return fired


class CoincidenceDetector(NoisyLIF):
    """A `NoisyLIF` whose synapses are instantaneous and that has no refractory period.

    Connect to it with ``synapse=None``; a weight is the jump in voltage, V.
    """

    def __init__(
        self,
        tau: float = 1e-3,
        threshold: float = 10e-3,
        reset: float = 0.0,
        refractory: float = 0.0,
        noise: float = 1e-3,
        initial_state: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(tau, threshold, reset, refractory, noise, True, initial_state)


class PeriodicLIF(PhysicalNeuron):
    """A leaky integrate-and-fire neuron that is updated once a ``period``, and not in every step.

    It suits the layers after the coincidence detectors, which need no fine timing. Connect to it
    with ``synapse=None``; a spike through a weight ``w`` raises the voltage by ``w``. At the end of
    each period it fires if the voltage is above the ``threshold``, which is then subtracted, and
    the voltage decays by ``exp(-period / tau)``. It has no noise.

    Parameters
    ----------
    tau
        Membrane time constant, s.
    threshold
        V above rest.
    period
        Seconds, rounded to whole steps. It fires at most once in each.
    """

    state: ClassVar = {"voltage": Choice([0]), "steps": Choice([0])}

    tau = NumberParam("tau", low=0)
    threshold = NumberParam("threshold", low=0, low_open=True)
    period = NumberParam("period", low=0, low_open=True)

    def __init__(self, tau: float = 10e-3, threshold: float = 10e-3, period: float = 1e-3) -> None:
        super().__init__()
        self.tau, self.threshold, self.period = tau, threshold, period

    def per_period(self, dt: float) -> tuple[int, float]:
        """The steps of one period, and the share of the voltage that outlasts it."""
        steps = max(round(self.period / dt), 1)
        return steps, decay_per_step(self.tau, steps * dt)

    def step(self, dt: float, J: np.ndarray, output: np.ndarray, **state: Any) -> None:
        (period, decay), voltage, steps = self.per_period(dt), state["voltage"], state["steps"]
        voltage += dt * J
        steps[:] = (steps + 1) % period
        fired = (steps == 0) & (voltage > self.threshold)
        voltage[:] = np.where(steps == 0, decay * (voltage - self.threshold * fired), voltage)
        output[:] = fired / dt


class AdEx(NoisyLIF):
    """Adaptive exponential neuron; defaults: regular spiking (Brette and Gerstner, 2005).

    ``tau dv/dt = -v + slope * exp((v - threshold) / slope) - w + J`` plus noise as in `NoisyLIF`,
    and ``tau_adaptation dw/dt = coupling * v - w``. It fires five slopes above ``threshold``,
    and ``w`` then grows by ``increment``. ``w`` is the adaptation current over the leak
    conductance, so ``coupling`` is a / gL and ``increment`` is b / gL, V.
    """

    state: ClassVar = {**NoisyLIF.state, "adaptation": Choice([0])}

    slope = NumberParam("slope", low=0, low_open=True)
    tau_adaptation = NumberParam("tau_adaptation", low=0, low_open=True)
    coupling = NumberParam("coupling")
    increment = NumberParam("increment")

    def __init__(
        self,
        tau: float = 281e-12 / 30e-9,
        threshold: float = 20.2e-3,
        reset: float = 0.0,
        refractory: float = 0.0,
        noise: float = 0.0,
        impulses: bool = False,
        slope: float = 2e-3,
        tau_adaptation: float = 144e-3,
        coupling: float = 4e-9 / 30e-9,
        increment: float = 80.5e-12 / 30e-9,
        initial_state: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(tau, threshold, reset, refractory, noise, impulses, initial_state)
        self.slope, self.tau_adaptation = slope, tau_adaptation
        self.coupling, self.increment = coupling, increment

    @property
    def cutoff(self) -> float:
        """The voltage at which the upswing counts as a spike, V."""
        return self.threshold + 5 * self.slope

    def step(self, dt: float, J: np.ndarray, output: np.ndarray, **state: Any) -> None:
        voltage, adaptation = state["voltage"], state["adaptation"]
        upswing = self.slope * np.exp((voltage - self.threshold) / self.slope)
        intrinsic = (1 - decay_per_step(self.tau, dt)) * (upswing - adaptation)
        adapting = 1 - decay_per_step(self.tau_adaptation, dt)
        adaptation += adapting * (self.coupling * voltage - adaptation)
        fired = self._integrate_and_fire(dt, J, output, state, intrinsic, self.cutoff)
        adaptation += self.increment * fired


class PhaseLocking(PhysicalNeuron):
    """Fires once per cycle of its input, at a fixed phase.

    Parameters
    ----------
    phase
        ``"crossing"`` fires on the first step above zero; ``"peak"`` on the step after a positive
        peak.
    threshold
        A cycle whose largest magnitude is no more than this is skipped.
    contrast
        So is one no larger than this many times the recent mean amplitude. Values near 1 favour
        onsets, and so the direct sound in a room.
    tau
        Time constant of that mean, s.
    release
        A longer one for when the mean falls, s. It then follows the peaks, so that the neuron
        adapts to a steady sound, and is deaf to the echoes after an onset.
    warm_start
        At first the mean is that of about the last quarter of the time that has passed. A sound
        that is there from the start is then no onset.
    """

    state: ClassVar = {name: Choice([0]) for name in ("previous", "edge", "size", "mean", "haste")}

    phase = EnumParam("phase", values=("crossing", "peak"))
    threshold = NumberParam("threshold", low=0)
    contrast = NumberParam("contrast", low=0)
    tau = NumberParam("tau", low=0, low_open=True)
    release = NumberParam("release", low=0, low_open=True, optional=True)
    warm_start = BoolParam("warm_start")

    def __init__(
        self,
        phase: str = "crossing",
        threshold: float = 1e-9,
        contrast: float = 0.0,
        tau: float = 30e-3,
        release: float | None = None,
        warm_start: bool = False,
    ) -> None:
        super().__init__({"haste": Choice([1])} if warm_start else None)
        self.phase, self.threshold, self.contrast, self.tau = phase, threshold, contrast, tau
        self.release, self.warm_start = release, warm_start

    def following(self, dt: float) -> tuple[float, float]:
        """The share of the way to its input that the mean rises, and falls, in one step."""
        falling = self.tau if self.release is None else self.release
        return 1 - decay_per_step(self.tau, dt), 1 - decay_per_step(falling, dt)

    def step(self, dt: float, J: np.ndarray, output: np.ndarray, **state: Any) -> None:
        previous, size, mean = state["previous"], state["size"], state["mean"]
        # A peak is where the fall, previous - J, crosses zero.
        edge, height = (previous - J, previous) if self.phase == "peak" else (J, J)
        turned = (edge > 0) & (state["edge"] <= 0) & (height > 0)
        large = size > np.maximum(self.contrast * mean, self.threshold)
        output[:] = (turned & large) / dt
        size[:] = np.maximum(np.where(turned, 0, size), np.abs(J))
        # The mean magnitude of a sinusoid is 2 / pi of its amplitude.
        gap = np.pi / 2 * np.abs(J) - mean
        mean += np.maximum(np.where(gap > 0, *self.following(dt)), state["haste"]) * gap
        state["haste"] *= 1 - state["haste"] / 4  # 4 / n after n steps
        state["edge"][:] = edge
        previous[:] = J


def on_one_clock(neurons: Any, synapse: Any) -> tuple[Any, Any]:
    """The nearest neuron and input synapse for hardware that updates all neurons in every step.

    A `PeriodicLIF` becomes a plain one, with a low-pass that spreads its input over about a period.
    """
    if type(neurons) is not PeriodicLIF:
        return neurons, synapse
    plain = CoincidenceDetector(neurons.tau, neurons.threshold, noise=0)
    return plain, nengo.Lowpass(neurons.period) if synapse is None else synapse


def population(
    size: int, neuron_type: NeuronType, label: str | None = None, bias: Any = 0.0
) -> nengo.Ensemble:
    """An ensemble to be used through its ``.neurons``, with a gain of 1 and a constant ``bias``."""
    NEURONS.check(size, f"The population {label!r}")
    return nengo.Ensemble(
        size,
        1,
        neuron_type=neuron_type,
        gain=np.ones(size),
        bias=np.full(size, bias, dtype=float),
        encoders=np.ones((size, 1)),
        eval_points=np.zeros((1, 1)),
        label=label,
    )


class SimNoisyNeurons(SimNeurons):
    """Steps neurons with noise that follows the simulator's seed, and restarts on a reset."""

    def make_step(self, signals: Any, dt: float, rng: Any) -> Callable[[], None]:
        self.state_extra["rng"] = np.random.default_rng(rng.randint(2**31))
        return super().make_step(signals, dt, rng)


@Builder.register(NoisyLIF)
def _build_noisy_neurons(model: Model, neuron_type: NoisyLIF, neurons: Any) -> None:
    build_neurons(model, neuron_type, neurons)
    plain = model.operators.pop()
    model.add_op(SimNoisyNeurons(neuron_type, plain.J, plain.output, plain.state))
