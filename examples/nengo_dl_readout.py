"""Train a readout of the spike counts with NengoDL, then run it on the native engine.

The readout is a layer of Nengo connections from the counters of the duplex network to one output
for each azimuth. It learns from 10 ms frames of noise, and is tested on other noise.
"""

import sys

import nengo
import numpy as np

import nengo_binloc as binloc

try:
    from nengo_binloc.backends.dl.builders import nengo_dl
except binloc.MissingExtraError as error:
    print(error, file=sys.stderr)
    sys.exit()
import tensorflow as tf

AZIMUTHS = np.arange(-80, 81, 10)
head = binloc.load_head("kemar")
ear = binloc.Localizer(head, channels=8).network
counter = ear.counters["time"]


def listen(network: nengo.Network, node: nengo.Node, azimuth: float, seed: int) -> np.ndarray:
    """A Node's output at the end of each frame of half a second of noise."""
    sound = binloc.render(
        binloc.white_noise(0.5, head.rate, seed), head, azimuth, snr=10, seed=seed
    )
    with nengo.Network(seed=0) as scene:
        scene.add(network)
        source = nengo.Node(binloc.SoundSource(sound.samples, ear.rate))
        nengo.Connection(source, ear.ears, synapse=None)
        probe = nengo.Probe(node, sample_every=counter.output.period(ear.dt))
    with binloc.Simulator(scene, dt=ear.dt, progress_bar=False) as sim:
        sim.run(0.5)
    return sim.data[probe]


# 1. Collect spike counts on the native engine: 50 frames for each azimuth.
frames = np.concatenate([listen(ear, counter, az, seed) for seed, az in enumerate(AZIMUTHS)])
labels = np.repeat(np.arange(len(AZIMUTHS)), 50)

# 2. Train the readout with NengoDL. Each frame is a trial of one step.
with nengo.Network(seed=0) as readout:
    counts = nengo.Node(np.zeros(counter.size_out))
    votes = nengo.Node(size_in=len(AZIMUTHS))
    start = np.zeros((votes.size_in, counts.size_out))
    weights = nengo.Connection(counts, votes, transform=start, synapse=None)
    output = nengo.Probe(votes)

with nengo_dl.Simulator(readout, minibatch_size=50, device="/cpu:0", progress_bar=False) as sim:
    loss = tf.keras.losses.SparseCategoricalCrossentropy(from_logits=True)
    sim.compile(optimizer=tf.keras.optimizers.Adam(2e-3), loss={output: loss})
    sim.fit({counts: frames[:, None]}, {output: labels[:, None, None]}, epochs=20, verbose=0)
    sim.freeze_params(weights)

# 3. Join the two, and run the whole on the native engine.
with nengo.Network(seed=0) as trained:
    trained.add(ear)
    answer = nengo.Node(size_in=len(AZIMUTHS))
    nengo.Connection(counter, answer, transform=weights.transform, synapse=None)

print("azimuth  answer  frames right")
for seed, azimuth in enumerate(AZIMUTHS[::2], start=100):
    evidence = listen(trained, answer, azimuth, seed)
    right = np.mean(AZIMUTHS[evidence.argmax(axis=1)] == azimuth)
    print(f"{azimuth:7} {AZIMUTHS[evidence.sum(axis=0).argmax()]:7} {right:13.0%}")
