"""Level as time: a signal that crosses zero the earlier in each cycle, the louder a channel is.

A neuron that fires at that crossing turns a level difference into a delay, which coincidence
detectors can measure: Jeffress's latency hypothesis, with Hopfield's (1995) oscillation.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import LANES, fused, load, store
from nengo_binloc._kernels.threads import share, spans, thread_count


@dataclass(frozen=True)
class LevelScale:
    """How levels map to latencies. 0 dB is an RMS of 1."""

    cycle: int = 147  # samples; 300 cycles a second at 44.1 kHz
    step: float = 0.625  # dB per sample of latency
    ceiling: float = 9.0  # dB; louder channels get the shortest latency
    averaged: bool = False  # the level is the mean power of the cycle before, not the latest

    @property
    def floor(self) -> float:
        """The level, in dB, below which a channel stays silent."""
        return self.ceiling - (self.cycle - 2) * self.step


class Ramps(NamedTuple):
    """A block of ``steps`` steps, whose first cycle began ``phase`` steps before it."""

    starts: np.ndarray  # (cycles, channels): each ramp's first value
    scale: LevelScale
    phase: int
    steps: int

    def at(self, steps: np.ndarray) -> np.ndarray:
        """Their values in some of the steps."""
        cycle, within = np.divmod(steps + self.phase, self.scale.cycle)
        return self.starts[cycle] + (within * self.scale.step).astype(np.float32)[:, None]


class Meter(NamedTuple):
    """What measures the power, as the kernels take it."""

    state: np.ndarray  # (4, channels): the rate, the two stages, and the last cycle's power
    cycle: int
    averaged: bool


class LevelRamps:
    """Measures each channel's level once a cycle, and adds it to a rising ramp.

    The output is in dB. It starts each cycle below zero and passes zero after
    ``1 + (ceiling - level) / step`` samples; its mean over a cycle rises with the level.
    """

    def __init__(
        self,
        frequencies: ArrayLike,
        rate: float,
        scale: LevelScale,
        threads: int | None = None,
        inputs: int = 2,
    ) -> None:
        # Two stages, each a period long, take the ripple out of the power.
        tau = np.maximum(1 / np.tile(np.asarray(frequencies, dtype=float), inputs), 1e-3)
        self.scale, self._threads, self._phase = scale, thread_count(threads), 0
        self.meter = Meter(np.zeros((4, len(tau)), np.float32), scale.cycle, bool(scale.averaged))
        self.meter.state[0] = -np.expm1(-1 / (rate * tau))

    def process(self, block: ArrayLike) -> np.ndarray:
        """The ramps for the next (samples, inputs * channels) of a filterbank's output."""
        ramps = self.measure(block)
        return ramps.at(np.arange(ramps.steps))

    def measure(self, block: ArrayLike) -> Ramps:
        """The same, without spelling them out."""
        x = np.ascontiguousarray(block, dtype=np.float32)
        powers, phase = self.room(self._phase, len(x)), self._phase

        def job(start: int, stop: int) -> None:
            _measure(self.meter, x, phase, powers, start, stop)

        share(job, spans(x.shape[1], self._threads, LANES), self._threads, x.size)
        self._phase = (phase + len(x)) % self.scale.cycle
        return self.ramps(powers, phase, len(x))

    def room(self, phase: int, steps: int) -> np.ndarray:
        """An array for the power that each of a block's cycles tells."""
        cycles = -(-(phase + steps) // self.scale.cycle)
        return np.zeros((cycles, self.meter.state.shape[1]), np.float32)

    def ramps(self, powers: np.ndarray, phase: int, steps: int) -> Ramps:
        """The ramps that tell these ``powers``, whose array they take over."""
        _to_starts(powers, float(self.scale.ceiling), float(self.scale.step))
        return Ramps(powers, self.scale, phase, steps)


@kernel
def _to_starts(powers: np.ndarray, ceiling: float, step: float) -> None:
    for cycle in range(len(powers)):
        for i in range(powers.shape[1]):
            level = 10 * np.log10(powers[cycle, i] + 1e-18)
            powers[cycle, i] = min(level - ceiling, 0.0) - step / 2


@kernel
def _measure(
    meter: Meter, x: np.ndarray, phase: int, powers: np.ndarray, start: int, stop: int
) -> None:
    for t in range(0, len(x), 32):  # few rows, so that memory is read in order
        for at in range(start, stop, LANES):
            measure_lanes(meter, x[t : t + 32], at, stop - at, phase + t, powers, at, stop - at)


@inline
def measure_lanes(
    meter: Meter,
    x: np.ndarray,
    column: int,
    count: int,
    time: int,
    powers: np.ndarray,
    at: int,
    n: int,
) -> None:
    """Hear ``x[:, column : column + count]`` in ``n`` channels from ``at`` on.

    ``time`` is that of its first row, in steps from the start of the first cycle in ``powers``.
    """
    state, cycle, averaged = meter
    rate, told = load(state, 0, at, n), load(state, 3, at, n)
    fast, slow = load(state, 1, at, n), load(state, 2, at, n)
    done, (row, phase) = 0, divmod(time, cycle)
    while done < len(x):
        if phase == 0:
            told, slow = (slow * (1 / cycle), slow * 0.0) if averaged else (slow, slow)
        store(powers, row, at, n, told)
        stop = min(done + cycle - phase, len(x))
        for t in range(done, stop):
            y = load(x, t, column, count)
            if averaged:
                slow = slow + fused(y, y, 1e-18)
            else:
                fast = fused(1.0 - rate, fast, rate * fused(y, y, 1e-18))
                slow = fused(1.0 - rate, slow, rate * fast)
        done, row, phase = stop, row + 1, 0
    store(state, 1, at, n, fast)
    store(state, 2, at, n, slow)
    store(state, 3, at, n, told)
