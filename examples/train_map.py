"""Train the weights of spacemap's map with NengoDL, then run it natively and on Loihi's emulator.

The map is made for a sphere, and the robot has other ears and stands in a room. Labelled recordings
from there teach it, through a surrogate gradient of its own spiking neurons. The room is simulated,
unless you name a folder or file of measured responses: ``train_map.py ROOM [--mirror-head]``.
"""

import sys
import tempfile
from pathlib import Path

import nengo
import numpy as np

import nengo_binloc as binloc

try:
    from nengo_binloc.backends.dl.builders import nengo_dl

    loihi = binloc.LoihiBackend()
except binloc.MissingExtraError as error:
    print(error, file=sys.stderr)
    sys.exit()
import tensorflow as tf

AZIMUTHS, STEPS, DT = np.arange(-60, 61, 10), 20, 1e-3
sphere = binloc.load_head("sphere:0.0875")
untrained = binloc.Localizer(sphere.subset(slice(30, 151, 10)), "spacemap", channels=16)
ears, places = untrained.network, untrained.model.places[:, 0]
worn = binloc.load_head(
    sys.argv[1] if sys.argv[1:] else "kemar", mirror="--mirror-head" in sys.argv
)
# Each wall's echo: its delay in seconds, its gain, and its azimuth for a talker straight ahead.
WALLS = [(0.002, 0.9, 110), (0.005, 0.8, -150), (0.014, 0.7, 180), (0.023, 0.6, 60)]


def record(azimuth: int, seed: int, duration: float = 0.5) -> binloc.Sound:
    speech = binloc.speech_like(duration, worn.rate, seed)
    samples = binloc.render(speech, worn, azimuth, snr=20, seed=seed).samples[: len(speech.samples)]
    for delay, gain, side in [] if sys.argv[1:] else WALLS:
        echo = binloc.render(speech, worn, side - azimuth).samples
        samples = (
            samples + gain * np.pad(echo, [(round(delay * worn.rate), 0), (0, 0)])[: len(samples)]
        )
    return binloc.Sound(samples, worn.rate)


def band_rates(sounds: list[binloc.Sound]) -> np.ndarray:
    """Each band neuron's rate for each sound, less its row's mean, as the inhibition leaves it."""
    samples = np.concatenate([sound.resampled(ears.rate).samples for sound in sounds])
    counter = binloc.SpikeCounter(ears.bands.n_neurons, sounds[0].duration)
    with nengo.Network(seed=0) as scene:
        scene.add(ears)
        nengo.Connection(
            nengo.Node(binloc.SoundSource(samples, ears.rate)), ears.ears, synapse=None
        )
        nengo.Connection(ears.bands.neurons, counts := nengo.Node(counter), synapse=None)
        probe = nengo.Probe(counts, sample_every=counter.period(ears.dt))
    with binloc.Simulator(scene, dt=ears.dt, progress_bar=False) as sim:
        sim.run_steps(len(samples))
    rows = sim.data[probe].reshape(len(sounds), -1, len(places)) / sounds[0].duration
    return (rows - rows.mean(axis=2, keepdims=True)).reshape(len(sounds), -1)


# 1. Hear the labelled recordings on the native engine, as far as the band neurons.
labels = np.random.default_rng(0).permutation(np.tile(AZIMUTHS, 12))
rates = band_rates([record(azimuth, seed) for seed, azimuth in enumerate(labels)])

# 2. Train the synapses onto the map. At steps of 1 ms a neuron fires at 1 kHz at most, so each
# trial is scaled to drive the untrained map at half of that.
weights, cell = untrained.model.weights, ears.map.neuron_type
rates *= 500 / (rates @ weights.T).max(axis=1, keepdims=True)
with nengo.Network(seed=0) as network:
    nengo_dl.configure_settings(trainable=False)
    bands = nengo.Node(np.zeros(rates.shape[1]))
    cells = binloc.population(len(weights), cell)
    (whole, new), last = np.split(weights, 2), slice(-len(places), None)
    synapses = [  # the map of what is new hears the last row alone
        nengo.Connection(bands, cells.neurons[: len(places)], transform=whole, synapse=None),
        nengo.Connection(bands[last], cells.neurons[last], transform=new[:, last], synapse=None),
    ]
    for connection in synapses:
        network.config[connection].trainable = True
    spikes = nengo.Probe(cells.neurons)


def loss(wanted, fired):
    counts = tf.reshape(DT * tf.reduce_sum(fired, axis=1), (-1, 2, len(places)))
    return tf.reduce_mean(tf.reduce_sum(-wanted[:, :1] * tf.nn.log_softmax(counts / 2), axis=2))


inputs = np.repeat(rates[:, None] * cell.threshold * cell.tau, STEPS, axis=1)
wanted = np.repeat((labels[:, None] == places)[:, None].astype(float), STEPS, axis=1)
with nengo_dl.Simulator(
    network, DT, 0, None, "/cpu:0", minibatch_size=13, progress_bar=False
) as sim:
    sim.compile(optimizer=tf.keras.optimizers.Adam(0.01), loss={spikes: loss})
    sim.fit({bands: inputs}, {spikes: wanted}, epochs=30, shuffle=False, verbose=0)
    whole[:], new[:, last] = (sim.data[connection].weights for connection in synapses)

# 3. Save it, and try it on recordings that it has not heard.
with tempfile.TemporaryDirectory() as folder:
    binloc.Localizer(model=untrained.model.with_weights(weights)).save(Path(folder, "map.binloc"))
    trained = binloc.Localizer.load(Path(folder, "map.binloc"))
    on_loihi = binloc.Localizer.load(Path(folder, "map.binloc"), backend=loihi)


def heard_at(localizer: binloc.Localizer, sound: binloc.Sound) -> float:
    return next((source.lateral for source in localizer.locate(sound).sources), 0.0)


truths = np.tile(AZIMUTHS, 3)
tests = [record(azimuth, seed) for seed, azimuth in enumerate(truths, start=1000)]
for name, localizer in [("untrained", untrained), ("trained", trained)]:
    errors = [
        abs(heard_at(localizer, sound) - truth) for sound, truth in zip(tests, truths, strict=True)
    ]
    print(f"{name}: mean error {np.mean(errors):.1f}° over {len(errors)} recordings")
print(f"A talker at 40° on the Loihi emulator: {heard_at(on_loihi, record(40, 2000, 0.3)):.0f}°")
