"""Schemes, phase shifters, second feeds and substations, as candidates."""

import pytest

from gridfall import InputError, run_advice
from gridfall.agents.events import Event
from gridfall.model.results import Blackout
from gridfall.studies.diagnosis.chains import Reading
from tests.grids import HELD, grid, line, trip_at, unit

FRAIL = {"failures_per_year": 400, "repair_h": 4}


def gains(case, **settings):
    trials = run_advice(case, 12, winners=1, **HELD, **settings).trials
    return {each.candidate.measure: each for each in reversed(trials)}


def triangle():
    lines = [line("AC1", "A", "C", 80, **FRAIL), line("AC2", "A", "C", 80)]
    lines += [line("AB", "A", "B", 145), line("BC", "B", "C", 145)]
    return grid({"A": 0, "B": 0, "C": 150}, lines, [unit("G", "A", 300), unit("H", "C", 20, 2)])


@pytest.mark.parametrize(("kind", "links"), [("trip", [("a", "c")]), ("open", [])])
def test_a_line_that_the_operator_opens_is_not_said_to_trip(kind, links):
    rows = [("failure", "line", "a"), ("alarm", "line", "b"), (kind, "line", "c")]
    rows += [("loss_operator", "load", "")]
    chain = tuple(Event(n, 1.0, *row, "", "", (n - 1,)[:n], None) for n, row in enumerate(rows))
    reading = Reading(Blackout(1, 1.0, 1.0, 5.0, 5.0, {"operator": 5.0}, chain, ()))
    assert [(lost.id, trips.id) for lost, trips in reading.links] == links


def test_a_phase_shifter_is_suggested_for_an_overloaded_line():
    trial = gains(triangle(), **trip_at(1.4))["shifter"]
    assert trial.candidate.at == "AC2" and trial.avoided_mwh.mean > 0.99 * trial.baseline_mwh.mean


def test_a_scheme_is_suggested_for_the_first_line_to_trip():
    trial = gains(triangle(), **trip_at(1.01))["scheme"]
    assert trial.candidate.when == "AC2 > 101%" and "shed C 22" in trial.candidate.then
    assert trial.avoided_mwh.mean > 0


def test_a_second_feed_and_a_substation_are_suggested_where_load_is_cut_off():
    case = grid({"A": 90, "B": 50}, [line("L", "A", "B", **FRAIL)], [unit("G", "A", 200)])
    assert gains(case)["second_feed"].avoided_mwh.mean > 0
    twins = [line(name, "A", "B") for name in ("L1", "L2")]
    case = grid({"A": 0, "B": 50}, twins, [unit("G", "A", 99)])
    assert gains(case, busbar_failures_per_year=900)["substation"].avoided_mwh.mean > 0


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"measure": "scheme", "when": "AC9", "then": "open AC2"}, "AC9"),
        ({"measure": "scheme", "when": "AC1"}, "needs a value under 'then'"),
        ({"measure": "shifter", "at": "AC2", "degrees": 400}, "up to 90"),
        ({"measure": "second_feed", "at": "B"}, "no load"),
        ({"measure": "substation", "at": "B"}, "no busbar or breaker fails"),
        ({"measure": "substation", "at": "B", "scheme": "star"}, "not known"),
    ],
)
def test_a_bad_candidate_is_refused(row, message):
    with pytest.raises(InputError, match=message):
        run_advice(triangle(), 2, candidates=[row])
