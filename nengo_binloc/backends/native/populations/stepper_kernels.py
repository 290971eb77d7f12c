"""Neurons stepped in every step: a vector's worth side by side, 32 steps at a time, in float32.

Each neuron function reads a (32, lanes) drive and returns a word per neuron, with a bit per spike.
The order of ``constants`` and of the rows of ``state`` is set in `stepper`.
"""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import (
    LANES,
    exp,
    fused,
    lane_bits,
    load,
    magnitude,
    maximum,
    store,
    to_floats,
    to_words,
    where,
)
from nengo_binloc.backends.native.runtime.raster import word_at

CHUNK = 32  # steps, whose spikes fill a 32-bit word
PAIR = 2 * LANES  # stepped together, where one vector would wait for its own last step
LIF, ADEX, CROSSING, PEAK = range(4)
SHARED, SIDE_BY_SIDE, PULSES = range(3)
_TINY = np.float32(1e-25)  # keeps fading states out of the slow, denormal floats


class Neurons(NamedTuple):
    kind: int
    constants: np.ndarray
    state: np.ndarray  # (variables, neurons)
    generators: np.ndarray  # (1, neurons)
    bias: np.ndarray  # (1, neurons)


class Wiring(NamedTuple):
    """Slot ``k`` of neuron ``i`` reads input ``sources[k, i]``, ``offsets[k, i]`` bits along."""

    sources: np.ndarray
    weights: np.ndarray
    offsets: np.ndarray
    taps: np.ndarray  # the synapse's response, last step first


@inline
def _noise(x: Any) -> tuple[Any, Any]:
    """Advance xorshift32; the sum of its four bytes is close to normal, out to 3.45 sigma."""
    x = x ^ (x << 13)
    x = x ^ (x >> 17)
    x = x ^ (x << 5)
    pairs = (x & 0x00FF00FF) + ((x >> 8) & 0x00FF00FF)
    return x, (to_floats((pairs + (pairs << 16)) >> 16) - 510.0) * (1 / 147.80054)


@inline
def integrate_and_fire(
    neurons: Neurons, drive: np.ndarray, steps: int, at: int, n: int, adapts: bool, noisy: bool
) -> Any:
    c, state = neurons.constants, neurons.state
    decay, factor, noise_scale, refractory, cutoff, reset = c[0], c[1], c[2], c[3], c[4], c[5]
    v, ready = load(state, 0, at, n), load(state, 1, at, n)
    generator, bias = load(neurons.generators, 0, at, n), load(neurons.bias, 0, at, n)
    w = load(state, 2, at, n) if adapts else bias
    rest, spikes, now, bit = bias * factor - _TINY, to_words(0), to_floats(0), to_words(1)
    for t in range(steps):
        push = fused(load(drive, t, 0, LANES), factor, rest)
        if noisy:
            generator, xi = _noise(generator)
            push = fused(xi, noise_scale, push)
        if adapts:
            threshold, slope, adapting, coupling = c[6], c[7], c[8], c[9]
            upswing = exp((v - threshold) * (1 / slope)) * slope
            push = push + (upswing - w) * (1 - decay)
            w = w + (v * coupling - w) * adapting
        v, free = fused(v, decay, push), ready <= now
        fired = free & (v > cutoff)
        v = where(free ^ fired, v, reset)
        now = now + 1.0
        ready = where(fired, now + refractory, ready)
        if adapts:
            w = where(fired, w + c[10], w)
        spikes, bit = where(fired, spikes | bit, spikes), bit + bit
    store(state, 0, at, n, v)
    store(state, 1, at, n, maximum(ready - now, 0.0))
    store(neurons.generators, 0, at, n, generator)
    if adapts:
        store(state, 2, at, n, w)
    return spikes


@inline
def _phase_lock(
    neurons: Neurons,
    drive: np.ndarray,
    steps: int,
    at: int,
    n: int,
    peaks: bool,
    adapts: bool,
    warming: bool,
) -> Any:
    c, state = neurons.constants, neurons.state
    threshold, contrast, rising, falling = c[0], c[1], to_floats(0) + c[2], to_floats(0) + c[3]
    previous, last_edge = load(state, 0, at, n), load(state, 1, at, n)
    size, mean, warm_rate = load(state, 2, at, n), load(state, 3, at, n), load(state, 4, at, n)
    bias, spikes, bit = load(neurons.bias, 0, at, n), to_words(0), to_words(1)
    for t in range(steps):
        x = load(drive, t, 0, LANES) + bias
        edge, height = (previous - x, previous) if peaks else (x, x)
        turned = (edge > 0.0) & (last_edge <= 0.0) & (height > 0.0)
        fired = turned & (size > threshold)
        if adapts:
            fired = fired & (size > mean * contrast)
            gap = fused(magnitude(x), np.pi / 2, _TINY) - mean
            up, down = rising, falling
            if warming:
                up, down = maximum(rising, warm_rate), maximum(falling, warm_rate)
                warm_rate = warm_rate - warm_rate * warm_rate * 0.25
            mean = where(gap > 0.0, fused(gap, up, mean), fused(gap, down, mean))
        spikes, bit = where(fired, spikes | bit, spikes), bit + bit
        size = maximum(where(turned, 0.0, size), magnitude(x))
        previous, last_edge = x, edge
    for row, value in enumerate((previous, last_edge, size, mean, warm_rate)):
        store(state, row, at, n, value)
    return spikes


