"""The voltage plan: for each level of the load, the settings that keep the intact grid sound.

A level at which the case's own settings serve keeps them. Any other starts from those of its
neighbour. Then the plan is tried on the hours of the profile, and mended where it fails.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.ac.flow import AcFlow
from gridfall.networks.operation.ac.tuning import Means, Tuner
from gridfall.networks.physics.arrays import Floats, Ints

_LEVEL_STEP, _LEAST_LEVEL_STEP = 0.06, 0.01
_FAR_PU = 0.01  # beyond the limits, on the average over all buses
_MOST_PASSES, _MOST_ZONES, _MOST_LEVELS = 5, 12, 160
_TRIED_MARGIN = 0.1
MOST_WORK = 250_000  # buses x hours that are tried


class Hours(NamedTuple):
    """The states of the intact grid that a plan is for."""

    factors: Floats  # a row of demand factors for each
    hours: Ints  # of the profile
    weights: Floats  # by zone: its share of the load
    noise: float  # the plan reaches beyond the lightest and the heaviest load by this share
    alike: bool  # they differ in nothing but the level of the load

    @property
    def levels(self) -> Floats:
        """Rounded, so that of hours with the same load the first counts, and not the last bit."""
        return np.asarray(self.factors[:, : len(self.weights)] @ self.weights).round(10)

    def at_level(self, level: float) -> Floats:
        levels = self.levels
        factors = self.factors[nearest := np.abs(levels - level).round(9).argmin()].copy()
        factors[: len(self.weights)] *= level / levels[nearest] if levels[nearest] else 1
        return np.asarray(factors)

    def swings(self) -> Floats:
        """Noise in the largest zones that leaves the level as it is, so that no plan follows it."""
        zones = np.argsort(-self.weights, kind="stable")[:_MOST_ZONES]
        zones = zones[(self.weights[zones] > 0) & (self.weights[zones] < 1) & (self.noise > 0)]
        swings = np.zeros((len(zones), self.factors.shape[1]))
        swings[:, : len(self.weights)] = -self.weights[zones, None]
        swings[np.arange(len(zones)), zones] += 1
        return np.asarray(self.noise * swings)

    def to_try(self, most: int) -> Ints:
        """Rows that are spread evenly over the levels, with the lightest and the heaviest."""
        order = np.argsort(self.levels, kind="stable")
        if self.alike:
            levels = self.levels[order]
            wanted = np.linspace(levels[0], levels[-1], min(most, _MOST_LEVELS))
            return np.asarray(order[np.unique(np.searchsorted(levels, wanted))])
        return np.asarray(order[np.unique(np.linspace(0, len(order) - 1, most).astype(int))])


class Trouble(NamedTuple):
    """What is left wrong in one of the rows of `Hours`."""

    row: int
    buses: Ints  # outside their limits, the worst first; the weakest if there is no solution
    voltages_pu: Floats  # of those; none without a solution
    lines: Ints


class VoltagePlan(NamedTuple):
    weights: Floats  # of the demand factors in the level
    levels: Floats
    table: Floats  # see `AcSystem`
    must_run: list[tuple[int, int]]  # units, and the hours in which an hourly plan would stop them
    tried: Ints  # rows of `Hours`
    trouble: list[Trouble]


def is_sound(flow: AcFlow, hours: Hours, means: Means) -> bool:
    """With the case's own settings."""
    with flow.trying():
        tuner, rows = Tuner(flow, means), hours.to_try(max(MOST_WORK // len(flow.voltage_pu), 20))
        return not any(tuner.excess(hours.factors[row], tuner.nothing).total for row in rows[::-1])


def plan_voltages(flow: AcFlow, hours: Hours, means: Means) -> VoltagePlan:
    with flow.trying():
        planner = LevelPlanner(Tuner(flow, means), hours)
        planner.lay_out()
        planner.mend()
        return planner.result()


class LevelPlanner:
    def __init__(self, tuner: Tuner, hours: Hours) -> None:
        self.tuner, self.hours, self._levels = tuner, hours, hours.levels
        self.rows = hours.to_try(max(MOST_WORK // len(tuner.flow.voltage_pu), 20))
        tuner.keep_usual_voltages(hours.factors[self._levels.argmax()])
        self.knots: dict[float, Floats] = {}
        self._far = _FAR_PU * len(tuner.flow.voltage_pu)
        self._hopeless: list[float] = []  # the levels at which no settings were found

    def lay_out(self) -> None:
        self._lay_out_once()
        if self.tuner.prefer_shunts(self.table()[1]):
            self.knots, self._hopeless = {}, []
            self._lay_out_once()

    def _lay_out_once(self) -> None:
        """From the level that is nearest to being sound, upwards and downwards."""
        hours, nothing = self.hours, self.tuner.nothing
        least, most = self._levels.min(), self._levels.max()
        count = int(np.ceil((most - least) / _LEVEL_STEP)) + 1
        ends = least * (1 - hours.noise), most * (1 + hours.noise)
        levels = sorted({*np.linspace(least, most, count).tolist(), *map(float, ends)})
        excess = [self._own_excess(level) for level in levels[::-1]][::-1]
        if min(excess) == np.inf:  # a lighter load may have a solution, and lead the way
            levels = [share * levels[0] for share in (0.5, 0.7, 0.8, 0.9, 0.95)] + levels
            excess = [self._own_excess(level) for level in levels]
        first = len(levels) - 1 - int(np.argmin(excess[::-1]))
        self.knots[levels[first]] = self._tune(levels[first], nothing)
        for indexes in range(first, len(levels)), range(first, -1, -1):
            for before, index in pairwise(indexes):
                if excess[index]:
                    self._go_on(levels[before], levels[index])
                else:
                    self.knots[levels[index]] = nothing

    def _go_on(self, known: float, level: float) -> None:
        """In shorter steps where the voltage runs away, since slopes say nothing from out there."""
        far = self.tuner.shortfall(self.hours.at_level(level), self.knots[known]).total > self._far
        if far and abs(level - known) > _LEAST_LEVEL_STEP and known not in self._hopeless:
            self._go_on(known, middle := (known + level) / 2)
            self._go_on(middle, level)
        else:
            self.knots[level] = self._tune(level, self.knots[known])

    def _own_excess(self, level: float) -> float:
        return self.tuner.shortfall(self.hours.at_level(level), self.tuner.nothing).total

    def _tune(self, level: float, start: Floats) -> Floats:
        factors, tuner = self.hours.at_level(level), self.tuner
        start = min(tuner.nothing, start, key=lambda each: tuner.shortfall(factors, each).total)
        settings = tuner.tune(factors, start)
        if self.hours.alike and not tuner.shortfall(factors, settings).total:
            settings = self._with_room_for_noise(factors, settings)
        if tuner.excess(factors, settings).total:
            self._hopeless.append(level)
        return settings

    def _with_room_for_noise(self, factors: Floats, settings: Floats) -> Floats:
        """With as much of it as can be had."""
        tuner, swings = self.tuner, self.hours.swings()
        for share in (1.0, 0.7, 0.5, 0.3) if len(swings) else ():
            tuner.allow_for_noise(factors, settings, share * swings)
            roomy = tuner.tune(factors, settings)
            achieved = not tuner.shortfall(factors, roomy).total
            tuner.allow_for_noise(factors, settings, swings[:0])
            if achieved:
                return roomy
        return settings

    def mend(self) -> None:
        for _ in range(_MOST_PASSES):
            if not self._mend_once():
                break

    def _mend_once(self) -> bool:
        """Between any two levels, tune the worst hour. False if there was none to try."""
        hours, tuner, mended = self.hours, self.tuner, False
        # A falling load leads to other limits of the units than a rising one, and to worse ones.
        excess = {row: self._excess(row, _TRIED_MARGIN) for row in self.rows[::-1].tolist()}
        for lower, upper in pairwise(sorted(self.knots)):
            rows = [row for row in excess if excess[row] and lower <= self._levels[row] <= upper]
            if hours.alike and (lower in self._hopeless or upper in self._hopeless):
                continue
            rows.sort(key=excess.__getitem__, reverse=True)
            for row in rows[: 1 if hours.alike else 4]:
                if not self._excess(row, _TRIED_MARGIN):
                    continue
                level, mended = float(self._levels[row]), True
                before = self.settings_at(level)
                if hours.alike:
                    self.knots[level] = self._tune(level, before)
                    continue
                settings = tuner.tune(hours.factors[row], before)
                left = tuner.excess(hours.factors[row], settings, _TRIED_MARGIN).total
                if left < excess[row] / 2:
                    for knot in lower, upper:
                        self.knots[knot] = self.knots[knot] + settings - before
        return mended

    def settings_at(self, level: float) -> Floats:
        levels = sorted(self.knots)
        place = float(np.interp(level, levels, range(len(levels))))
        lower, upper = self.knots[levels[int(place)]], self.knots[levels[int(np.ceil(place))]]
        return lower + place % 1 * (upper - lower)

    def _excess(self, row: int, margin: float = 0.0) -> float:
        settings = self.settings_at(self._levels.item(row))
        return self.tuner.excess(self.hours.factors[row], settings, margin).total

    def result(self) -> VoltagePlan:
        rows = self.rows[::-1].tolist()
        trouble = [
            trouble_of(self.tuner, row, found) for row in rows if (found := self._excess(row))
        ]
        return VoltagePlan(self.hours.weights, *self.table(), [], self.rows, trouble)

    def table(self) -> tuple[Floats, Floats]:
        levels = sorted(self.knots)
        return np.array(levels), np.array([self.knots[level] for level in levels])


def trouble_of(tuner: Tuner, row: int, excess: float) -> Trouble:
    """At the tuner's last solution, which has this excess."""
    if excess == np.inf:
        return Trouble(row, np.array([tuner.flow.weakest_bus]), np.zeros(0), np.zeros(0, np.int64))
    below, above, currents = tuner.beyond()
    buses, lines = (
        np.argsort(-beyond, kind="stable")[: np.count_nonzero(beyond)]
        for beyond in (below + above, currents)
    )
    return Trouble(row, buses, tuner.flow.voltage_pu[buses], lines)
