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
from nengo_binloc.frontend.resonators import ResonatorBank
from nengo_binloc.spiking.timing import check_rate, every

BlockStep = Callable[[np.ndarray], np.ndarray]


class BlockProcess(nengo.Process):
    """The base class of Nengo processes that can compute many time steps in one call.

    `Simulator` runs such a process natively, a block at a time, and `nengo.Simulator` runs it step
    by step. To make a fast Node of your own, subclass it and define `make_block_step`.

    Parameters
    ----------
    default_size_in
        The number of input dimensions.
    default_size_out
        The number of output dimensions.
    default_dt
        The time step, in seconds, with which ``run`` and ``apply`` work outside a simulator.
    seed
        The seed of the process's random numbers. Without one, they follow the simulator's seed.

    Examples
    --------
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> class Rectifier(binloc.BlockProcess):
    ...     def make_block_step(self, dt, rng, threads):
    ...         return lambda block: np.maximum(block, 0)
    >>> Rectifier(1, 1).apply(np.array([[-1.0], [2.0]])).tolist()
    [[0.0], [2.0]]
    """

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        """Make the function that computes the process's output, starting from its initial state.

        Parameters
        ----------
        dt
            The time step, in seconds.
        rng
            A ``numpy.random.RandomState``, for any random numbers.
        threads
            The number of cores that the function may use.

        Returns
        -------
        step :
            A function from the next inputs, of shape (steps, size_in), to the outputs, of shape
            (steps, size_out). It keeps its state between calls, and its output must not depend on
            where the blocks end.
        """
        raise NotImplementedError

    def make_step(
        self, shape_in: Any, shape_out: Any, dt: float, rng: Any, state: Any
    ) -> Callable[..., np.ndarray]:
        step, nothing = self.make_block_step(dt, rng, 1), np.empty(0)
        return lambda t, x=nothing: step(x[None])[0]


class SoundSource(BlockProcess):
    """A Nengo process that plays a sound, one sample in each time step.

    Parameters
    ----------
    samples
        The sound, of shape (samples,) or (samples, channels). The output has one dimension for each
        channel.
    rate
        The sample rate, in Hz. The simulator's ``dt`` must be ``1 / rate``.
    loop
        Whether to repeat the sound. Otherwise silence follows it.

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> source = binloc.SoundSource([0.1, 0.2, 0.3], rate=1000, loop=True)
    >>> with nengo.Network() as network:
    ...     probe = nengo.Probe(nengo.Node(source))
    >>> with nengo.Simulator(network, dt=1 / 1000, progress_bar=False) as sim:
    ...     sim.run_steps(5)
    >>> sim.data[probe].ravel().tolist()
    [0.1, 0.2, 0.3, 0.1, 0.2]
    """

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
    """A Nengo process that plays sound which is not yet known when the model is built.

    Give it a block with `push`, and then run the simulator for as many steps. It plays one sample
    in each step, and silence when it has none left.

    Parameters
    ----------
    channels
        The number of audio channels, which are the output's dimensions.

    Examples
    --------
    >>> import nengo
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> stream = binloc.SoundStream(channels=1)
    >>> with nengo.Network() as network:
    ...     probe = nengo.Probe(nengo.Node(stream))
    >>> with nengo.Simulator(network, progress_bar=False) as sim:
    ...     for block in ([[0.1], [0.2]], [[0.3]]):
    ...         stream.push(np.array(block))
    ...         sim.run_steps(len(block))
    >>> sim.data[probe].ravel().tolist()
    [0.1, 0.2, 0.3]
    """

    def __init__(self, channels: int = 2) -> None:
        super().__init__(default_size_out=channels)
        self._waiting = np.empty((0, channels))

    def push(self, samples: np.ndarray) -> None:
        """Set the ``samples``, of shape (steps, channels), for the simulator's next steps.

        They replace any samples that have not been played yet.
        """
        self._waiting = samples

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        def play(block: np.ndarray) -> np.ndarray:
            out, self._waiting = self._waiting[: len(block)], self._waiting[len(block) :]
            missing = len(block) - len(out)
            return np.pad(out, ((0, missing), (0, 0))) if missing else out

        return play


class AutomaticGain(BlockProcess):
    """A Nengo process that brings two ears' sound to a fixed level, whatever its own.

    Its input and output are (left, right). Both ears get the same gain, so the interaural level
    difference (ILD) is kept. The process removes any DC offset, measures the power over 50 ms, and
    follows the peaks of that power with a release time constant of 1 s.

    Parameters
    ----------
    target
        The RMS of a steady sound at the output, averaged in power over the two ears.

    Examples
    --------
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> quiet = 1e-3 * np.random.default_rng(0).standard_normal((8000, 2))
    >>> output = binloc.AutomaticGain(target=0.5).apply(quiet, dt=1 / 16000)
    >>> round(float(output[4000:].std()), 1)
    0.5
    """

    target = NumberParam("target", low=0, low_open=True)

    def __init__(self, target: float = 1.0) -> None:
        super().__init__(default_size_in=2, default_size_out=2)
        self.target = target

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        return GainControl(1 / dt, self.target).process


