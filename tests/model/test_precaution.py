"""No order of the control room sets off an undervoltage relay.

Between two held buses, the middle of a lossless line stands at cos(δ/2), where sin δ = P·x.
"""

import math

import pytest

from gridfall import Case, GridModel
from gridfall.agents.voltage.withdrawal import Withdrawal
from tests.grids import grid, line, unit

AC = {"load_flow": "ac", "ac_data": "given", "dispatch": "optimal", "resecure_min": 30}


def corridor(vmax_pu=1.0, link=False):
    """With one of its three lines out, A can send 50 MW securely. B's way leads past the town M."""
    lines = [line(name, "A", "L", 50, 0.003) for name in "abc"]
    lines += [line(f"{a}{b}{n}", a, b, 0, 1.5) for a, b in ("BM", "ML") for n in "12"]
    units = [unit("GA", "A", 500, cost_per_mwh=10), unit("GB", "B", 500, cost_per_mwh=50)]
    loads = {"A": 0, "B": 0, "M": 0.01, "L": 99 if link else 106}
    case = grid(loads, lines, units, vmax_pu=dict.fromkeys(loads, vmax_pu))
    dc_line = {"id": "D", "from_bus": "A", "to_bus": "B", "setpoint_mw": 0, "rating_mw": 100}
    return case.with_tables(dc_lines=[dc_line]) if link else case


def resecured(case, **settings):
    model = GridModel(case, 1, hours=3, alarm_level=1.1, trip_min=2, trip_max=2, **AC, **settings)
    model.take_out(["a"])
    model.run_to(0.6)
    return model, {event.kind for event in model.events}, model.state.load_flow.voltage_pu[2]


def sag_pu(mw):
    return math.cos(math.asin(mw / 100 * 1.5) / 2)


def test_resecuring_goes_only_as_far_as_the_voltage_bears():
    assert sag_pu(56) < 0.9 and "undervoltage" in resecured(corridor(), regulation=False)[1]
    model, kinds, voltage_pu = resecured(corridor())
    assert "resecure" in kinds and "undervoltage" not in kinds
    assert model.generators[1].output_mw == pytest.approx(28, abs=0.2)
    assert voltage_pu == pytest.approx(sag_pu(28), abs=1e-3)


def test_resecuring_raises_set_points_to_go_all_the_way():
    model, kinds, voltage_pu = resecured(corridor(vmax_pu=1.1))
    assert model.generators[1].output_mw == pytest.approx(56, abs=0.2)
    assert "undervoltage" not in kinds and voltage_pu >= 0.94


def test_a_remedy_that_would_sink_the_voltage_is_not_used():
    case = corridor(link=True)
    assert "set_output" in resecured(case, remedies="dc_lines", regulation=False)[1]
    model, kinds, voltage_pu = resecured(case, remedies="dc_lines")
    assert not kinds & {"set_output", "undervoltage"} and voltage_pu >= 0.94
    assert model.component("dc_line:D").flow_mw == 0


def test_a_cable_hands_over_its_mw_and_not_its_charging_current():
    """Without the cable, line b would carry 70 MW. The cable's own current is 86 Mvar and 35 MW."""
    lines = [line(name, "S", "L", 80, 0.01) for name in "ab"]
    lines.append(line("cable", "S", "L", 200, 0.01, b_pu=1.72))
    units = [unit("G", "S", 500, cost_per_mwh=10), unit("H", "L", 500, cost_per_mwh=50)]
    for load_mw, moved_mw in (70, 0), (100, 20):
        model = GridModel(grid({"S": 0, "L": load_mw}, lines, units), 1, hours=1, **AC)
        model.take_out(["a"])
        model.run_to(0.6)
        assert model.generators[1].output_mw == pytest.approx(moved_mw, abs=0.1)


def test_a_unit_that_was_started_runs_on_while_the_voltage_needs_it():
    """It is called for the reserve. When that is back, a line is out."""
    local = {"cost_per_mwh": 90, "pmin_mw": 5, "qmin_mvar": -50, "qmax_mvar": 80}
    units = [unit(name, "S", 100, cost_per_mwh=10) for name in ("G1", "G2")]
    lines = [line(name, "S", "L", 0, 0.4) for name in "ab"]
    case = grid({"S": 0, "L": 110}, lines, [*units, unit("H", "L", 30, **local)])
    settings = {"dispatch": "hourly", "security": "n-0", "spinning_reserve_mw": 0}
    model = GridModel(case, 1, hours=9, load_flow="ac", ac_data="given", **settings)
    for change, name, until_h in (
        (model.take_out, "G2", 0.1),
        (model.take_out, "a", 2.0),
        (model.put_back, "G2", 4.0),
    ):
        change([name])
        model.run_to(until_h)
    assert model.generators[2].output_mw >= 5
    model.put_back(["a"])
    model.run_to(4.1)
    assert model.generators[2].output_mw == 0
    assert "undervoltage" not in {event.kind for event in model.events}


@pytest.mark.parametrize(
    ("settings", "order", "end"),
    [
        ({}, "resecure", "measures_end"),
        ({"remedies": "dc_lines"}, "set_output", "set_output"),
        ({"resecure_min": 0, "alarm_level": 0.7, "relief_target": 0.5}, "measures", "measures"),
    ],
)
def test_an_order_is_taken_back_before_a_growing_load_makes_it_shed(
    monkeypatch, settings, order, end
):
    """The town's load grows in the second hour, long before the order's review.

    Its 19 Mvar alone leave it at V = 1 − 0.19 · 0.375 / V, which is 0.92 p.u.
    """
    case = corridor(link=True)
    buses = case.buses.assign(load_mw=[0, 0, 1, 86], load_mvar=[0, 0, 19, 0])
    buses["zone"] = ["far", "far", "town", "far"]
    profile = {"far": [1] * 4, "town": [0, 0, 1, 1]}
    case = Case.from_tables("", buses, case.branches, case.generators, profile).with_tables(
        **case.attached
    )

    def events():
        given = {"load_noise": 0, "review_min": 600, "alarm_level": 1.1, "trip_min": 2}
        model = GridModel(case, 1, **AC | given | settings, trip_max=2)
        model.take_out(["a"])
        model.run_to(2.5)
        return model.events

    found = events()
    assert order in [event.kind for event in found if event.time_h < 1]
    assert end in [event.kind for event in found if "would fall too far" in event.why]
    assert "undervoltage" not in {event.kind for event in found}
    monkeypatch.setattr(Withdrawal, "look", lambda _: None)
    assert "undervoltage" in {event.kind for event in events()}
