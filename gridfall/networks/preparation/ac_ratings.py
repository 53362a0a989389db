"""Assumed ratings and planned limits in AC, where relays see the current, not the megawatts."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from gridfall.networks.case import Case
from gridfall.networks.case.before_controls import RAISED
from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac.flow import AcFlow
from gridfall.networks.operation.ac.voltage_plan import planned_flow
from gridfall.networks.operation.planning.setpoints import choose_dispatch, own_setpoints
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.ac_controls import REGULATED
from gridfall.networks.physics.arrays import Floats
from gridfall.networks.physics.grid import Grid, grid_of
from gridfall.networks.preparation.ratings import MARGIN, round_up
from gridfall.text import count

MOST_WORK = 200_000  # branches x outages. Beyond it, only the largest outages are solved.
_OPERABLE_PU = 0.8  # the currents of a state with a lower voltage are no measure for a rating
_SHARES_OF_LOAD = (1.0, 0.9, 0.75, 0.5)
_ENDS = ("start", "end")


@lru_cache(maxsize=8)
def rated_for_ac(case: Case, data: str = "auto") -> Case:
    """Raise the assumed ratings to the margin over the worst current after a single outage."""
    branches = case.branches
    assumed = (branches["rating_mw"] == branches["assumed_rating_mw"]) & (branches["rating_mw"] > 0)
    if not assumed.any():
        return case
    needed_mw = round_up(MARGIN * np.round(_worst_currents(case, data), 6))
    raised = assumed & (needed_mw > branches["rating_mw"])
    if not raised.any():
        return case
    note = (
        f"{RAISED} of {count(raised.sum(), 'branch')} for the AC load flow, to "
        f"{MARGIN} times the worst current after a single outage."
    )
    rating_mw = branches["rating_mw"].mask(raised, needed_mw)
    # No rating counts as assumed any more, and those that were raised keep what they had been.
    former_mw = branches["rating_mw"].where(raised)
    branches = branches.assign(rating_mw=rating_mw, assumed_rating_mw=former_mw)
    return replace(case, branches=branches, notes=(*case.notes, note))


@lru_cache(maxsize=8)
def reactive_currents(case: Case, data: str = "auto") -> tuple[float, ...]:
    """By branch at its worse end, as Mvar at 1 p.u., in the intact grid at the case's own load.

    If that has no solution, at the first lighter load that has one.
    """
    grid = grid_of(case)
    flow = _intact(grid, choose_dispatch(grid, "hourly").setpoints_mw, data)[1]
    for share in _SHARES_OF_LOAD:
        if flow.settle(np.append(np.full(len(grid.zones), share), 1.0)):
            branches, size_pu = flow.arrays.ac.branches, flow.voltage_pu.clip(min=1e-3)
            ends = [abs(branches[f"into_{end}"].imag) / size_pu[branches[end]] for end in _ENDS]
            return tuple((BASE_MVA * np.max(ends, axis=0)).round(3).tolist())
    return ()


def _intact(grid: Grid, setpoints_mw: Floats | None, data: str) -> tuple[GridState, AcFlow]:
    state = GridState(
        grid, 1.0, setpoints_mw, lambda s: planned_flow(s, 1.0, data, 0.0, "auto", REGULATED)
    )
    return state, state.load_flow  # type: ignore[return-value]


def _worst_currents(case: Case, data: str) -> Floats:
    """In MVA at 1 p.u.: at the case's own load, and in the intact grid at the lightest too."""
    grid = grid_of(case)
    state, flow = _intact(grid, own_setpoints(grid), data)
    worst_mva, peak = np.zeros(len(grid.lines)), np.ones(len(grid.zones) + 1)

    def note(factors: Floats, least_pu: float = _OPERABLE_PU) -> bool:
        solved, voltage_pu = flow.settle(factors), flow.voltage_pu
        if solved and voltage_pu[voltage_pu > 0].min(initial=1) >= least_pu:
            np.maximum(worst_mva, np.abs(state.flow_mw), out=worst_mva)
        return solved

    note(np.append(case.profile.min(axis=0), 1.0), 0.0)
    if not note(peak, 0.0):
        return worst_mva
    most = max(MOST_WORK // len(grid.lines), 1)
    lines = np.argsort(-np.abs(state.flow_mw).round(6), kind="stable")[:most]
    units = np.argsort(-state.units["output"].round(6), kind="stable")[:most]
    for line in lines[state.closed[lines]].tolist():
        with flow.probing():
            state.switch(line, False)
            state.factorise()
            note(peak)
        state.switch(line, True)
    state.factorise()
    for unit in units.tolist():
        with flow.trying():
            state.capacity_mw[unit] = 0.0
            flow.set_idling(unit, False)
            note(peak)
    return worst_mva
