"""The one lowering of spiking layers: what C, NIR and Loihi all check, and the tables they take."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import nengo
import numpy as np
from nengo.ensemble import Neurons
from nengo.transforms import NoTransform

from nengo_binloc.circuit.projections import Projection, emits_spikes, name_of, projection_of
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.learning import rules_of
from nengo_binloc.spiking.neurons import CoincidenceDetector, NoisyLIF, PeriodicLIF, decay_per_step
from nengo_binloc.spiking.slow_neurons import CubaLIF
from nengo_binloc.spiking.synapses import SquarePulse

# Exact types: a subclass may step differently, and the hardware would not.
_NEURONS = (NoisyLIF, CoincidenceDetector, PeriodicLIF, CubaLIF)
_TRANSFORMS = (NoTransform, nengo.Dense, nengo.Sparse, DelayedSparse)


class Target(NamedTuple):
    """Something that runs layers.

    Attributes
    ----------
    refusal
        Makes its error from an object, the reason, and perhaps a way out.
    synapses
        The types of filter that it has.
    subtracts
        Whether it has `PeriodicLIF`'s reset. If not, such a neuron becomes the nearest plain one,
        with a low-pass that spreads its input over about a period.
    rules
        The types of learning rule that it has.
    """

    name: str
    refusal: Callable[..., Exception]
    synapses: Collection[type] = (nengo.Lowpass,)
    subtracts: bool = False
    rules: Collection[type] = ()


class Synapses(NamedTuple):
    """One connection, with a row for each synapse and each step of its pulse."""

    source: nengo.Ensemble
    pre: np.ndarray
    post: np.ndarray
    delays: np.ndarray  # steps
    weights: np.ndarray  # what a spike adds to the current
    late: bool  # whether it takes one step more, as any filter does in Nengo
    learns: Projection | None = None  # if so it has all the rows, and ``weights`` are for a 1


@dataclass(frozen=True)
class Layer:
    """Neurons that take spikes.

    Once in a ``period`` of steps, ``i = current_decay i + inputs`` and ``v = decay v + i + drive``,
    with ``noise`` of that standard deviation. Above the ``threshold``, a neuron fires and stays at
    the ``reset`` for ``refractory`` steps. If that is None, the threshold is subtracted instead.
    """

    cells: nengo.Ensemble
    inputs: list[Synapses]
    period: int
    decay: float
    current_decay: np.ndarray
    drive: np.ndarray
    threshold: float
    reset: float | None
    refractory: int = 0
    noise: float = 0.0

    @property
    def size(self) -> int:
        return len(self.drive)

    @property
    def is_slow(self) -> bool:
        """Whether it has a chip's neurons, on a clock of their own."""
        return type(self.cells.neuron_type) is CubaLIF

    @property
    def has_memory(self) -> bool:
        """Whether anything but the spikes of one step decides if it fires in that step."""
        lasting = self.decay, self.current_decay, self.drive, self.refractory, self.noise
        return self.period > 1 or any(np.any(each) for each in lasting)

    def largest_weights(self) -> np.ndarray:
        """For each neuron, the largest onto any with the same current decay. They share a unit."""
        kinds = np.unique(self.current_decay, return_inverse=True)[1]
        largest = np.zeros(kinds.max() + 1)
        for own in self.inputs:
            np.maximum.at(largest, kinds[own.post], np.abs(own.weights))
        return np.where(largest > 0, largest, self.threshold)[kinds]


def check_connection(conn: nengo.Connection, cells: Any, target: Target) -> None:
    """Refuse the ``cells`` unless this connection onto them is a table that the target has."""
    kinds = [type(rule.learning_rule_type) for rule in rules_of(conn)]
    if rules := [kind.__name__ for kind in kinds if kind not in target.rules]:
        reason = f"{name_of(conn)} learns by {' and '.join(rules)}"
        raise target.refusal(cells, reason, "Train on the host and build it with frozen weights")
    for part, known in [(conn.synapse, target.synapses), (conn.transform, _TRANSFORMS)]:
        if part is not None and type(part) not in known:
            reason = f"for {name_of(conn)}, {target.name} has no {type(part).__name__}"
            raise target.refusal(cells, reason)
    ends = conn.pre_obj, conn.post_obj
    if conn.function or not all(isinstance(end, nengo.Node | Neurons) for end in ends):
        raise target.refusal(cells, f"{name_of(conn)} decodes, encodes or computes a function")


