"""Learn a map of directions on line with ReSuMe, and learn it again after a microphone has moved.

Map neurons start with no weights from spacemap's band neurons. A teacher, as vision is for an owl,
tells the one for the true direction to fire. Halfway through, one microphone moves 4 cm, and all
sounds seem 22 degrees further left. ``python relearn_map.py error.png`` plots the error,
and with ``--backend loihi`` the map learns on the emulator, in the chip's arithmetic.
"""

import argparse

import nengo
import numpy as np
from matplotlib.figure import Figure

import nengo_binloc as binloc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("plots", nargs="*")
parser.add_argument("--backend", default="native")
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()

AZIMUTHS, ROUNDS, BURST = np.arange(-60, 41, 20), 30, 0.05  # a round has a burst from each
before, after = binloc.load_head("mics:0.1"), binloc.load_head("mics:0.108")
ears = binloc.Localizer(before.subset(slice(None, None, 5)), "spacemap", channels=16).network
steps, rng = round(BURST * ears.rate), np.random.default_rng(options.seed)

truth = np.concatenate([rng.permutation(len(AZIMUTHS)) for _ in range(ROUNDS)])
moved, bursts = np.arange(len(truth)) >= len(truth) // 2, []
for seed, (azimuth, has_moved) in enumerate(
    zip(AZIMUTHS[truth], moved, strict=True), 1000 * options.seed
):
    noise = binloc.white_noise(BURST, ears.rate, seed)
    head, seems = (after, azimuth + 22) if has_moved else (before, azimuth)
    bursts.append(
        binloc.render(noise, head, seems, snr=10, seed=seed).resampled(ears.rate).samples[:steps]
    )
wanted = 300.0 * np.eye(len(AZIMUTHS))[truth].repeat(steps, axis=0)  # Hz

with nengo.Network(seed=0) as model:
    model.add(ears)
    sound = nengo.Node(binloc.SoundSource(np.concatenate(bursts), ears.rate))
    nengo.Connection(sound, ears.ears, synapse=None)

    cells = binloc.population(len(AZIMUTHS), binloc.CoincidenceDetector(tau=10e-3, noise=0))
    synapses = nengo.Connection(
        ears.bands.neurons,
        cells.neurons,
        transform=np.zeros((cells.n_neurons, ears.bands.n_neurons)),
        synapse=None,
        learning_rule_type=binloc.ReSuMe(learning_rate=4e-7),
    )
    teacher = nengo.Node(binloc.SoundSource(wanted, ears.rate))
    nengo.Connection(teacher, synapses.learning_rule, synapse=None)

    counter = binloc.SpikeCounter(cells.n_neurons, BURST)
    nengo.Connection(cells.neurons, counts := nengo.Node(counter), synapse=None)
    probe = nengo.Probe(counts, sample_every=counter.period(ears.dt))

with binloc.get_backend(options.backend).simulator(model, ears.dt, options.seed + 1) as sim:
    sim.run_steps(len(wanted))

# The answer is the mean direction of the spikes; a silent map answers straight ahead.
answers = sim.data[probe] ** 2 @ AZIMUTHS / np.maximum(np.sum(sim.data[probe] ** 2, axis=1), 1)
errors = np.abs(answers - AZIMUTHS[truth]).reshape(ROUNDS, -1).mean(axis=1)
times = BURST * len(AZIMUTHS) * np.arange(1, ROUNDS + 1)
for label, at in [("at first", 0), ("learned", 14), ("moved", 15), ("learned again", -1)]:
    print(f"{times[at]:.1f} s, {label}: mean error {errors[at]:.0f}°")

for path in options.plots:
    axes = Figure((6, 3), layout="constrained").subplots()
    axes.plot(times, errors, "o-")
    axes.axvline(times[ROUNDS // 2 - 1], color="0.6", linestyle=":", label="a microphone moves")
    axes.set(xlabel="time (s)", ylabel="mean error (°)", ylim=(0, None))
    axes.legend()
    axes.figure.savefig(path)
