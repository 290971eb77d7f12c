"""A network on NengoDL: its front end in NumPy, and all the rest in one TensorFlow graph."""

import weakref
from collections.abc import Mapping
from typing import Any

import nengo
import numpy as np
from nengo.builder import Builder

from nengo_binloc.backends.dl.builders import in_tensorflow
from nengo_binloc.backends.dl.compat import nengo_dl, tf
from nengo_binloc.backends.native.runtime.operators import sampled
from nengo_binloc.backends.parts import Part, Upstream, downstream, pinned_seeds
from nengo_binloc.backends.split import CHUNK, SplitSimulator
from nengo_binloc.circuit.projections import name_of, owner
from nengo_binloc.errors import BackendError
from nengo_binloc.spiking.learning import PairRule, rules_of
from nengo_binloc.spiking.processes import SoundStream

_RULES = (PairRule, nengo.PES, nengo.BCM, nengo.Oja, nengo.Voja)


def find_device(device: str | None) -> str:
    """TensorFlow's name for ``cpu``, ``gpu`` or ``gpu:N``; by default a GPU, if there is one."""
    present = [found.name.removeprefix("/device:") for found in tf.config.list_logical_devices()]
    if device is None:
        return "GPU:0" if "GPU:0" in present else "CPU:0"
    wanted = device.upper() if ":" in device else f"{device.upper()}:0"
    if wanted not in present:
        hint = ' For an NVIDIA GPU, install "tensorflow[and-cuda]".' if "GPU" in wanted else ""
        raise BackendError(
            f"TensorFlow finds no device {device!r}. "
            f"Choose from: {', '.join(present).lower()}.{hint}"
        )
    return wanted


def graph_members(network: nengo.Network) -> set[Any]:
    """The Nodes and Ensembles for the graph: the neurons, and all that they send to.

    Refuses anything among them for which NengoDL would call back into Python.
    """
    members = {*network.all_ensembles, *downstream(network, network.all_ensembles)}
    if not members:
        raise BackendError(
            "The network has no neurons for NengoDL to run. Use the native back end."
        )
    for cells in network.all_ensembles:
        _require(cells.neuron_type, name_of(cells))
        if cells.noise is not None:
            _refuse("the noise process", name_of(cells))
    for node in network.all_nodes:
        if node in members and not isinstance(node, nengo_dl.TensorNode):
            _require(node.output, name_of(node))
    for probe in network.all_probes:
        if owner(probe.obj) in members:
            _require(probe.synapse, f"the probe on {name_of(owner(probe.obj))}")
    for conn in network.all_connections:
        if owner(conn) in members:
            _check_connection(conn)
    return members


def _check_connection(conn: nengo.Connection) -> None:
    _require(conn.synapse, name_of(conn))
    if isinstance(conn.pre_obj, nengo.Node):
        _require(conn.function, name_of(conn))
    if not any(kind in Builder.builders for kind in type(conn.transform).__mro__):
        _refuse(type(conn.transform).__name__, name_of(conn))
    for rule in (each.learning_rule_type for each in rules_of(conn)):
        if not isinstance(rule, _RULES):
            _refuse(type(rule).__name__, name_of(conn))


def _require(obj: Any, where: str) -> None:
    if obj is not None and not in_tensorflow(obj):
        known = isinstance(obj, nengo.params.FrozenObject)
        _refuse(type(obj).__name__ if known else "the Python function", where)


def _refuse(what: str, where: str) -> None:
    raise BackendError(
        f"NengoDL cannot run {what} of {where}: it has no TensorFlow builder, and a call back into "
        "Python would keep the graph off a GPU. Use the native back end."
    )


