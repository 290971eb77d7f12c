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
    """A leaky integrate-and-fire neuron with membrane noise, in physical units.

    The voltage follows ``tau dv/dt = -v + J + noise * sqrt(2 tau) * xi``, which is solved exactly
    over each step. ``xi`` is white noise, and the input ``J`` is the current times the membrane's
    resistance, in volts. The neuron fires when ``v > threshold``, and then stays at ``reset`` for
    the refractory period. The defaults are those of Goodman and Brette's (2010) monaural neurons.

    Parameters
    ----------
    tau
        The membrane time constant, in seconds. With 0, the neuron remembers nothing between steps.
    threshold
        The firing threshold, in volts above rest.
    reset
        The voltage after a spike, in volts above rest.
    refractory
        The refractory period, in seconds, which is rounded to whole steps.
    noise
        The standard deviation that noise gives the voltage of a neuron that does not fire, in
        volts.
    impulses
        Whether synapses are instantaneous, so that a spike through a weight ``w`` raises the
        voltage by ``w`` volts at once.
    initial_state
        The initial values of the state, as for any Nengo neuron type: for example,
        ``{"voltage": nengo.dists.Uniform(0, 0.01)}``. By default the neuron starts at rest.

    References
    ----------
    Goodman, D. F. M. and Brette, R. (2010). Spike-timing-based computation in sound localization.
    *PLoS Computational Biology* 6(11), e1000993.

    Examples
    --------
    >>> import nengo
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> with nengo.Network(seed=0) as network:
    ...     cells = binloc.population(2, binloc.NoisyLIF(noise=0), bias=[5e-3, 20e-3])
    ...     probe = nengo.Probe(cells.neurons)
    >>> with nengo.Simulator(network, dt=1e-4, progress_bar=False) as sim:
    ...     sim.run(0.1)
    >>> np.count_nonzero(sim.data[probe], axis=0).tolist()  # below and above the threshold
    [0, 18]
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
        """Return the constants of one step of ``dt`` seconds, for a back end.

        They are the factor on the voltage, the factor on the input, the standard deviation of the
        added noise in volts, and the refractory period in steps.
        """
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
    """A `NoisyLIF` with instantaneous synapses, which fires when input spikes arrive together.

    Connect to it with ``synapse=None``. A spike through a weight ``w`` raises the voltage by ``w``
    volts, which then decays, so ``tau`` sets the window for coincidence. With ``tau=0``, the spikes
    must arrive in the same step. The defaults are those of Goodman and Brette's (2010) binaural
    neurons, which have no refractory period.

    Parameters
    ----------
    tau
        The membrane time constant, in seconds. With 0, the neuron remembers nothing between steps.
    threshold
        The firing threshold, in volts above rest.
    reset
        The voltage after a spike, in volts above rest.
    refractory
        The refractory period, in seconds, which is rounded to whole steps.
    noise
        The standard deviation that noise gives the voltage of a neuron that does not fire, in
        volts.
    initial_state
        The initial values of the state, as for any Nengo neuron type: for example,
        ``{"voltage": nengo.dists.Uniform(0, 0.01)}``. By default the neuron starts at rest.

    References
    ----------
    Jeffress, L. A. (1948). A place theory of sound localization. *Journal of Comparative and
    Physiological Psychology* 41(1), 35-39.

    Goodman, D. F. M. and Brette, R. (2010). Spike-timing-based computation in sound localization.
    *PLoS Computational Biology* 6(11), e1000993.

    Examples
    --------
    >>> import nengo
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> spikes = np.zeros((20, 2), dtype=bool)
    >>> spikes[[2, 15], 0] = spikes[[8, 15], 1] = True  # the two inputs coincide in step 15
    >>> with nengo.Network() as network:
    ...     inputs = nengo.Node(binloc.SpikeTrains(spikes, 1e-3))
    ...     cell = binloc.population(1, binloc.CoincidenceDetector(noise=0))
    ...     _ = nengo.Connection(inputs, cell.neurons, transform=[[6e-3, 6e-3]], synapse=None)
    ...     probe = nengo.Probe(cell.neurons)
    >>> with nengo.Simulator(network, progress_bar=False) as sim:
    ...     sim.run(0.02)
    >>> np.flatnonzero(sim.data[probe]).tolist()
    [15]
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
    """A leaky integrate-and-fire neuron that is updated once a period, and not in every step.

    It saves computation in the layers after the coincidence detectors, which need no fine timing.
    Connect to it with ``synapse=None``; a spike through a weight ``w`` raises the voltage by ``w``
    volts. At the end of each period, the neuron fires if its voltage is above the threshold, which
    is then subtracted, and the voltage decays by ``exp(-period / tau)``. It has no noise.

    Parameters
    ----------
    tau
        The membrane time constant, in seconds.
    threshold
        The firing threshold, in volts above rest.
    period
        The time between updates, in seconds, which is rounded to whole steps. The neuron fires at
        most once in each period.

    Examples
    --------
    >>> import nengo
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> with nengo.Network() as network:
    ...     inputs = nengo.Node(binloc.SpikeTrains([[True]], 1e-4, loop=True))  # in every step
    ...     cell = binloc.population(1, binloc.PeriodicLIF(period=1e-3))
    ...     _ = nengo.Connection(inputs, cell.neurons, transform=2e-3, synapse=None)
    ...     probe = nengo.Probe(cell.neurons)
    >>> with nengo.Simulator(network, dt=1e-4, progress_bar=False) as sim:
    ...     sim.run(0.003)
    >>> np.flatnonzero(sim.data[probe]).tolist()  # the last step of each period
    [9, 19, 29]
    """

    state: ClassVar = {"voltage": Choice([0]), "steps": Choice([0])}

    tau = NumberParam("tau", low=0)
    threshold = NumberParam("threshold", low=0, low_open=True)
    period = NumberParam("period", low=0, low_open=True)

    def __init__(self, tau: float = 10e-3, threshold: float = 10e-3, period: float = 1e-3) -> None:
        super().__init__()
        self.tau, self.threshold, self.period = tau, threshold, period

    def per_period(self, dt: float) -> tuple[int, float]:
        """Return a period's steps of ``dt`` seconds, and the factor by which the voltage decays."""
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
    """An adaptive exponential integrate-and-fire neuron, in physical units.

    The voltage ``v`` and the adaptation ``w`` follow these equations, with noise as in `NoisyLIF`:

        tau dv/dt = -v + slope * exp((v - threshold) / slope) - w + J
        tau_adaptation dw/dt = coupling * v - w

    Both ``w`` and the input ``J`` are currents divided by the leak conductance gL, in volts. The
    neuron fires when ``v`` passes `cutoff`. The defaults are those of Brette and Gerstner's (2005)
    regular-spiking cell.

    Parameters
    ----------
    tau
        The membrane time constant, C / gL, in seconds.
    threshold
        The voltage at which the exponential current takes over, in volts above rest.
    reset
        The voltage after a spike, in volts above rest.
    refractory
        The refractory period, in seconds, which is rounded to whole steps.
    noise
        The standard deviation of the membrane noise, in volts, as in `NoisyLIF`.
    impulses
        Whether synapses are instantaneous, so that a spike through a weight ``w`` raises the
        voltage by ``w`` volts at once.
    slope
        The slope factor, which sets how sharply a spike begins, in volts.
    tau_adaptation
        The time constant of the adaptation, in seconds.
    coupling
        The subthreshold adaptation, a / gL, which has no unit.
    increment
        The rise of ``w`` at each spike, b / gL, in volts.
    initial_state
        The initial values of ``"voltage"`` and ``"adaptation"``, as for any Nengo neuron type. By
        default both are 0.

    References
    ----------
    Brette, R. and Gerstner, W. (2005). Adaptive exponential integrate-and-fire model as an
    effective description of neuronal activity. *Journal of Neurophysiology* 94(5), 3637-3642.

    Examples
    --------
    >>> import nengo
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> with nengo.Network() as network:
    ...     probe = nengo.Probe(binloc.population(1, binloc.AdEx(), bias=30e-3).neurons)
    >>> with nengo.Simulator(network, dt=1e-4, progress_bar=False) as sim:
    ...     sim.run(0.2)
    >>> intervals = np.diff(np.flatnonzero(sim.data[probe]))
    >>> bool(intervals[-1] > 1.5 * intervals[0])  # the neuron slows down
    True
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
        """The voltage at which a spike is counted, five slopes above the threshold, in volts."""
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
    """A neuron that fires once in each cycle of its input, at a fixed phase.

    It is an ideal phase-locked auditory nerve fibre, without noise. Connect one channel of a
    `Cochlea` to each neuron, to get the spikes from which coincidence detectors measure the
    interaural time difference (ITD). With ``contrast``, it fires only at onsets.

    Parameters
    ----------
    phase
        ``"crossing"`` fires in the first step above zero, and ``"peak"`` in the step after a
        positive peak.
    threshold
        A cycle is skipped unless its largest magnitude exceeds this, in the unit of the input.
    contrast
        A cycle is also skipped unless that magnitude exceeds this multiple of the running mean
        amplitude. Values of about 1 and more favour onsets, and so the direct sound in a room.
    tau
        The time constant of the running mean, in seconds.
    release
        The time constant with which the running mean falls, in seconds; by default ``tau``. With a
        longer one the mean follows the peaks, so that the neuron adapts to a steady sound and
        ignores the echoes after an onset.
    warm_start
        Whether the running mean at first covers only about the last quarter of the time that has
        passed. A sound that is there from the start then does not count as an onset.

    Examples
    --------
    >>> import nengo
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> with nengo.Network() as network:
    ...     tone = nengo.Node(lambda t: np.sin(2 * np.pi * 500 * t))
    ...     fibre = binloc.population(1, binloc.PhaseLocking("peak"))
    ...     _ = nengo.Connection(tone, fibre.neurons, synapse=None)
    ...     probe = nengo.Probe(fibre.neurons)
    >>> with nengo.Simulator(network, dt=1e-4, progress_bar=False) as sim:
    ...     sim.run(0.01)
    >>> np.diff(np.flatnonzero(sim.data[probe])).tolist()  # a spike every 2 ms
    [20, 20, 20, 20]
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
        """Return the running mean's smoothing factors, rising and falling, for ``dt`` seconds.

        Each is the fraction of the way to its input that the mean moves in one step.
        """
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


def population(
    size: int, neuron_type: NeuronType, label: str | None = None, bias: Any = 0.0
) -> nengo.Ensemble:
    """Make an ensemble whose neurons are driven directly, with a gain of 1.

    Connect to and from its ``.neurons``, with ``synapse=None`` unless you want a filter and the
    step of delay that comes with it. This package's neuron types have no tuning curves, so nothing
    can be decoded from them.

    Parameters
    ----------
    size
        The number of neurons.
    neuron_type
        The neuron model, such as a `NoisyLIF`.
    label
        The ensemble's name, under which `Localizer.spikes` and `Simulator.plan` list it.
    bias
        A constant input: one for all neurons, or one for each. For a `NoisyLIF` driven by a
        current, it is in volts.

    Returns
    -------
    ensemble :
        A one-dimensional ensemble, which belongs to the network that is open.

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> with nengo.Network():
    ...     cells = binloc.population(50, binloc.NoisyLIF(), "cells", bias=12e-3)
    >>> cells.n_neurons
    50
    """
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
