"""Samples of one event: their figures by hand, and their life as a stored study."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridfall import InputError, load_case, load_event, run_event, run_study
from gridfall.networks.formats.folder import write_folder
from tests.storms import BRITTLE, ONLY_WEATHER, gale_file, series_file, star
from tests.studies.cases import call

SPOKES = {"A": (5, 3), "B": (60, 2), "C": (40, 1)}


@pytest.fixture
def by_hand(tmp_path):
    """The lines fall at 0.8 h. C is repaired at 5.6 h, B at 7.6 h and A at 9.6 h."""
    return {"weather": gale_file(tmp_path), "tower_repair_h": 2, **BRITTLE, **ONLY_WEATHER}


def test_the_figures_the_curve_and_the_hardening_by_hand(by_hand):
    event = run_event(star(SPOKES), 2, workers=1, **by_hand)
    means = {name: estimate.mean for name, estimate in event.figures.items()}
    minute = 1 / 60  # in which load is picked up
    assert means == pytest.approx(
        {
            "unserved_mwh": 40 * 4.8 + 60 * 6.8 + 5 * 8.8 + 105 * minute,
            "peak_unserved_mw": 105,
            "lines_failed": 3,
            "towers_fallen": 6,
            "back_90_h": 8,
            "back_all_h": 9.6 + minute,
            "repaired_h": 9.6,
        },
        rel=0.003,
    )
    assert event.curve["unserved_mw"][[0, 3, 6, 8]].tolist() == pytest.approx([21, 105, 65, 5])
    assert event.curve["lines_down"].tolist() == [3, 3, 3, 3, 3, 2, 2, 1, 1, 0]
    assert event.curve["unserved_mw"].sum() == pytest.approx(means["unserved_mwh"])
    assert event.hardening["lines"].tolist() == ["LB", "LC", "LA"]
    # At the full hours, LB is down seven times, LC five times and LA nine times.
    assert event.hardening["saved_mwh"].tolist() == pytest.approx([7 * 60, 5 * 40, 9 * 5])


def test_an_event_at_the_years_end_goes_on_into_its_start(by_hand):
    case = star(SPOKES, hours=8736)
    late, early = (run_event(case, 1, weather_start_h=h, **by_hand) for h in (8734, 0))
    assert late.figures["unserved_mwh"].mean == pytest.approx(early.figures["unserved_mwh"].mean)


def test_an_event_that_is_cut_short_says_so(by_hand):
    event = run_event(star(SPOKES), 1, event_days=1, **by_hand | {"tower_repair_h": 100})
    assert any("not all was back" in note for note in event.notes)


def test_an_event_needs_weather():
    with pytest.raises(InputError, match="needs weather"):
        run_event("rbts", 1)


@pytest.mark.slow
def test_it_is_stored_resumed_swept_reported_and_replayed(capsys, tmp_path):
    write_folder(star({f"b{n}": (n + 1, 35) for n in range(6)}), folder := tmp_path / "grid")
    weather, path = series_file(tmp_path, wind_m_s=[0, 45, 0]), tmp_path / "storm.sqlite"
    event = ("event", folder, "--set", f"weather={weather}", "--set", "repair_crews=1")
    event += ("--vary", "repair_order=first_come,most_load", "--workers", 1)
    whole = json.loads(call(capsys, *event, "--samples", 6, "--json")[1])
    assert set(whole["unserved_mwh"]) == {"mean", "stderr", "ci95"}
    less = whole["points"][1]["difference"]
    assert less["lines_failed"]["mean"] == 0 and less["unserved_mwh"]["mean"] < 0

    printed = call(capsys, *event, "--samples", 2, "--out", path, "--figure", tmp_path / "c.png")[1]
    assert "Where hardening would help most" in printed and (tmp_path / "c.png").stat().st_size
    resumed = call(capsys, "resume", path, "--samples", 6, "--workers", 1, "--json")[1]
    assert json.loads(resumed) == whole

    call(capsys, "report", path, "--out", tmp_path / "report.html")
    assert "The resilience curve" in (tmp_path / "report.html").read_text("utf-8")
    status, story, _ = call(capsys, "replay", path, "--sample", 3, "--point", 2, "--json")
    stored = load_event(path).points[1].by_sample["unserved_mwh"][2]
    assert status == 0 and json.loads(story)["eens_mwh"] == pytest.approx(stored)


@pytest.mark.slow
def test_no_command_calls_a_sample_a_year(capsys, tmp_path, by_hand):
    run_event(star(SPOKES), 2, out=(path := tmp_path / "storm.sqlite"), workers=1, **by_hand)
    write_folder(star(SPOKES), folder := tmp_path / "grid")
    settings = [word for item in by_hand.items() for word in ("--set", "{}={}".format(*item))]
    for words in (
        ("resume", path, "--samples", 3, "--workers", 1),
        ("replay", path),
        ("replay", path, "--list"),
        ("replay", path, "--sample", 2),
        ("explain", path),
        ("sweep", folder, *settings, "--vary", "event_days=1,2", "--years", 2, "--workers", 1),
    ):
        status, printed, _ = call(capsys, *words)
        assert status == 0 and not re.search(r"\byears?\b|/yr", printed, re.IGNORECASE)
    call(capsys, "export", path, "--out", tmp_path / "tables")
    samples = pd.read_csv(tmp_path / "tables" / "samples.csv")
    assert samples["repaired_h"].tolist() == pytest.approx([9.6] * 3)


@pytest.mark.slow
def test_several_workers_give_the_samples_of_one():
    one, two = (run_event("rts96", 3, storm_track="typical", workers=n) for n in (1, 2))
    assert one.to_json() == two.to_json()


def test_no_point_of_an_event_is_a_whole_year(by_hand):
    with pytest.raises(InputError, match="more than 0 days"):
        run_event(star(SPOKES), 1, vary={"event_days": [5, "0.0"]}, **by_hand)


def test_a_study_from_before_rts96_had_coordinates_goes_on(tmp_path):
    case, path = load_case("rts96"), tmp_path / "study.sqlite"
    run_study(replace(case, buses=case.buses.assign(lat=np.nan, lon=np.nan)), 1, out=path)
    assert run_study("rts96", 2, out=path, workers=1).years == 2
