"""The set points, shunts and MW that bring one state of the intact grid within its limits.

They are one vector of `settings`, laid out as a row of the voltage plan.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac.flow import AcFlow
from gridfall.networks.operation.ac.programme import WIDEST_RANGE_PU, Orders, Round, Task
from gridfall.networks.operation.remedies import redispatch
from gridfall.networks.physics import ac_slopes
from gridfall.networks.physics.ac_arrays import ABSORBING, CONDITION, LIMIT
from gridfall.networks.physics.arrays import Bools, Floats, Records
from gridfall.networks.physics.steppers import Stepper, settle_steppers

MARGIN_PU, MARGIN_SHARE = 0.006, 0.04  # the aim lies so far inside a voltage limit, and a rating
_ENOUGH, _NEXT_TO_NONE = 0.5, 1e-9  # shares of these
_REACH_PU, _LEAST_REACH_PU = 0.04, 0.004
_MOST_ROUNDS, _MOST_CONTROLS, _MOST_ROWS = 12, 60, 250
_PROGRESS = 0.9  # a round must leave less than this share of the excess for another to follow
# Once no unit can absorb more, the voltage runs away. So the aim is this share of their reactive
# ranges in reserve, or more where shunts can provide it. The least is a quarter of the aim.
_RESERVE, _AMPLE_RESERVE = 0.08, 0.3
# Lower set points would be the cheapest cure for too much charging, but the first outage would then
# shed load. So a plan keeps this far above the lower limits, or nearly as far as the peak does.
_USUAL_ROOM_PU, _BELOW_PEAK_PU = 0.05, 0.02
_MOST_USUAL_ROWS = 20
_USUAL_WEIGHT = 1e-3  # of the worst lack of that room, beside a voltage beyond its limit
_ROUNDING = 1e-6
_ENDS = ("start", "end")


class Means(NamedTuple):
    """What the plan may use besides the set points and the case's switched shunts."""

    steppers: Sequence[Stepper]
    assumes_shunts: bool  # that fixed ones can be switched off, and that reactors can be added
    loading: float  # up to which the dispatch is to keep the currents; infinite to leave it be
    in_maintenance: Bools | None = None  # hours x units, under an hourly plan


class Excess(NamedTuple):
    low_pu: float
    high_pu: float
    current_pu: float

    @property
    def total(self) -> float:
        return sum(self)


NO_SOLUTION = Excess(np.inf, 0.0, 0.0)


