"""The filter alone, on made-up estimates."""

import numpy as np
import pytest

from nengo_binloc.acoustics.bearings import LATERAL
from nengo_binloc.acoustics.directions import lateral_angle, to_vectors, wrap_azimuth
from nengo_binloc.readout.divisions import divisions
from nengo_binloc.tracking.bearing_grid import BearingGrid
from nengo_binloc.tracking.belief import Belief
from nengo_binloc.tracking.estimate import Estimate, Posterior
from nengo_binloc.tracking.filter import Filter

GRID, LATERALS = BearingGrid(LATERAL), LATERAL.degrees


def followed(windows, scatter=1.5, most=2):
    """For each window: a time, laterals that get some scatter, and perhaps a confidence."""
    sources, rng, found = Filter(0.2, sided=False), np.random.default_rng(0), []
    for time, laterals, *confidence in windows:
        (chance,), angles = confidence or [0.97], laterals + rng.normal(0, scatter, len(laterals))
        sources.predict(time)
        sources.update([Estimate(0, a, 0, chance, True, chance=chance) for a in angles], 0)
        found.append(sources.sources(most, 0))
    return found


def ids(windows):
    return [[source.id for source in each if source.heard] for each in followed(windows)]


def during(start, stop, laterals):
    return [(time, np.array(laterals(time))) for time in np.arange(start, stop - 1e-9, 0.1)]


def test_a_walker_keeps_its_id_through_a_pause_of_two_seconds():
    windows = during(0, 2, lambda t: [25 * t - 60]) + during(4, 5, lambda t: [25 * t - 60])
    assert ids(windows) == [[0]] * 30


@pytest.mark.parametrize("speed", [0, -20])
def test_so_does_one_who_stops_or_turns_back_in_a_pause(speed):
    windows = during(0, 2, lambda t: [20 * t - 20]) + during(3, 4, lambda t: [20 + speed * (t - 2)])
    assert ids(windows) == [[0]] * 30


def test_another_talker_after_the_same_pause_gets_another_id():
    windows = (
        during(0, 2, lambda t: [0]) + during(4, 5, lambda t: [35]) + during(9, 10, lambda t: [0])
    )
    assert ids(windows) == [[0]] * 20 + [[1]] * 10 + [[0]] * 10


def test_walkers_who_cross_keep_their_ids():
    found = ids(during(0, 4, lambda t: [20 * t - 40, 40 - 20 * t][: 1 + (abs(t - 2) > 0.4)]))
    assert found[0] == found[-1] == [0, 1]


def test_an_id_is_not_used_again():
    assert ids(during(0, 1, lambda t: [20]) + during(100, 101, lambda t: [20]))[9:11] == [[0], [1]]


def test_an_echo_neither_starts_a_track_nor_moves_one():
    windows = [*during(0, 1, lambda t: [20]), (1, np.array([-50]), 0.8), (1.1, np.array([20]))]
    found = followed(windows)
    assert [[source.id for source in each] for each in found] == [[0]] * 12
    assert [each[0].estimate.lateral for each in found[-2:]] == pytest.approx([20, 20], abs=3)


def test_a_clear_sound_from_elsewhere_is_reported_at_once():
    found = followed([*during(0, 1, lambda t: [20]), (1, np.array([-50]))], most=1)
    assert (found[-1][0].id, found[-1][0].estimate.lateral) == (1, pytest.approx(-50, abs=4))


def test_a_doubtful_source_that_stays_gets_an_id_of_its_own():
    faint = [(1 + n / 10, np.array([-50]), 0.4) for n in range(12)]
    found = ids([*during(0, 1, lambda t: [20]), *faint])[10:]
    assert (found[:2], found[-2:]) == ([[], []], [[1], [1]])


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="with a confidence of 0.4, it takes about a second"
)
def test_a_doubtful_source_has_its_own_id_by_its_third_window():
    faint = [(1 + n / 10, np.array([-50]), 0.4) for n in range(5)]
    assert ids([*during(0, 1, lambda t: [20]), *faint])[12:] == [[1], [1], [1]]


