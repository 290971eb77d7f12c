"""The trained layers, run on a batch of scenes, and the gradient of the loss.

The spikes are exactly those of the Nengo network. A spike has no derivative, so the way back uses
that of the neuron's rate, which follows its current from near the threshold to a spike in every
period. Beyond that range, the gradient fades but does not end. Arrays are (neurons, periods,
scenes), so that each connection is a matrix product, and each neuron a loop over vectors.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import kernel
from nengo_binloc._kernels.simd import LANES, fused, load, magnitude, maximum, store, where
from nengo_binloc.models.spacemap.gated.design import (
    CHANNELS,
    CUES,
    GATE,
    MAPS,
    decays,
    heard_by,
)
from nengo_binloc.models.spacemap.gated.training.lessons import Batch
from nengo_binloc.models.spacemap.gated.training.loss import loss
from nengo_binloc.models.spacemap.gated.wiring import Arrays, onto_layer

_ONE = np.float32(1)
_FADING = 1.1  # of the gradient, for each threshold current beyond that range
_USUAL_RATE = 0.06  # spikes in a period
# Each layer's loss for the square of its neurons' excess rates. A spike costs by its synapses.
_THRIFT = {"loudness": 3.0, "coherence": 1.0, "spectrum": 0.6, "context": 1.5, "detail": 0.3}


class Run(NamedTuple):
    """What `forward` finds, by population."""

    spikes: Arrays
    currents: Arrays


class Gradient(NamedTuple):
    """Each map's ``losses``, the ``slopes`` for the weights, and each neuron's mean ``rates``."""

    losses: np.ndarray
    slopes: Arrays
    rates: Arrays


def forward(weights: Mapping[str, np.ndarray], batch: Batch) -> Run:
    """The gate's layers, the relays and the maps."""
    run = Run({name: own.astype(np.float32) for name, own in batch.spikes.items()}, {})
    shape = run.spikes["lags"].shape[1:]

    def fire(name: str, inputs: np.ndarray) -> None:
        run.currents[name] = currents = inputs.reshape(-1, *shape)
        run.spikes[name] = spikes = np.empty_like(currents)
        kept, lasting = decays(name, len(spikes))
        drive = np.resize((1 - kept) * weights.get(f"{name} bias", 0), len(spikes))
        _fire(currents, np.float32(kept), lasting.astype("f"), drive.astype("f"), spikes)

    for name, layer in GATE.items():
        first, *others = (
            _product(own, _heard(run, name, source))
            for source, own in zip(layer.sources, onto_layer(name, weights), strict=True)
        )
        for other in others:
            first += other
        fire(name, first)
    for name, (gate, relays) in MAPS.items():
        run.spikes[relays] = passed = np.empty_like(run.spikes["lags"])
        _relay(*_relay_inputs(run, batch, gate), _flat(passed))
        fire(name, batch.lags.onto_map(name, weights) @ _flat(run.spikes[relays]))
    return run


def gradient(weights: Mapping[str, np.ndarray], batch: Batch) -> Gradient:
    """That of the sum of the maps' losses and of the cost of the spikes."""
    run, found, losses = forward(weights, batch), Arrays(), list[float]()
    rates = {name: _flat(run.spikes[name]).mean(axis=1) for name in [*CUES, *GATE, *MAPS]}
    onto: Arrays = {}  # the gradient for each population's spikes

    def back(name: str, slopes: np.ndarray) -> np.ndarray:
        """From the gradient for its spikes to that for its input, in place."""
        (kept, lasting), spikes = decays(name, len(slopes)), run.spikes[name]
        cost = 2 * _THRIFT.get(name, 0) * (rates[name] - _USUAL_RATE) / spikes.size
        slopes, bias = slopes.reshape(spikes.shape), np.zeros(spikes.shape[::2], np.float32)
        _fire_back(run.currents[name], np.float32(kept), lasting.astype("f"), cost, slopes, bias)
        if name in GATE:
            found[f"{name} bias"] = (1 - kept) * bias.sum(axis=1).reshape(-1, GATE[name].size, 1)
        return _flat(slopes)

    starts = np.searchsorted(batch.lags.channel, np.arange(CHANNELS))
    for (name, (gate, relays)), worth in zip(MAPS.items(), batch.worth, strict=True):
        value, slopes = loss(name, run.spikes[name], worth)
        losses.append(value)
        slopes = back(name, slopes)
        by_lag = np.sum(slopes @ _flat(run.spikes[relays]).T * batch.lags.templates, axis=1)
        found[f"{name} gains"] = np.add.reduceat(by_lag, starts, axis=1)
        passed = batch.lags.onto_map(name, weights).T @ slopes
        onto[gate] = np.zeros_like(_flat(run.spikes[gate]))
        _relay_back(*_relay_inputs(run, batch, gate), passed, onto[gate])
    for name, layer in reversed(GATE.items()):
        slopes = back(name, onto.pop(name))
        for source, own in zip(layer.sources, onto_layer(name, weights), strict=True):
            heard = _heard(run, name, source)
            rows = slopes.reshape(len(heard), -1, slopes.shape[1])
            found[f"{source} to {name}"] = (rows @ heard.swapaxes(1, 2)).reshape(own.shape)
            if source not in CUES:
                turned = own.reshape(len(heard), -1, own.shape[2]).swapaxes(1, 2)
                sent = _product(turned, rows).reshape(-1, slopes.shape[1])
                onto[source] = np.add(onto[source], sent, out=sent) if source in onto else sent
    return Gradient(np.array(losses), found, rates)


