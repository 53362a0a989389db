"""Switching, phase shifters and DC lines, against hand calculations and brute force."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from gridfall import GridModel, InputError, run_cascade
from gridfall.model.calm import NOTHING_FAILS
from gridfall.networks.operation.remedies.switchings import islands_and_bridges
from gridfall.studies.diagnosis.works import without
from tests.grids import grid, line, story, trip_at, unit


def triangle(**of_direct):
    """Two weak lines join A and C, and two strong ones go round by B."""
    lines = [line("AC1", "A", "C", 80), line("AC2", "A", "C", 80, **of_direct)]
    lines += [line("AB", "A", "B", 200), line("BC", "B", "C", 200)]
    return grid({"A": 0, "B": 0, "C": 150}, lines, [unit("G", "A", 300)])


def lose_one(case, **settings):
    return run_cascade(case, "AC1", hours=2, **trip_at(1.4), **settings)


def test_redispatch_alone_sheds_42_mw():
    assert lose_one(triangle()).unserved_mwh == pytest.approx(73.5)


@pytest.mark.parametrize("load_flow", ["dc", "ac"])
def test_opening_the_overloaded_line_saves_the_load(load_flow):
    cascade = lose_one(triangle(), remedies="switching", load_flow=load_flow, ac_data="given")
    assert cascade.unserved_mwh == 0
    assert story(cascade.events, "open", "close", "measures") == [(15, "open", "AC2")]


def test_no_line_is_opened_if_the_voltages_would_not_bear_it():
    """With a typical reactive load, the way round by B would leave C at 0.75 p.u."""
    cascade = lose_one(triangle(), remedies="switching", load_flow="ac")
    assert [kind for _, kind, _ in story(cascade.events, "open", "measures")] == ["measures"]


@pytest.mark.parametrize("remedies", ["phase_shifters", "all"])
def test_a_shifter_needs_4_8_degrees_and_comes_before_switching(remedies):
    model = GridModel(
        triangle(shift_min_deg=-10, shift_max_deg=10), 1, hours=2, remedies=remedies, **trip_at(1.4)
    )
    model.take_out(["AC1"])
    model.run_to(2)
    # 28 MW less round a loop of 0.3 p.u.
    assert model.component("AC2").order[0] == pytest.approx(np.degrees(0.28 * 0.3), abs=1e-3)
    assert model.eens_mwh == 0 and model.observe().closed[1]


def test_a_shifter_at_its_end_leaves_the_rest_to_shedding():
    cascade = lose_one(triangle(shift_min_deg=-2, shift_max_deg=2), remedies="phase_shifters")
    left_mw = 28 - 100 * np.radians(2) / 0.3
    assert cascade.peak_unserved_mw == pytest.approx(1.5 * left_mw, abs=1e-3)


def test_a_shifter_serves_in_ac_too():
    case = triangle(shift_min_deg=-10, shift_max_deg=10)
    cascade = lose_one(case, remedies="phase_shifters", load_flow="ac", ac_data="given")
    assert cascade.unserved_mwh == 0 and story(cascade.events, "set_shift")


@pytest.mark.parametrize("ends", ["AC", "CA"])
def test_a_dc_line_takes_the_overload_over(ends):
    link = {"id": "D", "from_bus": ends[0], "to_bus": ends[1], "setpoint_mw": 0, "rating_mw": 60}
    cascade = lose_one(triangle().with_tables(dc_lines=[link]), remedies="dc_lines")
    (order,) = (event for event in cascade.events if event.kind == "set_output")
    assert order.value == pytest.approx(42 if ends == "AC" else -42, abs=1e-3)
    assert cascade.unserved_mwh == 0


def test_a_line_that_is_open_in_the_case_is_closed_and_opened_again():
    lines = [line(f"L{n}", "A", "B", in_service=n < 3) for n in (1, 2, 3)]
    case = grid({"A": 0, "B": 120}, lines, [unit("G", "A", 300)])
    model = GridModel(case, 1, hours=4, remedies="switching", **trip_at(1.4))
    model.take_out(["L1"])
    model.run_to(2)
    model.put_back(["L1"])
    model.run_to(4)
    assert story(model.events, "open", "close") == [(15, "close", "L3"), (135, "open", "L3")]
    assert model.eens_mwh == 0 and not model.out


def test_a_retired_line_is_closed_by_nobody():
    lines = [line(f"L{n}", "A", "B") for n in (1, 2, 3)]
    case = without(grid({"A": 0, "B": 120}, lines, [unit("G", "A", 300)]), "line", "L3")
    model = GridModel(case, 1, hours=1, remedies="all", **trip_at(1.4))
    model.take_out(["L1"])
    model.act("close L3")
    model.run_to(1)
    assert not model.observe().closed[2] and model.unserved_mw == pytest.approx(30, abs=1e-3)


def test_an_opened_line_is_closed_when_the_way_round_fails():
    cascade = lose_one(triangle(), remedies="switching", then={30: "AB"})
    assert (45, "close", "AC2") in story(cascade.events, "close")


def test_a_coupler_is_opened_to_part_the_flows():
    """The section with the weak line keeps no load, so nothing draws power through that line."""
    lines = [line("strong", "A", "B", 300, 0.2), line("weak", "A", "B", 60, 0.1)]
    lines += [line("spare", "A", "B", 300, 0.05), line("on", "B", "C", 100)]
    case = grid({"A": 0, "B": 90, "C": 30}, lines, [unit("G", "A", 300)], scheme={"B": "double"})
    model = GridModel(case, 1, hours=1, remedies="switching")
    model.take_out(["spare"])
    assert model.try_out("open B/coupler").flow_mw == pytest.approx([90, 30, 0, 30])


def test_resecuring_moves_a_shifter_and_spares_the_redispatch():
    lines = [line("AC1", "A", "C", 200), line("AC2", "A", "C", 80, shift_max_deg=20)]
    lines += [line(f"{a}{b}{n}", a, b, 200) for a, b in ("AB", "BC") for n in (1, 2)]
    case = grid({"A": 0, "B": 0, "C": 150}, lines, [unit("G", "A", 300), unit("H", "C", 99, 2)])
    for remedies, kind in ("redispatch", "resecure"), ("all", "set_shift"):
        model = GridModel(case, 1, hours=1, resecure_min=30, remedies=remedies)
        model.take_out(["AC1"])
        model.run_to(1)
        assert [e[:2] for e in story(model.events, "resecure", "set_shift", "open")] == [(30, kind)]
        assert model.try_out("open AB1").loading.max() <= 1 + 1e-6


def least_shedding_mw(case, closed):
    """A DC optimal power flow in angles, with every line at 90% at most."""
    rows = {bus: n for n, bus in enumerate(case.buses["id"])}
    size, branches = len(rows), case.branches[closed]
    ends = np.zeros((len(branches), size))
    for n, (a, b) in enumerate(zip(branches["from_bus"], branches["to_bus"], strict=True)):
        ends[n, [rows[a], rows[b]]] = 1, -1
    if connected_components(ends.T @ ends != 0)[0] > 1:
        return np.inf
    flows, load = ends / branches["x_pu"].to_numpy()[:, None], case.buses["load_mw"].to_numpy()
    angles = np.linalg.pinv(ends.T @ flows) @ (np.eye(size)[0] * load.sum() - load)
    if (abs(flows @ angles) <= branches["rating_mw"]).all():
        return 0.0
    limits = np.c_[np.r_[flows, -flows], np.zeros((2 * len(branches), size + 1))]
    return linprog(
        np.r_[np.zeros(size), np.ones(size), 0],
        limits,
        np.tile(0.9 * branches["rating_mw"], 2),
        np.c_[ends.T @ flows, -np.eye(size), -np.eye(size)[0]],
        -load,
        [(None, None)] * size + [(0, mw) for mw in load] + [(0, None)],
    ).fun


def test_the_switching_is_as_good_as_the_best_of_all():
    helped = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        ends = [(n, (n + 1) % 5) for n in range(5)] + [rng.permutation(5)[:2] for _ in range(3)]
        lines = [
            line(f"L{n}", str(a), str(b), rng.uniform(30, 160), rng.uniform(0.05, 0.3))
            for n, (a, b) in enumerate(ends)
        ]
        case = grid({str(n): 40.0 * (n > 0) for n in range(5)}, lines, [unit("G", "0", 500)])
        sets = (s for n in range(3) for s in itertools.combinations(range(8), n))
        shed_mw = [least_shedding_mw(case, ~np.isin(range(8), opened)) for opened in sets]
        model = GridModel(case, 1, hours=0.5, remedies="switching", **trip_at(99))
        model.run_to(0.4)
        assert model.unserved_mw == pytest.approx(min(shed_mw), abs=1e-3)
        helped += min(shed_mw) < shed_mw[0] - 1
    assert helped >= 3


def test_bridges_are_counted():
    intact = GridModel("rts24", 1, hours=1).state
    assert islands_and_bridges(intact.net, intact.closed.copy()) == (1, 1)  # to bus 7
    model = GridModel(triangle(), 1, hours=1)
    model.take_out(["AC1", "AB"])
    assert islands_and_bridges(model.state.net, model.state.closed.copy()) == (1, 2)
    assert islands_and_bridges(intact.net, 0 * intact.closed > 0) == (24, 0)


@pytest.mark.slow
def test_skipping_changes_no_event_of_some_weeks_with_all_of_it():
    settings = {"remedies": "all", "bus_scheme": "double", "stress": 1.35, "load_step_min": 60}
    settings |= {"stuck_breaker": 0.1, "busbar_failures_per_year": 0.3, "backfeed_min": 20}
    quick, plain = (GridModel("rts24", 3, look_ahead=each, **settings) for each in (True, False))
    quick.run_to(1000)
    plain.run_to(1000)
    assert list(map(str, quick.events)) == list(map(str, plain.events))
    assert {"open", "close", "stuck", "backfeed"} <= {event.kind for event in quick.events}


def test_remedies_are_named_in_any_order_and_checked():
    given = GridModel(triangle(), 1, hours=1, remedies="dc_lines, switching")
    assert given.parameters.remedies == "switching dc_lines"
    assert given.notes == ["The case has no DC line for the operator to use."]
    with pytest.raises(InputError, match="remedies=prayer is not allowed"):
        GridModel(triangle(), 1, remedies="prayer")


@pytest.mark.parametrize("load_flow", ["dc", "ac"])
def test_a_search_for_remedies_leaves_no_trace(load_flow):
    models = [
        GridModel("rts24", 1, hours=2, remedies="switching", stress=1.2, load_flow=load_flow)
        for _ in range(2)
    ]
    for model in models:
        model.take_out(["A23"])
        model.run_to(0.01)
    remedies = models[0].remedies
    aim = remedies.alarm_aim()
    tight = aim.limits._replace(
        aim_mw=0.7 * aim.limits.aim_mw, tolerated_mw=0.7 * aim.limits.aim_mw
    )
    assert remedies.work_out(aim._replace(limits=tight))[0]
    for model in models:
        model.take_out(["A7"])
        model.run_to(0.02)
    searched, untouched = (model.state for model in models)
    for table in "lines", "units", "loads":
        assert getattr(searched, table).tolist() == getattr(untouched, table).tolist()


@pytest.mark.slow
def test_a_switching_is_not_swapped_at_routine_reviews():
    model = GridModel("rts96", 1, preset="operated", stress=1.2, **NOTHING_FAILS)
    model.take_out(["A25-1"])
    model.run_to(100)
    opened = [event.time_h for event in model.events if event.kind == "open"]
    closed = [event.time_h for event in model.events if event.kind == "close"]
    reviews = [event for event in model.events if event.kind == "review"]
    assert opened and len(reviews) > 24
    assert len(set(opened) & set(closed)) <= 2
