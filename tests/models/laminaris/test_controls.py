from dataclasses import replace

import numpy as np
import pytest

from nengo_binloc.errors import InputError
from nengo_binloc.models.laminaris.network import Afferents
from nengo_binloc.models.laminaris.paper.controls import last_over_first, periodicity, smoothed
from nengo_binloc.models.laminaris.params import LaminarisParams
from nengo_binloc.models.laminaris.readout import binaural_noise, develop, measure_tuning

PERIODIC = LaminarisParams.periodic()


def test_smoothing_takes_the_periodicity_and_leaves_the_slope():
    young = Afferents.draw([6000] * 4)
    slope = 1 - 1000 * young.delays
    grown = replace(young, weights=slope * (1 + np.cos(2 * np.pi * 6000 * young.delays)))
    flat = smoothed(grown, None)
    turns = np.exp(2j * np.pi * 6000 * young.delays)
    before, after = (np.abs(np.mean((a.weights - slope) * turns)) for a in (grown, flat))
    assert periodicity(grown) > 0.9
    assert after < 0.1 * before
    assert last_over_first(flat) == pytest.approx((1 - 0.556) / (1 - 0.111), abs=0.1)


def test_weights_grow_periodic_over_all_delays_only_if_the_fibres_differ():
    young = Afferents.draw([7000] * 3, PERIODIC)
    varied, alike = (
        develop(young, binaural_noise(12, correlated=False), params)
        for params in (PERIODIC, replace(PERIODIC, fibre_spread=0))
    )
    assert periodicity(varied) > 0.5 > 0.25 > periodicity(young)
    assert last_over_first(varied) > 0.5 > last_over_first(alike)


def test_the_amended_values_grow_periodic_weights_from_identical_fibres():
    params = LaminarisParams.amended()
    young = Afferents.draw([4000] * 3, params)
    grown = develop(young, binaural_noise(10, correlated=False), params)
    assert periodicity(grown) > 0.5 > 0.25 > periodicity(young)
    assert last_over_first(grown) > 0.5


def test_a_mean_rate_makes_weak_and_strong_weights_fire_alike():
    pair = Afferents.draw(4000, PERIODIC).subset([0, 0])
    pair = replace(pair, weights=pair.weights * np.array([0.01, 5])[:, None, None])
    rates = measure_tuning(pair, PERIODIC, duration=0.3, mean_rate=150).rates
    assert rates.mean(axis=1) == pytest.approx([150, 150], rel=0.3)
    with pytest.raises(InputError, match="cannot fire at 2000 Hz"):
        measure_tuning(pair, PERIODIC, mean_rate=2000)
