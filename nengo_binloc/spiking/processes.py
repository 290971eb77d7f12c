"""Processes for Nodes: the sound, the front end's stages and the spike counter."""

from collections.abc import Callable
from typing import Any

import nengo
import numpy as np
from nengo.exceptions import ValidationError
from nengo.params import BoolParam, IntParam, NdarrayParam, NumberParam, Parameter
from numpy.typing import ArrayLike

from nengo_binloc.frontend.fir import FirBank
from nengo_binloc.frontend.gain import GainControl
from nengo_binloc.frontend.gammatone import GammatoneBank
from nengo_binloc.frontend.level import LevelRamps, LevelScale
from nengo_binloc.frontend.middle_ear import MiddleEarFilter
from nengo_binloc.spiking.timing import check_rate, every

BlockStep = Callable[[np.ndarray], np.ndarray]


class BlockProcess(nengo.Process):
    """A process that can take many steps at once, which is how the native engine runs it."""

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        """A fresh function from the next (steps, size_in) to (steps, size_out).

        It keeps its state between calls, and its output must not depend on where blocks end.
        """
        raise NotImplementedError

    def make_step(
        self, shape_in: Any, shape_out: Any, dt: float, rng: Any, state: Any
    ) -> Callable[..., np.ndarray]:
        step, nothing = self.make_block_step(dt, rng, 1), np.empty(0)
        return lambda t, x=nothing: step(x[None])[0]


class SoundSource(BlockProcess):
    """Plays ``samples``, (samples,) or (samples, channels), one per step; then silence or again."""

    samples = NdarrayParam("samples", shape=("*", "*"))
    rate = NumberParam("rate", low=0, low_open=True)
    loop = BoolParam("loop")

    def __init__(self, samples: ArrayLike, rate: float, loop: bool = False) -> None:
        sound = np.asarray(samples, dtype=float)
        sound = sound[:, None] if sound.ndim == 1 else sound
        super().__init__(default_size_out=sound.shape[-1])
        self.samples, self.rate, self.loop = sound, rate, loop
        if not sound.size or not np.isfinite(sound).all():
            raise ValidationError("must be finite and not empty", "samples", self)

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        check_rate("The sound", self.rate, dt)
        samples, played = self.samples, 0

        def play(block: np.ndarray) -> np.ndarray:
            nonlocal played
            index = np.arange(played, played + len(block))
            played += len(block)
            out = samples.take(index, axis=0, mode="wrap" if self.loop else "clip")
            return out if self.loop else out * (index < len(samples))[:, None]

        return play


class SoundStream(BlockProcess):
    """Plays what `push` was last given: for sound that is not known when the model is built."""

    def __init__(self, channels: int = 2) -> None:
        super().__init__(default_size_out=channels)
        self._waiting = np.empty((0, channels))

    def push(self, samples: np.ndarray) -> None:
        """Set the (steps, channels) for the steps that the simulator runs next."""
        self._waiting = samples

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        def play(block: np.ndarray) -> np.ndarray:
            out, self._waiting = self._waiting[: len(block)], self._waiting[len(block) :]
            missing = len(block) - len(out)
            return np.pad(out, ((0, missing), (0, 0))) if missing else out

        return play


class AutomaticGain(BlockProcess):
    """Both ears through a `frontend.gain.GainControl` that holds their RMS at ``target``."""

    target = NumberParam("target", low=0, low_open=True)

    def __init__(self, target: float = 1.0) -> None:
        super().__init__(default_size_in=2, default_size_out=2)
        self.target = target

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        return GainControl(1 / dt, self.target).process


class MiddleEar(BlockProcess):
    """Both ears through a `frontend.middle_ear.MiddleEarFilter`."""

    def __init__(self) -> None:
        super().__init__(default_size_in=2, default_size_out=2)

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        return MiddleEarFilter(1 / dt).process


class FirFilters(BlockProcess):
    """A `frontend.fir.FirBank` of ``responses``: (inputs, filters, taps), sampled at ``rate``."""

    responses = NdarrayParam("responses", shape=("*", "*", "*"))
    rate = NumberParam("rate", low=0, low_open=True)

    def __init__(self, responses: np.ndarray, rate: float) -> None:
        super().__init__(len(responses), responses.shape[0] * responses.shape[1])
        self.responses, self.rate = responses, rate

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        check_rate("The filter", self.rate, dt)
        return FirBank(self.responses, threads).process


class Cochlea(BlockProcess):
    """A `frontend.gammatone.GammatoneBank`: all channels of the first input, then of the next."""

    frequencies = NdarrayParam("frequencies", shape=("*",))
    rate = NumberParam("rate", low=0, low_open=True)
    order = IntParam("order")
    inputs = IntParam("inputs", low=1)
    compress = BoolParam("compress")

    def __init__(
        self,
        frequencies: ArrayLike,
        rate: float,
        order: int = 4,
        inputs: int = 2,
        compress: bool = False,
    ) -> None:
        checked = GammatoneBank(frequencies, rate, order, inputs=1).frequencies
        super().__init__(inputs, inputs * len(checked))
        self.frequencies, self.rate, self.order = checked, rate, order
        self.inputs, self.compress = inputs, compress

    def bank(self, dt: float, threads: int) -> GammatoneBank:
        """Its filters, at rest."""
        check_rate("The cochlea", self.rate, dt)
        settings = self.order, self.inputs, self.compress, threads
        return GammatoneBank(self.frequencies, self.rate, *settings)

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        return self.bank(dt, threads).process


class LevelCode(BlockProcess):
    """A two-eared `Cochlea`'s output through `frontend.level.LevelRamps`."""

    frequencies = NdarrayParam("frequencies", shape=("*",))
    scale = Parameter("scale")

    def __init__(self, frequencies: np.ndarray, scale: LevelScale) -> None:
        super().__init__(2 * len(frequencies), 2 * len(frequencies))
        self.frequencies, self.scale = frequencies, scale

    def ramps(self, dt: float, threads: int) -> LevelRamps:
        """What makes its output, at rest."""
        return LevelRamps(self.frequencies, 1 / dt, self.scale, threads)

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        return self.ramps(dt, threads).process


class SpikeCounter(nengo.Process):
    """Counts the spikes of ``size`` inputs in windows of ``window`` seconds.

    The output changes on each window's last step, and holds until the next window ends.
    Connect to it with ``synapse=None``, and probe it with ``sample_every=counter.period(dt)``.
    """

    size = IntParam("size", low=1)
    window = NumberParam("window", low=0, low_open=True)

    def __init__(self, size: int, window: float) -> None:
        super().__init__(size, size)
        self.size, self.window = size, window

    def steps(self, dt: float) -> int:
        """The window in whole steps."""
        return max(1, round(self.window / dt))

    def period(self, dt: float) -> float:
        """The ``sample_every`` that makes a probe record each window once, as it ends."""
        return every(self.steps(dt), dt)

    def make_state(
        self, shape_in: Any, shape_out: Any, dt: float, dtype: Any = None
    ) -> dict[str, np.ndarray]:
        return {"running": np.zeros(shape_in, dtype), "held": np.zeros(shape_in, dtype)}

    def make_step(
        self, shape_in: Any, shape_out: Any, dt: float, rng: Any, state: Any
    ) -> Callable[..., np.ndarray]:
        running, held, steps = state["running"], state["held"], self.steps(dt)

        def step_count(t: float, x: np.ndarray) -> np.ndarray:
            running[:] += np.rint(x * dt)
            if round(t / dt) % steps == 0:
                held[:], running[:] = running, 0
            return held

        return step_count
