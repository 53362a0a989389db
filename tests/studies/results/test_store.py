import dataclasses
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pydantic import Field

from gridfall import Case, GridModel, InputError, load_study, load_sweep, run_study, run_sweep
from gridfall.agents import Generator
from gridfall.model.parameters import Parameters
from gridfall.studies.results.plan import make_plan
from gridfall.studies.results.replay import ReplayMismatch, find_again, replay_blackout
from gridfall.studies.years.filling import simulate
from gridfall.studies.years.resuming import resume
from gridfall.studies.years.stopping import Goal
from tests.studies.cases import frail

FORMAT_1 = Path(__file__).parent / "data" / "format-1.sqlite"


@pytest.fixture
def out(tmp_path):
    path = tmp_path / "a study #1?.sqlite"
    run_study(frail(), 12, out=path)
    return path


def execute(path, statement, *values):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, values).fetchall()


def assert_refused(path, message, case=None, **options):
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(InputError, match=message):
        run_study(case or frail(), 20, out=path, **options)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


def test_more_years_extend_a_study_and_fewer_read_its_start(out):
    assert run_study(frail(), 20, out=out).to_json() == run_study(frail(), 20).to_json()
    before = out.read_bytes()
    assert run_study(frail(), 7, out=out).to_json() == run_study(frail(), 7).to_json()
    assert out.read_bytes() == before and list(out.parent.iterdir()) == [out]
    assert load_study(out).years == 20
    assert [run["mesa"][0] for run in load_sweep(out).runs] == ["3", "3"]


def test_another_study_is_refused(out):
    assert_refused(out, "its seed is 1, not 2", seed=2)
    assert_refused(out, "its stress is 1, not 1.2", stress=1.2)
    assert_refused(out, "its response_min.2 is unset, not 5", response_min={"2": 5})
    assert_refused(out, "its case is other data", frail(rating_mw=101))
    assert_refused(out, "its model is GridModel, not Other", model=type("Other", (GridModel,), {}))


def test_foreign_newer_and_damaged_files_are_refused(out):
    foreign, text, cut = (out.with_name(name) for name in ("foreign.db", "notes.txt", "cut.sqlite"))
    execute(foreign, "CREATE TABLE years (year)")
    text.write_text("Do not lose this.")
    cut.write_bytes(out.read_bytes()[:9000])
    execute(out, "PRAGMA user_version = 4")
    reasons = {foreign: "not a Gridfall", text: "not a Gridfall", cut: "damaged", out: "newer"}
    for path, message in reasons.items():
        assert_refused(path, message)
        with pytest.raises(InputError, match=message):
            load_study(path)


def test_years_of_a_changed_model_are_not_mixed_in(out, monkeypatch):
    monkeypatch.setattr(Generator, "time_to_repair_h", lambda self: 7.0)
    assert_refused(out, "the model has changed")


def test_a_study_from_before_a_parameter_existed_resumes_and_replays(tmp_path):
    out, plan = tmp_path / "study.sqlite", make_plan(frail(), {}, 1, GridModel, {})
    del plan.points[0].settings["review_min"]
    simulate(plan, Goal(12), out=out)
    assert run_study(frail(), 15, out=out).to_json() == run_study(frail(), 15).to_json()
    assert replay_blackout(load_study(out)).blackout == load_study(out).blackout(1)
    assert_refused(out, "its review_min is 60, not 30", review_min=30)


class WithTable(GridModel):
    """Reads the load profile from a file, into its case."""

    class parameters_class(Parameters):
        table: str = Field("", description="Load factors.", json_schema_extra={"unit": "file"})

    def __init__(self, case, table="", **options):
        if table:
            factors = [float(word) for word in Path(table).read_text().split()]
            case = Case.from_tables(case.name, case.buses, case.branches, case.generators, factors)
        super().__init__(case, table=table, **options)


