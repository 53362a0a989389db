"""A grid's edits, the settings of studies and the scenario on the map are three things."""

import json
import math
import tomllib

import openpyxl
import pytest

from gridfall import InputError, load_case, run_cascade
from gridfall.networks.case.attachments import how_to_use
from gridfall.visualization.dashboard.classroom.lesson import built_in_lessons, read_lessons
from gridfall.visualization.dashboard.classroom.opening import opening_for
from gridfall.visualization.dashboard.guards.wording import for_page
from gridfall.visualization.dashboard.scenario.edits import Edit
from tests.visualization.dashboard.grid_files import GRID, RATES, ZONES, write_workbook
from tests.visualization.dashboard.visitor import Visitor

pytestmark = pytest.mark.slow
ITALY = str([lesson.key for lesson in built_in_lessons()].index("7-italy-2003"))


def rating(line, mw):
    return {"do": "set", "table": "branches", "id": line, "values": {"rating_mw": mw}}


def changed(rows):
    return {row["name"]: row["value"] for row in rows}


@pytest.fixture
def visitor():
    return Visitor(opening_for("rts24", {}, ["A21", "A22"]))


def test_a_lessons_settings_reach_neither_a_study_nor_a_disturbance_of_your_own():
    visitor = Visitor(opening_for())
    assert changed(visitor.view["changed"][0])["stress"] == "1.05"
    visitor.choose(entry=ITALY)
    assert (visitor.work["case"], visitor.work["changed"]) == ("rts96", [])
    assert visitor.set_scenario(name="outages", value="SS")["changed"][0]
    assert visitor.choose(entry="outages")["changed"] == [[], []]
    visitor.choose_case(name="rts24")
    history = visitor.set_scenario(name="outages", value="A21, A22")["panes"][0]["history"]
    assert history["lost_mwh"][-1] == pytest.approx(run_cascade("rts24", "A21,A22").unserved_mwh)


def test_the_map_and_the_studies_have_settings_of_their_own_and_each_can_be_cleared(visitor):
    visitor.set_parameter(pane=0, name="stress", value="1.1")
    visitor.set_study_parameter(name="relay", value="delayed")
    visitor.choose(entry=ITALY)
    assert changed(visitor.choose_case(name="case9")["changed"][0]) == {"stress": "1.1"}
    assert changed(visitor.reloaded().work["changed"]) == {"relay": "delayed"}
    assert visitor.clear_parameter(pane=0, name="stress")["changed"] == [[], []]
    assert visitor.clear_study_parameter(name="relay")["work"]["changed"] == []
    for name, value, message in ("stress", "x", "not allowed"), ("plants", "p.csv", "cannot name"):
        with pytest.raises(InputError, match=message):
            visitor.set_study_parameter(name=name, value=value)


def test_a_table_from_the_command_line_stays_cleared_and_its_path_stays_here(tmp_path):
    (tmp_path / "s.csv").write_text("id,bus,power_mw,energy_mwh\nS,1,10,20\n")
    visitor = Visitor(opening_for("rts24", {"storage": str(tmp_path / "s.csv")}, ["A1"]))
    assert str(tmp_path) not in visitor.work["saved"]
    visitor = visitor.reloaded()
    assert changed(visitor.work["changed"]) == {"storage": "s.csv"}
    visitor.clear_study_parameter(name="storage")
    visitor = visitor.reloaded(visitor.clear_parameter(pane=0, name="storage")["address"])
    assert (visitor.work["changed"], visitor.view["changed"]) == ([], [[], []])


def test_edits_outlast_lessons_other_cases_and_a_reload_and_can_be_undone_and_redone(visitor):
    for mw in 400, 450:
        visitor.edit(edit=rating("A23", mw))
    visitor.undo()
    assert visitor.choose(entry="0")["edits"] == []
    assert "beats" not in visitor.redo() and not visitor.undo()["work"]["on_map"]
    assert visitor.choose_case(name="case9")["work"]["edits"] == []
    visitor = visitor.reloaded(restart=True)
    assert visitor.choose_case(name="rts24")["edits"] == ["Changed line A23: rating_mw=400"]
    assert len(visitor.redo()["edits"]) == 2
    visitor.undo()
    assert visitor.edit(edit=rating("A1", 9))["work"]["redo"] == ""


