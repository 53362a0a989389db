"""Islands that only DC lines join, as in a DC grid or a transport model."""

import networkx as nx
import numpy as np
import pytest

from gridfall import run_cascade
from gridfall.networks.operation.snapshot import solve_snapshot, solve_snapshot_ac
from tests.grids import grid, line, seeded, unit, year_of
from tests.model.test_properties import assert_same_as_plain_stepping, check_state


def link(start, end, setpoint_mw, rating_mw=0, **more):
    own = {"setpoint_mw": setpoint_mw, "rating_mw": rating_mw, "failures_per_year": 0}
    return {"id": start + end, "from_bus": start, "to_bus": end, **own, **more}


def linked_islands(seed, lossy=False):
    rng, buses = np.random.default_rng(seed), "ABCDEF"
    loads = {bus: rng.choice([0, 40, 90]) for bus in buses}
    often = {"mttf_h": 10, "mttr_h": 4} if lossy else {}
    units = [unit(f"G{bus}", bus, rng.choice([0, 0, 70, 200]), **often) for bus in buses]
    links = []
    for number in range(7):
        sent_mw, more = rng.choice([0, 0, 20, 50]), {"id": str(number)}
        if lossy:
            more |= {"loss_mw": sent_mw / 10, "failures_per_year": 400, "repair_h": 3}
        ends = map(str, rng.choice(list(buses), 2, replace=False))
        links.append(link(*ends, sent_mw, rng.choice([50, 120]), **more))
    profile = 0.7 + 0.3 * np.sin(np.arange(48) / 3) if lossy else [1]
    return grid(loads, [], units, profile=profile).with_tables(dc_lines=links)


@pytest.mark.slow
@seeded(60)
def test_what_is_served_is_the_maximum_flow(seed):
    case, graph = linked_islands(seed), nx.DiGraph()
    for row in case.attached["dc_lines"]:
        for ends in (row["from_bus"], row["to_bus"]), (row["to_bus"], row["from_bus"]):
            before_mw = graph.get_edge_data(*ends, {"capacity": 0})["capacity"]
            graph.add_edge(*ends, capacity=before_mw + row["rating_mw"])
    for bus, mw in case.generators[["bus", "pmax_mw"]].values:
        graph.add_edge("units", bus, capacity=mw)
    for bus, mw in case.buses[["id", "load_mw"]].values:
        graph.add_edge(bus, "loads", capacity=mw)
    lacking_mw = case.buses["load_mw"].sum() - nx.maximum_flow_value(graph, "units", "loads")
    assert year_of(case, load_noise=0).eens_mwh == pytest.approx(lacking_mw, abs=1e-6)


@pytest.mark.slow
@seeded(20)
def test_every_state_is_physical_and_the_look_ahead_is_exact(seed):
    case = linked_islands(seed, lossy=True)

    def check_lines(model):
        check_state(model)
        ends = model.state.loads[~model.state.loads["customer"]]
        assert ends["served"] == pytest.approx(ends["connected"], abs=1e-6)
        assert ends["served"].reshape(-1, 2).sum(axis=1).min() >= -1e-6

    year_of(case, seed, check_lines, look_ahead=False)
    assert_same_as_plain_stepping(case, seed)


def test_help_through_an_island_bears_the_losses_of_both_lines():
    case = grid({"A": 0, "B": 0, "C": 100}, [], [unit("GA", "A", 100), unit("GC", "C", 100)])
    links = [link("A", "B", 10, 200, loss_mw=1), link("B", "C", 9, 200, loss_mw=1.8)]
    cascade = run_cascade(case.with_tables(dc_lines=links), "GC", hours=1)
    assert cascade.peak_unserved_mw == pytest.approx(100 - 100 * 0.9 * 0.8)


def test_a_load_flow_follows_power_from_a_plant_through_two_dc_lines():
    lines = [line("offshore", "W", "A"), line("between", "B", "C"), line("ashore", "D", "E")]
    units = [unit("G", "E", 100, setpoint_mw=20)]
    case = grid({**dict.fromkeys("WABCD", 0), "E": 80}, lines, units).with_tables(
        dc_lines=[link("C", "D", 60), link("A", "B", 60)],
        plants=[{"id": "wind", "bus": "W", "pmax_mw": 100, "setpoint_mw": 60}],
    )
    snapshot = solve_snapshot(case)
    assert snapshot.flow_mw == pytest.approx([60, 60, 60])
    assert solve_snapshot_ac(case, snapshot).voltage_pu == pytest.approx(np.ones(6), abs=0.01)
    assert not solve_snapshot(case, ["AB"]).flow_mw.any()
