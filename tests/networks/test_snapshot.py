"""Classic load flows against PYPOWER, with all that real cases hold."""

import copy

import numpy as np
import pytest
from pypower.api import case9, case30, case39, case300, ppoption, rundcpf, runpf

from gridfall.errors import InputError
from gridfall.networks.operation.snapshot import solve_snapshot
from gridfall.networks.physics.pypower_ac import solve_ac
from gridfall.networks.preparation.check import check_case
from gridfall.networks.preparation.load import load_case
from tests.grids import grid, line, seeded, unit

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)


def as_floats(ppc):
    return {key: v.astype(float) if isinstance(v, np.ndarray) else v for key, v in ppc.items()}


def pypower_flows(ppc):
    return rundcpf(copy.deepcopy(ppc), QUIET)[0]["branch"][:, 13]


@seeded(15)
def test_a_case_with_every_oddity_gives_pypowers_flows(seed):
    rng, ppc = np.random.default_rng(seed), as_floats(case30())
    del ppc["areas"]
    bus, gen, branch = ppc["bus"], ppc["gen"], ppc["branch"]
    ppc["baseMVA"] = rng.choice([10.0, 100.0, 250.0])
    branch[rng.choice(41, 3), 9] = rng.uniform(-10, 10, 3)  # phase shifters
    branch[rng.choice(41, 3), 8] = rng.uniform(0.9, 1.1, 3)  # taps
    branch[rng.integers(41), 3] *= -0.3  # a series capacitor
    branch[rng.choice([0, 2, 4, 5]), 10] = 0
    bus[rng.choice(30, 3), 2] = -5
    bus[rng.choice(30, 3), 4] = 2  # shunt conductance
    bus[25, 1] = 4  # isolated, with load and a closed branch
    bus[[1, 21], 1], bus[[1, 21], 8] = 3, rng.uniform(-2, 2, 2)  # further reference buses
    gen[rng.integers(6), 7], gen[rng.integers(6), 1] = 0, -10
    numbers = np.r_[0, rng.choice(np.arange(1, 500), 30, replace=False)]
    for matrix, columns in (bus, [0]), (gen, [0]), (branch, [0, 1]):
        matrix[:, columns] = numbers[matrix[:, columns].astype(int)]
    ppc["bus"] = rng.permutation(bus)
    assert solve_snapshot(load_case(ppc)).flow_mw == pytest.approx(pypower_flows(ppc), abs=1e-6)


def test_without_a_unit_at_the_reference_the_first_pv_bus_takes_over():
    ppc = as_floats(case39())
    ppc["gen"][1, 7] = 0
    assert solve_snapshot(load_case(ppc)).flow_mw == pytest.approx(pypower_flows(ppc), abs=1e-6)


def test_each_island_gets_a_reference_and_one_without_a_unit_is_dead():
    snapshot = solve_snapshot(load_case("case9"), ["2", "3", "5", "8"])
    # Bus 1 feeds bus 9, bus 2 feeds bus 7, bus 3 feeds nothing and bus 5 is cut off.
    assert snapshot.flow_mw == pytest.approx([125, 0, 0, 0, 0, -100, -100, 0, -125])
    assert snapshot.mismatch_mw == pytest.approx([125, -63, -85])
    assert snapshot.unsupplied_mw == 90


def test_merit_needs_no_mismatch():
    snapshot = solve_snapshot(load_case("rts96"), ["A23", "118_1"], stress=1.1)
    assert snapshot.dispatch == "merit"
    assert snapshot.mismatch_mw == pytest.approx([0], abs=1e-6)
    assert snapshot.flow_mw == pytest.approx(pypower_flows(snapshot.ppc), abs=1e-6)


def test_a_dc_line_is_a_transfer_with_losses():
    ppc, by_hand = as_floats(case9()), as_floats(case9())
    ppc["dcline"] = np.array([[4, 7, 1, 50, 0, *[0] * 10, 1, 0.02], [5, 9, 0, 70, *[0] * 13]])
    by_hand["bus"][[3, 6], 2] += 50, -48
    case = load_case(ppc)
    assert solve_snapshot(case).flow_mw == pytest.approx(pypower_flows(by_hand), abs=1e-6)
    assert any("1 DC line" in note for note in case.notes)


def test_a_dc_grid_is_refused_not_dropped():
    with pytest.raises(InputError, match="DC grid"):
        load_case({**case9(), "convdc": [[1, 2]]})


def test_a_zero_reactance_joins_its_buses():
    ppc, nearly = as_floats(case9()), as_floats(case9())
    ppc["branch"][2, 3], nearly["branch"][2, 3] = 0, 1e-9
    case = load_case(ppc)
    assert solve_snapshot(case).flow_mw == pytest.approx(pypower_flows(nearly), abs=1e-3)
    assert any("zero reactance" in note for note in case.notes)


@pytest.mark.parametrize("make", [case30, case300])
def test_ac_flows_are_pypowers_on_the_case_as_it_came(make):
    ppc = as_floats(make())
    ppc["baseMVA"] = 200.0
    ppc["branch"][:, 2:5] *= 2, 2, 0.5
    expected, _ = runpf(copy.deepcopy(ppc), QUIET)
    snapshot = solve_snapshot(load_case(ppc))
    ac = solve_ac(snapshot.ppc, snapshot.references)
    assert ac.from_mva == pytest.approx(expected["branch"][:, 13:15] @ [1, 1j], abs=1e-4)
    assert ac.voltage_pu == pytest.approx(expected["bus"][:, 7], abs=1e-6)


@pytest.mark.parametrize("dispatch", ["case", "merit", "optimal"])
def test_a_store_is_counted_once_under_every_dispatch(dispatch):
    store = {"id": "S", "bus": "B", "power_mw": 40, "energy_mwh": 100, "setpoint_mw": 40}
    case = grid({"A": 0, "B": 100}, [line("L", "A", "B")], [unit("G", "A", 200, setpoint_mw=60)])
    snapshot = solve_snapshot(case.with_tables(storage=[store]), dispatch=dispatch)
    assert snapshot.mismatch_mw.tolist() == pytest.approx([0])


def test_stress_scales_the_reactive_limits_as_in_a_simulation():
    case = load_case("rts24")
    limits_mvar = solve_snapshot(case, stress=1.2).ppc["gen"][:, 3:5]
    assert limits_mvar == pytest.approx(1.2 * case.ppc["gen"][:, 3:5])


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_the_help_of_a_dc_line_is_no_load_whichever_way_it_flows(ends):
    units = [unit("GA", "A", 10), unit("GB", "B", 300)]
    case = grid({"A": 50, "B": 100, "C": 0}, [line("L", "B", "C")], units)
    link = {"id": "D", "from_bus": ends[0], "to_bus": ends[1], "setpoint_mw": 0, "rating_mw": 100}
    summary = check_case(case, dc_lines=[link]).summary
    assert (summary["peak_load_mw"], summary["injections_mw"]) == (150, 0)
