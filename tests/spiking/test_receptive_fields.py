import nengo
import numpy as np
import pytest
from nengo.exceptions import ValidationError

from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.errors import BackendError
from nengo_binloc.spiking.processes import SoundSource
from nengo_binloc.spiking.receptive_fields import HeldRate, ReceptiveFields

DT = 1e-3


def run(process, values, engine=Simulator, **options):
    with nengo.Network() as network:
        node = nengo.Node(process)
        nengo.Connection(nengo.Node(SoundSource(values, 1 / DT)), node, synapse=None)
        probe = nengo.Probe(node)
    with engine(network, dt=DT, progress_bar=False, **options) as sim:
        sim.run_steps(len(values))
    return sim.data[probe]


def test_fields_answer_with_regular_trains_at_the_gaussian_rate():
    fields = ReceptiveFields([100, 150, 400], [50, 50, 20], inputs=2)
    out = run(fields, np.tile([100.0, 410.0], (10_000, 1)))
    expected = 40 * np.exp(-np.array([0, 1, np.inf, np.inf, np.inf, 0.25]))
    np.testing.assert_allclose(out.mean(axis=0), expected, atol=0.051)
    for train in out.T[[0, 1, 5]]:
        assert np.ptp(np.diff(np.flatnonzero(train))) <= 1


def test_a_negative_rate_silences_the_fields_and_restarts_them():
    trial = np.r_[np.full(333, 10.0), np.full(20, -1.0)]
    out = run(ReceptiveFields([0], 30), np.tile(trial, 3)).reshape(3, -1)
    assert np.count_nonzero(out[0]) == round(0.333 * 40 * np.exp(-1 / 9))
    assert not out[:, 333:].any()
    assert np.array_equal(out[0], out[2])


def test_the_rate_is_counted_then_held():
    spikes = np.isin(np.arange(300), [0, 20, 49, 50, 149, 150]) / DT
    expected = np.repeat([-1, 60, -1, 20], [50, 100, 50, 100])
    np.testing.assert_allclose(run(HeldRate(1, 0.05, 0.1), spikes)[:, 0], expected)


@pytest.mark.parametrize("process", [ReceptiveFields([0, 900], 700, 300), HeldRate(1, 0.02, 0.03)])
def test_neither_the_engine_nor_the_block_matters(process):
    values = np.random.default_rng(0).choice([-1, 0, 1 / DT], 1000, p=[0.02, 0.68, 0.3])
    expected = run(process, values, nengo.Simulator)
    assert np.count_nonzero(expected > 0) > 100
    for block in (7, 4096):
        assert np.array_equal(run(process, values, block=block), expected)


def test_impossible_fields_are_refused():
    for widths in (0, [1, 2, 3], np.nan):
        with pytest.raises(ValidationError, match="must be positive"):
            ReceptiveFields([10, 20], widths)
    with pytest.raises(BackendError, match="cannot fire at 2000 Hz"):
        run(ReceptiveFields([10], 5, peak=2000), np.zeros(5))
