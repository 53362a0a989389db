"""Towers and substations, whose failure takes several components out at once."""

from collections import defaultdict

import numpy as np

from gridfall.agents.base import Assembly
from gridfall.agents.common_causes.common_cause import CommonCause
from gridfall.agents.equipment.component import Component
from gridfall.agents.equipment.line import Line
from gridfall.agents.equipment.selection import (
    buses_of,
    home_of,
    is_studied,
    overhead_lines,
)
from gridfall.agents.fields import Group, fields_of
from gridfall.agents.mechanism import Mechanism, Table

_field = fields_of("Towers and substations")


class CommonCauses(Group):
    tower_failures_per_year: float = _field(
        0.0, "1/yr", "How often all overhead lines between two buses fail together.", ge=0, le=1e4
    )
    tower_repair_h: float = _field(24.0, "h", "Mean time to repair a tower.", gt=0)
    substation_failures_per_year: float = _field(
        0.0, "1/yr", "How often each bus is lost, with its lines and units.", ge=0, le=1e4
    )
    substation_repair_h: float = _field(4.0, "h", "Mean time to repair a substation.", gt=0)


def add_common_causes(model: Assembly) -> None:
    given, grid = model.parameters, model.state.grid
    rows = model.case.attached.get("common_mode", ())
    if not (rows or given.tower_failures_per_year or given.substation_failures_per_year):
        return
    at_bus = _components_by_bus(model)
    for row in rows:
        members = at_bus[row["bus"]] if row["bus"] else list(map(model.component, row["lines"]))
        kind = "substation" if row["bus"] else "tower"
        studied = (
            grid.inside[grid.bus_row[row["bus"]]] if row["bus"] else any(map(is_studied, members))
        )
        rate = row["failures_per_year"] * bool(studied)
        CommonCause(model, kind, row["id"], members, rate, row["repair_h"])

    # The table's own figures take the place of the general ones.
    if rate := given.substation_failures_per_year:
        taken = {name for row in rows if row["bus"] for name in (row["bus"], row["id"])}
        inside = (grid.bus_ids[bus] for bus in np.flatnonzero(grid.inside[: len(model.case.buses)]))
        for name in (name for name in inside if name not in taken):
            CommonCause(model, "substation", name, at_bus[name], rate, given.substation_repair_h)
    if rate := given.tower_failures_per_year:
        taken = {name for row in rows for name in row["lines"]}
        for lines in _parallel(model, taken):
            name = "+".join(line.name for line in lines)
            CommonCause(model, "tower", name, lines, rate, given.tower_repair_h)


def substation_on_demand(model: Assembly, bus: str) -> CommonCause:
    """For a script that loses a bus which no table lists. It never fails by itself."""
    id_ = model.case.names.id_of("bus", bus)
    for agent in model.agents:
        if isinstance(agent, CommonCause) and (agent.type_key, agent.name) == ("substation", id_):
            return agent
    # A lean model makes an agent only when it is asked for.
    grid, units = model.state.grid, model.case.generators
    rows = [row for row in range(len(grid.bus_ids)) if home_of(model, row) == grid.bus_row[id_]]
    lines = np.isin(grid.lines["start"], rows) | np.isin(grid.lines["end"], rows)
    members: list[Component] = [model.lines[row] for row in np.flatnonzero(lines).tolist()]
    members += [model.generators[row] for row in np.flatnonzero(units["bus"] == id_).tolist()]
    return CommonCause(model, "substation", id_, members + _components_by_bus(model)[id_], 0.0, 0.0)


def _components_by_bus(model: Assembly) -> dict[str, list[Component]]:
    at_bus: dict[str, list[Component]] = defaultdict(list)
    for agent in model.agents:
        if isinstance(agent, Component):
            for bus in dict.fromkeys(home_of(model, bus) for bus in buses_of(agent)):
                at_bus[model.state.grid.bus_ids[bus]].append(agent)
    return at_bus


def _parallel(model: Assembly, taken: set[str]) -> list[list[Line]]:
    between, places = defaultdict(list), model.state.grid.line_place
    # This order gives a tower its name, and so its random draws.
    lines = sorted(overhead_lines(model), key=lambda line: places.item(line.index))
    for line in (line for line in lines if line.name not in taken):
        between[frozenset(home_of(model, bus) for bus in line.ends)].append(line)
    return [group for group in between.values() if len(group) > 1]


COMMON_CAUSES = Mechanism(
    "Towers and substations",
    add_common_causes,
    CommonCauses,
    tables=(Table("common_mode", "A table of single towers and substations that fail."),),
)
