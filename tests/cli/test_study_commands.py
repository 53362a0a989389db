import csv
import html
import json
import re
import shlex
import sys
from dataclasses import replace

import pytest

from gridfall import load_study, load_sweep, run_study, run_sweep
from gridfall.studies.results.replay import model_of_year
from gridfall.studies.years.filling import Progress
from tests.studies.cases import PROFILE, break_year, call, case_file, frail, sound

FORMULA = '=SUM(1,"<script>é")'


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "sweep.sqlite"
    run_sweep(frail(FORMULA), {"stress": [1, 1.1]}, 20, seed=4, out=path, contact_min={"2": 1})
    return path


def test_run_prints_tables_or_json(capsys, tmp_path):
    run = ("run", case_file(tmp_path), "--years", 20, "--workers", 1)
    document = json.loads(call(capsys, *run, "--json")[1])
    assert document == json.loads(json.dumps(run_study(frail(), 20).to_json()))
    assert set(document["indices"]["eens_mwh"]) == {"mean", "stderr", "ci95"}
    assert set(document["eens_by_cause"]) == {"generation", "splitting", "operator"}
    assert {"size_mwh", "per_year"} <= set(document["exceedance"][0])
    printed = call(capsys, *run, "--all")[1]
    assert all(row in printed for row in ("splitting", "zone 2", "bus B", "Return period"))


