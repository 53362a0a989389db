"""The fixed part of a grid: a PYPOWER case, laid out for the solver."""

import copy
import math
from collections.abc import Iterable
from functools import cached_property
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd
from cachetools import LRUCache, cached
from pypower.idx_brch import BR_STATUS, BR_X, F_BUS, RATE_A, SHIFT, T_BUS, TAP
from pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, PMAX

from gridfall.networks.case import Case
from gridfall.networks.physics import arrays
from gridfall.networks.physics.arrays import Bools, Floats, Ints, Records
from gridfall.networks.physics.factor import find_pattern
from gridfall.networks.physics.load_rows import load_rows
from gridfall.text import natural_order
from gridfall.units import HOURS_PER_YEAR


class Grid:
    """What never changes while a case is simulated. All its models share one: see `grid_of`.

    `area` names the zones that are studied; none means all. Outside it, load is exchange, and
    nothing fails or has a rating.
    """

    def __init__(self, case: Case, area: tuple[str, ...] = ()) -> None:
        self.case, self.area = case, area
        self.inside: Bools = case.buses["zone"].isin(area or case.zones).to_numpy()
        self.bus_ids: list[str] = case.buses["id"].tolist()
        self.line_ids: list[str] = case.branches["id"].tolist()
        self.unit_ids: list[str] = case.generators["id"].tolist()
        # Ties are broken by these places, so that no result depends on the order of the rows.
        self.bus_place, self.line_place, self.unit_place = map(
            places_of, (self.bus_ids, self.line_ids, self.unit_ids)
        )
        self.ties_by_row = False
        self.zones = case.zones
        self.bus_priority: list[float] = _priorities(case.buses).tolist()

        self.buses = np.zeros(len(self.bus_ids), arrays.BUS)
        zone_index = {zone: index for index, zone in enumerate(self.zones)}
        self.buses["zone"] = [zone_index[zone] for zone in case.buses["zone"]]
        self.zone_order = np.argsort(self.buses["zone"], kind="stable").astype(np.uint32)
        self.lines = _lines(case)
        self.units = _units(case)
        self.loads, self.links = load_rows(case, self.buses["zone"], self.inside)
        self.loads["tie_shift"] = _tie_shifts(self.loads, self.bus_place)
        self.line_inside = self.inside[self.lines["start"]] | self.inside[self.lines["end"]]
        self.unit_inside = self.inside[self.units["bus"]]
        self.lines["rating"][~self.line_inside] = np.inf
        failing = self.line_inside & (case.branches["part_of"] == "").to_numpy()
        self.line_outages = _where(failing, _line_outages(case))
        self.unit_outages = _where(self.unit_inside, case.generators[["mttf_h", "mttr_h"]])
        # Plain lists, because agents are made anew for each year.
        columns = self.lines[["start", "end", "rating", "closed"]].tolist()
        self.line_data = [((start, end), rating, closed) for start, end, rating, closed in columns]
        self.load_buses: list[int] = self.loads["bus"][self.loads["customer"]].tolist()

        kept = self.inside.copy()
        kept[self.lines["start"][self.line_inside]] = kept[self.lines["end"][self.line_inside]] = 1
        self.reduced_buses = int((~kept).sum())
        """So many are eliminated first. The rest of the factor is that of the Kron reduction."""
        pattern = find_pattern(self.lines["start"], self.lines["end"], kept)
        self.elimination_order = pattern.order.astype(np.uint32)
        self.buses["first"], self.buses["last"] = pattern.first, pattern.last
        self.lines["entry"] = pattern.line_entry
        self.entries = np.zeros(len(pattern.rows), arrays.ENTRY)
        self.entries["bus"] = pattern.rows
        sizes = (pattern.last - pattern.first)[pattern.order]
        self.entries["column"] = np.repeat(pattern.order, sizes)
        self.backward = np.argsort(-pattern.first[self.entries["column"]], kind="stable")

        priority = _priorities(case.generators)
        self.merit_order = np.lexsort((self.unit_place, priority)).astype(np.uint32)
        starts = np.unique(priority[self.merit_order], return_index=True)[1]
        self.ranks = np.append(starts, len(priority)).astype(np.uint32)

    def find(self, name: str) -> tuple[bool, int]:
        """Whether a name means a line, and its row. Lines come before generators of the same id."""
        return self.case.names.find(name)

    def by_first_bus(self, islands: Iterable[int], buses: Records) -> list[int]:
        """The islands' numbers follow the order of the rows, and this order follows the ids."""
        if len(islands := list(islands)) < 2:
            return islands
        island_of_bus = buses["island"]
        return sorted(islands, key=lambda island: self.bus_place[island_of_bus == island].min())

    @cached_property
    def bus_row(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.bus_ids)}

    @cached_property
    def line_row(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.line_ids)}

    @cached_property
    def load_row(self) -> dict[int, int]:
        """By the row of its bus."""
        return {bus: row for row, bus in enumerate(self.load_buses)}

    @cached_property
    def parts(self) -> list[list[int]]:
        """The lines that are one device, as the legs of a three-winding transformer are."""
        groups: dict[str, list[int]] = {}
        for row, whole in enumerate(self.case.branches["part_of"].tolist()):
            if whole and self.line_inside[row]:
                groups.setdefault(whole, [self.find(whole)[1]]).append(row)
        return list(groups.values())

    @cached_property
    def deratings(self) -> list[tuple[int, float, float, float]]:
        """Unit, the share of its capacity that is left, and mean hours to derating and repair."""
        units = self.case.generators
        rows = np.flatnonzero((units["derated_mw"] < units["pmax_mw"]) & self.unit_inside)
        columns = ["derated_mw", "pmax_mw", "derated_mttf_h", "derated_mttr_h"]
        data = zip(rows.tolist(), units[columns].to_numpy()[rows].tolist(), strict=True)
        return [(row, left / pmax, mttf_h, mttr_h) for row, (left, pmax, mttf_h, mttr_h) in data]

    @cached_property
    def with_ties_by_row(self) -> "Grid":
        """The same grid, in which the order of the rows breaks ties."""
        if self.ties_by_row:
            return self
        twin = copy.copy(self)
        twin.ties_by_row = True
        twin.bus_place, twin.line_place, twin.unit_place = (
            np.arange(len(ids)) for ids in (self.bus_ids, self.line_ids, self.unit_ids)
        )
        twin.merit_order = (
            _priorities(self.case.generators).argsort(kind="stable").astype(np.uint32)
        )
        twin.loads = self.loads.copy()
        twin.loads["tie_shift"] = 0
        return twin

    def __deepcopy__(self, memo: object) -> "Grid":
        return self


