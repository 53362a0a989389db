"""What agents do between the planned hours."""

import numpy as np
import pytest

from gridfall import GridModel, check_n1, load_study, run_advice, run_cascade, run_study, run_sweep
from gridfall.agents import Operator
from gridfall.networks.operation.planning.hourly import cache, planner
from gridfall.networks.operation.snapshot import solve_snapshot
from gridfall.studies.operation.hour import case_at
from tests.grids import (
    grid,
    line,
    seeded,
    story,
    trip_at,
    unit,
    with_random_mechanisms,
    year_of,
)
from tests.studies.operation.plans import (
    HOURLY,
    north_and_south,
    one_bus,
    random_costed_grid,
    windy,
    with_costs,
)

NOTHING_FAILS = {"generator_failures": False, "line_failures": False}
FRAIL = {"failures_per_year": 400, "repair_h": 3}


@pytest.mark.parametrize(("resecure_min", "tripped", "lost_mw"), [(0, ["L3"], 20), (30, [], 0)])
def test_two_outages_two_hours_apart(resecure_min, tripped, lost_mw):
    settings = {"dispatch": "hourly", "plan_level": 1, "resecure_min": resecure_min}
    cascade = run_cascade(north_and_south(), "L1", 4, then={120: "L2"}, **settings)
    assert (cascade.tripped, cascade.peak_unserved_mw) == (tripped, pytest.approx(lost_mw))


@pytest.mark.parametrize("dispatch", ["hourly", "merit"])
def test_the_operator_secures_the_grid_and_lets_go_after_the_repair(dispatch):
    settings = {"dispatch": dispatch, "plan_level": 1, "resecure_min": 30, "alarm_level": 1.1}
    model = GridModel(north_and_south(), 1, hours=6, trip_min=1.2, **settings)
    model.take_out(["L1"])
    model.run_to(1)
    assert [minute for minute, *_ in story(model.events, "resecure")] == [30]
    assert model.generators[1].output_mw == pytest.approx(90, abs=1e-3)
    model.put_back(["L1"])
    model.run_to(6)
    assert model.generators[1].output_mw <= 10.001 and model.eens_mwh == 0


def test_a_zone_covers_its_own_loss():
    case = grid(
        {"A": 100, "B": 0},
        [line("L", "A", "B", 500)],
        [
            unit("lost", "A", 100, cost_per_mwh=1),
            unit("small", "A", 50, cost_per_mwh=20),
            unit("large", "A", 150, cost_per_mwh=30),
            unit("abroad", "B", 900, cost_per_mwh=10),
        ],
        {"B": "2"},
    )
    model = GridModel(case, 1, hours=1, dispatch="hourly")
    for lost, outputs_mw in {"lost": [0, 25, 75, 0], "large": [0, 50, 0, 50]}.items():
        model.take_out([lost])
        model.advance()
        assert [each.output_mw for each in model.generators] == pytest.approx(outputs_mw)


@pytest.mark.parametrize("names", ["xy", "yx"])
def test_of_two_equal_idle_units_the_id_decides_which_is_started(names):
    idle = [unit(name, "A", 100, cost_per_mwh=50, pmin_mw=20, start_h=0.5) for name in names]
    case = one_bus(unit("lost", "A", 100, cost_per_mwh=10, pmin_mw=20), *idle)
    cascade = run_cascade(case, "lost", dispatch="hourly", spinning_reserve_mw=0)
    assert story(cascade.events, "start") == [(30, "start", "x")]


def test_an_idle_unit_arrives_after_its_start_time():
    idle = unit("idle", "A", 100, cost_per_mwh=50, pmin_mw=20, start_h=0.5)
    case = one_bus(unit("lost", "A", 100, cost_per_mwh=10, pmin_mw=20), idle)
    cascade = run_cascade(case, "lost", dispatch="hourly", spinning_reserve_mw=0)
    assert story(cascade.events, "start_order", "start") == [
        (0, "start_order", "idle"),
        (30, "start", "idle"),
    ]
    assert cascade.unserved_mwh >= 50
    assert run_cascade(case, "lost", dispatch="hourly").unserved_mwh == 0


def evening_peak(start_h):
    """From hour 10 to 12 the plan needs a second unit, which fails at hour 2."""
    profile = [1.0] * 10 + [1.8] * 3 + [1.0] * 11
    units = (
        unit("base", "A", 100, cost_per_mwh=10),
        unit("peaker", "A", 100, cost_per_mwh=20, pmin_mw=20),
        unit("spare", "A", 100, cost_per_mwh=50, pmin_mw=20, start_h=start_h),
    )
    model = GridModel(one_bus(*units, profile=profile), 1, spinning_reserve_mw=0, **HOURLY)
    model.run_to(2)
    model.take_out(["peaker"])
    model.run_to(24)
    return model


def test_a_unit_is_started_ahead_of_the_hour_that_counts_on_a_failed_one():
    model = evening_peak(start_h=3)
    (order, start, stop) = story(model.events, "start_order", "start", "stop")
    assert (order, start) == ((6 * 60, "start_order", "spare"), (9 * 60, "start", "spare"))
    assert 12 * 60 < stop[0] <= 13 * 60 and model.eens_mwh == 0


