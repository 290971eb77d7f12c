"""STDP grows delay tuning in a neuron of the barn owl's nucleus laminaris.

    nengo examples/gui/delay_tuning.py

The neuron hears noise through 500 axons with random delays. Press play: the synapses that survive
lie whole periods apart, and the two ears' are offset by the time difference on the slider.
Learning never stops, so the best delay wanders around that value, and follows when you move it.

The neuron is tuned to 2 kHz, so it cannot tell delays apart that differ by one period of 500 µs.
The plot shows the one within ±250 µs. A line that leaves at one edge comes back at the other: +300
is drawn as -200, and the leap is no change in the neuron.
"""

import weakref
from dataclasses import replace

import nengo
import numpy as np

import nengo_binloc as binloc

FREQUENCY = 2000  # Hz
LESSON = 20_000  # samples at 200 kHz, heard every 10 steps: ten times the outer model's pace
params = replace(binloc.LaminarisParams.amended(), fibres=250)  # from each ear
afferents = binloc.Afferents.draw([FREQUENCY], params)


class Growing(nengo.Process):
    """From the left ear's lead in microseconds to the weights, by a simulator of its own."""

    def make_step(self, shape_in, shape_out, dt, rng, state):
        with binloc.Laminaris(afferents, params) as owl:
            sound = binloc.SoundStream()
            nengo.Connection(nengo.Node(sound), owl.ears, synapse=None)
            probe = nengo.Probe(owl.synapses, "weights", sample_every=LESSON * owl.dt)
        inner = binloc.Simulator(owl, owl.dt, seed=rng.randint(2**31), progress_bar=False)
        learned = afferents.weights.flatten()

        def step(t, lead):
            if round(t / dt) % 10 == 0:
                left = rng.standard_normal(LESSON)
                sound.push(np.column_stack([left, np.roll(left, round(1e-6 * lead[0] * owl.rate))]))
                inner.run_steps(LESSON)
                learned[:] = inner.data[probe][-1, :, 0]
                inner.clear_probes()
            return learned

        weakref.finalize(step, inner.close)
        return step


def best_delay(weights):
    """How much later the left ear's strong synapses are than the right's: µs, modulo a period."""
    phases = np.exp(2j * np.pi * FREQUENCY * afferents.delays[0])
    left, right = np.sum(weights.reshape(2, -1) * phases, axis=1)
    return 1e6 * np.angle(left * right.conjugate()) / (2 * np.pi * FREQUENCY)


with nengo.Network(seed=0) as model:
    lead = nengo.Node([100], label="lead of the left ear (us)")
    neuron = nengo.Node(Growing(), size_in=1, size_out=afferents.weights.size)
    nengo.Connection(lead, neuron, synapse=None)
    # The best delay beside its target, which is the lead on the slider.
    tuning = nengo.Node(lambda t, x: [best_delay(x[1:]), x[0]], size_in=1 + neuron.size_out)
    tuning.label = "best delay (us), wraps at +/-250"
    nengo.Connection(lead, tuning[0], synapse=None)
    nengo.Connection(neuron, tuning[1:], synapse=None)
    weights = binloc.weights_view(neuron, afferents.delays[0], params.max_weight)

if __name__ == "__main__":
    with model:
        best = nengo.Probe(tuning, sample_every=0.5)
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run(2)
    for time, delay in zip(sim.trange(sample_every=0.5), sim.data[best], strict=True):
        print(f"after {10 * time:2.0f} s with a lead of 100 µs: best delay {delay[0]:.0f} µs")
