"""Hidden failures, common causes, storms and crews, against closed forms."""

import math

import numpy as np
import pytest

from gridfall import GridModel, run_cascade
from tests.grids import HELD, grid, line, story, two_buses, unit, year_of

LONG_H = 200_000


def long_year(lines, units=(), **settings):
    """With no load, so that little but the failures happens."""
    units = [unit("G", "A", 10), *units]
    case = grid({"A": 0, "B": 0}, lines, units, profile=np.ones(LONG_H))
    return year_of(case.with_tables(**settings.pop("tables", {})), **HELD, **settings)


def share_of_time(events, begins, ends, at_least=1):
    changes = [(e.time_h, 1 if begins(e) else -1) for e in events if begins(e) or ends(e)]
    times_h, steps = np.transpose(changes)
    return np.diff(times_h, append=LONG_H) @ (np.cumsum(steps) >= at_least) / LONG_H


def kind(name):
    return lambda event: event.kind == name


def test_a_neighbour_trips_wrongly_with_a_chance_that_grows_with_its_loading():
    lines = [
        line("L1", "A", "B"),
        line("L2", "A", "B"),
        line("idle", "B", "C"),
        line("far", "C", "D"),
    ]
    case = grid({"A": 0, "B": 90, "C": 0, "D": 0}, lines, [unit("G", "A", 99)])
    exposed = []
    for seed in range(400):
        events = run_cascade(case, "L1", 0.01, seed, hidden_failure=0.1).events
        exposed.append([e.component for e in events if e.kind == "trip" and e.causes == (0,)])
    for name, chance in (("L2", 0.1 * (1 + 4 * 0.9**2)), ("idle", 0.1), ("far", 0)):
        seen = np.mean([name in names for names in exposed])
        assert seen == pytest.approx(chance, abs=3 * math.sqrt(chance * (1 - chance) / 400))


def test_wrong_trips_spread_and_are_closed_again():
    lines = [line(name, *name) for name in ("AB", "BC", "CD")]
    case = grid(dict.fromkeys("ABCD", 0), lines, [unit("G", "A", 99)])
    events = run_cascade(case, "AB", 1.5, hidden_failure=1).events
    assert story(events, "trip", "reclose") == [
        (0, "trip", "BC"),
        (0, "trip", "CD"),
        (60, "reclose", "BC"),
        (60, "reclose", "CD"),
    ]


def test_circuits_on_one_tower_fail_together_but_cables_do_not():
    lines = [line("L1", "A", "B"), line("L2", "B", "A"), line("C", "A", "B", kind="cable")]
    states = set()
    model = long_year(
        lines,
        listener=lambda model: states.add(tuple(model.state.closed.tolist())),
        tower_failures_per_year=87.6,
        tower_repair_h=25,
    )
    assert states == {(True, True, True), (False, False, True)}
    # 1,600 cycles: the share has a standard error of 0.8 * 0.2 * sqrt(2 / 1600).
    out = share_of_time(model.events, kind("failure"), kind("repair"))
    assert out == pytest.approx(25 / 125, abs=3 * 0.0057)


def test_a_substation_takes_its_lines_units_and_stores_along():
    case = two_buses().with_tables(
        common_mode=[{"id": "S", "bus": "B", "failures_per_year": 1, "repair_h": 1}],
        storage=[{"id": "E", "bus": "B", "power_mw": 50, "energy_mwh": 500}],
    )
    cascade = run_cascade(case, "substation:S", 2)
    assert cascade.unserved_by_cause_mwh["splitting"] == 300
    assert str(cascade.events[0]).startswith("Substation S fails")


def test_storms_gather_the_failures_and_keep_their_yearly_number():
    lines = [line(n, "A", "B", failures_per_year=30, repair_h=0.001) for n in "12345"]
    events = long_year(lines, storms_per_year=40, storm_h=10, storm_share=0.6).events
    failures = [event for event in events if event.kind == "failure"]
    expected = 5 * 30 * LONG_H / 8760
    # Poisson scatter, and that of the stormy time, which comes in 900 spells.
    error = math.sqrt(expected + (0.6 * expected) ** 2 * 2 / 900)
    assert len(failures) == pytest.approx(expected, abs=3 * error)
    blamed = [events[event.causes[0]].kind == "storm" for event in failures if event.causes]
    assert sum(blamed) / len(failures) == pytest.approx(0.6, abs=0.045)
    stormy = share_of_time(events, kind("storm"), kind("storm_end"))
    assert stormy == pytest.approx(400 / 8760, rel=3 * math.sqrt(2 / 900))


def test_a_storm_slows_repairs():
    case = grid(
        {"A": 0, "B": 0},
        [line("L", "A", "B", failures_per_year=50, repair_h=3)],
        [],
        profile=np.ones(2000),
    )
    # Stormy throughout, at the usual rate of failures: only the repairs differ.
    endless = {"storm_h": 1e9, "storms_per_year": 0.999999 * 8760 / 1e9, "storm_share": 0.999999}
    calm, stormy = (year_of(case, **HELD, **s).events for s in ({}, endless))
    lengths = [
        np.diff([e.time_h for e in events if e.component == "L"][:2]) for events in (calm, stormy)
    ]
    assert lengths[1] == pytest.approx(4 * lengths[0])


@pytest.mark.parametrize(("crews", "both_out"), [(1, 2 * 0.25 / (1 + 1 + 2 * 0.25)), (2, 1 / 9)])
def test_crews_are_a_queue(crews, both_out):
    # Two machines, failing at half the rate of their repair.
    lines = [line(name, "A", "B", failures_per_year=87.6, repair_h=50) for name in "12"]
    events = long_year(lines, repair_crews=crews).events
    share = share_of_time(events, kind("failure"), kind("repair"), at_least=2)
    assert share == pytest.approx(both_out, abs=0.025)


@pytest.mark.parametrize(
    "mechanism",
    [
        {"hidden_failure": 0.5},
        {"tower_failures_per_year": 5},
        {"substation_failures_per_year": 0.5},
        {"missed_alarm": 0.5, "response_spread": 1},
        {"maintenance": "typical"},
    ],
)
def test_a_mechanism_leaves_the_other_random_histories_alone(mechanism):
    def faults(**settings):
        model = GridModel("rts24", 2, **settings)
        model.run_to(3000)
        own = (e for e in model.events if e.component_type in ("line", "generator"))
        return [(e.time_h, e.component) for e in own if e.kind == "failure"]

    assert faults(**mechanism) == faults()
