"""Synapse models, counters and receptive fields in TensorFlow, mirroring those in `spiking`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nengo_binloc.backends.dl.compat import OpBuilder, tf
from nengo_binloc.backends.dl.neurons import State, step_number
from nengo_binloc.backends.dl.synapses import pushed


class _ProcessBuilder(OpBuilder):
    """One process; `output` updates ``state`` in place."""

    output: Callable[..., Any]

    def build_step(self, signals: Any) -> None:
        (op,) = self.ops
        state = {name: signals.gather(signals[signal]) for name, signal in op.state.items()}
        output = self.output(op.process, signals.gather(signals[op.input]), state, signals)
        signals.scatter(signals[op.output], output, mode="inc" if op.mode == "inc" else "update")
        for name, signal in op.state.items():
            signals.scatter(signals[signal], state[name])


class SquarePulseBuilder(_ProcessBuilder):
    """`SquarePulse`."""

    def output(self, pulse: Any, x: Any, state: State, signals: Any) -> Any:
        state["recent"] = pushed(x, state["recent"])
        taps = tf.constant(pulse.taps(signals.dt_val)[:, None], signals.dtype)
        return tf.reduce_sum(taps * state["recent"], axis=1)


class TsodyksMarkramBuilder(_ProcessBuilder):
    """`TsodyksMarkram`."""

    def output(self, synapse: Any, x: Any, state: State, signals: Any) -> Any:
        keep_u, keep_y, keep_z, joining = synapse.per_step(signals.dt_val)
        spikes, unused = tf.nn.relu(x * signals.dt), tf.constant(1 - synapse.utilization, x.dtype)
        z = keep_z * state["recovering"] + joining * state["active"]
        y, u = keep_y * state["active"], keep_u * state["used"]
        # As an increment: 1 - (1 - u) would round a small u away in float32, step after step.
        u += (1 - u) * (1 - unused**spikes)
        y += (1 - y - z) * (1 - (1 - u) ** spikes)
        state.update(used=u, active=y, recovering=z)
        return synapse.strength * y


class SpikeCounterBuilder(_ProcessBuilder):
    """`SpikeCounter`."""

    def output(self, counter: Any, x: Any, state: State, signals: Any) -> Any:
        spikes = x * signals.dt  # rounding them must not stop a gradient
        running = state["running"] + tf.math.rint(spikes) + (spikes - tf.stop_gradient(spikes))
        ends = tf.equal(step_number(signals) % counter.steps(signals.dt_val), 0)
        state["held"] = tf.where(ends, running, state["held"])
        state["running"] = tf.where(ends, signals.zero, running)
        return state["held"]


class HeldRateBuilder(_ProcessBuilder):
    """`HeldRate`."""

    def output(self, process: Any, x: Any, state: State, signals: Any) -> Any:
        dt = signals.dt_val
        window, hold = (max(1, round(time / dt)) for time in (process.window, process.hold))
        position = (step_number(signals) - 1) % (window + hold)
        so_far = tf.where(tf.equal(position, 0), signals.zero, state["memory"])
        counting = position < window
        state["memory"] = tf.where(counting, so_far + tf.math.rint(x * signals.dt), so_far)
        return tf.where(counting, -signals.one, state["memory"] / (window * dt))


class ReceptiveFieldsBuilder(_ProcessBuilder):
    """`ReceptiveFields`. Its memory is each field's phase in cycles, less the half it starts at."""

    def output(self, fields: Any, x: Any, state: State, signals: Any) -> Any:
        rates = tf.repeat(x, len(fields.centres), axis=1)
        centres, widths = (np.tile(a, fields.inputs) for a in (fields.centres, fields.widths))
        advance = fields.peak * signals.dt_val * tf.exp(-tf.square((rates - centres) / widths))
        phase = tf.where(rates < 0, signals.zero, state["memory"] + advance)
        fired = tf.cast(phase >= 0.5, signals.dtype)
        state["memory"] = phase - fired
        return fired / signals.dt
