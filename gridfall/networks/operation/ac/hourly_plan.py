"""The voltage plan under an hourly dispatch, where the load says little of which units run.

Each hour takes the first settings that serve: the case's own if they suit its level of load, those
of the hour or the day before, or those for that level. If none do, the best are tuned, and then
idle units are kept running. They must serve at both extremes of the load's noise.
"""

import numpy as np

from gridfall.networks.operation.ac.daily_plan import (
    Hours,
    LevelPlanner,
    Trouble,
    VoltagePlan,
    trouble_of,
)
from gridfall.networks.operation.ac.flow import AcFlow
from gridfall.networks.operation.ac.must_run import MustRun
from gridfall.networks.operation.ac.tuning import Means, Tuner
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import Floats

MOST_CELLS = 5_000_000  # buses x hours. A larger grid has the settings of its level of load alone.
_MOST_TUNING = 250_000  # buses x hours that are tuned
_NEAR = 0.1  # of the tuner's margins: settings that keep this much clear of the limits serve
_DAY_H = 24


def plan_each_hour(flow: AcFlow, hours: Hours, means: Means) -> VoltagePlan:
    """The units that must run are written into the state's hourly plan too."""
    state: GridState = flow.state  # type: ignore[assignment]
    state.copy_plan()
    with flow.trying():
        by_level = LevelPlanner(Tuner(flow, means), hours)
        by_level.lay_out()
        planner = _Planner(by_level)
        if not planner.is_hourly:
            by_level.mend()
        for row in range(len(hours.hours)):
            planner.plan(row)
        rows = np.arange(len(hours.hours))
        found = planner.must_run.unit_hours, rows, planner.trouble
        if not planner.is_hourly:
            levels, table = by_level.table()
            return VoltagePlan(hours.weights, levels, table, *found)
    # The clock is one of the demand factors, and so it can stand for the level.
    weights, table = np.eye(state.status["clock"] + 1)[-1], np.array(planner.settings)
    changes = np.diff(table, axis=0).any(axis=1)
    needed = np.r_[True, changes] | np.r_[changes, True]
    return VoltagePlan(weights, hours.hours[needed].astype(float), table[needed], *found)


class _Planner:
    def __init__(self, by_level: LevelPlanner) -> None:
        self._by_level, self._tuner, self._hours = by_level, by_level.tuner, by_level.hours
        self._levels, buses = self._hours.levels, len(self._tuner.flow.voltage_pu)
        self.is_hourly = buses * len(self._levels) <= MOST_CELLS
        self._share = _MOST_TUNING / buses / len(self._levels)  # of the hours that may be tuned
        self._tuned = 0
        # Near the units' limits the voltage runs away, so no margin can stand in for these states.
        in_zones = np.arange(self._hours.factors.shape[1]) < len(self._hours.weights)
        noises = sorted({-self._hours.noise, self._hours.noise})
        self._extremes = 1 + np.outer(noises, in_zones)
        self.must_run = MustRun(self._tuner)
        self.settings: list[Floats] = []
        self.trouble: list[Trouble] = []

    def plan(self, row: int) -> None:
        tuner, factors = self._tuner, self._hours.factors[row]
        settings, excess = self._best_known(row)
        if excess:
            settings = self._tuned_for(row, settings)
            kept = len(self.must_run.unit_hours)
            for extreme in self._extremes:
                self.must_run.provide(self._hours.hours.item(row), factors * extreme, settings)
            if len(self.must_run.unit_hours) > kept:
                settings = self._tuned_for(row, self._best_known(row, settings)[0])
            if excess := tuner.excess(factors, settings).total:
                self.trouble.append(trouble_of(tuner, row, excess))
        self.settings += [settings] * self.is_hourly

    def _excess(self, row: int, settings: Floats, enough: float = np.inf) -> float:
        total = 0.0
        for factors in self._hours.factors[row] * self._extremes:
            if (total := total + self._tuner.excess(factors, settings, _NEAR).total) >= enough:
                break
        return total

    def _best_known(self, row: int, *more: Floats) -> tuple[Floats, float]:
        """Settings that move MW cost money, so those of other hours are tried without them."""
        known = [self._by_level.settings_at(self._levels.item(row)), *more]
        if self.is_hourly:
            earlier = self.settings[-1:] + self.settings[-_DAY_H:][:1]
            place = 0 if known[0].any() else 1
            known[place:place] = map(self._tuner.without_mw, earlier)
            known += earlier
        best, least = known[0], np.inf
        for settings in {each.tobytes(): each for each in known}.values():
            if (excess := self._excess(row, settings, least)) < least:
                best, least = settings, excess
            if not least:
                break
        return best, least

    def _tuned_for(self, row: int, settings: Floats) -> Floats:
        """The work is spread over the year, with a month's worth in advance."""
        if not self.is_hourly or self._tuned > self._share * (row + 30 * _DAY_H):
            return settings
        self._tuned += 1
        found = [settings]
        for factors in self._hours.factors[row] * self._extremes:
            found.append(self._tuner.tune(factors, found[-1]))
        return min(found, key=lambda each: self._excess(row, each))