class DLSimulator(SplitSimulator):
    """Feeds what the Nodes before the first neurons compute to a ``nengo_dl.Simulator``, ``graph``.

    With a ``minibatch_size``, that many copies run at once, and ``data`` has them as a first axis.
    """

    def __init__(
        self,
        network: nengo.Network,
        dt: float,
        seed: int = 0,
        device: str | None = None,
        dtype: str = "float32",
        minibatch_size: int | None = None,
        xla: bool = True,
    ) -> None:
        super().__init__(network, dt, seed, time_axis=int(minibatch_size is not None))
        members, device = graph_members(network), find_device(device)
        self._batched, self._part = minibatch_size is not None, Part(network, members)
        self._sounds: Mapping[SoundStream, np.ndarray] = {}
        self._sampled = [probe for probe in self._part.probes if probe.sample_every is not None]
        with self._part:
            nengo_dl.configure_settings(dtype=dtype, inference_only=True, keep_history=True)
            # Merged operators share arrays, and scattering into those costs more than it saves.
            nengo_dl.configure_settings(planner=nengo_dl.graph_optimizer.noop_planner)
        # NengoDL would keep every step of a probe, and thin them out afterwards.
        for probe in self._sampled:
            self._part.config[probe].keep_history = False
        model = nengo_dl.builder.NengoModel(
            dt=self.dt, builder=nengo_dl.builder.NengoBuilder(), fail_fast=False
        )
        model.most_steps = CHUNK
        front, copies = Part(network, set(network.all_nodes) - members), minibatch_size or 1
        with pinned_seeds(network):
            self._fronts = [Upstream(front, self._part.feeds, dt, seed) for _ in range(copies)]
            self._part.build(model)
        self.graph = nengo_dl.Simulator(
            None, self.dt, seed, model, f"/{device}", minibatch_size=copies, progress_bar=False
        )
        self._device = device
        layer = self.graph.tensor_graph
        self._run = tf.function(
            lambda inputs, steps: layer([*inputs, steps], training=False, stateful=True),
            autograph=False,
            # A TensorNode may hold anything, and XLA does not have every operation.
            jit_compile=xla and not any(isinstance(n, nengo_dl.TensorNode) for n in members),
        )
        self._close = weakref.finalize(self, _close, [self.graph, *(f.sim for f in self._fronts)])
        self._place(dict.fromkeys(network.all_ensembles, f"TensorFlow, {device}"))

    def play(self, stream: SoundStream, sounds: np.ndarray) -> None:
        """Run for as long as (minibatch, steps, channels) lasts, each copy with its own sound."""
        self._sounds = {stream: sounds}
        self.run_steps(sounds.shape[1])
        self._sounds = {}

    def weights(self, connection: nengo.Connection) -> np.ndarray:
        weights = self.graph.data.get_params((connection, "weights"))[0]
        return weights if self._batched else weights[0]

    def _advance(self, most: int) -> int:
        numbers = self.n_steps + 1 + np.arange(most)
        for probe in self._sampled:
            due = sampled(probe, self.dt, numbers)
            numbers = numbers[: due.argmax() + 1] if due.any() else numbers
        sent, recorded = self._run_fronts(len(numbers))
        given = {self._part.feeds[source]: values for source, values in sent.items()}
        inputs = [self._padded(given[node]) for node in self.graph.node_inputs]
        with tf.device(self._device):
            outputs = self._run(inputs, np.full((len(self._fronts), 1), len(numbers), np.int32))
        for probe, values in zip(self.graph.model.probes, outputs, strict=False):
            if sampled(probe, self.dt, numbers[-1]):
                rows = values.numpy()[:, : len(numbers)]
                # What all copies share, such as fixed weights, comes back once.
                recorded[probe] = np.broadcast_to(rows, (len(self._fronts), *rows.shape[1:]))
        self.data.extend({p: rows if self._batched else rows[0] for p, rows in recorded.items()})
        return len(numbers)

    def _padded(self, values: np.ndarray) -> np.ndarray:
        """All chunks have one shape, so that the graph is compiled only once."""
        padded = np.zeros((len(values), CHUNK, values.shape[2]), self.graph.tensor_graph.dtype)
        padded[:, : values.shape[1]] = values
        return padded

    def _run_fronts(self, steps: int) -> list[dict[Any, np.ndarray]]:
        runs = []
        for item, front in enumerate(self._fronts):
            for stream, sounds in self._sounds.items():
                stream.push(sounds[item, :steps])
            runs.append(front.run(steps))
        self._sounds = {stream: sounds[:, steps:] for stream, sounds in self._sounds.items()}
        return [
            {key: np.stack([arrays[key] for arrays in copies]) for key in copies[0]}
            for copies in zip(*runs, strict=True)
        ]

    def _restart(self) -> None:
        self.graph.reset()
        for front in self._fronts:
            front.sim.reset()

    def _release(self) -> None:
        self._close()


def _close(simulators: list[Any]) -> None:
    for sim in simulators:
        sim.close()
