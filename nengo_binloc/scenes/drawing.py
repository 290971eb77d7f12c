"""Random scenes, with the truth about each source."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from nengo_binloc.acoustics import machines, stimuli
from nengo_binloc.scenes import sounds
from nengo_binloc.scenes.corpus import Corpus
from nengo_binloc.scenes.spaces import LONGEST, Rig, Space
from nengo_binloc.spiking.hearing import FRAME, RATE

FRAMES = 240  # of a scene
MOST_SOURCES = 5  # a source that moves counts as one for each of its places
_COUNT, _BEFORE = FRAMES * FRAME, 20 * FRAME  # samples; a sound may have begun before the scene
_SIZE = fft.next_fast_len(_BEFORE + _COUNT + LONGEST, True)
_FREQUENCIES = fft.rfftfreq(_SIZE, 1 / RATE)
# The sources of a scene, and how often they are drawn: V is a voice, S a steady noise, and O any
# sound but a voice. A cast that is asked for may also have R, which is a recorded one of those.
_CASTS = {"": 6, "V": 8, "O": 29, "VO": 34, "VS": 15, "VOO": 3, "VV": 8, "VVV": 1, "OO": 3, "SS": 5}
# What draws each, and its range of levels in dB against the first source.
_MAKERS = {"V": sounds.talker, "O": sounds.other, "S": sounds.steady, "R": sounds.recorded}
_LEVELS = {"V": (-6, 3), "O": (-10, 9), "S": (-7, 11), "R": (-6, 8)}

Generator = np.random.Generator


@dataclass(frozen=True)
class Source:
    """One sound from one direction. ``ears`` is (2, samples), and ``dry`` is what it sent."""

    ears: np.ndarray
    dry: np.ndarray
    azimuth: float
    elevation: float
    voice: bool
    onset: float  # s; negative if it began before the scene


@dataclass(frozen=True)
class Scene:
    """``noise`` is all that has no direction; ``moving`` sources are one talker's places."""

    sources: list[Source]
    noise: np.ndarray
    moving: bool
    exact: bool  # as for `Space`
    cluttered: bool  # the noise holds sounds that may seem to come from somewhere
    interfered: bool = False  # it holds electrical clicks

    @property
    def samples(self) -> np.ndarray:
        """(samples, 2)."""
        return (self.noise + sum(source.ears for source in self.sources)).T.astype(float)


def draw_scene(corpus: Corpus, rig: Rig, generator: Generator, cast: str | None = None) -> Scene:
    """Up to three sounds in one of the rig's spaces, with noise and unequal microphones."""
    space = Space(rig, generator)
    if cast is None:
        odds = np.divide(list(_CASTS.values()), sum(_CASTS.values()))
        cast = str(generator.choice(list(_CASTS), p=odds))
        cast = cast[:1] if space.exact and generator.random() < 0.65 else cast
    sources, moving = [], cast[:1] == "V" and generator.random() < 0.1
    for number, letter in enumerate(cast):
        decibels = generator.uniform(*_LEVELS[letter]) if number else 0
        places = _draw_source(corpus, space, letter, 3 if moving and not number else 1, generator)
        gain = 10 ** (decibels / 20) / (np.std(sum(place.ears for place in places)) + 1e-20)
        for place in places:
            place.ears[:] *= gain
        sources += places
    noise, cluttered = _draw_noise(corpus, space, 0.2 if sources else 0.6, generator)
    if interfered := generator.random() < (0.04 if sources else 0.3):
        noise += _draw_interference(generator)
    if not space.exact and generator.random() < 0.7:
        gains = 10 ** (generator.normal(0, 1.5, (2, 1)) / 20)
        for ears in (noise, *(source.ears for source in sources)):
            ears *= gains
    return Scene(sources, noise, moving, space.exact, cluttered, interfered)


def unrelated_noise(generator: Generator) -> Scene:
    """Two noises of any one colour, at any two levels."""
    slope = generator.choice([0, 0, 6, 6, 24])
    # Of a steep and low noise, only the click of its start would be heard, which the ears share.
    corner = 2 ** generator.uniform(9 if slope > 6 else 4, 14)
    seeds, gains = generator.integers(2**31, size=2), 10 ** generator.normal(1, 0.3, (2, 1))
    noises = [stimuli.coloured_noise(_COUNT / RATE, RATE, corner, slope, s) for s in seeds.tolist()]
    return Scene([], gains * [noise.samples[:, 0] for noise in noises], False, False, False)


def _through(dry: np.ndarray, response: np.ndarray, colour: np.ndarray | float) -> np.ndarray:
    spectrum = fft.rfft(dry.astype("f"), _SIZE) * np.float32(colour)
    ears = fft.irfft(fft.rfft(response.astype("f"), _SIZE) * spectrum, _SIZE)
    return ears[:, _BEFORE : _BEFORE + _COUNT].copy()


