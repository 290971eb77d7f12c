"""Synthetic sounds of machines and circuits: vacuum cleaners, drones, beeps and interference."""

import numpy as np

from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import at_level, coloured_noise, sample_times
from nengo_binloc.acoustics.synthetic import Generator, log_uniform, periodic


def vacuum_like(duration: float, rate: float, seed: int = 0) -> Sound:
    """Air that rushes through resonant ducts and changes as the nozzle moves, and a whine."""
    times, generator = sample_times(duration, rate), np.random.default_rng(seed)
    corner, slope = log_uniform(generator, 500, 7000), generator.uniform(1, 9)
    air = coloured_noise(duration, rate, corner, slope, seed).samples[:, 0]
    one = _resonant(air, rate, generator)
    blend = np.clip(
        _wander(times, generator.uniform(0.15, 1.5), generator) * generator.random(), 0, 1
    )
    wave = (1 - blend) * one + blend * _resonant(one, rate, generator)
    speed = 1 + log_uniform(generator, 5e-4, 0.04) * _wander(times, 0.5, generator)
    rotor = log_uniform(generator, 90, 800) * speed
    for pitch in rotor, rotor * generator.integers(5, 12), np.full(len(times), rotor[0] / 3):
        whine = periodic(np.minimum(pitch, 0.4 * rate), generator.uniform(0.3, 3), rate, generator)
        wave += whine * log_uniform(generator, 0.03, 1)
    decibels = log_uniform(generator, 0.1, 3) * _wander(times, generator.uniform(0.1, 1), generator)
    return at_level(wave * 10 ** (decibels / 20), rate, "synthetic vacuum cleaner")


def drone_like(duration: float, rate: float, seed: int = 0) -> Sound:
    """Four or six propellers that beat against each other and change speed, and their wash."""
    times, generator = sample_times(duration, rate), np.random.default_rng(seed)
    throttle = log_uniform(generator, 0.003, 0.12) * _wander(
        times, generator.uniform(0.2, 1), generator
    )
    pitch, slope = log_uniform(generator, 80, 700), generator.uniform(0, 1.3)
    spread, flutter = log_uniform(generator, 0.005, 0.12), log_uniform(generator, 0.002, 0.04)
    wave = np.zeros(len(times))
    for _ in range(generator.choice([2, 4, 4, 6])):
        own = flutter * _wander(times, log_uniform(generator, 0.02, 0.3), generator)
        blades = pitch * np.exp(throttle + own + generator.normal(0, spread))
        wave += periodic(blades, slope, rate, generator) * generator.uniform(0.5, 1)
    corner = log_uniform(generator, 400, 12000)
    wash = coloured_noise(duration, rate, corner, generator.uniform(0, 8), seed).samples[:, 0]
    wash = wash * (1 + generator.random() * np.sin(2 * np.pi * np.cumsum(blades) / rate))
    wave = wave / wave.std() + wash / wash.std() * log_uniform(generator, 0.1, 2)
    gusts = log_uniform(generator, 0.2, 3) * _wander(
        times, log_uniform(generator, 0.04, 0.5), generator
    )
    wave = _resonant(wave, rate, generator) * 10 ** (gusts / 20) * np.exp(3 * throttle)
    return at_level(wave, rate, "synthetic drone")


def beep_like(duration: float, rate: float, seed: int = 0) -> Sound:
    """A pure tone, which may be switched on and off."""
    times, generator = sample_times(duration, rate), np.random.default_rng(seed)
    highest = min(generator.choice([2000, 10000]), 0.4 * rate)
    wave = np.sin(2 * np.pi * log_uniform(generator, 200, highest) * times)
    if generator.random() < 0.5:
        period, ramp = log_uniform(generator, 0.15, 1.5), log_uniform(generator, 0.001, 0.03)
        since, length = times % period, period * generator.uniform(0.3, 0.8)
        wave *= np.clip(np.minimum(since, length - since) / ramp, 0, 1)
    return at_level(wave, rate, "synthetic beep")


def interference_like(duration: float, rate: float, seed: int = 0) -> Sound:
    """Pulses that a radio, a switch or a lost sample puts into a cable, in trains or at random."""
    from scipy.signal import lfilter

    times, generator = sample_times(duration, rate), np.random.default_rng(seed)
    gap, regular = log_uniform(generator, 0.004, 1.5), generator.random() < 0.6
    gaps = gap * (np.ones(1000) if regular else generator.exponential(1, 1000))
    starts = np.cumsum(np.r_[generator.uniform(0, min(gap, duration / 2)), gaps])
    width, wave = min(log_uniform(generator, 2e-5, 8e-3), gap / 3), np.zeros(len(times))
    for start in np.rint(starts[starts < duration] * rate).astype(int):
        size = 1 if regular else generator.normal()
        wave[start : start + max(round(width * rate), 1)] = size
    if generator.random() < 0.2:  # the pulses carry data
        wave *= generator.standard_normal(len(times))
    if gap < 0.05 and generator.random() < 0.6:  # and come in bursts
        wave *= (times - starts[0]) / log_uniform(generator, 0.1, 1.2) % 1 < generator.uniform(
            0.1, 0.7
        )
    coupling, smoothing = np.exp(
        -2
        * np.pi
        / rate
        * np.array([log_uniform(generator, 20, 2000), log_uniform(generator, 1500, 1e5)])
    )
    wave = lfilter([1, -1], np.poly([coupling, smoothing]), wave)
    return at_level(wave, rate, "synthetic interference")


def _wander(times: np.ndarray, step: float, generator: Generator) -> np.ndarray:
    """A line through standard normal values that are ``step`` seconds apart."""
    knots = np.arange(-generator.random() * step, times[-1] + step, step)
    return np.interp(times, knots, generator.standard_normal(len(knots)))


def _resonant(wave: np.ndarray, rate: float, generator: Generator) -> np.ndarray:
    """Through random peaks and dips a third of an octave apart, and at a power of 1."""
    from scipy import fft

    size, knots = fft.next_fast_len(len(wave), True), 50 * 2 ** (np.arange(28) / 3)
    gains = 10 ** (generator.normal(0, generator.uniform(1, 6), len(knots)) / 20)
    spectrum = fft.rfft(wave, size) * np.interp(fft.rfftfreq(size, 1 / rate), knots, gains)
    shaped = fft.irfft(spectrum, size)[: len(wave)]
    return shaped / shaped.std()
