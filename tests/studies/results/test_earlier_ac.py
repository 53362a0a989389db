"""Studies that began before there was voltage regulation keep their rules and their case."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gridfall import load_case, load_study, run_study
from gridfall.networks.case.before_controls import without_controls
from gridfall.networks.preparation.ac_ratings import rated_for_ac
from gridfall.studies.results.replay import replay_blackout

STORED = Path(__file__).with_name("data") / "format-2-ac.sqlite"


def test_an_ac_study_of_the_second_release_replays_and_goes_on_unregulated(tmp_path):
    """The file stays as that release wrote it. With regulation, its worst year would differ."""
    study = load_study(path := shutil.copy(STORED, tmp_path))
    assert replay_blackout(study).blackout.size_mwh == pytest.approx(76.970358)
    longer = run_study("rts24", 3, out=path, load_flow="ac", workers=1)
    assert longer.years == 3 and any("keeps regulation=false" in note for note in longer.notes)


def test_a_case_is_known_again_without_what_the_readers_now_add():
    case = load_case("case14")
    stored = replace(case, branches=case.branches.assign(assumed_rating_mw=np.nan))
    assert case.fingerprint != stored.fingerprint == without_controls(case, stored).fingerprint


def test_a_case_is_known_again_without_the_ratings_that_ac_now_raises():
    case = load_case("case57")
    stored = replace(case, branches=case.branches.assign(assumed_rating_mw=np.nan))
    raised = rated_for_ac(case)
    assert (raised.branches["rating_mw"] > case.branches["rating_mw"]).any()
    assert without_controls(raised, stored).fingerprint == stored.fingerprint
    doubled_mw = case.branches["rating_mw"].mask(case.branches["id"] == "1", lambda mw: 2 * mw)
    edited = rated_for_ac(replace(case, branches=case.branches.assign(rating_mw=doubled_mw)))
    assert without_controls(edited, stored).fingerprint != stored.fingerprint
