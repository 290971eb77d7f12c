"""Train a localizer from labelled recordings, for a head that nobody has measured.

The recordings here are rendered; yours would be noise played from known directions. They can
also be listed in a table: `Localizer.train("labels.csv")`.
"""

import tempfile
from pathlib import Path

import nengo_binloc as binloc

unknown = binloc.load_head("sphere:0.06")  # the localizer never sees it
noise = binloc.white_noise(duration=0.5, rate=44100)
labelled = [(binloc.render(noise, unknown, azimuth), azimuth) for azimuth in range(-90, 91, 15)]

with tempfile.TemporaryDirectory() as folder:
    binloc.Localizer.train(labelled).save(Path(folder, "robot.binloc"))
    localizer = binloc.Localizer.load(Path(folder, "robot.binloc"))

voice = binloc.speech_like(duration=0.5, rate=44100)
for azimuth in (-50, 8, 37):  # a new sound, from new directions
    source = localizer.locate(binloc.render(voice, unknown, azimuth)).sources[0]
    print(f"voice at {azimuth:3}°, heard at {source.lateral:3.0f}°")
