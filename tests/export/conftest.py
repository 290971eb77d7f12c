import nengo
import numpy as np
import pytest

import nengo_binloc as binloc


@pytest.fixture(scope="session")
def mics():
    return binloc.load_head("mics:0.15")


@pytest.fixture(scope="session")
def own_map(mics):
    """A localizer whose network ``wire(encoders, cells)`` joins 6 encoders to a map of 5 cells."""

    def make(wire, neuron=None, encoder=None, label="map", bias=0.0, **cochlea):
        class Own(binloc.Model):
            tuning_seconds, places = 0, np.c_[np.arange(-40, 41, 20), np.zeros(5)]

            def network(self, seed):
                with binloc.HearingNetwork(label, seed, rate=16000) as network:
                    filters = nengo.Node(binloc.Cochlea([500, 1100, 2300], 16000, **cochlea))
                    nengo.Connection(network.ears, filters)
                    encoders = binloc.population(6, encoder or binloc.PhaseLocking(), "encoders")
                    nengo.Connection(filters, encoders.neurons)
                    kind = neuron or binloc.CoincidenceDetector(noise=0)
                    cells = binloc.population(5, kind, label, bias)
                    wire(encoders.neurons, cells.neurons)
                network.count("map", cells)
                return network

        Own.name = label + " model"
        return binloc.Localizer(mics.subset([0, 90]), Own)

    return make
