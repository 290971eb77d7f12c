"""Train two spiking layers through time with NengoDL, compiled by XLA.

    phase-locked fibres -> delay lines -> coincidence detectors -> a neuron for each azimuth

Each detector starts with a random weight on every delay from both microphones. The gradient passes
through the output neurons and the detectors, and selects among the delays. For comparison, the
last layer is also trained alone. All are tested on new sounds, on the native engine.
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

RATE, STEPS, DT = 16000, 400, 1 / 16000
AZIMUTHS, FREQUENCIES = np.arange(-60, 61, 15), np.geomspace(500, 2000, 6)
DETECTORS, TAPS = 2, 8  # in each frequency channel; delays from each microphone
head, rng = binloc.load_head("mics:0.15"), np.random.default_rng(0)


def trials(repeats: int, first_seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Directions, and (trials, steps, fibres) spikes for 25 ms of noise from each, at 10 dB SNR."""
    labels, sounds = rng.permutation(np.tile(np.arange(len(AZIMUTHS)), repeats)), []
    for seed, label in enumerate(labels, first_seed):
        noise = binloc.white_noise(0.04, head.rate, seed)
        heard = binloc.render(noise, head, AZIMUTHS[label], snr=10, seed=seed).resampled(RATE)
        sounds.append(heard.samples[:STEPS])
    with nengo.Network(seed=0) as ears:
        sound = nengo.Node(binloc.SoundSource(np.concatenate(sounds), RATE))
        cochlea = nengo.Node(binloc.Cochlea(FREQUENCIES, RATE))
        fibres = binloc.population(cochlea.size_out, binloc.PhaseLocking())
        nengo.Connection(sound, cochlea, synapse=None)
        nengo.Connection(cochlea, fibres.neurons, synapse=None)
        probe = nengo.Probe(fibres.neurons)
    with binloc.Simulator(ears, DT, progress_bar=False) as sim:
        sim.run_steps(len(labels) * STEPS)
    return labels, sim.data[probe].reshape(len(labels), STEPS, -1)


class Circuit(nengo.Network):
    """The two layers, with these weights in volts. ``fibres`` is the output of its input Node."""

    def __init__(self, weights: list[np.ndarray], fibres: object) -> None:
        super().__init__(seed=0)
        channel, cell, ear, tap = np.indices(weights[0].shape)
        pre, post = ear * len(FREQUENCIES) + channel, channel * DETECTORS + cell
        lines = binloc.DelayedSparse(
            (post.max() + 1, pre.max() + 1), pre, post, weights[0], tap * DT
        )
        with self:
            self.fibres = nengo.Node(fibres)
            detectors = binloc.population(lines.size_out, binloc.CoincidenceDetector(DT, noise=0))
            outputs = binloc.population(len(AZIMUTHS), binloc.CoincidenceDetector(5e-3, noise=0))
            self.layers = [
                nengo.Connection(self.fibres, detectors.neurons, None, transform=lines),
                nengo.Connection(detectors.neurons, outputs.neurons, None, transform=weights[1]),
            ]
            self.spikes = nengo.Probe(outputs.neurons)


def loss(labels, spikes):
    counts = DT * tf.reduce_sum(spikes, axis=1)
    return tf.keras.losses.sparse_categorical_crossentropy(labels[:, 0], counts, from_logits=True)


def train(weights: list[np.ndarray], layers: slice) -> list[np.ndarray]:
    labels, inputs = lessons
    with Circuit(weights, np.zeros(inputs.shape[2])) as circuit:
        nengo_dl.configure_settings(trainable=False, stateful=False)
        for connection in circuit.layers[layers]:
            circuit.config[connection].trainable = True
    options = {"device": "/cpu:0", "minibatch_size": 16, "progress_bar": False}
    with nengo_dl.Simulator(circuit, DT, **options) as sim:
        sim.compile(tf.keras.optimizers.Adam(2e-4), loss={circuit.spikes: loss}, jit_compile=True)
        wanted = {circuit.spikes: labels[:, None, None]}
        sim.fit({circuit.fibres: inputs}, wanted, epochs=12, shuffle=False, verbose=0)
        learned = [sim.data[connection].weights for connection in circuit.layers]
    return [new.reshape(old.shape) for new, old in zip(learned, weights, strict=True)]


def share_right(weights: list[np.ndarray]) -> float:
    labels, inputs = held_out
    circuit = Circuit(weights, binloc.SoundSource(np.concatenate(inputs), RATE))
    with binloc.Simulator(circuit, DT, progress_bar=False) as sim:
        sim.run_steps(len(labels) * STEPS)
    counts = sim.data[circuit.spikes].reshape(len(labels), STEPS, -1).sum(axis=1)
    return np.mean(counts.argmax(axis=1) == labels)


lessons, held_out = trials(48, first_seed=0), trials(40, first_seed=10_000)
start = [
    rng.uniform(0, 4e-3, (len(FREQUENCIES), DETECTORS, 2, TAPS)),
    rng.normal(0.2e-3, 0.5e-3, (len(AZIMUTHS), len(FREQUENCIES) * DETECTORS)),
]
print(f"untrained: {share_right(start):.0%} right, among {len(AZIMUTHS)} azimuths")
print(f"last layer trained: {share_right(train(start, slice(1, 2))):.0%} right")
print(f"both layers trained: {share_right(train(start, slice(2))):.0%} right")