@cached(LRUCache(8), key=lambda case: (case.name, case.fingerprint), lock=Lock())
def grid_of(case: Case) -> Grid:
    """Cached by content, because a worker gets a fresh copy of the case with each task."""
    return Grid(case)


def places_of(ids: list[str]) -> Ints:
    """By row: where it comes in the natural order of the ids."""
    keys = list(map(natural_order, ids))
    return np.argsort(sorted(range(len(ids)), key=keys.__getitem__))


def _tie_shifts(loads: Records, bus_place: Ints) -> Ints:
    """Customers, and exchanges, change places among themselves."""
    shifts = np.zeros(len(loads), np.int64)
    for kind in "customer", "exchange":
        rows = np.flatnonzero(loads[kind])
        by_id = rows[np.argsort(bus_place[loads["bus"][rows]])]
        shifts[by_id] = rows - by_id
    return shifts


def _priorities(table: pd.DataFrame) -> Floats:
    """What has no priority comes after all that has one."""
    return table["priority"].to_numpy(float, na_value=np.inf, copy=True)


def _where(failing: Bools, times_h: Any) -> list[list[float]]:
    return list(np.where(failing[:, None], np.reshape(times_h, (-1, 2)), np.nan).tolist())


def _line_outages(case: Case) -> list[list[float]]:
    """Mean hours to failure and to repair. Rates per year mean 8,760 h, whatever the profile."""
    data = case.branches[["failures_per_year", "repair_h"]].values.tolist()
    return [[HOURS_PER_YEAR / rate if rate > 0 else math.nan, repair_h] for rate, repair_h in data]


def _lines(case: Case) -> Records:
    branch = case.ppc["branch"]
    lines = np.zeros(len(branch), arrays.LINE)
    lines["start"], lines["end"] = branch[:, F_BUS], branch[:, T_BUS]
    lines["closed"] = branch[:, BR_STATUS] > 0
    tap = np.where(branch[:, TAP] == 0, 1.0, branch[:, TAP])
    lines["susceptance"] = case.ppc["baseMVA"] / (branch[:, BR_X] * tap)
    lines["shift"] = np.radians(branch[:, SHIFT])
    lines["rating"] = np.where(branch[:, RATE_A] > 0, branch[:, RATE_A], np.inf)
    lines["watch"] = np.inf
    return lines


def _units(case: Case) -> Records:
    gen = case.ppc["gen"]
    in_service = gen[:, GEN_STATUS] > 0
    units = np.zeros(len(gen), arrays.UNIT)
    units["bus"] = gen[:, GEN_BUS]
    units["capacity"] = np.maximum(gen[:, PMAX], 0) * in_service
    units["setpoint"] = np.maximum(np.nan_to_num(gen[:, PG]), 0) * in_service
    return units