class MiddleEar(BlockProcess):
    """Both ears, or so many ``inputs``, through a `frontend.middle_ear.MiddleEarFilter`."""

    def __init__(self, inputs: int = 2) -> None:
        super().__init__(default_size_in=inputs, default_size_out=inputs)

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        return MiddleEarFilter(1 / dt, self.default_size_in).process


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
    """A Nengo process that splits sound into frequency channels, with a `GammatoneBank`.

    Its output has ``inputs * len(frequencies)`` dimensions: all channels of the first input, which
    is the left ear, and then those of the next.

    Parameters
    ----------
    frequencies
        The channels' centre frequencies, in Hz, below half the sample rate. `erb_space` gives the
        usual spacing.
    rate
        The sample rate, in Hz. The simulator's ``dt`` must be ``1 / rate``.
    order
        The order of the filters: 2 or 4.
    inputs
        The number of input signals; 2 is a pair of ears.
    compress
        Whether to half-wave rectify the output and take its cube root, as a simple model of the
        inner hair cell (Goodman and Brette, 2010).

    References
    ----------
    Glasberg, B. R. and Moore, B. C. J. (1990). Derivation of auditory filter shapes from
    notched-noise data. *Hearing Research* 47, 103-138.

    Goodman, D. F. M. and Brette, R. (2010). Spike-timing-based computation in sound localization.
    *PLoS Computational Biology* 6(11), e1000993.

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> with nengo.Network():
    ...     ears = nengo.Node(size_in=2)
    ...     cochlea = nengo.Node(binloc.Cochlea(binloc.erb_space(150, 5000, 32), 44100))
    ...     _ = nengo.Connection(ears, cochlea, synapse=None)
    >>> cochlea.size_out
    64
    """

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
        """Return a new filter bank for a step of ``dt`` seconds, which uses ``threads`` cores."""
        check_rate("The cochlea", self.rate, dt)
        settings = self.order, self.inputs, self.compress, threads
        return GammatoneBank(self.frequencies, self.rate, *settings)

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        return self.bank(dt, threads).process


class Resonators(BlockProcess):
    """Both ears through a `frontend.resonators.ResonatorBank`, with outputs as a `Cochlea`'s."""

    frequencies = NdarrayParam("frequencies", shape=("*",))
    rate = NumberParam("rate", low=0, low_open=True)
    inputs = 2

    def __init__(self, frequencies: np.ndarray, rate: float) -> None:
        super().__init__(self.inputs, self.inputs * len(frequencies))
        self.frequencies, self.rate = frequencies, rate

    def bank(self, dt: float) -> ResonatorBank:
        """What makes its output, at rest."""
        check_rate("The cochlea", self.rate, dt)
        return ResonatorBank(self.frequencies, self.rate, self.inputs)

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        return self.bank(dt).process


class LevelCode(BlockProcess):
    """The output of a `Cochlea` with so many ``inputs``, through `frontend.level.LevelRamps`."""

    frequencies = NdarrayParam("frequencies", shape=("*",))
    scale = Parameter("scale")

    def __init__(self, frequencies: np.ndarray, scale: LevelScale, inputs: int = 2) -> None:
        super().__init__(inputs * len(frequencies), inputs * len(frequencies))
        self.frequencies, self.scale = frequencies, scale

    def ramps(self, dt: float, threads: int) -> LevelRamps:
        """What makes its output, at rest."""
        inputs = self.default_size_in // len(self.frequencies)
        return LevelRamps(self.frequencies, 1 / dt, self.scale, threads, inputs)

    def make_block_step(self, dt: float, rng: Any, threads: int) -> BlockStep:
        return self.ramps(dt, threads).process


class SpikeCounter(nengo.Process):
    """A Nengo process that counts each neuron's spikes in consecutive windows of time.

    Probing the counts takes far less memory than probing spikes. The output changes in each
    window's last step, and holds until the next window ends. Connect to it with ``synapse=None``,
    and probe it with ``sample_every=counter.period(dt)``.

    Parameters
    ----------
    size
        The number of neurons, which is the size of both the input and the output.
    window
        The length of a window, in seconds, which is rounded to whole steps.

    Examples
    --------
    >>> import nengo
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> counter = binloc.SpikeCounter(1, window=0.1)
    >>> with nengo.Network() as network:
    ...     spikes = nengo.Node(binloc.SpikeTrains(np.eye(20, 1), 1e-3, loop=True))  # 50 Hz
    ...     counts = nengo.Node(counter)
    ...     _ = nengo.Connection(spikes, counts, synapse=None)
    ...     probe = nengo.Probe(counts, sample_every=counter.period(1e-3))
    >>> with nengo.Simulator(network, progress_bar=False) as sim:
    ...     sim.run(0.3)
    >>> sim.data[probe].ravel().tolist()
    [5.0, 5.0, 5.0]
    """

    size = IntParam("size", low=1)
    window = NumberParam("window", low=0, low_open=True)

    def __init__(self, size: int, window: float) -> None:
        super().__init__(size, size)
        self.size, self.window = size, window

    def steps(self, dt: float) -> int:
        """Return the length of a window in whole steps of ``dt`` seconds."""
        return max(1, round(self.window / dt))

    def period(self, dt: float) -> float:
        """Return the ``sample_every``, in seconds, that probes each window once, as it ends.

        ``dt`` is the simulator's time step, in seconds.
        """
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
