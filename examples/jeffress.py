"""A Jeffress circuit from the parts: delay lines turn a time difference into a place."""

import nengo
import numpy as np

import nengo_binloc as binloc

rate, leads = 44100, np.arange(-20, 21)  # each detector's lead of the left ear, in samples
noise = binloc.white_noise(0.5, rate).samples[:, 0]
sound = np.column_stack([noise, np.roll(noise, 9)])  # the left ear leads by 9 samples

with nengo.Network(seed=0) as network:
    network.config[nengo.Connection].synapse = None
    cochlea = nengo.Node(binloc.Cochlea([700], rate))  # one channel in each ear
    nengo.Connection(nengo.Node(binloc.SoundSource(sound, rate)), cochlea)
    fibres = binloc.population(2, binloc.PhaseLocking())  # one spike a cycle
    nengo.Connection(cochlea, fibres.neurons)
    # A spike is worth 6 mV and fades fast: only two together pass the threshold of 10 mV.
    detectors = binloc.population(len(leads), binloc.CoincidenceDetector(tau=50e-6))
    delays = np.maximum(leads[:, None] * [1, -1], 0) / rate  # hold back the ear that leads
    post = np.arange(len(leads))[:, None]
    axons = binloc.DelayedSparse((len(leads), 2), [0, 1], post, weights=6e-3, delays=delays)
    nengo.Connection(fibres.neurons, detectors.neurons, transform=axons)
    spikes = nengo.Probe(detectors.neurons)

with binloc.Simulator(network, dt=1 / rate, progress_bar=False) as sim:
    sim.run(0.5)
counts = np.count_nonzero(sim.data[spikes], axis=0)
print(f"lead of 9 samples: the detector for {leads[counts.argmax()]} fired most,", counts.max())
