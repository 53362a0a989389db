"""`preset=adequacy`: in each state the least curtailment that keeps all ratings."""

import numpy as np
import pytest
from scipy.optimize import linprog

from gridfall import GridModel
from gridfall.model.parameters import Parameters
from tests.grids import grid, line, seeded, unit


def least_curtailment_mw(model):
    """By SciPy, with angles as unknowns: outputs, curtailments, angles."""
    state = model.state
    lines, units, loads = state.lines[state.closed], state.units, state.loads
    incidence = np.eye(len(state.buses))[lines["start"]] - np.eye(len(state.buses))[lines["end"]]
    flows = lines["susceptance"][:, None] * incidence
    at = np.eye(len(state.buses))[:, np.r_[units["bus"], loads["bus"]]]
    limits = np.c_[np.zeros((len(lines), at.shape[1])), flows]
    sizes = np.r_[units["capacity"], loads["demand"]]
    return linprog(
        np.r_[np.zeros(len(units)), np.ones(len(loads)), np.zeros(len(at))],
        np.r_[limits, -limits],
        np.tile(lines["rating"], 2),
        np.c_[at, -incidence.T @ flows],
        at[:, len(units) :] @ loads["demand"],
        [(0, mw) for mw in sizes] + [(None, None)] * len(at),
    ).fun


@seeded(25)
def test_curtailment_is_the_minimum_of_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    model = GridModel("rts24", 1, hours=1, preset="adequacy", stress=rng.uniform(1, 1.6))
    model.take_out(f"generator:{each.name}" for each in rng.choice(model.generators, 7))
    model.take_out(each.name for each in rng.choice(model.lines, 5))
    model.run_model()
    assert model.eens_mwh == pytest.approx(least_curtailment_mw(model), abs=1e-3)
    assert max(each.loading for each in model.lines) < 1 + 1e-6
    assert sum(loss.energy_mwh for loss in model.result().by_cause.values()) == pytest.approx(
        model.eens_mwh
    )


def feeders(**columns):
    lines = [line("LB", "A", "B", 50), line("LC", "A", "C", 500)]
    return grid({"A": 0, "B": 100, "C": 100}, lines, [unit("G", "A", 140)], **columns)


def by_bus(case):
    model = GridModel(case, 1, hours=1, preset="adequacy")
    model.run_model()
    result = model.result()
    return {bus: loss.energy_mwh for bus, loss in result.by_bus.items()}, set(result.by_cause)


def test_a_shortfall_goes_where_the_lines_would_cost_load_anyway():
    lost, causes = by_bus(feeders())
    assert sum(lost.values()) == pytest.approx(60) and lost["B"] >= 50 - 1e-6
    assert causes == {"generation"}


@pytest.mark.parametrize(
    ("costs", "lost"), [((5, 1), {"B": 50, "C": 10}), ((1, 5), {"B": 60})], ids=["C", "B"]
)
def test_the_cheapest_load_is_curtailed(costs, lost):
    case = feeders(shed_cost_per_mwh=dict(zip("BC", costs, strict=True)))
    assert by_bus(case)[0] == pytest.approx(lost)


def test_load_is_back_the_moment_its_line_is():
    model = GridModel(feeders(), 1, hours=3, preset="adequacy", stress=0.4)
    model.take_out(["LC"])
    model.run_to(1)
    model.put_back(["LC"])
    model.run_model()
    assert model.eens_mwh == pytest.approx(40 + 2 * (80 - 56))
    assert not any(event.kind in ("trip", "pickup") for event in model.events)


def test_what_is_set_beside_a_preset_wins_and_is_kept():
    given = Parameters.parse({"preset": "adequacy", "load_noise": 0.02})
    assert (given.load_step_min, given.load_noise) == (60, 0.02)
    assert given.changed() == {"preset": "adequacy", "load_noise": 0.02}
    assert Parameters.parse(given.changed()) == given
