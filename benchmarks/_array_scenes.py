"""Scenes for microphone arrays: live takes, and rooms that pyroomacoustics simulates.

The simulation shares no code with the package. The tuning scenes have the talkers that trained the
gate, and the reporting scenes have other talkers and other seeds. The live takes are development
data. The positions for the walker and the ReSpeaker, and the walker's order, are model-inferred.
"""

import functools
from dataclasses import dataclass, field

import numpy as np
import pyroomacoustics as pra
from _trials import find, has
from scipy.signal import fftconvolve

import nengo_binloc as binloc
from nengo_binloc.acoustics import stimuli, synthetic
from nengo_binloc.acoustics.directions import to_vectors

RATE = 16000  # Hz
APART = 30  # degrees of azimuth between two sources, at least
# What may sound beside a talker, and by how many dB it is louder at the microphones.
MASKERS = {"music": 0, "events": 0, "motors": 5}
_MOTORS = "chainsaw", "helicopter"
_LIVE_ARRAYS = {  # x and y in metres; the first two are model-inferred
    "walker": 0.3 * np.array([(0, -1), (1, 0), (-1, 0), (0, 1)]),
    "respeaker": 0.02875 * np.array([(-1, 1), (-1, -1), (1, -1), (1, 1)]),
    "talkers": 0.02285 * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]),
}
_SURFACES = "east", "west", "north", "south", "floor", "ceiling"


@dataclass
class Scene:
    """Each source has a row of ``directions``. The first ``talkers`` are speech."""

    samples: np.ndarray
    positions: np.ndarray  # as the localizer is told them
    directions: np.ndarray  # (sources, 2): azimuth and elevation
    talkers: int
    name: str = ""
    path: np.ndarray | None = field(default=None, repr=False)  # a walker's (times, azimuths)
    dry: list = field(default_factory=list, repr=False)  # what each source sent
    images: list = field(default_factory=list, repr=False)  # and what the first microphone got


def ring(count, radius):
    return radius * to_vectors(360 * np.arange(count) / count, 0)


def any_array(generator):
    """A ring, an irregular flat array, a line or a solid, from 5 to 60 cm wide."""
    count = int(generator.choice([3, 3, 4, 4, 4, 6, 8]))
    radius = np.exp(generator.uniform(np.log(0.025), np.log(0.3)))
    shape = generator.choice(["ring", "flat", "line", "solid"], p=[0.55, 0.2, 0.1, 0.15])
    if shape == "line":
        return np.linspace(radius, -radius, count)[:, None] * [0, 1, 0]
    positions = ring(count, radius)
    if shape != "ring":
        positions[:, :2] += generator.uniform(-0.25, 0.25, (count, 2)) * radius
    if shape == "solid" and count > 3:
        positions[:, 2] = 0.6 * radius * (-1) ** np.arange(count)
    return positions


def misplaced(positions, generator, share=0.2):
    """One microphone is moved in the plane, by a share of the distance to its neighbour."""
    one, moved = generator.integers(len(positions)), positions.copy()
    spacing = np.sort(np.linalg.norm(positions - positions[one], axis=1))[1]
    moved[one] += share * spacing * to_vectors(generator.uniform(0, 360), 0)
    return moved


@functools.cache
def _files(kind, tuning):
    if kind == "speech":
        return sorted(
            find("training/talkers").glob("*.ogg") if tuning else find("speech").glob("*.flac")
        )
    if kind == "music":
        return sorted(find("training/music").glob("*.ogg"))
    events = sorted(find("training/events").glob("*/*.ogg"))
    chosen = [file for file in events if (file.parent.name in _MOTORS) == (kind == "motors")]
    return chosen[int(tuning) :: 2]


@functools.lru_cache(64)
def _read(file):
    return binloc.read_sound(file).mono().resampled(RATE).samples[:, 0]


def _excerpt(file, length, generator):
    wave = _read(file)
    if len(wave) < length:  # it is repeated
        return np.resize(np.roll(wave, generator.integers(len(wave))), length)
    starts = generator.integers(len(wave) - length + 1, size=3)
    return max((wave[start : start + length] for start in starts), key=np.std)


