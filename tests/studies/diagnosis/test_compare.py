"""Cases and projects side by side."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from gridfall import InputError, compare_cases, load_case, run_advice, run_study, write_report
from gridfall.estimates import Estimate
from gridfall.studies.diagnosis.advise import _winners
from gridfall.studies.diagnosis.candidate_table import read_candidates
from gridfall.studies.diagnosis.candidates import Candidate
from gridfall.studies.diagnosis.verdicts import Trial
from tests.grids import HELD, grid, line, unit
from tests.studies.cases import call, case_file, frail
from tests.studies.operation.plans import north_and_south

LOAN = {"investment": 1e6, "lifetime_years": 20, "discount_rate": "5%"}


def changed(case, *rows):
    (candidate,) = read_candidates(list(rows))
    return candidate.completed(case).applied_to(case)


def test_the_difference_is_that_of_two_runs_whatever_the_order_of_rows():
    strong = frail(rating_mw=200)
    shuffled = replace(strong, branches=strong.branches[::-1].reset_index(drop=True))
    comparison = compare_cases({"weak": frail(), "strong": shuffled}, 12)
    weak_mwh, strong_mwh = (run_study(case, 12).yearly["eens_mwh"] for case in (frail(), strong))
    change = comparison.differences["strong"]["eens_mwh"]
    assert change.mean == pytest.approx((strong_mwh - weak_mwh).mean())
    assert change.stderr == pytest.approx((strong_mwh - weak_mwh).sem())
    assert f"from {weak_mwh.mean():.3g} to {strong_mwh.mean():.3g} MWh" in comparison.answer[0]
    assert comparison.summaries()[-1].rows == [
        ("strong", "changes rating_mw of 2 branches (L1, L2)")
    ]


def test_cases_whose_ids_do_not_match_are_doubted():
    renamed = replace(frail(), branches=frail().branches.assign(id=["X", "Y"]))
    assert "fewer than half of its branches" in compare_cases([frail(), renamed], 2).warnings[0]


@pytest.mark.slow
def test_the_command_stores_resumes_and_reports(capsys, tmp_path):
    (tmp_path / "new").mkdir()
    cases = case_file(tmp_path), case_file(tmp_path / "new", frail(rating_mw=200))
    out = tmp_path / "both.sqlite"
    command = ("compare", *cases, "--workers", 1, "--out", out, "--json")
    call(capsys, *command, "--years", 4)
    resumed = json.loads(call(capsys, "resume", out, "--years", 8, "--workers", 1, "--json")[1])
    assert resumed == json.loads(call(capsys, *command[:5], "--years", 8, "--json")[1])
    base, other = (point["indices"]["eens_mwh"]["mean"] for point in resumed["points"])
    assert resumed["differences"][0]["eens_mwh"]["mean"] == pytest.approx(other - base)
    first_page = write_report(out)[0].read_text("utf-8").partition("<nav>")[0]
    assert "How does the reliability change" in first_page and first_page.count("<figure>") == 1
    assert call(capsys, "replay", out, "--point", 2)[0] == 0
    assert call(capsys, "compare", cases[0])[0] == 2


@pytest.mark.parametrize(
    ("profile", "lost_mwh"), [("", 24 * 10), ("zone", 12 * 10), ("own.csv", 60)]
)
def test_a_new_load_is_flat_or_follows_a_profile(tmp_path, profile, lost_mwh):
    """With 60 MW more, a 50 MW unit lacks 10 MW whenever the new load is at its peak."""
    (tmp_path / "own.csv").write_text("factor\n" + "1\n" * 6 + "0.5\n" * 18)
    (tmp_path / "new.csv").write_text(f"measure,at,mw,profile\nload,A,60,{profile}\n")
    case = grid({"A": 1e-9}, [], [unit("G", "A", 50)], profile=[1, 0.5] * 12)
    comparison = compare_cases(case, 1, candidates=tmp_path / "new.csv", **HELD)
    assert comparison.points[1].indices["eens_mwh"].mean == pytest.approx(lost_mwh, abs=1e-3)


def test_a_new_line_gets_typical_figures_and_a_retired_unit_keeps_its_id():
    case = load_case("rts24")
    new = changed(case, {"measure": "line", "at": 14, "to": 16, "mw": 400, "length_km": 100})
    added = new.branches.iloc[-1]
    assert added["x_pu"] == pytest.approx(35 / 529)  # 0.35 ohm/km at 230 kV
    assert added["failures_per_year"] == pytest.approx(0.29 + 0.21)
    retired = changed(case, {"measure": "retire", "at": "18_1"}).generators
    assert list(retired["id"][~retired["in_service"]]) == ["18_1"]


def test_a_package_pays_by_the_operation_that_it_saves(tmp_path):
    """A fourth line lets the 10 MW that S gives at 50 come from N at 10, for 24 h."""
    rows = [
        {"name": "Line", "measure": "double", "at": "L1", **LOAN},
        {"name": "Line", "measure": "uprate", "at": "L1+", "cost_per_year": 100},
    ]
    settings = {"dispatch": "hourly", "plan_level": 1, "voll": 1, "candidates": rows, **HELD}
    net = 24 * 10 * 40 - 80_242.59 - 100  # the annuity of 5% over 20 years, from a table
    (trial,) = run_advice(north_and_south(), 2, **settings).trials
    assert (trial.operation_saved.mean, trial.net_benefit.mean) == pytest.approx(
        (9600, net), abs=0.1
    )
    out = tmp_path / "line.sqlite"
    assert compare_cases(north_and_south(), 2, out=out, **settings).net_benefits[
        "Line"
    ].mean == pytest.approx(net)
    rows[1]["cost_per_year"] = 0
    again = compare_cases(north_and_south(), 2, out=out, **settings)
    assert (
        again.net_benefits["Line"].mean == pytest.approx(net + 100) and len(again.sweep.runs) == 1
    )


def test_no_interval_is_printed_that_says_nothing():
    rows = [
        {"name": "Unit", "measure": "unit", "at": "B", "mw": 100, "cost_per_year": 174_800},
        {"name": "Same", "measure": "set", "settings": "stress=1", "cost_per_year": 174_800},
    ]
    sides, money, _ = compare_cases(frail(), 2, candidates=rows, voll=1e6).summaries()
    assert [row[4] for row in sides.rows] == ["", "needs more years", "no year differs"]
    assert [row[-1] for row in money.rows] == ["needs more years", "alike in all years"]


def test_other_candidates_come_on_top_of_the_given_one():
    rows = [
        {"name": "Works", "measure": "load", "at": "A", "mw": 20},
        {"name": "Unit", "measure": "unit", "at": "A", "mw": 30, "cost_per_year": 40},
    ]
    case = grid({"A": 40, "B": 0}, [line("L", "A", "B")], [unit("G", "A", 50)], {"B": "2"})
    options = {"candidates": rows, "given": "works", "voll": 1, "study_area": "1"}
    comparison = compare_cases(case, 2, **options, **HELD)
    assert [round(each.indices["eens_mwh"].mean) for each in comparison.points] == [0, 240, 0]
    assert comparison.net_benefits["+ Unit"].mean == pytest.approx(240 - 40)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"measure": "line", "at": "A", "to": "B", "mw": 9}, "Give x_pu"),
        ({"measure": "line", "at": "A", "to": "A", "mw": 9, "x_pu": 1}, "two different buses"),
        ({"measure": "double", "at": "L1", "investment": 5}, "lifetime_years and discount_rate"),
        ({"measure": "double", "at": "L1", **LOAN, "discount_rate": 5}, "Write 5% or 0.05"),
        ({"measure": "retire", "at": "GC"}, "GC"),
        ({"measure": "load", "at": "A", "mw": 5, "profile": "no.csv"}, "no.csv"),
    ],
)
def test_a_bad_candidate_is_refused_with_its_row(row, words):
    with pytest.raises(InputError, match=rf"(?s)row \d.*{re.escape(words)}"):
        compare_cases(frail(), 2, candidates=[row])


def test_a_measure_that_seems_sure_to_pay_is_tried_again_if_the_winner_fails():
    def trial(mean, low, fresh):
        gain = Estimate(mean, 1.0, (low, 2 * mean - low))
        return Trial(Candidate("set"), gain, gain, gain if fresh else None, net_benefit=gain)

    assert _winners([trial(90, -40, True), trial(50, 13, False), trial(40, -1, False)], 1) == [1]
    assert _winners([trial(90, 40, True), trial(50, 13, False)], 1) == []


def test_check_counts_the_plants_in_the_reserve(capsys, tmp_path):
    case = grid({"A": 100}, [], [unit("G", "A", 90)], profile=[1, 0.8, 0.5] * 8).with_tables(
        plants=[{"id": "W", "bus": "A", "pmax_mw": 50}],
        plant_series=[{"W": mw} for mw in np.tile([40, 5, 0], 8)],
    )
    printed = call(capsys, "check", case_file(tmp_path, case))[1]
    assert "15 MW (19% of the load) in the tightest hour, 1," in printed and "lacks" not in printed
