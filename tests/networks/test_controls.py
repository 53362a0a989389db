"""The solver's start and the case's voltage controls, against closed forms."""

import numpy as np
import pytest

from gridfall import GridModel, InputError, load_case
from gridfall.networks.formats.folder import write_folder
from gridfall.networks.operation.snapshot import solve_snapshot, solve_snapshot_ac
from gridfall.networks.physics.ac_controls import Regulation
from gridfall.studies.contingencies.ac_check import check_state
from tests.grids import grid, line, unit

TAPS = {"target_pu": 1.0, "dead_band_pu": 0.02, "tap_min": 0.9, "tap_max": 1.1, "tap_step": 0.01}


def flow(case, **options):
    return solve_snapshot_ac(case, solve_snapshot(case), limits=True, stepping=True, **options)


def simulated_pu(case, **settings):
    model = GridModel(case, 1, hours=1, load_flow="ac", ac_data="given", **settings)
    return model.state.load_flow.voltage_pu


def upper_pu(source_pu, x_pu, load_pu):
    """The higher root of V⁴ + (2QX − E²)V² + X²S² = 0."""
    half = source_pu**2 / 2 - load_pu.imag * x_pu
    return np.sqrt(half + np.sqrt(half**2 - (x_pu * abs(load_pu)) ** 2))


@pytest.mark.parametrize("tap", [0.85, 1.09, 1.1, 1.15])
def test_a_stiff_transformer_does_not_lead_to_the_lower_branch(tap):
    lines = [line("a", "S", "M", 0, 0.05, tap=1.04), line("b", "L", "M", 0, 1e-4, tap=tap)]
    limits = {"vmin_pu": {"L": 0.5}, "vmax_pu": {"L": 1.5}}
    case = grid(
        {"S": 0, "M": 0, "L": 30}, lines, [unit("G", "S", 99)], load_mvar={"L": 8}, **limits
    )
    expected_pu = tap * upper_pu(1 / 1.04, 0.0501, 0.3 + 0.08j)
    assert flow(case).voltage_pu[2] == pytest.approx(expected_pu)
    assert solve_snapshot_ac(case, solve_snapshot(case)).voltage_pu[2] == pytest.approx(expected_pu)
    assert simulated_pu(case, uvls_pu=0)[2] == pytest.approx(expected_pu)
    checked = check_state(GridModel(case, 1, hours=1), "")
    assert checked.lowest_voltage_pu == pytest.approx(min(expected_pu, expected_pu / tap), abs=1e-4)


def test_voltages_of_the_lower_branch_in_a_case_are_not_taken_for_its_solution():
    lower = {"voltage_pu": {"L": 0.6}, "angle_deg": {"L": -53.130102}}
    case = grid({"S": 0, "L": 240}, [line("a", "S", "L", 0, 0.2)], [unit("G", "S", 999)], **lower)
    assert flow(case).voltage_pu[1] == pytest.approx(0.8)


def with_condenser(**control):
    lines = [line("a", "S", "L", 0), line("t", "C", "L", 0, 0.05)]
    units = [unit("G", "S", 999), unit("K", "C", 0, **control)]
    return grid({"S": 0, "L": 0, "C": 0}, lines, units)


def test_a_remote_bus_is_held_as_far_as_the_unit_can():
    remote = {"regulated_bus": "L", "target_pu": 1.04}
    case = with_condenser(**remote, qmin_mvar=-99, qmax_mvar=99)
    for voltage_pu in flow(case).voltage_pu, simulated_pu(case):
        assert voltage_pu == pytest.approx([1, 1.04, 1.06])
    assert flow(case, regulation=Regulation(on=False)).voltage_pu == pytest.approx([1, 1, 1])
    # A current of 0.2 raises the unit's bus to 1.03, which takes 20.6 Mvar.
    case = with_condenser(**remote, qmin_mvar=-99, qmax_mvar=20.6)
    for voltage_pu in flow(case).voltage_pu, simulated_pu(case):
        assert voltage_pu == pytest.approx([1, 1.02, 1.03])


