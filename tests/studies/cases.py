"""A grid whose years take milliseconds, and have blackouts of every cause."""

import pytest

from gridfall import GridModel
from gridfall.cli import main
from tests.grids import grid, line, unit

PROFILE = (0.7, 0.8, 1.0, 0.9) * 6


def frail(town="B", rating_mw=100):
    outages = {"failures_per_year": 150, "repair_h": 2}
    return grid(
        {"A": 20, town: 170},
        [line(name, "A", town, rating_mw, **outages) for name in ("L1", "L2")],
        [unit("GA", "A", 300, mttf_h=100, mttr_h=3), unit("GB", town, 40, 2, mttf_h=50, mttr_h=3)],
        {town: "2"},
        PROFILE,
    )


def sound():
    return grid({"A": 50}, [], [unit("G", "A", 100)])


def case_file(folder, case=None):
    path = folder / "case.json"
    path.write_text((case or frail()).to_json(), encoding="utf-8")
    return path


def call(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code, *capsys.readouterr()


def break_year(monkeypatch, year):
    run_to = GridModel.run_to

    def failing(model, time_h):
        run_to(model, time_h)
        if model.year == year:
            raise ZeroDivisionError("planted")

    monkeypatch.setattr(GridModel, "run_to", failing)
