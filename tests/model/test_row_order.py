"""No result depends on the order of the rows in a case's tables."""

import numpy as np
import pytest

from gridfall import Case, GridModel, load_case
from tests.grids import (
    random_grid,
    random_settings,
    seeded,
    trip_at,
    with_random_mechanisms,
    year_of,
)

TABLES = ("buses", "branches", "generators")


def shuffled(case, seed):
    tables = [getattr(case, name).sample(frac=1, random_state=seed) for name in TABLES]
    tables = [table.reset_index(drop=True) for table in tables]
    attached = {name: list(rows)[::-1] for name, rows in case.attached.items()}
    return Case.from_tables(case.name, *tables, case.profile_columns()).with_tables(**attached)


def losses(model):
    result = model.result()
    found = {key: loss.energy_mwh for key, loss in (result.by_cause | result.by_bus).items()}
    return {key: mwh for key, mwh in found.items() if mwh > 1e-4} | {"trips": result.trips}


def cascade(case, outages, settings):
    model = GridModel(case, 1, hours=4, **trip_at(1.2), **settings)
    model.take_out(f"line:{name}" for name in outages)
    model.run_to(4)
    return losses(model)


@pytest.mark.parametrize(
    ("outages", "settings"),
    [
        (["35", "7"], {"frequency": True}),
        (["10", "25", "3", "13"], {"preset": "full"}),
        (["3", "46", "39", "27"], {"frequency": True, "load_flow": "ac"}),
    ],
)
def test_cascades_that_once_did(outages, settings):
    case = load_case("case39")
    expected = cascade(case, outages, settings)
    assert len(expected) > 3
    for seed in range(3):
        assert cascade(shuffled(case, seed), outages, settings) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("name", "outages", "frequency", "seed"),
    [
        # Two of the operator's solutions differ in cost by less than HiGHS's tolerance.
        ("case39", ["42", "3", "35", "41"], True, 440),
        # Two of its rounds differ in cost by rounding alone.
        ("case39", ["23", "18", "10", "15"], False, 1807),
        # Its search starts beyond a nose, and ends with its orders out of balance.
        ("case39", ["28", "12", "30", "27"], False, 589),
        # Two lines close at once onto an island, whose voltage then collapses.
        ("rts24", ["A20", "A31-1", "A9", "A16"], False, 205),
        # Restoration has just used up an island's units when the operator takes its slopes.
        ("case39", ["39", "44", "3", "11"], True, 960),
        ("case39", ["9", "23", "41", "5"], False, 1511),
    ],
)
def test_ac_cascades_at_the_edge_of_the_numerics(name, outages, frequency, seed):
    case, settings = load_case(name), {"frequency": frequency, "load_flow": "ac"}
    expected = pytest.approx(cascade(case, outages, settings), abs=1e-3)
    assert cascade(shuffled(case, seed), outages, settings) == expected


@seeded(12, quick=6)
def test_any_cascade(seed):
    rng = np.random.default_rng(seed)
    case = load_case(rng.choice(["case39", "rts24"]).item())
    outages = rng.choice(case.branches["id"], 4, replace=False)
    settings = {"frequency": seed % 2 == 0, "load_flow": rng.choice(["dc", "ac"]).item()}
    expected = pytest.approx(cascade(case, outages, settings), rel=1e-4, abs=0.01)
    assert cascade(shuffled(case, seed), outages, settings) == expected


@seeded(20, quick=10)
def test_any_year_of_a_frail_grid(seed):
    case, settings = random_grid(seed), random_settings(seed) | {"frequency": seed % 3 == 0}
    expected = pytest.approx(losses(year_of(case, **settings)), rel=1e-6, abs=1e-3)
    assert losses(year_of(shuffled(case, seed), **settings)) == expected


def check_with_mechanisms(seed, **more):
    case, settings = with_random_mechanisms(seed)
    settings |= more
    expected = pytest.approx(losses(year_of(case, **settings)), rel=1e-6, abs=1e-3)
    assert losses(year_of(shuffled(case, seed), **settings)) == expected


@pytest.mark.slow
@seeded(40)
def test_any_year_with_mechanisms(seed):
    check_with_mechanisms(seed)


@pytest.mark.parametrize("seed", [26, 67, 124, 130, 244, 246])
def test_ids_decide_between_switchings_that_are_equally_good(seed):
    check_with_mechanisms(seed, remedies="all")


@pytest.mark.parametrize("seed", [3, 5, 8, 50])
def test_ids_order_stores_towers_and_first_repairs(seed):
    check_with_mechanisms(seed)
    with pytest.raises(AssertionError):
        check_with_mechanisms(seed, ties="rows")


@pytest.mark.parametrize("rule", ["optimal", "secure", "hourly"])
def test_ids_decide_between_plans_that_are_equally_cheap(rule):
    """Many units of rts24 have the same costs."""
    case = load_case("rts24")

    def outputs_mw(case, **settings):
        model = GridModel(case, 1, hours=1, dispatch=rule, **settings)
        return {each.name: each.output_mw for each in model.generators}

    expected = pytest.approx(outputs_mw(case), abs=1e-6)
    assert outputs_mw(shuffled(case, 1)) == expected
    if rule != "hourly":
        assert outputs_mw(case, ties="rows") == expected
        assert outputs_mw(shuffled(case, 1), ties="rows") != expected


@pytest.mark.slow
@seeded(15)
def test_any_operated_year(seed):
    check_with_mechanisms(seed, dispatch="hourly", resecure_min=30, remedies="all")


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(349, id="hours with the same load"),
        pytest.param(453, id="equal stores that could hold an island's voltage"),
        pytest.param(26, id="a store that is empty but for rounding"),
        pytest.param(289, id="a step of the voltage plan that changes nothing"),
        pytest.param(745, id="two plants that relieve a line equally"),
        pytest.param(1422, id="the losses of a state without a solution"),
        pytest.param(2113, id="a switching that helps only by rounding"),
        pytest.param(1427, id="a pickup and a reclosing in the same instant"),
        pytest.param(169, id="two outages as the year begins"),
        pytest.param(931, id="a unit that shares the losses only by rounding"),
    ],
)
def test_operated_years_in_ac_that_once_did(seed):
    check_with_mechanisms(seed, dispatch="hourly", resecure_min=30, remedies="all", load_flow="ac")


def test_no_reference_bus_decides_how_fast_a_store_charges_in_ac():
    check_with_mechanisms(10, load_flow="ac")


def test_ties_by_row_give_the_released_result():
    """The figures are those of version 0.2, whose stored studies go on with this setting."""
    case, found = shuffled(load_case("case39"), 1), {}
    for ties in "rows", "ids":
        model = GridModel(case, 1, 1, frequency=True, stress=1.1, simplex_rows=24, ties=ties)
        model.run_to(3000)
        found[ties] = model.eens_mwh, len(model.events)
    assert found["rows"] == pytest.approx((67463.315, 609), abs=0.01) != found["ids"]


@pytest.mark.slow
def test_ids_decide_which_of_two_equal_breaches_the_operator_names():
    def told(case):
        model = GridModel(case, 1, 1, preset="operated", stress=1.15)
        model.take_out(["A28", "A26"])
        model.run_to(1000)
        return sorted(str(event) for event in model.events if event.why.endswith("failed"))

    case = load_case("rts24")
    expected = told(case)
    assert len(expected) > 10 and told(shuffled(case, 1)) == told(shuffled(case, 2)) == expected
