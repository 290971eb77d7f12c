"""Synthetic sounds at known directions, for a first look."""

from dataclasses import replace

from nengo_binloc.acoustics.conditions import SCENES, Conditions
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.scene import render
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import note_like, speech_like, white_noise
from nengo_binloc.acoustics.synthetic import music_like

SNR = 20.0  # dB
_SCENES = [
    (white_noise, 40, 0),
    (speech_like, -65, 20),
    (note_like, 120, -10),
    (speech_like, -150, 40),
]
_IN_A_ROOM = [
    ("talker over a fan", SCENES["fan"], 25),
    ("clap in echoes", SCENES["clap"], -50),
    ("talker over music", Conditions(music_like), -35),
]
_ROOM = Room(0.5)


def demo_scenes(head: Head, seed: int) -> list[tuple[Sound, tuple[float, float]]]:
    """Short sounds in noise, each with the measured (azimuth, elevation) that it comes from.

    The last is a talker over music, for which a model should listen for a voice.
    """
    scenes = []
    for number, (make, azimuth, elevation) in enumerate(_SCENES, start=seed):
        index, sound = head.nearest(azimuth, elevation), make(0.5, head.rate, number)
        truth = float(head.azimuth[index]), float(head.elevation[index])
        scenes.append((render(sound, head, *truth, snr=SNR, seed=number), truth))
    talker = speech_like(1, head.rate, seed)
    for name, scene, azimuth in _IN_A_ROOM:
        index = head.nearest(azimuth)
        ears = scene.record(talker, head, index, SNR, _ROOM, seed)
        truth = float(head.azimuth[index]), float(head.elevation[index])
        scenes.append((replace(ears, name=name), truth))
    return scenes
