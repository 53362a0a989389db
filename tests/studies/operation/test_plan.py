"""The hourly plan, against hand calculation and against a linear programme of the tests' own."""

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog

from gridfall import InputError, plan_schedule, run_study
from tests.grids import grid, line, seeded, unit
from tests.studies.operation.plans import (
    HOURLY,
    north_and_south,
    one_bus,
    random_costed_grid,
    windy,
)


@pytest.mark.parametrize(
    ("security", "cost", "south_mw"), [("none", 1700, 0), ("n-0", 1700, 0), ("n-1", 2100, 10)]
)
def test_what_a_criterion_costs(security, cost, south_mw):
    settings = {"security": security, "plan_level": 1}
    plan = plan_schedule(north_and_south(), 5, 1, **settings)
    assert (plan.cost, plan.mw.loc[5, "GS"]) == pytest.approx((cost, south_mw), abs=1e-3)
    study = run_study(north_and_south(), 1, **HOURLY, **settings)
    assert study.indices["operating_cost"].mean == pytest.approx(24 * cost)
    assert study.indices["redispatch_mwh"].mean == 0


def test_a_unit_is_started_for_its_least_time():
    limits = {"pmin_mw": 50, "start_cost": 500, "min_up_h": 3}
    case = one_bus(
        unit("G1", "A", 200, cost_per_mwh=10),
        unit("G2", "A", 150, cost_per_mwh=40, **limits),
        profile=[1, 1, 3, 3, 1, 1],
    )
    plan = plan_schedule(case, spinning_reserve_mw=0)
    assert (plan.cost, plan.starts) == (pytest.approx(18_000), 1)
    assert sorted(plan.mw["G2"]) == pytest.approx([0, 0, 0, 50, 100, 100])
    assert plan_schedule(case, commitment=False).cost == pytest.approx(16_000)
    assert (plan_schedule(case, spinning_reserve_mw=150).mw["G2"] >= 50).all()


def test_wind_is_curtailed_and_a_store_takes_what_it_can():
    case = windy(one_bus(unit("G", "A", 200, cost_per_mwh=10), profile=[1] * 3), "A", [0, 150, 0])
    assert plan_schedule(case).curtailed_mwh == pytest.approx(50)
    store = {"id": "S", "bus": "A", "power_mw": 30, "energy_mwh": 30, "efficiency": 0.8}
    plan = plan_schedule(case.with_tables(storage=[store]))
    # It begins with 30 MWh, and gets 24 more from the wind.
    assert (plan.cost, plan.curtailed_mwh) == pytest.approx((10 * (200 - 54), 20))


def test_no_load_is_shed_for_a_criterion():
    case = grid(
        {"N": 0, "S": 120},
        [line(name, "N", "S", 80) for name in ("L1", "L2")],
        [unit("G", "N", 500, cost_per_mwh=10)],
        profile=[0.5, 1, 0.5],
    )
    plan = plan_schedule(case)
    assert (list(plan.mw["G"]), plan.insecure_hours) == ([60, 120, 60], 1)
    assert "N-1 criterion in 1 hour (1)" in plan.notes[-1] and "on L1 and L2" in plan.notes[-1]


def test_maintenance_is_planned_for():
    case = north_and_south().with_tables(maintenance=[{"id": "L1", "start_h": 8, "duration_h": 4}])
    plan = plan_schedule(case, plan_level=1)
    assert plan.mw.loc[[5, 10, 15], "GS"].tolist() == pytest.approx([10, 90, 10], abs=1e-3)


@seeded(12)
def test_the_cost_is_the_optimum_of_a_plain_programme(seed):
    rng, size = np.random.default_rng(seed), 6
    ends = [(n, (n + 1) % size) for n in range(size)] + [(0, 3), (1, 4)]
    x_pu, load_mw = rng.uniform(0.05, 0.3, len(ends)), rng.uniform(10, 80, size)
    costs, rating_mw, profile = (
        rng.uniform(5, 80, size),
        rng.uniform(30, 90),
        rng.uniform(0.4, 1, 3),
    )
    case = grid(
        {str(n): mw for n, mw in enumerate(load_mw)},
        [line(f"l{k}", str(a), str(b), rating_mw, x_pu[k]) for k, (a, b) in enumerate(ends)],
        [unit(f"g{n}", str(n), 150, cost_per_mwh=cost) for n, cost in enumerate(costs)],
        profile=profile,
    )
    incidence = np.array([np.eye(size)[a] - np.eye(size)[b] for a, b in ends])

    def shares(lost):
        weighted = incidence * (np.arange(len(ends)) != lost)[:, None] / x_pu[:, None]
        return weighted @ np.linalg.pinv(incidence.T @ weighted)

    rows = np.vstack([shares(None) / 0.9, *map(shares, range(len(ends)))])
    rows = np.vstack([rows, -rows])
    optimum = sum(
        linprog(costs, rows, rating_mw + rows @ mw, [[1] * size], [mw.sum()], (0, 150)).fun
        for mw in np.outer(profile, load_mw)
    )
    assert plan_schedule(case).cost == pytest.approx(optimum, rel=1e-4)


@seeded(8)
def test_no_limit_of_a_unit_is_broken(seed):
    case = random_costed_grid(seed, 100)
    mw = plan_schedule(case).mw
    for row in case.generators.query("pmin_mw > 0").itertuples():
        output, on = mw[row.id].to_numpy(), mw[row.id].to_numpy() > 0
        assert (output[on] >= row.pmin_mw - 1e-5).all() and (output <= row.pmax_mw + 1e-5).all()
        assert (abs(np.diff(output))[on[1:] & on[:-1]] <= 60 * row.ramp_mw_per_min + 1e-5).all()
        for spell in np.split(on, np.flatnonzero(np.diff(on)) + 1)[1:-1]:
            assert len(spell) >= (row.min_up_h if spell[0] else row.min_down_h)


def test_a_plan_comes_back_from_its_file(tmp_path):
    case = windy(north_and_south([0.6, 1, 0.8, 0.9]), "N", [0, 300, 20, 100])
    plan = plan_schedule(case, plan_level=1)
    plan.write(path := tmp_path / "plan.csv")
    again = plan_schedule(case, schedule=str(path), plan_level=1)
    assert again.mw.equals(plan.mw) and again.notes == plan.notes
    assert run_study(case, 1, schedule=str(path)).dispatch == "hourly"
    with pytest.raises(InputError, match="--force"):
        plan.write(path)


def test_what_is_odd_about_a_given_plan_is_named():
    case = north_and_south([1, 1, 1]).with_tables(schedule=[{"GN": mw} for mw in (170, 600, 150)])
    notes = " ".join(plan_schedule(case).notes)
    assert "lacks 1 unit (GS)" in notes
    assert "beyond the limits of 1 unit (GN) in 1 hour, first in hour 1" in notes
    assert "does not balance in 2 hours (1, 2), by up to 330 MW" in notes
    with pytest.raises(InputError, match="covers 3 h"):
        plan_schedule(north_and_south().with_tables(schedule=[{"GN": 170}] * 3))


@pytest.mark.parametrize("span", [(24, None), (20, 5), (-1, 2), (0, 0)])
def test_hours_outside_the_year_are_refused(span):
    with pytest.raises(InputError, match="hour"):
        plan_schedule(north_and_south(), *span)


def test_it_plans_after_other_code_has_set_up_the_solver():
    """HiGHS has one pool of threads in a process, and refuses a run that asks for another size."""
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.silent()
    other.setOptionValue("threads", 2)
    other.run()
    assert plan_schedule(north_and_south([0.123])).cost == pytest.approx(0.123 * 1700)
