"""What the coming hours of the plan will lack if the units that have failed stay out."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.balancing.following import LEAST_LACK_MW
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import STARTED, Arrays, Bools, Floats, Ints
from gridfall.networks.physics.compiled import Direct, compiled

LOOK_EVERY_H = 12
_FURTHEST_H = 48


class Need(NamedTuple):
    """A unit that is to take the place of failed ones."""

    row: int
    order_h: float  # the last moment to call it
    hour: int
    until_h: int
    lack_mw: float


class Foresight:
    def __init__(self, state: GridState, in_maintenance: Bools, start_h: Floats, by_cost: Ints):
        self._state, self._in_maintenance = state, np.ascontiguousarray(in_maintenance)
        self._failed = np.zeros(len(start_h), bool)
        self._start_h, self._by_cost = start_h.astype(float), by_cost.astype(np.int64)
        self._hours = min(LOOK_EVERY_H + math.ceil(start_h[by_cost].max()) + 2, _FURTHEST_H)

    def needs(self, now_h: float, due_h: Mapping[int, float]) -> list[Need] | None:
        """None if no unit has failed. `due_h` says when each that is starting will be there."""
        state, there_h = self._state, np.full(len(self._start_h), np.inf)
        for row, time_h in due_h.items():
            there_h[row] = time_h
        in_maintenance = self._in_maintenance[int(now_h) : int(now_h) + self._hours]
        given = in_maintenance, self._start_h, self._by_cost, there_h, float(now_h)
        self._failed, found = _find_needs.call(state.net, *given)
        return [Need(*each) for each in found] if self._failed.any() else None

    def missed_by(self, need: Need) -> list[int]:
        """The failed units on which the plan counts in its island and its hour."""
        state, count, hour = self._state, len(self._failed), need.hour
        islands = state.island_of_bus[state.grid.units["bus"]]
        planned_mw = state.arrays.plan[hour, state.status["clock"] :][:count]
        runs = ((planned_mw > 0) | (state.duties["pmin"][:count] == 0)) & ~self._in_maintenance[
            hour
        ]
        return list(np.flatnonzero(self._failed & runs & (islands == islands[need.row])).tolist())


@Direct
@compiled
def _find_needs(
    net: Arrays,
    in_maintenance: Bools,
    start_h: Floats,
    by_cost: Ints,
    there_h: Floats,
    now_h: float,
) -> tuple[Bools, list[tuple[int, float, int, int, float]]]:
    """`in_maintenance` begins with the present hour."""
    duties, count = net.duties, len(start_h)
    failed, island_of = np.zeros(count, np.bool_), np.zeros(count, np.int64)
    has_failed = np.zeros(net.status[0].islands, np.bool_)
    for row in range(count):
        # The plan knows of maintenance, and has a unit out in the hours on both sides of it.
        planned = in_maintenance[0, row] or in_maintenance[min(1, len(in_maintenance) - 1), row]
        failed[row] = duties[row].available < duties[row].size and not planned
        island_of[row] = net.buses[net.units[row].bus].island
        has_failed[island_of[row]] |= failed[row]
        if duties[row].called == STARTED:
            there_h[row] = now_h
    found = [(0, 0.0, 0, 0, 0.0)][:0]
    for island in range(len(has_failed)):
        if has_failed[island]:
            runs, spare_mw, lack_mw = _lacks(
                net, in_maintenance, island_of, island, failed, there_h, now_h
            )
            _fill(net, runs, spare_mw, lack_mw, start_h, by_cost, there_h, now_h, found)
    return failed, found


@compiled
def _latest_h(now_h: float, hour: int) -> float:
    """A unit must be there when the plan begins to move towards the hour that needs it."""
    return max(int(now_h) + hour - 1.0, now_h) + 1e-6


@compiled
def _lacks(
    net: Arrays,
    in_maintenance: Bools,
    island_of: Ints,
    island: int,
    failed: Bools,
    there_h: Floats,
    now_h: float,
) -> tuple[Bools, Floats, Floats]:
    """By hour: the units that run, what the others could give, and what load and reserve lack."""
    status, plan, duties, shape = net.status[0], net.plan, net.duties, in_maintenance.shape
    runs, spare_mw, lack_mw = np.zeros(shape, np.bool_), np.zeros(shape), np.zeros((shape[0], 2))
    for hour in range(shape[0]):
        load_mw = running_mw = counted_on_mw = called_mw = in_time_mw = 0.0
        for row in range(shape[1]):
            if island_of[row] != island:
                continue
            duty, planned_mw = duties[row], plan[int(now_h) + hour, status.clock + row]
            load_mw, can_mw = load_mw + planned_mw, duty.available if failed[row] else duty.size
            if in_maintenance[hour, row]:
                continue
            if planned_mw > 0 or duty.pmin == 0:
                runs[hour, row] = True
                running_mw, counted_on_mw = running_mw + can_mw, counted_on_mw + duty.size
            else:
                # Any unit that is called counts for the reserve, but load does not wait for it.
                spare_mw[hour, row] = can_mw
                called_mw += can_mw * (there_h[row] < np.inf)
                in_time_mw += can_mw * (there_h[row] <= _latest_h(now_h, hour))
        if hour:  # the present hour is real time's
            wanted_mw = min(load_mw + status.reserve_mw, counted_on_mw)
            lack_mw[hour, 0] = load_mw - running_mw - in_time_mw
            lack_mw[hour, 1] = wanted_mw - running_mw - called_mw
    return runs, spare_mw, lack_mw


@compiled
def _fill(
    net: Arrays,
    runs: Bools,
    spare_mw: Floats,
    lack_mw: Floats,
    start_h: Floats,
    by_cost: Ints,
    there_h: Floats,
    now_h: float,
    found: list[tuple[int, float, int, int, float]],
) -> None:
    """Take the cheapest unit that is in time; else the quickest, if it comes within that hour."""
    first, hour = int(now_h), 1
    while hour < len(runs):
        best, best_h, latest_h = -1, np.inf, _latest_h(now_h, hour)
        for row in by_cost[: len(by_cost) * _is_lacking(lack_mw, hour)]:
            is_off = not runs[hour - 1, row] and net.units[row].capacity == 0
            ready_h = max(now_h + start_h[row] * is_off, latest_h)
            if spare_mw[hour, row] > 0 and there_h[row] == np.inf and ready_h < best_h:
                best, best_h = row, ready_h
        if best_h >= first + hour + 1:
            hour += 1
            continue
        until = hour
        while until + 1 < len(runs) and _is_lacking(lack_mw, until + 1):
            until += 1
        order_h = first + hour - 1 - start_h[best] * (not runs[hour - 1, best])
        short_mw = lack_mw[hour, 0 if lack_mw[hour, 0] > LEAST_LACK_MW else 1]
        found.append((best, order_h, first + hour, first + until, short_mw))
        there_h[best] = latest_h
        for later in range(hour, len(runs)):
            lack_mw[later, 0] -= spare_mw[later, best]
            lack_mw[later, 1] -= spare_mw[later, best]


@compiled
def _is_lacking(lack_mw: Floats, hour: int) -> bool:
    return bool(max(lack_mw[hour, 0], lack_mw[hour, 1]) > LEAST_LACK_MW)