def test_load_waits_for_a_unit_that_cannot_be_there_in_time():
    model = evening_peak(start_h=8.5)
    assert story(model.events, "start") == [(10.5 * 60, "start", "spare")]
    # In steps of 10 min, up to 80 MW are lacking from hour 9 to hour 10.5.
    assert model.eens_mwh >= sum(80 * min(step / 6, 1) / 6 for step in range(9)) - 1e-6


def test_a_unit_that_is_off_gives_no_inertia():
    units = [
        unit(name, "A", 200, cost_per_mwh=cost, pmin_mw=10, inertia_s=5)
        for name, cost in (("on", 10), ("off", 50))
    ]
    lost = unit("lost", "A", 10, cost_per_mwh=1, inertia_s=1)
    settings = {"dispatch": "hourly", "frequency": True}
    absent, off, running = (
        run_cascade(one_bus(lost, *some), "lost", spinning_reserve_mw=mw, **settings).transients[0]
        for some, mw in ((units[:1], 0), (units, 0), (units, 200))
    )
    assert absent["extreme_hz"] == off["extreme_hz"] < running["extreme_hz"]


def test_auto_plans_a_case_whose_series_would_trip_it():
    case = windy(north_and_south([2.0] * 24), "N", [400] * 24)
    unplanned = run_study(case, 1, dispatch="merit")
    assert unplanned.notes[0].startswith("Even with nothing failing, line L")
    calm = windy(north_and_south(), "N", [100] * 24)
    assert run_study(calm, 1).dispatch == "merit" and not run_study(calm, 1).doubts
    assert run_study(case, 1).dispatch == "hourly"


def test_an_hour_as_a_case_has_the_flows_of_the_model():
    case = windy(north_and_south([0.5, 1.3, 0.8]), "N", [10, 400, 30]).with_tables(
        dc_lines=[{"id": "D", "from_bus": "S", "to_bus": "N", "setpoint_mw": 5, "rating_mw": 30}],
        storage=[{"id": "S1", "bus": "S", "power_mw": 10, "energy_mwh": 10}],
    )
    for hour in range(3):
        model = GridModel(case, 1, hours=1, at_hour=hour, dispatch="hourly")
        snapshot = solve_snapshot(case_at(case, hour, dispatch="hourly")[0], dispatch="case")
        assert snapshot.flow_mw == pytest.approx(model.state.flow_mw)
        assert snapshot.mismatch_mw == pytest.approx(0, abs=1e-5)


@seeded(10)
def test_a_grid_in_which_nothing_fails_has_no_alarm(seed):
    model = year_of(random_costed_grid(seed), seed, **HOURLY, **NOTHING_FAILS, security="n-0")
    if not (model.plan.audit.insecure.any() or (model.plan.audit.imbalance_mw > 1e-4).any()):
        assert story(model.events, "alarm", "trip", "start_order") == []
        assert model.eens_mwh == 0


@seeded(10, quick=4)
def test_the_look_ahead_gives_the_events_of_plain_stepping(seed):
    case, settings = with_random_mechanisms(seed)
    settings |= {
        "dispatch": "hourly",
        "resecure_min": [0, 20][seed % 2],
        "frequency": seed % 3 == 0,
    }

    def check_balance(model):
        state = model.state
        assert state.units["output"].sum() == pytest.approx(state.loads["served"].sum(), abs=1e-3)

    case = with_costs(case, seed)
    quick = year_of(case, seed, **settings)
    plain = year_of(case, seed, check_balance, look_ahead=False, **settings)
    assert [(e.time_h, e.kind, e.component) for e in quick.events] == [
        (e.time_h, e.kind, e.component) for e in plain.events
    ]
    assert quick.eens_mwh == pytest.approx(plain.eens_mwh)
    assert quick.result().tallies == pytest.approx(plain.result().tallies)


@pytest.mark.slow
def test_a_study_keeps_its_plan(tmp_path, monkeypatch):
    case, path = north_and_south(np.linspace(0.7, 1.2, 24), **FRAIL), tmp_path / "study.sqlite"
    whole = run_study(case, 6, preset="operated", workers=2)
    run_study(case, 3, preset="operated", out=path)
    cache._plans.clear()
    monkeypatch.setattr(planner, "plan", lambda *_: pytest.fail("planned anew"))
    assert run_study(case, 6, preset="operated", out=path).indices == whole.indices
    assert load_study(path).indices["redispatch_mwh"].mean > 0


def test_a_sweep_sets_the_cost_against_the_loss():
    case = north_and_south(**FRAIL)
    sweep = run_sweep(case, {"security": ["n-0", "n-1"]}, 20, plan_level=1, **HOURLY)
    change = sweep.difference(sweep.points[1])
    before, after = (study.indices["operating_cost"].mean for study in sweep.points)
    assert change["operating_cost"].mean == pytest.approx(after - before) and after != before
    assert change["eens_mwh"].mean < 0


