"""The neuron types in TensorFlow. Each step mirrors the one in `spiking.neurons`.

A spike has no derivative, so training uses that of a fast sigmoid of how far the neuron is from
firing (Zenke and Ganguli, 2018). The spikes themselves are the same in training.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from nengo_binloc.backends.dl.compat import OpBuilder, tf
from nengo_binloc.spiking.neurons import AdEx, decay_per_step

State = dict[str, Any]
_STEEPNESS = 2.0  # a neuron at rest gets a ninth of the gradient of one at its threshold


def step_number(signals: Any) -> Any:
    """The simulator's step as a whole number; its time in float32 soon stops telling them apart."""
    step = next(signal for signal in signals if signal.name == "step")
    return tf.reshape(signals.gather(signals[step]), ())


class _NeuronBuilder(OpBuilder):
    """One ensemble; `fire` updates ``state`` in place and says which neurons fired.

    It also gives a function for how far they were above firing, where -1 is at rest.
    """

    fire: Callable[..., Any]

    def build_step(self, signals: Any) -> None:
        (op,) = self.ops
        state = {name: signals.gather(signals[signal]) for name, signal in op.state.items()}
        fired, excess = self.fire(op.neurons, signals.gather(signals[op.J]), state, signals)
        spikes = tf.cast(fired, signals.dtype)
        if not self.config.inference_only:
            x = tf.clip_by_value(excess(), -1e3, 1e3)
            smooth = x / (1 + _STEEPNESS * tf.abs(x))
            spikes += smooth - tf.stop_gradient(smooth)
        signals.scatter(signals[op.output], spikes / signals.dt)
        for name, signal in op.state.items():
            signals.scatter(signals[signal], state[name])


class NoisyLIFBuilder(_NeuronBuilder):
    """`NoisyLIF`, `CoincidenceDetector` and `AdEx`."""

    def build_pre(self, signals: Any, config: Any) -> None:
        super().build_pre(signals, config)
        self._seed = config.rng.randint(2**31)

    def fire(self, neurons: Any, current: Any, state: State, signals: Any) -> Any:
        dt, voltage, waiting = signals.dt_val, state["voltage"], state["refractory_steps"]
        decay, factor, noise_scale, refractory = neurons.per_step(dt)
        moved, adaptive = decay * voltage + factor * current, isinstance(neurons, AdEx)
        if adaptive:
            adaptation = state["adaptation"]
            upswing = neurons.slope * tf.exp((voltage - neurons.threshold) / neurons.slope)
            moved += (1 - decay) * (upswing - adaptation)
            adapting = 1 - decay_per_step(neurons.tau_adaptation, dt)
            adaptation += adapting * (neurons.coupling * voltage - adaptation)
        if noise_scale:
            moved += noise_scale * self._noise(voltage.shape[1], signals)
        cutoff = neurons.cutoff if adaptive else neurons.threshold
        fired = held = moved > cutoff
        if refractory:
            resting = waiting > 0
            fired, held = fired & ~resting, fired | resting
            state["refractory_steps"] = _fill(fired, refractory, tf.nn.relu(waiting - 1))
        state["voltage"] = _fill(held, neurons.reset, moved)
        if adaptive:
            state["adaptation"] = adaptation + neurons.increment * tf.cast(fired, signals.dtype)
        return fired, lambda: _fill(
            waiting > 0, -1, (moved - cutoff) / (abs(cutoff - neurons.reset) or 1)
        )

    def _noise(self, size: int, signals: Any) -> Any:
        # Drawn from the seed and the step alone, and once for the whole minibatch: a reset repeats
        # it, and a recording's spikes do not depend on what it is batched with.
        seed = tf.stack([self._seed, step_number(signals)])
        return tf.random.stateless_normal((1, size), seed, dtype=signals.dtype)


