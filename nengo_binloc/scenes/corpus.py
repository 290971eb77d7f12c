"""The recordings, heads and rooms that training uses, and those that it must leave alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nengo_binloc._storage.files import PathLike, expanded
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.datasets.folder import MissingDataError, find, find_all
from nengo_binloc.errors import InputError, warn
from nengo_binloc.io.audio.files import read_sound, sound_files
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.spiking.hearing import RATE

# The manual's figures are measured on these, on the other heads, and on Surrey's room C.
_KEPT_FOR_REPORTS = ("3-", "macleod-sugar-plum", "aula_carolina")
_NEEDED = [
    *(f"rooms/surrey/{name}" for name in ("Anechoic", "Room_A")),
    *(f"training/{kind}" for kind in ("talkers", "events", "music")),
    *(f"heads/listen/IRC_{subject}_C_HRIR.mat" for subject in (1002, 1004, 1006)),
    "heads/sofa/dtf_nh2.sofa",
]
_RARER_HEADS = ["heads/sofa/FABIAN_pyfar_hrirs.sofa", "heads/cipic/hrir_final.mat"]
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
        dummy, room, talkers, events, music, *heads = find_all(_NEEDED, data)
        heads += _optional(_RARER_HEADS, data)
        responses = (f for each in _optional(["rooms/aachen"], data) for f in _usable(each))
        rooms = (
            Head(s.name, s.samples.T[None], s.rate, np.zeros(1), np.zeros(1))
            for s in map(read_sound, responses)
        )
        notes = [f for each in _optional(["instruments"], data) for f in _files(each)[::2]]
        return cls(
            _sounds(_usable(talkers)),
            _sounds(_usable(events)),
            _sounds(_usable(music)),
            _sounds(notes),
            noises=own,
            heads=[load_head(head).resampled(RATE) for head in ["kemar", *map(str, heads)]],
            dummy=load_head(dummy, mirror=True).resampled(RATE),
            room=load_head(room, mirror=True).resampled(RATE),
            ahead=[each.resampled(RATE) for each in rooms],
        )

    def part(self, calibrating: bool) -> "Corpus":
        """The talkers and events that set the weights, or those that calibrate them."""

        def kept(sounds: Sequence[Sound]) -> Sequence[Sound]:
            own = [s for n, s in enumerate(sounds) if (n % _CALIBRATING == 0) == calibrating]
            return own or sounds

        return replace(self, talkers=kept(self.talkers), events=kept(self.events))


def _optional(paths: Sequence[str], data: PathLike) -> list[Path]:
    """Those that are there, of data whose source is unknown or unsure."""
    found = []
    for path in paths:
        try:
            found.append(find(path, data))
        except MissingDataError as error:
            warn(f"{error} Training goes on without it.")
    return found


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
