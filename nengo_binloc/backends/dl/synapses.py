"""Delayed synapses and learning in TensorFlow, each mirroring its operator in `spiking`.

The first axis of every tensor is the minibatch, except for weights that do not learn.
"""

from typing import Any

import numpy as np

from nengo_binloc.backends.dl.compat import OpBuilder, nengo_dl, tf


def _read(signals: Any, wanted: list[Any]) -> list[Any]:
    return [signals.gather(signals[signal]) for signal in wanted]


def _flat(tensor: Any) -> Any:
    return tf.reshape(tensor, (tensor.shape[0], -1))


def _summed(weighted: Any, post: Any, size: int) -> Any:
    """From (minibatch, synapses) to (minibatch, neurons)."""
    return tf.transpose(tf.math.unsorted_segment_sum(tf.transpose(weighted), post, size))


def pushed(newest: Any, history: Any) -> Any:
    """(minibatch, age, size) with every row a step older."""
    return tf.concat([newest[:, None], history[:, :-1]], axis=1)


class HistoryBuilder(OpBuilder):
    """`SimHistory`. It is kept by age, so that the places to read never change."""

    def build_step(self, signals: Any) -> None:
        (op,) = self.ops
        x, history = _read(signals, [op.reads[0], op.updates[0]])
        signals.scatter(signals[op.updates[0]], pushed(x, history))


class DelaysBuilder(OpBuilder):
    """`SimDelays`."""

    def build_step(self, signals: Any) -> None:
        (op,) = self.ops
        history, *x = _read(signals, op.reads[1:])
        line = history if not x else pushed(x[0], history) if op.delays.any() else x[0]
        ages = op.delays if x else op.delays - 1
        places = (ages * history.shape[2] + op.pre).astype(np.int32)
        signals.scatter(signals[op.sets[0]], tf.gather(_flat(line), places, axis=1))


class SynapseSumBuilder(OpBuilder):
    """`SimSynapseSum`."""

    def build_step(self, signals: Any) -> None:
        (op,) = self.ops
        weights, arrivals = _read(signals, op.reads)
        weighted, size = tf.squeeze(weights, -1) * arrivals, op.sets[0].size
        if np.array_equal(op.post, np.arange(size).repeat(2)):  # a Jeffress array, without scatter
            total = weighted[:, ::2] + weighted[:, 1::2]
        else:
            total = _summed(weighted, op.post.astype(np.int32), size)
        signals.scatter(signals[op.sets[0]], total)


_TheirSparse: Any = nengo_dl.op_builders.SparseDotIncBuilder


class SparseBuilder(_TheirSparse):
    """`nengo.Sparse`, without the sparse product that XLA lacks."""

    def build_step(self, signals: Any) -> None:
        post, pre = tf.unstack(self.sparse_indices, axis=1)
        weighted = signals.gather(self.A_data) * tf.gather(signals.gather(self.X_data), pre, axis=1)
        signals.scatter(self.Y_data, _summed(weighted, post, self.Y_data.shape[0]), mode=self.mode)


class PairRuleBuilder(OpBuilder):
    """`SimPairRule`: STDP and ReSuMe. Each item of a minibatch learns its own weights."""

    def build_step(self, signals: Any) -> None:
        (op,) = self.ops
        arrivals, output, *inputs = _read(signals, op.reads)
        weights, *traces = map(_flat, _read(signals, op.updates))
        arrived, fired = arrivals / op.spike_heights[0], output / op.spike_heights[1]

        def pairs(pre: Any, post: Any) -> Any:
            return tf.gather(pre, op.source, axis=1) * tf.gather(post, op.target, axis=1)

        for index, (rule, signal) in enumerate(zip(op.terms, inputs, strict=True)):
            pre_trace = rule.pre_decay * traces[2 * index] + arrived
            post_trace = rule.post_decay * traces[2 * index + 1]
            gate = 1 + rule.gating * signal
            teaching = gate * (rule.on_post * fired + rule.on_signal * signal)
            change = pairs(rule.offset + pre_trace, teaching)
            if rule.on_pre:
                change -= pairs(arrived, gate * rule.on_pre * post_trace)
            weights += change
            traces[2 * index : 2 * index + 2] = pre_trace, post_trace + fired
        updated = [tf.clip_by_value(weights, *op.bounds), *traces]
        for target, value in zip(op.updates, updated, strict=True):
            signals.scatter(signals[target], value)
