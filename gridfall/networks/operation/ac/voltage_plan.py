"""Voltage set points for a case that has none, and that would not be sound at 1 p.u."""

from functools import lru_cache, partial

import numpy as np

from gridfall.networks.operation.ac.flow import AcFlow
from gridfall.networks.operation.load_flow import UNSOLVED
from gridfall.networks.operation.planning.setpoints import choose_dispatch
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.ac_controls import Regulation
from gridfall.networks.physics.grid import Grid

TYPICAL_PU = (1.025, 1.05)
SOUND_PU, USUAL_PU = 0.9, 0.95


def planned_flow(
    state: GridState, stress: float, data: str, margin_pu: float, rule: str, regulation: Regulation
) -> AcFlow:
    flow = AcFlow(state, stress, data, margin_pu, regulation)
    if data != "given" and (level_pu := _typical_level(state.grid, data, rule)):
        _hold(flow, level_pu)
        flow.notes += (
            f"Assumed that the units hold {level_pu:g} p.u., because the case leaves all their set "
            "points at 1, and has no sound state so.",
        )
    return flow


@lru_cache(maxsize=8)
def _typical_level(grid: Grid, data: str, rule: str) -> float | None:
    """Found at the case's own load, so that it is the same at every stress."""
    if len(grid.buses) <= 2 or (grid.case.generators["voltage_pu"] != 1).any():
        return None
    setpoints_mw, outside_pu = choose_dispatch(grid, rule).setpoints_mw, {}
    for level_pu in (None, *TYPICAL_PU):
        state = GridState(grid, 1.0, setpoints_mw, partial(AcFlow, data=data))
        flow: AcFlow = state.load_flow  # type: ignore[assignment]
        if level_pu:
            _hold(flow, level_pu)
        if state.solve(np.ones(len(grid.zones) + 1)) & UNSOLVED:
            continue
        counted = (flow.voltage_pu > 0) & grid.inside
        size, sites = flow.voltage_pu[counted], flow.arrays.sites[counted]
        if level_pu is None and size.min(initial=1) >= SOUND_PU:
            return None
        beyond_pu = np.maximum(np.maximum(sites["low"], USUAL_PU) - size, size - sites["high"])
        outside_pu[level_pu] = beyond_pu.clip(min=0).sum()
    return min(outside_pu, key=outside_pu.__getitem__, default=None)


def _hold(flow: AcFlow, level_pu: float) -> None:
    machines, buses = flow.arrays.machines, flow.state.grid.units["bus"]
    holding = machines["setpoint"] > 0
    machines["setpoint"][holding] = flow.arrays.sites["high"][buses[holding]].clip(max=level_pu)
