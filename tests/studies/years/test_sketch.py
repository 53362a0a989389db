"""A sketch must meet the very failures that the model meets, or it points at the wrong years."""

import math

import numpy as np
import pytest

from gridfall import GridModel
from gridfall.studies.years.rare.sketch import Sketcher
from tests.grids import grid, line, random_grid, random_settings, seeded, trip_at, unit


def sketcher_of(model, suspects=None):
    return Sketcher(model.case, model.parameters, model.run_seed, suspects)


@seeded(25)
def test_outages_are_those_of_the_model(seed):
    failing = {"line_failures": seed % 5 != 0, "generator_failures": seed % 7 != 0}
    model = GridModel(random_grid(seed), seed, year=3, line_limits=False, **failing)
    model.run_model()
    expected = []
    for index, agent in enumerate([*model.lines, *model.generators]):
        times_h = [
            event.time_h
            for event in model.events
            if event.kind in ("failure", "repair")
            and (event.component_type, event.component) == (agent.component_type, agent.name)
        ]
        spans = zip(times_h[::2], [*times_h[1::2], 48], strict=False)
        expected += [[index, math.floor(start_h), math.ceil(end_h)] for start_h, end_h in spans]
    assert sketcher_of(model).outages(3).tolist() == expected


@seeded(25)
def test_a_sketch_does_not_depend_on_those_before_it(seed):
    model = GridModel(random_grid(seed), seed, **random_settings(seed))
    used = sketcher_of(model)
    sketches = [used.sketch(year) for year in range(1, 5)]
    assert sketches[-1] == sketcher_of(model).sketch(4)
    assert np.isfinite(sketches).all()
    assert np.min(sketches) >= 0


def test_a_shortfall_is_sketched_to_the_hour():
    units = [unit("firm", "A", 70), unit("frail", "A", 50, mttf_h=60, mttr_h=20)]
    model = GridModel(grid({"A": 100}, [], units, profile=[1.0] * 500), 1, load_noise=0)
    model.run_model()
    sketch = sketcher_of(model).sketch(1)
    assert model.lolf > 3
    assert sketch.blackouts == pytest.approx(model.lolf, abs=1)
    assert sketch.lost_mwh == pytest.approx(model.eens_mwh, abs=60 * model.lolf)


@pytest.mark.parametrize(
    ("settings", "lost_mw", "at_risk_mw"),
    [(trip_at(1.4), 150, 150), (trip_at(1.6), 0, 150), ({"line_limits": False}, 0, 0)],
)
def test_the_twin_of_a_lost_line_trips_or_is_at_risk(settings, lost_mw, at_risk_mw):
    frail = {"failures_per_year": 100, "repair_h": 10}
    lines = [line("L1", "A", "B", **frail), line("L2", "A", "B")]
    case = grid({"A": 0, "B": 150}, lines, [unit("G", "A", 300)], profile=[1.0] * 500)
    model = GridModel(case, 1, **settings)
    sketcher = sketcher_of(model)
    hours_out = len({h for _, start, end in sketcher.outages(1) for h in range(start, end)})
    sketch = sketcher.sketch(1)
    assert hours_out > 10
    assert (sketch.lost_mwh, sketch.at_risk_mwh) == (lost_mw * hours_out, at_risk_mw * hours_out)
    assert sketcher.culprits.tolist() == [at_risk_mw > 0, False]


def test_a_sketch_knows_the_trip_level_that_the_year_draws():
    lines = [line("L1", "A", "B", failures_per_year=8760, repair_h=1e9), line("L2", "A", "B")]
    case = grid({"A": 0, "B": 120}, lines, [unit("G", "A", 300)], profile=[1.0])
    models = [GridModel(case, 1, year, load_noise=0) for year in range(1, 21)]
    trips = [model.relays[1].trip_level < 1.2 for model in models]
    assert 0 < sum(trips) < 20
    assert [sketcher_of(models[0]).sketch(m.year).lost_mwh > 0 for m in models] == trips
