import sys

import numpy as np
import pytest

from nengo_binloc.errors import InputError, MissingExtraError
from nengo_binloc.frontend.nerve import (
    DEAD_TIME,
    NERVES,
    RATE,
    SpikeGenerator,
    ToneResponse,
    get_nerve,
    tone_burst,
)

DT = 1e-4


@pytest.fixture(params=NERVES)
def nerve(request):
    if request.param == "zilany-bruce":
        pytest.importorskip("brucezilany")
    return get_nerve(request.param)


def test_drawn_spikes_follow_their_rate_and_keep_the_dead_time():
    rates = np.repeat([[50, 400], [0, 100]], RATE // 10, axis=1)
    spikes = SpikeGenerator(rates, DT).draw(np.repeat([0, 1], 2000), np.random.default_rng(0))
    measured = spikes.reshape(2, 1000, 2, 2000).mean(axis=(1, 3)).T / DT
    np.testing.assert_allclose(measured, [[50, 400], [0, 100]], rtol=0.03)
    intervals = np.concatenate([np.diff(np.flatnonzero(train)) for train in spikes.T[:100]])
    assert intervals.min() == round(DEAD_TIME / DT) + 1
    # A dead time makes counts more regular than Poisson's, by the square of the time left free.
    counts = spikes[1000:, :2000].sum(axis=0)
    assert counts.var() / counts.mean() == pytest.approx((1 - 400 * DEAD_TIME) ** 2, rel=0.15)


def test_fibres_are_tuned_and_louder_is_faster(nerve):
    def rate(frequency, level):
        return nerve.spikes(tone_burst(frequency, level, 0.05), 8000, 20, DT).mean() / DT

    assert rate(8000, -10) < 20 < rate(8000, 22) < 170 < rate(8000, 60) < 300
    assert rate(4000, 30) < 20


def test_the_seed_sets_the_spikes_and_fibres_differ(nerve):
    tone = tone_burst(8000, 50, 0.05)
    first, again, other = (nerve.spikes(tone, 8000, 2, DT, seed) for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert not np.array_equal(first[:, 0], first[:, 1])


def test_trains_drawn_from_the_ladder_are_like_the_models_own(nerve):
    response = ToneResponse(nerve, 12_000, 0.05, DT)
    assert 15 < response.midpoint < 35
    for level in (21, 45):  # neither is on the ladder
        drawn = response.spikes(np.full(2000, level), np.random.default_rng(0))
        own = nerve.spikes(tone_burst(12_000, level, 0.05), 12_000, 80, DT, seed=1)
        assert drawn.mean() == pytest.approx(own.mean(), rel=0.15)
        assert drawn[:150].mean() == pytest.approx(own[:150].mean(), rel=0.25)  # the onset
        assert drawn.sum(axis=0).std() == pytest.approx(own.sum(axis=0).std(), rel=0.4)


def test_without_the_extra_the_poisson_fibre_stands_in(monkeypatch):
    monkeypatch.setitem(sys.modules, "brucezilany", None)
    assert get_nerve().name == "poisson"
    with pytest.raises(MissingExtraError, match=r"\.\[nerve\]"):
        get_nerve("zilany-bruce")


def test_bad_input_is_named(nerve):
    tone = tone_burst(1000, 50, 0.01)
    with pytest.raises(InputError, match="tuned to 50000 Hz"):
        nerve.spikes(tone, 50_000, 1, DT)
    with pytest.raises(InputError, match="finite, mono"):
        nerve.firing_rate(tone * np.nan, 1000)
    with pytest.raises(InputError, match=r"dt = 0\.01 s"):
        nerve.spikes(tone, 1000, 1, 0.01)
    with pytest.raises(InputError, match="no nerve called 'owl'"):
        get_nerve("owl")
