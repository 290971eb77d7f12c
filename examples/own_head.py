"""Use your own head: a localizer is only as right as the head that it is tuned to.

`load_head` reads SOFA files. This head is made from arrays instead: two microphones, 30 cm apart.
"""

import numpy as np

import nengo_binloc as binloc

rate, spacing, speed_of_sound = 44100, 0.3, 343
azimuths = np.arange(-90, 91, 2)  # degrees, +90 is left
lead = rate * spacing / speed_of_sound * np.sin(np.radians(azimuths))  # of the left ear, samples
arrival = 64 + lead[:, None] * [-0.5, 0.5]
responses = np.sinc(np.arange(128) - arrival[:, :, None])  # (directions, 2, taps)
head = binloc.Head("robot", responses, rate, azimuths, 0 * azimuths, lateral_only=True)

own, kemar = binloc.Localizer(head), binloc.Localizer("kemar")
for azimuth in (-20, 6, 16):
    sound = binloc.render(binloc.speech_like(0.5, rate), head, azimuth)
    right, wrong = (each.locate(sound).sources[0].lateral for each in (own, kemar))
    print(f"at {azimuth:3}°: {right:3.0f}° with its own head, {wrong:3.0f}° with KEMAR's")
