"""The flows, against PYPOWER's `rundcpf`."""

import networkx as nx
import numpy as np
import pytest
from pypower import idx_brch, idx_bus, idx_gen
from pypower.api import ppoption, rundcpf

from gridfall import GridModel, InputError, load_case
from tests.grids import grid, line, random_grid, seeded, unit


def pypower_flows(model):
    """Island by island, for the injections that the model's dispatch chose."""
    ppc, state = model.case.ppc, model.state
    bus, branch = ppc["bus"].copy(), ppc["branch"]
    bus[:, [idx_bus.PD, idx_bus.GS]] = 0
    np.add.at(bus[:, idx_bus.PD], state.loads["bus"], state.loads["served"])
    np.add.at(bus[:, idx_bus.PD], state.units["bus"], -state.units["output"])
    closed = np.array([line.closed for line in model.lines], bool)
    graph = nx.Graph(branch[closed, :2].astype(int).tolist())
    flows = np.zeros(len(branch))
    for buses in map(sorted, nx.connected_components(graph)):
        sources = state.units["capacity"][np.isin(state.units["bus"], buses)].sum()
        if (
            not sources
            and state.loads["demand"][np.isin(state.loads["bus"], buses)].min(initial=0) >= 0
        ):
            continue
        inside = closed & np.isin(branch[:, 0], buses)
        island = {"baseMVA": 100.0, "version": "2", "bus": bus[buses], "branch": branch[inside]}
        island["bus"][:, idx_bus.BUS_TYPE] = [idx_bus.REF] + [idx_bus.PQ] * (len(buses) - 1)
        island["gen"] = np.zeros((1, 21))
        island["gen"][0, [idx_gen.GEN_BUS, idx_gen.GEN_STATUS]] = buses[0], 1
        solved, _ = rundcpf(island, ppoption(VERBOSE=0, OUT_ALL=0))
        assert abs(solved["gen"][0, idx_gen.PG]) < 1e-6, "the slack bus made up power"
        flows[inside] = solved["branch"][:, idx_brch.PF]
    return flows


def check_with_outages(case, seed, shares):
    model = GridModel(case, hours=1, line_limits=False, dispatch="merit")
    for share in shares:
        rng = np.random.default_rng([seed, int(100 * share)])
        model.take_out(line.name for line in model.lines if rng.random() < share)
        model.advance(0)
        assert model.state.flow_mw == pytest.approx(pypower_flows(model), abs=1e-6, rel=0)


@pytest.mark.parametrize("name", ["rts24", "rts96", "case9", "case39", "case118", "case300"])
def test_flows_of_standard_cases_intact_and_split(name):
    check_with_outages(load_case(name), 1, (0, 0.05, 0.2, 0.3))


@pytest.mark.slow
@seeded(60)
def test_flows_of_random_grids(seed):
    check_with_outages(random_grid(seed), seed, (0, 0.3))


def test_shunt_conductance_draws_power():
    case = grid({"A": 0, "B": 50}, [line("L", "A", "B")], [unit("G", "A", 99)], shunt_mw={"B": 3})
    assert GridModel(case, hours=1, stress=1.2).lines[0].flow_mw == pytest.approx(63)


def test_reactances_that_cancel_get_a_clear_error():
    lines = [line("1", "A", "B"), line("2", "A", "B", x_pu=-0.1)]
    with pytest.raises(InputError, match="reactances cancel at bus"):
        GridModel(grid({"A": 0, "B": 50}, lines, [unit("G", "A", 99)]))
