"""Which lines are above their limits, in the grid as it is or after one more outage."""

import math
from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.load_flow import Solvable
from gridfall.networks.physics.arrays import TOLERANCE_MW, Arrays, Floats, Ints, Records, record
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.outage_factors import transfer_flows
from gridfall.networks.physics.outage_table import OutageTable

_FELT_SHARE = 0.02
_BAND_AT_LEAST = 1.05  # of `least_mw` is tolerated
_NO_OUTAGES = np.zeros(0), np.zeros(0, np.int64), np.zeros(0)


class Breach(NamedTuple):
    line: int
    outage: int  # -1 in the grid as it is
    flow_mw: float
    limit_mw: float
    factor: float  # the share of the outage's flow that it takes over


_BREACH = record(**Breach.__annotations__)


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
        active_mw, given = state.load_flow.active_flows_mw(), (self.aim_mw, self.tolerated_mw)
        aim_mw, tolerated_mw = _left_for_mw.call(state.net, active_mw, *given, self.least_mw)
        return Limits(aim_mw, tolerated_mw, self.outages, self.never_lost), active_mw

    def below_alarms(self, alarm_mw: Floats, relieved_mw: Floats) -> "Limits":
        """What is let stand must raise no alarm, or re-securing and relief would take turns."""
        aim_mw, tolerated_mw = self.aim_mw.copy(), self.tolerated_mw.copy()
        np.minimum(aim_mw[0], relieved_mw, out=aim_mw[0])
        np.minimum(tolerated_mw[0], alarm_mw + TOLERANCE_MW, out=tolerated_mw[0])
        return self._replace(aim_mw=aim_mw, tolerated_mw=tolerated_mw)

    def breaches_in(self, state: Solvable) -> list[Breach]:
        limits, flow_mw = self.in_mw(state)
        return [*map(Breach._make, limits.breaches(flow_mw).tolist())]

    def breaches(self, flow_mw: Floats) -> Records:
        """The worst first, with the fields of `Breach`."""
        worst = _NO_OUTAGES
        if self.outages:
            lost_mw = flow_mw.copy()
            lost_mw[self.never_lost] = 0.0
            worst = self.outages.worst(lost_mw, quick=True, above_mw=self.tolerated_mw[1])
        return _listed.call(flow_mw, self.aim_mw, self.tolerated_mw, *worst)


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
    return np.sqrt(np.maximum(squares, 0.0))


@Direct
@compiled
def _left_for_mw(
    net: Arrays, active_mw: Floats, aim_mw: Floats, tolerated_mw: Floats, least_mw: Floats
) -> tuple[Floats, Floats]:
    squares, aims, bands = np.empty(len(active_mw)), aim_mw.copy(), tolerated_mw.copy()
    for index, line in enumerate(net.lines):
        squares[index] = max(line.flow**2 - active_mw[index] ** 2, 0.0)
    for row in range(len(aims)):
        _take_away(aims[row], squares, least_mw[row], 1.0)
        _take_away(bands[row], squares, least_mw[row], _BAND_AT_LEAST)
    return aims, bands


@compiled
def _take_away(limit_mw: Floats, squares: Floats, least_mw: Floats, share: float) -> None:
    for line in range(len(squares)):
        left_mw = math.sqrt(max(limit_mw[line] ** 2 - squares[line], 0.0))
        limit_mw[line] = max(left_mw, share * least_mw[line])


@Direct
@compiled
def _listed(
    flow_mw: Floats,
    aim_mw: Floats,
    tolerated_mw: Floats,
    worst_mw: Floats,
    outages: Ints,
    factors: Floats,
) -> Records:
    found, count = np.empty(len(flow_mw) + len(outages), _BREACH), 0
    loadings = np.empty(len(found))
    for row in range(1 + (len(outages) > 0)):
        for line in range(len(flow_mw)):
            if outages[line] >= 0 if row else abs(flow_mw[line]) > tolerated_mw[0, line]:
                size_mw = worst_mw[line] if row else flow_mw[line]
                loading, place = np.rint(1e9 * abs(size_mw) / aim_mw[row, line]), count
                while place and loadings[place - 1] < loading:
                    found[place], loadings[place] = found[place - 1], loadings[place - 1]
                    place -= 1
                new, loadings[place], count = found[place], loading, count + 1
                new.line, new.flow_mw, new.limit_mw = line, size_mw, aim_mw[row, line]
                new.outage, new.factor = (outages[line], factors[line]) if row else (-1, 0.0)
    return found[:count]
