"""One round of the operator's search in AC: a linear programme at one solution.

Its columns are those of `redispatch`, and a rise and a fall for a few voltage set points and
shunts. Rows count in MVA, Mvar and percent of voltage, and are added as a solution breaks them.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac.system import AcSystem
from gridfall.networks.operation.remedies import redispatch
from gridfall.networks.operation.remedies.simplex import Programme
from gridfall.networks.physics import ac_slopes
from gridfall.networks.physics.ac_arrays import AT_LEAST, AT_MOST, CONDITION, HOLDING, LEVER
from gridfall.networks.physics.ac_slopes import HIGH, LOW, REACTIVE
from gridfall.networks.physics.arrays import Arrays, Floats, Ints, Records
from gridfall.networks.physics.grid import Grid

# Beside 1 for moving a unit by 1 MW: 0.01 p.u. of a set point, and 1 Mvar of a shunt.
SETTING, SWITCHING = 1.0, 0.1
MOST_CONTROLS = 12  # set points, and shunts, that one round may move
# The programme aims this far inside the limits, since it does not see all their curvature.
AIM_SHARE, AIM_PU = 2e-4, 2e-5
PERCENT = 100.0
WIDEST_RANGE_PU = 5.0  # a wider reactive range stands for no limit
_FAR = 1e7  # stands for no limit
_NONE = np.zeros(0, np.int64)


class Orders(NamedTuple):
    mw: Floats  # by column of `redispatch`
    setpoints_pu: Floats
    shunts_pu: Floats


class Task(NamedTuple):
    """What all rounds share."""

    grid: Grid
    net: Arrays
    own: AcSystem
    handle: Any  # of `own.ac`
    ratings_pu: Floats  # at the target
    limits: Records
    most_controls: int = MOST_CONTROLS
    high_weight: float = 1 / PERCENT  # of a high voltage, beside a low one or a current
    reserve: float = 0.0  # the share of its range that a steered unit keeps clear of its limits
    most_rows: float = np.inf  # beyond these, what a solution breaks is left to the next round


class Round:
    """`conditions` are those to begin with; after `solve`, those that bind."""

    def __init__(self, task: Task, orders: Orders, columns: Any, conditions: Records) -> None:
        self.task, self.orders, self.conditions = task, orders, conditions
        self._bus, self._sign, self._cost, self._upper = columns
        self._size, self._mode = task.own.ac.point["size"].copy(), task.own.ac.point["mode"].copy()

    def solve(self, reach_pu: float, afresh: bool) -> Orders:
        """Set points move by up to `reach_pu`. MW are found `afresh`, or only added to."""
        task, width = self.task, len(self._bus)
        task.limits["steered"] = False
        broken = self._violated(np.zeros(0, LEVER), np.zeros(0), self.conditions)
        new = _joined(self.conditions, broken)
        held, shunts = self._choose_controls(new, reach_pu, afresh)
        task.limits["steered"][held] = True
        limited = held if task.reserve else held[self._mode[held] < HOLDING]
        at_limits = np.zeros(len(limited), CONDITION)
        at_limits["kind"], at_limits["index"], at_limits["way"] = REACTIVE, limited, 1
        new = _joined(new, at_limits)

        placed, short = redispatch.already_curtailed(task.grid, task.net, width)
        levers, cost, upper = self._levers(held, shunts, reach_pu)
        now, floor = np.zeros((2, len(levers)))
        now[:width] = self.orders.mw + placed
        floor[:width] = 0.0 if afresh else now[:width]
        upper[:width] = np.maximum(upper[:width] + placed - floor[:width], 0.0)
        by_id = partial(redispatch.columns_by_id, task.grid, task.net, len(levers))
        programme, now = Programme(cost, upper, redispatch.STAYING_ABOVE, by_id=by_id), now - floor
        island_of, known, spans, x = task.net.buses["island"], new[:0], [], 0 * now
        islands, balanced = set(short), set[int]()
        while len(new) or islands - balanced:
            for row, low, high, bus in self._rows(new, levers, now):
                programme.add_row(row, low, high)
                spans.append((row, low, high))
                islands.add(island_of.item(bus))
            for island in task.grid.by_first_bus(islands - balanced, task.net.buses):
                row = np.zeros(len(levers))
                row[:width] = self._sign * (island_of[self._bus] == island)
                total = float(row[:width] @ placed - row @ floor)
                # Load that was shed to get away from a nose has no fall of the units to match it.
                # If they may not move that far now, the dispatch goes on making up for it.
                if not row.clip(max=0) @ upper - 1e-7 <= total <= row.clip(min=0) @ upper + 1e-7:
                    total = 0.0
                programme.add_row(row, total, total)
            known, balanced = _joined(known, new), balanced | islands
            x = programme.solve()
            x[x < redispatch.ROUNDING_MW] = 0.0
            new = self._violated(levers, x - now, known) if len(known) < task.most_rows else new[:0]
        if short and not spans:
            redispatch.share_shedding.call(x, upper, cost, programme.rows, 2 * len(task.net.units))
        rooms = np.array([min(row @ x - low, high - row @ x) for row, low, high in spans])
        binding = known[rooms < 0.01]
        self.conditions = binding[binding["kind"] != REACTIVE]
        return self._orders(levers, x, (x + floor)[:width] - placed, binding)

    def _violated(self, levers: Records, moves: Floats, known: Records) -> Records:
        task = self.task
        found = ac_slopes.violated.call(
            task.handle, task.limits, task.ratings_pu, levers, moves, known
        )
        if len(found) > 1:
            lines, buses = task.grid.line_place, task.grid.bus_place
            places = [
                (kind >= LOW, (buses if kind >= LOW else lines).item(index))
                for kind, index, *_ in found.tolist()
            ]
            found = found[sorted(range(len(found)), key=places.__getitem__)]
        if len(found) > (most := max(redispatch.ROWS_PER_ROUND, len(known) // 2)):
            found = found[(-found["excess"].round(9)).argsort(kind="stable")[:most]]
        return found

    def _choose_controls(self, wanted: Records, reach_pu: float, afresh: bool) -> tuple[Ints, Ints]:
        """The set points and shunts that can do most. Units at a limit can only back off."""
        task = self.task
        if not (reach_pu and len(wanted)):
            return _NONE, _NONE
        scores = ac_slopes.usefulness.call(task.handle, wanted, task.limits, reach_pu)
        if not afresh:
            scores[0] *= self._mode >= HOLDING
        by_id = task.grid.bus_place.argsort()
        best = by_id[(-scores[:, by_id].round(9)).argsort(kind="stable")[:, : task.most_controls]]
        held, shunts = (rows[score[rows] > 0.01] for rows, score in zip(best, scores, strict=True))
        modes = task.own.ac.point["mode"]
        if len(limited := held[self._mode[held] < HOLDING]):
            modes[limited] = HOLDING
            if not ac_slopes.linearise.call(task.handle):
                modes[:], held = self._mode, held[self._mode[held] >= HOLDING]
                ac_slopes.linearise.call(task.handle)
        return held, shunts

    def _levers(self, held: Ints, shunts: Ints, reach_pu: float) -> tuple[Records, Floats, Floats]:
        """All columns, with their costs and their ranges."""
        sites, limits, size = self.task.own.sites, self.task.limits, self._size
        width, middle = len(self._bus), len(self._bus) + 2 * len(held)
        levers = np.zeros(middle + 2 * len(shunts), LEVER)
        levers["bus"] = np.concatenate([self._bus, held, held, shunts, shunts])
        power, shares = levers["power"], self.task.own.reactive_share
        power[:width] = self._sign / BASE_MVA
        power[width - len(shares) : width] *= 1 + 1j * shares
        power[middle:] = np.concatenate([size[shunts] ** 2, -(size[shunts] ** 2)]) * (1j / BASE_MVA)
        levers["rise"][width:middle] = np.array([1, -1]).repeat(len(held)) / PERCENT
        cost = np.full(len(levers), SWITCHING)
        cost[:width], cost[width:middle] = self._cost, SETTING
        rooms = [limits["aim_high"][held] - size[held], size[held] - limits["aim_low"][held]]
        shunt = (sites["shunt"].imag + sites["planned_shunt"] + self.orders.shunts_pu)[shunts]
        upper = [
            self._upper,
            PERCENT * np.minimum(np.concatenate(rooms), reach_pu),
            BASE_MVA * (sites["most_shunt"][shunts] - shunt),
            BASE_MVA * (shunt - sites["least_shunt"][shunts]),
        ]
        return levers, cost, np.maximum(np.concatenate(upper), 0.0)

    def _rows(self, conditions: Records, levers: Records, now: Floats) -> Any:
        """Each condition's row, its range, and a bus of its island."""
        task, nodes = self.task, self.task.own.ac.nodes
        rows, values = ac_slopes.rows_of.call(task.handle, conditions, levers)
        rows *= BASE_MVA
        parts = rows, conditions.tolist(), values.tolist(), (rows @ now).tolist()
        for row, (kind, index, *_), value, moved in zip(*parts, strict=True):
            bus, scale = index, 1.0
            aim_pu = AIM_PU * (kind in (LOW, HIGH) and self._mode.item(index) < HOLDING)
            if kind == REACTIVE and task.reserve:
                low, high = nodes["least"].item(index), nodes["most"].item(index)
                clear = task.reserve * min(high - low, WIDEST_RANGE_PU)
                low, high = low + clear, max(high - clear, min(value, high))
            elif kind == REACTIVE:
                low = min(nodes["least"].item(index), value)
                high = max(nodes["most"].item(index), value)
            elif kind == LOW:
                low, high = task.limits["aim_low"].item(index) + aim_pu, _FAR
            elif kind == HIGH:
                low, high = -_FAR, task.limits["aim_high"].item(index) - aim_pu
                scale = task.high_weight
            else:
                high = task.ratings_pu.item(index) * (1 - AIM_SHARE)
                low, bus = -high, task.net.lines["start"].item(index)
            low, high = (max(min(BASE_MVA * (end - value), _FAR), -_FAR) for end in (low, high))
            yield scale * row, scale * (low + moved), scale * (high + moved), bus

    def _orders(self, levers: Records, x: Floats, mw: Floats, binding: Records) -> Orders:
        width, count, ac = len(self._bus), len(self._size), self.task.own.ac
        buses, moves = levers["bus"][width:], x[width:]
        rises_pu = np.bincount(buses, moves * levers["rise"][width:], count)
        added = np.bincount(buses, moves * np.sign(levers["power"][width:].imag), count)
        stay = binding["index"][binding["kind"] == REACTIVE].tolist()
        for bus in (ac.point["mode"] != self._mode).nonzero()[0].tolist():
            # Its units were at a limit. If they stay there, so does their set point.
            gap_pu = self._size[bus] + rises_pu[bus] - ac.nodes["setpoint"][bus]
            beyond = self._mode[bus] == (AT_LEAST if gap_pu > 0 else AT_MOST)
            rises_pu[bus] = 0.0 if bus in stay and beyond and abs(rises_pu[bus]) < 1e-3 else gap_pu
        shunts_pu = self.orders.shunts_pu + added / BASE_MVA
        return Orders(mw, self.orders.setpoints_pu + rises_pu, shunts_pu)


def _joined(one: Records, other: Records) -> Records:
    both = np.empty(len(one) + len(other), CONDITION)
    both[: len(one)], both[len(one) :] = one, other
    return both
