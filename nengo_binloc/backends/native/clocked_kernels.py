"""Neurons stepped in every step: a vector's worth side by side, 32 steps at a time, in float32.

Each neuron function reads a (32, lanes) drive and returns a word per neuron, with a bit per spike.
The order of ``constants`` and of the rows of ``state`` is set in `clocked`.
"""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import (
    LANES,
    exp,
    fused,
    lane_bits,
    lanes,
    load,
    magnitude,
    maximum,
    store,
    to_floats,
    to_words,
    where,
)
from nengo_binloc.backends.native.raster import ONE, word_at

RUN = 32
_RUN = np.uint64(RUN)  # unsigned numbers divide, and index, without a test of their sign
PAIR = 2 * LANES  # stepped together, where one vector would wait for its own last step
LIF, ADEX, CROSSING, PEAK = range(4)
SHARED, SIDE_BY_SIDE, PULSES = range(3)
_TINY = np.float32(1e-25)  # keeps fading states out of the slow, denormal floats
_FAINT = np.float32(-1e-20)  # the same for a current, which is multiplied by a small factor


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


class Axons(NamedTuple):
    """Axon ``k`` reads a row of the delay line, and has the patches from ``starts[k]`` on."""

    rows: np.ndarray
    delays: np.ndarray
    starts: np.ndarray
    tiles: np.ndarray  # the run of neurons that each patch reaches
    weights: np.ndarray  # (patches, neurons of a run)


@inline
def _noise(x: Any) -> tuple[Any, Any]:
    """Advance xorshift32; the sum of its four bytes is close to normal, out to 3.45 sigma."""
    x = x ^ (x << 13)
    x = x ^ (x >> 17)
    x = x ^ (x << 5)
    pairs = (x & 0x00FF00FF) + ((x >> 8) & 0x00FF00FF)
    return x, (to_floats((pairs + (pairs << 16)) >> 16) - 510.0) * (1 / 147.80054)


@inline
def _integrate_and_fire(
    neurons: Neurons, drive: np.ndarray, steps: int, at: int, n: int, adapts: bool, noisy: bool
) -> Any:
    c, state = neurons.constants, neurons.state
    decay, factor, jitter, pause, cutoff, reset = c[0], c[1], c[2], c[3], c[4], c[5]
    v, ready = load(state, 0, at, n), load(state, 1, at, n)
    generator, bias = load(neurons.generators, 0, at, n), load(neurons.bias, 0, at, n)
    w = load(state, 2, at, n) if adapts else bias
    rest, spikes, now, bit = bias * factor - _TINY, to_words(0), to_floats(0), to_words(1)
    for t in range(steps):
        push = fused(load(drive, t, 0, LANES), factor, rest)
        if noisy:
            generator, xi = _noise(generator)
            push = fused(xi, jitter, push)
        if adapts:
            threshold, slope, adapting, coupling = c[6], c[7], c[8], c[9]
            upswing = exp((v - threshold) * (1 / slope)) * slope
            push = push + (upswing - w) * (1 - decay)
            w = w + (v * coupling - w) * adapting
        v, free = fused(v, decay, push), ready <= now
        fired = free & (v > cutoff)
        v = where(free ^ fired, v, reset)
        now = now + 1.0
        ready = where(fired, now + pause, ready)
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
    hasty: bool,
) -> Any:
    c, state = neurons.constants, neurons.state
    threshold, contrast, rising, falling = c[0], c[1], to_floats(0) + c[2], to_floats(0) + c[3]
    previous, last_edge = load(state, 0, at, n), load(state, 1, at, n)
    size, mean, haste = load(state, 2, at, n), load(state, 3, at, n), load(state, 4, at, n)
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
            if hasty:
                up, down = maximum(rising, haste), maximum(falling, haste)
                haste = haste - haste * haste * 0.25
            mean = where(gap > 0.0, fused(gap, up, mean), fused(gap, down, mean))
        spikes, bit = where(fired, spikes | bit, spikes), bit + bit
        size = maximum(where(turned, 0.0, size), magnitude(x))
        previous, last_edge = x, edge
    for row, value in enumerate((previous, last_edge, size, mean, haste)):
        store(state, row, at, n, value)
    return spikes