def test_a_walker_coasts_on_through_a_gap_and_goes_within_half_a_second():
    found = followed(during(0, 2, lambda t: [20 * t - 20]) + during(2, 2.6, lambda t: []), 0.5)
    assert [len(each) for each in found[19:]] == [1, 1, 1, 1, 0, 0, 0]
    coasting = [each[0].estimate for each in found[19:23]]
    assert [each.lateral for each in coasting] == pytest.approx([18, 20, 22, 24], abs=2)
    assert np.all(np.diff([each.confidence for each in coasting]) < 0)


def test_smoothing_lessens_the_scatter_without_lagging():
    windows = during(0, 6, lambda t: [15 * t - 45])
    errors = [
        each[0].estimate.lateral - truth[0]
        for each, (_, truth) in zip(followed(windows, 2), windows, strict=True)
    ][10:]
    assert np.std(errors) < 1.75
    assert abs(np.mean(errors)) < 0.7


def test_windows_that_agree_do_not_make_a_doubtful_source_sure():
    found = followed([(n / 10, np.array([30]), 0.6) for n in range(30)], 0)
    assert found[-1][0].estimate.confidence == pytest.approx(0.6, abs=0.02)


def test_the_prior_chooses_between_the_two_peaks_of_a_window():
    sources, posterior = (
        Filter(0.2, sided=False),
        Posterior(to_vectors([-30, 40], 0), np.array([0.6, 0.4])),
    )
    looks = [Estimate(0, 40, 0, 0.9, True)] * 5
    for n, look in enumerate([*looks, Estimate(0, -30, 0, 0.6, True, posterior=posterior)]):
        sources.predict(n / 10)
        sources.update([look], 0)
    (source,) = sources.sources(2, 0)
    assert (source.heard, source.estimate.lateral) == (True, pytest.approx(40, abs=0.5))


@pytest.mark.parametrize(("azimuth", "elevation"), [(150, 0), (-40, 40), (95, 20)])
def test_cones_meet_at_the_true_direction(azimuth, elevation):
    belief = Belief(0, 10)
    for yaw in range(10, 100, 10):
        off = LATERALS - lateral_angle(azimuth - yaw, elevation)
        belief.update(np.exp(-(off**2) / 18).astype("f") + 1e-6, yaw)
    found, size, chance = belief.direction(np.ones(180), 20)
    assert abs(wrap_azimuth(found - azimuth)) < 2.5
    assert (size, chance) == (pytest.approx(elevation, abs=5), pytest.approx(1, abs=0.01))


def test_prediction_keeps_the_total_chance_and_spreads_it():
    belief = Belief(0, 0)
    belief.update(np.exp(-((LATERALS - 20) ** 2) / 8).astype("f"), 0)
    before = GRID.peak(belief.expected(0))
    belief.predict(3)
    after = GRID.peak(belief.expected(0))
    assert belief.expected(0).sum() == pytest.approx(1, abs=1e-3)
    assert (before[0], after[0]) == pytest.approx((20, 20), abs=0.5)
    assert after[1] < 0.8 < 0.99 < before[1]


def test_a_posterior_keeps_its_mean_between_whole_degrees():
    posterior = Posterior(to_vectors([37.3, 90], 0), np.array([0.75, 0.25]))
    curve = GRID.heard(Estimate(0, 37.3, 0, 1, True, posterior=posterior))
    assert GRID.peak(curve) == pytest.approx((37.3, 0.75), abs=1e-3)


def test_scraps_go_to_the_source_that_they_fit():
    laterals = np.arange(-90.0, 91, 5)
    places, heights = np.array([-40, 30, -40, 70]), np.array([[3], [2], [3], [0.1]])
    fits = heights * np.maximum(1 - np.abs(laterals - places[:, None]) / 20, 0)
    (division,) = divisions(fits, laterals, 0.05)
    assert (division.owners.tolist(), division.gain) == ([0, 1, 0, -1], pytest.approx(2 / 6))
