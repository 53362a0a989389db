"""The room without a browser. The figures for two buses are worked out by hand in the manual."""

import csv
import gc
import io
import json
import weakref
from itertools import pairwise

import pytest
import solara
from hypothesis import given, settings
from hypothesis import strategies as st

from gridfall import Case, GridModel, InputError, run_cascade, run_study
from gridfall.studies.results.opening import load_study
from gridfall.visualization.dashboard import ControlRoom
from gridfall.visualization.dashboard.classroom.opening import opening_for
from gridfall.visualization.dashboard.classroom.stored import opening_of_study
from gridfall.visualization.dashboard.control_room import RoomWidget
from gridfall.visualization.dashboard.room import Room
from gridfall.visualization.dashboard.scenario import recording

RACE = {"relay": "delayed", "trip_min": 1.4, "trip_max": 1.4}


def opened(*arguments, **keywords):
    room = Room(opening_for(*arguments, **keywords))
    return room, room.start()


def lost_mwh(view):
    return [pane["history"]["lost_mwh"][-1] for pane in view["panes"]]


def test_a_recording_has_the_events_and_the_loss_of_the_cascade():
    room, view = opened("rts24", {}, ["A16", "A17"])
    cascade = run_cascade("rts24", "A16,A17")
    assert tuple(room.recordings[0].events) == cascade.events
    assert lost_mwh(view) == pytest.approx([cascade.unserved_mwh])


def test_the_trips_of_one_instant_are_shown_one_after_another():
    room, view = opened("rts24", {}, ["A16", "A17"])
    at_once = [beat for beat in view["beats"] if beat["time_h"] == 0]
    open_lines = [len(room.recordings[0].frames[b["frames"][0]].lines_out) for b in at_once]
    assert open_lines == [0, 2, 3, 4, 5]
    assert all(later["at_s"] - one["at_s"] >= 0.5 for one, later in pairwise(at_once[1:]))


def test_a_quiet_day_passes_in_seconds():
    _, view = opened("rts24", {"generator_failures": False, "line_limits": False}, year=1)
    assert view["beats"][-1]["time_h"] == 48
    assert view["beats"][-1]["at_s"] < 15


@pytest.mark.parametrize("case", ["rts24", "rts96", "case39"])
def test_any_case_opens_on_a_cascade_and_has_a_next_one(case):
    room, first = opened(case)
    assert room.recordings[0].tripped
    assert room.next_disturbance(0.0)["scenario"]["outages"] != first["scenario"]["outages"]


def test_the_race_shows_who_is_due_when(two_buses):
    room, view = opened(two_buses, RACE, ["L1"])
    [race] = room.frames(view["take"], 0, 1)[0]["races"]
    assert (race["loading"], race["trip_level"]) == pytest.approx((1.5, 1.4))
    assert 60 * race["trips_at_h"] == pytest.approx(26.4, abs=0.05)
    assert (race["phase"], 60 * race["measures_at_h"]) == ("preparing measures", 15)


def test_compare_gives_each_side_its_loss(two_buses):
    room, _ = opened(two_buses, RACE, ["L1"])
    room.set_scenario("hours", "1")
    room.choose_mode("compare")
    view = room.set_parameter(1, "response_min", "30")
    assert lost_mwh(view) == pytest.approx([20 * 45 / 60, 61.6], abs=0.05)


def test_an_order_from_the_seat_stands_beside_the_optimal_one(two_buses):
    room, _ = opened(two_buses, RACE, ["L1"])
    view = room.choose_mode("seat")
    trial = room.try_plan(view["take"], 1, {"shed:1": 60}, None)
    assert trial["yours"] == pytest.approx(
        {"loading": 0.9, "line": "L2", "raised_mw": 0, "shed_mw": 60}
    )
    assert trial["optimal_plan"] == pytest.approx(
        {"generation:0": -60, "generation:1": 40, "shed:1": 20, "optimal": 1}
    )
    effects = {lever["key"]: lever["effect"] for lever in trial["levers"]}
    assert effects == pytest.approx({"generation:0": 1, "generation:1": -1, "shed:1": -1})
    view = room.give_order({"shed:1": 60}, 0.25)
    assert lost_mwh(view) == pytest.approx([60 * 2.75, 20 * 3])
    assert view["beats"][view["beat"]]["time_h"] == 0.25


def test_acting_in_the_past_gives_up_what_was_done_later(two_buses):
    room, _ = opened(two_buses, {"line_limits": False}, ["L1"])
    assert lost_mwh(room.switch("L2", True, 1.0, False)) == pytest.approx([220])
    assert lost_mwh(room.switch("generator:GB", True, 1.5, False)) == pytest.approx([280])
    assert lost_mwh(room.switch("L1", False, 0.5, False)) == [0]
    assert [event.kind for event in room.recordings[0].events] == ["failure", "repair"]
    room.reset()
    assert [event.kind for event in room.recordings[0].events] == ["failure"]


def test_before_the_start_a_click_edits_the_disturbance(two_buses):
    room, _ = opened(two_buses, {}, ["GB"])
    assert room.switch("L1", True, 0.0, True)["scenario"]["outages"] == "GB, L1"
    assert room.switch("generator:GB", False, 0.0, True)["scenario"]["outages"] == "L1"


@pytest.mark.parametrize(
    ("request_", "arguments", "message"),
    [
        ("set_parameter", (0, "stress", "much"), "stress=much is not allowed"),
        ("set_parameter", (0, "trip_min", "3"), "above trip_max"),
        ("set_parameter", (0, "line_failures", True), "only in a year"),
        ("set_scenario", ("outages", "L3"), "Did you mean"),
        ("set_scenario", ("seed", "-1"), "whole number"),
        ("set_scenario", ("hours", "nan"), "from 0.01"),
        ("set_scenario", ("start_h", "9000"), "below 8,736"),
        ("choose_case", ("some/folder",), "Unknown case"),
        ("switch", ("L2", True, 3.0, False), "time is up"),
    ],
)
def test_a_bad_request_changes_nothing(two_buses, request_, arguments, message):
    room, _ = opened(two_buses, {}, ["L1"])
    before = room.setup
    with pytest.raises(InputError, match=message):
        getattr(room, request_)(*arguments)
    assert room.setup is before


