"""What the engine does not know is stepped by Nengo's own operators."""

from collections.abc import Sequence
from typing import Any

import nengo
import numpy as np
from nengo.builder import Model

from nengo_binloc.backends.native.runtime.blocks import Blocks, Spikes, values
from nengo_binloc.backends.native.runtime.stage import Context, Stage
from nengo_binloc.circuit.projections import emits_spikes


class AttributedModel(Model):
    """A model that remembers which Node, Ensemble, Connection or Probe added each operator."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self.origins: dict[Any, Any] = {}
        super().__init__(*args, **kwargs)

    def build(self, obj: Any, *args: Any, **kwargs: Any) -> Any:
        before = len(self.operators)
        built = super().build(obj, *args, **kwargs)
        if isinstance(obj, nengo.Node | nengo.Ensemble | nengo.Connection | nengo.Probe):
            # The outermost call comes last, so a probe claims the connection that it builds.
            self.origins.update(dict.fromkeys(self.operators[before:], obj))
        return built


def sampled(probe: Any, dt: float, steps: Any) -> Any:
    """Whether a probe records in these steps, counted from 1: Nengo's own rule."""
    return steps % (1 if probe.sample_every is None else probe.sample_every / dt) < 1


def sampled_among(probe: Any, dt: float, steps: np.ndarray) -> np.ndarray:
    """The indices of those consecutive ``steps`` in which a probe records."""
    period = (probe.sample_every or dt) / dt
    if period < 4:
        return np.flatnonzero(sampled(probe, dt, steps))
    # The rule is slow on floats, so it is tried only next to the multiples of the period.
    multiples = period * np.arange(steps[0] // period, steps[-1] // period + 2)
    near = (multiples.astype(int)[:, None] + np.arange(2)).ravel()
    return near[sampled(probe, dt, near) & (near >= steps[0]) & (near <= steps[-1])] - steps[0]


class OperatorStage(Stage):
    """Steps ``operators`` with the blocks of ``inputs`` replayed, and those of ``outputs`` kept."""

    def __init__(
        self,
        operators: Sequence[Any],
        inputs: Sequence[Any],
        outputs: Sequence[Any],
        probes: Sequence[Any],
        context: Context,
    ) -> None:
        self._context, sig, signals = context, context.model.sig, context.signals
        self._steps = [op.make_step(signals, context.dt, context.rng) for op in operators]
        self.operators = len(self._steps) + len(inputs) + len(outputs) + len(probes)
        self._inputs = {obj: signals[sig[obj]["out"]] for obj in inputs}
        self._outputs = {obj: signals[sig[obj]["out"]] for obj in outputs}
        self._probes = {probe: signals[sig[probe]["in"]] for probe in probes}
        self.bytes_per_step = sum(a.nbytes for a in (self._inputs | self._outputs).values())

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        model, dt = self._context.model, self._context.dt
        replayed = [(signal, values(blocks[obj])) for obj, signal in self._inputs.items()]
        kept = {obj: np.empty((steps, signal.size)) for obj, signal in self._outputs.items()}
        self._context.signals[model.step] = start
        with np.errstate(invalid="raise", divide="ignore"):
            for t in range(steps):
                for signal, rows in replayed:
                    signal[...] = rows[t]
                for step in self._steps:
                    step()
                for obj, signal in self._outputs.items():
                    kept[obj][t] = signal
                for probe, signal in self._probes.items():
                    if sampled(probe, dt, start + t + 1):
                        model.params[probe].append(signal.copy())
        for obj, rows in kept.items():
            blocks[obj] = Spikes.from_values(rows, dt) if emits_spikes(obj) else rows
