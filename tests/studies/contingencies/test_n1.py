import numpy as np
import pytest

from gridfall import Case, check_n1, run_cascade
from tests.grids import grid, line, random_grid, seeded, unit
from tests.planted import OFTEN, STEADY, frail_unit, weak_twin


def two_lines(profile, **outages):
    lines = [line(name, "A", "B", 60, **outages) for name in ("L1", "L2")]
    units = [unit("G1", "A", 200), unit("G2", "A", 200)]
    return grid({"A": 0, "B": 100}, lines, units, profile=profile)


def test_it_is_met_in_just_the_hours_in_which_one_line_can_carry_all():
    check = check_n1(two_lines([0.5, 0.6, 0.61, 1.0, 1.3]), years=0)
    assert check.hourly["met"].tolist() == [True, True, False, False, False]
    assert check.breaches[0] == (("line", "L1"), 3, pytest.approx(61))
    assert check.breaches[-1] == (("generator", "G2"), 1, 130)
    assert check_n1(two_lines([0.5, 1.0]), years=0, limit=1.7).hours_met == 2


def test_units_count_and_radial_lines_can_be_left_out():
    def lost(**options):
        return {breach.lost.id for breach in check_n1(frail_unit(), 0, **options).breaches}

    assert (lost(), lost(skip_radial=True)) == ({"big", "L"}, {"big"})


def test_a_grid_that_always_meets_it_still_has_blackouts_from_two_outages():
    check = check_n1(two_lines([0.5] * 200, failures_per_year=400, repair_h=5), 10, **STEADY)
    assert check.hours_met == 200
    assert check.in_hours_met.share.mean == 1
    assert check.in_hours_met.blackouts == len(check.study.blackouts) > 10
    # By then the first of the two lines was out, and the grid no longer met it.
    assert check.in_states_met.blackouts == 0


def test_a_relay_that_trips_early_brings_risk_to_states_that_met_it():
    settings = STEADY | {"trip_min": 0.7, "trip_max": 0.7}
    check = check_n1(two_lines([0.5] * 96, **OFTEN), 10, **settings)
    assert check.in_states_met.share.mean > 0.8


def test_hidden_failures_bring_risk_to_states_that_met_it():
    case = two_lines([0.5] * 96, failures_per_year=200, repair_h=0.2)
    assert check_n1(case, 5, hidden_failure=1, **STEADY).in_states_met.share.mean > 0.8


def test_a_grid_that_never_meets_it_has_all_its_risk_elsewhere():
    check = check_n1(weak_twin(), 5, **STEADY)
    assert (check.hours_met, check.in_hours_met.blackouts) == (0, 0)
    assert [breach.lost.id for breach in check.breaches] == ["strong"]


@seeded(12)
def test_a_breach_is_a_loss_whose_cascade_begins_with_an_alarm_or_lost_load(seed):
    frail = random_grid(seed)
    case = Case.from_tables("one hour", frail.buses, frail.branches, frail.generators, np.ones(1))
    breaches = {breach.lost.id for breach in check_n1(case, 0).breaches}
    units = case.generators["id"][case.generators["pmax_mw"] > 0]
    for name in (*case.branches["id"], *units):
        kinds = {event.kind for event in run_cascade(case, [name], hours=0.01).events}
        assert (name in breaches) == bool(kinds & {"alarm", "loss_generation", "loss_splitting"})


def test_plants_and_stores_cover_a_loss_and_can_be_lost_themselves():
    def lost(case):
        return {breach.lost: breach.hours for breach in check_n1(case, 0).breaches}

    # One line carries 60 MW, and both together 120 MW.
    case = two_lines([1.0, 1.4])
    store = {"id": "S", "bus": "A", "power_mw": 50, "energy_mwh": 50}
    windy = case.with_tables(
        plants=[{"id": "W", "bus": "B", "kind": "wind", "pmax_mw": 90}],
        plant_series=[{"time": f"2020-01-01 0{hour}:00", "W": 90} for hour in (0, 1)],
    )
    assert lost(case)["line", "L1"] == 2
    assert lost(windy) == {("plant", "W"): 1}
    alone = grid({"A": 40}, [], [unit("G", "A", 30)], profile=[0.5, 1.0])
    check = check_n1(alone.with_tables(storage=[store]), 0)
    assert [(each.lost, each.hours) for each in check.breaches] == [(("store", "S"), 1)]
    assert check.reasons == {("store", "S"): ["lost load"]}


def test_with_frequency_a_loss_must_not_reach_a_shedding_stage():
    # 100 MW of import into 1,000 MW: with 100 MW of reserve the lowest is 49.48 Hz, with 50, 48.96.
    def check(reserve_mw):
        units = [unit("far", "A", 100), unit("own", "B", 1000, 2, reserve_mw=reserve_mw)]
        case = grid({"A": 0, "B": 1000}, [line("tie", "A", "B", 500)], units, profile=[1.0])
        return check_n1(case, 0, frequency=True).reasons

    assert ("generator", "far") not in check(100)
    assert check(50)["generator", "far"] == ["frequency"]


def test_only_the_study_area_counts_and_dc_lines_can_be_lost():
    lines = [line("tie", "B", "C"), line("abroad", "C", "D")]
    units = [unit("G", "A", 99), unit("own", "B", 45)]
    link = {"id": "dc", "from_bus": "A", "to_bus": "B", "setpoint_mw": 20}
    case = grid({"A": 0, "B": 50, "C": 0, "D": 9}, lines, units, {"C": "Y", "D": "Y"})
    check = check_n1(case.with_tables(dc_lines=[link]), 0, study_area="1")
    assert set(check.reasons) == {("generator", "G"), ("generator", "own"), ("DC line", "dc")}
