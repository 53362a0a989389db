"""Small numeric parts, against NumPy and SciPy."""

import copy
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from scipy.optimize import linprog

from gridfall import load_case
from gridfall.networks.operation.remedies import moves
from gridfall.networks.operation.remedies.breaches import Limits
from gridfall.networks.operation.remedies.rows import no_rows
from gridfall.networks.operation.remedies.securing import secured
from gridfall.networks.operation.remedies.simplex import VAST, first_tableau, solve_soft
from gridfall.networks.operation.state import at_peak
from gridfall.networks.physics import outage_table
from gridfall.networks.physics.grid import grid_of
from gridfall.networks.physics.lanes import (
    add,
    any_above,
    get,
    if_above,
    larger,
    put,
    size_of,
    smaller,
    table_of,
    total,
)
from gridfall.networks.physics.outage_factors import worst_flows


def test_lanes_compute_as_numpy_does():
    @numba.njit
    def compute(table):
        a, b = get(table, 0), get(table, 1)
        put(table, 2, if_above(a, b, 2 * a - b / 4, size_of(smaller(a, 0.5))))
        add(table, 2, larger(a, b))
        return total(a), any_above(a, b), any_above(a, a)

    table = table_of(3)
    a, b = table[:2] = np.random.default_rng(1).normal(size=(2, 8))
    assert compute(table) == (pytest.approx(a.sum()), True, False)
    expected = np.where(a > b, 2 * a - b / 4, abs(np.minimum(a, 0.5))) + np.maximum(a, b)
    assert table[2].tolist() == expected.tolist()


@pytest.mark.parametrize("count", [3, 30, 90])
def test_soft_limits_cost_what_scipy_finds(count):
    rng = np.random.default_rng(count)
    cost, upper, signs = rng.uniform(1, 2, 40), rng.uniform(0, 50, 40), np.resize([1.0, -1.0], 40)
    rows, highs = rng.normal(0, 0.1, (count, 40)), rng.normal(0, 10, count)
    whole, ranges = np.r_[[signs], rows], np.r_[[[0, 0]], np.c_[np.full(count, -VAST), highs]]
    tableau = first_tableau(cost)
    for some in *range(2, count, 16), count + 1:
        solved, x, tableau = solve_soft(cost, upper, 50.0, whole[:some], ranges[:some], tableau)
        assert solved
    bounds = [*((0, each) for each in upper), *[(0, None)] * count]
    balance = [np.r_[signs, np.zeros(count)]]
    costs = np.r_[cost, np.full(count, 50.0)]
    best = linprog(costs, np.c_[rows, -np.eye(count)], highs, balance, [0], bounds)
    assert signs @ x == pytest.approx(0, abs=1e-6)
    assert cost @ x + 50 * (rows @ x - highs).clip(min=0).sum() == pytest.approx(best.fun)


def test_a_quick_screen_leaves_out_only_what_adds_little(monkeypatch):
    state = at_peak(grid_of(load_case("rts96")), None)
    flow_mw, least_mw = state.flow_mw.copy(), 0.05 * state.lines["rating"]
    exact_mw = abs(outage_table.OutageTable(state.net, state.lines, 0.05, 1e4).worst(flow_mw)[0])
    monkeypatch.setattr(outage_table, "MOST_DENSE_LINES", 0)
    table = outage_table.OutageTable(state.net, state.lines, 0.05, 1e4)
    quick_mw = abs(
        outage_table.worst_above(
            table.factors, flow_mw, 0 * flow_mw, np.True_, state.grid.line_place
        )[0]
    )
    adds_much = exact_mw - abs(flow_mw) > least_mw
    assert 10 < adds_much.sum() < len(flow_mw)
    assert quick_mw[adds_much] == pytest.approx(exact_mw[adds_much])
    assert quick_mw[~adds_much] == pytest.approx(abs(flow_mw)[~adds_much])


@pytest.mark.parametrize("seed", range(4))
def test_a_screen_with_limits_finds_every_line_that_an_outage_takes_above_its_own(
    monkeypatch, seed
):
    """Lines near their limit are looked up one by one, and the others by their outages."""
    monkeypatch.setattr(outage_table, "MOST_DENSE_LINES", 0)
    state = at_peak(grid_of(load_case("rts96")), None)
    flow_mw, rating_mw = state.flow_mw.copy(), state.lines["rating"]
    limit_mw = abs(flow_mw) + rating_mw * np.random.default_rng(seed).uniform(0, 0.5, len(flow_mw))
    exact_mw = worst_flows(state.net, flow_mw, np.arange(len(flow_mw)))[0]
    table = outage_table.OutageTable(state.net, state.lines, 1e-6, 1e4)
    found_mw, outages, _ = outage_table.worst_above(
        table.factors, flow_mw, limit_mw, np.True_, state.grid.line_place
    )
    above, near = exact_mw > limit_mw, limit_mw - abs(flow_mw) < rating_mw / 4
    assert (above & near).any() and (above & ~near).any() and not above.all()
    assert (outages >= 0).tolist() == above.tolist()
    assert abs(found_mw[above]) == pytest.approx(exact_mw[above])


def test_highs_goes_on_where_the_dense_simplex_gives_up(monkeypatch):
    state = at_peak(grid_of(load_case("rts96")), None)
    table = outage_table.OutageTable(state.net, state.lines, 0.02, 1e4)
    aim_mw = np.outer([0.7, 0.8], state.lines["rating"])
    limits = Limits(aim_mw, aim_mw + 1e-4, state.grid.line_place, table)

    def costs():
        measures, flow_mw = secured(state, limits)
        left = limits.breaches(flow_mw)
        excess_mw = (abs(left["flow_mw"]) - left["limit_mw"]).sum()
        assert measures.offsets_mw.sum() == pytest.approx(0, abs=1e-5)
        return abs(measures.offsets_mw).sum(), excess_mw

    def give_up(net, watch, rules, start_mw, levers):
        columns, breaches = moves._free(net, rules, levers)[0], limits.breaches(start_mw)
        rows = moves.with_new_rows(net, columns, rules, start_mw, breaches, no_rows(net, columns))
        return None, None, None, rows

    expected = costs()
    monkeypatch.setattr(moves, "_dense_rounds", SimpleNamespace(call=give_up))
    assert expected[0] > 100 and costs() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("dense_lines", [0, 400])
def test_kept_outage_factors_belong_to_their_switching(monkeypatch, dense_lines):
    """More states come up than are kept, and a copy follows others meanwhile."""
    monkeypatch.setattr(outage_table, "MOST_DENSE_LINES", dense_lines)
    monkeypatch.setattr(outage_table, "_moved_by", lambda *_: np.ones(38, bool))
    monkeypatch.setattr(outage_table, "_KEPT", (3, 3))
    state = at_peak(grid_of(load_case("rts24")), None)
    table = outage_table.OutageTable(state.net, state.lines, 1e-9, 1e4)
    tables, every = (table, copy.copy(table)), np.arange(len(state.lines))
    for turn, line in enumerate([3, 20, 3, 25, 30, 14, 3, 20, 25]):
        with state.trying():
            state.switch(line, False)
            state.factorise()
            state.solve(np.ones(2))
            tables[turn % 2].follow(state.net, state.closed)
            flow_mw = state.flow_mw.copy()
            expected_mw = worst_flows(state.net, flow_mw, every)[0]
        assert abs(tables[turn % 2].worst(flow_mw)[0]) == pytest.approx(expected_mw, abs=1e-5)
