"""Translating a frame network into the table of operations that `frame_kernels` works through."""

import graphlib
from typing import Any

import nengo
import numpy as np
from nengo.builder import Model
from nengo.transforms import NoTransform

from nengo_binloc._kernels.simd import LANES, padded
from nengo_binloc.backends.frames import FedNetwork
from nengo_binloc.backends.native.runtime.frame_kernels import (
    CLEAR,
    FIRE,
    LEFT,
    LOWPASS,
    RIGHT,
    SCALE,
)
from nengo_binloc.spiking.frame_network import FrameNetwork

_CACHE_LINE = 64  # bytes; a vector that straddles two lines takes twice as long to load


def is_supported(network: FrameNetwork) -> bool:
    """Whether the kernel has all of a network's parts. A subclass of one may step differently."""
    return (
        all(node.output is None and node.size_in for node in network.all_nodes)
        and all(
            type(cells.neuron_type) is nengo.SpikingRectifiedLinear and cells.noise is None
            for cells in network.all_ensembles
        )
        and all(map(_is_plain, network.all_connections))
    )


def _is_plain(conn: nengo.Connection) -> bool:
    synapse, transform = conn.synapse, conn.transform
    return (
        # A slice of an object is neither of these.
        all(isinstance(end, nengo.Node | nengo.ensemble.Neurons) for end in (conn.pre, conn.post))
        and conn.function is None
        and conn.learning_rule_type is None
        and (
            synapse is None
            or (type(synapse) is nengo.Lowpass and synapse.analog and synapse.method == "zoh")
        )
        and (
            type(transform) in (NoTransform, nengo.Dense)
            or (
                type(transform) is nengo.Convolution
                and (transform.kernel_size, transform.strides, transform.groups) == ((1,), (1,), 1)
            )
        )
    )


def aligned_copy(row: np.ndarray) -> np.ndarray:
    """A copy of a (1, n) array of float32 that starts at a cache line."""
    room = np.empty((1, row.size + _CACHE_LINE // 4), np.float32)
    start = -room.ctypes.data % _CACHE_LINE // 4
    copy = room[:, start : start + row.size]
    copy[:] = row
    return copy


class _Layout:
    """Arrays one after the other, each padded to whole vectors."""

    def __init__(self) -> None:
        self._parts: dict[int, np.ndarray] = {}
        self._size = 0

    def add(self, *arrays: Any) -> int:
        """Append some, and return the position of the first."""
        start = self._size
        for array in map(np.ravel, arrays):
            self._parts[self._size] = array
            self._size += padded(array.size)
        return start

    def row(self) -> np.ndarray:
        # The last vector of a matrix's last row may reach beyond its padding.
        row = np.zeros((1, self._size + LANES), np.float32)
        for start, array in self._parts.items():
            row[0, start : start + array.size] = array
        return aligned_copy(row)


class FrameProgram:
    """A supported network, as the arguments of `run_frames`. Running it changes none of them.

    Attributes
    ----------
    table, weights
        The operations of one step, and their constants.
    memory
        The state at the start, which a session copies.
    input_at, output_at
        The positions in the memory of the network's two ends.
    most_terms
        The longest sum in a matrix product.
    """

    def __init__(self, network: FrameNetwork) -> None:
        # Nengo builds it, so whatever is drawn at random is the same as on the other back ends.
        model = Model(network.dt)
        model.build(FedNetwork(network))
        self._rows: list[tuple[int, ...]] = []
        self._weights, self._memory = _Layout(), _Layout()
        self._received: dict[Any, int] = {}
        self._sent: dict[Any, int] = {}
        self._translate(network, model)
        self.table = np.array(self._rows, np.int64)
        self.weights, self.memory = self._weights.row(), self._memory.row()
        self.input_at, self.output_at = self._sent[network.input], self._sent[network.output]
        self.most_terms = max(k for *_, k, _n in self._rows)
        del self._weights, self._memory

    def _translate(self, network: FrameNetwork, model: Model) -> None:
        ends = [*network.all_nodes, *(cells.neurons for cells in network.all_ensembles)]
        incoming = {end: [c for c in network.all_connections if c.post == end] for end in ends}
        needs = {end: [c.pre for c in incoming[end] if c.synapse is None] for end in ends}
        # A filter and a transform commute, so a synapse filters what its source sends.
        filtered = {
            conn: self._memory.add(np.zeros(conn.size_in))
            for conn in network.all_connections
            if conn.synapse is not None
        }
        for end in graphlib.TopologicalSorter(needs).static_order():
            total = self._received[end] = self._memory.add(np.zeros(end.size_in))
            if end is not network.input:
                self._emit(CLEAR, total, 0, [], n=end.size_in)
            for conn in incoming[end]:
                source = filtered[conn] if conn in filtered else self._sent[conn.pre]
                self._transform(conn, model.params[conn].weights, total, source)
            self._sent[end] = total if isinstance(end, nengo.Node) else self._fire(end, model)
        # Filters come last, which gives each synapse its step of delay.
        for conn, state in filtered.items():
            decay = np.exp(-network.dt / conn.synapse.tau) if conn.synapse.tau else 0.0
            self._emit(LOWPASS, state, self._sent[conn.pre], [[decay, 1 - decay]], n=conn.size_in)

    def _emit(
        self, code: int, target: int, source: int, constants: Any, n: int, m: int = 1, k: int = 1
    ) -> None:
        self._rows.append((code, target, source, self._weights.add(*constants), m, k, n))

    def _transform(self, conn: nengo.Connection, weights: Any, target: int, source: int) -> None:
        if isinstance(conn.transform, nengo.Convolution):
            (matrix,), (length,) = weights, conn.transform.input_shape.spatial_shape
            k, filters = matrix.shape
            if conn.transform.channels_last:
                self._emit(RIGHT, target, source, [matrix], m=length, k=k, n=filters)
            else:
                self._emit(LEFT, target, source, [matrix.T], m=filters, k=k, n=length)
        elif np.ndim(weights) == 2:
            self._emit(RIGHT, target, source, [weights.T], k=conn.size_in, n=conn.size_out)
        else:
            diagonal = np.broadcast_to(1.0 if weights is None else weights, conn.size_out)
            self._emit(SCALE, target, source, [diagonal], n=conn.size_out)

    def _fire(self, neurons: Any, model: Model) -> int:
        """Add a population's operation, and return the position of its spikes."""
        cells, dt = neurons.ensemble, model.dt
        voltages, built = model.sig[neurons]["voltage"].initial_value, model.params[cells]
        spikes = self._memory.add(np.zeros(cells.n_neurons), voltages)
        constants = [built.gain * dt, built.bias * dt, cells.neuron_type.amplitude / dt]
        self._emit(FIRE, spikes, self._received[neurons], constants, n=padded(cells.n_neurons))
        return spikes
