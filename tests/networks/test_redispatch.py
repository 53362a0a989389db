"""The operator's programme, against one written out in full on PYPOWER's sensitivities."""

import numpy as np
import pytest
from pypower.makePTDF import makePTDF
from scipy.optimize import linprog

from gridfall import GridModel
from gridfall.networks.operation.remedies import simplex
from gridfall.networks.operation.remedies.redispatch import (
    STAYING_ABOVE,
    best_measures,
)
from gridfall.networks.physics.load_rows import CURTAILING, SHEDDING
from tests.grids import random_grid, seeded


def least_cost(model, target):
    state, ppc = model.state, model.case.ppc
    units, loads = state.units, state.loads[state.loads["customer"]]
    rated = np.isfinite(state.lines["rating"])
    ptdf = makePTDF(100.0, ppc["bus"], ppc["branch"], 0)[rated]
    sign = np.r_[np.ones(len(units)), -np.ones(len(units)), np.sign(loads["served"])]
    effect = ptdf[:, np.r_[units["bus"], units["bus"], loads["bus"]]] * sign
    upper = np.r_[units["capacity"] - units["output"], units["output"], abs(loads["served"])]
    cost = np.r_[np.ones(2 * len(units)), np.where(loads["served"] > 0, SHEDDING, CURTAILING)]
    limit, flow, slack = (
        target * state.lines["rating"][rated],
        state.flow_mw[rated],
        np.eye(len(ptdf)),
    )
    return linprog(
        np.r_[cost, np.full(len(ptdf), STAYING_ABOVE)],
        np.block([[effect, -slack], [-effect, -slack]]),
        np.r_[limit - flow, limit + flow],
        [np.r_[sign, np.zeros(len(ptdf))]],
        [0],
        [(0, max(most, 0)) for most in upper] + [(0, None)] * len(ptdf),
    ).fun


def check(model, target):
    expected = least_cost(model, target)
    state = model.state
    measures = best_measures(state, target)
    weights = np.where(state.loads["peak"] > 0, SHEDDING, CURTAILING)
    cost = abs(measures.offsets_mw).sum() + measures.shed_mw @ weights
    assert cost + STAYING_ABOVE * measures.excess_mw == pytest.approx(expected, rel=2e-5, abs=1e-4)
    state.set_measures(measures)
    model.solve()
    excess_mw = np.maximum(abs(state.flow_mw) - target * state.lines["rating"], 0).sum()
    assert excess_mw == pytest.approx(measures.excess_mw, abs=1e-4)
    assert np.array_equal(best_measures(state, target).offsets_mw, measures.offsets_mw)


@pytest.mark.slow
@seeded(120)
def test_measures_on_random_grids_cost_the_least_and_reach_the_target(seed):
    model = GridModel(random_grid(seed), hours=1)
    if model.state.status["islands"] == 1 and len(model.lines) and model.state.capacity_mw.any():
        check(model, 0.4)


@pytest.mark.parametrize("rows", [0, 24, 200])
@pytest.mark.parametrize("target", [0.9, 0.5, 0.15])
def test_both_solvers_on_the_test_system(rows, target):
    check(GridModel("rts96", hours=1, stress=1.3, simplex_rows=rows), target)


@pytest.mark.parametrize("seed", range(5))
def test_the_simplex_goes_on_from_its_last_solution_as_rows_are_added(seed):
    random = np.random.default_rng(seed)
    cost, upper = random.uniform(1, 100, 150), random.uniform(0, 5, 150)
    rows = random.normal(size=(90, 150))
    middle = rows @ (upper * random.random(150))
    programme = simplex.Programme(cost, upper, STAYING_ABOVE, dense_rows=200)
    for count, (row, value) in enumerate(zip(rows, middle, strict=True), start=1):
        programme.add_row(row, value - 1, value + 1)
        if count % 15 == 0:
            limits = np.r_[middle[:count] + 1, 1 - middle[:count]]
            both = np.r_[rows[:count], -rows[:count]]
            expected = linprog(cost, both, limits, bounds=np.c_[0 * upper, upper]).x
            assert programme.solve() == pytest.approx(expected, abs=1e-6)
    assert programme._highs is None
