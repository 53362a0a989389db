"""A study keeps the rules with which it began."""

import shutil
from pathlib import Path

from gridfall import load_study, run_study
from gridfall.studies.results.replay import model_of_year


def test_a_released_study_keeps_its_solver_and_its_ties(tmp_path):
    stored = load_study(shutil.copy(Path(__file__).with_name("data") / "format-2.sqlite", tmp_path))
    new = run_study("rts24", 1, workers=1)
    models = [model_of_year(study, 1) for study in (stored, new)]
    assert [model.state.status["simplex_rows"] for model in models] == [24, 200]
    assert [model.parameters.ties for model in models] == ["rows", "ids"]