@pytest.mark.parametrize("columns", [80, 160])
def test_run_fits_one_screen_and_warns_first(capfd, tmp_path, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setattr("sys.stderr", sys.stdout)
    notes = tuple(f"Assumed thing {n}, which takes many words{' and more' * 9}." for n in range(20))
    run = ("run", case_file(tmp_path, replace(frail(), notes=notes)), "--years", 2, "--workers", 1)
    printed = call(capfd, *run)[1]
    assert sum(len(text) // (columns + 1) + 1 for text in printed.splitlines()) <= 35
    assert printed.index("not to be trusted") < printed.index("loses load") < printed.index("EENS,")
    shown = printed.count("Assumed thing")
    assert 0 < shown < 20 and f"{20 - shown} more notes" in printed
    everything = call(capfd, *run, "--all")[1]
    assert everything.count("Assumed thing") == 20
    assert not re.search(r"\s0(\.0+)? to |_mwh", printed + everything)


def test_a_narrow_terminal_gets_one_screen_of_whole_words(capsys, tmp_path, monkeypatch):
    """There the table folds its cells, and the terminal would break a note within a word."""
    notes = tuple(f"Assumed thing {n}{' and more' * 9 * (n == 0)}." for n in range(30))
    run = ("run", case_file(tmp_path, replace(frail(), notes=notes)), "--years", 2, "--workers", 1)
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setattr("rich.console.Console.is_terminal", False)  # no colours and no bar
    monkeypatch.setattr("sys.stderr", sys.stdout)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    lines = call(capsys, *run)[1].splitlines()
    assert 30 < sum(len(line) // 61 + 1 for line in lines) <= 33
    noted = [line for line in lines if "and more" in line]
    assert len(noted) == 2 and max(map(len, noted)) < 60


def test_no_blackout_prints_a_bound(capsys, tmp_path):
    _, printed, _ = call(capsys, "run", case_file(tmp_path, sound()), "--years", 30, "--workers", 1)
    assert "below 0.1" in printed and "0 ± 0" not in printed


def test_sweep_tells_which_differences_are_significant(capsys, tmp_path):
    sweep = ("sweep", case_file(tmp_path), "--years", 25, "--workers", 1)
    sweep += ("--vary", "stress=1,1.1", "--vary", "relay_lag_min = 5, 9")
    rows = [row for row in call(capsys, *sweep)[1].splitlines() if "EENS MWh/yr" in row][1:]
    assert ["not significant" in row for row in rows] == [True, False, False]
    points = json.loads(call(capsys, *sweep, "--json")[1])["points"]
    assert points[2]["parameters"] == {"stress": 1.1, "relay_lag_min": 5}
    means = [point["indices"]["eens_mwh"]["mean"] for point in points]
    assert points[2]["difference"]["eens_mwh"]["mean"] == pytest.approx(means[2] - means[0])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sweep rts24 --vary stress", "KEY=V1,V2"),
        ("sweep rts24 --vary stress=1 --vary stress=2", "twice"),
        ("sweep rts24 --vary stress=1,2 --set stress=3", "both"),
        ("run rts24 --scheduler ' '", "address"),
        ("report missing.sqlite", "no file"),
        ("report FILE --out FILE", "would replace"),
        ("report FILE --figures jpg", "figure format"),
        ("replay FILE --point 3", "from 1 to 2"),
        ("replay FILE --blackout 0", "no blackout 0"),
        ("replay FILE --set stress=2", "its own case"),
    ],
)
def test_bad_input(capsys, stored, words, message):
    code, printed, errors = call(
        capsys, *(stored if w == "FILE" else w for w in shlex.split(words))
    )
    assert (code, printed) == (2, "") and message in errors


def test_a_failed_year_is_named_kept_on_record_and_replayed(capsys, tmp_path, monkeypatch):
    out = tmp_path / "study.sqlite"
    run = ("run", case_file(tmp_path), "--years", 20, "--seed", 4, "--set", "stress=1.1")
    run += ("--workers", 1, "--out", out)
    with monkeypatch.context() as patch:
        break_year(patch, 12)
        code, printed, errors = call(capsys, *run)
        assert (code, printed) == (1, "") and "Year 12 of seed 4 failed" in errors
        assert load_study(out).years == 11
        assert any("Year 12 of seed 4 failed" in note for note in load_study(out).notes)
        replay = shlex.split(errors.partition("To replay it: gridfall")[2])
        code, printed, errors = call(capsys, *replay)
        assert code == 1 and "last events" in printed and "ZeroDivisionError: planted" in errors
    assert call(capsys, *run)[0] == 0
    assert not any("failed" in note for note in load_study(out).notes)
    year = json.loads(call(capsys, *replay, "--json")[1])
    assert year["eens_mwh"] == load_study(out).yearly["eens_mwh"][11]


def test_progress_shows_the_time_left_and_the_estimate(capsys, monkeypatch):
    from gridfall.cli import _progress
    from gridfall.estimates import Estimate

    now_s = [0.0]
    monkeypatch.setattr(_progress.time, "monotonic", lambda: now_s[0])
    with _progress.study_progress("grid") as show:
        for now_s[0], done in ((1, 500), (10, 510), (70, 570)):
            show(Progress(done, 1000, [(Estimate.normal(84, 34), 9)], None))
    assert capsys.readouterr().err == "grid: 570/1,000 years, 0:07:10 left, EENS 84 ± 34 MWh/yr\n"
    with _progress.study_progress("grid") as show:
        now_s[0] += 70
        show(Progress(34, 200, [(Estimate.normal(84, 34), 9)] * 5, None))
    assert "34/200 years of 5 points" in capsys.readouterr().err


def test_replay_tells_the_stored_blackout(capsys, stored):
    blackout = load_study(stored, 2).blackout(3)
    replay = ("replay", stored, "--point", 2)
    document = json.loads(call(capsys, *replay, "--blackout", 3, "--json")[1])
    assert document["chain"] == blackout.to_json()["chain"]
    printed = call(capsys, *replay, "--blackout", 3)[1]
    assert f"Unserved: {blackout.size_mwh:,.1f} MWh" in printed and "is unserved" in printed
    assert f"{blackout.size_mwh:,.1f}" in call(capsys, *replay, "--list")[1].splitlines()[6]


def test_standby_takes_its_mains_from_a_bus(capsys, stored):
    standby = ("standby", "--ups-mtbf-h", 1000, "--ups-repair-h", 10, "--study", stored)
    document = json.loads(call(capsys, *standby, "--bus", FORMULA, "--point", 2, "--json")[1])
    bus = load_study(stored, 2).by_bus.set_index("bus").loc[FORMULA]
    cycle_h, outage_h = len(PROFILE) / bus["lolf"], bus["lole_h"] / bus["lolf"]
    assert document["exact_mtbf_h"] == pytest.approx(1010 * cycle_h / (10 + outage_h))
    assert "Did you mean 'A'" in call(capsys, *standby, "--bus", "a")[2]
    assert "together" in call(capsys, *standby)[2]
    assert "together" in call(capsys, *standby, "--bus", "A", "--mains-mtbf-h", 5)[2]


def test_a_table_can_vary_and_the_file_keeps_it(capsys, tmp_path):
    table, out = tmp_path / "Stores.csv", tmp_path / "sweep.sqlite"
    table.write_text("id,bus,power_mw,energy_mwh\nS,B,50,200\n")
    sweep = ("sweep", case_file(tmp_path), "--vary", f"storage=,{table}", "--out", out)
    points = json.loads(call(capsys, *sweep, "--years", 15, "--workers", 1, "--json")[1])["points"]
    assert points[0]["tallies"] == {} and points[1]["tallies"]["storage_mwh"]["mean"] > 0
    table.unlink()
    assert "equals what is stored" in call(capsys, "replay", out, "--point", 2)[1]
    models = [model_of_year(load_study(out, 2), year + 1) for year in range(15)]
    given_mwh = [model.run_model() or model.result().tallies["storage_mwh"] for model in models]
    assert points[1]["tallies"]["storage_mwh"]["mean"] == pytest.approx(sum(given_mwh) / 15)


def test_export_keeps_names_as_text_and_numbers_as_numbers(capsys, stored, tmp_path):
    def rows(name):
        with open(tmp_path / f"{name}.csv", encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    assert call(capsys, "export", stored, "--out", tmp_path)[0] == 0
    assert {row["bus"] for row in rows("by_bus")} == {"A", f"'{FORMULA}"}
    assert (tmp_path / "by_bus.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    study = load_study(stored, 2)
    assert [float(row["eens_mwh"]) for row in rows("years")][20:] == list(study.yearly["eens_mwh"])
    assert not any(row["low"].startswith("'") for row in rows("differences"))
    worst = [row for row in rows("events") if (row["point"], row["blackout"]) == ("2", "1")]
    assert [row["kind"] for row in worst] == [event.kind for event in study.blackout(1).chain]
    assert "--force" in call(capsys, "export", stored, "--out", tmp_path)[2]
    assert call(capsys, "export", stored, "--out", tmp_path, "--force")[0] == 0


@pytest.mark.slow
def test_the_report_stands_alone_and_its_commands_reproduce_it(capsys, stored, monkeypatch):
    monkeypatch.chdir(stored.parent)
    assert call(capsys, "report", stored.name, "--figures", "svg")[0] == 0
    page = stored.with_suffix(".html").read_text(encoding="utf-8")
    figures = {path.stem for path in (stored.parent / "sweep-figures").iterdir()}
    assert {"eens", "frequency-size", "causes", "map", "convergence"} <= figures
    assert page.count("<svg") == len(figures)
    assert "<script" not in page and html.escape(FORMULA) in page
    assert not re.findall(r'(?:src|href)="(?!#|data:)', page)
    sweep = load_sweep(stored)
    assert str(sweep.point(2).indices["eens_mwh"]) in page
    assert html.escape(str(sweep.point(2).blackout(1).chain[0])) in page
    export, again = html.unescape(re.findall("<code>(.*?)</code>", page, re.S)[-1]).splitlines()
    assert call(capsys, *shlex.split(export)[1:])[0] == 0
    document = json.loads(call(capsys, *shlex.split(again)[1:], "--workers", 1, "--json")[1])
    assert document == json.loads(json.dumps(sweep.to_json()))


@pytest.mark.parametrize(("case", "years"), [(sound, 3), (frail, 1)])
def test_a_report_with_next_to_nothing_in_it(capsys, tmp_path, case, years):
    run_study(case(), years, out=tmp_path / "study.sqlite", stress=1.9)
    assert call(capsys, "report", tmp_path / "study.sqlite")[0] == 0
    text = re.sub("<svg.*?</svg>", "", (tmp_path / "study.html").read_text("utf-8"), flags=re.S)
    assert "seen" in text and not re.search(r"\b(nan|inf)\b", text)
