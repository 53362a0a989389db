"""Actions do what they say, can be undone and tried, and never mislead the look-ahead."""

import copy
import math
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

from gridfall import GridModel, InputError, load_case, run_cascade, run_screen
from gridfall.actions import (
    Action,
    Close,
    Disconnect,
    Fail,
    Open,
    Reconnect,
    Redispatch,
    Repair,
    SetOutput,
    SetShift,
    Shed,
    parse_action,
)
from gridfall.agents import GridAgent, Restoration
from tests.grids import (
    grid,
    line,
    seeded,
    story,
    trip_at,
    two_buses,
    unit,
    with_random_mechanisms,
)

EVERY_KIND = [
    Open("L1"),
    Fail("generator:GA"),
    SetOutput("GB", 30),
    SetShift("L2", 1.5),
    Shed("B", 50, "cyber"),
    Disconnect("B", 0.25),
    Redispatch({"GA": -20, "GB": 10, "load:B": 10}),
]


def calm(case=None, **settings):
    model = GridModel(case or two_buses(lines=3), 1, hours=10, **settings)
    model.run_to(1)
    return model


def after(model, *actions):
    for action in actions:
        model.act(action)
    model.run_to(model.sim_time)
    return model.observe()


def same(one, other):
    names = ("flow_mw", "closed", "output_mw", "served_mw")
    return all(np.allclose(getattr(one, name), getattr(other, name), atol=1e-5) for name in names)


def test_an_opened_line_leaves_its_flow_to_the_others():
    seen = after(calm(), Open("L2"))
    assert seen.closed.tolist() == [True, False, True]
    assert seen.flow_mw == pytest.approx([75, 0, 75]) and seen.loading == pytest.approx(
        [0.75, 0, 0.75]
    )
    assert seen.output_mw == pytest.approx([150, 0]) and seen.served_mw == pytest.approx([0, 150])


@pytest.mark.parametrize("dispatch", ["merit", "optimal"])
def test_the_other_units_make_up_for_one_that_is_held(dispatch):
    model = calm(dispatch=dispatch)
    assert after(model, SetOutput("GB", 30)).output_mw == pytest.approx([120, 30])
    seen = after(model, SetOutput("GA", 100))
    assert seen.output_mw == pytest.approx([100, 30]) and seen.served_mw[1] == pytest.approx(130)
    assert seen.capacity_mw.tolist() == [300, 40]
    assert after(model, SetOutput("GB", None)).output_mw == pytest.approx([100, 40])
    # The island cannot take 300 MW.
    assert after(model, SetOutput("GA", 300)).output_mw == pytest.approx([150, 0])


def test_a_hold_outlasts_a_failure():
    model = calm()
    assert after(model, SetOutput("GB", 30), Fail("GB")).output_mw == pytest.approx([150, 0])
    assert after(model, Repair("GB")).output_mw == pytest.approx([120, 30])


def test_plants_stores_and_dc_lines_take_set_points():
    case = two_buses(lines=3).with_tables(
        plants=[{"id": "W", "bus": "B", "pmax_mw": 100}],
        storage=[{"id": "S", "bus": "B", "power_mw": 20, "energy_mwh": 30}],
        dc_lines=[{"id": "D", "from_bus": "A", "to_bus": "B", "setpoint_mw": 10, "rating_mw": 50}],
    )
    model = calm(case, plant_mean=0.5)
    assert model.observe().flow_mw.sum() == pytest.approx(150 - 50 - 10)
    assert after(model, SetOutput("W", 20)).flow_mw.sum() == pytest.approx(120)
    assert after(model, SetOutput("D", -30)).flow_mw.sum() == pytest.approx(160)
    assert after(model, SetOutput("S", 20)).flow_mw.sum() == pytest.approx(140)
    model.run_to(5)
    assert story(model.events, "empty") == [(150, "empty", "S")]


def test_a_phase_shift_drives_a_loop_flow():
    # Round the loop are 0.1 + 0.05 p.u., so 3° drive 100 × radians(3) / 0.15 MW.
    loop_mw = 100 * math.radians(3) / 0.15
    flows_mw = after(calm(), SetShift("L1", 3)).flow_mw
    assert flows_mw == pytest.approx([50 - loop_mw, 50 + loop_mw / 2, 50 + loop_mw / 2])


def test_in_ac_a_shift_gives_the_flows_of_a_case_that_has_it():
    case = load_case("rts24")
    shifted = case.branches["shift_deg"].mask(case.branches["id"] == "A7", 4.0)
    expected = calm(replace(case, branches=case.branches.assign(shift_deg=shifted)), load_flow="ac")
    seen = after(calm(case, load_flow="ac"), SetShift("A7", 4))
    assert seen.flow_mw == pytest.approx(expected.observe().flow_mw, abs=1e-3)
    assert seen.voltage_pu == pytest.approx(expected.observe().voltage_pu, abs=1e-6)


