import numpy as np
import pytest
from scipy import stats

from islgym_experiments.results import intervals


def test_the_mean_of_one_run_has_students_interval():
    values = [3.0, 5.0, 4.5, 9.0]
    estimate = intervals.mean(values)
    assert (estimate.low, estimate.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_pairing_cancels_what_the_episodes_share():
    greedy = np.array([100.0, 900.0, 350.0])
    estimate = intervals.ratio(1.02 * greedy, greedy)
    assert (estimate.low, estimate.value, estimate.high) == pytest.approx((1.02, 1.02, 1.02))


def test_runs_that_differ_give_the_interval_across_runs():
    gains = np.array([1.01, 1.02, 1.06])
    estimate = intervals.ratio(np.outer(gains, [10.0, 20.0]), [10.0, 20.0])
    assert (estimate.low, estimate.high) == pytest.approx(stats.ttest_1samp(gains, 0).confidence_interval())


@pytest.mark.parametrize("runs", [1, 3])
def test_intervals_cover_the_truth_about_95_times_in_100(runs):
    rng, covered = np.random.default_rng(0), []
    for _ in range(1000):
        greedy = rng.uniform(400, 600, 10)
        skill = rng.normal(0, 0.01, (runs, 1)) * (runs > 1)
        estimate = intervals.ratio(greedy * (1.03 + skill + rng.normal(0, 0.02, 10)), greedy)
        covered.append(estimate.low < 1.03 < estimate.high)
    assert 0.93 < np.mean(covered) < 0.98


@pytest.mark.parametrize("runs", [1, 3])
def test_a_scores_interval_covers_the_truth_though_the_tasks_share_their_luck(runs):
    rng = np.random.default_rng(0)
    gains = np.array([1.5, 1.0, 1.1])[:, None, None]
    covered = []
    for _ in range(1000):
        grid = rng.uniform(4, 6, (3, 1, 8)) * np.array([1, 10, 100])[:, None, None]
        luck = rng.normal(0, 0.02, 8) + rng.normal(0, 0.01, (3, 1, 8)) + rng.normal(0, 0.01, (runs, 1)) * (runs > 1)
        estimate = intervals.geometric_mean_ratio(grid * gains * (1 + luck), grid)
        covered.append(estimate.low < 1.65 ** (1 / 3) < estimate.high)
    assert 0.93 < np.mean(covered) < 0.98


def test_what_cannot_be_estimated_is_none():
    assert intervals.mean([4.0]) == intervals.Estimate(value=4.0, low=None, high=None)
    assert intervals.ratio([1.0, 2.0], [0.0, 0.0]) is None