def test_an_edit_on_a_map_that_lacks_the_others_joins_them(visitor):
    visitor.edit(edit=rating("A23", 400))
    visitor.choose(entry="0")
    with pytest.raises(InputError, match="rating_mw"):
        visitor.edit(edit=rating("A1", -1), on_map=True)
    view = visitor.edit(edit=rating("A1", 200), on_map=True)
    assert len(view["edits"]) == 2 and "joins your other edits" in view["notice"]


def test_a_doubled_line_is_a_twin_in_every_column_and_needs_version_3(visitor, tmp_path):
    visitor.edit(edit={"do": "double", "table": "branches", "id": "A7"})
    [text] = visitor.save("save_lesson", title="T", text="", question="", answer="").values()
    (tmp_path / "t.toml").write_bytes(text)
    [lesson] = read_lessons(tmp_path / "t.toml")
    lines = lesson.scenario.case.branches.set_index("id").drop(columns="name")
    assert lines.loc["A7+"].equals(lines.loc["A7"]) and lines.loc["A7", "tap"] != 1
    assert tomllib.loads(text.decode())["version"] == 3


def test_a_lesson_file_without_hours_still_lasts_two(tmp_path):
    (tmp_path / "t.toml").write_text('title="t"\ntext=""\nquestion=""\ncase="rts24"\noutages=[]')
    assert read_lessons(tmp_path / "t.toml")[0].scenario.end_h == 2


def test_after_a_restart_the_file_is_asked_for_and_gets_its_edits_and_its_scenario(visitor):
    visitor.drop(GRID)
    visitor.edit(edit=rating("L1", 200))
    address = visitor.set_scenario(name="outages", value="L2")["address"]
    visitor = visitor.reloaded(address, restart=True).reloaded(address)
    assert visitor.view["refused"] and "its 1 edit" in visitor.work["awaited"]
    view = visitor.drop(GRID)["view"]
    assert (view["address"], view["work"]["awaited"]) == (address, "")
    assert visitor.undo()["edits"] == []


def test_a_grid_and_a_table_that_came_apart_get_their_edits_when_they_come_together(visitor):
    visitor.drop(GRID)
    visitor.drop(RATES)
    visitor.edit(edit=rating("L1", 200))
    work = visitor.reloaded(restart=True).drop(GRID | RATES)["view"]["work"]
    assert (len(work["edits"]), work["awaited"]) == (1, "")


def test_settings_from_python_and_a_lessons_endless_rating_are_kept_too():
    visitor = Visitor(opening_for("rts96", {"study_area": [1, 2]}, ["A1"]))
    visitor.workbench.room.work.edit(Edit(**rating("A2", math.inf)))
    work = visitor.reloaded().work
    assert changed(work["changed"]) == {"study_area": "1, 2"}
    assert work["edits"] == ["Changed line A2: rating_mw=inf"]


def test_a_new_tab_on_a_new_server_starts_afresh_but_a_file_finds_its_edits(visitor):
    visitor.edit(edit=rating("A1", 200))
    visitor.set_study_parameter(name="stress", value="1.2")
    visitor.drop(GRID)
    visitor.edit(edit=rating("L1", 200))
    fresh = Visitor(visitor.opening, work=visitor.work["saved"], same_tab=False)
    assert [fresh.work[key] for key in ("case", "edits", "changed")] == ["rts24", [], []]
    assert len(fresh.drop(GRID)["view"]["edits"]) == 1


def test_kept_work_that_is_damaged_or_names_a_file_is_told(visitor):
    saved = json.loads(visitor.work["saved"])
    naming = json.dumps(saved | {"settings": {"plants": "p.csv"}})
    for text, message in ("{", "cannot be read"), (naming, "cannot name a file"):
        other = Visitor(visitor.opening, work=text)
        assert message in other.offers["notice"] and other.work["changed"] == []


def test_a_link_does_not_open_another_case_of_the_same_name(visitor):
    view = visitor.drop(GRID)["view"]
    assert "from your own files" in view["link_limits"][0]
    other = Visitor(visitor.opening)
    other.drop(GRID | {"nodes.csv": GRID["nodes.csv"].replace(b"150", b"90")})
    assert "another case than your 'my grid'" in other.start(address=view["address"])["notice"]
    assert other.drop(GRID)["view"]["panes"][0]["history"] == view["panes"][0]["history"]


