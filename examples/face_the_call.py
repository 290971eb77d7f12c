"""A robot with two bare microphones hears a call from behind, over a fan, and turns to face it.

At first the call could as well be in front. The robot turns toward that, the turn shows that the
call is behind, and it goes on turning. On a real robot the blocks come from
`binloc.SoundCard(device).blocks()`, and the heading from its odometry.
"""

import numpy as np

import nengo_binloc as binloc

rate, block, speed = 44100, 882, 90.0  # Hz; samples; degrees a second
microphones = binloc.load_head("mics:0.15")
caller, fan = 150.0, -50.0  # degrees in the room, +90 is left

call = np.r_[np.zeros(rate), binloc.speech_like(3.5, rate).samples[:, 0]]
whir = np.convolve(
    binloc.white_noise(4.5, rate, seed=1).samples[:, 0], 0.9 ** np.arange(50), "same"
)
whir *= 0.5 * call[rate:].std() / whir.std()


def record(start, heading):
    """Stands in for the microphones: the next block, as they hear it where they point now."""
    lead = min(start, 200)  # what is still on its way to them
    ears = 0
    for sound, azimuth in [(call, caller), (whir, fan)]:
        part = binloc.Sound(sound[start - lead : start + block], rate)
        ears = ears + binloc.render(part, microphones, azimuth - heading).samples[lead:][:block]
    return ears


tracker = binloc.Localizer(microphones).tracker(rate, sources=2)
heading, goal, machines, following = 0.0, 0.0, set(), None
for start in range(0, len(call), block):
    most = speed * block / rate
    heading += np.clip((goal - heading + 180) % 360 - 180, -most, most)
    for result in tracker.feed(record(start, heading), yaw=heading):
        for source in result.sources:
            # A fan sounds less steady to a head that turns, but it keeps its id.
            if source.steady and source.id != following:
                machines.add(source.id)
            elif following is None and source.id not in machines:
                following = source.id
            if source.id == following:
                goal = source.world_azimuth
                doubt = "" if source.front_back_known else ", or mirrored"
                print(f"{result.time:.1f} s: head at {heading:.0f}°, call at {goal:.0f}°{doubt}")
tracker.finish()
print(f"The caller is at {caller:.0f}°, and the robot faces {heading:.0f}°.")
