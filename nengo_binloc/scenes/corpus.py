"""The recordings, heads and rooms that training uses, and those that it must leave alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nengo_binloc._storage.files import PathLike, expanded
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.files import read_sound, sound_files
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.spiking.hearing import RATE

# The manual's figures are measured on these, on the other heads, and on Surrey's room C.
_KEPT_FOR_REPORTS = ("3-", "macleod-sugar-plum", "aula_carolina")
_HEADS = [
    *(f"listen/IRC_{subject}_C_HRIR.mat" for subject in (1002, 1004, 1006)),
    "sofa/dtf_nh2.sofa",
    "sofa/FABIAN_pyfar_hrirs.sofa",
    "cipic/hrir_final.mat",
]
_CALIBRATING = 8  # every so many talkers and events are kept for the calibration


@dataclass(frozen=True)
class Corpus:
    """Mono sounds at their own rates, and heads and rooms at `RATE`."""

    talkers: Sequence[Sound]
    events: Sequence[Sound]
    music: Sequence[Sound]
    notes: Sequence[Sound]
    noises: Sequence[Sound]  # the user's own
    heads: Sequence[Head]
    dummy: Head  # the head that stood in the ``room``, without echoes
    room: Head
    ahead: Sequence[Head]  # rooms that were measured from straight ahead

    @classmethod
    def read(cls, data: PathLike, noises: Sequence[PathLike] = ()) -> "Corpus":
        """From a folder with the manual's layout. ``noises`` are files, or folders of them."""
        own = [sound for each in noises for sound in _sounds(_files(Path(expanded(each))))]
        data, surrey = Path(expanded(data)), Path(expanded(data), "rooms/surrey")
        responses = map(read_sound, _usable(data / "rooms/aachen"))
        rooms = (
            Head(s.name, s.samples.T[None], s.rate, np.zeros(1), np.zeros(1)) for s in responses
        )
        talkers, events, music = (
            _sounds(_usable(data / "training" / kind)) for kind in ("talkers", "events", "music")
        )
        heads = [load_head("kemar"), *(load_head(data / "heads" / name) for name in _HEADS)]
        return cls(
            talkers,
            events,
            music,
            notes=_sounds(_files(data / "instruments")[::2]),
            noises=own,
            heads=[head.resampled(RATE) for head in heads],
            dummy=load_head(surrey / "Anechoic", mirror=True).resampled(RATE),
            room=load_head(surrey / "Room_A", mirror=True).resampled(RATE),
            ahead=[room.resampled(RATE) for room in rooms],
        )

    def part(self, calibrating: bool) -> "Corpus":
        """The talkers and events that set the weights, or those that calibrate them."""

        def kept(sounds: Sequence[Sound]) -> Sequence[Sound]:
            own = [s for n, s in enumerate(sounds) if (n % _CALIBRATING == 0) == calibrating]
            return own or sounds

        return replace(self, talkers=kept(self.talkers), events=kept(self.events))


def _files(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    folders = [path, *sorted(each for each in path.glob("*") if each.is_dir())]
    found = [file for folder in folders for file in sound_files(folder)]
    if not found:
        raise InputError(f"{path} holds no sounds. Name a sound file, or a folder of them.")
    return found


def _usable(folder: Path) -> list[Path]:
    return [file for file in _files(folder) if not file.name.startswith(_KEPT_FOR_REPORTS)]


def _sounds(files: Sequence[Path]) -> list[Sound]:
    sounds = [read_sound(file).mono() for file in files]
    for sound in sounds:
        if not sound.samples.any():
            raise InputError(f"{sound.name} is silent, so it teaches nothing. Leave it out.")
    return sounds
