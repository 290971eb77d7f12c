"""Synthetic music, alarms, motors, knocks and coughs: varied sounds that are not speech."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import at_level, coloured_noise, sample_times

_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])  # semitones of a major scale
_TABLE = 2048  # samples of one cycle of a wave

T = TypeVar("T")
Generator = np.random.Generator


def music_like(duration: float, rate: float, seed: int = 0, notes: Sequence[Sound] = ()) -> Sound:
    """A few instruments that keep one beat, often with drums. Some may play recorded ``notes``."""
    times, generator = sample_times(duration, rate), np.random.default_rng(seed)
    beat, key = generator.uniform(0.11, 0.3), 55 * 2 ** generator.random()
    wave = np.zeros(len(times))
    for _ in range(generator.integers(2, 6)):
        play, octave = _instrument(rate, generator, notes), generator.integers(4)
        beats, gain = generator.choice([1, 1, 2, 2, 4, 8]), generator.uniform(0.3, 1)
        for start in np.arange(-generator.integers(beats) * beat, duration, beats * beat):
            pitch = key * 2 ** (octave + generator.choice(_SCALE) / 12)
            length = beats * beat * generator.uniform(0.7, 1.6)
            _add(wave, play(pitch, length) * gain * generator.uniform(0.4, 1), start * rate)
    level = wave.std()
    for _ in range(generator.choice([0, 0, 1, 2, 3])):
        drum = _strike(rate, generator) * level * generator.uniform(1, 6)
        for start in np.arange(0, duration, beat * generator.choice([1, 2, 4])):
            _add(wave, drum * generator.choice([0, 0.5, 1, 1]), start * rate)
    return at_level(wave, rate, "synthetic music")


def alarm_like(duration: float, rate: float, seed: int = 0) -> Sound:
    """A siren, a trill, a bell, a horn or a beeper, which may sound in bursts."""
    times, generator = sample_times(duration, rate), np.random.default_rng(seed)
    kind, pitch = generator.integers(5), log_uniform(generator, 400, min(3000, rate / 5))
    if kind == 0:  # a siren
        sweep = 2 * np.pi * (log_uniform(generator, 0.15, 5) * times + generator.random())
        pitches = [min(pitch, 1100) * 2 ** (generator.uniform(0.2, 0.7) * np.sin(sweep))]
    elif kind == 1:  # a trill, or a siren of two notes
        high = (times * log_uniform(generator, 0.8, 25)) % 1 < 0.5
        pitches = [pitch * (1 + generator.uniform(0.1, 0.4) * high)]
    else:  # a bell's partials, or a horn's two notes, or a beeper's one
        ratios = (generator.uniform(1, 4, 4), np.r_[1, generator.uniform(1.15, 1.3)], np.ones(1))
        pitch = generator.uniform(280, 520) if kind == 3 else pitch
        pitches = [
            np.full(len(times), min(pitch * ratio, 0.4 * rate)) for ratio in ratios[kind - 2]
        ]
    slope = generator.uniform(0.3, 1.3) if kind == 3 else log_uniform(generator, 0.8, 8)
    wave = np.sum([periodic(each, slope, rate, generator) for each in pitches], axis=0)
    if kind == 2:
        wave *= np.exp(-generator.uniform(0.3, 3) * (times * log_uniform(generator, 1, 30) % 1))
    if generator.random() < 0.6:
        cycle, share = times * log_uniform(generator, 0.4, 6) % 1, generator.uniform(0.3, 0.8)
        wave *= np.clip(np.minimum(cycle, share - cycle) * log_uniform(generator, 20, 500), 0, 1)
    return at_level(wave, rate, "synthetic alarm")


def motor_like(duration: float, rate: float, seed: int = 0) -> Sound:
    """Rushing air, and the harmonics of up to four rotors whose speeds wander."""
    times, generator = sample_times(duration, rate), np.random.default_rng(seed)
    corner, slope = log_uniform(generator, 150, 6000), generator.uniform(0, 9)
    wave = coloured_noise(duration, rate, corner, slope, seed).samples[:, 0]
    wave = wave / (wave.std() or 1) * log_uniform(generator, 0.1, 3)
    pitch, wander = log_uniform(generator, 40, 600), log_uniform(generator, 0.001, 0.06)
    for _ in range(generator.integers(1, 5)):
        knots = np.arange(0, duration + 1, generator.uniform(0.1, 0.8))
        speed = np.interp(times, knots, generator.normal(1, wander, len(knots)))
        speed *= pitch * generator.uniform(0.9, 1.1)
        wave += periodic(speed, generator.uniform(0.2, 1.5), rate, generator)
    throb = np.sin(2 * np.pi * log_uniform(generator, 5, 60) * times)
    return at_level(wave * (1 + log_uniform(generator, 0.01, 0.6) * throb), rate, "synthetic motor")


def knocks_like(duration: float, rate: float, seed: int = 0) -> Sound:
    """One thing that is struck once or several times: a door, a pair of hands, a clock."""
    wave, generator = np.zeros(len(sample_times(duration, rate))), np.random.default_rng(seed)
    strike, start = _strike(rate, generator), generator.uniform(0, 0.6 * duration)
    gap = log_uniform(generator, 0.1, 0.8)
    for _ in range(generator.choice([1, 1, 3, 12])):
        _add(wave, strike * generator.uniform(0.5, 1), start * rate)
        start += gap * generator.uniform(0.8, 1.2)
    return at_level(wave, rate, "synthetic knocks")


def cough_like(duration: float, rate: float, seed: int = 0) -> Sound:
    """A few coughs. Each is a burst of breath through formants, which may end in a short voice."""
    wave, generator = np.zeros(len(sample_times(duration, rate))), np.random.default_rng(seed)
    times, start = sample_times(0.6, rate), generator.uniform(0, 0.5 * duration)
    frequencies = np.fft.rfftfreq(len(times), 1 / rate)
    formants = generator.uniform([300, 1000, 2200, 3300, 4800], [850, 1900, 3000, 4600, 7000])
    pitch, tilt = log_uniform(generator, 110, 450), generator.uniform(0, 1.2)

    def spoken(source: np.ndarray, width: float, envelope: np.ndarray) -> np.ndarray:
        centres = (formants * generator.uniform(0.9, 1.1, 5))[:, None]
        heights = (centres / 500) ** -tilt * np.exp(generator.normal(0, 0.5, (5, 1)))
        tract = heights / (1 + 1j * (frequencies - centres) / (width + 0.03 * centres))
        shaped = np.fft.irfft(np.fft.rfft(source) * tract.sum(axis=0), len(times))
        return shaped / shaped.std() * envelope

    def voice(onset: float, length: float) -> np.ndarray:
        roughness = generator.normal(0, generator.uniform(0.02, 0.25), 120)
        pitches = pitch * np.exp(np.interp(times, np.linspace(0, 0.6, 120), roughness))
        pitches *= np.exp(-generator.uniform(0, 4) * np.clip(times - onset, 0, length))
        envelope = np.sin(np.pi * np.clip((times - onset) / length, 0, 1) ** 0.6)
        return spoken(periodic(pitches, generator.uniform(0, 1), rate, generator), 50, envelope)

    for _ in range(generator.choice([1, 1, 2, 3, 5])):
        attack, decay = log_uniform(generator, 0.002, 0.02), log_uniform(generator, 0.015, 0.07)
        breath = log_uniform(generator, 0.06, 0.5) * np.exp(-times / generator.uniform(0.05, 0.2))
        envelope = np.minimum(times / attack, 1) * (np.exp(-times / decay) + breath)
        cough = spoken(generator.standard_normal(len(times)), 120, envelope * times[::-1] / 0.6)
        cough += voice(0, generator.uniform(0.03, 0.1)) * generator.choice([0, 0.3, 0.8])
        ending = voice(generator.uniform(0.08, 0.25), generator.uniform(0.04, 0.14))
        cough += ending * generator.choice([0, 0.15, 0.4, 0.8])
        _add(wave, cough * generator.uniform(0.5, 1), start * rate)
        start += generator.uniform(0.2, 0.7)
    return at_level(wave, rate, "synthetic coughs")


def one_of(things: Sequence[T], generator: Generator) -> T:
    return things[int(generator.integers(len(things)))]


def log_uniform(generator: Generator, low: float, high: float) -> float:
    """A number that is uniform on a logarithmic scale."""
    return float(np.exp(generator.uniform(np.log(low), np.log(high))))


def _add(wave: np.ndarray, part: np.ndarray, start: float) -> None:
    part = part[max(-round(start), 0) :]
    room = wave[max(round(start), 0) :][: len(part)]
    room += part[: len(room)]


def _cycle(harmonics: int, slope: float, generator: Generator) -> np.ndarray:
    """One cycle of a wave of unit power, whose harmonics fall roughly as ``n ** -slope``."""
    n = np.arange(1, np.clip(harmonics, 1, 80) + 1)
    sizes = n**-slope * np.exp(generator.normal(0, 0.7, len(n)) + 7j * generator.random(len(n)))
    cycle = np.fft.irfft(np.r_[0, sizes], _TABLE)
    return cycle / cycle.std()


def _played(cycle: np.ndarray, pitches: np.ndarray, rate: float) -> np.ndarray:
    place = np.cumsum(pitches) * (_TABLE / rate)
    below = place.astype(int)
    return cycle[below % _TABLE] + (place - below) * np.diff(cycle, append=cycle[0])[below % _TABLE]


def periodic(pitches: np.ndarray, slope: float, rate: float, generator: Generator) -> np.ndarray:
    return _played(_cycle(int(0.45 * rate / pitches.max()), slope, generator), pitches, rate)


def _instrument(
    rate: float, generator: Generator, notes: Sequence[Sound]
) -> Callable[[float, float], np.ndarray]:
    """A function from a note's pitch (Hz) and length (s) to its samples."""
    attack, decay = log_uniform(generator, 0.002, 0.08), log_uniform(generator, 0.08, 3)
    vibrato, slope = generator.choice([0, 0, 0.005, 0.015]), generator.uniform(0.7, 2.5)
    cycle = _cycle(int(rate / generator.uniform(1500, 5000)), slope, generator)
    note = one_of(notes, generator) if notes and generator.random() < 0.5 else None

    def play(pitch: float, length: float) -> np.ndarray:
        times = sample_times(length, rate)
        release = np.minimum(times[::-1] / 0.03, 1)
        if note is not None:
            places = times * note.rate * 2 ** (np.log2(pitch) % 1 - 0.5)
            wave = np.interp(places, np.arange(len(note.samples)), note.samples[:, 0], right=0)
            return wave / (wave.std() or 1) * release
        wave = _played(cycle, pitch * (1 + vibrato * np.sin(2 * np.pi * 5.5 * times)), rate)
        return wave * np.minimum(times / attack, 1) * np.exp(-times / decay) * release

    return play


def _strike(rate: float, generator: Generator) -> np.ndarray:
    """A burst of noise and a few damped resonances, with a peak of 1."""
    times, decay = sample_times(0.25, rate), log_uniform(generator, 1e-4, 0.04)
    corner, seed = log_uniform(generator, 200, 20000), int(generator.integers(2**31))
    noise = coloured_noise(0.25, rate, corner, 9, seed).samples[:, 0]
    wave, lowest = 10 * noise * np.exp(-times / decay), log_uniform(generator, 60, rate / 20)
    for _ in range(generator.choice([0, 0, 2, 5])):
        pitch, ringing = lowest * generator.uniform(1, 6), log_uniform(generator, 0.004, 0.04)
        wave += generator.random() * np.sin(2 * np.pi * pitch * times) * np.exp(-times / ringing)
    return wave / np.abs(wave).max()
