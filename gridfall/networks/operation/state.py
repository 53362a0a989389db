"""The changing part of a grid: what is closed, what is available, and the flows that follow."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from gridfall.networks.operation import system, trial_memory
from gridfall.networks.operation.dc_flow import DcFlow
from gridfall.networks.operation.load_flow import LoadFlow, Measures
from gridfall.networks.physics import arrays, dc
from gridfall.networks.physics.arrays import Arrays, Bools, Floats, Ints, Records
from gridfall.networks.physics.copies import Restoring, copy_of
from gridfall.networks.physics.factor import solve_angles
from gridfall.networks.physics.grid import Grid
from gridfall.networks.physics.handles import handle_of
from gridfall.networks.physics.heat import Heat


class Course(NamedTuple):
    """Where a DC line sends and receives, and its peaks and demand factors there."""

    buses: Sequence[int]
    taken_mw: Sequence[float]
    columns: Sequence[int]


class GridState:
    """Actions change it through its methods; `solve` works out the rest. `arrays` names the fields.

    With `setpoints_mw` the dispatch follows them; without, it goes by merit.
    """

    heat: Heat
    meters: Records
    stores: Records
    costs: Records

    def __init__(
        self,
        grid: Grid,
        stress: float = 1.0,
        setpoints_mw: Floats | None = None,
        load_flow: Callable[[Any], LoadFlow] = DcFlow,
    ) -> None:
        self.grid = grid
        self.inside = grid.inside
        """By bus: whether it is in the study area."""
        self._closed_inside = grid.lines["closed"] & grid.line_inside
        units, loads = grid.units.copy(), grid.loads.copy()
        units["capacity"] *= stress
        self.full_capacity_mw = units["capacity"].copy()
        loads["peak"][loads["customer"] | loads["exchange"]] *= stress
        status = np.zeros(1, arrays.STATUS)
        status["merit"] = setpoints_mw is None
        if setpoints_mw is None:
            ranks = grid.ranks
        else:
            units["setpoint"] = setpoints_mw
            ranks = np.array([0, len(units)], np.uint32)
        self.arrays = Arrays(
            status,
            grid.buses.copy(),
            grid.lines.copy(),
            units,
            loads,
            links=grid.links.copy(),
            islands=np.zeros(len(grid.buses), arrays.ISLAND),
            pools=np.zeros(len(grid.buses), arrays.POOL),
            entries=grid.entries.copy(),
            backward=grid.backward.astype(np.uint32),
            angles=np.zeros(len(grid.buses)),
            woken=np.zeros(len(grid.lines), np.int64),
            elimination_order=grid.elimination_order,
            zone_order=grid.zone_order,
            merit_order=grid.merit_order,
            ranks=ranks,
            plan=np.zeros((0, 0)),
            held_back=np.zeros((0, 0), bool),
            planned=np.zeros(0),
            duties=np.zeros(0, arrays.DUTY),
            movable=np.zeros(0, np.int64),
        )
        self.attach(**system.NO_MECHANISMS)
        self.measures: Measures | None = None
        self.loss_causes = ["generation", "splitting", "operator"]
        self.cut_by_cause = np.zeros((len(loads), len(self.loss_causes)))
        """The parts of each load's `cut_share`. What they leave of it, a split has cost."""
        self._holds: dict[int, tuple[float, float]] = {}  # by unit: its set point, and its capacity
        self.reshaped = False
        """Whether the factor is stale for another reason than `switched`."""
        self.load_flow = load_flow(self)
        self.switched: list[int] = []
        """The lines that opened or closed since the last factorisation."""
        self.factorise()

    def _replace(self, **changes: Any) -> None:
        now = self.arrays = self.arrays._replace(**changes)
        self.net = handle_of(now)
        parts = {name: getattr(self, name) for name in system.NO_MECHANISMS}
        self.system = handle_of(system.System(self.net, **parts))
        self._memory: Restoring | None = None
        self.buses, self.lines, self.units, self.loads = now.buses, now.lines, now.units, now.loads
        self.islands, self.status, self.duties = now.islands, now.status[0], now.duties
        self.available_mw = now.duties["available"] if len(now.duties) else now.units["capacity"]
        """By unit. Under an hourly plan, one that is off has this, and no capacity."""
        # Views of the fields that are read at most events; making one takes as long as reading it.
        self.island_of_bus = self.buses["island"]
        self.closed, self.flow_mw = self.lines["closed"], self.lines["flow"]
        self._woken_count, self._has_measures = now.status["woken"], now.status["measures"]
        self._stale_units, self._stale_loads = now.status["stale_units"], now.status["stale_loads"]
        self._securing = now.status["securing"]
        self.demand_mw = self.loads["demand"]
        self.offset_mw, self.ordered_mw = self.units["offset"], self.loads["ordered"]
        self.watch_mw, self.capacity_mw = self.lines["watch"], self.units["capacity"]

    def __getstate__(self) -> dict[str, Any]:
        """Without the handles, and the views that `_replace` makes anew."""
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("net", "system", "status", "_memory")
            and (name in system.NO_MECHANISMS or not self._is_view(value))
        }

    def _is_view(self, value: object) -> bool:
        return any(getattr(value, "base", None) is table for table in self.arrays[:5])

    def __deepcopy__(self, memo: dict[int, Any]) -> "GridState":
        """Copies share the plan, which never changes."""
        memo |= {id(table): table for table in (self.arrays.plan, self.arrays.held_back)}
        for table in (each for each in self.arrays if each.dtype.names and id(each) not in memo):
            memo[id(table)] = copy_of(table)
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return twin

    def __setstate__(self, values: dict[str, Any]) -> None:
        """A copy gets handles and views of its own arrays."""
        vars(self).update(values)
        self._replace()

    # What mechanisms add, before the first load flow

    def attach(self, **mechanisms: Any) -> None:
        """Take a mechanism's own arrays, by their name in `System`."""
        vars(self).update(mechanisms)
        self._replace()

    def add_load(self, **fields: float) -> int:
        self._replace(loads=arrays.with_row(self.loads, **fields))
        self.cut_by_cause = np.pad(self.cut_by_cause, ((0, 1), (0, 0)))
        return len(self.loads) - 1

    def order_loads(self, rows: Ints, places: Ints) -> None:
        """Where they are equally cheap to cut, they come in these places."""
        self.loads["tie_shift"][rows] = rows[places] - rows

    def add_reserve_unit(self, **fields: float) -> int:
        """A unit of the last resort."""
        row, ranks = len(self.units), self.arrays.ranks
        self._replace(
            units=arrays.with_row(self.units, **fields),
            merit_order=np.append(self.arrays.merit_order, np.uint32(row)),
            ranks=np.append(ranks[:-1] if self.status["reserves"] else ranks, np.uint32(row + 1)),
        )
        self.status["reserves"] += 1
        return row

    def follow_plan(
        self, plan: Floats, held_back: Bools, clock: int, pmin_mw: Floats, reserve_mw: float
    ) -> None:
        """Dispatch by this table from now on; see `following`. It comes after all added rows."""
        duties = np.zeros(len(self.units), arrays.DUTY)
        duties["size"] = duties["available"] = self.capacity_mw
        duties["pmin"][: len(pmin_mw)], duties["most"] = pmin_mw, np.inf
        self.loads["nominal"] = self.loads["peak"]
        self.status["clock"], self.status["reserve_mw"] = clock, reserve_mw if pmin_mw.any() else -1
        room = {"planned": np.zeros(plan.shape[1]), "movable": np.zeros(len(duties), np.int64)}
        self._replace(plan=plan, held_back=held_back, duties=duties, **room)

    def copy_plan(self) -> None:
        """Before it is changed: the models of a study share one."""
        self._replace(plan=self.arrays.plan.copy())

    def add_causes(self, *causes: str) -> None:
        if new := [cause for cause in dict.fromkeys(causes) if cause not in self.loss_causes]:
            self.loss_causes += new
            before = self.cut_by_cause
            self.cut_by_cause = np.zeros((len(before), len(self.loss_causes)))
            self.cut_by_cause[:, : before.shape[1]] = before

    # What actions change. Each tells the look-ahead what it makes stale.

    def switch(self, line: int, closed: bool) -> None:
        if self.closed.item(line) != closed:
            self.closed[line] = closed
            self.switched.append(line)

    def set_capacity(self, unit: int, available_mw: float) -> None:
        if unit in self._holds:
            self._holds[unit] = held_mw, _ = self._holds[unit][0], available_mw
            row = self.units[unit]
            row["capacity"] = row["floor"] = min(held_mw, available_mw)
            row["withheld"] = available_mw - row["capacity"]
            self._stale_loads[0] = True
            if len(self.duties):
                self.available_mw[unit] = row["capacity"]
        else:
            self.available_mw[unit] = available_mw
            if available_mw < self.capacity_mw.item(unit):  # the frequency feels this at once
                self.capacity_mw[unit] = available_mw
        self._stale_units[0] = True

    def call_unit(self, unit: int, stage: int) -> None:
        """Start or stop a unit outside the plan."""
        self.duties["called"][unit] = stage

    def hold_unit(self, unit: int, mw: float | None) -> None:
        _, available_mw = self._holds.pop(unit, (None, self.available_mw.item(unit)))
        if len(self.duties):
            self.duties["held"][unit] = mw is not None
        self.units["floor"][unit] = self.units["withheld"][unit] = 0.0
        if mw is not None:
            self._holds[unit] = mw, available_mw
        self.set_capacity(unit, available_mw)
        self._stale_loads[0] = True

    def set_peak(self, load: int, peak_mw: float) -> None:
        self.loads["peak"][load] = peak_mw
        self._stale_loads[0] = True

    def set_link(self, link: int, course: Course, rating_mw: float) -> None:
        buses, taken_mw, columns = course
        rows = list(self.arrays.links[["sender", "receiver"]].item(link))
        if self.loads["bus"].item(rows[0]) != buses[0]:
            self.loads["bus"][rows] = buses
            self.load_flow.forget()
        self.loads["column"][rows] = columns
        self.loads["peak"][rows], self.arrays.links["rating"][link] = taken_mw, rating_mw
        self._stale_loads[0] = True

    def hold_load(
        self, load: int, mw: float | None, cause: str = "operator", event: int = 0
    ) -> None:
        """Shed so much of a load, or let an injection give no more."""
        self.add_causes(cause)
        row = self.loads[load]
        row["held"], row["held_mw"] = mw is not None, mw or 0.0
        row["held_cause"], row["held_by"] = self.loss_causes.index(cause), event
        self._stale_loads[0] = True

    def cut_load(self, load: int, share: float, cause: str, restoration: int) -> None:
        """Cut off this share of what is still connected."""
        row = self.loads[load]
        if cause != "splitting":
            self.add_causes(cause)
            self.cut_by_cause[load, self.loss_causes.index(cause)] += (1 - row["cut_share"]) * share
        row["cut_share"] = 1 - (1 - row["cut_share"]) * (1 - share)
        row["restoration"], self._stale_loads[0] = restoration, True

    def pick_up_load(self, load: int, share: float) -> None:
        """Connect this share of what is cut off."""
        row = self.loads[load]
        row["cut_share"] *= 1 - share
        self.cut_by_cause[load] *= 1 - share
        if share == 1:
            row["restoration"] = 0
        self._stale_loads[0] = True

    def set_shift(self, line: int, degrees: float | None) -> None:
        shift = self.grid.lines["shift"].item(line) if degrees is None else math.radians(degrees)
        self.load_flow.follow_shift(line, shift - self.lines["shift"].item(line))
        self.lines["shift"][line] = shift
        self.forget()

    def set_measures(self, measures: Measures) -> None:
        self.offset_mw[:], self.ordered_mw[:] = measures.offsets_mw, measures.shed_mw
        self._has_measures[0], self.measures = True, measures
        self._securing[0] = measures.securing
        self.load_flow.take_measures(measures)

    def clear_measures(self) -> None:
        self._has_measures[0], self.measures = False, None

    def watch(self, line: int, level_mw: float) -> None:
        """Have the line's relay woken in each state with a higher flow."""
        if self.watch_mw.item(line) != level_mw:
            self.watch_mw[line], self._stale_loads[0] = level_mw, True

    def watch_all(self, levels_mw: Floats) -> None:
        self.watch_mw[:], self._stale_loads[0] = levels_mw, True

    def forget(self) -> None:
        """Anything may have changed: keep no bound and no factor."""
        self.load_flow.forget()
        self.reshaped = True

    @contextmanager
    def trying(self) -> Iterator[None]:
        """Whatever is switched, moved or solved in here is undone, and leaves no trace."""
        memory = self._memory = self._memory or trial_memory.memory_of(self.system)
        before = self.measures, self.switched.copy(), self.reshaped
        try:
            with memory, self.load_flow.probing():
                if self.status["areas"] > trial_memory.FEW_AREAS or self.status["factor_updated"]:
                    memory.keep(trial_memory.OF_TOPOLOGY)
                yield
        finally:
            self.measures, self.switched, self.reshaped = before

    # Solving

    def factorise(self, for_bounds: bool = False) -> None:
        """Find the islands and their matrices. Due after `switch` or `forget`, before `solve`."""
        if self._memory:
            self._memory.keep(trial_memory.OF_TOPOLOGY)
        switched, self.switched = self.switched, []
        if for_bounds and len(switched) == 1 and not self.reshaped:
            self.load_flow.follow_one(switched[0])
        else:
            self.load_flow.follow_switching()
        self.reshaped = False

    def solve(self, factors: Floats, time_h: float = 0.0) -> int:
        """Dispatch and solve at these demand factors: one for each zone, then 1 for the shunts.

        Gives the signals of `load_flow`.
        """
        return self.load_flow.solve(np.ascontiguousarray(factors, float), time_h)

    def flows_for(self, injections_mw: Floats) -> Floats:
        """The DC flows for given injections by bus, which must balance in each island."""
        dc.flows_from(self.net, injections_mw.astype(float))
        return self.flow_mw.copy()

    # What follows from the last solution

    @property
    def has_lines_out(self) -> bool:
        """In the study area."""
        return bool(np.count_nonzero(self._closed_inside > self.closed))

    def loadings(self) -> Floats:
        """With the sign of the flow."""
        return np.asarray(self.flow_mw / self.lines["rating"])

    def dc_angles(self) -> Floats:
        """By bus, in radians, for what the units give and the loads take."""
        values = self.buses["shifted"].copy()
        np.add.at(values, self.units["bus"], self.units["output"])
        np.subtract.at(values, self.loads["bus"], self.loads["served"])
        solve_angles(self.net, values)
        return values

    def heat_of(self, line: int) -> float:
        return self.heat.values.item(line) if len(self.heat.values) else 0.0

    def waiting_mw(self, loads: list[int]) -> Floats:
        """What is cut off of these loads."""
        rows = self.loads[loads]
        return np.asarray(rows["demand"] - rows["withheld"] - rows["connected"])

    def woken_lines(self) -> list[int]:
        """In the order of their ids, which decides between relays that are equally urgent."""
        lines: list[int] = self.arrays.woken[: self._woken_count.item()].tolist()
        return sorted(lines, key=self.grid.line_place.item) if len(lines) > 1 else lines

    def by_first_bus(self, islands: Iterable[int]) -> list[int]:
        return self.grid.by_first_bus(islands, self.arrays.buses)

    def spare_mw(self) -> Floats:
        """By island: the further load that it could serve, if need be in place of exchanges."""
        islands = self.islands[: self.status["islands"]]
        return (
            islands["capacity"] + islands["injection"] - islands["consumption"] - islands["losses"]
        )

    def fellow_ties(self, line: int) -> list[int]:
        """If a line would join two islands: all lines that would join the smaller one to others."""
        ends = self.island_of_bus[[self.lines["start"], self.lines["end"]]]
        if ends[0, line] == ends[1, line]:
            return []
        island = min(ends[:, line], key=lambda island: len(self.buses_in(island)))
        ties = np.flatnonzero((ends[0] == island) != (ends[1] == island)).tolist()
        return sorted(ties, key=self.grid.line_place.item)

    def buses_in(self, island: int) -> Ints:
        return np.flatnonzero(self.island_of_bus == island)


def at_peak(grid: Grid, setpoints_mw: Floats | None, stress: float = 1.0) -> GridState:
    """The intact grid, dispatched and solved at the case's own load."""
    state = GridState(grid, stress, setpoints_mw)
    state.solve(np.ones(len(grid.zones) + 1))
    return state
