import nengo
import numpy as np
import pytest

from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.errors import BackendError
from nengo_binloc.frontend.nerve import tone_burst
from nengo_binloc.spiking.trains import AuditoryNerve, SpikeTrains


def run(process, steps, engine=Simulator, dt=1e-3, **options):
    with nengo.Network() as network:
        probe = nengo.Probe(nengo.Node(process))
    with engine(network, dt=dt, progress_bar=False, **options) as sim:
        sim.run_steps(steps)
    return sim.data[probe]


@pytest.mark.parametrize("engine", [nengo.Simulator, Simulator])
@pytest.mark.parametrize(("loop", "expected"), [(False, [1]), (True, [1, 4, 7])])
def test_spikes_are_played_once_or_again(engine, loop, expected):
    out = run(SpikeTrains([[0], [1], [0]], 1e-3, loop), 9, engine)[:, 0]
    assert np.flatnonzero(out).tolist() == expected
    assert out.max() == 1000


def test_trains_refuse_another_step():
    with pytest.raises(BackendError, match="dt=1/10000"):
        run(SpikeTrains([[1]], 1e-4), 1)


def test_the_nerve_fires_during_the_sound_and_alike_on_both_engines():
    nerve = AuditoryNerve(tone_burst(4000, 60, 0.1), 4000, fibres=50, nerve="poisson", seed=1)
    out = run(nerve, 120)
    assert out[10:100].mean() == pytest.approx(nerve.nerve.saturated, rel=0.1)
    assert not out[100:].any()
    assert np.array_equal(out, run(nerve, 120, nengo.Simulator))


def test_without_its_own_seed_the_nerve_follows_the_simulators():
    nerve = AuditoryNerve(tone_burst(4000, 60, 0.05), 4000, nerve="poisson")
    first, again, other = (run(nerve, 50, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