def _flat(array: np.ndarray) -> np.ndarray:
    return array.reshape(len(array), -1)


def _relay_inputs(run: Run, batch: Batch, gate: str) -> tuple[np.ndarray, ...]:
    spikes = (_flat(run.spikes[name]) for name in ("lags", "phases", gate))
    return *spikes, batch.lags.usual, batch.lags.channel


def _heard(run: Run, name: str, source: str) -> np.ndarray:
    """(channels or 1, inputs, periods * scenes)."""
    index, spikes = heard_by(name, source), _flat(run.spikes[source])
    return spikes.reshape(*index.shape, -1) if index.size == len(spikes) else spikes[index]


def _product(weights: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    matrices = weights.reshape(len(inputs), -1, weights.shape[2])
    return (matrices @ inputs).reshape(-1, inputs.shape[2])


@kernel
def _relay(
    lags: np.ndarray,
    phases: np.ndarray,
    gate: np.ndarray,
    usual: np.ndarray,
    channel: np.ndarray,
    out: np.ndarray,
) -> None:
    for n in range(len(lags)):
        shut, wary, background = gate[2 * channel[n]], gate[2 * channel[n] + 1], phases[usual[n]]
        for t in range(lags.shape[1]):
            out[n, t] = lags[n, t] * (_ONE - shut[t]) * (_ONE - wary[t] * background[t])


@kernel
def _relay_back(
    lags: np.ndarray,
    phases: np.ndarray,
    gate: np.ndarray,
    usual: np.ndarray,
    channel: np.ndarray,
    slopes: np.ndarray,
    out: np.ndarray,
) -> None:
    for n in range(len(lags)):
        shut, wary, background = gate[2 * channel[n]], gate[2 * channel[n] + 1], phases[usual[n]]
        of_shut, of_wary, own = out[2 * channel[n]], out[2 * channel[n] + 1], slopes[n]
        for t in range(lags.shape[1]):
            of_shut[t] -= own[t] * lags[n, t] * (_ONE - wary[t] * background[t])
        for t in range(lags.shape[1]):
            of_wary[t] -= own[t] * lags[n, t] * (_ONE - shut[t]) * background[t]


@kernel
def _fire(
    inputs: np.ndarray, kept: float, lasting: np.ndarray, drive: np.ndarray, spikes: np.ndarray
) -> None:
    """Step `CubaLIF` neurons. The ``inputs`` are replaced by the currents, with the ``drive``."""
    for n in range(len(inputs)):
        x, out = inputs[n], spikes[n]
        for first in range(0, x.shape[1], LANES):
            count = x.shape[1] - first
            current = voltage = load(x, 0, first, 0)
            for t in range(len(x)):
                current = fused(lasting[n], current, load(x, t, first, count))
                voltage = fused(kept, voltage, current + drive[n])
                store(x, t, first, count, current + drive[n])
                store(out, t, first, count, where(voltage > 1.0, 1.0, voltage * 0.0))
                voltage = where(voltage > 1.0, 0.0, voltage)
                current = where(magnitude(current) > 1e-20, current, 0.0)  # no denormal floats


@kernel
def _fire_back(
    currents: np.ndarray,
    kept: float,
    lasting: np.ndarray,
    cost: np.ndarray,
    slopes: np.ndarray,
    bias: np.ndarray,
) -> None:
    least, fading = 0.7 * (1 - kept), _FADING / (1 - kept)
    for n in range(len(slopes)):
        own, x = currents[n], slopes[n]
        for first in range(0, x.shape[1], LANES):
            count = x.shape[1] - first
            of_current = total = load(x, 0, first, 0)
            for t in range(len(x) - 1, -1, -1):
                current = load(own, t, first, count)
                width = fused(fading, maximum(maximum(least - current, current - 1.0), 0.0), 1.0)
                direct = (load(x, t, first, count) + cost[n] + 1e-20) / (width * width)
                of_current, total = fused(lasting[n], of_current, direct), total + direct
                store(x, t, first, count, of_current)
            store(bias, n, first, count, total)