def _other_sound(kind, length, tuning, generator):
    seed, duration = int(generator.integers(2**31)), length / RATE
    if kind == "claps":
        clap = stimuli.clap_like(0.5, RATE, seed, generator.choice([1e-3, 6e-3])).samples[:, 0]
        return np.resize(clap, length)
    made = {"fan": stimuli.fan_like, "synthetic motor": synthetic.motor_like}
    if kind in made:
        return made[kind](duration, RATE, seed).samples[:length, 0]
    return _excerpt(generator.choice(_files(kind, tuning)), length, generator)


class Room:
    """A shoebox with an RT60 of about 0.2 to 0.7 s. Some of its surfaces are harder than others."""

    def __init__(self, positions, generator, clearance=0.6):
        """The array is 1 m above the floor, and at least ``clearance`` metres from a wall."""
        self._size = generator.uniform([5, 4.5, 2.5], [9, 7, 3.5])
        self._centre = np.r_[generator.uniform(clearance, self._size[:2] - clearance), 1.0]
        absorption, order = pra.inverse_sabine(generator.uniform(0.2, 0.7), self._size)
        own = np.clip(absorption * generator.uniform(0.2, 1.8, len(_SURFACES)), 0.02, 0.95)
        self._materials = pra.make_materials(**dict(zip(_SURFACES, own.tolist(), strict=True)))
        self._order, self._microphones = min(order, 20), self._centre + positions
        self._nearest = max(0.8, 2.5 * np.ptp(positions, axis=0).max())

    def reach(self, azimuth):
        """How far away a source may be: up to 3 m, and at least 30 cm from a wall."""
        toward = to_vectors(azimuth, 0)[:2]
        walls = np.where(toward > 0, self._size[:2] - self._centre[:2], self._centre[:2]) - 0.3
        return min(np.min(walls / (np.abs(toward) + 1e-9)), 3.0)

    def places(self, count, generator, steep):
        """The offsets from the array of so many sources, `APART` and not too near.

        A ``steep`` first one is 45 to 85 degrees up.
        """
        while True:
            spare = np.sort(generator.uniform(0, 360 - APART * count, count))
            azimuths = spare + APART * np.arange(count) + generator.uniform(0, 360)
            if min(map(self.reach, azimuths)) > self._nearest:
                break
        distances = generator.uniform(self._nearest, list(map(self.reach, azimuths)))
        offsets = distances[:, None] * to_vectors(azimuths, 0)
        offsets[:, 2] = generator.uniform(-0.1, 0.7, count)
        offsets = generator.permutation(offsets)
        if steep:
            offsets[0, :2] *= generator.uniform(0.1, 1.2) / np.hypot(*offsets[0, :2])
            offsets[0, 2] = 1.2
        return offsets

    def responses(self, offset):
        """(taps, microphones)."""
        room = pra.ShoeBox(self._size, RATE, materials=self._materials, max_order=self._order)
        room.add_microphone_array(self._microphones.T)
        room.add_source(self._centre + offset)
        room.compute_rir()
        taps = min(len(each[0]) for each in room.rir)
        return np.column_stack([each[0][:taps] for each in room.rir])


def _recorded(clean, generator):
    """With each microphone's own gain, and its own noise at an SNR of 15 to 40 dB."""
    noise = generator.standard_normal(clean.shape) * 10 ** (-generator.uniform(15, 40) / 20)
    gains = 10 ** (generator.normal(0, 1, clean.shape[1]) / 20)
    return (0.03 * gains * (clean / clean.std() + noise)).astype(np.float32)


