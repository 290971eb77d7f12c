"""Trials: recordings whose direction is known, and the sounds that they are made of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.conditions import SCENES, Conditions
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import loudest_excerpt, note_like, speech_like
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.channels import ALL_CHANNELS, Wanted
from nengo_binloc.io.audio.files import FORMATS, read_sound, sound_files
from nengo_binloc.io.audio.recording import Recording, open_recording
from nengo_binloc.io.tables.labels import read_labels

SYNTHETIC = {"speech": speech_like, "instruments": note_like}
_SYNTHETIC_RATE = 44_100  # Hz
_SYNTHETIC_COUNT = 20  # of each kind


@dataclass(frozen=True)
class Trial:
    """A recording and the true direction of its source, in degrees."""

    recording: Recording
    azimuth: float
    elevation: float


def rendered_trials(
    head: Head,
    sounds: Sequence[Sound],
    count: int,
    snr: float | None,
    seed: int,
    conditions: Conditions = SCENES["clean"],
    room: Room | None = None,
) -> Iterator[Trial]:
    """Random pairs of a sound and one of the head's directions; none recurs before all are used."""
    generator = np.random.default_rng(seed)

    def evenly(size: int) -> np.ndarray:
        return np.concatenate([generator.permutation(size) for _ in range(0, count, size)])[:count]

    for direction, sound in zip(evenly(len(head)), evenly(len(sounds)), strict=True):
        angles = float(head.azimuth[direction]), float(head.elevation[direction])
        noise = int(generator.integers(2**31))
        ears = conditions.record(sounds[sound], head, direction, snr, room, noise)
        yield Trial(open_recording(ears, pair=ALL_CHANNELS), *angles)


def labelled_trials(table: PathLike, pair: Wanted = None) -> list[Trial]:
    """The rows of a labels table, with every recording checked."""
    return [
        Trial(open_recording(label.path, pair=pair), label.azimuth, label.elevation)
        for label in read_labels(table)
    ]


def synthetic_sounds(kind: str, duration: float, seed: int) -> list[Sound]:
    """Different sounds of one of the `SYNTHETIC` kinds, each of ``duration`` seconds."""
    seeds = np.random.SeedSequence(seed).generate_state(_SYNTHETIC_COUNT).tolist()
    return [SYNTHETIC[kind](duration, _SYNTHETIC_RATE, each) for each in seeds]


def read_sources(folder: PathLike, duration: float) -> list[Sound]:
    """The loudest ``duration`` seconds of each sound in a folder, mixed to mono."""
    sounds = [loudest_excerpt(read_sound(path).mono(), duration) for path in sound_files(folder)]
    if not sounds:
        raise InputError(f"{folder} holds no sounds. Name a folder of {', '.join(FORMATS)} files.")
    for sound in sounds:
        if not sound.samples.any():
            raise InputError(f"{sound.name} is silent. Take it out of the folder.")
    return sounds
