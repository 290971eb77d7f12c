import numpy as np
import pytest

from nengo_binloc.backends.host import NativeBackend, ReferenceBackend
from nengo_binloc.errors import InputError
from nengo_binloc.models.midbrain.network import (
    MidbrainNetwork,
    level_differences,
    time_differences,
)
from nengo_binloc.models.midbrain.params import MidbrainParams

RATE = 44100
PARAMS = MidbrainParams()


def maps(ears, frequencies, params=PARAMS, backend=NativeBackend):
    [counts] = backend().run_batch(MidbrainNetwork(params, np.array(frequencies)), [ears])
    return [counts[name].sum(axis=0).reshape(len(frequencies), -1) for name in ("time", "level")]


def tone(lead, frames=20):
    steps = np.arange(frames * 441)[:, None] + [lead, 0]
    return np.sin(2 * np.pi * 441 * steps / RATE + 0.1)


@pytest.mark.parametrize("lead", [-30, 0, 17])
def test_only_cells_within_a_tenth_of_a_millisecond_fire_and_once_a_cycle(lead):
    [time], _ = maps(tone(lead), [441.0])
    offset = time_differences(PARAMS) - lead / RATE
    assert time[np.abs(offset).argmin()] == pytest.approx(0.2 * 441, abs=5)
    assert time[np.abs(offset) > 1e-4].max() <= 3  # as the filter rings up
    assert np.average(offset, weights=time) == pytest.approx(0, abs=0.5 / RATE)


def test_with_table_one_as_printed_every_cell_fires_in_every_cycle():
    [time], _ = maps(tone(17), [441.0], PARAMS.as_printed())
    assert time.min() >= 0.2 * 441 - 5


@pytest.mark.parametrize("decibels", [-12, 0, 7])
@pytest.mark.parametrize("scale", [1e-4, 1e3])
def test_the_level_map_peaks_at_the_difference_at_any_level(decibels, scale):
    noise = np.random.default_rng(0).standard_normal((4410, 1))
    _, level = maps(scale * noise * [10 ** (decibels / 20), 1], [500.0, 3000.0])
    assert level_differences()[level.argmax(axis=1)].tolist() == [decibels, decibels]


def test_nengo_gives_the_same_maps():
    noise = np.random.default_rng(0).standard_normal(1323)
    ears = np.column_stack([noise, 0.5 * np.roll(noise, 9)])
    expected = maps(ears, [800.0, 3000.0], backend=ReferenceBackend)
    for ours, theirs in zip(maps(ears, [800.0, 3000.0]), expected, strict=True):
        assert theirs.sum() > 10
        assert np.abs(ours - theirs).sum() <= 0.01 * theirs.sum()


@pytest.mark.parametrize(
    "bad", [{"tau": 0}, {"threshold": np.nan}, {"max_itd": 9}, {"latency": -1}]
)
def test_impossible_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        MidbrainParams(**bad)