def test_shed_load_is_booked_to_its_cause_until_it_is_lifted():
    model = calm()
    model.act(Shed("B", 50, cause="cyber"))
    model.run_to(3)
    model.act(Shed("B", 500))
    model.run_to(4)
    model.act(Shed("B", None))
    model.run_to(10)
    result = model.result()
    assert {cause: loss.energy_mwh for cause, loss in result.by_cause.items()} == {
        "cyber": 100,
        "operator": 150,
    }
    assert [each.by_cause_mwh for each in result.incidents] == [{"cyber": 100}, {"operator": 150}]
    assert [event.kind for event in result.incidents[0].chain] == ["shed", "loss_cyber"]


def test_a_restoration_may_have_a_cause_of_its_own():
    model = calm()
    event = model.loads[0].record("attack", "is attacked")
    Restoration(model, [model.loads[0]], 0.2, event, cause="cyber")
    model.grid_changed(event)
    model.run_to(10)
    # 30 MW come back at 10 MW a minute.
    assert model.result().by_cause["cyber"].energy_mwh == pytest.approx((30 + 20 + 10) / 60)


def test_close_ends_a_trip_and_closes_a_spare_line_but_repairs_nothing():
    lines = [line("L1", "A", "B"), line("L2", "A", "B"), line("spare", "A", "B", in_service=False)]
    model = calm(grid({"A": 0, "B": 150}, lines, [unit("G", "A", 300)]), **trip_at(1.2))
    assert not after(model, Fail("L1")).closed.any()
    assert after(model, Close("L1"), Close("L2"), Close("spare")).closed.tolist() == [
        False,
        True,
        True,
    ]
    assert "Line L1 stays out (taken out)." in map(str, model.events)


@pytest.mark.parametrize("action", EVERY_KIND, ids=str)
@pytest.mark.parametrize("load_flow", ["dc", "ac"])
def test_an_action_is_tried_on_a_copy_and_is_undone(action, load_flow):
    model = calm(load_flow=load_flow, operator=False)
    before, logged = model.observe(), len(model.events)
    tried = model.try_out(action)
    assert len(model.events) == logged and same(model.observe(), before) and not same(tried, before)
    undoing = model.act(action)
    assert same(model.observe(), tried)
    assert same(after(model, undoing), before)


@pytest.mark.parametrize(
    "action",
    [
        *EVERY_KIND,
        Close("line 7"),
        Repair("x'y"),
        Reconnect("B"),
        Shed(14, None),
        SetOutput("G", 0.1 + 0.2),
        Redispatch(),
    ],
    ids=str,
)
def test_an_action_is_stored_as_text_or_pickled(action):
    assert parse_action(str(action)) == action == pickle.loads(pickle.dumps(action))


def test_the_texts_are_short():
    assert [str(Open("A7")), str(Shed(14, 50))] == ["open A7", "shed 14 50"]


