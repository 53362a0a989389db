"""Where a study ends: its area, and what stands for the grid outside."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from gridfall.errors import InputError, unknown
from gridfall.networks.case import Case
from gridfall.networks.case.columns import TABLES
from gridfall.networks.operation.planning.setpoints import choose_dispatch
from gridfall.networks.operation.state import at_peak
from gridfall.networks.physics.arrays import Ints
from gridfall.networks.physics.grid import Grid
from gridfall.networks.physics.load_rows import loop_rows


def zones_named(case: Case, text: str) -> tuple[str, ...]:
    """The zones of a `study_area`. Names with spaces in them are separated by commas."""
    parts = [part.strip() for part in text.split(",")]
    names = [name for part in parts for name in ([part] if part in case.zones else part.split())]
    for name in names:
        if name not in case.zones:
            raise InputError(f"study_area: {unknown('zone', name, case.zones)}")
    return tuple(zone for zone in case.zones if zone in names)


@lru_cache(maxsize=8)
def as_given(whole: Grid, area: tuple[str, ...]) -> Grid:
    return Grid(whole.case, area) if area else whole


@lru_cache(maxsize=8)
def meshed(whole: Grid, area: tuple[str, ...], x_pu: float, dispatch: str, stress: float) -> Grid:
    """With a hub for each outside zone. Hubs and their lines come after the case's own rows.

    What the hub's lines carry in the intact grid is injected at their ends, so nothing else moves.
    """
    intact = at_peak(whole, choose_dispatch(whole, dispatch).setpoints_mw, stress)
    groups = _border_buses(as_given(whole, area), intact.island_of_bus)
    if not groups:
        return as_given(whole, area)
    grid = Grid(_with_hubs(whole.case, groups, x_pu), area)
    injections_mw = np.zeros(len(grid.buses))
    for buses in groups:
        angles = intact.arrays.angles[buses]
        injections_mw[buses] = grid.lines["susceptance"][-1] * (angles - angles.mean())
    loops = loop_rows(injections_mw, grid.buses["zone"])
    grid.loads = np.concatenate([grid.loads, loops], dtype=loops.dtype)
    return grid


def _border_buses(grid: Grid, island_of_bus: Ints) -> list[Ints]:
    """The outer ends of the ties, by zone and island, where there are two or more."""
    ties = grid.lines[grid.line_inside & grid.lines["closed"]]
    ends = np.union1d(ties["start"], ties["end"]).astype(np.int64)
    border = pd.Series(ends := ends[~grid.inside[ends]])
    groups = border.groupby([grid.buses["zone"][ends], island_of_bus[ends]])
    return [buses.to_numpy() for _, buses in groups if len(buses) > 1]


def _with_hubs(case: Case, groups: list[Ints], x_pu: float) -> Case:
    hubs, spokes, taken = [], [], {*case.buses["id"], *case.branches["id"]}

    def unused(name: str) -> str:
        while name in taken:
            name += "'"
        taken.add(name)
        return name

    for rows in groups:
        buses = case.buses.iloc[rows]
        hub = unused(f"hub-{(zone := buses['zone'].iat[0])}")
        place = buses[["lat", "lon", "voltage_pu"]].mean().to_dict()
        hubs.append({"id": hub, "zone": zone, "base_kv": buses["base_kv"].max(), **place})
        line = {"to_bus": hub, "kind": "line", "x_pu": x_pu, "rating_mw": 0.0}
        spokes += [{"id": unused(f"{hub}-{bus}"), "from_bus": bus, **line} for bus in buses["id"]]
    tables = {}
    for kind, new in ("buses", hubs), ("branches", spokes):
        defaults = {column.name: column.default for column in TABLES[kind]}
        frame, added = getattr(case, kind), pd.DataFrame([defaults | row for row in new])
        tables[kind] = pd.concat([frame, added.astype(frame.dtypes)], ignore_index=True)
    return replace(case, **tables)
