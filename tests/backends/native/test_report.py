"""What the engine says of the parts that it leaves to Nengo's operators."""

import warnings

import nengo
import pytest

import nengo_binloc as binloc


def network_with(synapse):
    with nengo.Network(seed=0) as network:
        cells = binloc.population(20, binloc.NoisyLIF(), "cells", bias=0.02)
        after = binloc.population(20, binloc.NoisyLIF(), "after")
        nengo.Connection(cells.neurons, after.neurons, transform=1e-5, synapse=synapse)
    return network


def said(network, *runs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", binloc.BinlocWarning)
        with binloc.Simulator(network, 1 / 44100, progress_bar=False) as sim:
            for seconds in runs:
                sim.run(seconds)
    return sim, [str(w.message) for w in caught if w.category is binloc.BinlocWarning]


def test_a_slow_part_is_named_once_with_its_reason():
    sim, (message,) = said(network_with(nengo.Alpha(1e-3)), 1.2, 0.01)
    assert "'after', as its input from 'cells' goes through Alpha" in message
    assert "print(sim.plan)" in message
    cells, after = sim.plan.splitlines()
    assert cells.split() == ["'cells'", "native:", "stepped"]
    assert after.startswith("'after'  Nengo's operators: its input")


@pytest.mark.parametrize(("synapse", "seconds"), [(nengo.Alpha(1e-3), 0.01), (1e-3, 1.2)])
def test_a_short_or_a_native_run_is_not_warned_of(synapse, seconds):
    assert said(network_with(synapse), seconds)[1] == []


def test_an_ordinary_model_is_not_warned_of():
    with nengo.Network(seed=0) as network:
        nengo.Connection(nengo.Node(0.5), nengo.Ensemble(5, 1, label="plain"))
    sim, messages = said(network, 0.8)
    assert messages == []
    assert "Nengo's operators: its neurons are LIF" in sim.plan


def test_the_members_of_a_loop_name_the_one_that_holds_them_back():
    network = network_with(None)
    cells, after = network.ensembles
    with network:
        mine = nengo.Node(lambda t, x: -1e-6 * x, size_in=20, label="mine")
        nengo.Connection(after.neurons, mine)
        nengo.Connection(mine, cells.neurons)
    plan = said(network)[0].plan
    assert plan.count("it is in a loop with 'mine'") == 2
    assert "it is a Python function" in plan
