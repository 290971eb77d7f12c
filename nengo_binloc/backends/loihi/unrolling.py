"""A chip has one clock. If a network has slow neurons, that is theirs, and the rest is unrolled.

A fast neuron without memory becomes one neuron for each step of a period, and so does each line
from the host. The chip then takes a whole period's spikes in one of its steps.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nengo_binloc.backends.loihi.partition import refusal
from nengo_binloc.circuit.layers import Layer, Synapses


def unrolled(layers: Sequence[Layer]) -> tuple[list[Layer], int]:
    """The layers with their delays in the chip's steps, and the network's steps in one of those.

    The copy of a fast neuron ``n`` for step ``k`` of a period is neuron ``n * period + k``.
    """
    slow = {layer.cells for layer in layers if layer.is_slow}
    period = max(layer.period for layer in layers)
    if not slow:
        return list(layers), 1
    steps, done = np.arange(period)[:, None], []
    for layer in layers:
        fits = not layer.has_memory and not any(own.source in slow for own in layer.inputs)
        if not (layer.period == period if layer.is_slow else fits):
            reason = (
                "the chip's one clock is that of the slowest CubaLIF neurons, and it needs another"
            )
            raise refusal(layer.cells, reason, "Use CubaLIF neurons with one period")
        if any(own.learns for own in layer.inputs):
            raise refusal(
                layer.cells, "it learns, and the chip steps at the pace of CubaLIF neurons"
            )
        inputs = []
        for own in layer.inputs:
            # A slow neuron fires in the last step of a period.
            sent, pre = (
                (steps[-1:], own.pre) if own.source in slow else (steps, own.pre * period + steps)
            )
            delays, arrives = np.divmod(sent + own.delays + own.late, period)
            post = own.post if layer.is_slow else own.post * period + arrives
            pre, post, delays, weights = map(
                np.ravel, np.broadcast_arrays(pre, post, delays, own.weights)
            )
            inputs.append(Synapses(own.source, pre, post, delays, weights, False))
        each = np.arange(layer.size).repeat(1 if layer.is_slow else period)
        drive, current_decay = layer.drive[each], layer.current_decay[each]
        done.append(replace(layer, inputs=inputs, drive=drive, current_decay=current_decay))
    return done, period
