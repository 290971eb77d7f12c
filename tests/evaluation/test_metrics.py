import numpy as np
import pytest
from scipy import stats

from nengo_binloc.errors import InputError
from nengo_binloc.evaluation import metrics


def values(truth, estimate):
    return {name: each.value for name, each in metrics.score(truth, estimate).items()}


def test_a_front_back_reversal_is_a_quadrant_error_and_no_azimuth_error():
    found = values([(20, 0), (-10, 0)], [(160, 0), (-170, 0)])
    assert found["great_circle"] == pytest.approx(150)
    assert [found["azimuth"], found["lateral"]] == pytest.approx([0, 0], abs=1e-9)
    assert (found["left_right"], found["front_back"], found["quadrant_errors"]) == (100, 0, 100)
    assert np.isnan([found["up_down"], found["polar_rms"]]).all()


def test_middlebrooks_selects_trials_by_the_response():
    truth = [(0, 0), (0, -30), (0, 0), (0, 0), (50, 0)]
    scores = metrics.score(truth, [(0, 30), (0, 10), (180, 0), (40, 0), (70, 0)])
    assert list(scores) == list(metrics.MEASURES)
    assert (scores["lateral_rms"].value, scores["lateral_rms"].trials) == pytest.approx((20, 4))
    assert scores["polar_rms"].value == pytest.approx(np.sqrt((30**2 + 40**2) / 2))
    assert scores["quadrant_errors"].value == pytest.approx(100 / 3)


def test_the_polar_error_wraps_under_the_head():
    assert values([(0, -80)], [(180, -80)])["polar_rms"] == pytest.approx(20)


def test_a_missing_answer_counts_as_a_blind_guess():
    found = values([(0, 0), (10, 20)], [(np.nan, np.nan), (10, 20)])
    assert found["no_answer"] == found["front_back"] == found["quadrant_errors"] == 50
    assert found["great_circle"] == pytest.approx(90 / 2, abs=0.1)
    assert found["lateral"] == pytest.approx(np.degrees(np.pi / 2 - 1) / 2, abs=0.1)


@pytest.mark.parametrize("hits", [0, 7, 20])
def test_the_interval_of_a_share_is_scipys(hits):
    ours = metrics.share_score(np.arange(20) < hits)
    expected = stats.binomtest(hits, 20).proportion_ci(method="wilson")
    assert (ours.low, ours.high) == pytest.approx(100 * np.array(expected), abs=1e-4)


def test_the_interval_of_a_mean_is_seeded_and_near_students():
    sample = np.random.default_rng(0).normal(10, 2, 300)
    ours = metrics.mean_score(sample)
    expected = stats.t.interval(0.95, 299, sample.mean(), stats.sem(sample))
    assert (ours.low, ours.high) == pytest.approx(expected, abs=0.03)
    assert metrics.mean_score(sample) == ours != metrics.mean_score(sample, seed=1)


def test_unequal_lists_are_refused():
    with pytest.raises(InputError, match=r"\(trials, 2\)"):
        metrics.score([(0, 0)], [(0, 0), (1, 1)])


def test_a_difference_of_shares_has_newcombes_interval():
    # The worked example of Newcombe (1998): 56 of 70, less 48 of 80.
    first, second = (metrics.share_score(np.arange(n) < k) for k, n in [(56, 70), (48, 80)])
    found = metrics.difference_score(first, second)
    assert (found.value, found.low, found.high) == pytest.approx((20, 5.24, 33.39), abs=0.01)


def test_a_median_and_its_interval_ignore_an_outlier():
    found = metrics.median_score([*range(100), 1e9], "periods")
    assert (found.value, found.low, found.high) == pytest.approx((50, 40, 60), abs=1.5)
