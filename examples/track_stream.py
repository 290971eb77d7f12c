"""Track a stream: a robot's loop, which turns its head toward a voice.

On a real robot the blocks come from `binloc.SoundCard(device).blocks()`.
"""

import nengo_binloc as binloc

rate, block = 44100, 4410
head = binloc.load_head("kemar")
voice = binloc.speech_like(duration=2, rate=rate)
tracker = binloc.Localizer(head).tracker(rate, window=0.2, hop=0.1)
talker, heading = 70.0, 0.0  # degrees in the room, +90 is left


def record(start):
    """Stands in for the microphones: the next block, as the head hears it where it points now."""
    return binloc.render(voice, head, talker - heading).samples[start : start + block]


for start in range(0, len(voice.samples), block):
    for result in tracker.feed(record(start)):
        if result.sources:
            # The lateral angle holds even if front and back are in doubt.
            heading += 0.3 * result.sources[0].lateral
        print(f"{result.time:.1f} s: talker at {talker:.0f}°, head at {heading:.0f}°")
tracker.finish()
