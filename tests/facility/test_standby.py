import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridfall.errors import InputError
from gridfall.facility import Mains, Ups, analyse_standby, simulate_standby

MAINS, UPS = Mains(2920, 25 / 60), Ups(10_000, 10)


def test_the_published_example():
    result = analyse_standby(MAINS, UPS)
    assert result.rule_of_thumb_mtbf_h == 2_920_000
    assert round(result.exact_mtbf_h) == 2_806_404
    assert result.interruption_h == pytest.approx(0.4)
    assert result.warnings == ()


def test_long_outages_break_the_rule():
    result = analyse_standby(Mains(2920, 10), UPS)
    assert result.exact_mtbf_h == pytest.approx(result.rule_of_thumb_mtbf_h / 2, rel=0.01)
    assert "much shorter" in result.warnings[0]


@settings(max_examples=30)
@given(st.lists(st.floats(1, 1000), min_size=4, max_size=4))
def test_agrees_with_the_four_state_markov_chain(hours):
    t, r, p, q = hours
    mains, ups = (np.array([[-1 / a, 1 / a], [1 / b, -1 / b]]) for a, b in ((t, r), (p, q)))
    rates = np.kron(mains, np.eye(2)) + np.kron(np.eye(2), ups)
    steady = np.linalg.solve(np.vstack([rates.T[1:], np.ones(4)]), [0, 0, 0, 1])
    expected_h = 1 / (steady[:3] @ rates[:3, 3])
    assert analyse_standby(Mains(t, r), Ups(p, q)).exact_mtbf_h == pytest.approx(expected_h)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"battery_h": 4},
        {"battery_h": 0},
        {"bypass_failure": 0.3},
        {"units": 2},
        {"units": 3, "needed": 2},
        {"units": 2, "battery_h": 15, "bypass_failure": 0.4},
    ],
    ids=str,
)
def test_each_option_agrees_with_the_simulation(options):
    mains, ups = Mains(30, 5), Ups(40, 12, **options)
    simulated = simulate_standby(mains, ups, outages=400_000)
    exact = analyse_standby(mains, ups).interruptions_per_year
    assert abs(simulated.mean - exact) < 4 * simulated.stderr < 0.05 * exact


def test_a_simulation_that_sees_nothing_still_bounds_the_rate():
    ups = Ups(10_000, 10, units=3)
    simulated = simulate_standby(MAINS, ups, outages=1000)
    assert simulated.mean == 0 < analyse_standby(MAINS, ups).interruptions_per_year
    assert simulated.ci95[1] > 0


def test_redundancy_gains_nothing_against_an_empty_battery():
    assert analyse_standby(MAINS, UPS).redundancy_gain == pytest.approx(1001 * 25 / 26)
    assert analyse_standby(MAINS, Ups(10_000, 10, battery_h=0.25)).redundancy_gain < 1.01


def test_mains_from_statistics_and_from_a_bus():
    assert Mains.from_statistics(33, 25).outages_per_year == pytest.approx(1.32)
    mains = Mains.from_statistics(33, 25, 0.44)
    assert (mains.outages_per_year, mains.outage_h) == pytest.approx((3, 25 / 60))
    assert Mains.from_bus(2, 6, hours_per_year=8736) == Mains(4365, 3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Mains(-1, 1), "mains_mtbf_h is -1"),
        (lambda: Ups(math.nan, 1), "ups_mtbf_h is nan"),
        (lambda: Ups(1, 1, bypass_failure=2), "between 0 and 1"),
        (lambda: Ups(1, 1, needed=2), "ups_needed is 2"),
        (lambda: Mains.from_bus(0, 0), "never interrupted"),
        (lambda: Mains.from_statistics(600_000, 25), "less than the year"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(InputError, match=message):
        build()