def check_layer(cells: Any, incoming: Sequence[nengo.Connection], target: Target) -> None:
    """Refuse what `lowered` cannot take. Nothing needs to be built for that."""
    if isinstance(cells, nengo.Node):
        raise target.refusal(cells, "it is a Node between two populations")
    if (kind := type(cells.neuron_type)) not in _NEURONS:
        reason = f"{target.name} has no {kind.__name__} neurons that take spikes"
        raise target.refusal(cells, reason, "Use NoisyLIF")
    if cells.noise is not None:
        raise target.refusal(cells, "it has noise from a process")
    for conn in sorted(incoming, key=lambda conn: conn.learning_rule_type is None):
        spiking = isinstance(conn.pre_obj, Neurons) and emits_spikes(conn.pre_obj.ensemble)
        unlearnable = conn.learning_rule_type and not target.rules
        if not unlearnable and not (spiking and isinstance(conn.post_obj, Neurons)):
            reason = f"{name_of(conn)} does not carry spikes from `.neurons` to `.neurons`"
            raise target.refusal(cells, reason)
        check_connection(conn, cells, target)
    synapses = [stand_in(cells.neuron_type, conn.synapse, target) for conn in incoming]
    if not isinstance(synapses[0][0], NoisyLIF) and any(synapse for _, synapse in synapses):
        raise target.refusal(cells, f"its {kind.__name__} neurons have a synapse")
    if len({getattr(synapse, "tau", 0) for _, synapse in synapses}) > 1:
        reason = "a neuron has one current, so all its inputs need the same Lowpass"
        raise target.refusal(cells, reason)


def stand_in(neurons: Any, synapse: Any, target: Target) -> tuple[Any, Any]:
    """The neuron type and the input filter that the target runs in the place of these."""
    if type(neurons) is not PeriodicLIF or target.subtracts:
        return neurons, synapse
    plain = CoincidenceDetector(neurons.tau, neurons.threshold, noise=0)
    return plain, nengo.Lowpass(neurons.period) if synapse is None else synapse


def lowered(cells: Any, incoming: Sequence[nengo.Connection], model: Any, target: Target) -> Layer:
    """A population that has passed `check_layer`, from the Nengo ``model`` that it is built in."""
    dt, bias, size = model.dt, model.params[cells].bias, cells.n_neurons
    neurons, synapse = stand_in(cells.neuron_type, incoming[0].synapse, target)
    current_decay = np.full(size, decay_per_step(getattr(synapse, "tau", 0), dt))

    def inputs(factor: float) -> list[Synapses]:
        filters = (stand_in(cells.neuron_type, conn.synapse, target)[1] for conn in incoming)
        pairs = zip((projection_of(conn, model) for conn in incoming), filters, strict=True)
        return [own for own in (_table(*pair, factor, dt) for pair in pairs) if len(own.pre)]

    if isinstance(neurons, NoisyLIF):
        decay, factor, noise, refractory = neurons.per_step(dt)
        firing = neurons.threshold, neurons.reset, refractory, noise
        return Layer(cells, inputs(factor / dt), 1, decay, current_decay, factor * bias, *firing)
    period, decay = neurons.per_period(dt)
    if type(neurons) is CubaLIF:
        current_decay, drive, reset = neurons.current_decays(dt, size), (1 - decay) * bias, 0.0
    else:
        drive, reset = bias * period * dt, None
    return Layer(cells, inputs(1), period, decay, current_decay, drive, neurons.threshold, reset)


def _table(own: Projection, synapse: Any, factor: float, dt: float) -> Synapses:
    if isinstance(synapse, SquarePulse):
        shares = synapse.taps(dt)
    else:  # a low-pass's tail is the neuron's current
        shares = np.array([1 - decay_per_step(getattr(synapse, "tau", 0), dt)])
    learns = own if own.connection.learning_rule_type else None
    weights = factor * (1.0 if learns else own.weights) * own.gains[own.post] * shares[:, None]
    delays = own.delays + np.arange(len(shares))[:, None]
    columns = np.broadcast_arrays(own.pre, own.targets[own.post], delays, weights)
    pre, post, delays, weights = (column[weights != 0] for column in columns)
    return Synapses(own.source, pre, post, delays, weights, synapse is not None, learns)
