"""Which dispatch rule a case gets, and the set points that it follows."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridfall.errors import InputError
from gridfall.networks.operation.planning.by_id import sorted_grid
from gridfall.networks.operation.planning.optimal import plan_dispatch
from gridfall.networks.operation.state import at_peak
from gridfall.networks.physics.arrays import TOLERANCE_MW, Floats, Ints
from gridfall.networks.physics.grid import Grid
from gridfall.text import count, some


class Dispatch(NamedTuple):
    rule: str  # never "auto"
    setpoints_mw: Floats | None  # by unit, at a stress of 1; None for merit
    notes: tuple[str, ...] = ()


def has_setpoints(grid: Grid) -> bool:
    return bool(grid.case.generators["setpoint_mw"].notna().any())


def own_setpoints(grid: Grid) -> Floats | None:
    """The case's set points; None if it has priorities or no set points, and so goes by merit."""
    by_merit = grid.case.generators["priority"].notna().any() or not has_setpoints(grid)
    return None if by_merit else grid.units["setpoint"]


@lru_cache(maxsize=16)
def choose_dispatch(grid: Grid, rule: str) -> Dispatch:
    if rule == "merit" or (rule == "auto" and own_setpoints(grid) is None):
        return Dispatch("merit", None)
    if rule == "hourly":  # what stands for the plan where one state must do for all hours
        return Dispatch(rule, choose_dispatch(grid, "optimal").setpoints_mw)
    if rule in ("optimal", "secure"):
        own = sorted_grid(grid)
        setpoints_mw, notes = _planned(own, rule)
        return Dispatch(rule, setpoints_mw if own is grid else setpoints_mw[grid.unit_place], notes)
    if not has_setpoints(grid):
        raise InputError(
            f"dispatch=case needs set points, and {grid.case.name} has none. "
            "Give its generators a setpoint_mw, or use dispatch=merit."
        )
    if rule == "auto":
        flow_mw = at_peak(grid, grid.units["setpoint"]).flow_mw
        if len(above := np.flatnonzero(np.abs(flow_mw) > grid.lines["rating"] + TOLERANCE_MW)):
            planned = choose_dispatch(grid, "optimal")
            why = f"The case's own set points overload {_named(grid, above)}, so dispatch=optimal."
            return planned._replace(notes=(why, *planned.notes))
    return Dispatch("case", grid.units["setpoint"])


def _planned(grid: Grid, rule: str) -> tuple[Floats, tuple[str, ...]]:
    plan = plan_dispatch(at_peak(grid, own_setpoints(grid)), secure=rule == "secure")
    units, notes = grid.case.generators, []
    if units["cost_per_mwh"].isna().all():
        aim = "follows the priorities" if units["priority"].notna().any() else "changes the least"
        notes.append(f"The case has no costs, so dispatch={rule} {aim}.")
    if len(plan.overloaded):
        notes.append(
            f"No dispatch serves the peak load within the ratings; the best one overloads "
            f"{_named(grid, plan.overloaded)}."
        )
    if len(plan.insecure):
        notes.append(
            f"No dispatch survives every single outage; with the best one, an outage can overload "
            f"{_named(grid, plan.insecure)}."
        )
    return plan.setpoints_mw, tuple(notes)


def _named(grid: Grid, lines: Ints) -> str:
    return f"{count(len(lines), 'branch')} ({some([grid.line_ids[line] for line in lines])})"
