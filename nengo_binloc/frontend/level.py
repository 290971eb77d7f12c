"""Level as time: a signal that crosses zero the earlier in each cycle, the louder a channel is.

A neuron that fires at that crossing turns a level difference into a delay, which coincidence
detectors can measure: Jeffress's latency hypothesis, with Hopfield's (1995) oscillation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._kernels.jit import kernel
from nengo_binloc._kernels.simd import LANES, load, store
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


class LevelRamps:
    """Measures each channel's level once a cycle, and adds it to a rising ramp.

    The output is in dB. It starts each cycle below zero and passes zero after
    ``1 + (ceiling - level) / step`` samples; its mean over a cycle rises with the level.
    """

    def __init__(
        self, frequencies: ArrayLike, rate: float, scale: LevelScale, threads: int | None = None
    ) -> None:
        # Two stages, each a period long, take the ripple out of the power.
        tau = np.maximum(1 / np.tile(np.asarray(frequencies, dtype=float), 2), 1e-3)
        self._scale, self._threads, self._phase = scale, thread_count(threads), 0
        self._state = np.zeros((4, len(tau)), dtype=np.float32)
        self._state[0] = 1 if scale.averaged else -np.expm1(-1 / (rate * tau))

    def process(self, block: ArrayLike) -> np.ndarray:
        """The ramps for the next (samples, 2 * channels) of a filterbank's output."""
        x = np.ascontiguousarray(block, dtype=np.float32)
        out = np.empty_like(x)
        scale = self._scale

        def job(start: int, stop: int) -> None:
            args = self._phase, scale.cycle, float(scale.step), float(scale.ceiling), scale.averaged
            _ramps(x, *args, self._state, out, start, stop)

        share(job, spans(x.shape[1], self._threads, LANES), self._threads, x.size)
        self._phase = (self._phase + len(x)) % scale.cycle
        return out


@kernel
def _ramps(
    x: np.ndarray,
    phase: int,
    cycle: int,
    step: float,
    ceiling: float,
    averaged: bool,
    state: np.ndarray,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    done = 0
    while done < len(x):
        if phase == 0:
            for i in range(start, stop):
                level = 10 * np.log10(state[2, i] + 1e-18)
                state[3, i] = min(level - ceiling, 0.0) - step / 2
                if averaged:
                    state[2, i] = 0
        length = min(cycle - phase, len(x) - done, 21)  # few rows, so memory is read in order
        for at in range(start, stop, LANES):
            n = stop - at
            rate, held = load(state, 0, at, n), load(state, 3, at, n)
            fast, slow = load(state, 1, at, n), load(state, 2, at, n)
            keep, gain = 1.0 - rate, rate
            if averaged:
                keep, gain = rate, rate * (1 / cycle)
            for t in range(length):
                y = load(x, done + t, at, n)
                fast = (1.0 - rate) * fast + rate * (y * y + 1e-18)
                slow = keep * slow + gain * fast
                store(out, done + t, at, n, held + (phase + t) * step)
            store(state, 1, at, n, fast)
            store(state, 2, at, n, slow)
        done, phase = done + length, (phase + length) % cycle
