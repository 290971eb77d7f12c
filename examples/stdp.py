"""STDP finds the inputs that fire together.

A neuron listens to 200 noisy inputs. Half of them also hear one common signal, so they tend to
fire just before the neuron does, and their synapses grow at the expense of the others.
"""

import nengo
import numpy as np

from nengo_binloc import STDP, CoincidenceDetector, NoisyLIF, Simulator, SoundSource, population

signal = np.random.default_rng(0).normal(0, 15e-3, 100_000)  # V, one value a millisecond

with nengo.Network(seed=0) as network:
    inputs = population(200, NoisyLIF(tau=10e-3, noise=3e-3), bias=6e-3)
    nengo.Connection(
        nengo.Node(SoundSource(signal, rate=1000)),
        inputs.neurons[:100],
        transform=np.ones((100, 1)),
        synapse=None,
    )
    listener = population(1, CoincidenceDetector(tau=10e-3))
    synapses = nengo.Connection(
        inputs.neurons,
        listener.neurons,
        transform=np.full((1, 200), 0.25e-3),  # V per spike
        synapse=None,
        learning_rule_type=STDP(2e-6, 3e-6, min_weight=0, max_weight=0.5e-3),
    )
    weights = nengo.Probe(synapses, "weights", sample_every=10)

with Simulator(network, progress_bar=False) as sim:  # nengo.Simulator runs it too
    sim.run(100)

print("time (s)  mean weight (mV): with the signal, without")
for time, row in zip(sim.trange(sample_every=10), 1e3 * sim.data[weights][:, 0], strict=True):
    print(f"{time:8.0f}  {row[:100].mean():.2f}  {row[100:].mean():.2f}")
