"""Joining the tracker's ids into talkers."""

from types import SimpleNamespace

import pytest

import nengo_binloc as binloc
from nengo_binloc.localizer.talkers import talkers_in


def talkers(windows):
    """From each window's azimuths by their ids."""
    results = [
        SimpleNamespace(
            time=n / 4,
            sources=[binloc.Source(x, 0, x, 0.9, False, id=key) for key, x in window.items()],
        )
        for n, window in enumerate(windows)
    ]
    bearings = binloc.Localizer("ring:4:0.05", "duplex-light").model.geometry.bearings
    return sorted(each.id for each in talkers_in(results, 0.25, bearings))


def test_a_talker_with_two_ids_in_turn_is_one():
    assert talkers([{0: 30}] * 20 + [{0: 30, 1: 40}] + [{1: 31}, {0: 30}] * 20) == [0]


@pytest.mark.parametrize("start", [40, 70])
def test_one_who_goes_elsewhere_is_another(start):
    assert talkers([{0: 30}] * 20 + [{0: 30, 1: start}] + [{0: 30, 1: 70}] * 20) == [0, 1]