@pytest.mark.parametrize(
    "more", [{"load_flow": "ac"}, {"study_area": "1"}, {"frequency": True}, {"rare": True}]
)
def test_it_combines(more):
    study = run_study(north_and_south(**FRAIL), 40, preset="operated", **more)
    assert study.indices["operating_cost"].mean == pytest.approx(24 * 2100, rel=0.7)
    assert study.indices["eens_mwh"].mean > 0 and not study.doubts


def test_n1_and_advice_follow_the_plan():
    case = north_and_south(**FRAIL)
    for dispatch, lines in ("merit", 3), ("hourly", 0):
        breaches = check_n1(case, 0, dispatch=dispatch).breaches
        assert [each.lost.type for each in breaches].count("line") == lines
    advice = run_advice(case, 10, **HOURLY)
    assert advice.dispatch == "hourly" and advice.trials


def test_an_operator_who_gives_all_orders_is_left_alone():
    class Alone(Operator):
        resecures = False

    model = type("Model", (GridModel,), {"operator_class": Alone})
    cascade = run_cascade(north_and_south(), "L1", model=model, preset="operated")
    assert not story(cascade.events, "resecure") and "does not re-secure" in cascade.notes[-1]


def test_a_unit_is_started_where_it_can_serve_shed_load():
    idle = {"pmin_mw": 10, "start_h": 0.2}
    case = grid(
        {"N": 0, "S": 120},
        [line(name, "N", "S") for name in ("L1", "L2")],
        [
            unit("GN", "N", 300, cost_per_mwh=10),
            unit("far", "N", 50, cost_per_mwh=20, **idle),
            unit("near", "S", 50, cost_per_mwh=90, **idle),
        ],
    )
    settings = {"security": "n-0", "spinning_reserve_mw": 0, "review_min": 30, **trip_at(1.5)}
    cascade = run_cascade(case, "L1", 5, dispatch="hourly", relief_target=1, **settings)
    assert story(cascade.events, "start", "stop") == [(27, "start", "near")]
    assert cascade.unserved_mwh == pytest.approx(20 * 0.5)  # from the order to its review


@pytest.mark.parametrize(
    ("security", "spare_mw", "outputs_mw"),
    [("n-0", 200, [100, 0, 70]), ("n-0", 40, [130, 0, 40]), ("none", 200, [170, 0, 0])],
)
def test_a_unit_behind_a_full_line_is_the_last_to_cover_a_loss(security, spare_mw, outputs_mw):
    """The plan sends 100 MW south, and has G1 give the other 70."""
    units = [unit("GN", "N", 500, cost_per_mwh=10), unit("G1", "S", 70, cost_per_mwh=30)]
    units += [unit("G2", "S", spare_mw, cost_per_mwh=50)]
    case = grid({"N": 0, "S": 170}, [line("L", "N", "S", 100)], units)
    settings = {"security": security, "plan_level": 1, "operator": False, **trip_at(2)}
    model = GridModel(case, 1, hours=1, dispatch="hourly", **settings)
    model.take_out(["G1"])
    model.run_to(0.1)
    assert [each.output_mw for each in model.generators] == pytest.approx(outputs_mw, abs=1e-3)


def test_resecuring_leaves_no_line_in_alarm():
    """No plan can keep the limits at the peak, but that excuses no overload in the other hours."""
    units = [unit("GN", "N", 500, cost_per_mwh=10), unit("GS", "S", 60, cost_per_mwh=50)]
    lines = [line(name, "N", "S", 50) for name in "ABC"]
    case = grid({"N": 0, "S": 250}, lines, units, profile=[0.56] * 23 + [1.0])
    settings = {"security": "n-0", "resecure_min": 30, "response_min": 600, **trip_at(3)}
    model = GridModel(case, 1, **HOURLY, **NOTHING_FAILS, **settings)
    model.take_out(["C"])
    model.run_to(2)
    assert model.state.flow_mw[:2] == pytest.approx([45, 45], abs=1e-3)


@pytest.mark.parametrize(
    "settings", [{"relay": "delayed"}, {"resecure_min": 30, "stress": 1.2, "relay": "thermal"}]
)
def test_most_steps_of_a_plan_are_passed_in_batches(settings):
    quick, plain = (
        GridModel("rts24", 3, dispatch="hourly", look_ahead=on, **settings) for on in (True, False)
    )
    for model in quick, plain:
        model.run_to(1500)
    assert [str(event) for event in quick.events] == [str(event) for event in plain.events]
    assert quick.result().tallies == pytest.approx(plain.result().tallies)
    assert quick.state.heat.values == pytest.approx(plain.state.heat.values)
    assert quick.state.status["solutions"] < plain.state.status["solutions"] / 4


def test_a_started_unit_is_stopped_after_its_least_time_in_a_scripted_run():
    spare = unit("H", "A", 100, cost_per_mwh=90, pmin_mw=10, min_up_h=2)
    case = one_bus(unit("G", "A", 100, cost_per_mwh=10), spare)
    model = GridModel(case, 1, hours=5, dispatch="hourly", spinning_reserve_mw=0)
    model.take_out(["G"])
    model.run_to(1)
    model.put_back(["G"])
    model.run_to(5)
    assert story(model.events, "start", "stop") == [(0, "start", "H"), (120, "stop", "H")]