def test_the_operators_measures_are_an_action_too():
    model = calm(**trip_at(2))
    model.act(Fail("L1")), model.act(Fail("L2"))
    model.run_to(2)
    assert model.act(Redispatch()).moves == pytest.approx({"GA": -60, "GB": 40, "load:B": 20})
    assert model.in_charge is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("open L9", "Unknown line or generator 'L9'"),
        ("opne L1", "Did you mean 'open'"),
        ("open", "Write it as: open ID"),
        ("open 'L1", "quote"),
        ("set GB 41", "up to 40"),
        ("set GB -1", "from 0"),
        ("set GB nan", "Give a number"),
        ("set L1 5", "Unknown generator"),
        ("shed A 5", "Bus A has no load"),
        ("shed B much", "not a number"),
        ("shed B 5 end", "cannot be a cause"),
        ("shift L1 200", "up to 90"),
        ("disconnect B 2", "up to 1"),
        ("redispatch GA=5 GX=1", "Unknown generator or store 'GX'"),
        ("redispatch voltage:A=0.01", "needs load_flow=ac"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(text, message):
    model = calm()
    before, logged = model.observe(), len(model.events)
    with pytest.raises(InputError, match=message):
        model.act(text)
    model.run_to(2)
    assert len(model.events) == logged and same(model.observe(), before)


def test_an_observation_cannot_be_written_to():
    with pytest.raises(ValueError, match="read-only"):
        calm().observe().closed[0] = False


def test_an_agents_action_is_logged_with_its_cause():
    model = calm()
    agent = GridAgent(model, "X")
    agent.act(Open("L1"), cause := agent.record("whim", "has a whim"))
    assert str(model.events[-1]) == "Line L1 is opened: on the order of agent X."
    assert model.events[-1].causes == (cause.id,)


def test_cascades_and_contingency_lists_take_actions():
    case = two_buses(lines=3)
    assert run_cascade(case, ["L1", "shed B 20"], 2).unserved_mwh == pytest.approx(40)
    screen = run_screen(case, hours=2, contingencies={"both": ["L1", "shed B 20"]})
    assert screen.outages[0].unserved_mwh == pytest.approx(40)


@dataclass(frozen=True)
class StopZone(Action):
    """It writes to the arrays, and says nothing of what that makes stale."""

    def undoing(self, model):
        return self

    def apply(self, model, event):
        state = model.state
        state.units["setpoint"][state.buses["zone"][state.units["bus"]] == 0] = 0


@pytest.mark.parametrize("way", ["grid_changed", "an action of one's own"])
def test_a_change_that_the_look_ahead_does_not_know_voids_its_bounds(way):
    logs = []
    for look_ahead in (True, False):
        settings = {"generator_failures": False, "line_failures": False, "dispatch": "optimal"}
        model = GridModel("rts96", 1, look_ahead=look_ahead, **settings)
        model.run_to(100)
        if way == "grid_changed":
            StopZone().apply(model, None)
            model.grid_changed(model.log.record("agent", "", "order", "stops a zone"))
        else:
            model.act(StopZone())
        model.run_to(600)
        logs.append(model.events)
    assert logs[0] == logs[1] and sum(event.kind == "alarm" for event in logs[0]) > 20


def random_action(case, rng):
    def some(table, column="id"):
        return rng.choice([row[column] for row in table] or ["none"])

    def maybe(value):
        return value if rng.random() < 0.7 else None

    lines, units, buses = (
        getattr(case, t).to_dict("records") for t in ("branches", "generators", "buses")
    )
    sources = [
        *units,
        *(row for t in ("plants", "storage", "dc_lines") for row in case.attached.get(t, ())),
    ]
    cause, anything = rng.choice(["operator", "cyber", "theft"]), some(lines + sources)
    choices = [
        *(kind(anything) for kind in (Open, Close, Fail, Repair)),
        SetOutput(some(sources), maybe(rng.choice([0, rng.uniform(0, 30), rng.uniform(-30, 300)]))),
        SetShift(some(lines), maybe(rng.uniform(-10, 10))),
        Shed(some(buses), maybe(rng.uniform(0, 60)), cause),
        Disconnect(some(buses), rng.choice([1, rng.random()]), cause),
        Reconnect(some(buses), rng.choice([1, rng.random()])),
        Redispatch({some(units): rng.uniform(-50, 50)} if rng.random() < 0.7 else {}),
    ]
    return choices[rng.integers(len(choices))]


class Meddler(GridAgent):
    def __init__(self, model, seed, mean_h):
        super().__init__(model, "meddler")
        self.dice, self.mean_h, self.seen = np.random.default_rng(seed), mean_h, []
        self.model.after(self.dice.exponential(mean_h), self.meddle)

    def meddle(self):
        self.model.after(self.dice.exponential(self.mean_h), self.meddle)
        self.seen.append(self.model.observe().flow_mw.round(6).tolist())
        action, lasts_h = (
            random_action(self.model.case, self.dice),
            self.dice.exponential(self.mean_h),
        )
        try:
            undoing = self.act(action, self.record("whim", "has a whim"))
        except InputError:
            return
        self.model.after(lasts_h, lambda: self.act(undoing))


def check_both_ways(case, seed, mean_h, until_h, **settings):
    runs = []
    for look_ahead in (True, False):
        model = GridModel(case, seed, look_ahead=look_ahead, **settings)
        meddler = Meddler(model, seed, mean_h)
        model.run_to(until_h)
        result = model.result()
        runs.append(([event[:8] for event in model.events], meddler.seen, result))
        by_cause_mwh = sum(loss.energy_mwh for loss in result.by_cause.values())
        assert by_cause_mwh == pytest.approx(model.eens_mwh)
        assert sum(each.size_mwh for each in result.incidents) == pytest.approx(model.eens_mwh)
    assert runs[0][:2] == runs[1][:2]
    assert runs[0][2].total == pytest.approx(runs[1][2].total)


@seeded(100, quick=20)
def test_with_random_actions_the_look_ahead_gives_the_events_of_plain_stepping(seed):
    case, settings = with_random_mechanisms(seed)
    if len(case.buses) > 1 and seed % 2:
        link = {"id": "D", "from_bus": "b0", "to_bus": "b1", "setpoint_mw": 10, "rating_mw": 40}
        case = case.with_tables(dc_lines=[link])
    check_both_ways(case, seed, 3, 48, frequency=seed % 5 == 0, **settings)


@pytest.mark.slow
@seeded(6)
def test_and_so_it_does_on_a_grid_whose_time_is_mostly_skipped(seed):
    settings = {
        "dispatch": ["merit", "optimal"][seed % 2],
        "relay": ["threshold", "delayed"][seed % 3 > 0],
    }
    check_both_ways("rts96", seed, 25, 1000, **settings)


def test_a_copy_goes_on_alike_with_orders_in_force():
    model = GridModel("rts24", 1)
    model.run_to(50)
    for text in ("shed 14 50 cyber", "shift A7 3", "open A1"):
        model.act(text)
    twins = copy.deepcopy(model), pickle.loads(pickle.dumps(model))
    for each in (model, *twins):
        each.run_to(300)
    assert model.events == twins[0].events == twins[1].events and model.eens_mwh > 0
