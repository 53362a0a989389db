"""SAIFI and SAIDI count the share that is cut off for over five minutes."""

import numpy as np
import pytest

from gridfall import GridModel, load_study, run_study
from gridfall.actions import Shed
from tests.grids import grid, line, seeded, unit
from tests.studies.cases import frail


def interruptions(orders, end_min=60, **columns):
    """`orders` says by the minute how many of the 100 MW of bus A are kept off."""
    case = grid({"A": 100, "B": 300}, [line("L", "A", "B", 900)], [unit("G", "B", 900)], **columns)
    model = GridModel(case, 1, hours=2)
    for minute, mw in {**orders, end_min: None}.items():
        model.run_to(minute / 60)
        model.act(Shed("A", mw or None))
    model.run_to(2)
    return model.result().interruptions


def test_by_hand():
    # 20% are off for 60 min, 30% more for 10 min, and the last 50% for 4 min, which is momentary.
    orders = {0: 20, 10: 50, 12: 100, 16: 50, 20: 20}
    assert interruptions(orders) == pytest.approx((0.5 / 4, (12 + 3) / 4))
    assert interruptions(orders, customers={"A": 9, "B": 1}) == pytest.approx((0.45, 13.5))
    assert interruptions({0: 100}, end_min=5) == (0, 0)


@seeded(15)
def test_it_agrees_with_following_each_customer(seed):
    rng = np.random.default_rng(seed)
    minutes = np.unique(np.r_[0, rng.integers(1, 60, 12)])
    levels = rng.integers(1, 11, len(minutes)) * (rng.random(len(minutes)) < 0.8)
    levels[0] = 3
    by_minute = np.repeat(levels, np.diff(np.r_[minutes, 60]))
    spells = [
        len(spell)
        for customer in range(10)
        for spell in "".join("x" if off > customer else " " for off in by_minute).split()
        if len(spell) > 5
    ]
    orders = {
        int(m): 10.0 * mw
        for m, mw, old in zip(minutes, levels, np.r_[0, levels], strict=False)
        if mw != old
    }
    orders |= {59.999999: 1e-9} if not levels[-1] else {}
    assert interruptions(orders) == pytest.approx((len(spells) / 40, sum(spells) / 40), abs=1e-5)


def test_a_study_says_which_rule_it_has():
    new, old = run_study(frail(), 3), load_study("tests/studies/results/data/format-2.sqlite")
    assert new.service_rule == "share" and "service.saifi" not in new.tallies
    assert old.service_rule == "whole bus" and any("every customer" in n for n in old.notes)
    points = old.delivery_points
    assert old.service["saifi"].mean == pytest.approx(
        np.average(points["lolf"], None, points["load_mw"])
    )
