"""A study keeps the rules with which it began."""

import shutil
from pathlib import Path

from gridfall import load_study, run_study
from gridfall.studies.results.replay import model_of_year


def test_a_released_study_leaves_large_programmes_to_highs_and_a_new_one_does_not(tmp_path):
    stored = load_study(shutil.copy(Path(__file__).with_name("data") / "format-2.sqlite", tmp_path))
    new = run_study("rts24", 1, workers=1)
    rows = [model_of_year(study, 1).state.status["simplex_rows"] for study in (stored, new)]
    assert rows == [24, 200]
