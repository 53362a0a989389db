"""Which dispatch rule a case gets, and the set points that it follows."""

from typing import NamedTuple

from gridfall.errors import InputError
from gridfall.networks.arrays import Floats
from gridfall.networks.grid import Grid


class Dispatch(NamedTuple):
    rule: str  # never "auto"
    setpoints_mw: Floats | None  # by unit, at a stress of 1; None for merit
    notes: tuple[str, ...] = ()


def choose_dispatch(grid: Grid, rule: str) -> Dispatch:
    """Called for every simulated year, so whatever is slow must be cached."""
    units = grid.case.generators
    has_setpoints = bool(units["setpoint_mw"].notna().any())
    if rule == "auto":
        rule = "case" if has_setpoints and units["priority"].isna().all() else "merit"
    if rule == "merit":
        return Dispatch(rule, None)
    if not has_setpoints:
        raise InputError(
            f"dispatch=case needs set points, and {grid.case.name} has none. "
            "Give its generators a setpoint_mw, or use dispatch=merit."
        )
    return Dispatch(rule, grid.units["setpoint"])
