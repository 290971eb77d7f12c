"""What one object puts out over a block of steps: values, spikes, ramps or held counts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc.backends.native.runtime.raster import mark_periods
from nengo_binloc.frontend.level import Ramps


def words_for(steps: int) -> int:
    """How many 64-bit words hold one bit per step."""
    return -(-steps // 64)


class Spikes(NamedTuple):
    """A row of 64-bit words per neuron, in which bit ``t`` is set if it fired in step ``t``."""

    raster: np.ndarray
    steps: int
    dt: float

    @classmethod
    def from_values(cls, values: np.ndarray, dt: float) -> "Spikes":
        """Pack a (steps, neurons) array."""
        fired = np.zeros((values.shape[1], 64 * words_for(len(values))), dtype=bool)
        fired[:, : len(values)] = values.T != 0
        return cls(np.packbits(fired, axis=1, bitorder="little").view(np.uint64), len(values), dt)

    def at(self, steps: np.ndarray) -> np.ndarray:
        octets = self.raster.view(np.uint8).T[steps >> 3]
        return (octets >> (steps & 7).astype(np.uint8)[:, None] & 1) / self.dt


@dataclass
class SlowSpikes:
    """Spikes in the last step of each ``period``, of which the first began ``phase`` steps ago."""

    rows: np.ndarray  # (periods, at least ``size`` neurons), of 0 and 1
    size: int
    period: int
    phase: int
    steps: int
    dt: float

    @cached_property
    def raster(self) -> np.ndarray:
        """As that of `Spikes`."""
        raster = np.zeros((self.size, words_for(self.steps)), np.uint64)
        mark_periods(self.rows, self.period, self.phase, raster)
        return raster

    def at(self, steps: np.ndarray) -> np.ndarray:
        return Spikes(self.raster, self.steps, self.dt).at(steps)


class HeldCounts(NamedTuple):
    """Values that change every ``window`` steps: from ``before``, which began ``phase`` steps ago,
    to each of ``rows``."""

    before: np.ndarray
    rows: np.ndarray
    window: int
    phase: int
    steps: int

    def at(self, steps: np.ndarray) -> np.ndarray:
        index = (steps + 1 + self.phase) // self.window
        in_order = np.array_equal(index, np.arange(1, len(self.rows) + 1))
        return self.rows if in_order else np.vstack([self.before, self.rows])[index]


Block = np.ndarray | Spikes | SlowSpikes | HeldCounts | Ramps
Blocks = dict[Any, Any]  # the Block of each Node or Ensemble that has run so far


def values_at(block: Block, steps: np.ndarray) -> np.ndarray:
    """The (len(steps), size) values that Nengo would hold in those steps of the block."""
    return block[steps] if isinstance(block, np.ndarray) else block.at(steps)


def values(block: Block) -> np.ndarray:
    """The values in every step of the block."""
    return block if isinstance(block, np.ndarray) else block.at(np.arange(block.steps))
