"""How much a collapse sheds, how high the voltage then goes, and that all load comes back."""

from types import SimpleNamespace

import numpy as np
import pytest

from gridfall import GridModel
from gridfall.agents.base import Stage
from gridfall.networks.operation.ac.collapse import steps_against_collapse
from tests.grids import grid, line, unit


@pytest.mark.parametrize(
    ("short_mw", "regulated", "shed_mw"), [(0, True, 900), (70, True, 100), (70, False, 900)]
)
def test_the_slopes_of_an_island_that_is_short_hold_until_it_no_longer_is(
    short_mw, regulated, shed_mw
):
    """They say that 1,020 MW are needed. Nine tenths of that are shed at once, in steps of 50."""
    net = SimpleNamespace(
        buses={"island": np.zeros(10, int)},
        loads={"bus": np.arange(10), "connected": np.full(10, 100.0)},
        islands=[{"shortfall": short_mw, "exchange_cut": 0.0}],
    )
    flow = SimpleNamespace(
        state=SimpleNamespace(arrays=net),
        relief_per_mw=lambda: np.full(10, 1 / 1020),
        weakest_bus=0,
        regulated=regulated,
    )
    assert steps_against_collapse(flow, np.full(10, 5.0), net.loads["connected"]).sum() == shed_mw


@pytest.mark.parametrize(
    ("mvar", "settings", "expected_pu"),
    [
        (50, {}, 1 / (1 - 0.25)),
        (80, {}, 1.0),
        (80, {"overvoltage_pu": 1.2}, 1 / (1 - 0.4)),
        (80, {"regulation": False}, 1 / (1 - 0.4)),
    ],
)
def test_a_unit_absorbs_beyond_its_limit_to_stay_below_the_ceiling(mvar, settings, expected_pu):
    """Behind a reactance x, a capacitor b raises the voltage to 1 / (1 - x b)."""
    lines = [line("strong", "A", "B", 0, 0.01), line("weak", "A", "B", 0, 0.5)]
    units = [unit("GA", "A", 100), unit("GB", "B", 10, 2, qmin_mvar=0, qmax_mvar=5)]
    case = grid({"A": 10, "B": 0}, lines, units, shunt_mvar={"B": mvar})
    model = GridModel(case, 1, hours=1, load_flow="ac", ac_data="given", **settings)
    model.take_out(["strong"])
    model.run_to(1e-4)
    assert model.state.load_flow.voltage_pu[1] == pytest.approx(expected_pu, abs=1e-5)


@pytest.mark.parametrize(
    ("seed", "outages"), [(151, ["46", "39", "20", "37"]), (125, ["39", "46", "37", "12", "28"])]
)
def test_load_comes_back_to_a_grid_whose_voltage_is_held_down_for_lack_of_it(seed, outages):
    model = GridModel("case39", seed, hours=5, load_flow="ac")
    model.take_out(outages)
    model.run_to(1)
    model.put_back(outages)
    model.run_to(1.3)
    sites = model.state.load_flow.arrays.sites
    assert model.unserved_mw > 2000 and sites["setpoint_order"].min() < -0.05
    model.run_to(4)
    assert model.unserved_mw == 0
    assert not [e for e in model.events if e.kind in ("undervoltage", "collapse") and e.time_h > 1]
    assert model.state.load_flow.voltage_pu.min() >= 0.94


@pytest.mark.parametrize(
    ("seed", "outages"), [(106, ["46", "10", "33"]), (173, ["46", "35", "20"])]
)
def test_room_for_load_is_not_paid_for_with_a_high_voltage(seed, outages):
    """Measures that raised it to 1.2 p.u. would lessen an overload here."""
    model, asked = GridModel("case39", seed, hours=2, load_flow="ac"), False
    model.take_out(outages)
    while model.advance(1):
        asked |= model.unserved_mw > 0 and model.state.spare_mw().max() > 0
        if any("load waits" in event.why for event in model.events[-3:]):
            assert model.state.load_flow.voltage_pu.max() < 1.07
    assert asked


def test_an_old_finding_lets_no_pickup_dip():
    outages = ["46", "39", "20", "37"]
    model = GridModel("case39", 151, hours=9, load_flow="ac")
    room_maker = next(iter(model.called_at(Stage.PICKUP)))._room_maker
    model.take_out(outages)
    model.run_to(1)
    model.put_back(outages)
    while not room_maker.will_follow():
        assert model.advance(4)
    model.run_to(8)
    assert not model.out and not room_maker.will_follow()
