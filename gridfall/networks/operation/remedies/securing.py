"""The least redispatch that lets the grid, as it stands, keep a criterion. No load is shed."""

from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.load_flow import Measures, Solvable
from gridfall.networks.operation.remedies.redispatch import ROUNDING_MW, TIE_BREAK
from gridfall.networks.operation.remedies.simplex import SoftProgramme
from gridfall.networks.physics.arrays import TOLERANCE_MW, Arrays, Floats, Ints
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.factor import solve_angles, transfer_angles
from gridfall.networks.physics.outage_factors import transfer_flows
from gridfall.networks.physics.outage_table import OutageTable

# Beside 1 for moving a unit by 1 MW. So a move is made only if a line feels 4% of it, or 0.04%
# for a limit of the grid as it is.
_CURTAILING, STAYING_ABOVE, AS_IT_IS = 2.0, 50.0, 100.0
_ROWS_A_ROUND, _MOST_ROUNDS, _INSIDE_MW = 16, 12, 1e-6
_FELT_SHARE = 0.02
_BAND_AT_LEAST = 1.05  # of `least_mw` is tolerated


class Breach(NamedTuple):
    line: int
    outage: int  # -1 in the grid as it is
    flow_mw: float
    limit_mw: float
    factor: float  # the share of the outage's flow that it takes over


class Limits(NamedTuple):
    """By line, as a row for the grid as it is and one for after an outage."""

    aim_mw: Floats
    tolerated_mw: Floats
    outages: OutageTable | None
    never_lost: slice = slice(0)  # couplers, and what stands for the grid outside
    least_mw: Floats | None = None  # in AC: what each aim keeps, whatever the reactive current

    def in_mw(self, state: Solvable) -> tuple["Limits", Floats]:
        """With the flows that go with them. Outages and units move a current's active part only."""
        if self.least_mw is None:
            return self, state.arrays.lines["flow"].copy()
        squares = reactive_mvar(state) ** 2
        aim_mw, tolerated_mw = (
            np.sqrt(np.maximum(each**2 - squares, 0.0)) for each in (self.aim_mw, self.tolerated_mw)
        )
        aim_mw = np.maximum(aim_mw, self.least_mw)
        tolerated_mw = np.maximum(tolerated_mw, _BAND_AT_LEAST * self.least_mw)
        lowered = self._replace(aim_mw=aim_mw, tolerated_mw=tolerated_mw, least_mw=None)
        return lowered, state.load_flow.active_flows_mw()

    def below_alarms(self, alarm_mw: Floats, relieved_mw: Floats) -> "Limits":
        """What is let stand must raise no alarm, or re-securing and relief would take turns."""
        aim_mw, tolerated_mw = self.aim_mw.copy(), self.tolerated_mw.copy()
        np.minimum(aim_mw[0], relieved_mw, out=aim_mw[0])
        np.minimum(tolerated_mw[0], alarm_mw + TOLERANCE_MW, out=tolerated_mw[0])
        return self._replace(aim_mw=aim_mw, tolerated_mw=tolerated_mw)

    def breaches_in(self, state: Solvable) -> list[Breach]:
        limits, flow_mw = self.in_mw(state)
        return limits.breaches(flow_mw)

    def breaches(self, flow_mw: Floats) -> list[Breach]:
        """The worst first."""
        above = (abs(flow_mw) > self.tolerated_mw[0]).nonzero()[0].tolist()
        found = [Breach(i, -1, flow_mw.item(i), self.aim_mw.item(0, i), 0.0) for i in above]
        if self.outages:
            flow_mw = flow_mw.copy()
            flow_mw[self.never_lost] = 0.0
            worst_mw, outage, factor = self.outages.worst(flow_mw, quick=True)
            lines = ((abs(worst_mw) > self.tolerated_mw[1]) & (outage >= 0)).nonzero()[0]
            fields = (each[lines].tolist() for each in (outage, worst_mw, self.aim_mw[1], factor))
            found += map(Breach, lines.tolist(), *fields)
        return sorted(found, key=lambda each: -round(abs(each.flow_mw) / each.limit_mw, 9))


def is_felt(state: Solvable, line: int, breaches: list[Breach]) -> bool:
    """Whether a breach lies on the way round this line, or its outage does."""
    lines, islands = state.arrays.lines, state.arrays.buses["island"]
    if islands[lines["start"][line]] != islands[lines["end"][line]]:
        return False
    shares = transfer_flows(state.net, line)
    rows = [row for each in breaches for row in each[:2] if row >= 0]
    return bool(abs(shares[rows]).max(initial=0.0) > _FELT_SHARE)


def reactive_mvar(state: Solvable) -> Floats:
    """By line: what its current has besides its MW. In DC that is nothing."""
    squares = state.arrays.lines["flow"] ** 2 - state.load_flow.active_flows_mw() ** 2
    return np.sqrt(squares.clip(min=0))


