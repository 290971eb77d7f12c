"""Drawing one dry sound of a scene: a talker, or anything else, varied in pitch and colour."""

import numpy as np
import soxr
from scipy import fft

from nengo_binloc.acoustics import machines, stimuli, synthetic
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.scenes.corpus import Corpus
from nengo_binloc.spiking.hearing import RATE

Generator = np.random.Generator
# How often each kind of sound that is not speech is drawn.
_OTHERS = {
    "event": 30,
    "music": 18,
    "synthetic music": 14,
    "note": 18,
    "alarm": 11,
    "beep": 9,
    "cough": 7,
    "sneeze": 7,
    "knocks": 9,
    "click": 8,
    "claps": 14,
    "pulses": 8,  # those of interference, so that only their phase tells the two apart
    "motor": 4,
    "vacuum": 3,
    "drone": 5,
    "fan": 2,
    "noise": 7,
}
_STEADY = {"motor": 20, "vacuum": 25, "drone": 25, "fan": 14, "noise": 16}
_RECORDED = {"event": 50, "music": 30, "synthetic music": 12, "note": 8}
_OWN = 35  # and the user's own noises, if there are any
_OCTAVES = 125.0 * 2 ** np.arange(8)  # Hz


def talker(corpus: Corpus, count: int, generator: Generator) -> np.ndarray:
    """``count`` samples of speech."""
    if generator.random() < 0.08:
        return stimuli.speech_like(count / RATE, RATE, _seed(generator)).samples[:count, 0]
    wave = _excerpt(synthetic.one_of(corpus.talkers, generator), count, 1.12, generator)
    if generator.random() < 0.5:  # the recordings end at 8 kHz, which live talkers do not
        spectrum, start = fft.rfft(wave), round(4000 / RATE * count)
        upper = spectrum[start : 2 * start] * generator.uniform(0.1, 0.8)
        spectrum[2 * start : 4 * start] += np.r_[upper, upper / 2]
        wave = fft.irfft(spectrum, count)
    return wave


def other(corpus: Corpus, count: int, generator: Generator) -> np.ndarray:
    """``count`` samples of something that is not speech."""
    return _drawn(_OTHERS, corpus, count, generator)


def steady(corpus: Corpus, count: int, generator: Generator) -> np.ndarray:
    """``count`` samples of a machine or a noise."""
    return _drawn(_STEADY, corpus, count, generator)


def recorded(corpus: Corpus, count: int, generator: Generator) -> np.ndarray:
    """``count`` samples of those sounds that are most easily taken for speech."""
    return _drawn(_RECORDED, corpus, count, generator)


def _drawn(usual: dict[str, int], corpus: Corpus, count: int, generator: Generator) -> np.ndarray:
    odds = usual | {"own": _OWN * bool(corpus.noises)} | ({} if corpus.notes else {"note": 0})
    kind = generator.choice(list(odds), p=np.divide(list(odds.values()), sum(odds.values())))
    duration, seed = count / RATE, _seed(generator)
    pools = {"event": corpus.events, "music": corpus.music, "own": corpus.noises}
    # Of the recordings, these are the most like a cough.
    pools["sneeze"] = [x for x in corpus.events if "person-sneeze" in x.name] or corpus.events
    if kind in pools:
        wave = _excerpt(
            synthetic.one_of(pools[kind], generator),
            count,
            1.15 if kind == "own" else generator.choice([1.2, 1.5, 2.5]),
            generator,
        )
    elif kind == "note":
        wave = _excerpt(synthetic.one_of(corpus.notes, generator), count, 1.3, generator)
    elif kind == "click":
        wave = np.eye(1, count, int(generator.integers(count // 4, count - RATE // 5)))[0]
    elif kind == "claps":
        clap = stimuli.clap_like(0.2, RATE, seed, 2 ** generator.uniform(-11.5, -6.5)).samples[:, 0]
        wave = np.zeros(count)
        for start in generator.integers(count - len(clap), size=generator.integers(1, 6)):
            wave[start : start + len(clap)] += clap
    else:
        corner = 2 ** generator.uniform(7, 15)
        make = {
            "synthetic music": lambda: synthetic.music_like(duration, RATE, seed, corpus.notes),
            "alarm": lambda: synthetic.alarm_like(duration, RATE, seed),
            "beep": lambda: machines.beep_like(duration, RATE, seed),
            "cough": lambda: synthetic.cough_like(duration, RATE, seed),
            "vacuum": lambda: machines.vacuum_like(duration, RATE, seed),
            "drone": lambda: machines.drone_like(duration, RATE, seed),
            "knocks": lambda: synthetic.knocks_like(duration, RATE, seed),
            "pulses": lambda: machines.interference_like(duration, RATE, seed),
            "motor": lambda: synthetic.motor_like(duration, RATE, seed),
            "fan": lambda: stimuli.fan_like(duration, RATE, seed),
            "noise": lambda: stimuli.coloured_noise(duration, RATE, corner, seed % 4 * 4, seed),
        }
        wave = make[kind]().samples[:count, 0]
    return wave if wave.any() else _drawn(usual, corpus, count, generator)


def colour(frequencies: np.ndarray, generator: Generator) -> np.ndarray:
    """The gains of a random loudspeaker. Some end at 8 kHz, as the talkers' recordings do."""
    decibels = np.cumsum(generator.normal(0, generator.choice([0, 2, 4]), len(_OCTAVES)))
    gains = np.interp(frequencies, _OCTAVES, 10 ** (decibels / 20))
    return gains * np.interp(frequencies, [7000, 8000], [1, generator.random() < 0.75])


def _seed(generator: Generator) -> int:
    return int(generator.integers(2**31))


def _excerpt(sound: Sound, count: int, stretch: float, generator: Generator) -> np.ndarray:
    """The louder of two stretches, played up to ``stretch`` times faster or slower."""
    rate = sound.rate * stretch ** generator.uniform(-1, 1)
    needed, samples = round(count * rate / RATE) + 8, sound.samples[:, 0]
    samples = np.resize(samples, max(needed, len(samples)))
    starts = generator.integers(len(samples) - needed + 1, size=2)
    part = max((samples[start : start + needed] for start in starts), key=np.std)
    return np.resize(soxr.resample(part.astype(np.float32), rate, RATE, "MQ"), count)