@inline
def fire_phase_locked(neurons: Neurons, drive: np.ndarray, steps: int, at: int, n: int) -> Any:
    """`fire` for neurons that lock to a phase."""
    adapts, warming = neurons.constants[1] > 0, lane_bits(load(neurons.state, 4, at, n) > 0.0)
    if neurons.kind == PEAK:
        if adapts:
            return _phase_lock(neurons, drive, steps, at, n, True, True, True)
        return _phase_lock(neurons, drive, steps, at, n, True, False, False)
    if adapts and warming:
        return _phase_lock(neurons, drive, steps, at, n, False, True, True)
    if adapts:
        return _phase_lock(neurons, drive, steps, at, n, False, True, False)
    return _phase_lock(neurons, drive, steps, at, n, False, False, False)


@inline
def fire(neurons: Neurons, drive: np.ndarray, steps: int, at: int, n: int) -> Any:
    """Step ``n`` neurons from ``at`` on, in a loop that has only what their kind needs."""
    if neurons.kind >= CROSSING:
        return fire_phase_locked(neurons, drive, steps, at, n)
    if neurons.kind == ADEX:
        return integrate_and_fire(neurons, drive, steps, at, n, True, True)
    if neurons.constants[2] > 0:
        return integrate_and_fire(neurons, drive, steps, at, n, False, True)
    return integrate_and_fire(neurons, drive, steps, at, n, False, False)


@inline
def _fill_from_spikes(
    history: np.ndarray,
    wiring: Wiring,
    start: int,
    at: int,
    n: int,
    words: np.ndarray,
    drive: np.ndarray,
) -> None:
    rows = CHUNK + len(wiring.taps) - 1
    for t in range(rows):
        store(drive, t, 0, LANES, to_floats(0))
    for slot in range(len(wiring.sources)):
        for lane in range(n):
            bits = word_at(
                history, wiring.sources[slot, at + lane], start + wiring.offsets[slot, at + lane]
            )
            words[0, lane], words[1, lane] = bits, bits >> np.uint64(32)
        weights = load(wiring.weights, slot, at, n)
        for half in range(2):
            bits, bit = load(words, half, 0, LANES), to_words(1)
            for t in range(CHUNK * half, min(CHUNK * (half + 1), rows)):
                total = load(drive, t, 0, LANES)
                store(drive, t, 0, LANES, where((bits & bit) > 0, total + weights, total))
                bit = bit + bit
    if rows > CHUNK:
        for t in range(0, CHUNK, 4):
            a = b = c = d = to_floats(0)
            for k in range(len(wiring.taps)):
                a = fused(load(drive, t + k, 0, LANES), wiring.taps[k], a)
                b = fused(load(drive, t + k + 1, 0, LANES), wiring.taps[k], b)
                c = fused(load(drive, t + k + 2, 0, LANES), wiring.taps[k], c)
                d = fused(load(drive, t + k + 3, 0, LANES), wiring.taps[k], d)
            for part, total in enumerate((a, b, c, d)):
                store(drive, t + part, 0, LANES, total)


@kernel
def step_tiles(
    neurons: Neurons,
    wiring: Wiring,
    tiles: np.ndarray,
    x: np.ndarray,
    history: np.ndarray,
    steps: int,
    raster: np.ndarray,
) -> None:
    """Run ``tiles`` of (first neuron, count, input mode), writing 32-bit words to ``raster``."""
    drive, words = np.empty((2 * CHUNK, LANES), np.float32), np.zeros((2, LANES), np.uint32)
    for word in range(raster.shape[1]):
        start = word * CHUNK
        length = max(0, min(CHUNK, steps - start))
        for tile in range(len(tiles)):
            at, n, mode = tiles[tile, 0], tiles[tile, 1], tiles[tile, 2]
            source, weights = wiring.sources[0, at], load(wiring.weights, 0, at, n)
            if mode == SHARED:
                for t in range(length):
                    store(drive, t, 0, LANES, weights * x[start + t, source])
            elif mode == SIDE_BY_SIDE:
                for t in range(length):
                    store(drive, t, 0, LANES, weights * load(x, start + t, source, n))
            else:
                _fill_from_spikes(history, wiring, start, at, n, words, drive)
            spikes = fire(neurons, drive, length, at, n)
            store(words, 0, 0, LANES, spikes)
            for lane in range(n):
                raster[at - tiles[0, 0] + lane, word] = words[0, lane]