def test_a_capability_curve_is_read_at_the_units_output():
    curve = {"capability_curve": "0 -60 60; 100 -20 20", "qmin_mvar": -60, "qmax_mvar": 60}
    units = [unit("G", "S", 999, setpoint_mw=25), unit("H", "L", 100, setpoint_mw=75, **curve)]
    case = grid({"S": 0, "L": 100}, [line("a", "S", "L", 0)], units, load_mvar={"L": 55})
    for voltage_pu in flow(case).voltage_pu, simulated_pu(case, dispatch="case"):
        assert voltage_pu[1] == pytest.approx(upper_pu(1, 0.1, 0.25 + 0.55j - 0.3j))


def test_a_load_of_constant_admittance_is_a_voltage_divider():
    lines, shares = [line("a", "S", "L", 0, 0.2)], {"load_admittance_share": {"L": 1}}
    case = grid({"S": 0, "L": 100}, lines, [unit("G", "S", 999)], load_mvar={"L": 30}, **shares)
    for voltage_pu in flow(case).voltage_pu, simulated_pu(case):
        assert voltage_pu[1] == pytest.approx(abs(1 / (1 + 0.2j * (1 - 0.3j))))


def transformer(load_mvar=60, **taps):
    lines = [line("t", "S", "L", 0, **TAPS | taps)]
    return grid({"S": 0, "L": 50}, lines, [unit("G", "S", 999)], load_mvar={"L": load_mvar})


@pytest.mark.parametrize(("load_mvar", "tap"), [(60, 0.95), (-50, 1.04), (150, 0.9)])
def test_a_tap_stops_at_the_first_position_within_its_band_or_at_its_end(load_mvar, tap):
    ac = flow(transformer(load_mvar))
    assert ac.taps == {0: tap}
    assert ac.voltage_pu[1] == pytest.approx(upper_pu(1 / tap, 0.1, 0.5 + 0.01j * load_mvar))


def test_a_shunt_without_steps_meets_its_target():
    shunt = {"shunt_target_pu": {"L": 1.03}, "shunt_max_mvar": {"L": 80}}
    case = grid({"S": 0, "L": 0}, [line("a", "S", "L", 0)], [unit("G", "S", 99)], **shunt)
    assert flow(case).shunts_mvar[1] == pytest.approx(100 * 0.03 / 0.1 / 1.03, abs=0.1)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"regulated_bus": "X"}, "regulated_bus is 'X', but there is no such bus"),
        ({"tap_step": None}, "has a target_pu, but no taps"),
        ({"tap_min": 1.2}, "tap_min is 1.2, above tap_max"),
        ({"tap_positions": "0.9; high"}, "tap_positions is '0.9; high'"),
        ({"target_pu": 110}, "target_pu"),
    ],
)
def test_a_control_that_cannot_work_is_refused(cells, message):
    with pytest.raises(InputError, match=message):
        transformer(**cells)


def test_a_case_folder_keeps_the_controls(tmp_path):
    curve = {"capability_curve": "0 -60 60; 100 -20 20", "regulated_bus": "L"}
    for name, case in (
        ("tap", transformer(tap_positions="0.9; 1")),
        ("unit", with_condenser(**curve)),
    ):
        write_folder(case := load_case(case), tmp_path / name)
        again = load_case(tmp_path / name)
        assert again.branches["tap_positions"].equals(case.branches["tap_positions"])
        assert flow(again).voltage_pu == pytest.approx(flow(case).voltage_pu)


def test_a_target_without_a_remote_bus_is_named():
    model = GridModel(with_condenser(target_pu=1.04), 1, hours=1, load_flow="ac")
    assert any("target_pu of 1 unit are not used (K)" in note for note in model.notes)