@inline
def lock(neurons: Neurons, drive: np.ndarray, steps: int, at: int, n: int) -> Any:
    """`fire` for neurons that lock to a phase."""
    adapts, hasty = neurons.constants[1] > 0, lane_bits(load(neurons.state, 4, at, n) > 0.0)
    if neurons.kind == PEAK:
        if adapts:
            return _phase_lock(neurons, drive, steps, at, n, True, True, True)
        return _phase_lock(neurons, drive, steps, at, n, True, False, False)
    if adapts and hasty:
        return _phase_lock(neurons, drive, steps, at, n, False, True, True)
    if adapts:
        return _phase_lock(neurons, drive, steps, at, n, False, True, False)
    return _phase_lock(neurons, drive, steps, at, n, False, False, False)


@inline
def fire(neurons: Neurons, drive: np.ndarray, steps: int, at: int, n: int) -> Any:
    """Step ``n`` neurons from ``at`` on, in a loop that has only what their kind needs."""
    if neurons.kind >= CROSSING:
        return lock(neurons, drive, steps, at, n)
    if neurons.kind == ADEX:
        return _integrate_and_fire(neurons, drive, steps, at, n, True, True)
    if neurons.constants[2] > 0:
        return _integrate_and_fire(neurons, drive, steps, at, n, False, True)
    return _integrate_and_fire(neurons, drive, steps, at, n, False, False)


@inline
def _fill_from_spikes(
    line: np.ndarray,
    wiring: Wiring,
    start: int,
    at: int,
    n: int,
    words: np.ndarray,
    drive: np.ndarray,
) -> None:
    rows = RUN + len(wiring.taps) - 1
    for t in range(rows):
        store(drive, t, 0, LANES, to_floats(0))
    for slot in range(len(wiring.sources)):
        for lane in range(n):
            bits = word_at(
                line, wiring.sources[slot, at + lane], start + wiring.offsets[slot, at + lane]
            )
            words[0, lane], words[1, lane] = bits, bits >> np.uint64(32)
        weights = load(wiring.weights, slot, at, n)
        for half in range(2):
            bits, bit = load(words, half, 0, LANES), to_words(1)
            for t in range(RUN * half, min(RUN * (half + 1), rows)):
                total = load(drive, t, 0, LANES)
                store(drive, t, 0, LANES, where((bits & bit) > 0, total + weights, total))
                bit = bit + bit
    if rows > RUN:
        for t in range(0, RUN, 4):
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
    line: np.ndarray,
    steps: int,
    raster: np.ndarray,
) -> None:
    """Run ``tiles`` of (first neuron, count, input mode), writing 32-bit words to ``raster``."""
    drive, words = np.empty((2 * RUN, LANES), np.float32), np.zeros((2, LANES), np.uint32)
    for word in range(raster.shape[1]):
        start = word * RUN
        length = max(0, min(RUN, steps - start))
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
                _fill_from_spikes(line, wiring, start, at, n, words, drive)
            spikes = fire(neurons, drive, length, at, n)
            store(words, 0, 0, LANES, spikes)
            for lane in range(n):
                raster[at - tiles[0, 0] + lane, word] = words[0, lane]