class PeriodicLIFBuilder(_NeuronBuilder):
    """`PeriodicLIF`."""

    def fire(self, neurons: Any, current: Any, state: State, signals: Any) -> Any:
        (period, decay), threshold = neurons.per_period(signals.dt_val), neurons.threshold
        due, voltage = state["steps"] >= period - 1, state["voltage"] + signals.dt_val * current
        fired = due & (voltage > threshold)
        left = decay * tf.where(fired, voltage - threshold, voltage)
        state["voltage"], state["steps"] = (
            tf.where(due, left, voltage),
            _fill(due, 0, state["steps"] + 1),
        )
        return fired, lambda: tf.cast(due, signals.dtype) * (voltage / threshold - 1)


class CubaLIFBuilder(_NeuronBuilder):
    """`CubaLIF`."""

    def fire(self, neurons: Any, current: Any, state: State, signals: Any) -> Any:
        (period, decay), bias = neurons.per_period(signals.dt_val), state["bias"]
        due = state["steps"] >= period - 1
        flowing = state["current"] + signals.dt_val * (current - bias)
        moved = decay * state["voltage"] + (1 - decay) * bias + flowing
        fired = due & (moved > neurons.threshold)
        kept = neurons.current_decays(signals.dt_val, current.shape[1])
        state["voltage"] = tf.where(due, _fill(fired, 0, moved), state["voltage"])
        state["current"] = tf.where(due, flowing * kept, flowing)
        state["steps"] = _fill(due, 0, state["steps"] + 1)
        return fired, lambda: tf.cast(due, signals.dtype) * (moved - neurons.threshold)


class LevelChangeBuilder(_NeuronBuilder):
    """`LevelChange`, which has no gradient."""

    def fire(self, neurons: Any, current: Any, state: State, signals: Any) -> Any:
        period, warming, decay, ratio = neurons.per_period(signals.dt_val)
        power, sent, steps = state["power"], state["sent"], state["steps"] + 1
        rose, fell = power > sent * ratio, power * ratio < sent
        sent = tf.where(rose, sent * ratio, tf.where(fell, sent * (1 / ratio), sent))
        total, due = state["sum"] + current * current, tf.equal(steps % period, 0)
        state["power"] = tf.where(due, decay * power + total + neurons.FLOOR, power)
        state["sum"] = _fill(due, 0, total)
        state["sent"] = tf.where(due & (steps <= warming), state["power"], sent)
        state["steps"] = tf.where(due & (steps > warming), steps - period, steps)
        fired = tf.where(np.arange(current.shape[1]) % 2 == 0, rose, fell)
        return fired, lambda: tf.zeros_like(current)


class PhaseLockingBuilder(_NeuronBuilder):
    """`PhaseLocking`."""

    def fire(self, neurons: Any, current: Any, state: State, signals: Any) -> Any:
        previous, size, mean = state["previous"], state["size"], state["mean"]
        at_peak = neurons.phase == "peak"
        edge, height = (previous - current, previous) if at_peak else (current, current)
        turned = (edge > 0) & (state["edge"] <= 0) & (height > 0)
        least = tf.maximum(neurons.contrast * mean, neurons.threshold)
        magnitude, (rising, falling) = tf.abs(current), neurons.following(signals.dt_val)
        state["size"] = tf.maximum(_fill(turned, 0, size), magnitude)
        gap = np.pi / 2 * magnitude - mean
        haste = state["haste"]
        pace = tf.where(gap > 0, tf.maximum(haste, rising), tf.maximum(haste, falling))
        state["mean"], state["haste"] = mean + pace * gap, haste * (1 - haste / 4)
        state["edge"], state["previous"] = edge, current
        # Only whether a cycle is large enough has a gradient; when it turns has none.
        return turned & (size > least), lambda: _fill(
            ~turned, -1, (size - least) / (size + least + 1e-12)
        )


def _fill(where: Any, value: float, otherwise: Any) -> Any:
    return tf.where(where, tf.constant(value, otherwise.dtype), otherwise)