def test_the_next_disturbance_of_a_year_is_its_next_alarm_or_loss():
    model = GridModel("rts24", 1, 2)
    model.run_model()
    trouble = next(e for e in model.events if e.kind == "alarm" or e.kind.startswith("loss_"))
    room, _ = opened("rts24", year=2)
    room.next_disturbance(0.0)
    assert room.setup.scenario.start_h == trouble.time_h
    assert str(trouble) in map(str, room.recordings[0].events)


def test_a_stored_blackout_replays_to_its_stored_loss(tmp_path):
    run_study("rts24", years=2, seed=3, stress=1.15, workers=1, out=tmp_path / "study.sqlite")
    study = load_study(tmp_path / "study.sqlite")
    last = len(study.blackout_table)
    room = Room(opening_of_study(study, last))
    assert lost_mwh(room.start()) == pytest.approx([study.blackout(last).size_mwh])
    for number in 1, 2, 3:
        view, stored = room.choose(str(number - 1)), study.blackout(number)
        assert lost_mwh(view) == pytest.approx([stored.size_mwh], rel=1e-9)
        assert str(stored.chain[-1]) in [row["text"] for row in view["panes"][0]["history"]["log"]]
        assert not view["notice"]


def test_plants_and_stores_are_on_the_map(two_buses, tmp_path):
    (tmp_path / "plants.csv").write_text("id,bus,pmax_mw\nW,A,50\n")
    (tmp_path / "storage.csv").write_text("id,bus,power_mw,energy_mwh\nS,B,30,10\n")
    tables = {name: str(tmp_path / f"{name}.csv") for name in ("plants", "storage")}
    room, view = opened(two_buses, tables, ["plant:W"])
    assert room.grid(view["take"], 0)["installed"] == [350, 70]
    parts = room.details(view["take"], 0, 1, "bus", 0)["parts"]
    assert (parts[1]["title"], parts[1]["text"]) == ("Plant W", "taken out")


def test_a_recording_that_grows_too_large_ends_early_and_says_so(monkeypatch):
    monkeypatch.setattr(recording, "MOST_FRAMES", 3)
    room, view = opened("rts24", {}, ["A16", "A17"])
    assert len(room.recordings[0].frames) == 4
    assert "ends early" in view["notice"]


def test_the_csv_log_keeps_a_name_from_running_as_a_formula():
    lines = [{"id": "=1+1", "from_bus": 1, "to_bus": 2, "x_pu": 0.1, "rating_mw": 0}]
    buses = [{"id": 1, "load_mw": 0}, {"id": 2, "load_mw": 5}]
    case = Case.from_tables("sums", buses, lines, [{"id": "G", "bus": 1, "pmax_mw": 9}])
    room, _ = opened(case, {}, ["=1+1"])
    [row] = csv.DictReader(io.StringIO(room.log_as_csv(0, 1)))
    assert (row["kind"], row["component"]) == ("failure", "'=1+1")


_REQUESTS = st.one_of(
    st.tuples(st.just("choose_mode"), st.sampled_from(["watch", "compare", "seat"])),
    st.tuples(st.just("choose"), st.sampled_from(["year", "outages", "1", "5"])),
    st.tuples(st.just("choose_case"), st.sampled_from(["case9", "rts24"])),
    st.tuples(st.just("set_parameter"), st.just(0), st.just("stress"), st.floats(0, 3)),
    st.tuples(st.just("set_parameter"), st.just(0), st.just("line_limits"), st.booleans()),
    st.tuples(st.just("set_parameter"), st.just(0), st.just("relay"), st.just("thermal")),
    st.tuples(st.just("switch"), st.just("A7"), st.booleans(), st.floats(0, 1), st.booleans()),
    st.tuples(st.just("give_order"), st.just({"shed:4": 50, "generation:0": -99}), st.floats(0, 1)),
)


@settings(max_examples=20)
@given(st.lists(_REQUESTS, min_size=1, max_size=4))
def test_any_requests_leave_a_room_that_can_be_played(requests):
    room, view = opened("rts24", {}, ["A21", "A22"])
    for name, *arguments in requests:
        try:
            view = getattr(room, name)(*arguments)
        except InputError:
            continue
    take, last = view["take"], view["beats"][-1]["frames"][0]
    details = [room.details(take, 0, last, kind, 0) for kind in ("line", "bus")]
    trial = room.try_plan(take, last, {}, 0) if view["mode"] == "seat" else None
    json.dumps([view, room.frames(take, 0, last), details, trial], allow_nan=False)
    assert last == len(room.recordings[0].frames) - 1
    for one, later in pairwise(view["beats"]):
        assert later["at_s"] > one["at_s"] and later["time_h"] >= one["time_h"]


def test_each_control_room_has_a_model_of_its_own_that_goes_with_it(two_buses):
    element, models = ControlRoom(two_buses, "L1", stress=0.5), []
    contexts = [solara.render(element, handle_error=False)[1] for _ in range(2)]
    for context in contexts:
        room = context.find(RoomWidget).widget.workbench.room
        assert room.start()["panes"][0]["settings"]["stress"] == 0.5
        models.append(weakref.ref(room.recordings[0].model))
    contexts.pop().close()
    del context, room
    gc.collect()
    assert [model() is None for model in models] == [False, True]