def secured(state: Solvable, limits: Limits) -> tuple[Measures, Floats]:
    """The measures in force with what must be added to them, and the flows that they would give."""
    net, arrays = state.net, state.arrays
    every = columns.call(net)
    movable = every[-1].nonzero()[0]
    bus, sign, cost, upper = (each[movable] for each in every)
    programme, x = SoftProgramme(cost, upper, STAYING_ABOVE), np.zeros(len(cost))
    by_current, (limits, start_mw) = limits.least_mw is not None, limits.in_mw(state)
    flow_mw = start_mw
    seen, balanced = set[tuple[int, int, bool]](), set[int]()
    for _ in range(_MOST_ROUNDS):
        added, most = 0, max(_ROWS_A_ROUND, len(seen) // 2)
        for line, outage, breach_mw, limit_mw, factor in limits.breaches(flow_mw):
            if (key := (line, outage, breach_mw > 0)) in seen or added == most:
                continue
            seen.add(key)
            row, balance, spread = effects_on.call(net, line, outage, factor, bus, sign, upper)
            weight = 1.0 if outage >= 0 else AS_IT_IS
            if spread * weight * STAYING_ABOVE <= 2:
                continue
            if (
                island := arrays.buses["island"].item(arrays.lines["start"].item(line))
            ) not in balanced:
                balanced.add(island)
                programme.add_balance(balance)
            now_mw, limit_mw = start_mw[line] + factor * start_mw[outage], limit_mw - _INSIDE_MW
            way = weight if breach_mw > 0 else -weight
            programme.add_limit(way * row, weight * limit_mw - way * now_mw)
            added += 1
        if not added:
            break
        x = programme.solve()
        x[x < ROUNDING_MW] = 0.0
        flow_mw = start_mw + flows_of.call(net, bus, sign * x)
    if by_current:
        flow_mw = np.copysign(np.hypot(flow_mw, reactive_mvar(state)), flow_mw)
    units, before = len(arrays.units), state.measures
    x, moved_mw = np.zeros(len(every[0])), x
    x[movable] = moved_mw
    offsets_mw, shed_mw = x[:units] - x[units : 2 * units], np.zeros(len(arrays.loads))
    shed_mw[arrays.loads["curtailable"]] = x[2 * units :]
    if before:
        offsets_mw += arrays.units["output"] - arrays.units["scheduled"]
        return before._replace(
            offsets_mw=offsets_mw, shed_mw=shed_mw + before.shed_mw, securing=True
        ), flow_mw
    return Measures(offsets_mw, shed_mw, securing=True), flow_mw


@Direct
@compiled
def columns(net: Arrays) -> tuple[Ints, Floats, Floats, Floats]:
    """Each unit's rise, each one's fall, and each plant's curtailment. Stores keep their energy."""
    units, count = len(net.units), 2 * len(net.units)
    for load in net.loads:
        count += load.curtailable
    bus, sign = np.zeros(count, np.int64), np.full(count, -1.0)
    cost, upper = np.full(count, _CURTAILING), np.zeros(count)
    for position, rise in enumerate(net.merit_order):
        unit, fall = net.units[rise], units + np.int64(rise)
        bus[rise] = bus[fall] = unit.bus
        sign[rise], cost[rise] = 1.0, 1 + TIE_BREAK * position / units
        cost[fall] = 1 + TIE_BREAK * (1 - position / units)
        if rise < units - net.status[0].reserves:
            upper[rise] = max(unit.capacity - unit.output, 0.0)
            upper[fall] = max(unit.output - unit.floor, 0.0)
    column = 2 * units
    for load in net.loads:
        if load.curtailable:
            bus[column], upper[column], column = load.bus, max(-load.served, 0.0), column + 1
    return bus, sign, cost, upper


@Direct
@compiled
def effects_on(
    net: Arrays, line: int, outage: int, factor: float, bus: Ints, sign: Floats, upper: Floats
) -> tuple[Floats, Floats, float]:
    """MW on the line for each MW of each column; its island's balance; and how far those MW differ
    between the columns that can move."""
    angles = transfer_angles(net, line) * net.lines[line].susceptance
    if outage >= 0:
        angles += transfer_angles(net, outage) * (factor * net.lines[outage].susceptance)
    row, balance, low, high = np.zeros(len(bus)), np.zeros(len(bus)), np.inf, -np.inf
    island = net.buses[net.lines[line].start].island
    for column in range(len(bus)):
        if upper[column] > 0 and net.buses[bus[column]].island == island:
            row[column], balance[column] = angles[bus[column]] * sign[column], sign[column]
            low, high = min(low, angles[bus[column]]), max(high, angles[bus[column]])
    return row, balance, high - low


@Direct
@compiled
def flows_of(net: Arrays, bus: Ints, injections_mw: Floats) -> Floats:
    angles, flow_mw = np.zeros(len(net.buses)), np.zeros(len(net.lines))
    for column in range(len(bus)):
        angles[bus[column]] += injections_mw[column]
    solve_angles(net, angles)
    for index, line in enumerate(net.lines):
        flow_mw[index] = line.closed * line.susceptance * (angles[line.start] - angles[line.end])
    return flow_mw
