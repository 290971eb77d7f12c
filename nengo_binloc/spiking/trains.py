"""Processes that put given spikes, or an auditory nerve's, into a network."""

from typing import Any

import numpy as np
from nengo.exceptions import ValidationError
from nengo.params import BoolParam, IntParam, NdarrayParam, NumberParam, Parameter
from numpy.typing import ArrayLike

from nengo_binloc.frontend.nerve import get_nerve
from nengo_binloc.spiking.processes import BlockProcess, BlockStep
from nengo_binloc.spiking.timing import check_rate


def _player(spikes: np.ndarray, dt: float, loop: bool) -> BlockStep:
    played = 0

    def play(block: np.ndarray) -> np.ndarray:
        nonlocal played
        index = np.arange(played, played + len(block))
        played += len(block)
        fired = spikes.take(index, axis=0, mode="wrap")
        if not loop:
            fired[index >= len(spikes)] = False
        return fired * (1 / dt)

    return play


class SpikeTrains(BlockProcess):
    """Plays ``spikes``, (steps, trains) booleans, as pulses ``1 / dt`` high; then none, or again.

    It suits a `ReSuMe` rule's desired spikes. ``dt`` is the step that the rows stand for, s.
    """

    spikes = NdarrayParam("spikes", shape=("*", "*"), dtype=np.bool_)
    loop = BoolParam("loop")

    def __init__(self, spikes: ArrayLike, dt: float, loop: bool = False) -> None:
        trains = np.asarray(spikes, dtype=bool)
        if trains.ndim != 2 or not trains.size:
            raise ValidationError("must have the shape (steps, trains)", "spikes", self)
        super().__init__(default_size_out=trains.shape[1], default_dt=dt)
        self.spikes, self.loop = trains, loop

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        check_rate("The spike train", 1 / self.default_dt, dt)
        return _player(self.spikes, dt, self.loop)


class AuditoryNerve(BlockProcess):
    """The spikes of independent fibres that hear a sound, at any ``dt`` from 0.01 to 1 ms.

    Parameters
    ----------
    pressure
        Mono samples at 100 kHz, Pa. After them the fibres are silent.
    frequency
        The fibres' characteristic frequency, Hz.
    fibres
        How many.
    nerve
        ``"zilany-bruce"`` or ``"poisson"``; the attribute ``nerve.name`` says which is in use.
    seed
        Without one, the spikes follow the simulator's seed.
    """

    pressure = NdarrayParam("pressure", shape=("*",))
    frequency = NumberParam("frequency")
    fibres = IntParam("fibres", low=1)
    nerve = Parameter("nerve")

    def __init__(
        self,
        pressure: ArrayLike,
        frequency: float,
        fibres: int = 1,
        nerve: str | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(default_size_out=fibres, seed=seed)
        self.pressure, self.frequency = np.asarray(pressure, dtype=float), frequency
        self.fibres, self.nerve = fibres, get_nerve(nerve)

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        seed = int(rng.randint(2**31))
        spikes = self.nerve.spikes(self.pressure, self.frequency, self.fibres, dt, seed)
        return _player(spikes, dt, loop=False)
