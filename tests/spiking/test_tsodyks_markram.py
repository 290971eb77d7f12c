import nengo
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.spiking.synapses import TsodyksMarkram
from nengo_binloc.spiking.trains import SpikeTrains

DT = 1e-3
SYNAPSES = {
    "facilitating": TsodyksMarkram(strength=1540e-12),
    "depressing": TsodyksMarkram(0.5, 0, 0.8, 3e-3, 250e-12),
}
engines = pytest.mark.parametrize("engine", [nengo.Simulator, Simulator], ids=["nengo", "native"])


def peaks(engine, synapse, spikes):
    """For each train, the output just after each of its spikes."""
    with nengo.Network() as network:
        current = nengo.Node(size_in=spikes.shape[1])
        nengo.Connection(nengo.Node(SpikeTrains(spikes, DT)), current, synapse=synapse)
        probe = nengo.Probe(current)
    with engine(network, dt=DT, progress_bar=False) as sim:
        sim.run_steps(len(spikes) + 1)
        assert engine is not Simulator or sim.runs_natively(current)
    return [out[1:][own] for out, own in zip(sim.data[probe].T, spikes.T, strict=True)]


def steady_peak(synapse, interval):
    """The fixed point of one spike and the free decay up to the next."""
    recovery, inactivation = synapse.tau_recovery, synapse.tau_inactivation
    f = np.exp(-interval / synapse.tau_facilitation) if synapse.tau_facilitation else 0
    r, i = np.exp(-interval / recovery), np.exp(-interval / inactivation)
    u = synapse.utilization / (1 - (1 - synapse.utilization) * f)
    recovering = recovery / (recovery - inactivation) * (r - i) / (1 - r)  # per unit of the peak
    return synapse.strength * u / (1 - i + u * (i + recovering))


@engines
@pytest.mark.parametrize("kind", SYNAPSES)
def test_a_regular_train_reaches_the_closed_form_steady_state(engine, kind):
    synapse, intervals = SYNAPSES[kind], np.array([5, 20, 50, 200])
    responses = peaks(engine, synapse, np.arange(8000)[:, None] % intervals == 0)
    for response, interval in zip(responses, intervals, strict=True):
        assert response[0] / synapse.strength == pytest.approx(synapse.utilization)
        assert response[-1] / steady_peak(synapse, interval * DT) == pytest.approx(1, rel=1e-5)
    at_20_hz = responses[2][-1] / responses[2][0]
    assert at_20_hz > 4 if kind == "facilitating" else at_20_hz < 0.2


@engines
@pytest.mark.parametrize("kind", SYNAPSES)
def test_an_irregular_train_follows_the_differential_equations(engine, kind):
    synapse, times = SYNAPSES[kind], [3, 5, 6, 40, 47, 200, 203]

    def free(t, state):
        leaving = state[0] / synapse.tau_inactivation
        return [-leaving, leaving - state[1] / synapse.tau_recovery]

    u, y, z, expected = 0.0, 0.0, 0.0, []
    for gap in np.diff(times, prepend=0) * DT:
        y, z = solve_ivp(free, (0, gap), [y, z], rtol=1e-9, atol=1e-12).y[:, -1]
        u *= np.exp(-gap / synapse.tau_facilitation) if synapse.tau_facilitation else 0
        u += synapse.utilization * (1 - u)
        y += u * (1 - y - z)
        expected.append(synapse.strength * y)
    (response,) = peaks(engine, synapse, np.isin(np.arange(210), times)[:, None])
    np.testing.assert_allclose(response, expected, rtol=1e-6)
