"""Synthetic sounds at known directions, for a first look."""

from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.scene import render
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import note_like, speech_like, white_noise

SNR = 20.0  # dB
_SCENES = [
    (white_noise, 40, 0),
    (speech_like, -65, 20),
    (note_like, 120, -10),
    (speech_like, -150, 40),
]


def demo_scenes(head: Head, seed: int) -> list[tuple[Sound, tuple[float, float]]]:
    """Half a second each, in noise, with the measured (azimuth, elevation) that it comes from."""
    scenes = []
    for number, (make, azimuth, elevation) in enumerate(_SCENES, start=seed):
        index, sound = head.nearest(azimuth, elevation), make(0.5, head.rate, number)
        truth = float(head.azimuth[index]), float(head.elevation[index])
        scenes.append((render(sound, head, *truth, snr=SNR, seed=number), truth))
    return scenes
