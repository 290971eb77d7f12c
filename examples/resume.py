"""ReSuMe teaches one neuron to fire at given times.

The neuron hears the same 300 spike trains again and again. The desired spikes never reach it:
they go to the learning rule, as an error does for PES. With ``--backend loihi`` it learns on the
emulator, in the chip's arithmetic.
"""

import argparse

import nengo
import numpy as np

import nengo_binloc as binloc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--backend", default="native")
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()

dt, steps, epochs = 1e-3, 300, 100
rng = np.random.default_rng(options.seed)
pattern = rng.random((steps, 300)) < 10 * dt  # 10 spikes a second in each train
desired = np.isin(np.arange(steps), [40, 75, 130, 160, 220, 270])[:, None]

with nengo.Network(seed=0) as network:
    source = nengo.Node(binloc.SpikeTrains(pattern, dt, loop=True))
    inputs = binloc.population(300, binloc.CoincidenceDetector(tau=0, noise=0))
    nengo.Connection(source, inputs.neurons, synapse=None)  # a rule needs neurons at both ends
    pupil = binloc.population(1, binloc.CoincidenceDetector(tau=10e-3, refractory=2e-3, noise=0))
    synapses = nengo.Connection(
        inputs.neurons,
        pupil.neurons,
        transform=rng.normal(0.3e-3, 0.5e-3, (1, 300)),  # V per spike
        synapse=None,
        learning_rule_type=binloc.ReSuMe(learning_rate=1e-4, tau=5e-3),
    )
    teacher = nengo.Node(binloc.SpikeTrains(desired, dt, loop=True))
    nengo.Connection(teacher, synapses.learning_rule, synapse=None)
    output = nengo.Probe(pupil.neurons)

with binloc.get_backend(options.backend).simulator(network, dt, options.seed) as sim:
    sim.run_steps(epochs * steps + 1)

late = getattr(sim, "lateness", {}).get(pupil, 0)  # on Loihi, a spike takes a step to arrive
spikes = sim.data[output][late:][: epochs * steps].reshape(epochs, steps)
print("desired spikes (ms):", *np.flatnonzero(desired))
for epoch in (1, 3, 10, 30, epochs):
    print(f"epoch {epoch:3}:          ", *np.flatnonzero(spikes[epoch - 1]))