class Tuner:
    """It works on a load flow that is `trying`."""

    def __init__(self, flow: AcFlow, means: Means) -> None:
        self.flow, self.means, self._sites = flow, means, flow.arrays.sites
        sites, net, ac = self._sites, flow.state.arrays, flow.arrays.ac
        self._buses, self._units = len(sites), len(flow.state.grid.units)
        self.nothing = np.zeros(2 * self._buses + self._units)
        self._low = np.maximum(sites["low"], sites["sheds_below"])
        self._ratings_pu = means.loading * net.lines["rating"] / BASE_MVA
        self._usual_pu, self._reserve = np.zeros(self._buses), _RESERVE
        self._set_margins(0.0, 0.0)
        own = np.array([sites["least_shunt"], sites["most_shunt"]])
        self._ranges = [own]
        if means.assumes_shunts:
            fixed = np.array([np.minimum(own[0], 0), np.maximum(own[1], 0)])
            ends = ac.branches["end_end"] + ac.branches["start_end"] * ac.branches["ratio"].conj()
            charging = ends.imag.clip(min=0) * net.lines["closed"]
            at_buses = sum(np.bincount(net.lines[end], charging, len(sites)) for end in _ENDS)
            self._ranges += [fixed, fixed - [at_buses, 0 * at_buses]]

    def _set_margins(self, swing_pu: Floats | float, swing_share: Floats | float) -> None:
        widest_pu = np.maximum(self._sites["high"] - self._low, 0) / 4
        self._margin_pu = np.minimum(np.maximum(swing_pu, MARGIN_PU), widest_pu)
        self._margin_share = np.clip(swing_share, MARGIN_SHARE, 4 * MARGIN_SHARE)

    def keep_usual_voltages(self, peak: Floats) -> None:
        """From now on, with these demand factors as the peak."""
        if self.excess(peak, self.nothing) is not NO_SOLUTION:
            room_pu = np.minimum((self._sites["high"] - self._low) / 4, _USUAL_ROOM_PU)
            usual_pu = np.minimum(self._low + room_pu, self.flow.voltage_pu - _BELOW_PEAK_PU)
            self._usual_pu = usual_pu * (self._low > 0)

    def prefer_shunts(self, table: Floats) -> bool:
        """If these rows of settings switch a fixed shunt, all such count as switched from now on.

        They are then tried along with the set points, and not only once these are at their ends.
        """
        shunts = self._sites["shunt"].imag + table[:, self._buses : 2 * self._buses]
        least, most = self._ranges[0]
        if found := bool(((shunts < least - _ROUNDING) | (shunts > most + _ROUNDING)).any()):
            self._ranges[0], self._reserve = self._ranges[1], _AMPLE_RESERVE
        return found

    def allow_for_noise(self, factors: Floats, settings: Floats, swings: Floats) -> None:
        """Widen the margins to what these independent changes of the factors do to this state."""
        self._set_margins(0.0, 0.0)
        if not len(swings) or self.excess(factors, settings) is NO_SOLUTION:
            return
        ac = self.flow.arrays.ac
        before = np.r_[ac.point["size"], ac.branches["current"]]
        squares = 0 * before
        for swing in swings:
            if self.flow.settle(factors * (1 + swing)):
                squares += (np.r_[ac.point["size"], ac.branches["current"]] - before) ** 2
        swing_pu, swing_current = np.split(np.sqrt(squares) / _ENOUGH, [self._buses])
        self._set_margins(swing_pu, swing_current / self._ratings_pu)

    def excess(self, factors: Floats, settings: Floats, margin: float = 0.0) -> Excess:
        """Solve with these settings, and say how far all is beyond the limits.

        With a `margin` above 0, that share of the margins counts too, and so do the units'
        reserve and the usual voltages.
        """
        own, buses = self.flow.arrays, self._buses
        self._sites["planned_setpoint"] = settings[:buses]
        self._sites["planned_shunt"] = settings[buses : 2 * buses]
        own.machines["planned_mw"][: self._units] = moves_mw = settings[2 * buses :]
        own.progress["redispatched"] = moves_mw.any()
        self._sites["least_shunt"], self._sites["most_shunt"] = self._ranges[-1]
        if self.means.in_maintenance is not None:
            net = self.flow.state.arrays
            out = self.means.in_maintenance[int(factors[net.status["clock"][0]])]
            net.duties["available"][: self._units] = net.duties["size"][: self._units] * ~out
        if not self.flow.settle(factors):
            return NO_SOLUTION
        settle_steppers(self.means.steppers, self.flow)
        low_pu, high_pu, current_pu = (float(each.sum()) for each in self.beyond(margin))
        if margin:
            size = self.flow.voltage_pu
            low_pu += _USUAL_WEIGHT * float((self._usual_pu - size)[size > 0].max(initial=0))
            high_pu += self._reserve_lack()
        # Rounded, so that settings which change nothing are not taken for their last bits.
        return Excess(round(low_pu, 9), round(high_pu, 9), round(current_pu, 9))

    def without_mw(self, settings: Floats) -> Floats:
        return np.r_[settings[: 2 * self._buses], np.zeros(self._units)]

    def shortfall(self, factors: Floats, settings: Floats) -> Excess:
        """The excess that tuning takes away."""
        return self.excess(factors, settings, _ENOUGH)

    def _reserve_lack(self) -> float:
        """In p.u. of reactive power, of which one counts as much as 0.1 p.u. of voltage."""
        ac = self.flow.arrays.ac
        nodes = ac.nodes[ac.nodes["live"] & (ac.nodes["setpoint"] > 0)]
        given = nodes["power"] + nodes["share"] * ac.point["slack"][nodes["island"]]
        room = (nodes["taken"] + nodes["drawn"] - given).imag - nodes["least"]
        ranges = np.minimum(nodes["most"] - nodes["least"], WIDEST_RANGE_PU)
        lack = max(self._reserve / 4 * ranges.sum() - room.clip(min=0).sum(), 0)
        return 0.1 * float(lack - room[room < -_ROUNDING].sum())

    def beyond(self, margin: float = 0.0) -> Iterator[Floats]:
        """At the last solution, in p.u.: by bus below and above, and by line."""
        size, margin_pu = self.flow.voltage_pu, margin * self._margin_pu
        ratings_pu = self._ratings_pu * (1 - margin * self._margin_share)
        for values in (
            (self._low + margin_pu - size) * (size > 0),
            size - self._sites["high"] + margin_pu,
            self.flow.arrays.ac.branches["current"] - ratings_pu,
        ):
            yield np.where(values > _ROUNDING, values, 0.0)

    def tune(self, factors: Floats, settings: Floats) -> Floats:
        """From these settings on. The usual voltages are given up if the limits ask for that."""
        settings, usual_pu = self._in_stages(factors, settings), self._usual_pu
        if usual_pu.any() and 0 < (left := self.excess(factors, settings).total) < np.inf:
            self._usual_pu = 0 * usual_pu
            lower, self._usual_pu = self._in_stages(factors, settings), usual_pu
            if self.excess(factors, lower).total < _PROGRESS * left:
                return lower
        return settings

    def _in_stages(self, factors: Floats, settings: Floats) -> Floats:
        """What must be assumed, or costs money, is used only if need be."""
        excess, last = self.shortfall(factors, settings), len(self._ranges) - 1
        stages = [(stage, False) for stage in range(last + 1)]
        for stage, with_mw in [*stages, (min(last, 1), True)]:
            if excess.total in (0, np.inf):
                break
            if with_mw:
                needed = self.means.loading < np.inf and any(self.excess(factors, settings)[::2])
            elif stage == 2:
                # Reactors are not assumed for a margin, but those that there are help to keep it.
                shunts = self._sites["shunt"].imag + settings[self._buses : 2 * self._buses]
                needed = (shunts < self._ranges[1][0] - _ROUNDING).any()
                needed = needed or self.excess(factors, settings, _NEXT_TO_NONE).high_pu > 0
            else:
                needed = not stage or (self._ranges[0] != self._ranges[1]).any()
            if needed:
                found, left = self._improve(factors, settings, stage, with_mw)
                if not stage or left.total < (0.5 if with_mw else _PROGRESS) * excess.total:
                    settings, excess = found, left
        return settings

    def _improve(
        self, factors: Floats, settings: Floats, stage: int, with_mw: bool
    ) -> tuple[Floats, Excess]:
        excess, reach_pu = self.shortfall(factors, settings), _REACH_PU
        conditions, setbacks = np.zeros(0, CONDITION), 0
        for _ in range(_MOST_ROUNDS):
            # Until the MW may move, the currents must only not grow.
            left = excess.total if with_mw else excess.low_pu + excess.high_pu
            if not left or not ac_slopes.linearise.call(self.flow.handle):
                break
            this = self._round(settings, stage, with_mw, conditions, reach_pu)
            orders, units = this.solve(reach_pu, True), len(self.flow.state.arrays.units)
            moves_mw = redispatch.split(orders.mw, units)[0][: self._units]
            step, conditions = (
                np.r_[orders.setpoints_pu, orders.shunts_pu, moves_mw],
                this.conditions,
            )
            before = excess
            for share in 1.0, 0.5, 0.25:
                if (found := self.shortfall(factors, settings + share * step)).total < excess.total:
                    settings, excess = settings + share * step, found
                    break
            else:
                self.excess(factors, settings)
            if share < 1:
                reach_pu = max(reach_pu / 2, _LEAST_REACH_PU)
            if (
                before.total - excess.total < (1 - _PROGRESS) * left
                and (setbacks := setbacks + 1) > 1
            ):
                break
        return settings, excess

    def _usual_aim_pu(self) -> Floats:
        """Only for the buses that lack most of it. A row for each would swamp the programme."""
        aim_pu = np.zeros(self._buses)
        lack_pu = (self._usual_pu - self.flow.voltage_pu).round(9)
        held = self.flow.arrays.ac.nodes["setpoint"] > 0
        aimed = (lack_pu >= np.sort(lack_pu)[-_MOST_USUAL_ROWS:][0]) | (held & (lack_pu < 0))
        aim_pu[aimed] = self._usual_pu[aimed]
        return aim_pu

    def _round(
        self, settings: Floats, stage: int, with_mw: bool, conditions: Records, reach_pu: float
    ) -> Round:
        flow, sites, buses = self.flow, self._sites, self._buses
        net, now = flow.state.arrays, sites["shunt"].imag + settings[buses : 2 * buses]
        least, most = self._ranges[stage]
        sites["least_shunt"], sites["most_shunt"] = np.minimum(least, now), np.maximum(most, now)
        limits = np.zeros(buses, LIMIT)
        limits["aim_low"] = np.maximum(self._low, self._usual_aim_pu()) + self._margin_pu
        limits["aim_high"] = sites["high"] - self._margin_pu
        limits["low"] = limits["aim_low"] - self._margin_pu / 4 - _ROUNDING
        limits["high"] = limits["aim_high"] + self._margin_pu / 4 + _ROUNDING
        limits["shunt_range"] = sites["most_shunt"] - sites["least_shunt"]
        ratings_pu = self._ratings_pu * (1 - self._margin_share)
        if not with_mw:
            ratings_pu = np.maximum(ratings_pu, 1.02 * flow.arrays.ac.branches["current"])
        bus, sign, cost, upper = redispatch.columns.call(flow.state.net)
        movable = np.tile(np.arange(len(net.units)) < self._units, 2) * with_mw
        most_mw = reach_pu / _REACH_PU * np.tile(net.units["capacity"], 2) / 2
        upper = np.r_[np.minimum(upper[: len(movable)], most_mw) * movable, 0 * net.loads["peak"]]
        task = Task(
            flow.state.grid,
            net,
            flow.arrays,
            flow.handle,
            ratings_pu,
            limits,
            _MOST_CONTROLS,
            1.0,
            self._reserve,
            _MOST_ROWS,
        )
        if self._reserve_lack():  # the controls are chosen for what they do against a high voltage
            places = flow.state.grid.bus_place
            highest = np.lexsort((places, (sites["high"] - flow.voltage_pu).round(9)))[:3]
            highest = np.union1d(highest, np.flatnonzero(flow.arrays.ac.point["mode"] == ABSORBING))
            highest = highest[places[highest].argsort()]
            conditions = np.zeros(len(highest), CONDITION)
            conditions["kind"], conditions["index"], conditions["way"] = ac_slopes.HIGH, highest, 1
        orders = Orders(np.zeros(len(bus)), *np.zeros((2, buses)))
        return Round(task, orders, (bus, sign, cost, upper), conditions)
