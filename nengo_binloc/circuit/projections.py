"""Connections as projections: tables with a row for each synapse."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import nengo
import numpy as np
from nengo.connection import LearningRule
from nengo.ensemble import Neurons

from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.neurons import PhysicalNeuron


def owner(obj: Any) -> Any:
    """The Node or Ensemble with which a part of the network is run."""
    if isinstance(obj, LearningRule):
        return owner(obj.connection)
    if isinstance(obj, nengo.Connection):
        return owner(obj.post_obj)
    return obj.ensemble if isinstance(obj, Neurons) else obj


def name_of(obj: Any) -> str:
    """What a message or a placement calls a Node, Ensemble, Connection or Probe."""
    if isinstance(obj, nengo.Connection):
        return f"the connection from {name_of(owner(obj.pre_obj))} to {name_of(owner(obj))}"
    if isinstance(obj, nengo.Probe):
        return f"the probe of {name_of(owner(obj.obj))}"
    return f"the unlabelled {type(obj).__name__}" if obj.label is None else repr(obj.label)


def emits_spikes(obj: Any) -> bool:
    """Whether an ensemble's output is always 0 or ``1 / dt``, and so fits a raster."""
    neurons: Any = getattr(obj, "neuron_type", None)
    return isinstance(neurons, PhysicalNeuron) or (
        type(neurons) is nengo.LIF and neurons.amplitude == 1
    )


@dataclass(frozen=True)
class Projection:
    """One connection. ``post`` counts within ``targets``, the slice that it ends on."""

    connection: Any
    source: Any  # a Node or an Ensemble
    pre: np.ndarray
    post: np.ndarray
    weights: np.ndarray
    delays: np.ndarray  # steps
    targets: np.ndarray
    gains: np.ndarray  # of the targets; Nengo applies them after the synapse

    @property
    def synapse(self) -> Any:
        return self.connection.synapse

    @property
    def source_size(self) -> int:
        return self.connection.pre_obj.size_out

    @cached_property
    def is_selection(self) -> bool:
        """Whether it hands one of the source's values to each of the target's, unchanged."""
        return (
            self.synapse is None
            and np.array_equal(self.targets[self.post], np.arange(self.connection.post_obj.size_in))
            and not self.delays.any()
            and bool(np.all(self.weights == 1) and np.all(self.gains == 1))
        )

    @cached_property
    def is_identity(self) -> bool:
        """Whether it hands the whole source to the whole target, unchanged."""
        return np.array_equal(self.pre, np.arange(self.source_size)) and self.is_selection


def projection_of(conn: Any, model: Any) -> Projection:
    """The table of a connection that Nengo has built."""
    weights, transform = model.params[conn].weights, conn.transform
    delays = np.zeros(1, dtype=np.int64)
    if isinstance(transform, DelayedSparse):
        pre, post = transform.pre, transform.post
        delays = transform.delay_steps(model.dt, np.random.RandomState(model.seeds[conn]))
    elif isinstance(transform, nengo.Sparse):
        matrix = (weights.allocate() if hasattr(weights, "allocate") else weights).tocoo()
        pre, post, weights = matrix.col, matrix.row, matrix.data
    elif np.ndim(weights) == 2:
        post, pre = np.indices(weights.shape).reshape(2, -1)
    else:
        pre = post = np.arange(conn.size_out)
    targets = np.arange(conn.post_obj.size_in)[conn.post_slice]
    to_neurons = isinstance(conn.post_obj, Neurons)
    return Projection(
        conn,
        getattr(conn.pre_obj, "ensemble", conn.pre_obj),
        np.arange(conn.pre_obj.size_out)[conn.pre_slice][pre],
        post.astype(np.int64),
        np.broadcast_to(np.ravel(1.0 if weights is None else weights), len(pre)).astype(float),
        np.broadcast_to(delays, len(pre)).copy(),
        targets,
        model.params[conn.post_obj.ensemble].gain[targets] if to_neurons else np.ones(len(targets)),
    )
