"""Spike propagation through block-sparse weights, onto neurons with one exponential current."""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import LANES, fused, lanes, load, store, to_words, where
from nengo_binloc.backends.native.populations.stepper_kernels import (
    CHUNK,
    PAIR,
    Neurons,
    integrate_and_fire,
)
from nengo_binloc.backends.native.runtime.raster import ONE

_CHUNK = np.uint64(CHUNK)  # unsigned numbers divide, and index, without a test of their sign
_TINY_CURRENT = np.float32(-1e-20)  # keeps a fading current out of the slow, denormal floats


class Axons(NamedTuple):
    """Axon ``k`` reads a row of spikes, and has the rows of weights from ``starts[k]`` on."""

    rows: np.ndarray
    delays: np.ndarray
    starts: np.ndarray
    tiles: np.ndarray  # the tile of neurons that each row of weights reaches
    weights: np.ndarray  # (rows, neurons of a tile)


@kernel
def _arrivals(
    axons: Axons, starts: np.ndarray, times: np.ndarray, steps: int, chunks: int
) -> tuple[np.ndarray, np.ndarray]:
    """``axon * CHUNK + step`` for each arrival, chunk by chunk, and where each chunk ends."""
    ends = np.zeros(chunks + 1, np.uint32)
    for axon in range(len(axons.rows)):
        for spike in range(starts[axons.rows[axon]], starts[axons.rows[axon] + 1]):
            t = np.uint64(times[np.uint64(spike)] + axons.delays[axon])
            if t < np.uint64(steps):
                ends[t // _CHUNK + ONE] += 1
    ends = np.cumsum(ends)
    arrivals = np.empty(np.int64(ends[-1]), np.uint32)
    for axon in range(len(axons.rows)):
        for spike in range(starts[axons.rows[axon]], starts[axons.rows[axon] + 1]):
            t = np.uint64(times[np.uint64(spike)] + axons.delays[axon])
            if t < np.uint64(steps):
                arrivals[ends[t // _CHUNK]] = np.uint64(axon) * _CHUNK + t % _CHUNK
                ends[t // _CHUNK] += ONE
    return arrivals, ends


@inline
def _deliver(axons: Axons, arrivals: np.ndarray, first: int, stop: int, drive: np.ndarray) -> None:
    """Add the weights of some arrivals to (tiles * CHUNK, PAIR)."""
    for index in range(first, stop):
        axon, t = arrivals[np.uint64(index)] // _CHUNK, arrivals[np.uint64(index)] % _CHUNK
        for patch in range(axons.starts[axon], axons.starts[axon + ONE]):
            row = np.uint64(axons.tiles[np.uint64(patch)]) * _CHUNK + t
            for at in (lanes(0), lanes(LANES)):
                drive[row, at] = drive[row, at] + axons.weights[patch, at]


@inline
def _filtered(current: Any, current_decay: float, arrived: np.ndarray, t: int, half: int) -> Any:
    """The next step's current. What arrived is cleared for the next chunk."""
    current = fused(current, current_decay, arrived[t, lanes(half)] + _TINY_CURRENT)
    arrived[t, lanes(half)] = 0.0
    return current


@inline
def _load_state(neurons: Neurons, currents: np.ndarray, at: int, n: int) -> Any:
    rest = load(neurons.bias, 0, at, n) * neurons.constants[1]
    return load(neurons.state, 0, at, n), load(currents, 0, at, n), rest, to_words(0)


@inline
def _noiseless_step(c: Any, cells: Any, arrived: np.ndarray, t: int, half: int, bit: Any) -> Any:
    """A step of `integrate_and_fire` with no noise or refractory period, and of the current."""
    (decay, factor, cutoff, reset, current_decay), (v, current, rest, spikes) = c, cells
    v = fused(v, decay, fused(current, factor, rest))
    fired, current = v > cutoff, _filtered(current, current_decay, arrived, t, half)
    return where(fired, reset, v), current, rest, where(fired, spikes | bit, spikes)


@inline
def _noiseless_pair(
    neurons: Neurons,
    arrived: np.ndarray,
    currents: np.ndarray,
    current_decay: float,
    steps: int,
    at: int,
    n: int,
    words: np.ndarray,
) -> None:
    own, bit = neurons.constants, to_words(1)
    c = own[0], own[1], own[4], own[5], current_decay
    a, b = (
        _load_state(neurons, currents, at, n),
        _load_state(neurons, currents, at + LANES, n - LANES),
    )
    for t in range(steps):
        a, b = (
            _noiseless_step(c, a, arrived, t, 0, bit),
            _noiseless_step(c, b, arrived, t, LANES, bit),
        )
        bit = bit + bit
    for skipped, (v, current, _, spikes) in ((0, a), (LANES, b)):
        store(neurons.state, 0, at + skipped, n - skipped, v)
        store(currents, 0, at + skipped, n - skipped, current)
        store(words, 0, skipped, LANES, spikes)


@kernel
def step_converging(
    neurons: Neurons,
    axons: Axons,
    starts: np.ndarray,
    times: np.ndarray,
    current_decay: float,
    currents: np.ndarray,
    first: int,
    steps: int,
    raster: np.ndarray,
) -> None:
    """Run the neurons from ``first`` on, each with a current that decays exponentially."""
    pairs, noiseless = -(-len(raster) // PAIR), neurons.constants[2] == neurons.constants[3] == 0
    arrived = np.zeros((pairs * CHUNK, PAIR), np.float32)
    drive, words = np.empty((CHUNK, LANES), np.float32), np.zeros((1, PAIR), np.uint32)
    arrivals, ends = _arrivals(axons, starts, times, steps, raster.shape[1])
    for word in range(raster.shape[1]):
        length = max(0, min(CHUNK, steps - word * CHUNK))
        _deliver(
            axons, arrivals, np.int64(ends[word - 1]) if word else 0, np.int64(ends[word]), arrived
        )
        for done in range(0, len(raster), PAIR):
            at, n, rows = (
                first + done,
                min(PAIR, len(raster) - done),
                arrived[done // PAIR * CHUNK :],
            )
            if noiseless:
                _noiseless_pair(neurons, rows, currents, current_decay, length, at, n, words)
            for half in range(0, 0 if noiseless else PAIR, LANES):
                current = load(currents, 0, at + half, n - half)
                for t in range(length):
                    drive[t, lanes(0)], current = (
                        current,
                        _filtered(current, current_decay, rows, t, half),
                    )
                store(currents, 0, at + half, n - half, current)
                words[0, lanes(half)] = integrate_and_fire(
                    neurons, drive, length, at + half, n - half, False, True
                )
            for lane in range(n):
                raster[done + lane, word] = words[0, lane]