@pytest.mark.parametrize("with_grid", [True, False])
def test_a_side_table_goes_off_and_on_while_the_edits_stay(visitor, with_grid):
    visitor.drop(GRID)
    visitor.edit(edit=rating("L1", 200))
    roles = visitor.drop(GRID | ZONES if with_grid else ZONES)["roles"]
    edits = len(visitor.edit(edit=rating("L2", 300))["edits"])
    assert edits == (1 if with_grid else 2) and visitor.work["zones"] == ("East", "West")
    for role, zones in ("not used", ("1",)), ("zones", ("East", "West")):
        view = visitor.open_files(roles=roles | {"regions.csv": role})["view"]
        assert (view["per_zone"]["zones"], len(view["edits"])) == (zones, edits)


@pytest.mark.parametrize(
    ("name", "content", "role"),
    [
        ("rates.csv", RATES["rates.csv"], "outages"),
        ("load data.csv", b"Unit;MTTF (h);MTTR (h)\nGA;900;50\n", "outages"),
        ("a.csv", b"hour,factor\n0,1\n1,0.5\n", "profile"),
        ("b.csv", b"time,load_mw\n2020-01-01 00:00,100\n2020-01-01 01:00,90\n", "profile"),
        ("c.csv", b"id,bus,power_mw,energy_mwh\nS,B,5,9\n", "storage"),
        ("d.csv", b"id,start_week,weeks\nGA,3,1\n", "maintenance"),
        ("wind.csv", b"id,bus,pmax_mw\nW,A,50\n", "plants"),
        ("e.csv", b"id,bus,pmax_mw\nW,A,50\n", ""),
        ("weekly.csv", b"week,percent\n1,86\n", ""),
        ("f.csv", b"hour,W\n0,1\n", ""),
        ("g.csv", b"\x00\x01", ""),
    ],
)
def test_a_tables_content_gives_its_role_or_else_a_question(two_buses, name, content, role):
    answer = Visitor(opening_for(two_buses, {}, ["L1"])).drop({name: content})
    assert answer["roles"] == {name: role}
    assert ("view" in answer, "refused" in answer) == (bool(role), False)


def test_a_workbook_is_a_case_whatever_its_name_says(visitor, tmp_path):
    path = write_workbook(tmp_path / "peak load case.xlsx")
    answer = visitor.drop({path.name: path.read_bytes()} | RATES)
    assert answer["roles"] == {path.name: "case", "rates.csv": "outages"}
    assert list(visitor.workbench.room.work.grid.case.branches["failures_per_year"]) == [7, 8]
    book = openpyxl.Workbook()
    for row in ("hour", "factor"), (0, 1), (1, 0.5):
        book.active.append(row)
    book.save(path)
    assert visitor.drop({path.name: path.read_bytes()})["roles"] == {path.name: "profile"}


def test_a_grids_tables_are_known_under_any_name_and_a_missing_one_is_named(visitor):
    files = dict(zip(("1.csv", "2.csv", "3.csv"), GRID.values(), strict=True))
    assert list(visitor.drop(files)["roles"].values()) == ["buses", "branches", "generators"]
    files["2.csv"] = files["2.csv"].replace(b"A,B", b"A,X", 1)
    assert "2.csv, row 2" in str(visitor.drop(files)["refused"])
    del files["3.csv"]
    assert "no file is set as generators" in str(visitor.drop(files)["refused"])


def test_the_filter_needs_no_accents(visitor):
    visitor.drop(GRID)
    for table, count in ("buses", 1), ("branches", 2), ("generators", 1):
        assert visitor.table(table=table, wanted="zurich", first=0)["count"] == count


def test_messages_name_controls_and_not_flags(visitor):
    notes = [*load_case("italy2003").notes, *load_case("case9").notes, how_to_use("plants")]
    assert sum("--" in note for note in notes) >= 3
    assert "--" not in " ".join(map(for_page, notes))
    assert for_page("For one, add --set study_area=CH.") == (
        "For one, add study_area=CH under All settings."
    )
    assert "--" not in str([visitor.choose_case(name="case9")["notes"], visitor.findings()])
