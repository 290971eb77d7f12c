"""The gain-delay encoder: undo each direction's cues, and see for which one the ears then agree."""

import numpy as np

import nengo_binloc as binloc
from nengo_binloc.frontend.cues import best_cues
from nengo_binloc.frontend.gain_delay import GainDelayEncoder

head = binloc.load_head("kemar")
sound = binloc.render(binloc.white_noise(0.1, head.rate), head, azimuth=40)
head = head.subset(np.flatnonzero(head.elevation == 0))  # the candidates: the horizontal plane

frequencies = binloc.erb_space(150, 5000, 16)
cochlea = binloc.GammatoneBank(frequencies, head.rate)
encoder = GainDelayEncoder(best_cues(head, frequencies), head.rate)

# What remains between the ears after each direction's gains and delays, as in Durlach's
# equalization and cancellation model. Both parts keep their state from block to block.
remaining, total = np.zeros((2, len(head), len(frequencies)))
for block in np.array_split(sound.samples, 10):
    left, right = encoder.process(cochlea.process(block)).swapaxes(0, 1)
    remaining += np.sum((left - right) ** 2, axis=0)
    total += np.sum(left**2 + right**2, axis=0)
mismatch = np.mean(remaining / total, axis=1)
print(f"source at 40°: the ears agree best for {head.azimuth[mismatch.argmin()]:.0f}°")
print(f"{mismatch.min():.0%} of the power remains there, and {np.median(mismatch):.0%} typically")
