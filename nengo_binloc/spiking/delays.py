"""A sparse connection with a weight and a delay for each synapse."""

from collections.abc import Callable
from typing import Any

import nengo
import numpy as np
from nengo.builder import Builder, Model, Operator, Signal
from nengo.exceptions import BuildError, ValidationError
from nengo.params import NdarrayParam
from numpy.typing import ArrayLike

from nengo_binloc.spiking.timing import wrong_step


# Nengo allows learning only on Dense transforms with 2-D weights: hence the base class,
# and the weights as a column.
class DelayedSparse(nengo.Dense):
    """A transform in which synapse ``k`` joins input ``pre[k]`` to output ``post[k]``.

    What is sent in step ``n`` arrives in step ``n + round(delays[k] / dt)``, halves rounding up.
    A synapse filter on the connection adds one more step, as always in Nengo. The same pair may
    be joined more than once. Probed weights have the shape (synapses, 1), in the order given.

    Parameters
    ----------
    shape
        (outputs, inputs), as for `nengo.Dense`.
    pre, post
        Indices of each synapse's ends.
    weights
        One for each synapse, or one for all.
    delays
        Likewise, s.

    The four are broadcast against each other, then flattened.

    Examples
    --------
    >>> line = DelayedSparse((3, 1), pre=0, post=[0, 1, 2], delays=[0, 1e-4, 2e-4])
    """

    pre = NdarrayParam("pre", shape=("*",), dtype=np.int64)
    post = NdarrayParam("post", shape=("*",), dtype=np.int64)
    delays = NdarrayParam("delays", shape=("*",))

    def __init__(
        self,
        shape: tuple[int, int],
        pre: ArrayLike,
        post: ArrayLike,
        weights: ArrayLike = 1.0,
        delays: ArrayLike = 0.0,
    ) -> None:
        nengo.transforms.Transform.__init__(self)
        self.shape = shape
        try:
            columns = [np.ravel(a) for a in np.broadcast_arrays(pre, post, weights, delays)]
        except ValueError as error:
            raise ValidationError(f"needs one value per synapse: {error}", "pre", self) from None
        for name, ends, size in [("pre", columns[0], shape[1]), ("post", columns[1], shape[0])]:
            if ends.dtype.kind not in "iu" or not ends.size or ends.min() < 0 or ends.max() >= size:
                raise ValidationError(f"must hold whole numbers from 0 to {size - 1}", name, self)
        if not np.all(np.isfinite(columns[2])):
            raise ValidationError("must be finite", "weights", self)
        if not np.all(np.isfinite(columns[3]) & (columns[3] >= 0)):
            raise ValidationError("must be finite and not negative", "delays", self)
        self.pre, self.post = columns[0].astype(np.int64), columns[1].astype(np.int64)
        self.init = columns[2].astype(float)[:, None]
        self.delays = columns[3].astype(float)

    @property
    def weights(self) -> np.ndarray:
        """Each synapse's initial weight."""
        return self.init[:, 0]

    def delay_steps(self, dt: float) -> np.ndarray:
        """Each synapse's delay in whole steps."""
        steps = np.floor(self.delays / dt + 0.5 + 1e-9).astype(np.int64)
        if self.delays.any() and not steps.any():
            raise wrong_step(f"Delays of up to {self.delays.max():g} s", "would all be 0", dt)
        return steps


class SimDelays(Operator):
    """Sets ``arrivals[k]`` to what input ``pre[k]`` was ``delays[k]`` steps ago."""

    def __init__(
        self,
        pre: np.ndarray,
        delays: np.ndarray,
        x: Signal,
        step: Signal,
        history: Signal,
        arrivals: Signal,
    ) -> None:
        super().__init__()
        self.pre, self.delays = pre, delays
        self.reads, self.sets, self.updates = [x, step], [arrivals], [history]
        self.incs: list[Signal] = []

    def make_step(self, signals: Any, dt: float, rng: Any) -> Callable[[], None]:
        x, step = (signals[signal] for signal in self.reads)
        arrivals, history = signals[self.sets[0]], signals[self.updates[0]]
        depth, width = history.shape
        ring, behind = history.reshape(-1), self.pre - self.delays * width

        def step_delays() -> None:
            now = int(step) % depth
            history[now] = x
            arrivals[:] = ring[behind + now * width]  # negative indices wrap around the ring

        return step_delays


class SimSynapseSum(Operator):
    """Sets ``total[i]`` to the sum of ``weights[k] * arrivals[k]`` where ``post[k] == i``."""

    def __init__(self, post: np.ndarray, weights: Signal, arrivals: Signal, total: Signal) -> None:
        super().__init__()
        self.post = post
        self.reads, self.sets = [weights, arrivals], [total]
        self.incs: list[Signal] = []
        self.updates: list[Signal] = []

    def make_step(self, signals: Any, dt: float, rng: Any) -> Callable[[], None]:
        weights, arrivals = (signals[signal] for signal in self.reads)
        total = signals[self.sets[0]]

        def step_sum() -> None:
            total[:] = np.bincount(self.post, weights[:, 0] * arrivals, len(total))

        return step_sum


@Builder.register(DelayedSparse)
def _build_delayed_sparse(
    model: Model,
    transform: DelayedSparse,
    sig_in: Signal,
    decoders: Any = None,
    encoders: Any = None,
    rng: Any = None,
) -> tuple[Signal, Signal]:
    if decoders is not None or encoders is not None:
        raise BuildError("DelayedSparse takes a Node or an ensemble's `.neurons` as its input.")
    steps = transform.delay_steps(model.dt)
    weights = Signal(transform.init.astype(sig_in.dtype), readonly=True, name="delayed.weights")
    history = Signal(shape=(steps.max() + 1, transform.size_in), name="delayed.history")
    arrivals = Signal(shape=len(steps), name="delayed.arrivals")
    total = Signal(shape=transform.size_out, name="delayed.total")
    model.add_op(SimDelays(transform.pre, steps, sig_in, model.step, history, arrivals))
    model.add_op(SimSynapseSum(transform.post, weights, arrivals, total))
    model.sig[weights]["arrivals"] = arrivals  # where a learning rule takes its timing
    return total, weights