@kernel
def _arrivals(
    axons: Axons, starts: np.ndarray, times: np.ndarray, steps: int, runs: int
) -> tuple[np.ndarray, np.ndarray]:
    """``axon * RUN + step`` for each spike that arrives, run by run, and where each run ends."""
    ends = np.zeros(runs + 1, np.uint32)
    for axon in range(len(axons.rows)):
        for spike in range(starts[axons.rows[axon]], starts[axons.rows[axon] + 1]):
            t = np.uint64(times[np.uint64(spike)] + axons.delays[axon])
            if t < np.uint64(steps):
                ends[t // _RUN + ONE] += 1
    ends = np.cumsum(ends)
    arrivals = np.empty(np.int64(ends[-1]), np.uint32)
    for axon in range(len(axons.rows)):
        for spike in range(starts[axons.rows[axon]], starts[axons.rows[axon] + 1]):
            t = np.uint64(times[np.uint64(spike)] + axons.delays[axon])
            if t < np.uint64(steps):
                arrivals[ends[t // _RUN]] = np.uint64(axon) * _RUN + t % _RUN
                ends[t // _RUN] += ONE
    return arrivals, ends


@inline
def _deliver(axons: Axons, arrivals: np.ndarray, first: int, stop: int, drive: np.ndarray) -> None:
    """Add the weights of some arrivals to (tiles * RUN, PAIR)."""
    for index in range(first, stop):
        axon, t = arrivals[np.uint64(index)] // _RUN, arrivals[np.uint64(index)] % _RUN
        for patch in range(axons.starts[axon], axons.starts[axon + ONE]):
            row = np.uint64(axons.tiles[np.uint64(patch)]) * _RUN + t
            for at in (lanes(0), lanes(LANES)):
                drive[row, at] = drive[row, at] + axons.weights[patch, at]


@inline
def _filtered(current: Any, kept: float, arrived: np.ndarray, t: int, half: int) -> Any:
    """The next step's current. What arrived is cleared for the next run."""
    current = fused(current, kept, arrived[t, lanes(half)] + _FAINT)
    arrived[t, lanes(half)] = 0.0
    return current


@inline
def _taken_up(neurons: Neurons, currents: np.ndarray, at: int, n: int) -> Any:
    rest = load(neurons.bias, 0, at, n) * neurons.constants[1]
    return load(neurons.state, 0, at, n), load(currents, 0, at, n), rest, to_words(0)


@inline
def _plain_step(c: Any, cells: Any, arrived: np.ndarray, t: int, half: int, bit: Any) -> Any:
    """A step of `_integrate_and_fire` with no noise or refractory period, and of the current."""
    (decay, factor, cutoff, reset, kept), (v, current, rest, spikes) = c, cells
    v = fused(v, decay, fused(current, factor, rest))
    fired, current = v > cutoff, _filtered(current, kept, arrived, t, half)
    return where(fired, reset, v), current, rest, where(fired, spikes | bit, spikes)


@inline
def _plain_pair(
    neurons: Neurons,
    arrived: np.ndarray,
    currents: np.ndarray,
    kept: float,
    steps: int,
    at: int,
    n: int,
    words: np.ndarray,
) -> None:
    own, bit = neurons.constants, to_words(1)
    c = own[0], own[1], own[4], own[5], kept
    a, b = _taken_up(neurons, currents, at, n), _taken_up(neurons, currents, at + LANES, n - LANES)
    for t in range(steps):
        a, b = _plain_step(c, a, arrived, t, 0, bit), _plain_step(c, b, arrived, t, LANES, bit)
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
    kept: float,
    currents: np.ndarray,
    first: int,
    steps: int,
    raster: np.ndarray,
) -> None:
    """Run the neurons from ``first`` on, each with a current of which a step has ``kept`` some."""
    pairs, plain = -(-len(raster) // PAIR), neurons.constants[2] == neurons.constants[3] == 0
    arrived = np.zeros((pairs * RUN, PAIR), np.float32)
    drive, words = np.empty((RUN, LANES), np.float32), np.zeros((1, PAIR), np.uint32)
    arrivals, ends = _arrivals(axons, starts, times, steps, raster.shape[1])
    for word in range(raster.shape[1]):
        length = max(0, min(RUN, steps - word * RUN))
        _deliver(
            axons, arrivals, np.int64(ends[word - 1]) if word else 0, np.int64(ends[word]), arrived
        )
        for done in range(0, len(raster), PAIR):
            at, n, rows = first + done, min(PAIR, len(raster) - done), arrived[done // PAIR * RUN :]
            if plain:
                _plain_pair(neurons, rows, currents, kept, length, at, n, words)
            for half in range(0, 0 if plain else PAIR, LANES):
                current = load(currents, 0, at + half, n - half)
                for t in range(length):
                    drive[t, lanes(0)], current = current, _filtered(current, kept, rows, t, half)
                store(currents, 0, at + half, n - half, current)
                words[0, lanes(half)] = _integrate_and_fire(
                    neurons, drive, length, at + half, n - half, False, True
                )
            for lane in range(n):
                raster[done + lane, word] = words[0, lane]
