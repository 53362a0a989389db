"""Which lines are above their limits, in the grid as it is or after one more outage."""

import math
import sys
from functools import cache
from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.load_flow import Solvable
from gridfall.networks.physics.arrays import TOLERANCE_MW, Arrays, Floats, Ints, Records, record
from gridfall.networks.physics.compiled import Direct, compiled, compiled_inline
from gridfall.networks.physics.outage_factors import transfer_flows
from gridfall.networks.physics.outage_table import Factors, OutageTable, no_factors, worst_above

_FELT_SHARE = 0.02
_BAND_AT_LEAST = 1.05  # of `least_mw` is tolerated
_no_factors, _NO_ROWS = cache(no_factors), np.zeros((0, 0))


class Breach(NamedTuple):
    line: int
    outage: int  # -1 in the grid as it is
    flow_mw: float
    limit_mw: float
    factor: float  # the share of the outage's flow that it takes over


_BREACH = record(**Breach.__annotations__)
NO_BREACHES = np.zeros(0, _BREACH)


class Watch(NamedTuple):
    """`Limits` as compiled code takes them."""

    aim_mw: Floats
    tolerated_mw: Floats
    places: Ints
    factors: Factors
    never_lost: int
    least_mw: Floats  # without rows, the limits are in MW already


class Limits(NamedTuple):
    """By line, as a row for the grid as it is and one for after an outage."""

    aim_mw: Floats
    tolerated_mw: Floats
    places: Ints  # by id, which decides between equal breaches
    outages: OutageTable | None = None
    never_lost: int = sys.maxsize  # from this line on: couplers, and what stands for the outside
    least_mw: Floats | None = None  # in AC: what each aim keeps, whatever the reactive current

    def in_mw(self, state: Solvable) -> tuple["Limits", Floats]:
        """With the flows that go with them. Outages and units move a current's active part only."""
        flow_mw = self.flows_in(state)
        if self.least_mw is None:
            return self, flow_mw
        left_mw = _in_mw.call(state.net, self.watch, flow_mw)
        return Limits(left_mw[0], left_mw[1], self.places, self.outages, self.never_lost), flow_mw

    def flows_in(self, state: Solvable) -> Floats:
        if self.least_mw is None:
            return state.arrays.lines["flow"].copy()
        return state.load_flow.active_flows_mw()

    def below_alarms(self, alarm_mw: Floats, relieved_mw: Floats) -> "Limits":
        """What is let stand must raise no alarm, or re-securing and relief would take turns."""
        aim_mw, tolerated_mw = self.aim_mw.copy(), self.tolerated_mw.copy()
        np.minimum(aim_mw[0], relieved_mw, out=aim_mw[0])
        np.minimum(tolerated_mw[0], alarm_mw + TOLERANCE_MW, out=tolerated_mw[0])
        return self._replace(aim_mw=aim_mw, tolerated_mw=tolerated_mw)

    def breaches_in(self, state: Solvable) -> Records:
        """The worst first, with the fields of `Breach`."""
        return _breaches_in.call(state.net, self.watch, self.flows_in(state))

    def breaches(self, flow_mw: Floats) -> Records:
        """The same for other flows. Of limits that are `in_mw`."""
        return _breaches.call(self.watch, flow_mw)

    @property
    def watch(self) -> Watch:
        factors = self.outages.factors if self.outages else _no_factors()
        least_mw = _NO_ROWS if self.least_mw is None else self.least_mw
        return Watch(
            self.aim_mw, self.tolerated_mw, self.places, factors, self.never_lost, least_mw
        )


@compiled
def excess_mw(breaches: Records, as_it_is: float) -> float:
    """One in the grid as it is counts so many times."""
    total_mw = 0.0
    for breach in breaches:
        weight = as_it_is if breach.outage < 0 else 1.0
        total_mw += weight * (abs(breach.flow_mw) - breach.limit_mw)
    return total_mw


def worst_of(breaches: Records) -> Breach | None:
    return Breach._make(breaches.item(0)) if len(breaches) else None


def is_felt(state: Solvable, line: int, breaches: Records) -> bool:
    """Whether a breach lies on the way round this line, or its outage does."""
    return len(breaches) > 0 and _is_felt.call(state.net, line, breaches)


