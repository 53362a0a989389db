"""What the coming hours of the plan will lack if the units that have failed stay out."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.balancing.following import LEAST_LACK_MW
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import (
    STARTED,
    Arrays,
    Bools,
    Floats,
    Ints,
    Records,
    plain_int,
    record,
)
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.handles import handle_of

LOOK_EVERY_H = 12
_FURTHEST_H = 48


class Need(NamedTuple):
    """A unit that is to take the place of failed ones."""

    row: int
    order_h: float  # the last moment to call it
    hour: int
    until_h: int
    lack_mw: float


_NEED = record(**Need.__annotations__)


class Fleet(NamedTuple):
    """By unit."""

    in_maintenance: Bools  # with a row for each hour
    start_h: Floats
    by_cost: Ints
    # Of the last look ahead.
    there_h: Floats  # when it will run; infinite if it is not called
    failed: Bools
    needs: Records


class Foresight:
    def __init__(self, state: GridState, in_maintenance: Bools, start_h: Floats, by_cost: Ints):
        self._state, count = state, len(start_h)
        given = (
            np.ascontiguousarray(in_maintenance),
            start_h.astype(float),
            by_cost.astype(np.int64),
        )
        self._there_h, self._needs = np.zeros(count), np.zeros(count, _NEED)
        self._fleet = handle_of(Fleet(*given, self._there_h, np.zeros(count, bool), self._needs))
        self._hours = min(LOOK_EVERY_H + math.ceil(start_h[by_cost].max()) + 2, _FURTHEST_H)

    def needs(self, now_h: float, due_h: Mapping[int, float]) -> list[Need] | None:
        """None if no unit has failed. `due_h` says when each that is starting will be there."""
        self._there_h.fill(np.inf)
        for row, time_h in due_h.items():
            self._there_h[row] = time_h
        count = _find_needs.call(self._state.net, self._fleet, float(now_h), self._hours)
        if count <= 0:
            return None if count else []
        return [*map(Need._make, self._needs[:count].tolist())]

    def missed_by(self, need: Need) -> list[int]:
        """The failed units on which the plan counts in its island and its hour."""
        rows: list[int] = _missed.call(self._state.net, self._fleet, need.row, need.hour).tolist()
        return rows


@Direct
@compiled
def _missed(net: Arrays, fleet: Fleet, row: int, hour: int) -> Ints:
    found, count = np.empty(len(fleet.failed), np.int64), 0
    for other, failed in enumerate(fleet.failed):
        runs = net.plan[hour, net.status[0].clock + other] > 0 or net.duties[other].pmin == 0
        near = net.buses[net.units[other].bus].island == net.buses[net.units[row].bus].island
        found[count] = other
        count += failed and runs and near and not fleet.in_maintenance[hour, other]
    return found[:count]


@Direct
@compiled
def _find_needs(net: Arrays, fleet: Fleet, now_h: float, hours: int) -> int:
    """Gives their number, or -1 if no unit has failed."""
    in_maintenance = fleet.in_maintenance[int(now_h) : int(now_h) + hours]
    failed, there_h = fleet.failed, fleet.there_h
    duties, count = net.duties, len(failed)
    island_of = np.zeros(count, np.int64)
    has_failed = np.zeros(net.status[0].islands, np.bool_)
    for row in range(count):
        # The plan knows of maintenance, and has a unit out in the hours on both sides of it.
        planned = in_maintenance[0, row] or in_maintenance[min(1, len(in_maintenance) - 1), row]
        failed[row] = duties[row].available < duties[row].size and not planned
        island_of[row] = net.buses[net.units[row].bus].island
        has_failed[island_of[row]] |= failed[row]
        if duties[row].called == STARTED:
            there_h[row] = now_h
    found = plain_int(-1)
    for island in range(len(has_failed)):
        if has_failed[island]:
            runs, spare_mw, lack_mw = _lacks(
                net, in_maintenance, island_of, island, failed, there_h, now_h
            )
            found = _fill(net, fleet, runs, spare_mw, lack_mw, now_h, max(found, 0))
    return found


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
    fleet: Fleet,
    runs: Bools,
    spare_mw: Floats,
    lack_mw: Floats,
    now_h: float,
    found: int,
) -> int:
    """Take the cheapest unit that is in time; else the quickest, if it comes within that hour.

    Takes the number of needs that were found so far, and gives the new one.
    """
    start_h, by_cost, there_h = fleet.start_h, fleet.by_cost, fleet.there_h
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
        need, found = fleet.needs[found], found + 1
        need.row, need.hour, need.until_h = best, first + hour, first + until
        need.order_h = first + hour - 1 - start_h[best] * (not runs[hour - 1, best])
        need.lack_mw = lack_mw[hour, 0 if lack_mw[hour, 0] > LEAST_LACK_MW else 1]
        there_h[best] = latest_h
        for later in range(hour, len(runs)):
            lack_mw[later, 0] -= spare_mw[later, best]
            lack_mw[later, 1] -= spare_mw[later, best]
    return found


@compiled
def _is_lacking(lack_mw: Floats, hour: int) -> bool:
    return bool(max(lack_mw[hour, 0], lack_mw[hour, 1]) > LEAST_LACK_MW)
