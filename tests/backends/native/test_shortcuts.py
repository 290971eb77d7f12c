"""Each row of the table of shortcuts takes its case, and the stepper takes the rest."""

import nengo
import numpy as np

import nengo_binloc as binloc
from nengo_binloc.backends.native.planning.shortcuts import SHORTCUTS
from nengo_binloc.frontend.level import LevelScale
from nengo_binloc.spiking.processes import LevelCode
from nengo_binloc.spiking.slow_neurons import CubaLIF, LevelChange

RATE = 44100
METHODS = {
    "loop": "step by step, in one kernel",
    "learning": "learning, event-driven",
    "periodic": "updated once a period",
    "slow": "updated once a period, with currents",
    "changes": "measured once a period",
    "fibres": "the cochlea and its readers, in one kernel",
    "levels": "solved for each ramp",
    "memoryless": "the AND of two rows of bits",
    "leaky": "event-driven",
    "pulses": "the sum of its sources' responses",
    "many inputs": "stepped, with spikes added as they arrive",
    "few inputs": "stepped",
}


def test_each_case_gets_the_first_kernel_that_applies():
    def layer(label, neuron, pre=(0, 1), **options):
        cells, post = binloc.population(8, neuron, label), np.arange(8)[:, None]
        lines = binloc.DelayedSparse((8, 10), pre, post, 6e-3, post * (np.array(pre) == 0) / RATE)
        nengo.Connection(fibres.neurons, cells.neurons, transform=lines, **options)
        return cells.neurons

    with nengo.Network(seed=0) as network:
        network.config[nengo.Connection].synapse = None
        frequencies = np.linspace(500, 900, 5)
        cochlea = nengo.Node(binloc.Cochlea(frequencies, RATE))
        fibres = binloc.population(10, binloc.PhaseLocking(), "fibres")
        code = nengo.Node(LevelCode(frequencies, LevelScale()))
        nengo.Connection(cochlea, fibres.neurons)
        nengo.Connection(cochlea, code)
        nengo.Connection(code, binloc.population(10, binloc.PhaseLocking(), "levels").neurons)
        memoryless = binloc.CoincidenceDetector(tau=0, noise=0)
        loop = layer("loop", memoryless)
        nengo.Connection(loop, loop, synapse=1e-3)
        layer("learning", memoryless, learning_rule_type=binloc.STDP())
        layer("periodic", binloc.PeriodicLIF())
        nengo.Connection(fibres.neurons, binloc.population(10, CubaLIF(), "slow").neurons)
        nengo.Connection(nengo.Node([1, 1]), binloc.population(2, LevelChange(), "changes").neurons)
        layer("memoryless", memoryless)
        layer("leaky", binloc.CoincidenceDetector())
        quiet = binloc.NoisyLIF(1e-4, refractory=0, noise=0)
        layer("pulses", quiet, synapse=binloc.SquarePulse(1e-4))
        layer("many inputs", quiet, range(10), synapse=1e-3)
        layer("few inputs", quiet, synapse=1e-3)
    with binloc.Simulator(network, 1 / RATE, progress_bar=False) as sim:
        rows = [line.split(" native: ") for line in sim.plan.splitlines()]
    assert {name.strip(" '"): how for name, how in rows if name.startswith("'")} == METHODS
    assert len(set(METHODS.values())) == len(SHORTCUTS) + 1
