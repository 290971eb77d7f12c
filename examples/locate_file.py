"""Locate the sound in a stereo file: your own, if you name one, or else one made on the spot."""

import sys
import tempfile
from pathlib import Path

import nengo_binloc as binloc

localizer = binloc.Localizer("kemar")

with tempfile.TemporaryDirectory() as folder:
    if len(sys.argv) > 1:
        path = Path(sys.argv[1])
    else:
        path = Path(folder, "voice_at_50.wav")
        voice = binloc.speech_like(duration=1, rate=44100)
        binloc.write_sound(path, binloc.render(voice, binloc.load_head("kemar"), azimuth=50))
    result = localizer.locate(path)

if not result.sources:
    print(f"{path.name}: no source")
for source in result.sources:
    print(f"{path.name}: azimuth {source.azimuth:.0f}°, elevation {source.elevation:.0f}°")
    print(f"confidence {source.confidence:.0%}")
    if source.ambiguous:
        print(f"only the lateral angle, {source.lateral:.0f}°, can be trusted")
