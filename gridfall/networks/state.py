"""The changing part of a grid: what is closed, what is available, and the flows that follow."""

import numpy as np

from gridfall.errors import InputError
from gridfall.networks import arrays, loadflow
from gridfall.networks.arrays import Arrays, Floats, Ints
from gridfall.networks.compiled import Direct
from gridfall.networks.factor import factorise
from gridfall.networks.grid import Grid

# With more patterns than this, to renew them at each switching costs more than they save.
MOST_PATTERNS = 200

_solve = Direct(loadflow.solve)


class GridState:
    """Agents write into these arrays; `solve` works out the rest. `arrays` names the fields.

    With `setpoints_mw` the dispatch follows them; without, it goes by merit.
    """

    def __init__(self, grid: Grid, stress: float = 1.0, setpoints_mw: Floats | None = None) -> None:
        self.grid = grid
        self.buses, self.lines = grid.buses.copy(), grid.lines.copy()
        self.units, self.loads = grid.units.copy(), grid.loads.copy()
        self.units["capacity"] *= stress
        self.loads["peak"][self.loads["customer"]] *= stress
        self.islands = np.zeros(len(self.buses), arrays.ISLAND)
        status = np.zeros(1, arrays.STATUS)
        self.status = status[0]
        self.status["merit"] = setpoints_mw is None
        if setpoints_mw is None:
            ranks = grid.ranks
        else:
            self.units["setpoint"] = setpoints_mw
            ranks = np.array([0, len(self.units)], np.uint32)
        columns = self.status["columns"] = len(grid.zones) + 1
        patterns = columns + len(grid.zones) * (len(ranks) - 1)
        if setpoints_mw is not None or patterns > MOST_PATTERNS:
            patterns = 0
        self._woken = np.zeros(len(self.lines), np.int64)
        self.net = arrays.handle_of(
            Arrays(
                status,
                self.buses,
                self.lines,
                self.units,
                self.loads,
                self.islands,
                pools=np.zeros(len(self.buses), arrays.POOL),
                entries=grid.entries.copy(),
                angles=np.zeros(len(self.buses)),
                woken=self._woken,
                elimination_order=grid.elimination_order,
                zone_order=grid.zone_order,
                merit_order=grid.merit_order,
                ranks=ranks,
                patterns=np.zeros((patterns, len(self.lines))),
                pattern_mw=np.zeros(patterns),
                stale_patterns=np.zeros(patterns, bool),
                zone_shunts_mw=grid.zone_shunts_mw,
                workspace=np.zeros((5, len(self.lines))),
            )
        )
        # Views of the fields that are read at most events; making one takes as long as reading it.
        self.island_of_bus = self.buses["island"]
        self.flow_mw, self.watch_mw = self.lines["flow"], self.lines["watch"]
        self.capacity_mw = self.units["capacity"]
        self.switched: list[int] = []
        """The lines that opened or closed since the last factorisation."""
        self.factorise()

    def switch(self, line: int, closed: bool) -> None:
        if self.lines["closed"][line] != closed:
            self.lines["closed"][line] = closed
            self.switched.append(line)

    def set_measures(self, offsets_mw: Floats, shed_mw: Floats) -> None:
        self.units["offset"], self.loads["ordered"] = offsets_mw, shed_mw
        self.status["measures"] = True

    def clear_measures(self) -> None:
        self.status["measures"] = False

    def factorise(self) -> None:
        """Find the islands and their matrices. Due after `switch` and before `solve`."""
        self.switched = []
        bus = factorise(self.net)
        if bus >= 0:
            raise InputError(
                f"{self.grid.case.name}: positive and negative reactances cancel at bus "
                f"'{self.grid.bus_ids[bus]}', so the load flow has no solution. Merge the series "
                "capacitor there with its line, or change its x_pu."
            )

    def solve(self, factors: Floats, time_h: float = 0.0) -> int:
        """Dispatch and solve at these demand factors: one for each zone, then 1 for the shunts.

        Gives the signals of `loadflow`.
        """
        return _solve.call(self.net, np.ascontiguousarray(factors, float), time_h)

    def flows_for(self, injections_mw: Floats) -> Floats:
        """The flows for given injections by bus, which must balance in each island."""
        loadflow.flows_from(self.net, injections_mw.astype(float))
        return self.flow_mw.copy()

    def woken_lines(self) -> list[int]:
        return self._woken[: self.status["woken"]].tolist()

    def spare_mw(self) -> Floats:
        """By island: the further load that it could serve."""
        islands = self.islands[: self.status["islands"]]
        return islands["capacity"] + islands["injection"] - islands["consumption"]

    def buses_in(self, island: int) -> Ints:
        return np.flatnonzero(self.island_of_bus == island)