def test_a_table_file_counts_by_its_content(tmp_path):
    table, out = tmp_path / "factors.txt", tmp_path / "study.sqlite"
    table.write_text("1 0.9 " * 12)
    run_study(frail(), 8, out=out, model=WithTable, table=str(table))
    moved = table.rename(tmp_path / "moved.txt")
    assert replay_blackout(load_study(out), model=WithTable).events
    with pytest.raises(InputError, match="model=WithTable"):
        replay_blackout(load_study(out))
    assert run_study(frail(), 9, out=out, model=WithTable, table=str(moved)).years == 9
    moved.write_text("1 0.8 " * 12)
    assert_refused(out, "other data", model=WithTable, table=str(moved))


def test_every_stored_blackout_replays_exactly(tmp_path):
    out = tmp_path / "sweep.sqlite"
    run_sweep(frail(), {"relay": ["threshold", "delayed"]}, 25, seed=2**70, out=out)
    for study in load_sweep(out).points:
        assert len(study.blackouts) > 5
        for number in study.blackout_table["number"]:
            replay = replay_blackout(study, number)
            assert replay.blackout == study.blackout(number)
            assert set(replay.blackout.chain) <= set(replay.events)


def test_a_replay_that_differs_says_so(out, monkeypatch):
    worst = load_study(out).blackout(1)
    for change, message in (
        ({"start_h": worst.start_h + 0.01}, "no blackout starts then"),
        ({"chain": worst.chain[1:]}, "another course"),
        ({"size_mwh": worst.size_mwh + 0.01}, "it has"),
    ):
        with pytest.raises(ReplayMismatch, match=message):
            find_again(dataclasses.replace(worst, **change), [worst])
    # Two AC solutions that both meet the solver's tolerance can differ by so much.
    assert find_again(dataclasses.replace(worst, size_mwh=worst.size_mwh * (1 + 1e-7)), [worst])
    # The first release could log a loss again when only the demand had grown.
    assert find_again(dataclasses.replace(worst, chain=worst.chain + worst.chain[-1:]), [worst])
    study = load_study(out)
    monkeypatch.setattr(study, "blackout", lambda _: dataclasses.replace(worst, size_mwh=9999.0))
    with pytest.raises(ReplayMismatch, match=r"does not match.*9,999 MWh"):
        replay_blackout(study)


def test_format_1_still_opens(tmp_path):
    """The file stays as the first release wrote it. Never write it anew."""
    path = Path(shutil.copy(FORMAT_1, tmp_path))
    sweep = load_sweep(path)
    assert (sweep.years, sweep.seed, sweep.varied) == (8, 5, ["response_min.2"])
    study = sweep.point(2)
    assert study.parameters.in_zone("response_min", "2") == 30 and study.parameters.stress == 1.1
    assert study.case.buses["load_mw"].tolist() == [20, 170]
    [(eens_mwh, count)] = execute(
        path, "SELECT avg(eens_mwh), sum(lolf) FROM years WHERE point = 2"
    )
    assert study.indices["eens_mwh"].mean == pytest.approx(eens_mwh)
    assert study.by_bus["eens_mwh"].sum() == pytest.approx(eens_mwh)
    assert len(study.blackouts) == count > 0
    assert study.blackout(1).chain[-1].kind.startswith("loss_")
    assert path.read_bytes() == FORMAT_1.read_bytes()


def test_format_2_opens_replays_and_goes_on(tmp_path):
    """The file stays as the second release wrote it. Never write it anew."""
    path = Path(shutil.copy(FORMAT_1.with_name("format-2.sqlite"), tmp_path))
    study = load_study(path)
    assert list(study.eens_by_cause) == ["generation", "splitting", "operator", "frequency"]
    assert replay_blackout(study).blackout == study.blackout(1)
    assert path.read_bytes() == FORMAT_1.with_name("format-2.sqlite").read_bytes()
    settings = {"seed": 4, "frequency": True, "stress": 1.1}
    longer = run_study(frail(), 8, out=path, **settings)
    assert longer.indices == run_study(frail(), 8, **settings).indices
    assert resume(path, 9).years == 9
