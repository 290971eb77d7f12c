"""Probes of what the engine's kernels compute."""

from typing import Any

import numpy as np

from nengo_binloc.backends.native.planning.support import probes_output
from nengo_binloc.backends.native.runtime.blocks import Blocks, values_at
from nengo_binloc.backends.native.runtime.filters import make_filter
from nengo_binloc.backends.native.runtime.stage import Context, Stage
from nengo_binloc.circuit.projections import owner


def _unfiltered(probe: Any, blocks: Blocks, steps: np.ndarray) -> np.ndarray:
    if probes_output(probe):
        rows = values_at(blocks[owner(probe.obj)], steps)
        return rows if probe.slice is None else rows[:, probe.slice]
    return blocks[probe] if len(steps) == len(blocks[probe]) else blocks[probe][steps]


def recorded(probe: Any, blocks: Blocks, steps: np.ndarray) -> np.ndarray:
    """What a probe of an output, or of neurons' state, holds in those steps of the block."""
    return _unfiltered(probe, blocks, steps) if probe.synapse is None else blocks[probe][steps]


class ProbeFilter(Stage):
    """A probe's synapse."""

    def __init__(self, probe: Any, context: Context) -> None:
        self._probe, self._filter = probe, make_filter(probe.synapse, probe.size_in, context.dt)
        self.bytes_per_step, self.work_per_step = 24 * probe.obj.size_out, 4 * probe.obj.size_out

    def run(self, blocks: Blocks, start: int, steps: int) -> None:
        rows = _unfiltered(self._probe, blocks, np.arange(steps))
        blocks[self._probe] = self._filter(np.array(rows, dtype=float, order="C"))
