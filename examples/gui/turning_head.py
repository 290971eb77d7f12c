"""A head that turns toward a sound: the loop closes through spikes alone, from a map of
direction neurons to ordinary Nengo ensembles.

    nengo examples/gui/turning_head.py

Press play and drag the slider to move the source around the room.
"""

from dataclasses import replace

import nengo
import numpy as np

import nengo_binloc as binloc


def turn(direction):
    """Toward the sound's side: gently if it is ahead, briskly if it is behind."""
    ahead, left = direction
    if ahead > 0:
        return left
    return 1 if left > -0.06 else -1  # a sound straight behind has no side, so choose the left


# KEMAR's ears are mirror images, so straight ahead and straight behind give the same interaural
# cues. Unequal ears, like a barn owl's, tell them apart: the right one is taken from 10° higher.
kemar = binloc.load_head("kemar")
level, raised = (kemar.subset((kemar.elevation == up).nonzero()[0]) for up in (0, 10))
ring = replace(level, responses=np.stack([level.responses[:, 0], raised.responses[:, 1]], axis=1))
localizer = binloc.Localizer(ring, "spacemap", channels=24)

with nengo.Network(seed=0) as model:
    source = nengo.Node([70])  # azimuth in the room, degrees
    heading = nengo.Node(size_in=1)

    # The ears hear the source relative to where the head points.
    ears = binloc.Ears(binloc.Scene(head=ring, snr=20), localizer=localizer, hop=0.04)
    nengo.Connection(source, ears.input[0], synapse=None)
    nengo.Connection(heading, ears.input[0], transform=-1, synapse=None)

    heard = nengo.Ensemble(300, dimensions=2)  # ahead, left
    nengo.Connection(ears.map[:2], heard, synapse=0.02)

    motor = nengo.Ensemble(200, dimensions=1)
    nengo.Connection(heard, motor, function=turn)

    neck = nengo.LinearFilter([1], [1, 0])  # it integrates a speed into an angle
    nengo.Connection(motor, heading, transform=200, synapse=neck)  # degrees a second

    above = binloc.head_view(ears, heading, source)
    raster = binloc.raster_view(ears)

if __name__ == "__main__":
    with model:
        facing = nengo.Probe(heading, sample_every=0.25)
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run(1.5)
    for time, angle in zip(sim.trange(sample_every=0.25), sim.data[facing], strict=True):
        print(f"{time:.2f} s: source at 70°, head at {angle[0]:.0f}°")
