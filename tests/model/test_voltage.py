"""load_flow=ac in cascades and years."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from gridfall import Case, GridModel, InputError, load_case, run_cascade
from gridfall.networks.operation.load_flow import UNSOLVED
from tests.grids import grid, line, story, trip_at, unit, with_random_mechanisms, year_of

AC = {"load_flow": "ac"}
AT_ITS_LIMIT = {"vmax_pu": {"S": 1.0}}  # so that nobody can raise the source's voltage


def feeder(load_mw=300, rating_mw=0, r_pu=0.0, pmax_mw=1000, **buses):
    """A source at 1 p.u., and two lines of x = 0.2 to the load."""
    lines = [line(name, "S", "L", rating_mw, 0.2, r_pu=r_pu) for name in "ab"]
    return grid({"S": 0, "L": load_mw}, lines, [unit("G", "S", pmax_mw)], **buses)


def after(case, outages, hours=1, **settings):
    model = GridModel(case, 1, hours=hours, **AC, **settings)
    model.take_out(outages)
    model.run_to(hours)
    return model


def voltages(model):
    return model.state.load_flow.voltage_pu


def test_a_collapse_sheds_at_once_and_the_relays_do_the_rest():
    assert voltages(after(feeder(), []))[1] == pytest.approx(0.948683, abs=1e-6)
    model = after(feeder(**AT_ITS_LIMIT), ["a"], 3)
    sheds = [e for e in model.events if e.kind in ("collapse", "undervoltage")]
    assert [e.value for e in sheds] == pytest.approx([60, 15, 15, 15])
    assert [3600 * e.time_h for e in sheds] == pytest.approx([0, 5, 10, 15], abs=1e-3)
    assert all(0 in e.causes and e.component == "L" for e in sheds)
    assert model.details()["buses"][1] == {
        "id": "L",
        "voltage_pu": pytest.approx(0.901604, abs=1e-6),
    }
    assert list(model.result().by_cause) == ["voltage"]
    assert model.eens_mwh == pytest.approx(105 * 3 - 15 * 30 / 3600)


def test_without_relays_and_operator_the_voltage_stays_low():
    model = after(feeder(), ["a"], uvls_pu=0, operator=False)
    assert (model.unserved_mw, voltages(model)[1]) == pytest.approx((60, 0.8))


def test_load_comes_back_once_the_voltage_allows():
    model = GridModel(feeder(**AT_ITS_LIMIT), 1, hours=2, **AC)
    model.take_out(["a"])
    model.run_to(1)
    assert not story(model.events, "pickup")
    model.put_back(["a"])
    model.run_to(2)
    assert (model.unserved_mw, voltages(model)[1]) == pytest.approx((0, 0.948683), abs=1e-6)


def test_the_operator_raises_a_set_point_rather_than_shed():
    model = after(feeder(180, vmin_pu={"L": 0.95}), ["a"], 0.5)
    assert story(model.events, "voltage_alarm", "measures", "voltage_alarm_end") == [
        (0, "voltage_alarm", "L"),
        (15, "measures", "1"),
        (15, "voltage_alarm_end", "L"),
    ]
    # 0.96 p.u. at the load takes a source of √(V² + (PX/V)²).
    assert voltages(model) == pytest.approx([np.hypot(0.96, 0.36 / 0.96), 0.96], abs=5e-4)
    assert model.eens_mwh == 0
    model = GridModel(feeder(180, vmin_pu={"L": 0.95}), 1, hours=1, **AC)
    model.take_out(["a"])
    model.run_to(0.5)
    model.put_back(["a"])
    model.run_to(1)
    assert story(model.events, "measures_end") == [(30, "measures_end", "1")]
    assert voltages(model)[0] == pytest.approx(1)


def test_measures_end_when_a_falling_load_no_longer_needs_them():
    case = feeder(140, r_pu=0.02, vmin_pu={"L": 0.95})
    case = Case.from_tables("", case.buses, case.branches, case.generators, [1, 1, 0.4, 0.4])
    model = GridModel(case, 1, load_noise=0, load_step_min=10, review_min=600, **AC)
    model.take_out(["a"])
    model.run_to(3)
    # V⁴ + (2PR − 1)·V² + P²Z² = 0 gives 0.95 p.u. at 109.5 MW, which is passed at 82 min.
    assert story(model.events, "measures_end") == [(90, "measures_end", "1")]


def test_the_operator_switches_a_shunt_or_else_sheds():
    limits = {"vmin_pu": {"L": 0.95}, "vmax_pu": {"S": 1.0}}
    switched = after(feeder(180, shunt_max_mvar={"L": 80}, **limits), ["a"], 0.5)
    assert "Mvar of shunts" in switched.in_charge.order.what
    # The order aims at 0.96 on a linear model, and stands once the voltage is no lower.
    assert switched.eens_mwh == 0 and 0.96 <= voltages(switched)[1] < 0.965
    shed = after(feeder(180, **limits), ["a"], 0.5)
    assert shed.unserved_mw == pytest.approx(180 - 100 * 0.96 * 0.28 / 0.2, abs=0.1)


def test_adequacy_curtails_the_least_that_keeps_voltage_and_current():
    held = {"vmax_pu": {"S": 1.0}}
    assert after(feeder(**held), ["a"], preset="adequacy").unserved_mw == pytest.approx(
        300 - 196.15, abs=0.05
    )
    # At its rating of 1.5 p.u., the current leaves the load √(1 − (IX)²).
    rated = after(feeder(200, 150, **held), ["a"], preset="adequacy")
    assert rated.unserved_mw == pytest.approx(200 - 150 * 0.91**0.5, abs=0.05)


def test_a_relay_sees_the_current():
    # 180 MW at 0.9203 p.u. are the current of 195.6 MVA.
    settings = {"operator": False, **trip_at(1.0)}
    assert run_cascade(feeder(180, 195), "a", **AC, **settings).tripped == ["b"]
    model = after(feeder(180, 196), ["a"], **settings)
    assert (model.lines[1].flow_mw, model.lines[1].loading) == pytest.approx(
        (180, 0.9979), abs=1e-4
    )


def test_units_that_cannot_cover_the_losses_leave_load_unserved():
    model = after(feeder(100, r_pu=0.1, pmax_mw=100), [])
    served_pu, square = model.loads[0].served_mw / 100, voltages(model)[1] ** 2
    assert model.generators[0].output_mw == pytest.approx(100)
    assert model.unserved_mw == pytest.approx(100 * 0.05 * served_pu**2 / square)
    assert list(model.result().by_cause) == ["generation"]


def test_an_island_short_of_reactive_power_collapses():
    units = [unit("G", "S", 500), unit("H", "L", 200, qmin_mvar=0, qmax_mvar=31)]
    case = grid({"S": 0, "L": 100}, [line("a", "S", "L", 0)], units, load_mvar={"L": 50})
    assert after(case, ["a"], 0.01).unserved_mw == pytest.approx(40)


def test_an_island_with_too_much_charging_keeps_its_load():
    units = [unit("G", "S", 100, qmin_mvar=-5, qmax_mvar=50)]
    model = after(grid({"S": 0, "L": 20}, [line("a", "S", "L", b_pu=0.4)], units), [])
    assert (model.unserved_mw, model.result().tallies["unsolved_states"]) == (0, 0)
    assert voltages(model)[0] == pytest.approx(1)


def test_a_failure_of_the_numerics_is_told_and_costs_no_load():
    model = GridModel(feeder(), 1, hours=1, **AC)
    model.state.load_flow.arrays.ac.branches["start_end"][1] = np.nan
    model.take_out(["a"])
    model.run_to(1)
    assert [e.kind for e in model.events] == ["failure", "unsolved"]
    assert (model.eens_mwh, model.result().tallies["unsolved_states"]) == (0, 1)


@pytest.mark.parametrize(
    ("load_mw", "problem"), [(600, "collapses, first at bus L"), (450, r"L \(0.847 p.u.\)")]
)
def test_a_case_without_a_sound_intact_state_is_refused(load_mw, problem):
    with pytest.raises(InputError, match=f"no sound intact state.*{problem}"):
        GridModel(feeder(load_mw, **AT_ITS_LIMIT), **AC)


def test_a_case_without_ac_data_gets_typical_ones():
    rts = load_case("rts24")
    bare = Case.from_tables(
        "bare",
        rts.buses[["id", "base_kv", "load_mw"]],
        rts.branches[["id", "from_bus", "to_bus", "x_pu", "rating_mw"]],
        rts.generators[["id", "bus", "pmax_mw", "priority"]],
    )
    typical, given = after(bare, []), after(bare, [], ac_data="given")
    assert "Assumed typical resistance, line charging, reactive load and" in typical.notes[0]
    assert typical.state.load_flow.losses_mw == pytest.approx(77, rel=0.2)  # as with its own data
    assert given.state.load_flow.losses_mw == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("name", ["rts24", "rts96"])
def test_the_rts_is_sound(name):
    model = after(name, [])
    assert (model.events, model.notes) == ([], [])
    assert 0.95 < voltages(model).min() < voltages(model).max() <= 1.05 + 1e-9


def test_the_reactor_of_the_rts_goes_out_with_its_cable():
    rts = load_case("rts24")
    fixed = Case.from_tables(
        "fixed", rts.buses.drop(columns="shunt_with"), rts.branches, rts.generators
    )
    collapses = [after(case, ["A10"], 0.01).result().tallies["collapses"] for case in (rts, fixed)]
    assert collapses == [0, 1]


def test_a_condenser_can_be_taken_out():
    assert voltages(after("rts24", []))[13] == pytest.approx(1.0441)
    assert voltages(after("rts24", ["14_1"], 0.01))[13] < 1.01


def with_ac_data(seed):
    case, settings = with_random_mechanisms(seed)
    rng = np.random.default_rng([seed, 3])
    buses = case.buses.assign(load_mvar=case.buses["load_mw"] * rng.uniform(-0.1, 0.4))
    x_pu = case.branches["x_pu"]
    branches = case.branches.assign(r_pu=x_pu / 8, b_pu=x_pu * rng.choice([0, 0.5]))
    size_mw = case.generators["pmax_mw"] + 20
    units = case.generators.assign(qmin_mvar=-0.3 * size_mw, qmax_mvar=0.6 * size_mw)
    made = Case.from_tables(case.name, buses, branches, units, case.profile_columns())
    settings |= {"frequency": seed % 4 == 0, **AC}
    return replace(made, attached=case.attached), settings


def check_balance(model):
    """What the units give, less what the loads take, is what the branches and shunts burn."""
    state, flow = model.state, model.state.load_flow
    if model.signals & UNSOLVED:
        return
    branches, conductance_mw = flow.arrays.ac.branches, state.grid.case.buses["shunt_mw"].to_numpy()
    burnt_mw = 100 * (branches["into_start"] + branches["into_end"]).real.sum()
    burnt_mw += conductance_mw @ ((flow.voltage_pu**2 - 1) * (flow.voltage_pu > 0))
    left_mw = state.units["output"].sum() - state.loads["served"].sum()
    assert left_mw == pytest.approx(burnt_mw, abs=1e-4)
    assert (state.units["output"] <= state.capacity_mw + 1e-9).all()


def check_random_year(seed):
    case, settings = with_ac_data(seed)
    try:
        plain = year_of(case, seed, check_balance, look_ahead=False, **settings)
    except InputError as error:
        assert "no sound intact state" in str(error)
        return False
    skipping = year_of(case, seed, **settings)
    assert skipping.events == plain.events
    assert skipping.eens_mwh == pytest.approx(plain.eens_mwh)
    assert plain.result().tallies["unsolved_states"] == 0
    return True


@pytest.mark.slow
def test_power_balances_and_the_look_ahead_changes_no_event():
    assert sum(map(check_random_year, range(12))) >= 8


def test_a_copy_goes_on_alike():
    model = GridModel("rts24", 1, hours=2, **AC)
    model.take_out(["A10"])
    model.run_to(0.3)
    copy = pickle.loads(pickle.dumps(model))
    for each in (model, copy):
        each.run_to(2)
    assert copy.events == model.events
    assert copy.eens_mwh == model.eens_mwh > 0


@pytest.mark.slow
@pytest.mark.parametrize("year", [7, 410], ids=["a stalled programme", "a start behind the nose"])
def test_a_hard_year_has_no_failure_of_the_numerics(year):
    model = GridModel("rts96", 1, year, load_flow="ac", stress=1.2)
    model.run_model()
    assert model.sim_time == 8736 and not model.result().tallies["unsolved_states"]
