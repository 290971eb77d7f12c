"""Delayed synapses and learning in TensorFlow, each mirroring its operator in `spiking`.

The first axis of every tensor is the minibatch, except for weights that do not learn.
"""

from typing import Any

import numpy as np

from nengo_binloc.backends.dl.compat import OpBuilder, tf


def _read(signals: Any, wanted: list[Any]) -> list[Any]:
    return [signals.gather(signals[signal]) for signal in wanted]


def _flat(tensor: Any) -> Any:
    return tf.reshape(tensor, (tensor.shape[0], -1))


def pushed(newest: Any, history: Any) -> Any:
    """(minibatch, age, size) with every row a step older."""
    return tf.concat([newest[:, None], history[:, :-1]], axis=1)


class DelaysBuilder(OpBuilder):
    """`SimDelays`. The history is kept by age, so that the places to read never change."""

    def build_step(self, signals: Any) -> None:
        (op,) = self.ops
        line, history = _read(signals, [op.reads[0], op.updates[0]])
        if op.delays.any():
            line = pushed(line, history)
            signals.scatter(signals[op.updates[0]], line)
        places = (op.delays * history.shape[2] + op.pre).astype(np.int32)
        signals.scatter(signals[op.sets[0]], tf.gather(_flat(line), places, axis=1))


class SynapseSumBuilder(OpBuilder):
    """`SimSynapseSum`."""

    def build_step(self, signals: Any) -> None:
        (op,) = self.ops
        weights, arrivals = _read(signals, op.reads)
        weighted = tf.transpose(tf.squeeze(weights, -1) * arrivals)
        total = tf.math.unsorted_segment_sum(weighted, op.post.astype(np.int32), op.sets[0].size)
        signals.scatter(signals[op.sets[0]], tf.transpose(total))


class PairRuleBuilder(OpBuilder):
    """`SimPairRule`: STDP and ReSuMe. Each item of a minibatch learns its own weights."""

    def build_step(self, signals: Any) -> None:
        (op,) = self.ops
        rule, (arrivals, output, signal) = op.terms, _read(signals, op.reads)
        weights, pre_trace, post_trace = map(_flat, _read(signals, op.updates))
        arrived, fired = arrivals / op.spike_heights[0], output / op.spike_heights[1]
        pre_trace = rule.pre_decay * pre_trace + arrived
        post_trace = rule.post_decay * post_trace
        gate = 1 + rule.gating * signal
        teaching = gate * (rule.on_post * fired + rule.on_signal * signal)

        def pairs(pre: Any, post: Any) -> Any:
            return tf.gather(pre, op.source, axis=1) * tf.gather(post, op.target, axis=1)

        change = pairs(rule.offset + pre_trace, teaching)
        if rule.on_pre:
            change -= pairs(arrived, gate * rule.on_pre * post_trace)
        weights = tf.clip_by_value(weights + change, rule.low, rule.high)
        for target, value in zip(op.updates, [weights, pre_trace, post_trace + fired], strict=True):
            signals.scatter(signals[target], value)