def simulated(
    seed, tuning, positions=None, talkers=1, others=(), duration=4.0, *, misplace=False, steep=False
):
    """``others`` are (kind, dB over a talker). Talkers' levels differ by up to 6 dB."""
    generator = np.random.default_rng([seed, tuning])
    positions = any_array(generator) if positions is None else positions
    room = Room(misplaced(positions, generator) if misplace else positions, generator)
    count, length = talkers + len(others), round(duration * RATE)
    files = generator.choice(_files("speech", tuning), talkers, replace=False)
    waves = [_excerpt(file, length, generator) for file in files]
    waves += [_other_sound(kind, length, tuning, generator) for kind, _ in others]
    levels = [*generator.uniform(-3, 3, talkers) * (talkers > 1), *(level for _, level in others)]
    total, directions, images = np.zeros((length, len(positions))), [], []
    for wave, offset, level in zip(
        waves, room.places(count, generator, steep), levels, strict=True
    ):
        x, y, z = offset
        heard = fftconvolve(wave[:, None], room.responses(offset), axes=0)[:length]
        total += heard / (heard.std() + 1e-12) * 10 ** (level / 20)
        images.append(heard[:, 0])
        directions.append(np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
    samples = _recorded(total, generator)
    return Scene(samples, positions, np.array(directions), talkers, dry=waves, images=images)


def diffuse_noise(positions, length, generator):
    """Pink noise from all around, which has no direction to find."""
    frequencies = np.fft.rfftfreq(length, 1 / RATE)[:, None]
    total = np.zeros((len(frequencies), len(positions)), complex)
    for vector in generator.standard_normal((100, 3)):
        leads = positions @ vector / np.linalg.norm(vector) / 343
        spectrum = np.fft.rfft(generator.standard_normal(length))[:, None]
        total += spectrum * np.exp(2j * np.pi * frequencies * leads)
    noise = np.fft.irfft(total / np.sqrt(frequencies + 100), length, axis=0)
    return noise / noise.std()


def for_calibration(seed):
    """A tuning scene of any kind, with any array, and with the faults of real ones."""
    generator = np.random.default_rng([seed, 2])
    kind = generator.choice(["talkers", "masked", "other", "noise"], p=[0.55, 0.25, 0.15, 0.05])
    talkers, others = int(generator.choice([1, 1, 2, 2, 3, 3, 4])), []
    if kind != "talkers":
        sound = generator.choice([*MASKERS, "fan", "synthetic motor", "claps"])
        talkers, others = int(kind == "masked"), [(sound, generator.uniform(-5, 6))]
    faults = {"misplace": generator.random() < 0.3, "steep": generator.random() < 0.1}
    scene = simulated(seed, True, None, talkers, others, 5.0, **faults)
    level, (length, count) = scene.samples.std(), scene.samples.shape
    if kind == "noise":
        scene.samples[:] = level * generator.standard_normal((length, count))
        scene.directions = scene.directions[:0]
    if generator.random() < 0.4:
        louder = generator.uniform(-25, -5) + 25 * (kind == "noise")
        scene.samples += (
            level * 10 ** (louder / 20) * diffuse_noise(scene.positions, length, generator)
        )
    if count > 3 and generator.random() < 0.1:  # a dead microphone
        scene.samples[:, generator.integers(count)] = (
            0.05 * level * generator.standard_normal(length)
        )
    return scene


def walking(seed, tuning, positions, duration):
    """A talker goes once around the array, 1.4 m away, in a response for each 3 degrees."""
    generator = np.random.default_rng([seed, tuning, 1])
    room, length = Room(positions, generator, clearance=1.8), round(duration * RATE)
    wave = _excerpt(generator.choice(_files("speech", tuning)), length, generator)
    azimuths = generator.uniform(-180, 180) + generator.choice([-1, 1]) * np.arange(0, 361, 3)
    times, total = np.linspace(0, duration, len(azimuths)), np.zeros((2 * length, len(positions)))
    for time, azimuth in zip(times, azimuths, strict=True):
        fade = np.maximum(1 - np.abs(np.arange(length) / RATE - time) / times[1], 0)
        first, last = np.flatnonzero(fade)[[0, -1]]
        responses = room.responses(1.4 * to_vectors(azimuth, 0) + [0, 0, 0.5])
        heard = fftconvolve((fade * wave)[first : last + 1, None], responses, axes=0)
        total[first : first + len(heard)] += heard
    samples = _recorded(total[:length], generator)
    return Scene(
        samples, positions, np.empty((0, 2)), 1, path=np.array([times, azimuths]), dry=[wave]
    )


def live(folder):
    """The takes of ``talkers`` or ``walker``, or the speech of ``respeaker``."""
    if folder != "talkers" and not has(f"live/{folder}"):
        return
    positions = np.c_[_LIVE_ARRAYS[folder], np.zeros(4)]
    for file in sorted(
        find(f"live/{folder}").glob("*speech*" if folder == "respeaker" else "*.flac")
    ):
        if folder == "talkers":
            directions = [(180, 20), (225, 35), (270, 50)][: int(file.name[0])]
        else:
            directions = [(20 if folder == "respeaker" else float(file.stem.split("_")[-1]), 0)]
        samples = binloc.read_sound(file).resampled(RATE).samples
        yield Scene(samples, positions, np.array(directions, float), len(directions), file.stem)
