import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from gridfall.studies.statistics import difference_of, is_significant, mean_of, ratio_of

LOSSES = st.lists(st.just(0.0) | st.floats(1e-6, 1e9), min_size=2, max_size=40).map(np.array)


def test_mean_and_error_are_the_textbook_ones():
    values = np.array([0, 0, 3.0, 0, 40, 1])
    estimate = mean_of(values)
    assert (estimate.mean, estimate.stderr) == pytest.approx((values.mean(), stats.sem(values)))


@pytest.mark.parametrize("count", [1, 5, 40])
def test_rare_counts_get_poissons_exact_interval(count):
    years = 100_000
    exact = stats.chi2.ppf([0.025, 0.975], [2 * count, 2 * count + 2]) / 2 / years
    estimate = mean_of((np.arange(years) < count).astype(float), counts=True)
    assert estimate.ci95 == pytest.approx(exact, rel=1e-3)


def test_nothing_seen_gives_the_rule_of_three():
    assert mean_of(np.zeros(100)).ci95 == pytest.approx((0, 0.03), rel=0.002)


def test_heavy_tails_are_covered_where_the_normal_interval_falls_short():
    rng = np.random.default_rng(1)
    studies = rng.weibull(0.5, (1000, 100)) * (rng.random((1000, 100)) < 0.3)
    truth = 0.3 * math.gamma(3)
    estimates = [mean_of(years) for years in studies]
    assert np.mean([abs(e.mean - truth) < 1.96 * e.stderr for e in estimates]) < 0.88
    assert np.mean([e.ci95[0] < truth < e.ci95[1] for e in estimates]) > 0.93


@pytest.mark.parametrize("share", [0.03, 0.1, 0.5])
def test_equal_settings_seldom_differ_significantly(share):
    rng = np.random.default_rng(2)
    pairs = (rng.random((500, 2, 60)) < share).astype(float)
    assert np.mean([is_significant(difference_of(*pair)) for pair in pairs]) <= 0.05


def test_a_difference_has_the_paired_error():
    reference = np.random.default_rng(3).exponential(100, 50)
    change = difference_of(reference * 1.01, reference)
    assert change.mean / change.stderr == pytest.approx(
        stats.ttest_rel(reference * 1.01, reference).statistic
    )
    assert is_significant(change)
    assert not is_significant(difference_of(reference + (np.arange(50) < 5), reference))


@settings(max_examples=60)
@given(LOSSES)
def test_an_interval_holds_its_mean_and_a_difference_is_antisymmetric(values):
    for estimate in (mean_of(values), ratio_of(values + 1, np.ones(len(values)))):
        assert 0 <= estimate.ci95[0] <= estimate.mean <= estimate.ci95[1] < math.inf
    other = np.roll(values, 1) / 2
    there, back = difference_of(values, other), difference_of(other, values)
    assert there.ci95 == pytest.approx((-back.ci95[1], -back.ci95[0]), abs=1e-6 * values.max())