def _draw_source(
    corpus: Corpus, space: Space, letter: str, places: int, generator: Generator
) -> list[Source]:
    dry, voice = _MAKERS[letter](corpus, _BEFORE + _COUNT, generator), letter == "V"
    times, brief = (
        (np.arange(len(dry)) - _BEFORE) / RATE,
        np.mean(np.abs(dry) > 1e-4 * dry.std()) < 0.3,
    )
    onset = generator.choice(
        [-1, 0, generator.uniform(0, 1.6)], p=[0.4, 0.2, 0.4] if voice else [0.5, 0.3, 0.2]
    )
    if brief:  # it keeps its own timing, or starts with the scene
        dry = np.roll(dry, _BEFORE - int(np.argmax(dry != 0))) if onset == 0 else dry
    else:
        end = max(onset, 0) + generator.choice(
            [9, 2 ** generator.uniform(-2.5 if voice else -5, 0.6)], p=[0.8, 0.2]
        )
        ramp = 2 ** generator.uniform(-12, -5)
        dry = dry * np.clip(np.minimum(times - onset, end - times) / ramp, 0, 1)
    index, colour, sources = space.direction(), sounds.colour(_FREQUENCIES, generator), []
    step = generator.uniform(-12, 12)  # degrees from each place to the next
    for n in range(places):
        where = space.ears.nearest(
            space.ears.azimuth[index] + n * step, space.ears.elevation[index]
        )
        response, angles = space.place(where)
        if brief and generator.random() < 0.45:  # a second click, which is heard as an echo
            delay = generator.choice(
                [2 ** generator.uniform(-12, -6), generator.uniform(0.01, 0.07)]
            )
            late, echo = round(RATE * delay), space.place(space.direction())[0]
            echo = (response if generator.random() < 0.3 else echo)[:, : LONGEST - late]
            response = np.pad(response, [(0, 0), (0, LONGEST - response.shape[1])])
            response[:, late : late + echo.shape[1]] += echo * generator.uniform(0.7, 1.2)
        own = dry * np.interp(times, np.linspace(0, times[-1], places), np.arange(places) == n)
        sources.append(
            Source(_through(own, response, colour), own[_BEFORE:], *angles, voice, onset)
        )
    return sources


def _draw_interference(generator: Generator) -> np.ndarray:
    """Clicks that reach both channels at once, through the wiring."""
    clicks = machines.interference_like(_COUNT / RATE, RATE, int(generator.integers(2**31)))
    wave = _through(
        np.r_[np.zeros(_BEFORE), clicks.samples[:_COUNT, 0]],
        np.ones((1, 1)),
        sounds.colour(_FREQUENCIES, generator),
    )
    gains = 10 ** (generator.normal(0, generator.choice([0, 2]), (2, 1)) / 20)
    return gains * wave / (np.abs(wave).max() + 1e-20) * 10 ** (generator.uniform(0, 32) / 20)


def _draw_noise(
    corpus: Corpus, space: Space, ambient: float, generator: Generator
) -> tuple[np.ndarray, bool]:
    """The microphones' noise, at times hum, and with the chance ``ambient`` sound all around."""
    noise, draw = generator.standard_normal((2, _COUNT), np.float32), generator.random() / ambient
    if generator.random() < 0.3:
        noise = fft.irfft(
            fft.rfft(noise) / np.hypot(1, np.arange(_COUNT // 2 + 1) / 400, dtype="f")
        )
    decibels = generator.choice(
        [generator.uniform(-3, 25), generator.uniform(25, 60), 300],
        p=[0.62, 0.22, 0.16] if space.exact else [0.25, 0.68, 0.07],
    )
    noise *= 10 ** (-decibels / 20) / noise.std() * (decibels < 300)
    if draw < 1:
        make = sounds.talker if draw < 0.07 else sounds.other if draw < 0.4 else sounds.steady
        dry, around = make(corpus, _BEFORE + _COUNT, generator), np.zeros((2, LONGEST))
        head = space.ears
        for late in generator.integers(LONGEST // 2, size=120):
            echo = head.responses[generator.integers(len(head)), :, :2048] * generator.normal()
            around[:, late : late + echo.shape[1]] += echo
        diffuse = _through(dry, around, 1.0) + _through(dry[::-1], around[::-1, ::-1], 1.0)
        noise += diffuse / (diffuse.std() + 1e-20) * 10 ** (-generator.uniform(-2, 25) / 20)
    elif draw < 1.15:
        hum = stimuli.mains_hum(_COUNT / RATE, RATE, int(generator.integers(2**31))).samples[:, 0]
        noise += hum[:_COUNT] / hum.std() * 10 ** (-generator.uniform(5, 25) / 20)
    return noise, draw < 1.15
