"""The sounds that trials are made of."""

import numpy as np

from nengo_binloc._files import PathLike
from nengo_binloc.acoustics.sound import FORMATS, Sound, read_sound, sound_files
from nengo_binloc.acoustics.stimuli import loudest_excerpt, note_like, speech_like
from nengo_binloc.errors import InputError

SYNTHETIC = {"speech": speech_like, "instruments": note_like}
_SYNTHETIC_RATE = 44_100  # Hz
_SYNTHETIC_COUNT = 20  # of each kind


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
