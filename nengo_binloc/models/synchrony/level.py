"""A gain control that acts after the cochlea.

A gain control lifts a sound's first, faint samples to the full level. Before the filters, that
makes a click in every channel, which has none of the source's cues. A note or a tone leaves most
channels little else to hear. After the filters, a gain makes no click.
"""

from typing import Any

import numpy as np
from nengo.params import NumberParam, Parameter
from numpy.typing import ArrayLike

from nengo_binloc.frontend.gain import GainControl
from nengo_binloc.frontend.haircell import compress
from nengo_binloc.spiking.processes import BlockProcess, BlockStep, Cochlea

_MOST_GAIN = 1e15  # the cochlea passes nothing under 1e-17, and silence would ask for 1e125


class GainMeter(BlockProcess):
    """Both ears without their DC offset, then the gain that would hold their RMS at ``target``."""

    target = NumberParam("target", low=0, low_open=True)

    def __init__(self, target: float) -> None:
        super().__init__(default_size_in=2, default_size_out=3)
        self.target = target

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        control = GainControl(1 / dt, self.target)

        def measure(block: np.ndarray) -> np.ndarray:
            scaled, gains = control.process_with_gains(block)
            return np.column_stack([scaled / gains[:, None], np.minimum(gains, _MOST_GAIN)])

        return measure


class ScaledCochlea(BlockProcess):
    """A compressing `Cochlea` with one more input, the last: a gain on every filter's output."""

    bank = Parameter("bank")

    def __init__(self, frequencies: ArrayLike, rate: float, inputs: int) -> None:
        bank = Cochlea(frequencies, rate, inputs=inputs, compress=True)
        super().__init__(inputs + 1, bank.default_size_out)
        self.bank = bank

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        filters = self.bank.make_block_step(dt, rng, threads)

        def scale(block: np.ndarray) -> np.ndarray:
            bands = filters(block[:, :-1])
            bands *= compress(block[:, -1:]).astype(np.float32)
            return bands

        return scale
