"""`Ears` in an ordinary model at dt = 1 ms: an ensemble tells which side a recording is on."""

import nengo
import numpy as np

import nengo_binloc as binloc

head, noise = binloc.load_head("kemar"), binloc.white_noise(duration=0.5, rate=44100)
left, right = (binloc.render(noise, head, azimuth).samples for azimuth in (60, -30))

with nengo.Network(seed=0) as model:
    ears = binloc.Ears(np.concatenate([left, right]), rate=44100)  # or a file's name
    direction = nengo.Ensemble(400, dimensions=3)  # ahead, left, up
    nengo.Connection(ears.output, direction)
    leftward = nengo.Probe(direction[1], synapse=0.03, sample_every=0.25)
    confidence = nengo.Probe(ears.confidence, sample_every=0.25)

with nengo.Simulator(model, progress_bar=False) as sim:
    sim.run(1.5)

rows = sim.trange(sample_every=0.25), sim.data[leftward][:, 0], sim.data[confidence][:, 0]
for time, y, sure in zip(*rows, strict=True):
    side = "left" if y > 0.2 else "right" if y < -0.2 else "neither"
    print(f"{time:.2f} s: {side} ({y:+.2f}), confidence {sure:.0%}")