@Direct
@compiled
def _is_felt(net: Arrays, line: int, breaches: Records) -> bool:
    if net.buses[net.lines[line].start].island != net.buses[net.lines[line].end].island:
        return False
    shares = transfer_flows(net, line)
    for breach in breaches:
        for row in breach.line, breach.outage:
            if row >= 0 and abs(shares[row]) > _FELT_SHARE:
                return True
    return False


def reactive_mvar(state: Solvable) -> Floats:
    """By line: what its current has besides its MW. In DC that is nothing."""
    squares = state.arrays.lines["flow"] ** 2 - state.load_flow.active_flows_mw() ** 2
    return np.sqrt(np.maximum(squares, 0.0))


@Direct
@compiled
def _breaches_in(net: Arrays, watch: Watch, flow_mw: Floats) -> Records:
    return find_breaches(watch_in_mw(net, watch, flow_mw), flow_mw)


@compiled_inline
def watch_in_mw(net: Arrays, watch: Watch, active_mw: Floats) -> Watch:
    if not len(watch.least_mw):
        return watch
    left_mw = _left_for_mw(net, watch, active_mw)
    return Watch(
        left_mw[0], left_mw[1], watch.places, watch.factors, watch.never_lost, watch.least_mw
    )


@compiled
def _left_for_mw(net: Arrays, watch: Watch, active_mw: Floats) -> Floats:
    """The aims, and what is tolerated."""
    aim_mw, tolerated_mw, least_mw = watch.aim_mw, watch.tolerated_mw, watch.least_mw
    squares, left_mw = np.empty(len(active_mw)), np.empty((2, *aim_mw.shape))
    for index, line in enumerate(net.lines):
        squares[index] = max(line.flow**2 - active_mw[index] ** 2, 0.0)
    for row in range(len(aim_mw)):
        _take_away(left_mw[0, row], aim_mw[row], squares, least_mw[row], 1.0)
        _take_away(left_mw[1, row], tolerated_mw[row], squares, least_mw[row], _BAND_AT_LEAST)
    return left_mw


@compiled
def _take_away(
    left_mw: Floats, limit_mw: Floats, squares: Floats, least_mw: Floats, share: float
) -> None:
    for line in range(len(squares)):
        active_mw = math.sqrt(max(limit_mw[line] * limit_mw[line] - squares[line], 0.0))
        left_mw[line] = max(active_mw, share * least_mw[line])


@compiled
def find_breaches(watch: Watch, flow_mw: Floats) -> Records:
    lost_mw = flow_mw[: len(watch.factors.counts)].copy()
    lost_mw[watch.never_lost :] = 0.0
    worst = worst_above(watch.factors, lost_mw, watch.tolerated_mw[-1], np.True_, watch.places)
    return _listed(watch, flow_mw, *worst)


_breaches, _in_mw = Direct(find_breaches), Direct(_left_for_mw)


@compiled
def _listed(
    watch: Watch, flow_mw: Floats, worst_mw: Floats, outages: Ints, factors: Floats
) -> Records:
    aim_mw, tolerated_mw = watch.aim_mw, watch.tolerated_mw
    found, count = np.empty(len(flow_mw) + len(outages), _BREACH), 0
    loadings = np.empty(len(found))
    for row in range(1 + (len(outages) > 0)):
        for line in range(len(flow_mw)):
            if outages[line] >= 0 if row else abs(flow_mw[line]) > tolerated_mw[0, line]:
                size_mw = worst_mw[line] if row else flow_mw[line]
                loading, place = np.rint(1e9 * abs(size_mw) / aim_mw[row, line]), count
                loading += 0.5 - (row + watch.places[line] / len(flow_mw)) / 4  # for equal ones
                while place and loadings[place - 1] < loading:
                    found[place], loadings[place] = found[place - 1], loadings[place - 1]
                    place -= 1
                new, loadings[place], count = found[place], loading, count + 1
                new.line, new.flow_mw, new.limit_mw = line, size_mw, aim_mw[row, line]
                new.outage, new.factor = (outages[line], factors[line]) if row else (-1, 0.0)
    return found[:count]
