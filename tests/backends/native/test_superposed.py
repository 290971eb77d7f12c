"""Cells with two pulse synapses, which have a kernel of their own, against nengo.Simulator."""

import nengo
import numpy as np
import pytest
from nengo.dists import Uniform

from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.neurons import NoisyLIF, PhaseLocking, population
from nengo_binloc.spiking.processes import Cochlea, SoundSource
from nengo_binloc.spiking.synapses import SquarePulse

RATE = 44100
SUITABLE = [
    {},
    {"low": -2e-6, "high": 8e-6},  # inhibition, and several spikes to a pulse
    {"reset": -5e-3, "tau": 5e-4, "high": 5e-6},
    {"reset": 5e-3},
    {"tau": 0},
]


def simulate(simulator, changes, lines, **options):
    settings = {"low": 0.6e-6, "high": 1.4e-6, "fan_in": 2, "bias": 0.0, "tau": 1e-4}
    settings |= {"refractory": 0, "noise": 0} | changes
    low, high, fan_in, bias = map(settings.pop, ["low", "high", "fan_in", "bias"])
    unequal = settings.pop("unequal", False)
    rng, shape = np.random.default_rng(0), (37, fan_in)
    with nengo.Network(seed=0) as network:
        sound = nengo.Node(SoundSource(rng.standard_normal((2000, 2)), RATE))
        cochlea = nengo.Node(Cochlea(np.linspace(1000, 4000, 5), RATE))
        fibres, cells = (
            population(10, PhaseLocking()),
            population(37, NoisyLIF(**settings), bias=bias),
        )
        ends = rng.integers(10, size=shape), np.arange(37)[:, None]
        weights, delays = rng.uniform(low, high, shape), rng.uniform(0, 3e-3, shape)
        if lines:  # of 19 and 18 cells, which run opposite ways
            ends[0][:19], ends[0][19:] = np.arange(fan_in), 9 - np.arange(fan_in)
            weights = weights if unequal else high
            delays = (70 + np.maximum(np.arange(-18, 19)[:, None] * [1, -1, 0][:fan_in], 0)) / RATE
        wiring = DelayedSparse((37, 10), *ends, weights, delays)
        nengo.Connection(sound, cochlea, synapse=None)
        nengo.Connection(cochlea, fibres.neurons, synapse=None)
        nengo.Connection(fibres.neurons, cells.neurons, transform=wiring, synapse=SquarePulse(8e-5))
        probe = nengo.Probe(cells.neurons)
    with simulator(network, dt=1 / RATE, progress_bar=False, **options) as sim:
        sim.run_steps(1500)
    return sim.data[probe], getattr(sim, "plan", "")


@pytest.mark.parametrize("lines", [False, True])
@pytest.mark.parametrize(
    ("changes", "shortcut"),
    [
        *((changes, True) for changes in SUITABLE),
        ({"unequal": True}, False),
        ({"refractory": 1e-3}, False),
        ({"fan_in": 3}, False),
        ({"bias": 2e-3}, False),
        ({"tau": 2e-3, "high": 5e-6}, False),
        ({"initial_state": {"voltage": Uniform(0, 0.02)}}, False),
    ],
    ids=str,
)
def test_the_spikes_are_the_references_in_any_blocks(changes, shortcut, lines):
    expected, _ = simulate(nengo.Simulator, changes, lines)
    ours, plan = simulate(Simulator, changes, lines)
    assert ("the sum of its sources' responses" in plan) == (shortcut and lines)
    assert np.count_nonzero(expected) > 100
    # float32 can move a spike whose voltage is within about 1e-6 of the threshold.
    assert np.count_nonzero(ours != expected) <= 0.005 * np.count_nonzero(expected)
    for block in (7, 97):
        assert np.array_equal(ours, simulate(Simulator, changes, lines, block=block, threads=2)[0])
