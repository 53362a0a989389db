"""A model's plan: what it is planned for, and where it comes from."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gridfall.agents.base import Assembly
from gridfall.agents.plants.output import hourly_shares
from gridfall.agents.repair.levelling import planned_windows
from gridfall.errors import InputError
from gridfall.networks.operation.planning.by_id import PLANNED_TABLES, sorted_grid, table_places
from gridfall.networks.operation.planning.criterion import Criterion
from gridfall.networks.operation.planning.hourly import planner
from gridfall.networks.operation.planning.hourly.audit import Audit, audit
from gridfall.networks.operation.planning.hourly.cache import Means, Plan, known_plan, plan_for
from gridfall.networks.operation.planning.hourly.given import given_schedule
from gridfall.networks.operation.planning.hourly.problem import Problem, make_problem
from gridfall.networks.operation.planning.hourly.schedule import Schedule
from gridfall.networks.physics.arrays import Floats
from gridfall.networks.physics.grid import Grid, grid_of
from gridfall.text import all_or_some, count, some

INSECURE = "No plan can"
_BREACHES = "Even before an outage, the flow is too high", "One outage would make the flow too high"
_INPUTS = ("stress", "extra_load_mw", "commitment", "spinning_reserve_mw")
_OUT_OF_BALANCE_MW, _ROUNDING_SHARE = 0.01, 1e-6  # the second is of the peak load


class Planning:
    """The plan is made for the whole case, whatever its study area.

    A scripted disturbance at the case's own load has a year of one hour.
    """

    def __init__(self, model: Assembly) -> None:
        self._model, given = model, model.parameters
        self._whole, self.criterion = grid_of(model.case), given.criterion()
        self.at_peak = model.scripted and given.at_hour == "peak"
        self.is_given = "schedule" in model.case.attached and not self.at_peak
        self._shares, self.is_drawn = hourly_shares(model, self.at_peak)
        self.hours = 1 if self.at_peak else len(model.case.profile)
        area = model.state.grid.area if given.extra_load_mw else ()
        values = [getattr(given, name) for name in _INPUTS]
        inputs: tuple[object, ...] = model.case.fingerprint, self.criterion, values, area
        if given.load_flow == "ac" and given.regulation and self.criterion.security != "none":
            from gridfall.networks.preparation.ac_ratings import reactive_currents

            reactive_mvar = reactive_currents(model.case, given.ac_data)
            self.criterion = replace(self.criterion, reactive_mvar=reactive_mvar)
            inputs += (given.ac_data,)
        measured = (
            given.plant_output in ("auto", "series") and "plant_series" in model.case.attached
        )
        shares = "" if measured else hashlib.sha256(self._shares.round(12).tobytes()).hexdigest()
        self.key = hashlib.sha256(repr((inputs, self.at_peak, shares)).encode()).hexdigest()

    @cached_property
    def problem(self) -> Problem:
        return self._problem_of(self._whole, self._shares, self.criterion)

    def _problem_of(self, grid: Grid, shares: Floats, criterion: Criterion) -> Problem:
        model, given = self._model, self._model.parameters
        factors = np.ones((self.hours, len(model.case.zones) + 1))
        factors[:, :-1] = 1.0 if self.at_peak else model.case.profile
        sizes_mw = [plant["pmax_mw"] for plant in grid.case.attached.get("plants", ())]
        in_year = "maintenance" in model.case.attached and not self.at_peak
        return make_problem(
            grid,
            factors + model.extra_factors(),
            shares * sizes_mw,
            planned_windows(self._whole) if in_year else (),
            criterion,
            given.stress,
            given.commitment,
            None if given.spinning_reserve_mw == "largest" else given.spinning_reserve_mw,
        )

    def _planned(self, hours: range, means: Means) -> Schedule:
        """For the tables in the order of their ids, and then put back in the case's order."""
        whole, criterion = self._whole, self.criterion
        plants, stores, links = (table_places(whole, name) for name in PLANNED_TABLES)
        if criterion.reactive_mvar:
            by_id = np.array(criterion.reactive_mvar)[whole.line_place.argsort()]
            criterion = replace(criterion, reactive_mvar=tuple(by_id.tolist()))
        problem = self._problem_of(sorted_grid(whole), self._shares[:, plants.argsort()], criterion)
        tables = planner.plan(problem, hours, *means)
        places = whole.unit_place, plants, stores, stores, stores, links
        return Schedule(*(table.take(each, 1) for table, each in zip(tables, places, strict=True)))

    def plan(self, hours: range | None = None) -> Plan:
        """Of these hours, or of all. They are the same as in the plan of the whole year."""
        hours = hours or range(self.hours)
        part, whole = slice(hours.start, hours.stop), len(hours) == self.hours

        def make(means: Means) -> tuple[Schedule, Audit]:
            if year := None if whole else known_plan(self.key):
                schedule = year.schedule.part(part)
            elif self.is_given:
                schedule = given_schedule(self.problem)[0].part(part)
            else:
                schedule = self._planned(hours, means)
            return schedule, audit(self.problem.part(part), schedule)

        key = self.key if whole else hashlib.sha256(f"{self.key} {hours}".encode()).hexdigest()
        plan = plan_for(key, make, lasting=not self.is_drawn)
        found = plan.audit
        sizes = [table.shape for table in (found.held_back, *plan.schedule, found.highest_mw)]
        tables = ("plants", "storage", "storage", "storage", "dc_lines")
        counts = (
            *[len(self._whole.units)] * 2,
            *(len(self._model.case.attached.get(t, ())) for t in tables),
        )
        if sizes != [*((len(hours), each) for each in counts), (2, len(self._whole.lines))]:
            raise InputError("The stored hourly plan does not fit its case.")
        return plan

    def notes(self, plan: Plan, first_hour: int = 0) -> Iterator[str]:
        case, grid, found = self._model.case, self._whole, plan.audit
        if self.is_given:
            yield from given_schedule(self.problem)[1]
        elif "schedule" in case.attached:
            yield "The case's own load is no hour of its schedule, and is planned anew. See --at."
        if case.generators["cost_per_mwh"].isna().all():
            ranked = case.generators["priority"].notna().any()
            stand_in = "the rank of a unit's priority" if ranked else "1"
            yield f"The case has no costs, so the plan takes {stand_in} for the cost of a MWh."
        least_mw = max(_OUT_OF_BALANCE_MW, _ROUNDING_SHARE * case.buses["load_mw"].sum())
        if len(hours := np.flatnonzero(found.imbalance_mw > least_mw)):
            yield (
                f"The plan does not balance in {_named_hours(hours + first_hour)}, by up to "
                f"{found.imbalance_mw.max():,.6g} MW."
                + " The running units make up for it as far as they can."
                * self.is_given
            )
        beyond = found.hours_beyond * self._model.state.grid.line_inside[: len(grid.lines)]
        if beyond.any():
            parts = [
                f"{words} on {all_or_some([grid.line_ids[i] for i in lines])}."
                for row, words in zip(beyond, _BREACHES, strict=True)
                if len(lines := np.argsort(-row, kind="stable")[: np.count_nonzero(row)])
            ]
            who = "The schedule does not" if self.is_given else INSECURE
            hours = np.flatnonzero(found.insecure) + first_hour
            when = "" if self.at_peak else f" in {_named_hours(hours)}"
            if not self.at_peak and len(hours) == len(found.insecure) > 1:
                when = " in any hour"
            missed = f"{who} meet the {self.criterion.security.upper()} criterion{when}."
            yield " ".join([missed, *parts])


def _named_hours(hours: NDArray[np.intp]) -> str:
    return f"{count(len(hours), 'hour')} ({some([str(hour) for hour in hours[:4].tolist()])})"
