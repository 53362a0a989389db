"""A solver chooses among equally cheap plans by the order of its rows and columns. So plans are
made for the case with its tables sorted by id, whatever their order in the user's files.
"""

from dataclasses import replace
from functools import lru_cache

from gridfall.networks.physics.arrays import Ints
from gridfall.networks.physics.grid import Grid, places_of

PLANNED_TABLES = ("plants", "storage", "dc_lines")


def table_places(grid: Grid, table: str) -> Ints:
    """By row of an attached table: where it comes once that is sorted."""
    return places_of([row["id"] for row in grid.case.attached.get(table, ())])


@lru_cache(maxsize=2)
def sorted_grid(grid: Grid) -> Grid:
    """The grid itself if it is sorted already, or if its rows are to break ties."""
    case, tables = grid.case, [name for name in PLANNED_TABLES if name in grid.case.attached]
    places = {"buses": grid.bus_place, "branches": grid.line_place, "generators": grid.unit_place}
    places |= {name: table_places(grid, name) for name in tables}
    if grid.ties_by_row or all((each[:-1] < each[1:]).all() for each in places.values()):
        return grid
    orders = {name: each.argsort() for name, each in places.items()}
    attached = {name: [case.attached[name][row] for row in orders.pop(name)] for name in tables}
    own = {
        name: getattr(case, name).iloc[rows].reset_index(drop=True) for name, rows in orders.items()
    }
    return Grid(replace(case, attached=case.attached | attached, **own), grid.area)
